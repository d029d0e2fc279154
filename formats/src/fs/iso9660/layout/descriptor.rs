//! Volume descriptors. Each takes one sector, and a terminator ends the set of a session.

use binrw::binrw;
use unspool_core::{DISC_SECTOR_BYTES, field};

use super::directory::RecordHeader;
use super::number::{BothEndian16, BothEndian32};
use super::time::LongTime;

/// The volume descriptors of a session start in this sector of the session (6.2.1).
pub const FIRST_DESCRIPTOR_SECTOR: u64 = 16;

/// The escape sequence that announces UCS-2 at Joliet's level 3.
pub const JOLIET_ESCAPE_SEQUENCE: &str = "%/E";

/// The volume descriptor types (8.1.1).
pub mod descriptor_type {
    pub const BOOT_RECORD: u8 = 0;
    pub const PRIMARY: u8 = 1;
    pub const SUPPLEMENTARY: u8 = 2;
    pub const PARTITION: u8 = 3;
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

/// Returns whether `sector` holds one of the descriptors with which UDF announces itself. They
/// follow those of ISO 9660, or stand in their place.
pub fn is_udf_descriptor(sector: &[u8]) -> bool {
    const IDENTIFIERS: [&[u8]; 6] = [b"BEA01", b"NSR02", b"NSR03", b"TEA01", b"BOOT2", b"CDW02"];
    sector.get(1..6).is_some_and(|identifier| IDENTIFIERS.contains(&identifier))
}

/// Returns whether `sector` holds the descriptor of CD-i, which has a file system of its own.
pub fn is_cdi_descriptor(sector: &[u8]) -> bool {
    sector.get(1..6) == Some(b"CD-I ")
}

/// Names a descriptor of the type `kind` that does not describe a hierarchy, to start a sentence.
pub fn describe_type(kind: u8) -> String {
    match kind {
        descriptor_type::BOOT_RECORD => "A boot record that is not El Torito's".to_owned(),
        descriptor_type::PARTITION => "A volume partition descriptor".to_owned(),
        _ => format!("A volume descriptor of type {kind}"),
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
    #[brw(pad_after = 1)]
    pub file_structure_version: u8,
    pub application_use: [u8; 512],
}

impl VolumeDescriptor {
    /// Parses `sector`, if it holds a primary or a supplementary descriptor of ISO 9660.
    pub fn parse(sector: &[u8]) -> Option<Self> {
        field::parse(sector).filter(Self::describes_volume)
    }

    /// Makes a primary descriptor that says nothing but the usual block size, to stand in for a
    /// descriptor that is lost.
    pub fn blank() -> Self {
        let header = field::to_bytes(&DescriptorHeader::new(descriptor_type::PRIMARY));
        let sector: [u8; DISC_SECTOR_BYTES as usize] = field::padded(header, 0);
        let mut volume: Self = field::parse(&sector).expect("a sector holds a whole descriptor");
        volume.logical_block_size = (DISC_SECTOR_BYTES as u16).into();
        volume
    }

    /// Returns whether this descriptor comes from [`Self::blank`], and not from a disc.
    pub fn is_made_up(&self) -> bool {
        self.root_directory.record_length == 0 && self.file_structure_version == 0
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

    /// Returns the address of a record's data according to each of the two byte orders.
    pub fn possible_addresses(&self, record: &RecordHeader) -> [u64; 2] {
        let attribute_bytes = self.blocks_to_bytes(record.extended_attribute_blocks);
        record.extent_location.halves().map(|block| self.blocks_to_bytes(block) + attribute_bytes)
    }

    /// Says that the records of the root directory are the `length` bytes at `address`.
    pub fn set_root(&mut self, address: u64, length: u64) {
        let block = address / self.blocks_to_bytes(1_u8);
        self.root_directory.extended_attribute_blocks = 0;
        self.root_directory.extent_location = (block as u32).into();
        self.root_directory.data_length = (length as u32).into();
    }

    /// Returns the address of the root directory.
    pub fn root_address(&self) -> u64 {
        self.data_address(&self.root_directory)
    }
}
