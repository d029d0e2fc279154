//! The structures on the disc. Clause numbers are those of ECMA-119, second edition.

use binrw::binrw;

use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Time, field};

/// The volume descriptors of a session start in this sector of it (6.2.1).
pub(super) const FIRST_DESCRIPTOR: u64 = 16;
pub(super) const STANDARD_IDENTIFIER: &[u8] = b"CD001";

/// Volume descriptor types (8.1.1).
pub(super) mod descriptor_type {
    pub const BOOT_RECORD: u8 = 0;
    pub const PRIMARY: u8 = 1;
    pub const SUPPLEMENTARY: u8 = 2;
    pub const TERMINATOR: u8 = 255;
}

/// A number in both byte orders (7.2.3, 7.3.3). Some writers get the second half wrong.
#[binrw]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Both16(#[brw(little)] pub u16, #[brw(big)] u16);

#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Both32(#[brw(little)] pub u32, #[brw(big)] u32);

impl From<u16> for Both16 {
    fn from(value: u16) -> Self {
        Self(value, value)
    }
}

impl From<u32> for Both32 {
    fn from(value: u32) -> Self {
        Self(value, value)
    }
}

impl Both32 {
    pub fn agrees(self) -> bool {
        self.0 == self.1
    }
}

/// A primary or supplementary volume descriptor (8.4, 8.5).
#[binrw]
#[brw(little)]
#[derive(Clone, Debug)]
pub(super) struct VolumeDescriptor {
    pub descriptor_type: u8,
    #[brw(magic = b"CD001")]
    pub version: u8,
    pub flags: u8,
    pub system: [u8; 32],
    #[brw(pad_after = 8)]
    pub volume: [u8; 32],
    pub volume_blocks: Both32,
    pub escape_sequences: [u8; 32],
    pub set_size: Both16,
    pub sequence_number: Both16,
    pub block_size: Both16,
    pub path_table_size: Both32,
    pub little_path_tables: [u32; 2],
    #[brw(big)]
    pub big_path_tables: [u32; 2],
    #[brw(pad_after = 1)]
    pub root: DirectoryRecord,
    pub volume_set: [u8; 128],
    pub publisher: [u8; 128],
    pub preparer: [u8; 128],
    pub application: [u8; 128],
    /// The names of the copyright, abstract and bibliographic files.
    pub notices: [u8; 111],
    pub created: LongTime,
    pub modified: LongTime,
    pub expires: LongTime,
    pub effective: LongTime,
    pub structure_version: u8,
}

impl VolumeDescriptor {
    pub fn parse(sector: &[u8]) -> Option<Self> {
        use descriptor_type::{PRIMARY, SUPPLEMENTARY};
        field::parse::<Self>(sector)
            .filter(|this| matches!(this.descriptor_type, PRIMARY | SUPPLEMENTARY))
    }

    pub fn is_primary(&self) -> bool {
        self.descriptor_type == descriptor_type::PRIMARY
    }

    /// Joliet announces UCS-2 at one of its three levels.
    pub fn is_joliet(&self) -> bool {
        !self.is_primary() && matches!(self.escape_sequences, [b'%', b'/', b'@' | b'C' | b'E', ..])
    }

    /// The size of a logical block. One that the standard does not allow is taken as a sector.
    pub fn block(&self) -> u64 {
        match self.block_size.0 {
            size @ (512 | 1024) => size.into(),
            _ => SECTOR,
        }
    }

    /// The address of a record's data, which follows any extended attribute record (6.5.3).
    pub fn address(&self, record: &DirectoryRecord) -> u64 {
        (u64::from(record.extent.0) + u64::from(record.attribute_blocks)) * self.block()
    }
}

/// The fixed part of a directory record (9.1). The identifier and the system use field follow.
#[binrw]
#[brw(little)]
#[derive(Clone, Debug, Default)]
pub(super) struct DirectoryRecord {
    pub length: u8,
    pub attribute_blocks: u8,
    pub extent: Both32,
    pub size: Both32,
    pub recorded: ShortTime,
    pub flags: u8,
    pub unit_blocks: u8,
    pub gap_blocks: u8,
    pub volume: Both16,
    pub name_length: u8,
}

impl DirectoryRecord {
    pub const SIZE: usize = 33;
    pub const HIDDEN: u8 = 0x01;
    pub const DIRECTORY: u8 = 0x02;
    pub const ASSOCIATED: u8 = 0x04;
    pub const MULTI_EXTENT: u8 = 0x80;

    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

/// Years since 1900, month, day, hour, minute, second, and quarter hours east (9.1.5).
#[binrw]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ShortTime(pub [u8; 7]);

impl ShortTime {
    /// In UTC. Years that do not fit become the nearest that does.
    pub fn new(time: Time) -> Self {
        let fields = time.utc_fields();
        let [month, day, hour, minute, second] = fields.rest;
        Self([(fields.year - 1900).clamp(0, 255) as u8, month, day, hour, minute, second, 0])
    }

    pub fn get(self) -> Option<Time> {
        let [year, fields @ .., zone] = self.0;
        Some(zoned(Time::civil(1900 + i16::from(year), fields, 0)?, zone))
    }
}

/// Sixteen digits down to hundredths of a second, and quarter hours east (8.4.26.1).
#[binrw]
#[derive(Clone, Copy, Debug)]
pub(super) struct LongTime(pub [u8; 17]);

impl LongTime {
    pub const NONE: Self = Self(*b"0000000000000000\0");

    /// In UTC.
    pub fn new(time: Time) -> Self {
        let fields = time.utc_fields();
        Self(field::padded(
            format!(
                "{:04}{}00",
                fields.year,
                fields.rest.map(|part| format!("{part:02}")).concat()
            ),
            0,
        ))
    }

    pub fn get(self) -> Option<Time> {
        let pair = |at: usize| field::number(&self.0[at..at + 2], 10).map(|number| number as u8);
        let year = field::number(&self.0[..4], 10)? as i16;
        let fields = [pair(4)?, pair(6)?, pair(8)?, pair(10)?, pair(12)?];
        let hundredths = u32::from(pair(14).unwrap_or(0));
        Some(zoned(Time::civil(year, fields, hundredths * 10_000_000)?, self.0[16]))
    }
}

fn zoned(time: Time, quarter_hours: u8) -> Time {
    time.with_offset_minutes(i32::from(quarter_hours.cast_signed()) * 15)
}
