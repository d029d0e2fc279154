//! The size of an STScI disk, and the places on it that are fixed.

use std::ops::Range;

use unspool_formats::block::SectorSize;

/// The number of bytes in a sector.
pub(super) const SECTOR_BYTES: usize = 1024;
/// The size of a sector, for converting between sector numbers and byte addresses.
pub(super) const SECTOR_SIZE: SectorSize = SectorSize::new(SECTOR_BYTES as u64);
/// The number of sectors on a disk.
pub(super) const DISK_SECTORS: u64 = 1_000_000;
/// The sectors that are kept for `HDR1` and `HDR2`. They start at the centre of the disk.
pub(super) const HEADER_AREA: Range<u64> = 500_000..500_100;
/// The sector at which the first directory allocation starts.
pub(super) const FIRST_DIRECTORY_SECTOR: u64 = HEADER_AREA.end;
/// The number of sectors in a directory allocation, counting its header and its trailer.
pub(super) const ALLOCATION_SECTORS: u64 = 256;
/// The number of slots at the end of an allocation that are kept for the pointer to the next one.
pub(super) const POINTER_SLOTS: u64 = 5;
/// How many further sectors a writer tries after a failed write. A directory entry is given this
/// many tries in all.
pub(super) const MAX_RETRIES: u64 = 10;

/// Returns the byte address of the start of `sector`.
pub(super) fn sector_address(sector: u64) -> u64 {
    sector * SECTOR_SIZE.bytes()
}

/// Returns the slots of a directory allocation, which lie between its header and its trailer.
pub(super) fn slots_of(allocation: &Range<u64>) -> Range<u64> {
    allocation.start + 1..allocation.end.saturating_sub(1)
}

/// Returns the band of sectors round the centre that a writer may use if the disk is limited to
/// `capacity` bytes.
pub(super) fn usable_sectors(capacity: Option<u64>) -> Range<u64> {
    let count = match capacity {
        Some(bytes) => DISK_SECTORS.min(bytes / SECTOR_SIZE.bytes()),
        None => DISK_SECTORS,
    };
    // A narrow band is moved up, so that it still covers the header area and the first allocation.
    let needed_above_centre = HEADER_AREA.end - HEADER_AREA.start + ALLOCATION_SECTORS;
    let below_centre = (count / 2).min(count.saturating_sub(needed_above_centre));
    let start = HEADER_AREA.start - below_centre;
    start..start + count
}
