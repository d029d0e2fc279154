//! The header record of `dump` (4.2BSD's `dumprestore.h`), in the byte order of its machine.

use std::io::Cursor;

use binrw::{BinRead, Endian};
use unspool_core::source::Stream;
use unspool_core::{Entry, Time, limits};

/// The size of every record, whether it is a header or data.
pub(super) const RECORD_BYTES: usize = 1024;

/// What the 32-bit words of a header add up to.
const CHECKSUM: u32 = 84_446;

/// The magic number of the dumps that can be unpacked.
const MAGIC: u32 = 60_012;

/// The magic number of dumps from before the fast file system.
const OLD_MAGIC: u32 = 60_011;

/// The magic number of dumps of UFS2.
const UFS2_MAGIC: u32 = 0x1954_0119;

/// The index of the magic number among the words of a header.
const MAGIC_WORD: usize = 6;

/// The most records in a bitmap. They have a bit for each of 2^32 inodes.
const MAX_BITMAP_RECORDS: u32 = 1 << 19;

/// How many bytes are searched for a header in one step.
const SEARCH_STEP_BYTES: usize = 64 << 10;

/// What a header announces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HeaderType {
    /// The start of a volume.
    Volume,
    /// An inode, and the first records of its data.
    Inode,
    /// The bitmap of the inodes that are in this dump.
    DumpedMap,
    /// More records of the last inode's data.
    MoreData,
    /// The end of the dump.
    End,
    /// The bitmap of the inodes that were in use.
    UsedMap,
    /// A type that only some systems have, with its code.
    Unknown(u32),
}

impl HeaderType {
    /// Decodes the first word of a header.
    fn from_code(code: u32) -> Self {
        match code {
            1 => Self::Volume,
            2 => Self::Inode,
            3 => Self::DumpedMap,
            4 => Self::MoreData,
            5 => Self::End,
            6 => Self::UsedMap,
            _ => Self::Unknown(code),
        }
    }
}

/// A bit in a header's flags.
#[derive(Clone, Copy)]
pub(super) enum Flag {
    /// Inodes and directory entries have the layout of 4.4BSD.
    NewInodeFormat = 0x0002,
    /// The dump is compressed.
    Compressed = 0x0080,
    /// Only the inode's metadata changed, so its data is not in this dump.
    MetadataOnly = 0x0100,
    /// The records that follow are extended attributes of the inode, and not its data.
    ExtendedAttributes = 0x8000,
}

/// A header record. The fields have the names of `dumprestore.h`, without their `c_`.
#[derive(BinRead, Clone)]
pub(super) struct Header {
    #[br(map = HeaderType::from_code)]
    pub header_type: HeaderType,
    /// When the dump was made, in seconds since 1970.
    pub date: i32,
    /// When the dump was made that this one is an increment to.
    pub ddate: i32,
    /// The number of the volume, from 1.
    pub volume: u32,
    /// The number of this record in the whole dump.
    pub tapea: u32,
    /// The number of the inode that the header describes.
    pub inumber: u32,
    magic: u32,
    _checksum: u32,
    pub dinode: Inode,
    /// How many records of the file or bitmap this header covers.
    pub count: u32,
    /// One byte for each record of a file: zero for a hole, and otherwise the record follows.
    addr: [u8; 512],
    pub label: [u8; 16],
    /// The level of the incremental dump.
    pub level: u32,
    /// The name of the file system that was dumped.
    pub filesys: [u8; 64],
    /// The name of the disk that held the file system.
    pub dev: [u8; 64],
    pub host: [u8; 64],
    flags: u32,
}

/// The copy of the on-disk inode in a header.
#[derive(BinRead, Clone)]
pub(super) struct Inode {
    mode: u16,
    _nlink: u16,
    /// The owner in the old inode format.
    old_uid: u16,
    old_gid: u16,
    size: u64,
    /// Each of the three times is followed by a word that systems use differently.
    #[br(pad_after = 4)]
    atime: i32,
    #[br(pad_after = 4)]
    mtime: i32,
    #[br(pad_after = 4)]
    ctime: i32,
    /// The first block address, which for a device file is the number of the device.
    #[br(pad_after = 56)]
    pub rdev: u32,
    /// The flags that `chflags` or `chattr` sets, in the new inode format.
    #[br(pad_after = 8)]
    flags: u32,
    /// The owner in the new inode format.
    uid: u32,
    #[br(pad_after = 8)]
    gid: u32,
}

/// A header that lies ahead in a stream.
pub(super) struct FoundHeader {
    /// How many bytes come before the header.
    pub offset: usize,
    pub header: Header,
}

/// Whether `bytes` have [`MAGIC`] where a header has it. This is a quick test for searches.
fn has_magic(bytes: &[u8]) -> bool {
    let word = &bytes[4 * MAGIC_WORD..][..4];
    word == MAGIC.to_le_bytes() || word == MAGIC.to_be_bytes()
}

/// Returns the byte order in which `record` is a valid header of any kind of dump.
pub(super) fn byte_order(record: &[u8]) -> Option<Endian> {
    let (words, _) = record.get(..RECORD_BYTES)?.as_chunks();
    [Endian::Little, Endian::Big].into_iter().find(|&endian| has_magic_and_checksum(words, endian))
}

/// Whether the `words` of a record make a valid header when they are read in the order `endian`.
fn has_magic_and_checksum(words: &[[u8; 4]], endian: Endian) -> bool {
    let decode = |bytes: &[u8; 4]| match endian {
        Endian::Big => u32::from_be_bytes(*bytes),
        Endian::Little => u32::from_le_bytes(*bytes),
    };
    matches!(decode(&words[MAGIC_WORD]), MAGIC | OLD_MAGIC | UFS2_MAGIC)
        && words.iter().map(decode).fold(0, u32::wrapping_add) == CHECKSUM
}

impl Header {
    /// Returns the header in `record`, if it is valid and of the kind of dump that can be unpacked.
    pub fn parse(record: &[u8]) -> Option<Self> {
        let endian = byte_order(record)?;
        let header = Self::read_options(&mut Cursor::new(record), endian, ()).ok()?;
        (header.magic == MAGIC).then_some(header)
    }

    /// Returns the header that comes next in `stream`, if one does.
    pub fn peek(stream: &mut Stream<'_>) -> Option<Self> {
        Self::parse(stream.peek(RECORD_BYTES))
    }

    /// Returns the first header that `is_wanted` accepts. The search goes byte by byte, and stops
    /// at a gap or at the limit of the look-ahead.
    pub fn find(stream: &mut Stream<'_>, is_wanted: impl Fn(&Self) -> bool) -> Option<FoundHeader> {
        if let Some(header) = Self::peek(stream).filter(&is_wanted) {
            return Some(FoundHeader { offset: 0, header });
        }
        for start in (0..limits::MAX_LOOKAHEAD_BYTES).step_by(SEARCH_STEP_BYTES) {
            let bytes = stream.peek(start + SEARCH_STEP_BYTES + RECORD_BYTES - 1).get(start..)?;
            for (index, record) in bytes.windows(RECORD_BYTES).enumerate() {
                if has_magic(record)
                    && let Some(header) = Self::parse(record).filter(&is_wanted)
                {
                    return Some(FoundHeader { offset: start + index, header });
                }
            }
        }
        None
    }

    /// Sets `flag`, for a header that leaves out what the volume header has said.
    pub fn set_flag(&mut self, flag: Flag) {
        self.flags |= flag as u32;
    }

    /// Returns how many records follow this header before the next one.
    pub fn announced_records(&self) -> u32 {
        match self.header_type {
            HeaderType::UsedMap | HeaderType::DumpedMap => self.count.min(MAX_BITMAP_RECORDS),
            HeaderType::Inode | HeaderType::MoreData => {
                self.stored_flags().filter(|&is_stored| is_stored).count() as u32
            }
            HeaderType::Volume | HeaderType::End | HeaderType::Unknown(_) => 0,
        }
    }

    /// Returns how many bytes of a file this header covers, whether they are stored or are holes.
    pub fn covered_bytes(&self) -> u64 {
        (self.stored_flags().count() * RECORD_BYTES) as u64
    }

    /// Whether `flag` is set in this header.
    pub fn has_flag(&self, flag: Flag) -> bool {
        self.flags & flag as u32 != 0
    }

    /// Returns the size of the inode's file in bytes.
    pub fn file_size(&self) -> u64 {
        // Before 4.4BSD the size was a pair of words, and some big-endian ports put the low one
        // first.
        let size = self.dinode.size;
        let is_swapped = !self.has_flag(Flag::NewInodeFormat) && size as u32 == 0;
        if is_swapped { size >> 32 } else { size }
    }

    /// Returns, for each record that this header covers, whether it is stored or is a hole.
    pub fn stored_flags(&self) -> impl Iterator<Item = bool> {
        self.addr.iter().take(self.count as usize).map(|&flag| flag != 0)
    }

    /// Sets the kind, permissions, times and owner of `entry` from the inode.
    pub fn describe(&self, entry: &mut Entry) {
        let inode = &self.dinode;
        entry.set_unix_mode(inode.mode.into());
        entry.accessed = Time::unix(inode.atime.into(), 0);
        entry.modified = Time::unix(inode.mtime.into(), 0);
        entry.changed = Time::unix(inode.ctime.into(), 0);
        if self.has_flag(Flag::NewInodeFormat) {
            entry.owner.uid = Some(inode.uid.into());
            entry.owner.gid = Some(inode.gid.into());
            if inode.flags != 0 {
                entry.set_attribute("inode_flags", format!("{:#x}", inode.flags));
            }
        } else {
            entry.owner.uid = Some(inode.old_uid.into());
            entry.owner.gid = Some(inode.old_gid.into());
        }
        entry.set_attribute("inode", self.inumber);
    }
}
