//! Reads the names in a directory.
//!
//! The data of a directory is a series of file identifier descriptors, each aligned to four bytes.
//! After a descriptor that cannot be parsed, every aligned offset is tried until one can, so damage
//! costs only the names that it touches.

use unspool_core::{Condition, Name, field, limits};

use super::address_space::AddressSpace;
use super::icb::Icb;
use super::layout::{FileIdentifier, LogicalAddress, Tag, decode_name, parse_body, tag_id};
use crate::block::{Data, Run};

/// One name in a directory.
pub(super) struct Child {
    pub name: Name,
    /// The address of the ICB that the name stands for.
    pub icb: LogicalAddress,
    characteristics: u8,
}

impl Child {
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
pub(super) struct Directory {
    /// The names, without the deleted ones and without that of the parent.
    pub children: Vec<Child>,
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

        let parsed = Self::parse(&data.bytes);
        Self { children: parsed.children, loss: loss.or(parsed.loss) }
    }

    fn parse(bytes: &[u8]) -> Self {
        let mut children = Vec::new();
        // Even an empty directory names its parent, so one that is all zeros has been wiped.
        let mut is_damaged = !bytes.is_empty() && field::is_zero(bytes);
        let mut offset = 0;
        while offset < bytes.len() {
            let rest = &bytes[offset..];
            let Some(record) = Record::parse(rest) else {
                let skipped = &rest[..rest.len().min(FileIdentifier::ALIGNMENT)];
                is_damaged |= !field::is_zero(skipped);
                offset += FileIdentifier::ALIGNMENT;
                continue;
            };

            is_damaged |= record.fails_crc;
            let characteristics = record.fields.characteristics;
            if characteristics & (FileIdentifier::DELETED | FileIdentifier::PARENT) == 0 {
                let name = decode_name(record.name);
                children.push(Child { name, icb: record.fields.icb.address, characteristics });
            }
            offset += record.padded_length;
        }
        Self { children, loss: is_damaged.then_some(Condition::Damaged) }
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
