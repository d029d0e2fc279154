//! The anchor and the volume descriptors, which lie outside the partitions.
//!
//! Each volume descriptor has a sequence number. Where two describe the same thing, the one with
//! the higher number prevails.

use binrw::binrw;
use unspool_core::DISC_SECTOR_BYTES;

use super::allocation::{LongAd, ShortAd};
use super::common::{EntityId, Extent, Timestamp};
use super::text::CharacterSet;

/// The volume recognition sequence starts this many bytes into a session (2/8.3.1).
pub const RECOGNITION_OFFSET: u64 = 16 * DISC_SECTOR_BYTES;

/// The first anchor is this many blocks into its session (3/8.4.2.1).
pub const ANCHOR_BLOCK: u64 = 256;

/// The values of [`PartitionDescriptor::access_type`].
pub mod access_type {
    pub const READ_ONLY: u32 = 1;
    pub const WRITE_ONCE: u32 = 2;
}

/// An anchor volume descriptor pointer (3/10.2). It gives the places of the two copies of the
/// sequence of volume descriptors.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Anchor {
    pub main_sequence: Extent,
    pub reserve_sequence: Extent,
}

/// A descriptor that says where a sequence of volume descriptors continues.
#[binrw]
#[brw(little)]
#[derive(Default)]
pub struct VolumeDescriptorPointer {
    pub sequence_number: u32,
    pub next_extent: Extent,
}

/// The descriptor that names a volume and the set to which it belongs (3/10.1).
#[binrw]
#[brw(little)]
pub struct PrimaryVolumeDescriptor {
    pub sequence_number: u32,
    pub descriptor_number: u32,
    pub volume_identifier: [u8; 32],
    /// The volume's number in its set.
    pub volume_sequence_number: u16,
    pub maximum_volume_sequence_number: u16,
    pub interchange_level: u16,
    pub maximum_interchange_level: u16,
    pub character_set_list: u32,
    pub maximum_character_set_list: u32,
    pub volume_set_identifier: [u8; 128],
    pub descriptor_character_set: CharacterSet,
    #[brw(pad_after = 16)]
    pub explanatory_character_set: CharacterSet,
    pub application: EntityId,
    pub recording_time: Timestamp,
    pub implementation: EntityId,
}

/// The implementation use volume descriptor in which UDF repeats the logical volume's name.
#[binrw]
#[brw(little)]
pub struct LogicalVolumeInformation {
    pub sequence_number: u32,
    pub identifier: EntityId,
    pub character_set: CharacterSet,
    /// Three fields of free text follow, which Unspool leaves empty.
    #[brw(pad_after = 108)]
    pub logical_volume_identifier: [u8; 128],
    pub implementation: EntityId,
}

/// The descriptor that says where a partition lies on the volume (3/10.5).
#[binrw]
#[brw(little)]
#[derive(Clone, Default)]
pub struct PartitionDescriptor {
    pub sequence_number: u32,
    pub flags: u16,
    /// The number by which partition maps refer to this partition.
    pub partition_number: u16,
    pub contents: EntityId,
    /// The tables and bitmaps of free space, which lie inside the partition (4/14.3).
    #[brw(pad_after = 88)]
    pub space_tables: [ShortAd; 5],
    /// How the partition may be written. See [`access_type`].
    pub access_type: u32,
    /// The block of the volume at which the partition starts.
    pub start_block: u32,
    pub block_count: u32,
    pub implementation: EntityId,
}

/// The descriptor that joins partitions into a logical volume, and points to its file set (3/10.6).
/// The partition maps follow these fields.
#[binrw]
#[brw(little)]
#[derive(Clone)]
pub struct LogicalVolumeDescriptor {
    pub sequence_number: u32,
    pub character_set: CharacterSet,
    /// The volume's label.
    pub identifier: [u8; 128],
    pub block_size: u32,
    pub domain: EntityId,
    pub file_set: LongAd,
    /// The length of all the partition maps, in bytes.
    pub map_table_length: u32,
    pub partition_map_count: u32,
    #[brw(pad_after = 128)]
    pub implementation: EntityId,
    pub integrity_sequence: Extent,
}

impl LogicalVolumeDescriptor {
    /// The offset of the first partition map from the start of the tag.
    pub const MAPS_OFFSET: usize = 440;
}

/// The descriptor that lists the blocks outside all partitions. The extents follow these fields.
#[binrw]
#[brw(little)]
pub struct UnallocatedSpaceDescriptor {
    pub sequence_number: u32,
    pub extent_count: u32,
}

/// A logical volume integrity descriptor, which says whether the volume was closed.
///
/// These fields are followed by the free blocks of each partition, then the size of each, and then
/// an [`IntegrityImplementationUse`].
#[binrw]
#[brw(little)]
pub struct IntegrityDescriptor {
    pub recording_time: Timestamp,
    /// Either [`OPEN`](Self::OPEN) or [`CLOSED`](Self::CLOSED).
    pub integrity_type: u32,
    /// Where the sequence of these descriptors continues. The length is zero if it does not.
    pub next_extent: Extent,
    #[brw(pad_after = 24)]
    pub next_unique_id: u64,
    pub partition_count: u32,
    pub implementation_use_length: u32,
}

impl IntegrityDescriptor {
    /// The size in bytes of the tag and these fields.
    pub const SIZE: usize = 80;
    /// How many bytes follow these fields for each partition.
    pub const BYTES_PER_PARTITION: usize = 8;

    pub const OPEN: u32 = 0;
    pub const CLOSED: u32 = 1;
}

/// What UDF records at the end of an [`IntegrityDescriptor`].
#[binrw]
#[brw(little)]
pub struct IntegrityImplementationUse {
    pub implementation: EntityId,
    pub summary: VolumeSummary,
}

/// How much a logical volume holds, and which revisions of UDF it needs.
#[binrw]
#[brw(little)]
#[derive(Clone)]
pub struct VolumeSummary {
    pub file_count: u32,
    pub directory_count: u32,
    pub minimum_read_revision: u16,
    pub minimum_write_revision: u16,
    pub maximum_write_revision: u16,
}
