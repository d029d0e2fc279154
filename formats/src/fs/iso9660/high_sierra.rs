//! The High Sierra format of 1986, from which ISO 9660 was made by moving fields about.

use super::layout::{DirectoryRecord, STANDARD_IDENTIFIER};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;

/// Each descriptor starts with its own block number.
pub(super) fn descriptor_type(sector: &[u8]) -> Option<u8> {
    (sector.get(9..14)? == b"CDROM").then_some(sector[8])
}

/// An offset that no place has, since High Sierra's times have no zone.
const NO_ZONE: u8 = 0x7F;

/// The volume descriptor in `sector` as ISO 9660 would have it, if it is one of High Sierra's.
pub(super) fn as_iso9660(sector: &[u8]) -> Option<Vec<u8>> {
    /// Offset in High Sierra, offset in ISO 9660, length.
    const FIELDS: [(usize, usize, usize); 10] = [
        (8, 0, 1),       // type
        (16, 8, 64),     // system and volume identifiers
        (88, 80, 8),     // volume space size
        (128, 120, 28),  // set size to the first two path tables
        (164, 148, 8),   // two path tables in the other byte order
        (180, 156, 546), // root directory record to application identifier
        (790, 813, 16),  // creation, modification, expiration and effective dates
        (806, 830, 16),
        (822, 847, 16),
        (838, 864, 16),
    ];
    descriptor_type(sector)?;
    let mut iso = vec![0; SECTOR as usize];
    iso[1..6].copy_from_slice(STANDARD_IDENTIFIER);
    for (from, to, length) in FIELDS {
        iso[to..to + length].copy_from_slice(sector.get(from..from + length)?);
    }
    [829, 846, 863, 880].into_iter().for_each(|zone| iso[zone] = NO_ZONE);
    Some(iso)
}

/// High Sierra has a record's flags where ISO 9660 has its time zone.
pub(super) fn adapt(record: &mut DirectoryRecord) {
    record.flags = std::mem::replace(&mut record.recorded.0[6], NO_ZONE);
}
