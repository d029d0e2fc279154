//! The extended attribute record, which may precede a file's data in its extent (9.5).

use binrw::BinRead;
use unspool_core::field;

use super::number::{Agreement, BothEndian16};
use super::time::LongTime;

/// The fixed part of an extended attribute record.
#[derive(BinRead)]
#[br(little)]
pub struct ExtendedAttributes {
    /// The owner's number. Zero means that the file has none, and likewise for the group.
    pub owner: BothEndian16,
    pub group: BothEndian16,
    #[br(big)]
    pub permissions: u16,
    pub creation_time: LongTime,
    pub modification_time: LongTime,
    pub expiration_time: LongTime,
    pub effective_time: LongTime,
    /// Zero if the file has no records, 1 if they have a fixed length, and 2 or 3 if that varies.
    pub record_format: u8,
    /// How records are to be shown, such as with Fortran's carriage control.
    pub record_attributes: u8,
    pub record_length: BothEndian16,
    #[br(pad_before = 96)]
    version: u8,
}

impl ExtendedAttributes {
    /// Parses `bytes`, if they look like an extended attribute record.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let record: Self = field::parse(bytes)?;
        let numbers = [record.owner, record.group, record.record_length];
        let numbers_agree = numbers.iter().all(|number| number.agreement() == Agreement::Equal);
        (record.version == 1 && numbers_agree).then_some(record)
    }
}
