//! Partition maps, and the tables that sparable and virtual partitions use.
//!
//! Each map starts with its type and its length, one byte each. Type 1 is a plain partition. Type 2
//! is one of the kinds that UDF adds to ECMA-167, and names its kind in an entity identifier.

use binrw::helpers::until_eof;
use binrw::{BinRead, binrw};
use unspool_core::field;

use super::common::EntityId;
use super::volume::VolumeSummary;

/// The identifier of a type 2 map for a virtual partition.
pub const VIRTUAL_PARTITION: &str = "*UDF Virtual Partition";
const SPARABLE_PARTITION: &str = "*UDF Sparable Partition";
const METADATA_PARTITION: &str = "*UDF Metadata Partition";

/// A partition map of any kind.
#[derive(Clone)]
pub enum PartitionMap {
    Plain(Type1Map),
    Sparable(SparableMap),
    Virtual(Type2Map),
    Metadata(MetadataMap),
    /// A map of another kind, or one that is too short for its kind.
    Unknown,
}

impl PartitionMap {
    /// Parses the maps of a logical volume descriptor, up to the first whose length is impossible.
    pub fn parse_table(mut table: &[u8]) -> Vec<Self> {
        let mut maps = Vec::new();
        while let &[_map_type, length, ..] = table
            && length >= Type1Map::SIZE
            && let Some(bytes) = table.split_off(..usize::from(length))
        {
            maps.push(Self::parse(bytes).unwrap_or(Self::Unknown));
        }
        maps
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        if let Some(map) = field::parse(bytes) {
            return Some(Self::Plain(map));
        }
        if bytes.len() < usize::from(Type2Map::SIZE) {
            return None;
        }
        let header: Type2Map = field::parse(bytes)?;
        match header.identifier.name().as_str() {
            SPARABLE_PARTITION => field::parse(bytes).map(Self::Sparable),
            VIRTUAL_PARTITION => Some(Self::Virtual(header)),
            METADATA_PARTITION => field::parse(bytes).map(Self::Metadata),
            _ => None,
        }
    }

    /// Returns the partition's number, if this map is for one that lies directly on the volume.
    pub fn physical_partition_number(&self) -> Option<u16> {
        match self {
            Self::Plain(map) => Some(map.partition_number),
            Self::Sparable(map) => Some(map.header.partition_number),
            Self::Virtual(_) | Self::Metadata(_) | Self::Unknown => None,
        }
    }
}

/// The map of a plain partition.
#[binrw]
#[brw(little, magic = 1u8)]
#[derive(Clone, Default)]
pub struct Type1Map {
    pub length: u8,
    pub volume_sequence_number: u16,
    pub partition_number: u16,
}

impl Type1Map {
    /// The size of the map in bytes.
    pub const SIZE: u8 = 6;
}

/// The fields with which every type 2 map starts. The map of a virtual partition has no others.
#[binrw]
#[brw(little, magic = 2u8)]
#[derive(Clone, Default)]
pub struct Type2Map {
    #[brw(pad_after = 2)]
    pub length: u8,
    pub identifier: EntityId,
    pub volume_sequence_number: u16,
    pub partition_number: u16,
}

impl Type2Map {
    /// The size of a whole type 2 map in bytes.
    pub const SIZE: u8 = 64;
}

/// The map of a partition whose worn packets can be moved elsewhere.
#[derive(BinRead, Clone)]
#[br(little)]
pub struct SparableMap {
    pub header: Type2Map,
    /// The number of blocks that are moved together.
    pub packet_length: u16,
    /// How many copies of the sparing table there are.
    #[br(pad_after = 1)]
    pub table_count: u8,
    /// The size of each copy in bytes.
    pub table_size: u32,
    /// The block of the volume that holds each copy. The map has room for at least four.
    #[br(parse_with = until_eof)]
    pub table_blocks: Vec<u32>,
}

/// The start of a table of the packets that were moved (UDF 2.2.12). The entries follow.
#[derive(BinRead)]
#[br(little)]
pub struct SparingTableHeader {
    /// An entity identifier comes before this field.
    #[br(pad_before = 32, pad_after = 2)]
    pub entry_count: u16,
    /// The copy with the highest number is the newest.
    pub sequence_number: u32,
}

impl SparingTableHeader {
    /// The offset of the first entry from the start of the tag.
    pub const ENTRIES_OFFSET: usize = 56;
}

/// One packet that was moved.
#[derive(BinRead)]
#[br(little)]
pub struct SparingEntry {
    /// The packet's first block, counted from the start of the partition.
    pub original_block: u32,
    /// The block of the volume to which it was moved.
    pub mapped_block: u32,
}

impl SparingEntry {
    /// The size of an entry in bytes.
    pub const SIZE: usize = 8;
}

/// The map of a partition whose blocks are the content of the metadata file (UDF 2.2.10).
///
/// Each field after the header is the block of a file entry in the physical partition.
#[derive(BinRead, Clone)]
#[br(little)]
pub struct MetadataMap {
    pub header: Type2Map,
    pub file_block: u32,
    pub mirror_file_block: u32,
    pub bitmap_file_block: u32,
}

/// The start of a virtual allocation table since UDF 2.00 (UDF 2.2.11).
#[binrw]
#[brw(little)]
pub struct VatHeader {
    /// The offset of the table's first entry.
    pub header_length: u16,
    pub implementation_use_length: u16,
    /// The volume's label, which replaces that in the logical volume descriptor.
    pub logical_volume_identifier: [u8; 128],
    /// The block of the previous table's file entry, in the physical partition.
    pub previous_vat_block: u32,
    #[brw(pad_after = 2)]
    pub summary: VolumeSummary,
}

impl VatHeader {
    /// The size of these fields in bytes.
    pub const SIZE: u16 = 152;
}

/// The end of a virtual allocation table of UDF 1.50, which has no header.
#[derive(BinRead)]
#[br(little)]
pub struct VatTrailer {
    pub entity: EntityId,
    /// The block of the previous table's file entry, in the physical partition.
    pub previous_vat_block: u32,
}

impl VatTrailer {
    /// The size of the trailer in bytes.
    pub const SIZE: usize = 36;
    /// What the entity identifier starts with.
    pub const IDENTIFIER: &[u8] = b"*UDF Virtual Alloc Tbl";
}
