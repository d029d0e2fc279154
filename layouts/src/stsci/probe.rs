//! Recognises an STScI disk, whose signatures lie half a gigabyte into the image.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::{Source, Stream};
use unspool_core::{Observer, Report, field};
use unspool_formats::block::{PlainDevice, Slice};

use super::description::{Description, Key};
use super::geometry::{
    FIRST_DIRECTORY_SECTOR, HEADER_AREA, MAX_RETRIES, SECTOR_BYTES, SECTOR_SIZE, sector_address,
};
use super::header::DiskHeader;

/// The header area and the start of the first directory allocation.
const PROBED_SECTORS: Range<u64> = HEADER_AREA.start..FIRST_DIRECTORY_SECTOR + MAX_RETRIES;

/// Returns whether `source` has the header of an STScI disk, or else the start of its directory.
pub(super) fn is_stsci_disk(source: &Source, head: &mut Stream<'_>) -> bool {
    if !is_worth_probing(source, head) {
        return false;
    }
    let Some(bytes) = read_probed_sectors(source) else {
        return false;
    };
    let mut sectors = PROBED_SECTORS.zip(bytes.chunks(SECTOR_BYTES));
    sectors.any(|(number, sector)| is_signature(number, sector))
}

/// Rules out most sources without reading their middle.
fn is_worth_probing(source: &Source, head: &mut Stream<'_>) -> bool {
    let first_sector = head.peek(SECTOR_BYTES);
    if source.is_forward_only() {
        // Only a start that could be a disk's is worth decompressing half a gigabyte for.
        field::is_zero(first_sector) || first_sector.starts_with(&Key::Header.bytes())
    } else {
        source.length() > sector_address(PROBED_SECTORS.start)
    }
}

/// Returns the bytes of the [`PROBED_SECTORS`], or `None` if the source cannot be opened.
fn read_probed_sectors(source: &Source) -> Option<Vec<u8>> {
    let range = SECTOR_SIZE.bytes_of(&PROBED_SECTORS);
    let quiet = Report::default();
    if source.is_forward_only() {
        let mut stream = source.stream(&quiet).ok()?;
        stream.skip(range.start);
        return Some(stream.peek((range.end - range.start) as usize).to_vec());
    }
    let device = PlainDevice::open(source, SECTOR_SIZE, &Observer::default(), &quiet).ok()?;
    Some(Slice::new(Arc::new(device)).read_range(range).bytes)
}

/// Returns whether `sector` holds what an STScI disk has in the sector `number`.
fn is_signature(number: u64, sector: &[u8]) -> bool {
    if HEADER_AREA.contains(&number) {
        DiskHeader::parse(sector).is_some_and(|header| header.identity.time().is_some())
    } else {
        Description::parse(sector).is_some()
    }
}
