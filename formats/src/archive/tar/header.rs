//! The 512-byte header (POSIX.1, "ustar Interchange Format"; GNU tar manual, "Basic Tar Format";
//! the manual page star(5)).

use std::ops::Range;

use binrw::BinRead;
use unspool_core::field;
use unspool_core::source::Stream;

/// The size of a header, and the unit to which data is padded.
pub(super) const BLOCK_BYTES: usize = 512;

/// The size of tar's usual record. An archive is padded to a multiple of it.
pub(super) const RECORD_BYTES: usize = 20 * BLOCK_BYTES;

/// The length of the zeros that end an archive.
pub(super) const END_MARKER_BYTES: usize = 2 * BLOCK_BYTES;

/// The length of a header's `name` field.
pub(super) const NAME_BYTES: usize = 100;

/// Where the checksum lies in a header. It is tested before the header is parsed, because recovery
/// tries every block of a damaged stretch.
const CHECKSUM_FIELD: Range<usize> = 148..156;

/// The length of ustar's `prefix` field.
const PREFIX_BYTES: usize = 155;

/// The length of the prefix in star's headers, which keep times in the rest of that field.
const STAR_PREFIX_BYTES: usize = 131;

/// Rounds `size` up to whole blocks.
pub(super) fn padded(size: u64) -> u64 {
    size.div_ceil(BLOCK_BYTES as u64).saturating_mul(BLOCK_BYTES as u64)
}

/// A header block. The numeric fields are decoded with [`signed`] and [`unsigned`].
#[derive(BinRead, Clone)]
#[br(little)]
pub(super) struct Header {
    pub name: [u8; NAME_BYTES],
    pub mode: [u8; 8],
    pub uid: [u8; 8],
    pub gid: [u8; 8],
    size: [u8; 12],
    pub mtime: [u8; 12],
    _chksum: [u8; 8],
    #[br(map = TypeFlag::from_byte)]
    pub typeflag: TypeFlag,
    pub linkname: [u8; NAME_BYTES],
    /// The magic and the version together. Tars before ustar have neither.
    magic: [u8; 8],
    pub uname: [u8; 32],
    pub gname: [u8; 32],
    pub devmajor: [u8; 8],
    pub devminor: [u8; 8],
    /// The rest of the block: a prefix for the name in ustar, and [`GnuFields`] in GNU archives.
    tail: [u8; 167],
}

/// What GNU tar keeps where ustar has its prefix.
#[derive(BinRead)]
#[br(little)]
pub(super) struct GnuFields {
    pub atime: [u8; 12],
    pub ctime: [u8; 12],
    /// For a continued member, how many of its bytes are on earlier volumes.
    offset: [u8; 12],
    /// The first entries of a sparse member's map.
    #[br(pad_before = 5)]
    pub sparse: [SparseEntry; 4],
    /// Not zero if the map goes on in a [`SparseBlock`].
    pub isextended: u8,
    /// The size of a sparse file with its holes.
    pub realsize: [u8; 12],
}

/// What star keeps where ustar has its prefix. The fields before the times overlap the prefix, and
/// are used only for a sparse or a continued member.
#[derive(BinRead)]
#[br(little)]
pub(super) struct StarFields {
    /// Not zero if the entries in `sparse` go on in a [`SparseBlock`].
    #[br(pad_before = 10)]
    pub isextended: u8,
    /// The first entries of a sparse member's map. Later versions of star leave them empty.
    pub sparse: [SparseEntry; 4],
    /// The size of a sparse file with its holes.
    pub realsize: [u8; 12],
    /// For a continued member, how many of its bytes are on earlier volumes.
    offset: [u8; 12],
    pub atime: [u8; 12],
    pub ctime: [u8; 12],
}

/// Which piece of a file a member is. The tars of System V and Xenix split a file that does not fit
/// on one floppy disk into extents, and give each a header of its own.
pub(super) struct FileExtent {
    /// The number of this extent, from 1.
    pub number: u64,
    /// How many extents the file has.
    pub count: u64,
}

/// One run of stored bytes in GNU's old sparse format. An unused entry starts with a NUL.
#[derive(BinRead)]
pub(super) struct SparseEntry {
    pub offset: [u8; 12],
    pub numbytes: [u8; 12],
}

/// A block after a sparse member's header, with more entries of its map.
#[derive(BinRead)]
#[br(little)]
pub(super) struct SparseBlock {
    pub sparse: [SparseEntry; 21],
    /// Not zero if another such block follows.
    pub isextended: u8,
}

/// What a header announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TypeFlag {
    File,
    HardLink,
    Symlink,
    CharacterDevice,
    BlockDevice,
    Directory,
    Fifo,
    /// A folder with a list of its content, in a GNU incremental archive.
    DumpDirectory,
    /// GNU: the data is the path of the next member.
    LongName,
    /// GNU: the data is the link target of the next member.
    LongLink,
    /// pax: the data is keywords for the next member.
    PaxExtended,
    /// pax: the data is keywords for all later members.
    PaxGlobal,
    /// GNU: a file with holes, whose map starts in the header.
    Sparse,
    /// GNU: the name field is the label of the volume.
    VolumeLabel,
    /// GNU: the rest of a member that began on an earlier volume.
    Continuation,
    /// Solaris: the data is the access control list of the next member.
    SolarisAcl,
    /// star: a file of which only the metadata was archived.
    MetadataOnly,
    /// Any other type. POSIX says to read such a member as a file.
    Unknown(u8),
}

impl TypeFlag {
    /// Decodes a header's `typeflag` byte.
    fn from_byte(byte: u8) -> Self {
        match byte {
            0 | b' ' | b'0' | b'7' => Self::File,
            b'1' => Self::HardLink,
            b'2' => Self::Symlink,
            b'3' => Self::CharacterDevice,
            b'4' => Self::BlockDevice,
            b'5' => Self::Directory,
            b'6' => Self::Fifo,
            b'D' => Self::DumpDirectory,
            b'L' => Self::LongName,
            b'K' => Self::LongLink,
            b'x' | b'X' => Self::PaxExtended,
            b'g' => Self::PaxGlobal,
            b'S' => Self::Sparse,
            b'V' => Self::VolumeLabel,
            b'M' => Self::Continuation,
            b'A' => Self::SolarisAcl,
            b'I' => Self::MetadataOnly,
            other => Self::Unknown(other),
        }
    }

    /// Whether the header only says something about later members.
    pub fn is_extension(self) -> bool {
        matches!(self, Self::LongName | Self::LongLink | Self::PaxExtended | Self::PaxGlobal)
    }

    /// Returns the letter of a type that is delivered as a file only because it is not understood.
    pub fn unknown_letter(self) -> Option<u8> {
        match self {
            Self::Unknown(letter) => Some(letter),
            // A list in the form of Solaris is an extension header, and never becomes a member.
            Self::SolarisAcl => Some(b'A'),
            _ => None,
        }
    }
}

impl Header {
    /// Returns the header in `block`, if its checksum is right and its size and mode are numbers.
    pub fn parse(block: &[u8]) -> Option<Self> {
        let block = block.get(..BLOCK_BYTES)?;
        if !has_valid_checksum(block) {
            return None;
        }
        let header = Self::parse_unchecked(block)?;
        let has_numbers = header.stated_size().is_some() && signed(&header.mode).is_some();
        has_numbers.then_some(header)
    }

    /// Whether `block` is a valid header. This is quick to say of most other data.
    pub fn is_valid(block: &[u8]) -> bool {
        // However a checksum is padded, it has a digit in its middle or at its end.
        let has_digit =
            |checksum: &[u8]| checksum[3].is_ascii_digit() || checksum[5].is_ascii_digit();
        block.get(CHECKSUM_FIELD).is_some_and(has_digit) && Self::parse(block).is_some()
    }

    /// Returns the valid header that lies `offset` bytes ahead in `stream`, if there is one.
    pub fn peek(stream: &mut Stream<'_>, offset: usize) -> Option<Self> {
        Self::parse(stream.peek_at(offset, BLOCK_BYTES)?)
    }

    /// Takes `block` as a header, whatever it holds. Returns `None` only if the block is short.
    pub fn parse_unchecked(block: &[u8]) -> Option<Self> {
        field::parse(block)
    }

    /// Whether `block` looks like a header, whatever its checksum says: it has the magic, or all
    /// but one of its main numeric fields are well formed.
    pub fn is_plausible(block: &[u8]) -> bool {
        let Some(header) = Self::parse_unchecked(block) else { return false };
        let numbers = [&header.mode[..], &header.uid, &header.gid, &header.size, &header.mtime];
        let well_formed = numbers.iter().filter(|bytes| is_terminated_octal(bytes)).count();
        header.is_ustar() || well_formed >= numbers.len() - 1
    }

    /// Whether the header has the magic of ustar, in POSIX's spelling or in GNU's.
    pub fn is_ustar(&self) -> bool {
        self.magic.starts_with(b"ustar")
    }

    /// Whether the header has GNU's spelling of the magic.
    pub fn is_gnu(&self) -> bool {
        &self.magic == b"ustar  \0"
    }

    /// Whether the header has star's mark in its last bytes.
    fn has_star_mark(&self) -> bool {
        self.tail.ends_with(b"tar\0")
    }

    /// Returns star's extra fields, if star wrote this header in one of its forms of ustar. Where
    /// it leaves its mark out, it is known by its two times, which end with a blank.
    pub fn star_fields(&self) -> Option<StarFields> {
        if !self.is_ustar() || self.is_gnu() {
            return None;
        }
        let star: StarFields = field::parse(&self.tail)?;
        let is_time = |time: &[u8; 12]| time.ends_with(b" ") && is_terminated_octal(time);
        let ends_prefix = matches!(self.tail[STAR_PREFIX_BYTES - 1], 0 | b' ');
        let has_times = ends_prefix && is_time(&star.atime) && is_time(&star.ctime);
        (self.has_star_mark() || has_times).then_some(star)
    }

    /// Returns which extent of a split file the member is, if it is one.
    pub fn file_extent(&self) -> Option<FileExtent> {
        // The two numbers lie where ustar has its magic.
        let (number, count) = self.magic.split_at(self.magic.len() / 2);
        if !is_terminated_octal(number) || !is_terminated_octal(count) {
            return None;
        }
        let extent = FileExtent { number: unsigned(number)?, count: unsigned(count)? };
        (extent.count > 1 && (1..=extent.count).contains(&extent.number)).then_some(extent)
    }

    /// Returns GNU's extra fields, if GNU tar wrote this header.
    pub fn gnu_fields(&self) -> Option<GnuFields> {
        // GNU tar writes its continuation headers without any magic.
        let is_gnu = self.is_gnu() || (self.typeflag == TypeFlag::Continuation && !self.is_ustar());
        if is_gnu { field::parse(&self.tail) } else { None }
    }

    /// For a continuation header, returns how many bytes of the member are on earlier volumes.
    pub fn continuation_offset(&self) -> u64 {
        let offset = match self.star_fields() {
            Some(star) => Some(star.offset),
            None => field::parse(&self.tail).map(|gnu: GnuFields| gnu.offset),
        };
        offset.and_then(|offset| unsigned(&offset)).unwrap_or(0)
    }

    /// Whether the start of the member's path is in the prefix field. star had that field before
    /// there was ustar.
    pub fn has_prefix(&self) -> bool {
        let has_field = self.magic.starts_with(b"ustar\0") || self.has_star_mark();
        has_field && self.tail[0] != 0
    }

    /// Returns the member's path, with ustar's prefix if there is one.
    pub fn path(&self) -> Vec<u8> {
        let is_star = self.star_fields().is_some();
        let prefix_length = if is_star { STAR_PREFIX_BYTES } else { PREFIX_BYTES };
        let prefix = field::until_nul(&self.tail[..prefix_length]);
        let name = field::until_nul(&self.name);

        if self.has_prefix() { [prefix, b"/", name].concat() } else { name.to_vec() }
    }

    /// Returns the number in the size field, if that is well formed.
    pub fn stated_size(&self) -> Option<u64> {
        unsigned(&self.size)
    }

    /// Whether the member is of a type that has no data, whatever its size field says.
    pub fn is_without_data(&self) -> bool {
        match self.typeflag {
            TypeFlag::HardLink
            | TypeFlag::Symlink
            | TypeFlag::CharacterDevice
            | TypeFlag::BlockDevice
            | TypeFlag::Directory
            | TypeFlag::Fifo
            | TypeFlag::MetadataOnly => true,
            // Before ustar, only a final slash marked a folder.
            TypeFlag::File => !self.is_ustar() && field::until_nul(&self.name).ends_with(b"/"),
            _ => false,
        }
    }

    /// Returns how many bytes of data follow. Old tars give links and folders a size but no data.
    pub fn data_size(&self) -> u64 {
        if self.is_without_data() { 0 } else { self.stated_size().unwrap_or(0) }
    }
}

/// Whether the bytes of a whole `block` add up to the checksum that it states.
fn has_valid_checksum(block: &[u8]) -> bool {
    let Some(stated) = unsigned(&block[CHECKSUM_FIELD]) else { return false };
    // Signed bytes add up to zero often enough that an empty field must not pass for that sum.
    if stated == 0 || is_shifted_by_one_byte(block) {
        return false;
    }

    // The checksum field itself counts as blanks.
    let before = &block[..CHECKSUM_FIELD.start];
    let after = &block[CHECKSUM_FIELD.end..];
    let bytes = || before.iter().chain(b"        ").chain(after);
    let unsigned_sum: u64 = bytes().map(|&byte| u64::from(byte)).sum();
    if stated == unsigned_sum {
        return true;
    }

    // Sun's and other early tars added the bytes as signed.
    let signed_sum: i64 = bytes().map(|&byte| i64::from(byte.cast_signed())).sum();
    stated.cast_signed() == signed_sum
}

/// Whether a whole `block` starts one byte before or after a header. The checksum ignores the order
/// of the bytes, so it often holds for such a block. But the NUL and the blank that end the
/// checksum's field are out of place.
fn is_shifted_by_one_byte(block: &[u8]) -> bool {
    let end = CHECKSUM_FIELD.end;
    let starts_early = block[0] == 0 && block[end - 1..=end] == *b"\0 ";
    let starts_late = block[end - 3..end - 1] == *b"\0 " && block[end - 1].is_ascii_alphanumeric();
    starts_early || starts_late
}

/// Whether a field holds octal digits, and ends with a NUL or a blank.
fn is_terminated_octal(bytes: &[u8]) -> bool {
    matches!(bytes.last(), Some(0 | b' '))
        && field::parse_number(field::until_nul(bytes), 8).is_some()
}

/// Decodes a numeric field: octal digits, nothing at all for zero, or GNU's base 256.
pub(super) fn signed(bytes: &[u8]) -> Option<i64> {
    // The top bit marks base 256. The remaining bits are a big-endian number in two's complement.
    if let [first @ 0x80..=0xFF, rest @ ..] = bytes {
        let sign_extended = (first << 1).cast_signed() >> 1;
        let mut value = i128::from(sign_extended);
        for &byte in rest {
            value = value << 8 | i128::from(byte);
        }
        return value.try_into().ok();
    }

    let digits = field::until_nul(bytes).trim_ascii();
    if digits.is_empty() {
        return Some(0);
    }
    field::parse_number(digits, 8)?.try_into().ok()
}

/// Decodes a numeric field that must not be negative.
pub(super) fn unsigned(bytes: &[u8]) -> Option<u64> {
    signed(bytes)?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_spelling_of_a_number() {
        assert_eq!(signed(b"0000644\0"), Some(0o644));
        assert_eq!(signed(b"   644 \0"), Some(0o644));
        assert_eq!(signed(b"777777777777"), Some(0o777_777_777_777));
        assert_eq!(signed(&[0x80, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0]), Some(8 << 30));
        assert_eq!(signed(&[0xff; 12]), Some(-1));
        assert_eq!(signed(b"0000899\0"), None);
    }
}
