//! The tag with which every descriptor starts.
//!
//! A tag gives the kind of its descriptor, and allows three checks. It has a checksum of its own
//! bytes, a CRC of the rest of the descriptor, and the number of the block that it was written to.

use binrw::meta::ReadEndian;
use binrw::{BinRead, binrw};
use crc::{CRC_16_XMODEM, Crc, Table};
use unspool_core::field;

/// The tag identifiers, which give the kind of a descriptor (3/7.2.1, 4/7.2.1).
pub mod tag_id {
    pub const SPARING_TABLE: u16 = 0;
    pub const PRIMARY_VOLUME: u16 = 1;
    pub const ANCHOR: u16 = 2;
    pub const VOLUME_POINTER: u16 = 3;
    pub const IMPLEMENTATION_USE: u16 = 4;
    pub const PARTITION: u16 = 5;
    pub const LOGICAL_VOLUME: u16 = 6;
    pub const UNALLOCATED_SPACE: u16 = 7;
    pub const TERMINATOR: u16 = 8;
    pub const INTEGRITY: u16 = 9;
    pub const FILE_SET: u16 = 256;
    pub const FILE_IDENTIFIER: u16 = 257;
    pub const ALLOCATION_EXTENT: u16 = 258;
    pub const INDIRECT_ENTRY: u16 = 259;
    pub const FILE_ENTRY: u16 = 261;
    pub const ATTRIBUTES_HEADER: u16 = 262;
    pub const EXTENDED_FILE_ENTRY: u16 = 266;

    /// The two kinds of descriptor that describe a file.
    pub const FILE_ENTRIES: [u16; 2] = [FILE_ENTRY, EXTENDED_FILE_ENTRY];
}

static DESCRIPTOR_CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_XMODEM);

/// A descriptor tag (3/7.2).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug)]
pub struct Tag {
    /// One of the constants in [`tag_id`].
    pub id: u16,
    descriptor_version: u16,
    /// The sum of the tag's other bytes.
    #[brw(pad_after = 1)]
    checksum: u8,
    serial_number: u16,
    crc: u16,
    /// How many bytes after the tag the CRC covers.
    pub crc_length: u16,
    /// The block in which the descriptor says that it is.
    pub location: u32,
}

impl Tag {
    /// The size of a tag in bytes.
    pub const SIZE: usize = 16;
    const CHECKSUM_OFFSET: usize = 4;

    /// Returns the tag at the start of `bytes`, if its version is known and its checksum is right.
    /// The rest of the descriptor is not checked.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let tag: Self = field::parse(bytes)?;
        let is_known_version = matches!(tag.descriptor_version, 2 | 3);
        (is_known_version && tag.checksum == Self::compute_checksum(bytes)).then_some(tag)
    }

    /// Returns the tag of a descriptor that was read from `block`, if it passes all three checks.
    pub fn parse_verified(descriptor: &[u8], block: u64) -> Option<Self> {
        let tag = Self::parse(descriptor)?;
        (u64::from(tag.location) == block && tag.crc_matches(descriptor)).then_some(tag)
    }

    /// Whether `bytes`, read from `block`, were a descriptor of the kind `id` that has decayed.
    ///
    /// Other data may lie where a descriptor is optional. So it counts as one only if at least two
    /// of its identifier, its location and its CRC are still right.
    pub fn is_decayed(bytes: &[u8], id: u16, block: u64) -> bool {
        let Some(tag) = field::parse::<Self>(bytes) else { return false };
        if tag.checksum == Self::compute_checksum(bytes) && tag.crc_matches(bytes) {
            return false;
        }
        let signs = [
            tag.id == id,
            u64::from(tag.location) == block,
            tag.crc_length > 0 && tag.crc_matches(bytes),
        ];
        signs.into_iter().filter(|&is_right| is_right).count() >= 2
    }

    /// Whether `descriptor` has all the bytes that the CRC covers, and the CRC is right.
    pub fn crc_matches(&self, descriptor: &[u8]) -> bool {
        let body = descriptor.get(Self::SIZE..Self::SIZE + usize::from(self.crc_length));
        body.is_some_and(|body| DESCRIPTOR_CRC.checksum(body) == self.crc)
    }

    /// Adds up the bytes of a tag, except for the one that holds the checksum.
    fn compute_checksum(bytes: &[u8]) -> u8 {
        let sum = bytes[..Self::SIZE].iter().copied().fold(0, u8::wrapping_add);
        sum.wrapping_sub(bytes[Self::CHECKSUM_OFFSET])
    }
}

/// Makes a descriptor that is to be written to `block`, by putting a tag in front of `body`.
pub fn make_descriptor(id: u16, block: u64, body: &[u8]) -> Vec<u8> {
    let tag = Tag {
        id,
        descriptor_version: 3,
        checksum: 0,
        serial_number: 1,
        crc: DESCRIPTOR_CRC.checksum(body),
        crc_length: body.len() as u16,
        location: block as u32,
    };
    let mut descriptor = field::to_bytes(&tag);
    descriptor[Tag::CHECKSUM_OFFSET] = Tag::compute_checksum(&descriptor);
    descriptor.extend_from_slice(body);
    descriptor
}

/// Like [`make_descriptor`], for the kinds of descriptor that always have 512 bytes.
pub fn make_padded_descriptor(id: u16, block: u64, body: &[u8]) -> Vec<u8> {
    const BODY_BYTES: usize = 512 - Tag::SIZE;
    make_descriptor(id, block, &field::padded::<BODY_BYTES>(body, 0))
}

/// Parses what follows the tag of a descriptor. Returns `None` if there are too few bytes.
pub fn parse_body<T>(descriptor: &[u8]) -> Option<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + ReadEndian,
{
    field::parse(descriptor.get(Tag::SIZE..)?)
}
