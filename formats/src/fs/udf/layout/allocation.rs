//! Allocation descriptors, each of which gives one extent of a file (4/14.14).
//!
//! There are three forms: short, long and extended. In all of them, the top two bits of the length
//! field give the type of the extent, and the other thirty give its length in bytes.

use binrw::{BinRead, binrw};
use unspool_core::field;

use super::common::LogicalAddress;

const EXTENT_LENGTH_BITS: u32 = 30;
const EXTENT_LENGTH_MASK: u32 = (1 << EXTENT_LENGTH_BITS) - 1;

/// How a file entry says where its data is. These are the low three bits of its ICB tag's flags.
pub mod allocation_form {
    pub const MASK: u16 = 0b111;
    pub const SHORT: u16 = 0;
    pub const LONG: u16 = 1;
    pub const EXTENDED: u16 = 2;
    /// The data is in the file entry itself, in the place of the allocation descriptors.
    pub const EMBEDDED: u16 = 3;
}

/// A short allocation descriptor. The extent is in the same partition as the descriptor.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ShortAd {
    pub length: u32,
    pub block: u32,
}

impl ShortAd {
    const SIZE: usize = 8;

    /// Returns the extent's length in bytes, without the bits for its type.
    pub fn byte_count(self) -> u64 {
        (self.length & EXTENT_LENGTH_MASK).into()
    }
}

/// A long allocation descriptor, which can name any partition (4/14.14.2). Descriptors also use it
/// to point to each other, and then a length of zero means that there is nothing to point to.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct LongAd {
    pub length: u32,
    pub address: LogicalAddress,
    /// In a directory, the low half of the unique id of the file entry that is pointed to.
    #[brw(pad_before = 2)]
    pub unique_id: u32,
}

impl LongAd {
    /// The size of the descriptor in bytes.
    pub const SIZE: usize = 16;
}

/// An extended allocation descriptor.
#[derive(BinRead)]
#[br(little)]
struct ExtendedAd {
    length: u32,
    /// The recorded length and the information length come before this field, and are not used.
    #[br(pad_before = 8, pad_after = 2)]
    address: LogicalAddress,
}

impl ExtendedAd {
    const SIZE: usize = 20;
}

/// The start of a block in which a list of allocation descriptors continues.
#[derive(BinRead)]
#[br(little)]
pub struct AllocationExtentDescriptor {
    /// The length of the list in bytes. The place of the previous list comes before this field.
    #[br(pad_before = 4)]
    pub list_length: u32,
}

impl AllocationExtentDescriptor {
    /// The offset of the list from the start of the tag.
    pub const LIST_OFFSET: usize = 24;
}

/// What an extent holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExtentType {
    /// Data of the file.
    Recorded,
    /// Nothing was written, so this part of the file reads as zeros.
    Unrecorded,
    /// An [`AllocationExtentDescriptor`], with the rest of the list.
    Continuation,
}

/// What an allocation descriptor of any form says.
#[derive(Clone, Copy)]
pub struct Allocation {
    pub extent_type: ExtentType,
    /// The length in bytes. Zero ends the list.
    pub length: u64,
    pub address: LogicalAddress,
}

impl Allocation {
    /// Parses a list of allocation descriptors that is stored in `partition`. The result is empty
    /// if `form` is not one of the three forms.
    pub fn parse_list(list: &[u8], form: u16, partition: u16) -> Vec<Self> {
        match form {
            allocation_form::SHORT => list
                .chunks_exact(ShortAd::SIZE)
                .filter_map(field::parse::<ShortAd>)
                .map(|ad| Self::new(ad.length, LogicalAddress { block: ad.block, partition }))
                .collect(),
            allocation_form::LONG => list
                .chunks_exact(LongAd::SIZE)
                .filter_map(field::parse::<LongAd>)
                .map(|ad| Self::new(ad.length, ad.address))
                .collect(),
            allocation_form::EXTENDED => list
                .chunks_exact(ExtendedAd::SIZE)
                .filter_map(field::parse::<ExtendedAd>)
                .map(|ad| Self::new(ad.length, ad.address))
                .collect(),
            _ => Vec::new(),
        }
    }

    fn new(type_and_length: u32, address: LogicalAddress) -> Self {
        let extent_type = match type_and_length >> EXTENT_LENGTH_BITS {
            0 => ExtentType::Recorded,
            1 | 2 => ExtentType::Unrecorded,
            _ => ExtentType::Continuation,
        };
        Self { extent_type, length: (type_and_length & EXTENT_LENGTH_MASK).into(), address }
    }
}
