//! Recognising directories and path tables by their content, where nothing points to them.
//!
//! A directory starts with a record that gives the directory's own address. Other data does not do
//! that, not even a disc image that is stored as a file, because its addresses count from its own
//! start.

use std::ops::{ControlFlow, Range};

use binrw::Endian;
use unspool_core::{DISC_SECTOR_BYTES, field};

use super::directory::continues_directory;
use super::records::SectorRecords;
use crate::block::Slice;
use crate::fs::iso9660::layout::directory::DirectoryRecord;
use crate::fs::iso9660::layout::path_table::PathTableRecord;
use crate::fs::iso9660::layout::rock_ridge;

/// A path table lies at most this many sectors from the root directory that it lists first.
const MAX_SECTORS_TO_ROOT: u64 = 4096;

/// The kind of hierarchy to which a directory belongs, as far as its records show that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HierarchyKind {
    Primary,
    Joliet,
}

/// A directory that a search has found.
#[derive(Clone, Copy)]
pub(super) struct FoundDirectory {
    pub address: u64,
    /// The parent's address. It is not known if the directory's first sector is lost, and `address`
    /// is then that of a later sector.
    pub parent_address: Option<u64>,
    /// The kind cannot be told for an empty directory without Rock Ridge.
    pub kind: Option<HierarchyKind>,
}

/// A path table that a search has found.
pub(super) struct FoundPathTable {
    pub sector: u64,
    pub byte_order: Endian,
    pub root_address: u64,
}

/// What a search has found in the sectors that it was shown.
#[derive(Default)]
pub(super) struct Traces {
    pub directories: Vec<FoundDirectory>,
    pub path_tables: Vec<FoundPathTable>,
    /// Whether the last sector was blank.
    follows_blank: bool,
}

impl Traces {
    /// Searches all the sectors at `addresses`.
    pub fn search(disc: &Slice, addresses: Range<u64>) -> Self {
        let mut traces = Self::default();
        for_each_sector::<()>(disc, addresses, |number, sector| {
            traces.examine(number, sector);
            ControlFlow::Continue(())
        });
        traces
    }

    /// Looks at the next sector, whose number is `number`.
    pub fn examine(&mut self, number: u64, sector: &[u8]) {
        let address = number * DISC_SECTOR_BYTES;
        if let Some(parent_address) = parent_of_directory(number, sector) {
            let parent_address = Some(parent_address);
            self.directories.push(FoundDirectory {
                address,
                parent_address,
                kind: kind_of(sector),
            });
        } else if self.follows_blank && continues_directory(sector) {
            // In an image that is stored as a file, such a sector would follow its directory's
            // first one. After a blank sector, it is what is left of a directory of this disc.
            let kind = kind_of(sector);
            self.directories.push(FoundDirectory { address, parent_address: None, kind });
        } else if let Some((root, byte_order)) = PathTableRecord::parse_root(sector)
            && number.abs_diff(root.extent_location.into()) <= MAX_SECTORS_TO_ROOT
        {
            let root_address = u64::from(root.extent_location) * DISC_SECTOR_BYTES;
            self.path_tables.push(FoundPathTable { sector: number, byte_order, root_address });
        }
        self.follows_blank = field::is_zero(sector);
    }
}

/// Shows `visit` each sector at `addresses` that the image holds, with its number, until it breaks.
pub(super) fn for_each_sector<T>(
    disc: &Slice,
    addresses: Range<u64>,
    mut visit: impl FnMut(u64, &[u8]) -> ControlFlow<T>,
) -> Option<T> {
    for held in disc.held_ranges() {
        let start = held.start.max(addresses.start).next_multiple_of(DISC_SECTOR_BYTES);
        let end = held.end.min(addresses.end).max(start);
        let mut number = start / DISC_SECTOR_BYTES;
        for chunk in disc.read_chunks(start..end) {
            for sector in chunk.bytes.chunks(DISC_SECTOR_BYTES as usize) {
                if let ControlFlow::Break(result) = visit(number, sector) {
                    return Some(result);
                }
                number += 1;
            }
        }
    }
    None
}

/// If the sector `number` starts a directory, returns the address of that directory's parent.
pub(in crate::fs::iso9660) fn parent_of_directory(number: u64, sector: &[u8]) -> Option<u64> {
    /// Where a record has the little-endian half of its first block.
    const EXTENT_OFFSET: usize = 2;

    // This is tried for every sector, so four bytes are looked at before anything is parsed.
    if u64::from(u32::from_le_bytes(field::array(sector, EXTENT_OFFSET)?)) != number {
        return None;
    }
    let own = DirectoryRecord::parse(sector).filter(DirectoryRecord::is_self_record)?;
    let parent = DirectoryRecord::parse(&sector[own.header.record_length.into()..])?;
    let parent_block = u64::from(parent.header.extent_location.get());
    parent.is_self_or_parent().then_some(parent_block * DISC_SECTOR_BYTES)
}

/// Tells from the records in `sector` to which kind of hierarchy they belong.
fn kind_of(sector: &[u8]) -> Option<HierarchyKind> {
    let mut kind = None;
    for found in SectorRecords::parse(sector).records {
        let record = &found.record;
        if rock_ridge::find_entries(&record.system_use).is_some() {
            return Some(HierarchyKind::Primary);
        }
        if record.is_self_or_parent() {
            continue;
        }
        // A name in UCS-2 has an even length, and nearly always a byte that is no ASCII letter.
        let name = &record.identifier;
        let is_plain_text = name.iter().all(|byte| (b' '..=b'~').contains(byte));
        if !name.len().is_multiple_of(2) || is_plain_text {
            return Some(HierarchyKind::Primary);
        }
        kind = Some(HierarchyKind::Joliet);
    }
    kind
}
