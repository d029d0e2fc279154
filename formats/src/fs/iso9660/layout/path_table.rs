//! The path table, which lists every directory of a hierarchy with its parent (9.4).
//!
//! A volume has the table in both byte orders. Parents come before their children, and the root is
//! first.

use std::io::Cursor;

use binrw::{BinRead, BinWrite, Endian, binrw};

use super::directory::SELF_IDENTIFIER;

/// The record of one directory in a path table.
#[binrw]
#[derive(Clone, PartialEq, Eq)]
pub struct PathTableRecord {
    pub identifier_length: u8,
    pub extended_attribute_blocks: u8,
    /// The first block of the directory.
    pub extent_location: u32,
    /// The position of the parent's record in the table, counted from 1.
    pub parent_directory_number: u16,
    #[br(count = identifier_length)]
    pub identifier: Vec<u8>,
}

impl PathTableRecord {
    /// The length of the fields in front of the identifier.
    const HEADER_BYTES: usize = 8;

    /// Parses the record at the start of `bytes`. The zeros after a table are no record.
    pub fn parse(bytes: &[u8], byte_order: Endian) -> Option<Self> {
        let record = Self::read_options(&mut Cursor::new(bytes), byte_order, ()).ok()?;
        (!record.identifier.is_empty()).then_some(record)
    }

    /// Returns the root's record, if a path table starts at `bytes`.
    ///
    /// A search calls this for every sector, so it looks at the fixed bytes before it parses.
    pub fn parse_root(bytes: &[u8]) -> Option<(Self, Endian)> {
        let byte_order = match bytes {
            [1, 0, _, _, _, _, 1, 0, 0, 0, ..] => Endian::Little,
            [1, 0, _, _, _, _, 0, 1, 0, 0, ..] => Endian::Big,
            _ => return None,
        };
        Some((Self::parse(bytes, byte_order)?, byte_order))
    }

    /// Returns whether this is the record of the root directory.
    pub fn is_root(&self) -> bool {
        self.identifier == SELF_IDENTIFIER
    }

    /// Returns the length of the record as it is stored, which is padded to an even number.
    pub fn stored_bytes(&self) -> usize {
        (Self::HEADER_BYTES + self.identifier.len()).next_multiple_of(2)
    }

    /// Returns the record as it is stored.
    pub fn to_bytes(&self, byte_order: Endian) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write_options(&mut Cursor::new(&mut bytes), byte_order, ())
            .expect("a record can always be written to memory");
        bytes.resize(self.stored_bytes(), 0);
        bytes
    }
}
