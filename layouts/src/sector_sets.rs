//! Converts between the sets of sector numbers that the layouts keep and the sets of byte addresses
//! that the block layer uses.

use unspool_core::RangeSet;
use unspool_formats::block::{SectorSize, Slice, Unread};

/// Returns the byte addresses of all the `sectors`.
pub(crate) fn bytes_of_sectors(sector_size: SectorSize, sectors: &RangeSet) -> RangeSet {
    sectors.iter().map(|run| sector_size.bytes_of(&run)).collect()
}

/// Returns the numbers of the sectors that the imaging program did not get in full.
pub(crate) fn unread_sectors(disk: &Slice, which: Unread) -> RangeSet {
    let unread_bytes = disk.unread(0..u64::MAX, which);
    unread_bytes.iter().map(|bytes| disk.sector_size().sectors_of(bytes)).collect()
}
