//! Archives: formats that are a stream of bytes, whether on a tape or in a file of their own.
//!
//! Each format is one [`Format`] in a table, and has a folder of this shape:
//!
//! - `mod.rs` explains the layout, and holds the table row and the probe.
//! - `header.rs` holds the on-disk structures.
//! - `read.rs` holds `unpack`, which turns a stream into entries and findings.
//!
//! Whatever else a format needs, such as recovery from damage, has a file of its own beside these.
//!
//! An archive may lie inside wrappers, such as compression, which have a table of their own.

mod chain;
mod cpio;
mod device;
mod dump;
mod format;
mod lost_start;
mod medium;
mod record_filter;
mod salvage;
mod tail;
mod tar;
mod unwrap;
mod wrapper;

pub use format::{DetectedArchive, Format, Probe, Unpack, bid, identify};
pub use medium::open;
pub use salvage::{Salvaged, salvage};
pub use unwrap::{bid_through_wrappers, holds_broken_compression};
pub use wrapper::amanda;

/// The archive formats that this crate knows. Of two equal bids, the earlier one wins.
pub static FORMATS: &[&Format] =
    &[&tar::FORMAT, &dump::FORMAT, &dump::OTHER_DIALECTS, &cpio::FORMAT];

/// The formats to try when nothing recognises the start of a file, which may be damaged.
pub static DAMAGED_FORMATS: &[&Format] =
    &[&tar::FIRST_HEADER_LOST, &cpio::FIRST_HEADER_LOST, &dump::FIRST_HEADER_LOST];

/// The formats to try on an unrecognised file that is named like the next volume of a tar archive.
pub static LATER_VOLUME_FORMATS: &[&Format] = &[&tar::UNMARKED_VOLUME];
