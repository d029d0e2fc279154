//! The sector that describes a file.
//!
//! A file's directory entry, its header and its trailer all have the same fields. They differ only
//! in the key in their first four bytes.

use std::ops::Range;

use binrw::binrw;
use unspool_core::{RangeSet, field};

use super::geometry::DISK_SECTORS;
use super::header::Identity;
use crate::seal::{blank_padded, field_text};

/// The number of extents for which a description has room.
pub(super) const MAX_EXTENTS: usize = 64;
/// A directory allocation is described like a file, whose name is this prefix and a number.
pub(super) const ALLOCATION_PREFIX: &str = "##Directory_allocation_";
/// A file's directory entry has this before its name if neither header nor trailer was written.
pub(super) const ERROR_FILE_PREFIX: &str = "##ERROR_FILE_";
/// The type of a file whose records have one length, and each start a new sector.
pub(super) const FIXED_RECORDS: &str = "F";
/// The type of a file whose records each follow a length prefix.
pub(super) const VARIABLE_RECORDS: &str = "V";
/// The size of the big-endian prefix of a variable record. The length in it counts the prefix too.
pub(super) const LENGTH_PREFIX_BYTES: usize = 4;

/// Says which of a file's three descriptions a sector holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Directory,
    Header,
    Trailer,
}

impl Key {
    /// Returns the key with which `sector` starts, if there is one.
    fn of_sector(sector: &[u8]) -> Option<Self> {
        let keys = [Self::Directory, Self::Header, Self::Trailer];
        keys.into_iter().find(|key| sector.starts_with(&key.bytes()))
    }

    /// Returns the key as it is stored.
    pub fn bytes(self) -> [u8; 4] {
        match self {
            Self::Directory => *b"DIRE",
            Self::Header => *b"FHDR",
            Self::Trailer => *b"FTLR",
        }
    }

    /// Returns what a finding calls a sector with this key.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Directory => "directory entry",
            Self::Header => "header",
            Self::Trailer => "trailer",
        }
    }
}

/// A `DIRE`, `FHDR` or `FTLR` sector as it is stored. Its counts and lengths are decimal text.
#[binrw]
#[brw(big)]
struct StoredDescription {
    key: [u8; 4],
    identity: Identity,
    blank: u8,
    file_type: [u8; 4],
    descriptor: [u8; 8],
    extent_count: [u8; 6],
    record_length: [u8; 12],
    bytes_in_last_sector: [u8; 12],
    comments: [u8; 128],
    unused: [u8; 256],
    extents: [StoredExtent; MAX_EXTENTS],
}

/// A run of sectors that includes both of its ends.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy, Default)]
struct StoredExtent {
    first_sector: u32,
    last_sector: u32,
}

impl StoredExtent {
    fn new(sectors: &Range<u64>) -> Self {
        Self { first_sector: sectors.start as u32, last_sector: sectors.end as u32 - 1 }
    }

    /// Returns the sectors, or `None` if the extent runs backwards or goes beyond the disk.
    fn sectors(self) -> Option<Range<u64>> {
        let first = u64::from(self.first_sector);
        let last = u64::from(self.last_sector);
        if first > last || last >= DISK_SECTORS {
            return None;
        }
        Some(first..last + 1)
    }
}

/// What a directory entry, a header or a trailer says about its file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Description {
    pub identity: Identity,
    /// The record format. It should be `F`, `FB` or `V`, but a disk may hold any text here.
    pub file_type: String,
    /// Text that Unspool only passes on, as an attribute of the entry.
    pub descriptor: String,
    /// The length of a fixed record in bytes.
    pub record_length: u64,
    /// How many bytes of the last sector of data are used. Zero stands for a full sector.
    pub bytes_in_last_sector: u64,
    pub comments: String,
    /// The file's sectors. The first of them is its header, and the last is its trailer.
    pub extents: Vec<Range<u64>>,
}

impl Description {
    /// Makes a description that has no extents yet.
    pub fn new(identity: Identity, file_type: &str, record_length: usize) -> Self {
        Self {
            identity,
            file_type: file_type.to_owned(),
            descriptor: String::new(),
            record_length: record_length as u64,
            bytes_in_last_sector: 0,
            comments: String::new(),
            extents: Vec::new(),
        }
    }

    /// Parses a sector that has any of the three keys.
    ///
    /// Returns `None` unless the extents lie on the disk, do not overlap, and have room for a
    /// header and a trailer.
    pub fn parse(sector: &[u8]) -> Option<Self> {
        Key::of_sector(sector)?;
        let stored: StoredDescription = field::parse(sector)?;

        let extent_count = field::parse_number(&stored.extent_count, 10)? as usize;
        let mut extents = Vec::new();
        for extent in stored.extents.get(..extent_count)? {
            extents.push(extent.sectors()?);
        }
        let sector_count: u64 = extents.iter().map(|extent| extent.end - extent.start).sum();
        let distinct_sectors: RangeSet = extents.iter().cloned().collect();
        if sector_count < 2 || distinct_sectors.count() != sector_count {
            return None;
        }

        Some(Self {
            identity: stored.identity,
            file_type: field_text(&stored.file_type),
            descriptor: field_text(&stored.descriptor),
            record_length: field::parse_number(&stored.record_length, 10).unwrap_or(0),
            bytes_in_last_sector: field::parse_number(&stored.bytes_in_last_sector, 10)
                .unwrap_or(0),
            comments: field_text(&stored.comments),
            extents,
        })
    }

    /// Like [`parse`](Self::parse), but accepts only a sector that has `key`.
    pub fn parse_with_key(sector: &[u8], key: Key) -> Option<Self> {
        if !sector.starts_with(&key.bytes()) {
            return None;
        }
        Self::parse(sector)
    }

    /// Parses the header or the trailer in the sector `number`, as `key` says. Returns `None` if
    /// the description's own extents put that header or trailer somewhere else.
    pub fn parse_in_place(sector: &[u8], number: u64, key: Key) -> Option<Self> {
        Self::parse_with_key(sector, key).filter(|parsed| parsed.sector_of(key) == number)
    }

    /// Returns the bytes of a sector that holds this description under `key`.
    pub fn to_sector(&self, key: Key) -> Vec<u8> {
        let mut extents = [StoredExtent::default(); MAX_EXTENTS];
        for (stored, sectors) in extents.iter_mut().zip(&self.extents) {
            *stored = StoredExtent::new(sectors);
        }
        field::to_bytes(&StoredDescription {
            key: key.bytes(),
            identity: self.identity.clone(),
            blank: b' ',
            file_type: blank_padded(&self.file_type),
            descriptor: blank_padded(&self.descriptor),
            extent_count: decimal_field(self.extents.len() as u64),
            record_length: decimal_field(self.record_length),
            bytes_in_last_sector: decimal_field(self.bytes_in_last_sector),
            comments: blank_padded(&self.comments),
            unused: [0; _],
            extents,
        })
    }

    /// Returns the file's name as text.
    pub fn name(&self) -> String {
        field_text(self.identity.raw_name())
    }

    /// Returns whether this describes a directory allocation, which always has a single extent.
    pub fn is_allocation(&self) -> bool {
        self.identity.name.starts_with(ALLOCATION_PREFIX.as_bytes()) && self.extents.len() == 1
    }

    /// Returns whether the writer marked this file as one without a header and a trailer.
    pub fn is_error_file(&self) -> bool {
        self.identity.name.starts_with(ERROR_FILE_PREFIX.as_bytes())
    }

    /// Returns the sector in which the file's trailer belongs if `key` is the trailer's, and
    /// otherwise the sector in which its header belongs.
    pub fn sector_of(&self, key: Key) -> u64 {
        match key {
            Key::Trailer => self.extents.last().map_or(0, |last| last.end - 1),
            Key::Header | Key::Directory => self.extents.first().map_or(0, |first| first.start),
        }
    }

    /// Returns the sectors between the file's header and its trailer.
    pub fn data_sectors(&self) -> Vec<Range<u64>> {
        let mut extents = self.extents.clone();
        if let Some(first) = extents.first_mut() {
            first.start += 1;
        }
        if let Some(last) = extents.last_mut() {
            last.end -= 1;
        }
        extents.retain(|extent| !extent.is_empty());
        extents
    }
}

/// Formats `value` as decimal text that is aligned to the right of its field.
fn decimal_field<const N: usize>(value: u64) -> [u8; N] {
    blank_padded(&format!("{value:N$}"))
}
