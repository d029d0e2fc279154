//! Containers: the ways in which files hold the sectors and tracks of a disc.
//!
//! A container is either one image file, or a *sheet*: a text file that lists the tracks and names
//! the data files that hold their sectors. Opening either kind gives a `Layout`, which says where
//! each sector is stored.
//!
//! Some modules serve all containers. `metadata` turns what describes a disc into attributes,
//! `redumper` and `unread` settle which sectors were not read, and `unused_bytes` names what no
//! track holds.
//!
//! To add a container, write a module that defines a `Format`, and add that to the table in
//! `table.rs`.

mod audio_file;
mod bare;
mod ccd;
mod chd;
mod cue;
pub(crate) mod cue_writer;
mod data_files;
mod ecm;
mod file_search;
mod format;
mod image;
mod iso;
mod metadata;
mod nrg;
mod raw;
mod redumper;
mod sector_format;
pub(crate) mod sector_writer;
mod sheet;
mod sheet_text;
mod table;
mod toc;
mod toc_beside;
mod udif;
mod unread;
mod unused_bytes;
mod wave;
mod words;

pub use chd::is_panic_guarded;
pub use cue_writer::cue_sheet;
pub(crate) use format::OpenContext;
pub use image::{DiscImage, sheet_beside};
pub(crate) use table::bid_on_sectors;
pub use table::{bid_on_signature, is_disc_container, is_disc_extension};
pub use udif::is_udif_file;
