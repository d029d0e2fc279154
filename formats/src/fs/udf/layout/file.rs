//! The structures inside a partition that describe files and directories.

use binrw::{BinRead, binrw};

use super::allocation::{LongAd, allocation_form};
use super::common::{EntityId, Timestamp};
use super::text::CharacterSet;

/// The values of [`IcbTag::file_type`] (4/14.6.6; UDF 2.3.5.2).
pub mod file_type {
    pub const UNSPECIFIED: u8 = 0;
    pub const DIRECTORY: u8 = 4;
    pub const FILE: u8 = 5;
    pub const BLOCK_DEVICE: u8 = 6;
    pub const CHARACTER_DEVICE: u8 = 7;
    pub const FIFO: u8 = 9;
    pub const SOCKET: u8 = 10;
    pub const SYMLINK: u8 = 12;
    pub const STREAM_DIRECTORY: u8 = 13;
    pub const VAT: u8 = 248;
    /// A file of sound or video that is laid out for playing. It is read like any other.
    pub const REAL_TIME_FILE: u8 = 249;
    pub const METADATA: u8 = 250;
    pub const METADATA_MIRROR: u8 = 251;
    pub const METADATA_BITMAP: u8 = 252;

    /// The files that hold the volume's own tables, and are in no directory.
    pub const VOLUME_TABLES: [u8; 4] = [VAT, METADATA, METADATA_MIRROR, METADATA_BITMAP];
}

/// The descriptor that points to the root of a tree of files (4/14.1).
#[binrw]
#[brw(little)]
pub struct FileSetDescriptor {
    pub recording_time: Timestamp,
    pub interchange_level: u16,
    pub maximum_interchange_level: u16,
    pub character_set_list: u32,
    pub maximum_character_set_list: u32,
    pub file_set_number: u32,
    /// Of several descriptors for one file set, that with the highest number prevails.
    pub descriptor_number: u32,
    pub logical_volume_character_set: CharacterSet,
    pub logical_volume_identifier: [u8; 128],
    pub file_set_character_set: CharacterSet,
    #[brw(pad_after = 64)]
    pub file_set_identifier: [u8; 32],
    pub root_directory: LongAd,
    pub domain: EntityId,
    pub next_extent: LongAd,
    #[brw(pad_after = 32)]
    pub system_stream_directory: LongAd,
}

/// The fields with which every entry of an ICB starts, after its descriptor tag.
#[binrw]
#[brw(little)]
#[derive(Clone, Default)]
pub struct IcbTag {
    /// How the entries of the ICB are arranged.
    #[brw(pad_before = 4, pad_after = 2)]
    pub strategy: u16,
    #[brw(pad_after = 1)]
    pub maximum_entries: u16,
    /// One of the constants in [`file_type`].
    #[brw(pad_after = 6)]
    pub file_type: u8,
    /// The form of the allocation descriptors, and the setuid, setgid and sticky bits.
    pub flags: u16,
}

impl IcbTag {
    /// The usual strategy, in which an ICB has just one entry.
    pub const STRATEGY_SINGLE_ENTRY: u16 = 4;
    /// The strategy of write-once media. The block after each entry may point to its successor.
    pub const STRATEGY_WRITE_ONCE: u16 = 4096;

    /// Returns one of the constants in [`allocation_form`], unless the flags are invalid.
    pub fn allocation_form(&self) -> u16 {
        self.flags & allocation_form::MASK
    }
}

/// An entry of an ICB that points to a newer file entry.
#[derive(BinRead)]
#[br(little)]
pub struct IndirectEntry {
    _icb_tag: IcbTag,
    pub indirect_icb: LongAd,
}

/// A file entry (4/14.9) or an extended file entry (4/14.17), which is UDF's inode.
///
/// Only an extended entry has the optional fields. These fields are followed by the extended
/// attributes, and then by the allocation descriptors or the data itself.
#[binrw]
#[brw(little)]
#[br(import(is_extended: bool))]
#[derive(Clone, Default)]
pub struct FileEntry {
    pub icb_tag: IcbTag,
    pub uid: u32,
    pub gid: u32,
    /// Five bits each for others, the group and the owner. The low three of each are as on Unix.
    pub permissions: u32,
    pub link_count: u16,
    /// How the data is divided into records (5/9). Zero means that it is plain bytes.
    #[brw(pad_after = 1)]
    pub record_format: u8,
    pub record_length: u32,
    /// The size of the file in bytes.
    pub information_length: u64,
    #[br(if(is_extended))]
    pub object_size: Option<u64>,
    pub blocks_recorded: u64,
    pub access_time: Timestamp,
    pub modification_time: Timestamp,
    #[br(if(is_extended))]
    pub creation_time: Option<Timestamp>,
    pub attribute_time: Timestamp,
    pub checkpoint: u32,
    #[br(if(is_extended))]
    pub reserved: Option<u32>,
    /// The file that holds the extended attributes that did not fit in this entry.
    pub extended_attribute_icb: LongAd,
    /// The directory that lists the file's named streams.
    #[br(if(is_extended))]
    pub stream_directory_icb: Option<LongAd>,
    pub implementation: EntityId,
    pub unique_id: u64,
    pub extended_attributes_length: u32,
    pub allocation_descriptors_length: u32,
}

/// A bit of a Unix mode that UDF keeps in the flags of the ICB tag.
struct SpecialBit {
    in_mode: u32,
    in_flags: u16,
}

/// The setuid, setgid and sticky bits.
const SPECIAL_BITS: [SpecialBit; 3] = [
    SpecialBit { in_mode: 0o4000, in_flags: 1 << 6 },
    SpecialBit { in_mode: 0o2000, in_flags: 1 << 7 },
    SpecialBit { in_mode: 0o1000, in_flags: 1 << 8 },
];

impl FileEntry {
    /// The size in bytes of a plain file entry's tag and fixed fields.
    pub const SIZE: u64 = 176;
    /// The user or group id of a file that has no owner.
    pub const NO_OWNER: u32 = u32::MAX;

    /// Returns the permissions as the low twelve bits of a Unix mode.
    pub fn unix_permissions(&self) -> u32 {
        let owner = (self.permissions >> 10) & 0o7;
        let group = (self.permissions >> 5) & 0o7;
        let others = self.permissions & 0o7;
        let mut mode = (owner << 6) | (group << 3) | others;
        for bit in SPECIAL_BITS {
            if self.icb_tag.flags & bit.in_flags != 0 {
                mode |= bit.in_mode;
            }
        }
        mode
    }

    /// Takes the permissions from the low twelve bits of a Unix mode.
    pub fn set_unix_permissions(&mut self, mode: u32) {
        let owner = (mode >> 6) & 0o7;
        let group = (mode >> 3) & 0o7;
        let others = mode & 0o7;
        self.permissions = (owner << 10) | (group << 5) | others;
        for bit in SPECIAL_BITS {
            if mode & bit.in_mode != 0 {
                self.icb_tag.flags |= bit.in_flags;
            }
        }
    }
}

/// A file identifier descriptor, which is one name in a directory (4/14.4).
///
/// These fields are followed by bytes for the implementation's own use, the name, and padding.
#[binrw]
#[brw(little)]
pub struct FileIdentifier {
    pub file_version: u16,
    /// A combination of the flags below.
    pub characteristics: u8,
    pub name_length: u8,
    pub icb: LongAd,
    pub implementation_use_length: u16,
}

impl FileIdentifier {
    /// The size in bytes of the tag and these fields.
    pub const SIZE: usize = 38;
    /// Each descriptor is padded to a multiple of this many bytes.
    pub const ALIGNMENT: usize = 4;

    pub const HIDDEN: u8 = 0x01;
    pub const DIRECTORY: u8 = 0x02;
    pub const DELETED: u8 = 0x04;
    /// The descriptor has no name, and points to the parent directory.
    pub const PARENT: u8 = 0x08;
}

/// The start of one component of a symbolic link's target (4/14.16). The name follows.
#[binrw]
#[brw(little)]
pub struct PathComponent {
    pub component_type: u8,
    pub name_length: u8,
    pub file_version: u16,
}

impl PathComponent {
    /// The size of these fields in bytes.
    pub const SIZE: usize = 4;

    /// A root that the writer and the reader have agreed on. It is read like [`Self::ROOT`].
    pub const AGREED_ROOT: u8 = 1;
    pub const ROOT: u8 = 2;
    pub const PARENT_DIRECTORY: u8 = 3;
    pub const CURRENT_DIRECTORY: u8 = 4;
    pub const NAME: u8 = 5;
}
