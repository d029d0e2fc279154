//! File systems: from a slice of a device to views of its files.
//!
//! To add one, write a module that defines a [`FileSystem`], and add that to [`FILE_SYSTEMS`].

mod apple_double;
mod format;
mod hfs;
pub(crate) mod iso9660;
pub(crate) mod udf;
pub(crate) mod write;

pub(crate) use format::{Candidate, FileSystem, Rank};
use unspool_core::detect::{Bid, highest_bid};
use unspool_core::source::Stream;

/// Every file system that Unspool reads. A disc may have several at once, so all are tried.
pub(crate) static FILE_SYSTEMS: &[&FileSystem] =
    &[&iso9660::FILE_SYSTEM, &udf::FILE_SYSTEM, &hfs::FILE_SYSTEM];

/// The highest bid of the file systems for a plain image that starts with `head`.
pub(crate) fn bid(head: &mut Stream<'_>) -> Option<Bid<&'static FileSystem>> {
    let mut bids = Vec::new();
    for &file_system in FILE_SYSTEMS {
        if let Some(evidence) = (file_system.probe)(head) {
            bids.push(Bid::new(file_system, evidence));
        }
    }
    highest_bid(bids)
}
