//! Telling the map of a hybrid disc from that of a partitioned disk.
//!
//! isohybrid and xorriso give an ISO image an MBR or a GPT, so that it also boots from a USB stick.
//! Those partitions cover the ISO itself and its boot images. A stick that has been partitioned
//! anew may still have the start of an old ISO too, but then no partition covers it.

use unspool_core::walk::SectorUsage;
use unspool_core::{ReadOptions, Result};

use super::view::NumberedPartition;
use crate::block::{Slice, collect_usage};
use crate::fs::{Candidate, Rank};
use crate::open::listing::ViewListing;
use crate::partition::{Partition, PartitionMap};

/// Returns whether a view belongs to ISO 9660 or UDF, which count from the start of the disc.
pub(super) fn is_disc_file_system(candidate: &Candidate) -> bool {
    candidate.rank != Rank::Hfs
}

/// Returns whether any partition of `map` covers the file system that has the views `whole_disk`,
/// or one of its boot images.
pub(super) fn is_hybrid_map(
    map: &PartitionMap,
    whole_disk: &[Candidate],
    options: &ReadOptions,
) -> Result<bool> {
    if !whole_disk.iter().any(is_disc_file_system) {
        return Ok(false);
    }
    if map.partitions.is_empty() || map.partitions.iter().any(Partition::covers_disc_descriptors) {
        return Ok(true);
    }
    for candidate in whole_disk.iter().filter(|candidate| candidate.rank == Rank::Boot) {
        let listing = ViewListing::of(&*candidate.view, options, &mut SectorUsage::default())?;
        for image in &listing.files {
            let address = image.location.address;
            if map.partitions.iter().any(|partition| address == Some(partition.offset)) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Returns those `partitions` of a hybrid disc that hold data, of which none belongs to the views
/// `whole_disk`. An example is the partition in which a live system keeps its user's files.
pub(super) fn added_partitions(
    disk: &Slice,
    mut partitions: Vec<NumberedPartition>,
    whole_disk: &[Candidate],
    options: &ReadOptions,
) -> Result<Vec<NumberedPartition>> {
    partitions.retain(|numbered| !numbered.partition.covers_disc_descriptors());
    if partitions.is_empty() {
        return Ok(partitions);
    }

    let usage = collect_usage(whole_disk.iter().map(|candidate| &*candidate.view), options)?;
    let mut added = Vec::new();
    for numbered in partitions {
        let range = numbered.partition.range();
        if !usage.claimed.overlaps(range.clone())
            && !disk.part(range).is_blank(&options.observer)?
        {
            added.push(numbered);
        }
    }
    Ok(added)
}
