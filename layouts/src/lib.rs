//! Archive layouts that are known only from papers: the STScI write-once disk, the STAR-100 pack,
//! IDAM images and GigaView pools. Each is a reconstruction, whose choices SPEC-NOTES.md lists.
//!
//! Each layout describes itself with a [`Layout`], and [`LAYOUTS`] is the table of them all. They
//! read their images through the block layer in `unspool_formats::block`.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod flat;
mod layout;
pub mod raster;
mod seal;
mod sector_sets;
pub mod star100;
pub mod stsci;

pub use layout::Layout;

/// Every layout that can be read.
pub static LAYOUTS: &[&Layout] = &[&stsci::LAYOUT, &star100::LAYOUT, &raster::IDAM, &raster::POOL];
