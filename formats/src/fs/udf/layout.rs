//! The structures on the disc. Clause numbers are those of ECMA-167, third edition.

use binrw::binrw;
use crc_fast::CrcAlgorithm;

use unspool_core::{CodePage, Name, Time, field, text};

/// Tag identifiers (3/7.2.1, 4/7.2.1).
pub(super) mod id {
    pub const SPARING_TABLE: u16 = 0;
    pub const PRIMARY_VOLUME: u16 = 1;
    pub const ANCHOR: u16 = 2;
    pub const VOLUME_POINTER: u16 = 3;
    pub const IMPLEMENTATION_USE: u16 = 4;
    pub const PARTITION: u16 = 5;
    pub const LOGICAL_VOLUME: u16 = 6;
    pub const UNALLOCATED_SPACE: u16 = 7;
    pub const TERMINATOR: u16 = 8;
    pub const INTEGRITY: u16 = 9;
    pub const FILE_SET: u16 = 256;
    pub const FILE_IDENTIFIER: u16 = 257;
    pub const ALLOCATION_EXTENT: u16 = 258;
    pub const INDIRECT_ENTRY: u16 = 259;
    pub const FILE_ENTRY: u16 = 261;
    pub const EXTENDED_FILE_ENTRY: u16 = 266;
}

/// File types (4/14.6.6; UDF 2.3.5.2).
pub(super) mod file_type {
    pub const UNSPECIFIED: u8 = 0;
    pub const DIRECTORY: u8 = 4;
    pub const FILE: u8 = 5;
    pub const BLOCK_DEVICE: u8 = 6;
    pub const CHARACTER_DEVICE: u8 = 7;
    pub const FIFO: u8 = 9;
    pub const SOCKET: u8 = 10;
    pub const SYMLINK: u8 = 12;
    pub const VAT: u8 = 248;
}

/// An anchor is this many blocks into its session (3/8.4.2.1).
pub(super) const ANCHOR_BLOCK: u64 = 256;

pub(super) const VIRTUAL_PARTITION: &str = "*UDF Virtual Partition";

/// What every descriptor starts with (3/7.2).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug)]
pub(super) struct Tag {
    pub id: u16,
    version: u16,
    #[brw(pad_after = 1)]
    checksum: u8,
    serial: u16,
    crc: u16,
    pub crc_length: u16,
    /// The block in which the descriptor says that it is.
    pub location: u32,
}

impl Tag {
    pub const SIZE: usize = 16;

    fn checksum(bytes: &[u8]) -> u8 {
        bytes[..4].iter().chain(&bytes[5..Self::SIZE]).fold(0, |sum, &byte| sum.wrapping_add(byte))
    }

    /// The tag at the start of `bytes`, if its own checksum is right.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        field::parse::<Self>(bytes)
            .filter(|tag| matches!(tag.version, 2 | 3) && tag.checksum == Self::checksum(bytes))
    }

    /// The tag, if the descriptor is in the block that it names and its CRC is right.
    pub fn sound(bytes: &[u8], location: u64) -> Option<Self> {
        Self::parse(bytes)
            .filter(|tag| u64::from(tag.location) == location && tag.has_right_crc(bytes))
    }

    pub fn has_right_crc(&self, bytes: &[u8]) -> bool {
        bytes
            .get(Self::SIZE..Self::SIZE + usize::from(self.crc_length))
            .is_some_and(|body| crc(body) == self.crc)
    }

    /// A descriptor, from what follows its tag.
    pub fn wrap(id: u16, location: u64, body: &[u8]) -> Vec<u8> {
        let tag = Self {
            id,
            version: 3,
            checksum: 0,
            serial: 1,
            crc: crc(body),
            crc_length: body.len() as u16,
            location: location as u32,
        };
        let mut bytes = [&field::bytes(&tag), body].concat();
        bytes[4] = Self::checksum(&bytes);
        bytes
    }
}

fn crc(bytes: &[u8]) -> u16 {
    crc_fast::checksum(CrcAlgorithm::Crc16Xmodem, bytes) as u16
}

/// What follows the tag of a descriptor.
pub(super) fn body<T>(descriptor: &[u8]) -> Option<T>
where
    T: for<'a> binrw::BinRead<Args<'a> = ()> + binrw::meta::ReadEndian,
{
    field::parse(descriptor.get(Tag::SIZE..)?)
}

/// A run of blocks of the volume (3/7.1).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Extent {
    pub length: u32,
    pub block: u32,
}

/// A block of a partition (4/7.1).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub block: u32,
    /// The index of the partition's map.
    pub partition: u16,
}

/// A long allocation descriptor (4/14.14.2). The top two bits of the length give the extent's type.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LongAd {
    pub length: u32,
    pub address: Address,
    #[brw(pad_before = 2)]
    pub unique_id: u32,
}

/// An entity identifier (1/7.4).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entity {
    flags: u8,
    identifier: [u8; 23],
    pub suffix: [u8; 8],
}

impl Entity {
    pub fn new(identifier: &str, suffix: &[u8]) -> Self {
        Self {
            flags: 0,
            identifier: field::padded(identifier, 0),
            suffix: field::padded(suffix, 0),
        }
    }

    pub fn name(&self) -> String {
        CodePage::LATIN_1.decode(field::until_nul(&self.identifier)).trim_end().to_owned()
    }
}

/// A timestamp (1/7.3).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Timestamp {
    /// Four bits for the type, and twelve for the minutes east of UTC.
    zone: u16,
    year: i16,
    fields: [u8; 5],
    /// Hundredths of a second, of that, and of that.
    fractions: [u8; 3],
}

impl Timestamp {
    const LOCAL: u16 = 1 << 12;

    pub fn new(time: Time) -> Self {
        let fields = time.utc_fields();
        let fractions =
            [10_000_000, 100_000, 1000].map(|unit| (fields.nanoseconds / unit % 100) as u8);
        Self { zone: Self::LOCAL, year: fields.year, fields: fields.rest, fractions }
    }

    pub fn get(self) -> Option<Time> {
        let microseconds =
            self.fractions.iter().fold(0, |sum, &part| sum * 100 + u32::from(part.min(99)));
        // The offset that means "unknown" is larger than any on Earth, and so is dropped.
        let east = if self.zone >> 12 == 0 { 0 } else { (self.zone << 4).cast_signed() >> 4 };
        Some(
            Time::civil(self.year, self.fields, microseconds * 1000)?
                .with_offset_minutes(east.into()),
        )
    }
}

/// The character set that every field of UDF is in (UDF 2.1.2).
pub(super) fn character_set() -> [u8; 64] {
    field::padded(b"\0OSTA Compressed Unicode", 0)
}

/// A name in OSTA Compressed Unicode: a byte for the width of its characters, then those (UDF 2.1.1).
pub(super) fn decode_name(raw: &[u8]) -> Name {
    Name::new(
        raw,
        &match raw.split_first() {
            Some((16 | 255, characters)) => text::utf16_be(characters),
            Some((_, characters)) => CodePage::LATIN_1.decode(characters).into_owned(),
            None => String::new(),
        },
    )
}

/// As much of `name` as fits in `room` bytes, in OSTA Compressed Unicode.
pub(super) fn encode_name(name: &str, room: usize) -> Vec<u8> {
    let is_wide = name.chars().any(|c| c > '\u{ff}');
    let mut bytes = vec![if is_wide { 16 } else { 8 }];
    for c in name.chars() {
        let units = if is_wide {
            c.encode_utf16(&mut [0; 2]).iter().flat_map(|unit| unit.to_be_bytes()).collect()
        } else {
            vec![c as u8]
        };
        if bytes.len() + units.len() > room {
            break;
        }
        bytes.extend(units);
    }
    bytes
}

/// A field whose last byte is the length of the name in it (1/7.2.12).
pub(super) fn decode_field(field: &[u8]) -> String {
    let (length, bytes) =
        field.split_last().map_or((0, field), |(&length, bytes)| (length.into(), bytes));
    field::unpadded(decode_name(&bytes[..bytes.len().min(length)]).text()).to_owned()
}

pub(super) fn encode_field<const N: usize>(text: &str) -> [u8; N] {
    let name = if text.is_empty() { Vec::new() } else { encode_name(text, N - 1) };
    let mut field = field::padded(&name, 0);
    field[N - 1] = name.len() as u8;
    field
}

/// 3/10.2.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Anchor {
    pub main: Extent,
    pub reserve: Extent,
}

/// 3/10.1.
#[binrw]
#[brw(little)]
pub(super) struct PrimaryVolume {
    pub sequence: u32,
    pub number: u32,
    pub volume: [u8; 32],
    /// The volume's number in its set, the largest such number, and two interchange levels.
    pub levels: [u16; 4],
    pub character_set_lists: [u32; 2],
    pub volume_set: [u8; 128],
    #[brw(pad_after = 16)]
    pub character_sets: [[u8; 64]; 2],
    pub application: Entity,
    pub recorded: Timestamp,
    pub implementation: Entity,
}

/// 3/10.5.
#[binrw]
#[brw(little)]
#[derive(Clone)]
pub(super) struct Partition {
    pub sequence: u32,
    pub flags: u16,
    pub number: u16,
    pub contents: Entity,
    /// The tables and bitmaps of free space, in blocks of the partition (4/14.3).
    #[brw(pad_after = 88)]
    pub space: [Extent; 5],
    pub access: u32,
    pub start: u32,
    pub length: u32,
    pub implementation: Entity,
}

/// 3/10.6. The partition maps follow.
#[binrw]
#[brw(little)]
#[derive(Clone)]
pub(super) struct LogicalVolume {
    pub sequence: u32,
    pub character_set: [u8; 64],
    pub identifier: [u8; 128],
    pub block_size: u32,
    pub domain: Entity,
    pub file_set: LongAd,
    pub map_bytes: u32,
    pub map_count: u32,
    #[brw(pad_after = 128)]
    pub implementation: Entity,
    pub integrity: Extent,
}

impl LogicalVolume {
    pub const MAPS: usize = 440;
}

/// 4/14.1.
#[binrw]
#[brw(little)]
pub(super) struct FileSet {
    pub recorded: Timestamp,
    pub levels: [u16; 2],
    pub character_set_lists: [u32; 2],
    pub number: u32,
    pub descriptor_number: u32,
    pub volume_character_set: [u8; 64],
    pub volume: [u8; 128],
    pub character_set: [u8; 64],
    #[brw(pad_after = 64)]
    pub identifier: [u8; 32],
    pub root: LongAd,
    pub domain: Entity,
    pub next: LongAd,
    #[brw(pad_after = 32)]
    pub system_streams: LongAd,
}

/// A file entry (4/14.9), or an extended one (4/14.17). Extended attributes follow, and then the
/// allocation descriptors or the data itself.
#[binrw]
#[brw(little)]
#[br(import(is_extended: bool))]
#[derive(Clone, Default)]
pub(super) struct FileEntry {
    #[brw(pad_before = 4, pad_after = 2)]
    pub strategy: u16,
    #[brw(pad_after = 1)]
    pub most_entries: u16,
    #[brw(pad_after = 6)]
    pub file_type: u8,
    pub flags: u16,
    pub uid: u32,
    pub gid: u32,
    pub permissions: u32,
    #[brw(pad_after = 6)]
    pub links: u16,
    pub size: u64,
    #[br(if(is_extended))]
    pub object_size: Option<u64>,
    pub blocks: u64,
    pub accessed: Timestamp,
    pub modified: Timestamp,
    #[br(if(is_extended))]
    pub created: Option<Timestamp>,
    pub changed: Timestamp,
    pub checkpoint: u32,
    #[br(if(is_extended))]
    pub reserved: Option<u32>,
    pub attributes: LongAd,
    #[br(if(is_extended))]
    pub streams: Option<LongAd>,
    pub implementation: Entity,
    pub unique_id: u64,
    pub attribute_bytes: u32,
    pub allocation_bytes: u32,
}

impl FileEntry {
    /// The low three bits of the flags say what the allocation descriptors are.
    pub const SHORT: u16 = 0;
    pub const LONG: u16 = 1;
    pub const EXTENDED: u16 = 2;
    pub const EMBEDDED: u16 = 3;

    /// The Unix permission bits. Each class has five here, and the flags have the other three.
    pub fn mode(&self) -> u32 {
        let special =
            [6, 7, 8].iter().fold(0, |bits, bit| bits << 1 | u32::from(self.flags >> bit & 1));
        [10, 5, 0].iter().fold(special, |bits, shift| bits << 3 | self.permissions >> shift & 7)
    }

    pub fn set_mode(&mut self, mode: u32) {
        self.permissions = [6, 3, 0].iter().fold(0, |bits, shift| bits << 5 | mode >> shift & 7);
        self.flags |=
            [9, 10, 11].iter().fold(0, |bits, bit| bits << 1 | (mode >> bit & 1) as u16) << 6;
    }
}

/// A directory entry (4/14.4). Bytes for the implementation follow, then the name.
#[binrw]
#[brw(little)]
pub(super) struct FileIdentifier {
    pub version: u16,
    pub characteristics: u8,
    pub name_length: u8,
    pub icb: LongAd,
    pub implementation_bytes: u16,
}

impl FileIdentifier {
    pub const SIZE: usize = 38;
    pub const HIDDEN: u8 = 0x01;
    pub const DIRECTORY: u8 = 0x02;
    pub const DELETED: u8 = 0x04;
    pub const PARENT: u8 = 0x08;
}

/// The start of a virtual allocation table since UDF 2.00 (UDF 2.2.11).
#[binrw]
#[brw(little)]
pub(super) struct VatHeader {
    pub length: u16,
    pub implementation_bytes: u16,
    pub volume: [u8; 128],
    pub previous: u32,
    pub files: u32,
    pub directories: u32,
    /// The least revision that can read the volume, and the least and greatest that have written it.
    #[brw(pad_after = 2)]
    pub revisions: [u16; 3],
}

/// In a table of blocks: none.
pub(super) const NO_BLOCK: u32 = u32::MAX;
