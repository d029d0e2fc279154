//! The header of a cpio member, with its dialect and its path.

use std::io::Cursor;

use binrw::{BinRead, Endian};
use unspool_core::field;
use unspool_core::source::Stream;

use super::layout::{AfioHeader, BinaryHeader, Fields, NewcHeader, OdcHeader};

/// The length of the longest magic number.
pub(super) const MAGIC_BYTES: usize = 6;

/// The longest path that is accepted. No Unix has had longer ones.
pub(super) const MAX_PATH_BYTES: u64 = 1 << 16;

/// No header is longer than this, with its path and the further fields that afio may add.
pub(super) const MAX_HEADER_BYTES: usize = 3 * MAX_PATH_BYTES as usize;

/// The path of the member that ends the archive.
const TRAILER_PATH: &[u8] = b"TRAILER!!!";

/// The variant of cpio in which a header is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// The numbers are 16-bit words in this byte order.
    Binary(Endian),
    /// The numbers are octal digits.
    Odc,
    /// afio writes this header among `Odc` ones, for a member whose numbers do not fit in those.
    AfioLarge,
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
            b"070727" => Some(Self::AfioLarge),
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
            Self::Odc | Self::AfioLarge => "odc",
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
        self.name() == other.name()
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
            Self::AfioLarge => size_of::<AfioHeader>(),
            Self::Newc | Self::Crc => size_of::<NewcHeader>(),
        }
    }

    /// Adds the padding that follows a header with its path, and that follows a member's data.
    fn padded(self, length: u64) -> u64 {
        let alignment = match self {
            Self::Binary(_) => 2,
            Self::Odc | Self::AfioLarge => 1,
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
            Self::AfioLarge => field::parse::<AfioHeader>(bytes)?.decode(),
            Self::Newc | Self::Crc => field::parse::<NewcHeader>(bytes)?.decode(),
        }
    }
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
    /// Returns the header that `bytes` start with, if a plausible one does.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let dialect = Dialect::from_magic(bytes.get(..MAGIC_BYTES)?)?;
        let fields = dialect.decode(bytes)?;
        Self::with_path(dialect, fields, bytes)
    }

    /// Returns the header that starts `offset` bytes ahead, if a plausible one does.
    pub fn peek(stream: &mut Stream<'_>, offset: usize) -> Option<Self> {
        let dialect = Dialect::from_magic(stream.peek_at(offset, MAGIC_BYTES)?)?;
        let fields = dialect.decode(stream.peek_at(offset, dialect.fixed_length())?)?;
        let length = Self::length(dialect, &fields)?;
        let is_whole = stream.peek_at(offset, length).is_some();
        let header = Self::with_path(dialect, fields, &stream.peek(offset + length)[offset..])?;
        // Some programs leave out the padding after the trailer.
        (is_whole || header.is_trailer()).then_some(header)
    }

    /// Returns the length of a header with its path and its padding, or `None` if the path's length
    /// is absurd.
    fn length(dialect: Dialect, fields: &Fields) -> Option<usize> {
        if !(2..=MAX_PATH_BYTES).contains(&fields.path_size) {
            return None;
        }
        let unpadded = dialect.fixed_length() as u64 + fields.path_size + fields.extra_size;
        Some(dialect.padded(unpadded) as usize)
    }

    /// Completes the header that `bytes` start with, whose `fields` have been decoded. A valid path
    /// is not empty, and is followed by one or more NULs and nothing else.
    fn with_path(dialect: Dialect, mut fields: Fields, bytes: &[u8]) -> Option<Self> {
        let length = Self::length(dialect, &fields)?;
        let stored = bytes.get(dialect.fixed_length()..)?.get(..fields.path_size as usize)?;
        let path = field::until_nul(stored);
        let terminator = &stored[path.len()..];
        if path.is_empty() || terminator.is_empty() || !field::is_zero(terminator) {
            return None;
        }
        // Only the trailer may lack a file type.
        if fields.file_type() == 0 && path != TRAILER_PATH {
            return None;
        }
        fields.take_number_from_size_field();
        Some(Self { dialect, fields, path: path.to_vec(), length })
    }

    /// Whether a gap or the end of the stream comes before the end of a header at `offset`.
    pub fn is_cut(stream: &mut Stream<'_>, offset: usize) -> bool {
        let Some(magic) = stream.peek_at(offset, MAGIC_BYTES) else { return true };
        let Some(dialect) = Dialect::from_magic(magic) else { return false };
        let Some(fixed) = stream.peek_at(offset, dialect.fixed_length()) else { return true };
        let Some(fields) = dialect.decode(fixed) else { return false };
        Self::length(dialect, &fields)
            .is_some_and(|length| stream.peek_at(offset, length).is_none())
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
