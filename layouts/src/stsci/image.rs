//! Reads the image of an STScI disk by sectors.
//!
//! The image may have a ddrescue map beside it. In a map that Unspool wrote, the blank sectors are
//! the ones that are marked as not tried.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::{Observer, RangeSet, Report, Result};
use unspool_formats::block::{PlainDevice, Slice};

use super::geometry::{SECTOR_BYTES, SECTOR_SIZE};
use crate::sector_sets::bytes_of_sectors;

/// Opens an image. A sector that holds data although the map calls it blank was written after the
/// map was made, so it counts as read.
pub(super) fn open_image(source: &Source, observer: &Observer, report: &Report) -> Result<Slice> {
    let device = PlainDevice::open(source, SECTOR_SIZE, observer, report)?;

    let blank_in_map = SECTOR_SIZE.sectors_of_set(source.map().untried());
    let other_sectors = blank_in_map.gaps(0..u64::MAX).collect();
    let as_mapped = Slice::new(Arc::new(device.clone()));
    let written_since = nonzero_sectors(&as_mapped, &other_sectors, observer)?;

    let unread = device.unread_bytes().without(&bytes_of_sectors(SECTOR_SIZE, &written_since));
    Ok(Slice::new(Arc::new(device.with_unread_bytes(unread))))
}

/// Returns the sectors that are not all zeros, except for the `excluded_sectors`.
pub(super) fn nonzero_sectors(
    disk: &Slice,
    excluded_sectors: &RangeSet,
    observer: &Observer,
) -> Result<RangeSet> {
    let excluded_bytes = bytes_of_sectors(SECTOR_SIZE, excluded_sectors);
    let mut found = RangeSet::default();
    disk.visit_nonzero_sectors(&excluded_bytes, observer, |number, _| {
        found.insert(number..number + 1);
    })?;
    Ok(found)
}

/// Returns the bytes of the sector `number`, if all of them are good.
pub(super) fn read_sector(disk: &Slice, number: u64) -> Option<Vec<u8>> {
    disk.read_good(SECTOR_SIZE.bytes_of(&(number..number + 1)))
}

/// Calls `visit` with the number and the bytes of each of the `sectors` that is good throughout.
pub(super) fn visit_good_sectors(
    disk: &Slice,
    sectors: Range<u64>,
    observer: &Observer,
    mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut number = sectors.start;
    for chunk in disk.read_chunks(SECTOR_SIZE.bytes_of(&sectors)) {
        observer.check_cancelled()?;
        for (index, sector) in chunk.bytes.chunks(SECTOR_BYTES).enumerate() {
            let start = index * SECTOR_BYTES;
            let end = start + SECTOR_BYTES;
            let has_flaw =
                chunk.flaws.iter().any(|flaw| flaw.range.start < end && flaw.range.end > start);
            if !has_flaw {
                visit(number, sector)?;
            }
            number += 1;
        }
    }
    Ok(())
}
