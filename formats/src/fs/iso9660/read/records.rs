//! Splitting one sector of a directory into records, even if a length in it is wrong.
//!
//! Each record says how long it is, so one wrong length would hide all the records after it. But a
//! record can also be recognised by itself, because its numbers are there in both byte orders. The
//! parser uses that to check each length, and to find its way back after noise.

use std::ops::Range;

use unspool_core::field;

use crate::fs::iso9660::layout::directory::{DirectoryRecord, MAX_RECORD_BYTES, RecordHeader};
use crate::fs::iso9660::layout::rock_ridge;

/// A record has at least a header and an identifier of one byte.
const MIN_RECORD_BYTES: usize = RecordHeader::BYTES + 1;

/// The version with which the identifier of a file normally ends, in ASCII and in Joliet's UCS-2.
const VERSION_SUFFIXES: [&[u8]; 2] = [b";1", b"\0;\x001"];

/// A directory record, with what is known about its damage.
#[derive(Clone)]
pub(super) struct FoundRecord {
    pub record: DirectoryRecord,
    /// Whether the length of the record or of its name was wrong, and had to be worked out.
    pub is_mended: bool,
    /// Whether the record's sector shows any damage.
    pub is_in_bad_sector: bool,
}

/// The records of one sector.
pub(super) struct SectorRecords {
    pub records: Vec<FoundRecord>,
    /// Whether the sector has only well-formed records and then padding.
    pub is_sound: bool,
    /// The number of bytes after the last record.
    pub free_bytes: usize,
}

impl SectorRecords {
    /// Finds the records in `sector`.
    pub fn parse(sector: &[u8]) -> Self {
        let mut found = Self { records: Vec::new(), is_sound: true, free_bytes: sector.len() };
        let mut position = 0;
        while position < sector.len() {
            let rest = &sector[position..];
            if let Some(record) = record_at(rest) {
                position += usize::from(record.record.header.record_length);
                found.free_bytes = sector.len() - position;
                found.is_sound &= !record.is_mended;
                found.records.push(record);
            } else if let Some(offset) = find_certain_record(rest, 1..rest.len()) {
                position += offset;
                found.is_sound = false;
            } else {
                // A length of zero starts the padding, which some writers do not clear.
                found.is_sound &= rest[0] == 0;
                break;
            }
        }
        found
    }
}

/// Returns whether `bytes` have the interleaving and the disc number of an ordinary record. This is
/// quick enough to be tried at every offset.
fn may_be_record(bytes: &[u8]) -> bool {
    /// Where a header has its interleaving, and the number of its disc in both byte orders.
    const INTERLEAVING_AND_DISC: Range<usize> = 26..32;

    match bytes.get(INTERLEAVING_AND_DISC) {
        Some(&[0, 0, disc, 0, 0, disc_again]) => disc > 0 && disc == disc_again,
        _ => false,
    }
}

/// Returns whether `bytes` start with the header of a record, beyond reasonable doubt. The two
/// lengths in the header are not looked at.
pub(super) fn is_certain_record(bytes: &[u8]) -> bool {
    if !may_be_record(bytes) {
        return false;
    }
    let Some(header) = field::parse::<RecordHeader>(bytes) else { return false };
    bytes.len() >= MIN_RECORD_BYTES
        && header.extended_attribute_blocks == 0
        && header.extent_location.halves_agree()
        && header.data_length.halves_agree()
        && header.recording_time.get().is_some()
}

/// Returns the first of `offsets` at which a record certainly starts.
fn find_certain_record(bytes: &[u8], offsets: Range<usize>) -> Option<usize> {
    (offsets.start..offsets.end.min(bytes.len())).find(|&at| is_certain_record(&bytes[at..]))
}

/// Parses the record at the start of `bytes`, as its lengths describe it.
///
/// Noise can have a record's lengths by chance, but hardly a valid date or the same number in both
/// byte orders.
fn parse_plausible(bytes: &[u8]) -> Option<DirectoryRecord> {
    let record = DirectoryRecord::parse(bytes)?;
    let header = &record.header;
    let is_plausible = header.extent_location.halves_agree()
        || header.data_length.halves_agree()
        || header.recording_time.get().is_some();
    is_plausible.then_some(record)
}

/// Returns the record at the start of `bytes`, with its lengths corrected if they are wrong.
fn record_at(bytes: &[u8]) -> Option<FoundRecord> {
    let as_stated = parse_plausible(bytes);
    let stated = match &as_stated {
        Some(record) => record.header.clone(),
        None if is_certain_record(bytes) => field::parse(bytes)?,
        None => return None,
    };
    let record_length = true_record_length(bytes, &stated);
    let after_header = &bytes[RecordHeader::BYTES..record_length];
    let identifier_length = true_identifier_length(after_header, stated.identifier_length.into());

    let is_mended = record_length != usize::from(stated.record_length)
        || identifier_length != usize::from(stated.identifier_length);
    let record = if is_mended {
        let header = RecordHeader {
            record_length: record_length as u8,
            identifier_length: identifier_length as u8,
            ..stated
        };
        DirectoryRecord::parse(&[&field::to_bytes(&header), after_header].concat())?
    } else {
        as_stated?
    };
    Some(FoundRecord { record, is_mended, is_in_bad_sector: false })
}

/// Returns the length of the record at the start of `bytes`, as far as the next record shows it.
fn true_record_length(bytes: &[u8], header: &RecordHeader) -> usize {
    let stated = usize::from(header.record_length);
    if let Some(swallowed_record) = find_certain_record(bytes, MIN_RECORD_BYTES..stated) {
        return swallowed_record;
    }
    let is_possible = (MIN_RECORD_BYTES..=bytes.len()).contains(&stated);
    if is_possible && may_be_record(&bytes[stated..]) {
        return stated;
    }

    // The record is the last one, or its length is too short, or the next record is damaged.
    let longest = &bytes[..bytes.len().min(MAX_RECORD_BYTES)];
    let next_record = find_certain_record(bytes, MIN_RECORD_BYTES..longest.len() + 1);
    if !is_possible {
        let last_used = longest.iter().rposition(|&byte| byte != 0).unwrap_or(0);
        let used_bytes = (last_used + 1).next_multiple_of(2);
        return next_record.unwrap_or(used_bytes.clamp(MIN_RECORD_BYTES, longest.len()));
    }
    let Some(length) = next_record.filter(|length| (length ^ stated).is_power_of_two()) else {
        return stated;
    };
    let has_record_between = bytes
        .get(stated..length)
        .and_then(parse_plausible)
        .is_some_and(|between| usize::from(between.header.record_length) == length - stated);
    if has_record_between { stated } else { length }
}

/// Returns the length of the identifier at the start of `bytes`, which are the rest of its record.
fn true_identifier_length(bytes: &[u8], stated: usize) -> usize {
    let is_possible = (1..=bytes.len()).contains(&stated);
    let Some(version_end) = end_of_version(bytes) else {
        if is_possible {
            return stated;
        }
        let last_in_name = name_bytes(bytes).iter().rposition(|&byte| byte != 0);
        return last_in_name.unwrap_or(0) + 1;
    };
    if !is_possible || stated < version_end {
        return version_end;
    }

    // A name may go on after ";1". It is too long only if it takes in the Rock Ridge entries.
    let system_use_start = DirectoryRecord::system_use_offset(&bytes[..version_end]);
    let system_use_start = system_use_start - RecordHeader::BYTES;
    let takes_in_entries =
        stated > system_use_start && rock_ridge::starts_with_entry(&bytes[system_use_start..]);
    if takes_in_entries { version_end } else { stated }
}

/// Returns where the first version suffix in the name at the start of `bytes` ends.
fn end_of_version(bytes: &[u8]) -> Option<usize> {
    let name = name_bytes(bytes);
    for suffix in VERSION_SUFFIXES {
        if let Some(start) = name.windows(suffix.len()).position(|window| window == suffix) {
            return Some(start + suffix.len());
        }
    }
    None
}

/// Returns the start of `bytes`, up to the first control character. Zeros are kept, as in UCS-2.
fn name_bytes(bytes: &[u8]) -> &[u8] {
    let end = bytes.iter().position(|byte| (1..b' ').contains(byte));
    &bytes[..end.unwrap_or(bytes.len())]
}
