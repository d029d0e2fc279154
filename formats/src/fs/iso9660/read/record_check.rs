//! Checking the fields of a directory record against each other, and against the other records.
//!
//! A record has no checksum. But its extent and its size are there in both byte orders, the other
//! name spaces describe the same data, and no two files normally overlap.

use unspool_core::walk::Output;
use unspool_core::{Check, Code, DISC_SECTOR_BYTES, Entry, field};

use super::directory::{Extent, read_directory_in_place, read_self_record};
use super::hierarchy::Hierarchy;
use super::inventory::AgreementCounts;
use super::path_table::PathTables;
use super::records::FoundRecord;
use crate::block::CHUNK_BYTES;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::directory::{RecordHeader, file_flag};
use crate::fs::iso9660::layout::extended_attributes::ExtendedAttributes;
use crate::fs::iso9660::layout::number::BothEndian32;

/// Checks the record of a file, and returns its header with the values that are most likely right.
/// Any doubt makes `entry` damaged.
pub(super) fn settle_file(
    hierarchy: &Hierarchy,
    found: &FoundRecord,
    entry: &mut Entry,
    out: &Output<'_>,
) -> RecordHeader {
    let mut header = found.record.header.clone();
    entry.record_check(Check::DuplicateFields, !found.is_mended);
    // These fields are recorded only once, so nothing confirms them in a sector with damage.
    let has_rare_layout = header.extended_attribute_blocks > 0 || header.is_interleaved();
    entry.record_check(Check::Position, !(has_rare_layout && found.is_in_bad_sector));

    if !header.halves_agree() {
        let counts = &hierarchy.inventory().file_fields;
        header.extent_location =
            apply_habit(hierarchy, header.extent_location, &counts.extent, out);
        header.data_length = apply_habit(hierarchy, header.data_length, &counts.size, out);
    }
    if !header.halves_agree() {
        report_disagreement(&header, entry, out);
        entry.record_check(Check::DuplicateFields, false);
        header = most_likely_reading(hierarchy, &header);
    }
    if header.extended_attribute_blocks > 0 && has_false_attribute_length(hierarchy, &header) {
        let what = format!(
            "The record of {:?} announces extended attributes that are not there",
            entry.original_path()
        );
        out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
        entry.record_check(Check::Position, false);
        header.extended_attribute_blocks = 0;
    }
    header
}

/// Checks the record of a directory, and returns whether it is sound.
pub(super) fn check_directory(
    hierarchy: &Hierarchy,
    header: &RecordHeader,
    entry: &Entry,
    out: &Output<'_>,
) -> bool {
    if header.halves_agree() || !header.has_flag(file_flag::DIRECTORY) {
        return true;
    }
    let counts = &hierarchy.inventory().directory_fields;
    let is_sound = apply_habit(hierarchy, header.extent_location, &counts.extent, out)
        .halves_agree()
        && apply_habit(hierarchy, header.data_length, &counts.size, out).halves_agree();
    if !is_sound {
        report_disagreement(header, entry, out);
    }
    is_sound
}

/// Returns whether the path tables and the data itself contradict a record's directory flag.
pub(super) fn has_wrong_directory_flag(
    hierarchy: &Hierarchy,
    path_tables: &PathTables,
    header: &RecordHeader,
) -> bool {
    let Hierarchy { disc, volume, .. } = hierarchy;
    let address = volume.data_address(header);
    let Some(is_listed) = path_tables.list(address) else { return false };
    if is_listed == header.has_flag(file_flag::DIRECTORY) || !header.halves_agree() {
        return false;
    }
    if is_listed {
        // An empty file may have any address.
        return header.data_length.get() > 0
            && read_directory_in_place(disc, volume, address).is_some();
    }
    let start = disc.read(address, DISC_SECTOR_BYTES as usize);
    let has_data = start.loss().is_none() && !field::is_zero(&start.bytes);
    has_data && read_self_record(disc, address).is_none()
}

/// Returns whether `next`, which has the same name, continues the file of `header` although the
/// flag for that is not set.
pub(super) fn is_next_extent(
    volume: &VolumeDescriptor,
    header: &RecordHeader,
    next: &RecordHeader,
) -> bool {
    /// Writers split only files that are too large for one extent, and make the pieces large.
    const MIN_PIECE_BYTES: u64 = 1 << 30;

    let length = u64::from(header.data_length.get());
    length >= MIN_PIECE_BYTES && volume.data_address(header) + length == volume.data_address(next)
}

/// If the mastering program always got one half of this field wrong, returns the other half.
fn apply_habit(
    hierarchy: &Hierarchy,
    number: BothEndian32,
    counts: &AgreementCounts,
    out: &Output<'_>,
) -> BothEndian32 {
    if number.halves_agree() || !counts.is_habit() {
        return number;
    }
    let what = "The program that made the disc wrote one of the two byte orders wrongly \
                throughout, so the other cannot be checked";
    let place = hierarchy.disc.place(hierarchy.volume.root_address());
    out.report.add_finding(Code::StructureIrregular, place, what);
    counts.right_half(number).into()
}

fn report_disagreement(header: &RecordHeader, entry: &Entry, out: &Output<'_>) {
    for (name, number) in [("first block", header.extent_location), ("size", header.data_length)] {
        let [little_endian, big_endian] = number.halves();
        if little_endian != big_endian {
            let what = format!(
                "The {name} of {:?} is {little_endian} in one byte order and {big_endian} in the \
                 other",
                entry.original_path()
            );
            out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
        }
    }
}

/// How well an extent would suit a file. Of two, the greater is the more likely to be right.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likelihood {
    /// Whether only another name space describes exactly this extent, so that this one lacks it.
    is_missing_here: bool,
    /// Whether the extent is on the disc, in sectors that nothing else uses, and is not blank.
    is_unused_data: bool,
    /// Whether any other record describes exactly this extent, as a hard link would.
    is_shared: bool,
    /// Whether its last sector is filled up with zeros, as writers do.
    is_padded: bool,
    /// Whether it ends with something other than zeros.
    ends_with_data: bool,
}

/// Returns `header` with those halves of its extent and its size that suit the disc best.
fn most_likely_reading(hierarchy: &Hierarchy, header: &RecordHeader) -> RecordHeader {
    let mut readings = Vec::new();
    for block in header.extent_location.halves() {
        for size in header.data_length.halves() {
            let mut reading = header.clone();
            reading.extent_location = block.into();
            reading.data_length = size.into();
            readings.push(reading);
        }
    }
    // If nothing else decides, the longer reading loses no data.
    let best = readings.into_iter().rev().max_by_key(|reading| {
        let length = u64::from(reading.data_length.get());
        let address = hierarchy.volume.data_address(reading);
        (likelihood(hierarchy, Extent { address, length }), length)
    });
    best.unwrap_or_else(|| header.clone())
}

fn likelihood(hierarchy: &Hierarchy, extent: Extent) -> Likelihood {
    let disc = &hierarchy.disc;
    let inventories = hierarchy.session.inventories();
    let start = extent.address;
    let end = start + extent.length;
    let is_blank = |start: u64, end: u64| field::is_zero(&disc.read_range(start..end).bytes);
    let is_used = inventories.iter().any(|inventory| inventory.used.overlaps(start..end));
    let is_free = end <= disc.held().end && !is_used && !hierarchy.is_volume_structure(start);
    let is_shared = inventories.iter().any(|inventory| inventory.files.contains(&extent));
    Likelihood {
        is_missing_here: is_shared && !hierarchy.inventory().files.contains(&extent),
        is_unused_data: is_free && !is_blank(start, end.min(start + CHUNK_BYTES)),
        is_shared,
        is_padded: is_blank(end, end.next_multiple_of(DISC_SECTOR_BYTES)),
        ends_with_data: !is_blank(end - extent.length.min(1), end),
    }
}

/// Returns whether the blocks that `header` sets aside for extended attributes are really the start
/// of the file.
fn has_false_attribute_length(hierarchy: &Hierarchy, header: &RecordHeader) -> bool {
    let volume = &hierarchy.volume;
    let length = u64::from(header.data_length.get());
    let extent_address = volume.blocks_to_bytes(header.extent_location.get());
    let first_block = hierarchy.disc.read(extent_address, volume.blocks_to_bytes(1_u8) as usize);
    if length == 0 || ExtendedAttributes::parse(&first_block.bytes).is_some() {
        return false;
    }

    let unshifted = Extent { address: extent_address, length };
    let inventories = hierarchy.session.inventories();
    if inventories.iter().any(|inventory| inventory.files.contains(&unshifted)) {
        return true;
    }
    // If the length is false, the file as stated runs into another file, or into blank space.
    let address = volume.data_address(header);
    let end = address + length;
    let stated = Extent { address, length };
    let mut files_in_the_way = hierarchy
        .inventory()
        .files
        .range(Extent { address: extent_address, length: 1 }..Extent { address: end, length: 0 });
    let runs_into_another = files_in_the_way.any(|file| file.length > 0 && *file != stated);
    let last_sector = (end - 1) / DISC_SECTOR_BYTES;
    let last_bytes = hierarchy.disc.read_disc_sector(last_sector).unwrap_or_default();
    runs_into_another || (field::is_zero(&last_bytes) && !field::is_zero(&first_block.bytes))
}
