//! Archive layouts that are known only from papers: the STScI write-once disk, the STAR-100 pack,
//! IDAM images and GigaView pools. Each is a reconstruction, whose choices SPEC-NOTES.md lists.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod flat;
mod ledger;
mod platter;
pub mod raster;
mod seal;
pub mod star100;
pub mod stsci;

use unspool_core::source::{Source, Stream};
use unspool_core::{Container, OpenedMedium, ReadOptions, Report, Result, VolumeLink};

/// A layout that can be read.
pub struct Layout {
    /// What it is called.
    pub container: Container,
    /// Whether its evidence is at the start of an image. Any other may belong to a file inside a medium.
    pub is_marked_at_start: bool,
    /// Whether a source, which starts with these bytes, has this layout.
    pub probe: fn(&Source, &mut Stream<'_>) -> bool,
    /// What the start of an image says of its place in a set.
    pub volume_link: fn(&mut Stream<'_>) -> Option<VolumeLink>,
    /// Opens one image, or those of a set.
    pub open: fn(&[Source], &ReadOptions, &Report) -> Result<OpenedMedium>,
}

/// Every layout.
pub static LAYOUTS: [&Layout; 4] = [&stsci::LAYOUT, &star100::LAYOUT, &raster::IDAM, &raster::POOL];
