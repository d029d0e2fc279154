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
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::{Code, ReadOptions, Report};

use crate::block::Slice;
use crate::partition::{self, Partition, SchemeName};

/// Every file system that Unspool reads. A disc may have several at once, so all are tried.
pub(crate) static FILE_SYSTEMS: &[&FileSystem] =
    &[&iso9660::FILE_SYSTEM, &udf::FILE_SYSTEM, &hfs::FILE_SYSTEM];

/// The strongest evidence that a plain image that starts with `head` has a file system, or a
/// partition map that leads to some.
pub(crate) fn bid(head: &mut Stream<'_>) -> Option<Evidence> {
    let mut strongest = partition::has_signature(head).then_some(Evidence::InnerSignature);
    for file_system in FILE_SYSTEMS {
        strongest = strongest.max((file_system.probe)(head));
    }
    strongest
}

/// Finds the views of every file system on `slice`.
pub(crate) fn find_views(slice: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for file_system in FILE_SYSTEMS {
        candidates.extend((file_system.views)(slice, options, report));
    }
    candidates
}

/// Like [`find_views`], for a whole disc. If it has no views, or only some that a search has found,
/// this searches for the directories of an ISO 9660 volume that has lost its descriptors.
pub(crate) fn find_or_salvage_views(
    disc: &Slice,
    options: &ReadOptions,
    report: &Report,
) -> Vec<Candidate> {
    let mut candidates = find_views(disc, options, report);
    // A volume that a search has found may be only a disk image that was a file on the disc.
    let is_found_by_search = report.has(Code::DirectoryDamaged)
        && candidates.iter().all(|candidate| candidate.rank == Rank::Hfs);
    if (candidates.is_empty() || is_found_by_search) && !is_partitioned_disk(disc) {
        candidates.extend(iso9660::salvage(disc, options, report));
    }
    candidates
}

/// Returns whether `disc` has partitions, of which none is meant for a file system of the whole
/// disc. Any directories of such a file system are then left from an earlier use.
fn is_partitioned_disk(disc: &Slice) -> bool {
    let maps = partition::read_maps(disc);
    let Some(map) = maps.first() else { return false };
    // An Apple map may list only the Macintosh side of a hybrid disc.
    map.scheme != SchemeName::Apple
        && !map.partitions.is_empty()
        && !map.partitions.iter().any(Partition::covers_disc_descriptors)
}
