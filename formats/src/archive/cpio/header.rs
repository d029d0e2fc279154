//! The header of a cpio member: its three on-disk layouts, and the one form that the reader uses.

use std::io::Cursor;

use binrw::{BinRead, Endian};
use unspool_core::source::Stream;
use unspool_core::{field, limits};

use crate::archive::device::DeviceNumber;

/// The length of the longest magic number.
pub(super) const MAGIC_BYTES: usize = 6;

/// The longest path that is accepted. No Unix has had longer ones.
pub(super) const MAX_PATH_BYTES: u64 = 1 << 16;

/// The path of the member that ends the archive.
const TRAILER_PATH: &[u8] = b"TRAILER!!!";

/// The bits of a Unix mode that give the type of the file.
const FILE_TYPE_MASK: u64 = 0o170_000;

/// The variant of cpio in which a header is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// The numbers are 16-bit words in this byte order.
    Binary(Endian),
    /// The numbers are octal digits.
    Odc,
    /// The numbers are hexadecimal digits.
    Newc,
    /// Like `Newc`, with the sum of each file's bytes in its header.
    Crc,
}

impl Dialect {
    /// Returns the dialect that the first [`MAGIC_BYTES`] bytes of a header announce.
    pub fn from_magic(magic: &[u8]) -> Option<Self> {
        match magic {
            [0xC7, 0x71, ..] => Some(Self::Binary(Endian::Little)),
            [0x71, 0xC7, ..] => Some(Self::Binary(Endian::Big)),
            b"070707" => Some(Self::Odc),
            b"070701" => Some(Self::Newc),
            b"070702" => Some(Self::Crc),
            _ => None,
        }
    }

    /// Returns the offset of the first magic number in `bytes`.
    ///
    /// The start of every unrecognised tape file is searched, so this has to be fast. Most parts
    /// are ruled out by a loop without branches, which the compiler turns into vector code.
    pub fn find_magic(bytes: &[u8]) -> Option<usize> {
        const PART_BYTES: usize = 256;

        for start in (0..bytes.len()).step_by(PART_BYTES) {
            let part = &bytes[start..bytes.len().min(start + PART_BYTES + MAGIC_BYTES - 1)];
            let mut may_have_magic = false;
            for (&first, &second) in part.iter().zip(&part[1..]) {
                may_have_magic |= (first == b'0') & (second == b'7');
                may_have_magic |= (first == 0xC7) & (second == 0x71);
                may_have_magic |= (first == 0x71) & (second == 0xC7);
            }
            let is_magic = |bytes: &[u8]| Self::from_magic(bytes).is_some();
            if may_have_magic && let Some(offset) = part.windows(MAGIC_BYTES).position(is_magic) {
                return Some(start + offset);
            }
        }
        None
    }

    /// Returns the name that the `dialect` attribute shows.
    pub fn name(self) -> &'static str {
        match self {
            Self::Binary(Endian::Little) => "binary, little-endian",
            Self::Binary(Endian::Big) => "binary, big-endian",
            Self::Odc => "odc",
            Self::Newc => "newc",
            Self::Crc => "crc",
        }
    }

    /// Whether the numbers are binary, so that other data passes for a header more easily.
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Binary(_))
    }

    /// Whether headers of this dialect and of `other` can be in one archive.
    pub fn matches(self, other: Self) -> bool {
        self == other
    }

    /// Whether a file with several names has its data stored only once. The older dialects store
    /// the data with every name, and their inode numbers are cut short.
    pub fn stores_linked_data_once(self) -> bool {
        matches!(self, Self::Newc | Self::Crc)
    }

    /// Returns the length of a header without its path. The on-disk structures are `repr(C)` and
    /// have no padding, so their size in memory is their length.
    fn fixed_length(self) -> usize {
        match self {
            Self::Binary(_) => size_of::<BinaryHeader>(),
            Self::Odc => size_of::<OdcHeader>(),
            Self::Newc | Self::Crc => size_of::<NewcHeader>(),
        }
    }

    /// Adds the padding that follows a header with its path, and that follows a member's data.
    fn padded(self, length: u64) -> u64 {
        let alignment = match self {
            Self::Binary(_) => 2,
            Self::Odc => 1,
            Self::Newc | Self::Crc => 4,
        };
        length.next_multiple_of(alignment)
    }

    /// Decodes the fixed part of a header. Returns `None` if a field is not a number.
    fn decode(self, bytes: &[u8]) -> Option<Fields> {
        match self {
            Self::Binary(endian) => {
                let header = BinaryHeader::read_options(&mut Cursor::new(bytes), endian, ());
                Some(header.ok()?.decode())
            }
            Self::Odc => field::parse::<OdcHeader>(bytes)?.decode(),
            Self::Newc | Self::Crc => field::parse::<NewcHeader>(bytes)?.decode(),
        }
    }
}

/// The header of the binary dialect, in the byte order of the machine that wrote it.
#[derive(BinRead)]
#[repr(C)]
struct BinaryHeader {
    _magic: u16,
    dev: u16,
    ino: u16,
    mode: u16,
    uid: u16,
    gid: u16,
    nlink: u16,
    rdev: u16,
    mtime: [u16; 2],
    namesize: u16,
    filesize: [u16; 2],
}

impl BinaryHeader {
    /// Returns the numbers in the header.
    fn decode(&self) -> Fields {
        // The more significant half comes first in either byte order, as on the PDP-11.
        let join = |[high, low]: [u16; 2]| u64::from(high) << 16 | u64::from(low);
        Fields {
            file_id: FileId {
                device: DeviceNumber::from_packed(self.dev.into()),
                inode: self.ino.into(),
            },
            mode: self.mode.into(),
            uid: self.uid.into(),
            gid: self.gid.into(),
            link_count: self.nlink.into(),
            device: DeviceNumber::from_packed(self.rdev.into()),
            modified: join(self.mtime),
            path_size: self.namesize.into(),
            size: join(self.filesize),
            checksum: 0,
        }
    }
}

/// The header of the `odc` dialect. Every field is octal digits.
#[derive(BinRead)]
#[br(big)]
#[repr(C)]
struct OdcHeader {
    _magic: [u8; 6],
    dev: [u8; 6],
    ino: [u8; 6],
    mode: [u8; 6],
    uid: [u8; 6],
    gid: [u8; 6],
    nlink: [u8; 6],
    rdev: [u8; 6],
    mtime: [u8; 11],
    namesize: [u8; 6],
    filesize: [u8; 11],
}

impl OdcHeader {
    /// Returns the numbers in the header, or `None` if a field holds anything but digits.
    fn decode(&self) -> Option<Fields> {
        let octal = |digits: &[u8]| field::parse_number(digits, 8);
        Some(Fields {
            file_id: FileId {
                device: DeviceNumber::from_packed(octal(&self.dev)?),
                inode: octal(&self.ino)?,
            },
            mode: octal(&self.mode)?,
            uid: octal(&self.uid)?,
            gid: octal(&self.gid)?,
            link_count: octal(&self.nlink)?,
            device: DeviceNumber::from_packed(octal(&self.rdev)?),
            modified: octal(&self.mtime)?,
            path_size: octal(&self.namesize)?,
            size: octal(&self.filesize)?,
            checksum: 0,
        })
    }
}

/// The header of the `newc` and `crc` dialects. Every field is hexadecimal digits.
#[derive(BinRead)]
#[br(big)]
#[repr(C)]
struct NewcHeader {
    _magic: [u8; 6],
    ino: [u8; 8],
    mode: [u8; 8],
    uid: [u8; 8],
    gid: [u8; 8],
    nlink: [u8; 8],
    mtime: [u8; 8],
    filesize: [u8; 8],
    devmajor: [u8; 8],
    devminor: [u8; 8],
    rdevmajor: [u8; 8],
    rdevminor: [u8; 8],
    namesize: [u8; 8],
    check: [u8; 8],
}

impl NewcHeader {
    /// Returns the numbers in the header, or `None` if a field holds anything but digits.
    fn decode(&self) -> Option<Fields> {
        let hex = |digits: &[u8]| field::parse_number(digits, 16);
        Some(Fields {
            file_id: FileId {
                device: DeviceNumber { major: hex(&self.devmajor)?, minor: hex(&self.devminor)? },
                inode: hex(&self.ino)?,
            },
            mode: hex(&self.mode)?,
            uid: hex(&self.uid)?,
            gid: hex(&self.gid)?,
            link_count: hex(&self.nlink)?,
            device: DeviceNumber { major: hex(&self.rdevmajor)?, minor: hex(&self.rdevminor)? },
            modified: hex(&self.mtime)?,
            path_size: hex(&self.namesize)?,
            size: hex(&self.filesize)?,
            checksum: hex(&self.check)?,
        })
    }
}

/// What all the names of one file have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FileId {
    /// The device that held the file system.
    device: DeviceNumber,
    inode: u64,
}

/// The numbers in a header, whatever its dialect.
pub(super) struct Fields {
    pub file_id: FileId,
    /// The Unix mode, with the file's type and permissions.
    pub mode: u64,
    pub uid: u64,
    pub gid: u64,
    /// How many names the file had.
    pub link_count: u64,
    /// The device that a device file stands for.
    pub device: DeviceNumber,
    /// The time of the last change, in seconds since 1970.
    pub modified: u64,
    /// The length of the path, with the NUL that ends it.
    path_size: u64,
    /// The length of the data, without padding.
    pub size: u64,
    /// The sum of the data's bytes. Only the `crc` dialect fills this in.
    pub checksum: u64,
}

/// A member's header, with the path that follows it.
pub(super) struct Header {
    pub dialect: Dialect,
    pub fields: Fields,
    pub path: Vec<u8>,
    /// The number of bytes from the start of the header to the start of the data.
    pub length: usize,
}

impl Header {
    /// Returns the header that starts `offset` bytes ahead, if a plausible one does.
    pub fn peek(stream: &mut Stream<'_>, offset: usize) -> Option<Self> {
        let dialect = Dialect::from_magic(stream.peek_at(offset, MAGIC_BYTES)?)?;
        let fixed_length = dialect.fixed_length();
        let fields = dialect.decode(stream.peek_at(offset, fixed_length)?)?;
        let path = peek_path(stream, offset + fixed_length, fields.path_size)?;

        // Only the trailer may lack a file type.
        if fields.mode & FILE_TYPE_MASK == 0 && path != TRAILER_PATH {
            return None;
        }
        let length = dialect.padded(fixed_length as u64 + fields.path_size) as usize;
        Some(Self { dialect, fields, path, length })
    }

    /// Like [`peek`](Self::peek), but rejects a header whose data is followed by something other
    /// than a header of the same dialect. With no checksum, that is the best test there is.
    pub fn peek_confirmed(stream: &mut Stream<'_>, offset: usize) -> Option<Self> {
        let header = Self::peek(stream, offset)?;
        let next_offset = (offset + header.length) as u64 + header.padded_size();

        let has_nothing_to_check = header.is_trailer()
            || next_offset > limits::MAX_LOOKAHEAD_BYTES as u64
            || stream.peek_at(next_offset as usize, 1).is_none();
        if has_nothing_to_check {
            return Some(header);
        }
        let next = Self::peek(stream, next_offset as usize)?;
        (next.dialect == header.dialect).then_some(header)
    }

    /// Whether a gap or the end of the stream comes before the end of a header at `offset`.
    pub fn is_cut(stream: &mut Stream<'_>, offset: usize) -> bool {
        let Some(magic) = stream.peek_at(offset, MAGIC_BYTES) else { return true };
        let Some(dialect) = Dialect::from_magic(magic) else { return false };
        let Some(fixed) = stream.peek_at(offset, dialect.fixed_length()) else { return true };
        let Some(fields) = dialect.decode(fixed) else { return false };
        fields.path_size <= MAX_PATH_BYTES
            && stream.peek_at(offset + dialect.fixed_length(), fields.path_size as usize).is_none()
    }

    /// Whether this header ends the archive.
    pub fn is_trailer(&self) -> bool {
        self.path == TRAILER_PATH
    }

    /// Returns the length of the member's data with its padding.
    pub fn padded_size(&self) -> u64 {
        self.dialect.padded(self.fields.size)
    }
}

/// Returns the path that takes up `size` bytes from `offset` on. A valid path is not empty, and is
/// followed by one or more NULs and nothing else.
fn peek_path(stream: &mut Stream<'_>, offset: usize, size: u64) -> Option<Vec<u8>> {
    if !(2..=MAX_PATH_BYTES).contains(&size) {
        return None;
    }
    let stored = stream.peek_at(offset, size as usize)?;
    let path = field::until_nul(stored);
    let terminator = &stored[path.len()..];
    if path.is_empty() || terminator.is_empty() || !field::is_zero(terminator) {
        return None;
    }
    Some(path.to_vec())
}
