//! The directory of a partitioned data set.
//!
//! The directory is a series of keyed blocks of 256 bytes. Each block starts with the number of its
//! bytes that are in use, and then holds entries: a name, the address at which the member starts,
//! and user data. An alias is a further entry with the same address.

use std::collections::{BTreeMap, BTreeSet};

use binrw::BinRead;
use unspool_core::{Code, CodePage, Entry, EntryKind, Name, Place, Report, field};

use super::blocks::{BlockReader, DiskBlock, Item};
use super::header::Ttr;
use super::ispf::Statistics;

/// The length of the data of a directory block.
const DIRECTORY_BLOCK_BYTES: usize = 256;

/// The name that follows the last entry.
const END_OF_DIRECTORY: [u8; 8] = [0xFF; 8];

/// The blank in EBCDIC, with which names are padded.
const EBCDIC_BLANK: u8 = 0x40;

/// The flag of an entry that is an alias.
const ALIAS_FLAG: u8 = 0x80;

/// The bits of an entry's flags that count the halfwords of its user data.
const USER_HALFWORDS_MASK: u8 = 0x1F;

/// One name of a member.
#[derive(BinRead)]
#[br(big)]
pub(super) struct DirectoryEntry {
    name: [u8; 8],
    /// The address of the member's first block.
    ttr: Ttr,
    flags: u8,
    /// Whatever the program that stored the member kept here, such as ISPF statistics.
    #[br(count = 2 * usize::from(flags & USER_HALFWORDS_MASK))]
    user_data: Vec<u8>,
}

impl DirectoryEntry {
    /// The length of an entry without its user data.
    const FIXED_BYTES: usize = 12;

    /// Whether this is a further name of a member, and not the member's own.
    fn is_alias(&self) -> bool {
        self.flags & ALIAS_FLAG != 0
    }

    /// Returns the entry of a file with this name, which is decoded with `page`.
    pub fn to_entry(&self, page: CodePage, place: Place) -> Entry {
        let mut raw_name = self.name.as_slice();
        while let Some(shorter) = raw_name.strip_suffix(&[EBCDIC_BLANK]) {
            raw_name = shorter;
        }
        let name = Name::new(raw_name, &page.decode(raw_name));

        let mut entry = Entry::new(EntryKind::File, vec![name], place);
        entry.set_attribute("ttr", self.ttr);
        entry.set_attribute("user_data", hex::encode(&self.user_data));
        if self.is_alias() {
            entry.set_attribute("alias", true);
        }
        if let Some(statistics) = Statistics::parse(&self.user_data) {
            statistics.describe(&mut entry, page);
        }
        entry
    }
}

/// The members of a data set, by the addresses at which they start.
pub(super) struct Directory {
    /// The address of every member, in ascending order.
    starts: Vec<Ttr>,
    /// The names of the members that have not been taken. A member's own name comes before its
    /// aliases.
    remaining: BTreeMap<Ttr, Vec<DirectoryEntry>>,
}

impl Directory {
    /// Reads the directory, which comes first among the blocks, and reports it if it is damaged.
    pub fn read(blocks: &mut BlockReader<'_, '_>, report: &Report) -> Self {
        let mut entries = Vec::new();
        let mut has_end = false;
        let mut is_damaged = false;
        while !has_end && let Some(item) = blocks.peek() {
            match item {
                Item::Lost => is_damaged = true,
                Item::Block(block) if is_directory_block(block) => {
                    is_damaged |= block.is_bad;
                    has_end = read_entries(&block.data, &mut entries);
                }
                Item::Block(_) => break,
            }
            blocks.next();
        }

        // Unused directory blocks may follow the one that holds the last entry.
        while matches!(blocks.peek(), Some(Item::Block(block)) if is_directory_block(block)) {
            blocks.next();
        }

        if is_damaged || !has_end {
            let message = "The directory of an IEBCOPY unload is not whole";
            report.add_finding(Code::DirectoryDamaged, blocks.stream.place(), message);
        }
        Self::from_entries(entries)
    }

    /// Groups the names by member.
    fn from_entries(mut entries: Vec<DirectoryEntry>) -> Self {
        entries.sort_by_key(DirectoryEntry::is_alias);
        let mut members: BTreeMap<Ttr, Vec<DirectoryEntry>> = BTreeMap::new();
        let mut seen = BTreeSet::new();
        for entry in entries {
            // A name comes twice if a block of the directory is repeated.
            if seen.insert((entry.name, entry.ttr)) {
                members.entry(entry.ttr).or_default().push(entry);
            }
        }
        Self { starts: members.keys().copied().collect(), remaining: members }
    }

    /// Returns the start of the last member that starts at `ttr` or before it.
    pub fn start_at_or_before(&self, ttr: Ttr) -> Option<Ttr> {
        let count = self.starts.partition_point(|&start| start <= ttr);
        self.starts[..count].last().copied()
    }

    /// Returns the start of the first member that starts after `ttr`.
    pub fn start_after(&self, ttr: Ttr) -> Option<Ttr> {
        let count = self.starts.partition_point(|&start| start <= ttr);
        self.starts.get(count).copied()
    }

    /// Takes the names of the member that starts at `start`. They can be taken only once.
    pub fn take_names(&mut self, start: Ttr) -> Vec<DirectoryEntry> {
        self.remaining.remove(&start).unwrap_or_default()
    }

    /// Returns the names that have not been taken.
    pub fn remaining_names(&self) -> impl Iterator<Item = &DirectoryEntry> {
        self.remaining.values().flatten()
    }
}

/// Whether `block` has the shape of a directory block.
fn is_directory_block(block: &DiskBlock) -> bool {
    block.has_key && block.data.len() == DIRECTORY_BLOCK_BYTES
}

/// Adds the entries in a directory block to `entries`. Returns whether the directory ends in it.
fn read_entries(block: &[u8], entries: &mut Vec<DirectoryEntry>) -> bool {
    let used = usize::from(field::array(block, 0).map_or(0, u16::from_be_bytes));
    let mut rest = block.get(size_of::<u16>()..used.min(block.len())).unwrap_or_default();
    while !rest.starts_with(&END_OF_DIRECTORY) {
        let Some(entry) = field::parse::<DirectoryEntry>(rest) else { return false };
        rest = &rest[DirectoryEntry::FIXED_BYTES + entry.user_data.len()..];
        entries.push(entry);
    }
    true
}
