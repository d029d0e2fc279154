//! The 512-byte header (POSIX.1, "ustar Interchange Format"; GNU tar manual, "Basic Tar Format").

use binrw::BinRead;

use unspool_core::field;

pub(super) const BLOCK: usize = 512;

/// `size` rounded up to whole blocks.
pub(super) fn padded(size: u64) -> u64 {
    size.div_ceil(BLOCK as u64).saturating_mul(BLOCK as u64)
}

#[derive(BinRead, Clone)]
#[br(little)]
pub(super) struct Header {
    pub name: [u8; 100],
    pub mode: [u8; 8],
    pub uid: [u8; 8],
    pub gid: [u8; 8],
    pub size: [u8; 12],
    pub mtime: [u8; 12],
    #[br(pad_before = 8)]
    pub type_flag: u8,
    pub link_name: [u8; 100],
    pub magic: [u8; 8],
    pub user: [u8; 32],
    pub group: [u8; 32],
    pub device_major: [u8; 8],
    pub device_minor: [u8; 8],
    /// A prefix for the name in ustar, and [`GnuFields`] in GNU archives.
    pub tail: [u8; 167],
}

#[derive(BinRead)]
#[br(little)]
pub(super) struct GnuFields {
    pub atime: [u8; 12],
    pub ctime: [u8; 12],
    /// For a continued member, how much of it is on earlier volumes.
    pub offset: [u8; 12],
    #[br(pad_before = 5)]
    pub sparse: [u8; 96],
    pub is_extended: u8,
    pub real_size: [u8; 12],
}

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
    LongName,
    LongLink,
    Extended,
    Global,
    Sparse,
    VolumeLabel,
    Continuation,
    /// POSIX has an unknown type read as a file.
    Unknown(u8),
}

impl Header {
    /// The header in `block`, if its checksum is right and its size can be read.
    pub fn sound(block: &[u8]) -> Option<Self> {
        const CHECKSUM: std::ops::Range<usize> = 148..156;
        let block = block.get(..BLOCK)?;
        // Signed bytes add up to zero often enough that an empty field must not pass for it.
        let stated = unsigned(&block[CHECKSUM]).filter(|&stated| stated > 0)?;
        let summed =
            || block[..CHECKSUM.start].iter().chain(b"        ").chain(&block[CHECKSUM.end..]);
        let sum = summed().map(|&byte| u64::from(byte)).sum::<u64>();
        // Sun and other early tars added the bytes as signed.
        let signed_sum = || summed().map(|&byte| i64::from(byte.cast_signed())).sum::<i64>();
        if stated != sum && stated.cast_signed() != signed_sum() {
            return None;
        }
        let header: Self = field::parse(block)?;
        (header.stated_size().is_some() && signed(&header.mode).is_some()).then_some(header)
    }

    pub fn has_magic(block: &[u8]) -> bool {
        block.get(257..262) == Some(b"ustar")
    }

    /// Whether `block` has the shape of a header, whatever its checksum says.
    pub fn resembles(block: &[u8]) -> bool {
        let Some(header) = field::parse::<Self>(block) else { return false };
        let fields = [&header.mode[..], &header.uid, &header.gid, &header.size, &header.mtime];
        let is_octal = |bytes: &[u8]| {
            matches!(bytes.last(), Some(0 | b' '))
                && field::number(field::until_nul(bytes), 8).is_some()
        };
        Self::has_magic(block) || fields.into_iter().filter(|bytes| is_octal(bytes)).count() >= 4
    }

    pub fn type_flag(&self) -> TypeFlag {
        match self.type_flag {
            0 | b' ' | b'0' | b'7' => TypeFlag::File,
            b'1' => TypeFlag::HardLink,
            b'2' => TypeFlag::Symlink,
            b'3' => TypeFlag::CharacterDevice,
            b'4' => TypeFlag::BlockDevice,
            b'5' => TypeFlag::Directory,
            b'6' => TypeFlag::Fifo,
            b'D' => TypeFlag::DumpDirectory,
            b'L' => TypeFlag::LongName,
            b'K' => TypeFlag::LongLink,
            b'x' | b'X' => TypeFlag::Extended,
            b'g' => TypeFlag::Global,
            b'S' => TypeFlag::Sparse,
            b'V' => TypeFlag::VolumeLabel,
            b'M' => TypeFlag::Continuation,
            other => TypeFlag::Unknown(other),
        }
    }

    pub fn is_ustar(&self) -> bool {
        self.magic.starts_with(b"ustar")
    }

    /// GNU tar writes its continuation headers without any magic.
    pub fn gnu_fields(&self) -> Option<GnuFields> {
        let is_gnu = &self.magic == b"ustar  \0" || self.type_flag() == TypeFlag::Continuation;
        is_gnu.then(|| field::parse(&self.tail)).flatten()
    }

    pub fn path(&self) -> Vec<u8> {
        // star keeps times in the end of the prefix, and says so in the block's last bytes.
        let room = if self.tail.ends_with(b"tar\0") { 131 } else { 155 };
        let name = field::until_nul(&self.name);
        match field::until_nul(&self.tail[..room]) {
            prefix @ [_, ..] if self.magic.starts_with(b"ustar\0") => [prefix, b"/", name].concat(),
            _ => name.to_vec(),
        }
    }

    pub fn stated_size(&self) -> Option<u64> {
        unsigned(&self.size)
    }

    /// How many bytes of data follow. Old tars give links and folders a size but no data.
    pub fn data_size(&self) -> u64 {
        use TypeFlag::*;
        match self.type_flag() {
            HardLink | Symlink | CharacterDevice | BlockDevice | Directory | Fifo => 0,
            File if field::until_nul(&self.name).ends_with(b"/") && !self.is_ustar() => 0,
            _ => self.stated_size().unwrap_or(0),
        }
    }
}

/// A numeric field: octal digits, nothing at all for zero, or GNU's base 256.
pub(super) fn signed(bytes: &[u8]) -> Option<i64> {
    match bytes {
        [first @ 0x80..=0xff, rest @ ..] => {
            let top = i128::from((first << 1).cast_signed() >> 1);
            rest.iter().fold(top, |value, &byte| value << 8 | i128::from(byte)).try_into().ok()
        }
        _ => match field::until_nul(bytes).trim_ascii() {
            [] => Some(0),
            digits => field::number(digits, 8)?.try_into().ok(),
        },
    }
}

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
