//! Volume descriptors. Each takes one sector, and a terminator ends the set of a session.

use binrw::binrw;
use unspool_core::{DISC_SECTOR_BYTES, field};

use super::directory::RecordHeader;
use super::number::{BothEndian16, BothEndian32};
use super::time::LongTime;

/// The volume descriptors of a session start in this sector of the session (6.2.1).
pub const FIRST_DESCRIPTOR_SECTOR: u64 = 16;

/// The volume descriptor types (8.1.1).
pub mod descriptor_type {
    pub const BOOT_RECORD: u8 = 0;
    pub const PRIMARY: u8 = 1;
    pub const SUPPLEMENTARY: u8 = 2;
    pub const TERMINATOR: u8 = 255;
}

/// Returns the type of the volume descriptor at the start of `sector`, or `None` if there is none.
///
/// A search for sessions calls this for every sector, so it does not parse a whole structure.
pub fn type_of(sector: &[u8]) -> Option<u8> {
    match *sector {
        [descriptor_type, b'C', b'D', b'0', b'0', b'1', ..] => Some(descriptor_type),
        // A High Sierra descriptor starts with its own block number, in eight bytes.
        [_, _, _, _, _, _, _, _, descriptor_type, b'C', b'D', b'R', b'O', b'M', ..] => {
            Some(descriptor_type)
        }
        _ => None,
    }
}

/// The fields with which every volume descriptor starts. A terminator has no others.
#[binrw]
#[brw(little)]
#[derive(Clone, Debug)]
pub struct DescriptorHeader {
    descriptor_type: u8,
    #[brw(magic = b"CD001")]
    version: u8,
}

impl DescriptorHeader {
    /// Makes the header for one of the types in [`descriptor_type`].
    pub fn new(descriptor_type: u8) -> Self {
        Self { descriptor_type, version: 1 }
    }
}

/// A primary or supplementary volume descriptor (8.4, 8.5).
#[binrw]
#[brw(little)]
#[derive(Clone, Debug)]
pub struct VolumeDescriptor {
    pub header: DescriptorHeader,
    pub volume_flags: u8,
    pub system_identifier: [u8; 32],
    /// The label of the volume.
    #[brw(pad_after = 8)]
    pub volume_identifier: [u8; 32],
    /// The size of the volume, in logical blocks.
    pub volume_space_size: BothEndian32,
    /// The character set of a supplementary descriptor's names.
    pub escape_sequences: [u8; 32],
    /// The number of discs in the set.
    pub volume_set_size: BothEndian16,
    /// The number of this disc in its set, counted from 1.
    pub volume_sequence_number: BothEndian16,
    pub logical_block_size: BothEndian16,
    /// The length of each path table, in bytes.
    pub path_table_size: BothEndian32,
    /// The first blocks of the little-endian path table and of its copy. Zero means none.
    pub type_l_path_tables: [u32; 2],
    /// The first blocks of the big-endian path table and of its copy. Zero means none.
    #[brw(big)]
    pub type_m_path_tables: [u32; 2],
    /// The record of the root directory. Its identifier is the single zero byte that follows.
    #[brw(pad_after = 1)]
    pub root_directory: RecordHeader,
    pub volume_set_identifier: [u8; 128],
    pub publisher_identifier: [u8; 128],
    pub data_preparer_identifier: [u8; 128],
    pub application_identifier: [u8; 128],
    /// The names of the copyright, abstract and bibliographic files.
    pub notice_file_identifiers: [[u8; 37]; 3],
    pub creation_time: LongTime,
    pub modification_time: LongTime,
    pub expiration_time: LongTime,
    pub effective_time: LongTime,
    pub file_structure_version: u8,
}

impl VolumeDescriptor {
    /// Parses `sector`, if it holds a primary or a supplementary descriptor of ISO 9660.
    pub fn parse(sector: &[u8]) -> Option<Self> {
        field::parse(sector).filter(Self::describes_volume)
    }

    /// Returns whether the type is one of the two for which these fields have a meaning.
    pub fn describes_volume(&self) -> bool {
        self.is_primary() || self.header.descriptor_type == descriptor_type::SUPPLEMENTARY
    }

    /// Returns whether this is a primary descriptor, as opposed to a supplementary one.
    pub fn is_primary(&self) -> bool {
        self.header.descriptor_type == descriptor_type::PRIMARY
    }

    /// Returns whether this is Joliet's descriptor, which announces UCS-2 at one of three levels.
    pub fn is_joliet(&self) -> bool {
        !self.is_primary() && matches!(self.escape_sequences, [b'%', b'/', b'@' | b'C' | b'E', ..])
    }

    /// Converts a number of logical blocks to bytes, or a block number to an address.
    ///
    /// If the standard does not allow the stated block size, a block is taken to be a sector.
    pub fn blocks_to_bytes(&self, blocks: impl Into<u64>) -> u64 {
        let block_bytes = match self.logical_block_size.get() {
            size @ (512 | 1024) => u64::from(size),
            _ => DISC_SECTOR_BYTES,
        };
        blocks.into() * block_bytes
    }

    /// Returns the address of a record's data, which follows any extended attribute record (6.5.3).
    pub fn data_address(&self, record: &RecordHeader) -> u64 {
        self.blocks_to_bytes(record.extent_location.get())
            + self.blocks_to_bytes(record.extended_attribute_blocks)
    }

    /// Returns the address of the root directory.
    pub fn root_address(&self) -> u64 {
        self.data_address(&self.root_directory)
    }
}
