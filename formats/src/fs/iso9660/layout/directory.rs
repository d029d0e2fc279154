//! Directory records.
//!
//! A directory is a sequence of records. Each has a fixed header, an identifier, and a "system use"
//! field in which extensions such as Rock Ridge keep their data. The first two records describe the
//! directory itself and its parent.

use binrw::binrw;
use unspool_core::field;

use super::number::{Agreement, BothEndian16, BothEndian32};
use super::time::ShortTime;

/// The identifier of the record with which a directory describes itself, like `.` on Unix.
pub const SELF_IDENTIFIER: &[u8] = &[0];
/// The identifier of the record that describes a directory's parent, like `..` on Unix.
pub const PARENT_IDENTIFIER: &[u8] = &[1];

/// The length of a record is given in one byte.
pub const MAX_RECORD_BYTES: usize = u8::MAX as usize;

/// The bits of [`RecordHeader::file_flags`].
pub mod file_flag {
    pub const HIDDEN: u8 = 0x01;
    pub const DIRECTORY: u8 = 0x02;
    /// The file belongs to the next one. On a Macintosh disc it is that file's resource fork.
    pub const ASSOCIATED: u8 = 0x04;
    /// The file continues in the extent of the next record.
    pub const MULTI_EXTENT: u8 = 0x80;
}

/// The fixed part of a directory record (ECMA-119, clause 9.1).
#[binrw]
#[brw(little)]
#[derive(Clone, Debug, Default)]
pub struct RecordHeader {
    /// The length of the whole record, in bytes.
    pub record_length: u8,
    /// The number of blocks at the start of the extent that hold an extended attribute record.
    pub extended_attribute_blocks: u8,
    /// The first block of the extent.
    pub extent_location: BothEndian32,
    /// The number of bytes of data in the extent.
    pub data_length: BothEndian32,
    pub recording_time: ShortTime,
    pub file_flags: u8,
    /// For an interleaved file, the number of blocks in each piece of data.
    pub file_unit_size: u8,
    /// For an interleaved file, the number of blocks between two pieces.
    pub interleave_gap_size: u8,
    /// The number of the disc, in its set, that holds the extent.
    pub volume_sequence_number: BothEndian16,
    pub identifier_length: u8,
}

impl RecordHeader {
    /// The recorded length in bytes.
    pub const BYTES: usize = 33;

    /// Returns whether one of the bits in [`file_flag`] is set.
    pub fn has_flag(&self, flag: u8) -> bool {
        self.file_flags & flag != 0
    }

    /// Returns whether the extent and the size are each the same in both byte orders.
    pub fn halves_agree(&self) -> bool {
        self.extent_location.halves_agree() && self.data_length.halves_agree()
    }

    /// Returns whether the two byte orders of the extent or of the size differ in just one bit.
    pub fn has_flipped_bit(&self) -> bool {
        [self.extent_location.agreement(), self.data_length.agreement()]
            .contains(&Agreement::BitFlipped)
    }

    /// Returns whether the file has a gap after each piece of its data (6.4.3).
    pub fn is_interleaved(&self) -> bool {
        self.file_unit_size > 0 && self.interleave_gap_size > 0
    }
}

/// A whole directory record.
#[derive(Clone)]
pub struct DirectoryRecord {
    pub header: RecordHeader,
    /// The name, in the character set of the hierarchy.
    pub identifier: Vec<u8>,
    pub system_use: Vec<u8>,
}

impl DirectoryRecord {
    /// Parses the record at the start of `bytes`. Returns `None` if its lengths make no sense.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header: RecordHeader = field::parse(bytes)?;
        let after_header = bytes.get(RecordHeader::BYTES..header.record_length.into())?;
        let identifier = after_header.get(..header.identifier_length.into())?;
        if identifier.is_empty() {
            return None;
        }
        let system_use = &bytes[..header.record_length.into()];
        let system_use = system_use.get(Self::system_use_offset(identifier)..).unwrap_or_default();
        Some(Self { header, identifier: identifier.to_vec(), system_use: system_use.to_vec() })
    }

    /// Returns the record as it is stored, with the two lengths in its header filled in.
    pub fn into_bytes(mut self) -> Vec<u8> {
        let system_use_offset = Self::system_use_offset(&self.identifier);
        let record_length = (system_use_offset + self.system_use.len()).next_multiple_of(2);
        self.header.record_length = record_length as u8;
        self.header.identifier_length = self.identifier.len() as u8;

        let mut bytes = field::to_bytes(&self.header);
        bytes.extend(self.identifier);
        bytes.resize(system_use_offset, 0);
        bytes.extend(self.system_use);
        bytes.resize(record_length, 0);
        bytes
    }

    /// Returns where the system use field starts. A pad byte keeps that offset even (9.1.12).
    pub fn system_use_offset(identifier: &[u8]) -> usize {
        (RecordHeader::BYTES + identifier.len()).next_multiple_of(2)
    }

    /// Returns whether this is the record with which a directory describes itself (6.8.2.2).
    pub fn is_self_record(&self) -> bool {
        // The record may be an unconverted High Sierra one, which has its flags in the byte where
        // ISO 9660 has the time zone. That byte counts only if it is the directory flag alone: a
        // test of the one bit would also match many real time zones.
        let is_high_sierra_directory = self.header.recording_time.zone == file_flag::DIRECTORY;
        let is_directory = self.header.has_flag(file_flag::DIRECTORY) || is_high_sierra_directory;
        self.identifier == SELF_IDENTIFIER && is_directory
    }

    /// Returns whether the identifier is that of the directory itself or of its parent.
    pub fn is_self_or_parent(&self) -> bool {
        self.identifier == SELF_IDENTIFIER || self.identifier == PARENT_IDENTIFIER
    }
}
