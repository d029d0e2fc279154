//! The structures on the disc. Clause numbers are those of ECMA-119, second edition.

pub mod aaip;
pub mod apple;
pub mod checksum_tag;
pub mod descriptor;
pub mod directory;
pub mod el_torito;
pub mod extended_attributes;
pub mod high_sierra;
pub mod number;
pub mod path_table;
pub mod rock_ridge;
pub mod time;
pub mod xa;
