//! The records of the attributes file, in which HFS Plus keeps extended attributes.

use binrw::BinRead;
use unspool_core::field;

use super::fork::{Extent, Fork, PLUS_EXTENTS_PER_RECORD};

/// The key of a record.
pub struct AttributeKey<'a> {
    /// The id of the file or folder that has the attribute.
    pub file_id: u32,
    /// In a record of further extents, how many blocks of the value come before them.
    pub start_block: u32,
    /// The name, in UTF-16.
    pub name: &'a [u8],
}

/// The part of a key that comes before the name.
#[derive(BinRead)]
#[br(big)]
struct KeyHeader {
    #[br(pad_before = 2)]
    file_id: u32,
    start_block: u32,
}

impl<'a> AttributeKey<'a> {
    /// Where the name starts in the key.
    const NAME_OFFSET: usize = 12;

    /// Parses a key. Returns `None` if it is too short.
    pub fn parse(key: &'a [u8]) -> Option<Self> {
        let KeyHeader { file_id, start_block } = field::parse(key)?;
        Some(Self { file_id, start_block, name: key.get(Self::NAME_OFFSET..)? })
    }
}

/// The data of a record. The magic numbers are the record types.
#[derive(BinRead)]
#[br(big)]
pub enum AttributeData {
    /// The value lies in the record itself.
    #[br(magic = 0x10_u32)]
    Inline {
        #[br(pad_before = 8)]
        length: u32,
    },
    /// The value lies in allocation blocks, like a fork.
    #[br(magic = 0x20_u32)]
    Fork(#[br(pad_before = 4)] Fork),
    /// These are further extents of such a value.
    #[br(magic = 0x30_u32)]
    Extents(#[br(pad_before = 4)] [Extent; PLUS_EXTENTS_PER_RECORD]),
}

impl AttributeData {
    /// Where an inline value starts in the data.
    pub const VALUE_OFFSET: usize = 16;
}
