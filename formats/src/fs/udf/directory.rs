//! Reads the names in a directory.
//!
//! The data of a directory is a series of file identifier descriptors, each aligned to four bytes.
//! After a descriptor that cannot be parsed, every aligned offset is tried until one can, so damage
//! costs only the names that it touches.

use unspool_core::{Condition, Name, field, limits};

use super::address_space::AddressSpace;
use super::icb::Icb;
use super::layout::{FileIdentifier, LogicalAddress, Tag, decode_name, parse_body, tag_id};
use crate::block::{Data, Run, Slice};

/// The most bytes that are read of a directory whose length is unknown.
const MAX_BYTES_WITHOUT_ICB: usize = 256 << 10;

/// One name in a directory.
pub(super) struct Child {
    pub name: Name,
    /// The address of the ICB that the name stands for.
    pub icb: LogicalAddress,
    /// Whether the record fails its CRC, so that the name or the address may be wrong.
    pub fails_crc: bool,
    /// The number that tells apart several files of one name. It is nearly always 1.
    pub version: u16,
    characteristics: u8,
}

impl Child {
    /// Makes up a record for the ICB at `icb`, whose own record is lost.
    pub fn named(name: Name, icb: LogicalAddress) -> Self {
        Self { name, icb, fails_crc: false, version: 1, characteristics: 0 }
    }

    pub fn is_directory(&self) -> bool {
        self.characteristics & FileIdentifier::DIRECTORY != 0
    }

    pub fn is_hidden(&self) -> bool {
        self.characteristics & FileIdentifier::HIDDEN != 0
    }

    /// Whether this is the file in which UDF 1.50 keeps the blocks that must not be used. Such a
    /// file has no data to deliver.
    pub fn is_non_allocatable_space(&self) -> bool {
        self.is_hidden() && self.name.text() == "Non-Allocatable Space"
    }
}

/// What could be read of one directory.
#[derive(Default)]
pub(super) struct Directory {
    /// The names, without the deleted ones and without that of the parent.
    pub children: Vec<Child>,
    /// The address of the parent directory's ICB. The root is its own parent.
    pub parent: Option<LogicalAddress>,
    /// How the directory is damaged, if it is.
    pub loss: Option<Condition>,
}

impl Directory {
    /// Reads the directory that `icb` describes.
    pub fn read(space: &AddressSpace, icb: &Icb) -> Self {
        let data = read_stored_data(space, icb);
        let mut loss = data.loss();
        if (data.bytes.len() as u64) < icb.entry.information_length {
            loss = loss.max(Some(Condition::Damaged));
        }

        let parsed = Self::parse(&data.bytes, space.block_size as usize);
        Self { loss: loss.or(parsed.loss), ..parsed }
    }

    /// Reads a directory whose ICB is lost from its first record at `address`, as far as sound
    /// records follow each other.
    pub fn read_without_icb(disc: &Slice, address: u64) -> Self {
        let bytes = disc.read(address, MAX_BYTES_WITHOUT_ICB).bytes;
        let mut directory = Self::default();
        let mut rest = &bytes[..];
        while let Some(record) = Record::parse(rest)
            && !record.fails_crc
        {
            directory.add(&record);
            rest = rest.get(record.padded_length..).unwrap_or_default();
        }
        directory
    }

    fn parse(bytes: &[u8], block_size: usize) -> Self {
        let mut directory = Self::default();
        let mut offset = 0;
        while offset < bytes.len() {
            if let Some(record) = Record::parse(&bytes[offset..]) {
                directory.add(&record);
                offset += record.padded_length;
                continue;
            }
            // Zeros may fill the rest of a block, but a block that starts with them has been wiped.
            let block_end = offset.next_multiple_of(block_size).min(bytes.len());
            if block_end > offset && field::is_zero(&bytes[offset..block_end]) {
                offset = block_end;
            } else {
                directory.loss = Some(Condition::Damaged);
                offset += FileIdentifier::ALIGNMENT;
            }
        }
        directory
    }

    fn add(&mut self, record: &Record<'_>) {
        let FileIdentifier { characteristics, file_version, icb, .. } = record.fields;
        if record.fails_crc {
            self.loss = Some(Condition::Damaged);
        }
        if characteristics & FileIdentifier::PARENT != 0 {
            self.parent = Some(icb.address);
        } else if characteristics & FileIdentifier::DELETED == 0 {
            self.children.push(Child {
                name: decode_name(record.name),
                icb: icb.address,
                fails_crc: record.fails_crc,
                version: file_version,
                characteristics,
            });
        }
    }
}

/// Reads a directory's data, up to the first byte that is not stored.
fn read_stored_data(space: &AddressSpace, icb: &Icb) -> Data {
    let stored_bytes: u64 =
        icb.data.iter().take_while(|run| matches!(run, Run::Stored { .. })).map(Run::length).sum();
    // A directory is never sparse, so it cannot be larger than the image.
    let held = space.disc.held();
    let max_bytes = limits::MAX_DIRECTORY_BYTES.min(held.end - held.start);
    let length = icb.entry.information_length.min(stored_bytes).min(max_bytes);
    space.disc.read_runs(&icb.data.part(0, length))
}

/// A whole file identifier descriptor.
struct Record<'a> {
    fields: FileIdentifier,
    name: &'a [u8],
    /// The distance to the next descriptor in bytes.
    padded_length: usize,
    fails_crc: bool,
}

impl<'a> Record<'a> {
    /// Parses the descriptor at the start of `bytes`, which run to the end of the directory.
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let tag = Tag::parse(bytes)?;
        if tag.id != tag_id::FILE_IDENTIFIER {
            return None;
        }
        let fields: FileIdentifier = parse_body(bytes)?;
        let name_start = FileIdentifier::SIZE + usize::from(fields.implementation_use_length);
        let name_end = name_start + usize::from(fields.name_length);
        // The CRC of the last descriptor may cover padding that the directory's size leaves out.
        let can_check_crc = bytes.len() >= Tag::SIZE + usize::from(tag.crc_length);
        Some(Self {
            fields,
            name: bytes.get(name_start..name_end)?,
            padded_length: name_end.next_multiple_of(FileIdentifier::ALIGNMENT),
            fails_crc: can_check_crc && !tag.crc_matches(bytes),
        })
    }
}
