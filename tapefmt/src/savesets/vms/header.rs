//! The on-disk structures of a save set: the header of a block, and the header of a record.

use std::ops::{Range, RangeInclusive};

use binrw::BinRead;
use flate2::Crc;
use unspool_core::source::Stream;
use unspool_core::{CodePage, field};

/// The size of a block on a VMS disk.
pub(super) const DISK_BLOCK_BYTES: usize = 512;

/// The length of a block's header. The first record follows it.
pub(super) const BLOCK_HEADER_BYTES: usize = 256;

/// The length of a record's header, after which its data starts.
pub(super) const RECORD_HEADER_BYTES: usize = 16;

/// The length of the start of a header, which each block has for itself. A redundancy block holds
/// the exclusive-or of everything after it.
pub(super) const OWN_HEADER_BYTES: usize = 32;

/// Where a header has the CRC of its block.
const CRC_FIELD: Range<usize> = 36..40;

/// Where a header has the name of the file that is in progress.
const FILE_NAME_FIELD: Range<usize> = 92..220;

/// Where a header has a checksum of itself.
const HEADER_CHECKSUM_FIELD: Range<usize> = 254..256;

/// The sizes that the blocks of a save set can have.
const BLOCK_SIZES: RangeInclusive<usize> = 2048..=65_535;

/// The value of a header's `subsys` field that stands for BACKUP.
const BACKUP_SUBSYSTEM: u16 = 1;

/// The flag of a block that was written without a CRC.
const NO_CRC_FLAG: u32 = 1;

/// What a block holds.
#[derive(BinRead, Clone, Copy, PartialEq, Eq)]
#[br(repr = u16)]
enum BlockType {
    Data = 1,
    Redundancy = 2,
}

/// The result of checking the CRC of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CrcCheck {
    Passed,
    Failed,
    /// The save set was written without CRCs.
    Absent,
}

/// The start of a block's header. Its first word is the length of the whole header.
#[derive(BinRead)]
#[br(little, magic = 256_u16)]
pub(super) struct BlockHeader {
    _opsys: u16,
    subsys: u16,
    applic: BlockType,
    /// The number of the block in the save set, from 1. Redundancy blocks count too.
    #[br(pad_after = 20)]
    pub number: u32,
    /// The structure level in the high byte, and its version in the low byte.
    struclev: u16,
    _volnum: u16,
    crc: u32,
    blocksize: u32,
    flags: u32,
    /// The name of the save set, as a counted string.
    ssname: [u8; 32],
}

impl BlockHeader {
    /// Returns the header that `block` starts with, if it is one of BACKUP's.
    pub fn parse(block: &[u8]) -> Option<Self> {
        let header: Self = field::parse(block)?;
        (header.subsys == BACKUP_SUBSYSTEM).then_some(header)
    }

    /// Returns the size of each block of the save set, header included.
    pub fn block_size(&self) -> usize {
        self.blocksize as usize
    }

    /// Whether the block holds the exclusive-or of its group, and no records.
    pub fn is_redundancy_block(&self) -> bool {
        self.applic == BlockType::Redundancy
    }

    /// Whether the header has the one structure level that this reader knows.
    pub fn has_known_structure_level(&self) -> bool {
        self.struclev >> 8 == 1
    }

    /// Returns the name of the save set, which every block repeats.
    pub fn save_set_name(&self) -> String {
        CodePage::LATIN_1.decode(counted_string(&self.ssname)).into_owned()
    }

    /// Checks the CRC of `block`, which must be the whole block that this header starts.
    pub fn check_crc(&self, block: &[u8]) -> CrcCheck {
        // The flags of a redundancy block are the sum of other blocks' flags, so they say nothing.
        let may_lack_crc = self.flags & NO_CRC_FLAG != 0 || self.is_redundancy_block();
        if self.crc == 0 && may_lack_crc {
            return CrcCheck::Absent;
        }

        // The CRC itself and the header's checksum count as zeros.
        let mut crc = Crc::new();
        crc.update(&block[..CRC_FIELD.start]);
        crc.update(&[0; CRC_FIELD.end - CRC_FIELD.start]);
        crc.update(&block[CRC_FIELD.end..HEADER_CHECKSUM_FIELD.start]);
        crc.update(&[0; HEADER_CHECKSUM_FIELD.end - HEADER_CHECKSUM_FIELD.start]);
        crc.update(&block[HEADER_CHECKSUM_FIELD.end..]);
        if crc.sum() == self.crc { CrcCheck::Passed } else { CrcCheck::Failed }
    }
}

/// Returns the name of the file that is in progress at the start of `block`. The name may be cut
/// short, and is empty if the block is too short to hold one.
pub(super) fn current_file_name(block: &[u8]) -> &[u8] {
    block.get(FILE_NAME_FIELD).map_or(&[], counted_string)
}

/// Returns the text of a field whose first byte is its length, or nothing if that does not fit.
fn counted_string(bytes: &[u8]) -> &[u8] {
    let Some((&length, text)) = bytes.split_first() else { return &[] };
    text.get(..length.into()).unwrap_or_default()
}

/// The first usable header of a save set: that of the first block, or else of the second.
pub(super) struct FirstHeader {
    /// Where the header lies in the stream.
    pub offset: usize,
    pub header: BlockHeader,
}

impl FirstHeader {
    /// Searches the start of `stream`, without consuming any of it.
    pub fn find(stream: &mut Stream<'_>) -> Option<Self> {
        if let Some(header) = peek_plausible_header(stream, 0)
            && is_block_size_credible(stream, &header)
        {
            return Some(Self { offset: 0, header });
        }

        // On a tape, the first record may be noise, or a block that has lost some of its bytes.
        let second_record = stream.chunk_length(0);
        if stream.place().record.is_some()
            && let Some(header) = peek_plausible_header(stream, second_record)
            && second_record < header.block_size()
            && header.number <= 2
        {
            return Some(Self { offset: second_record, header });
        }

        // The size of a block is not known, so the second block is tried at each usual size.
        for offset in BLOCK_SIZES.step_by(DISK_BLOCK_BYTES) {
            if let Some(header) = peek_plausible_header(stream, offset)
                && header.block_size() == offset
                && header.number == 2
            {
                return Some(Self { offset, header });
            }
        }
        None
    }
}

/// Returns the header `offset` bytes ahead, if its structure level and block size make sense.
fn peek_plausible_header(stream: &mut Stream<'_>, offset: usize) -> Option<BlockHeader> {
    let header = BlockHeader::parse(stream.peek_at(offset, BLOCK_HEADER_BYTES)?)?;
    let is_plausible =
        header.has_known_structure_level() && BLOCK_SIZES.contains(&header.block_size());
    is_plausible.then_some(header)
}

/// Whether the block size in the first block's `header` can be believed. It cannot if the block
/// fails its CRC, and is followed by something other than a header.
fn is_block_size_credible(stream: &mut Stream<'_>, header: &BlockHeader) -> bool {
    let size = header.block_size();
    let Some(block) = stream.peek_at(0, size) else { return true };
    if header.check_crc(block) != CrcCheck::Failed {
        return true;
    }
    let Some(next) = stream.peek_at(size, BLOCK_HEADER_BYTES) else { return true };
    BlockHeader::parse(next).is_some()
}

/// What a record holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RecordType {
    /// Nothing. Such a record fills up a block.
    Null,
    /// The attributes of the save set.
    Summary,
    /// The attributes of a file.
    File,
    /// Disk blocks of a file, which are numbered from 1.
    VirtualBlocks,
    /// Blocks of the whole disk in a physical backup, which are numbered from 0.
    LogicalBlocks,
    /// Something else that BACKUP writes, and that the reader does not need, with its code.
    Other(u16),
}

impl RecordType {
    /// The highest code that BACKUP is known to write.
    const LAST_KNOWN_CODE: u16 = 11;

    /// Decodes the type in a record header. An unknown code shows that the bytes are no record.
    fn from_code(code: u16) -> Option<Self> {
        match code {
            0 => Some(Self::Null),
            1 => Some(Self::Summary),
            3 => Some(Self::File),
            4 => Some(Self::VirtualBlocks),
            6 => Some(Self::LogicalBlocks),
            _ if code <= Self::LAST_KNOWN_CODE => Some(Self::Other(code)),
            _ => None,
        }
    }
}

/// The header of a record.
#[derive(BinRead)]
#[br(little)]
struct RecordHeader {
    /// The length of the data that follows.
    rsize: u16,
    rtype: u16,
    flags: u32,
    address: u32,
    _spare: u32,
}

impl RecordHeader {
    /// The flag of a record whose data BACKUP could not read from its disk.
    const BAD_DATA_FLAG: u32 = 1;
}

/// A record that has been found in a block.
pub(super) struct Record {
    pub record_type: RecordType,
    /// Whether BACKUP could not read the data from its disk.
    pub is_bad: bool,
    /// The number of the first disk block in the data.
    pub address: u32,
    /// Where the data lies in the block. The next record starts at its end.
    pub data: Range<usize>,
}

impl Record {
    /// Returns the record at `offset`, if its type is known and it fits in `block`.
    pub fn parse(block: &[u8], offset: usize) -> Option<Self> {
        let header: RecordHeader = field::parse(block.get(offset..)?)?;
        let start = offset + RECORD_HEADER_BYTES;
        let end = start + usize::from(header.rsize);
        if end > block.len() {
            return None;
        }
        Some(Self {
            record_type: RecordType::from_code(header.rtype)?,
            is_bad: header.flags & RecordHeader::BAD_DATA_FLAG != 0,
            address: header.address,
            data: start..end,
        })
    }
}
