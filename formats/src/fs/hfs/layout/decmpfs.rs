//! The structures of a file that macOS has compressed. Alone in HFS Plus, most are little-endian.
//!
//! Such a file has an empty data fork, and an extended attribute that says how it is stored. The
//! data follows in that attribute, or lies in the resource fork.

use binrw::BinRead;

/// The name of the extended attribute.
pub const ATTRIBUTE_NAME: &str = "com.apple.decmpfs";

/// In a resource fork, the data is compressed in blocks of this many bytes, each by itself.
pub const BLOCK_BYTES: u64 = 1 << 16;

/// The values of [`CompressionHeader::method`] that Unspool decodes.
pub mod method {
    pub const PLAIN_IN_ATTRIBUTE: u32 = 1;
    pub const ZLIB_IN_ATTRIBUTE: u32 = 3;
    pub const ZLIB_IN_FORK: u32 = 4;
    pub const STORED_IN_ATTRIBUTE: u32 = 9;
    pub const STORED_IN_FORK: u32 = 10;
}

/// Where zlib would have made a block larger, it is stored as it is, after this byte.
pub const ZLIB_STORED_MARKER: u8 = 0xFF;

/// The byte that comes before each block of the two methods that do not compress.
pub const STORED_MARKER: u8 = 0xCC;

/// The start of the attribute.
#[derive(BinRead)]
#[br(little, magic = b"fpmc")]
pub struct CompressionHeader {
    /// How the data is coded, and where it lies.
    pub method: u32,
    /// The size of the file once it is decoded.
    pub size: u64,
}

impl CompressionHeader {
    /// The stored length in bytes.
    pub const BYTES: usize = 16;
}

/// The start of a resource fork that holds zlib blocks.
#[derive(BinRead)]
#[br(big)]
pub struct ResourceHeader {
    /// The offset of the resource, which starts with its length. The count of blocks follows that.
    pub data_offset: u32,
}

/// One entry of the table that follows the count of zlib blocks.
#[derive(BinRead)]
#[br(little)]
pub struct ZlibBlockEntry {
    /// The offset of the block from the count.
    pub offset: u32,
    pub length: u32,
}

/// Two neighbours in the table of offsets with which the fork starts in the other methods.
#[derive(BinRead)]
#[br(little)]
pub struct BlockBounds {
    pub start: u32,
    pub end: u32,
}
