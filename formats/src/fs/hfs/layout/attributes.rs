//! The records of the attributes file, in which HFS Plus keeps extended attributes.

use binrw::BinRead;
use unspool_core::field;

use super::btree::LeafRecord;

/// An extended attribute whose value lies in the B-tree's own record.
pub struct InlineAttribute<'a> {
    /// The id of the file or folder that has the attribute.
    pub file_id: u32,
    /// The name, in UTF-16.
    pub name: &'a [u8],
    pub value: &'a [u8],
}

/// The start of a key.
#[derive(BinRead)]
#[br(big)]
struct KeyHeader {
    #[br(pad_before = 2)]
    file_id: u32,
}

/// The start of a record's data. The magic number is the record type for inline data.
#[derive(BinRead)]
#[br(big, magic = 0x10_u32)]
struct InlineDataHeader {
    #[br(pad_before = 8)]
    value_bytes: u32,
}

impl<'a> InlineAttribute<'a> {
    /// Where the name starts in the key.
    const NAME_OFFSET: usize = 12;
    /// Where the value starts in the data.
    const VALUE_OFFSET: usize = 16;

    /// Parses a record. Returns `None` if it is of another type, or too short.
    pub fn parse(record: &'a LeafRecord) -> Option<Self> {
        let KeyHeader { file_id } = field::parse(&record.key)?;
        let InlineDataHeader { value_bytes } = field::parse(&record.data)?;
        let name = record.key.get(Self::NAME_OFFSET..)?;
        let value = record.data.get(Self::VALUE_OFFSET..)?.get(..value_bytes as usize)?;
        Some(Self { file_id, name, value })
    }
}
