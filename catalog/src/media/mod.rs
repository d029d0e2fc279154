//! The table `media`, and the table `sources` that belongs to it.

mod read;
mod write;

pub(crate) use read::{HAS_NAME, by_name, first_usable_id, select, with_fingerprint, with_name};
pub(crate) use write::{insert_if_new, key_or_insert, replace_content, write_inventory};
