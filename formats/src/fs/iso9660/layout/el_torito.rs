//! El Torito, which makes a disc bootable.
//!
//! A boot record among the volume descriptors points to the boot catalog. The catalog consists of
//! 32-byte entries: a validation entry, the default boot entry, and then sections, each of which
//! has a header and further boot entries.

use binrw::{BinRead, binread};
use unspool_core::field;

/// The length of every entry in the catalog.
pub const CATALOG_ENTRY_BYTES: usize = 32;

/// The size of the sectors in which the catalog counts a boot image's length.
pub const VIRTUAL_SECTOR_BYTES: u64 = 512;

/// The two bytes that end a validation entry, and also a PC's boot sector.
pub const BOOT_SIGNATURE: [u8; 2] = [0x55, 0xAA];

/// The volume descriptor that points to the catalog.
#[derive(BinRead)]
#[br(little)]
pub struct BootRecord {
    #[br(pad_before = 7)]
    boot_system_identifier: [u8; 32],
    #[br(pad_before = 32)]
    pub catalog_sector: u32,
}

impl BootRecord {
    /// Parses the boot record in `sector`, unless it is for a boot system other than El Torito.
    pub fn parse(sector: &[u8]) -> Option<Self> {
        field::parse::<Self>(sector)
            .filter(|record| record.boot_system_identifier.starts_with(b"EL TORITO SPECIFICATION"))
    }
}

/// The first entry of the catalog.
#[binread]
#[br(little, magic = 1_u8)]
pub struct ValidationEntry {
    /// The platform of the default boot entry.
    pub platform: Platform,
    #[br(temp, pad_before = 28, assert(key == BOOT_SIGNATURE))]
    key: [u8; 2],
}

/// Returns whether the 16-bit words of a validation entry add up to zero, as they must.
pub fn checksum_holds(validation_entry: &[u8]) -> bool {
    let (words, _) = validation_entry.as_chunks::<2>();
    words.iter().map(|word| u16::from_le_bytes(*word)).fold(0, u16::wrapping_add) == 0
}

/// The entry that starts a section.
#[binread]
#[br(little)]
pub struct SectionHeader {
    /// 0x91 marks the last section, and 0x90 any other.
    #[br(temp, assert(matches!(header_indicator, 0x90 | 0x91)))]
    header_indicator: u8,
    /// The platform of the boot entries in the section.
    pub platform: Platform,
}

/// The entry for one boot image.
#[binread]
#[br(little)]
pub struct BootEntry {
    /// 0x88 marks an image that is bootable, and zero one that is not.
    #[br(assert(matches!(boot_indicator, 0x88 | 0x00)))]
    pub boot_indicator: u8,
    #[br(map = Emulation::from_media_type)]
    pub emulation: Emulation,
    /// The x86 segment at which the image is loaded. Zero stands for the usual one.
    pub load_segment: u16,
    /// The partition type of an image that is presented as a hard disk.
    pub system_type: u8,
    /// The number of virtual sectors that the firmware loads.
    #[br(pad_before = 1)]
    pub sector_count: u16,
    /// The disc sector at which the image starts.
    pub load_rba: u32,
    /// Data by which a firmware may choose between images, such as a language.
    pub selection_criteria: [u8; 20],
}

/// The kind of computer that a boot image is for.
#[derive(BinRead, Clone, Copy)]
pub struct Platform(u8);

impl Platform {
    /// Returns the name that is shown to the user.
    pub fn name(self) -> &'static str {
        match self.0 {
            0 => "x86",
            1 => "powerpc",
            2 => "mac",
            0xEF => "efi",
            _ => "other",
        }
    }
}

/// The kind of disk as which the firmware presents a boot image.
#[derive(Clone, Copy)]
pub enum Emulation {
    None,
    Floppy1200,
    Floppy1440,
    Floppy2880,
    HardDisk,
    Other,
}

impl Emulation {
    /// Decodes the low four bits of an entry's boot media type.
    fn from_media_type(media_type: u8) -> Self {
        match media_type & 0x0F {
            0 => Self::None,
            1 => Self::Floppy1200,
            2 => Self::Floppy1440,
            3 => Self::Floppy2880,
            4 => Self::HardDisk,
            _ => Self::Other,
        }
    }

    /// Returns the name that is shown to the user.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Floppy1200 => "1.2M floppy",
            Self::Floppy1440 => "1.44M floppy",
            Self::Floppy2880 => "2.88M floppy",
            Self::HardDisk => "hard disk",
            Self::Other => "other",
        }
    }
}
