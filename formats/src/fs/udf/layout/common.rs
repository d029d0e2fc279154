//! Small structures that are fields of many descriptors.

use std::ops::Range;

use binrw::binrw;
use unspool_core::{CodePage, Time, UtcFields, field};

/// The value that stands for "none" where the number of a block is expected.
pub const NO_BLOCK: u32 = u32::MAX;

/// A run of blocks, counted from the start of the volume (3/7.1).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    /// The length in bytes.
    pub length: u32,
    /// The first block.
    pub block: u32,
}

impl Extent {
    /// Returns the numbers of the blocks that the extent covers in full.
    pub fn whole_blocks(self, block_size: u64) -> Range<u64> {
        let first = u64::from(self.block);
        first..first + u64::from(self.length) / block_size
    }
}

/// The address of a logical block, which is a block of a partition (4/7.1).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LogicalAddress {
    /// The block, counted from the start of the partition.
    pub block: u32,
    /// The index of the partition's map in the logical volume descriptor.
    pub partition: u16,
}

impl LogicalAddress {
    /// Returns the address that lies `blocks` further on in the same partition.
    pub fn advanced_by(self, blocks: u32) -> Self {
        Self { block: self.block.wrapping_add(blocks), partition: self.partition }
    }
}

/// An entity identifier: the name of a program, a standard or a kind of structure (1/7.4).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct EntityId {
    flags: u8,
    pub identifier: [u8; 23],
    /// In the names that UDF defines, the suffix starts with the revision of UDF.
    pub suffix: [u8; 8],
}

impl EntityId {
    /// Makes an entity identifier. Both parts are padded with zeros.
    pub fn new(identifier: &str, suffix: &[u8]) -> Self {
        Self {
            flags: 0,
            identifier: field::padded(identifier, 0),
            suffix: field::padded(suffix, 0),
        }
    }

    /// Returns the identifier as text, without its padding.
    pub fn name(&self) -> String {
        CodePage::LATIN_1.decode(field::until_nul(&self.identifier)).trim_end().to_owned()
    }
}

/// A timestamp (1/7.3).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Timestamp {
    /// The top four bits give the type. The other twelve are the signed minutes east of UTC.
    type_and_time_zone: u16,
    year: i16,
    month: u8,
    day: u8,
    hour: u8,
    minute: u8,
    second: u8,
    centiseconds: u8,
    hundreds_of_microseconds: u8,
    microseconds: u8,
}

impl Timestamp {
    const TYPE_SHIFT: u32 = 12;
    const TYPE_UTC: u16 = 0;
    const TYPE_LOCAL: u16 = 1;

    /// Records `time` as a local time whose offset from UTC is zero.
    pub fn new(time: Time) -> Self {
        let utc = time.utc_fields();
        let UtcFields { month, day, hour, minute, second, .. } = utc;
        let microseconds = utc.nanoseconds / 1000;
        Self {
            type_and_time_zone: Self::TYPE_LOCAL << Self::TYPE_SHIFT,
            year: utc.year,
            month,
            day,
            hour,
            minute,
            second,
            centiseconds: (microseconds / 10_000 % 100) as u8,
            hundreds_of_microseconds: (microseconds / 100 % 100) as u8,
            microseconds: (microseconds % 100) as u8,
        }
    }

    /// Returns the time, or `None` if the fields do not make a valid date.
    pub fn to_time(self) -> Option<Time> {
        let two_digits = |value: u8| u32::from(value.min(99));
        let microseconds = two_digits(self.centiseconds) * 10_000
            + two_digits(self.hundreds_of_microseconds) * 100
            + two_digits(self.microseconds);
        let fields = [self.month, self.day, self.hour, self.minute, self.second];
        let time = Time::civil(self.year, fields, microseconds * 1000)?;
        // The offset that means "unknown" is larger than any on Earth, and so is dropped here.
        Some(time.with_offset_minutes(self.minutes_east().into()))
    }

    fn minutes_east(self) -> i16 {
        if self.type_and_time_zone >> Self::TYPE_SHIFT == Self::TYPE_UTC {
            return 0;
        }
        // Shifting up and down again drops the type, and extends the sign of the twelve bits.
        (self.type_and_time_zone << 4).cast_signed() >> 4
    }
}
