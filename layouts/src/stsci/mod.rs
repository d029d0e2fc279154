//! The write-once disk in appendix A of "A Report on the ST ScI Optical Disk Workstation".
//!
//! A disk has a million sectors of 1024 bytes, and is filled from its centre outwards:
//!
//! ```text
//! | blank | files | header area | first directory allocation | files | blank |
//! 0               500,000       500,100                      500,356         1,000,000
//! ```
//!
//! An `HDR1` sector in the header area opens the disk and points to the directory. An `HDR2` closes
//! the disk. The directory is a chain of allocations, in which each entry fills one sector, called
//! a slot. Every file is described three times: by its directory entry, by a header sector before
//! its data, and by a trailer sector after its data. An allocation has a header and a trailer too.
//!
//! No sector can be written twice. When a write fails, the writer goes on to the next sector.

mod contents;
mod description;
mod drive;
mod folder;
mod framer;
mod geometry;
mod header;
mod image;
mod probe;
mod read;
mod records;
mod search;
#[cfg(test)]
mod tests;
mod writer;

pub use folder::write;
use unspool_core::Container;
use unspool_core::detect::Evidence;

use crate::layout::Layout;

/// The STScI disk's row in the table of layouts.
pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Stsci,
    evidence: Evidence::InnerSignature,
    probe: probe::is_stsci_disk,
    volume_link: |_| None,
    open: read::open,
};
