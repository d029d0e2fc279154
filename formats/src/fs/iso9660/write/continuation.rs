//! Finding room for the Rock Ridge entries that do not fit in their directory record.
//!
//! The record takes as many entries as it can, and then a `CE` entry that points to a continuation
//! area with the rest. An area lies within one sector, and may in turn point to a further area.

use unspool_core::{DISC_SECTOR_BYTES, field};

use crate::fs::iso9660::layout::rock_ridge::{ContinuationArea, SystemUseEntry, signature};

/// The size of a sector, for use with offsets in a buffer.
const SECTOR_BYTES: usize = DISC_SECTOR_BYTES as usize;

/// The continuation areas of one directory.
pub(super) struct ContinuationAreas {
    /// The sector at which `bytes` will be written.
    first_sector: u64,
    bytes: Vec<u8>,
}

impl ContinuationAreas {
    /// Starts with no areas. The first will be at `first_sector`.
    pub fn new(first_sector: u64) -> Self {
        Self { first_sector, bytes: Vec::new() }
    }

    /// Returns all the areas as they are stored.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Returns a system use field of at most `room` bytes for `entries`. The entries that do not
    /// fit go into new areas.
    pub fn place(&mut self, entries: &[Vec<u8>], room: usize) -> Vec<u8> {
        let mut groups = group_entries(entries, room).into_iter().peekable();
        let mut system_use = groups.next().unwrap_or_default();

        // Some readers only go forward, so the areas follow one another in order.
        let mut is_first_area = true;
        while let Some(group) = groups.next() {
            let mut length = group.len();
            if groups.peek().is_some() {
                length += ContinuationArea::ENTRY_BYTES;
            }

            // The pointer to this area ends either the record or the area before.
            let start;
            if is_first_area {
                start = start_within_sector(self.bytes.len(), length);
                system_use.extend(self.pointer_to(start, length));
            } else {
                start =
                    start_within_sector(self.bytes.len() + ContinuationArea::ENTRY_BYTES, length);
                self.bytes.extend(self.pointer_to(start, length));
            }
            self.bytes.resize(start, 0);
            self.bytes.extend(group);
            is_first_area = false;
        }
        system_use
    }

    /// Makes the `CE` entry for the area that is at the offset `start` in `self.bytes`.
    fn pointer_to(&self, start: usize, length: usize) -> Vec<u8> {
        let sector = self.first_sector + (start / SECTOR_BYTES) as u64;
        let area = ContinuationArea {
            block: (sector as u32).into(),
            offset: ((start % SECTOR_BYTES) as u32).into(),
            length: (length as u32).into(),
        };
        let data = field::to_bytes(&area);
        SystemUseEntry { signature: signature::CONTINUATION_AREA, data: &data }.to_bytes()
    }
}

/// Returns the first offset, from `earliest` on, at which `length` bytes lie within one sector.
pub(super) fn start_within_sector(earliest: usize, length: usize) -> usize {
    if earliest % SECTOR_BYTES + length > SECTOR_BYTES {
        earliest.next_multiple_of(SECTOR_BYTES)
    } else {
        earliest
    }
}

/// Joins `entries` into groups. The first fits in `room_in_record` bytes, and each other in a
/// sector. Every group but the last leaves room for a `CE` entry.
fn group_entries(entries: &[Vec<u8>], room_in_record: usize) -> Vec<Vec<u8>> {
    let mut groups = Vec::new();
    let mut rest = entries;
    let mut room = room_in_record;
    while !rest.is_empty() {
        let mut count = count_fitting(rest, room);
        if count < rest.len() {
            count = count_fitting(rest, room - ContinuationArea::ENTRY_BYTES);
        }
        groups.push(rest[..count].concat());
        rest = &rest[count..];
        room = SECTOR_BYTES;
    }
    groups
}

/// Returns how many of the first entries fit in `room` bytes.
fn count_fitting(entries: &[Vec<u8>], room: usize) -> usize {
    let mut used = 0;
    for (index, entry) in entries.iter().enumerate() {
        used += entry.len();
        if used > room {
            return index;
        }
    }
    entries.len()
}
