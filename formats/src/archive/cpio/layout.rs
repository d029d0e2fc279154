//! The four on-disk layouts of a cpio header, and the one form that the reader uses.

use binrw::BinRead;
use unspool_core::field;

use crate::archive::device::DeviceNumber;

/// The bits of a Unix mode that give the type of the file.
const FILE_TYPE_MASK: u64 = 0o170_000;

/// The type of a regular file.
const REGULAR_FILE: u64 = 0o100_000;

/// The types of the special files: a named pipe, a character device, a block device and a socket.
const SPECIAL_FILES: [u64; 4] = [0o010_000, 0o020_000, 0o060_000, 0o140_000];

/// HP-UX puts this in the `rdev` field to say that the real device number is in the size field.
const NUMBER_IS_IN_SIZE_FIELD: DeviceNumber = DeviceNumber { major: 0, minor: 1 };

/// The header of the binary dialect, in the byte order of the machine that wrote it.
#[derive(BinRead)]
#[repr(C)]
pub(super) struct BinaryHeader {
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
    pub fn decode(&self) -> Fields {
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
            ..Fields::default()
        }
    }
}

/// The header of the `odc` dialect. Every field is octal digits.
#[derive(BinRead)]
#[br(big)]
#[repr(C)]
pub(super) struct OdcHeader {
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
    pub fn decode(&self) -> Option<Fields> {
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
            ..Fields::default()
        })
    }
}

/// The header of the `newc` and `crc` dialects. Every field is hexadecimal digits.
#[derive(BinRead)]
#[br(big)]
#[repr(C)]
pub(super) struct NewcHeader {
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
    pub fn decode(&self) -> Option<Fields> {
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
            ..Fields::default()
        })
    }
}

/// afio's large header. The mode is octal digits, and the other numbers are hexadecimal. Four fixed
/// letters stand between the fields.
#[derive(BinRead)]
#[br(big)]
#[repr(C)]
pub(super) struct AfioHeader {
    _magic: [u8; 6],
    dev: [u8; 8],
    ino: [u8; 16],
    letter_m: u8,
    mode: [u8; 6],
    uid: [u8; 8],
    gid: [u8; 8],
    nlink: [u8; 8],
    rdev: [u8; 8],
    mtime: [u8; 16],
    letter_n: u8,
    namesize: [u8; 4],
    flag: [u8; 4],
    xsize: [u8; 4],
    letter_s: u8,
    filesize: [u8; 16],
    colon: u8,
}

impl AfioHeader {
    /// Returns the numbers in the header, or `None` if a field or a letter is wrong.
    pub fn decode(&self) -> Option<Fields> {
        if [self.letter_m, self.letter_n, self.letter_s, self.colon] != *b"mns:" {
            return None;
        }
        let hex = |digits: &[u8]| field::parse_number(digits, 16);
        Some(Fields {
            file_id: FileId {
                device: DeviceNumber::from_linux(hex(&self.dev)?),
                inode: hex(&self.ino)?,
            },
            mode: field::parse_number(&self.mode, 8)?,
            uid: hex(&self.uid)?,
            gid: hex(&self.gid)?,
            link_count: hex(&self.nlink)?,
            device: DeviceNumber::from_linux(hex(&self.rdev)?),
            modified: hex(&self.mtime)?,
            path_size: hex(&self.namesize)?,
            // No real file exceeds `i64::MAX` bytes. Refusing larger sizes keeps later sums of an
            // offset and a size from overflowing.
            size: hex(&self.filesize).filter(|&size| i64::try_from(size).is_ok())?,
            afio_flags: hex(&self.flag)?,
            extra_size: hex(&self.xsize)?,
            ..Fields::default()
        })
    }
}

/// The inode of a file, which all its names have in common.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FileId {
    /// The device that held the file system.
    device: DeviceNumber,
    pub inode: u64,
}

/// The numbers in a header, whatever its dialect.
#[derive(Default)]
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
    pub path_size: u64,
    /// The length of the data, without padding.
    pub size: u64,
    /// The sum of the data's bytes. Only the `crc` dialect fills this in.
    pub checksum: u64,
    /// The raw device number, if HP-UX has stored it in the size field.
    pub number_in_size_field: Option<u64>,
    /// The flags of afio's large header, which are reserved for later versions.
    pub afio_flags: u64,
    /// The length of the extra fields that afio's large header allows after the path.
    pub extra_size: u64,
}

impl Fields {
    /// Returns the bits of the mode that give the type of the file.
    pub fn file_type(&self) -> u64 {
        self.mode & FILE_TYPE_MASK
    }

    /// Whether the member is a regular file.
    pub fn is_regular_file(&self) -> bool {
        self.file_type() == REGULAR_FILE
    }

    /// Takes the number of a device from the size field, if HP-UX's cpio has put it there because
    /// its own field is too short. The member then has no data.
    pub fn take_number_from_size_field(&mut self) {
        let is_special = SPECIAL_FILES.contains(&self.file_type());
        if is_special && self.device == NUMBER_IS_IN_SIZE_FIELD && self.size > 0 {
            let number = std::mem::take(&mut self.size);
            self.device = DeviceNumber::from_linux(number);
            self.number_in_size_field = Some(number);
        }
    }
}
