//! The High Sierra format of 1986, from which ISO 9660 was made by moving fields about.
//!
//! Its structures are converted to those of ISO 9660 as they are read, so one reader serves both.

use binrw::{BinRead, Endian};

use super::descriptor::{DescriptorHeader, VolumeDescriptor};
use super::directory::RecordHeader;
use super::number::{BothEndian16, BothEndian32};
use super::path_table::PathTableRecord;
use super::time::{LongTime, TimeDigits};

/// High Sierra's times have no zone. This offset is one that no place has, and so is read as none.
const NO_ZONE: u8 = 0x7F;

/// A High Sierra volume descriptor. The fields mean what they do in a [`VolumeDescriptor`].
#[derive(BinRead)]
#[br(little)]
pub struct HighSierraDescriptor {
    /// The type follows the descriptor's own block number.
    #[br(pad_before = 8)]
    descriptor_type: u8,
    #[br(magic = b"CDROM")]
    _version: u8,
    #[br(pad_before = 1)]
    system_identifier: [u8; 32],
    volume_identifier: [u8; 32],
    #[br(pad_before = 8)]
    volume_space_size: BothEndian32,
    #[br(pad_before = 32)]
    volume_set_size: BothEndian16,
    volume_sequence_number: BothEndian16,
    logical_block_size: BothEndian16,
    path_table_size: BothEndian32,
    /// There is room for four tables in each byte order. Only the first two are read.
    #[br(pad_after = 8)]
    type_l_path_tables: [u32; 2],
    #[br(big, pad_after = 8)]
    type_m_path_tables: [u32; 2],
    #[br(pad_after = 1)]
    root_directory: RecordHeader,
    volume_set_identifier: [u8; 128],
    publisher_identifier: [u8; 128],
    data_preparer_identifier: [u8; 128],
    application_identifier: [u8; 128],
    #[br(pad_before = 64)]
    creation_time: TimeDigits,
    modification_time: TimeDigits,
    expiration_time: TimeDigits,
    effective_time: TimeDigits,
}

impl From<HighSierraDescriptor> for VolumeDescriptor {
    fn from(original: HighSierraDescriptor) -> Self {
        let without_zone = |digits| LongTime { digits, zone: NO_ZONE };
        Self {
            header: DescriptorHeader::new(original.descriptor_type),
            volume_flags: 0,
            system_identifier: original.system_identifier,
            volume_identifier: original.volume_identifier,
            volume_space_size: original.volume_space_size,
            escape_sequences: [0; _],
            volume_set_size: original.volume_set_size,
            volume_sequence_number: original.volume_sequence_number,
            logical_block_size: original.logical_block_size,
            path_table_size: original.path_table_size,
            type_l_path_tables: original.type_l_path_tables,
            type_m_path_tables: original.type_m_path_tables,
            root_directory: original.root_directory,
            volume_set_identifier: original.volume_set_identifier,
            publisher_identifier: original.publisher_identifier,
            data_preparer_identifier: original.data_preparer_identifier,
            application_identifier: original.application_identifier,
            notice_file_identifiers: [[0; _]; _],
            creation_time: without_zone(original.creation_time),
            modification_time: without_zone(original.modification_time),
            expiration_time: without_zone(original.expiration_time),
            effective_time: without_zone(original.effective_time),
            file_structure_version: 0,
            application_use: [0; _],
        }
    }
}

/// Corrects a High Sierra directory record that was parsed as one of ISO 9660.
///
/// High Sierra has a record's flags where ISO 9660 has its time zone.
pub fn convert_record(header: &mut RecordHeader) {
    header.file_flags = header.recording_time.zone;
    header.recording_time.zone = NO_ZONE;
}

/// Parses a record of a High Sierra path table, which has the extent in front of the two lengths.
pub fn parse_path_table_record(bytes: &[u8], byte_order: Endian) -> Option<PathTableRecord> {
    let (extent, [attribute_blocks, identifier_length, rest @ ..]) = bytes.split_at_checked(4)?
    else {
        return None;
    };
    let parent_and_identifier = rest.get(..2 + usize::from(*identifier_length))?;
    let reordered = [&[*identifier_length, *attribute_blocks], extent, parent_and_identifier];
    PathTableRecord::parse(&reordered.concat(), byte_order)
}
