//! The header of a volume, which HFS calls the master directory block.

use binrw::BinRead;
use unspool_core::field;

use super::fork::{ClassicExtent, ClassicExtentRecord, Fork};
use super::time::MacTime;

/// The header is this many bytes into a volume, and a copy is this far from the volume's end.
pub const HEADER_OFFSET: u64 = 1024;

/// The number of bytes that are set aside for the header.
pub const HEADER_BYTES: u64 = 512;

/// The size of the sectors in which a volume is laid out, whatever device it is on.
pub const SECTOR_BYTES: u64 = 512;

/// Returns whether `bytes` start with a plausible header of either format.
pub fn is_header(bytes: &[u8]) -> bool {
    MasterDirectoryBlock::parse(bytes).is_some() || VolumeHeader::parse(bytes).is_some()
}

/// Returns whether a volume's first sector is blank, or has the signature of Macintosh boot code.
pub fn is_boot_block(sector: &[u8]) -> bool {
    field::is_zero(sector) || sector.starts_with(b"LK")
}

/// The state of a volume, which the format calls its attributes.
#[derive(BinRead, Clone, Copy, Default)]
#[br(big)]
pub struct VolumeFlags(u32);

impl VolumeFlags {
    const UNMOUNTED: u32 = 1 << 8;
    const JOURNALED: u32 = 1 << 13;
    const LOCKED: u32 = 1 << 15;

    /// Whether all changes were written to the volume before it was last removed.
    pub fn is_unmounted(self) -> bool {
        self.0 & Self::UNMOUNTED != 0
    }

    pub fn is_journaled(self) -> bool {
        self.0 & Self::JOURNALED != 0
    }

    /// Whether the volume must not be written to. Programs that master discs set this.
    pub fn is_locked(self) -> bool {
        self.0 & Self::LOCKED != 0
    }
}

/// How many files and folders a volume has. The root folder is not counted.
#[derive(BinRead, Clone, Copy, Default, PartialEq, Eq)]
#[br(big)]
pub struct ItemCounts {
    pub files: u32,
    pub folders: u32,
}

impl ItemCounts {
    pub fn total(self) -> u64 {
        u64::from(self.files) + u64::from(self.folders)
    }
}

/// The header of an HFS volume.
#[derive(BinRead)]
#[br(big, magic = b"BD")]
pub struct MasterDirectoryBlock {
    pub create_date: MacTime,
    pub modify_date: MacTime,
    #[br(map = |bits: u16| VolumeFlags(bits.into()))]
    pub flags: VolumeFlags,
    /// The number of allocation blocks (`drNmAlBlks`).
    #[br(pad_before = 6)]
    pub total_blocks: u16,
    /// The size of an allocation block in bytes (`drAlBlkSiz`).
    pub block_size: u32,
    /// The sector of the volume at which allocation block 0 starts (`drAlBlSt`).
    #[br(pad_before = 4)]
    pub first_block_sector: u16,
    #[br(pad_before = 6)]
    name_length: u8,
    name: [u8; 27],
    #[br(pad_before = 20)]
    pub counts: ItemCounts,
    /// `H+` if the volume is only a wrapper for an HFS Plus one.
    #[br(pad_before = 32)]
    embedded_signature: [u8; 2],
    embedded_extent: ClassicExtent,
    pub extents_file_size: u32,
    pub extents_file_extents: ClassicExtentRecord,
    pub catalog_file_size: u32,
    pub catalog_file_extents: ClassicExtentRecord,
}

impl MasterDirectoryBlock {
    /// Parses the header, if its signature is right and its fields are plausible.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header: Self = field::parse(bytes)?;
        let is_plausible = header.block_size > 0
            && u64::from(header.block_size).is_multiple_of(SECTOR_BYTES)
            && usize::from(header.name_length) <= header.name.len()
            && header.total_blocks > 0;
        is_plausible.then_some(header)
    }

    /// Returns the name of the volume, not yet decoded.
    pub fn name(&self) -> &[u8] {
        &self.name[..self.name_length.into()]
    }

    /// If this volume only wraps an HFS Plus one, returns the blocks in which that one lies.
    pub fn embedded_volume(&self) -> Option<ClassicExtent> {
        (&self.embedded_signature == b"H+").then_some(self.embedded_extent)
    }
}

/// The header of an HFS Plus volume.
#[derive(BinRead)]
#[br(big)]
pub struct VolumeHeader {
    signature: [u8; 2],
    version: u16,
    pub flags: VolumeFlags,
    /// Alone among the times of HFS Plus, this one is local.
    #[br(pad_before = 8)]
    pub create_date: MacTime,
    pub modify_date: MacTime,
    #[br(pad_before = 8)]
    pub counts: ItemCounts,
    /// The size of an allocation block in bytes. Block 0 is at the start of the volume.
    pub block_size: u32,
    pub total_blocks: u32,
    /// The bitmap of the blocks that are in use.
    #[br(pad_before = 64)]
    pub allocation_file: Fork,
    pub extents_file: Fork,
    pub catalog_file: Fork,
    pub attributes_file: Fork,
    /// A boot loader for computers whose firmware cannot read the catalog.
    pub startup_file: Fork,
}

impl VolumeHeader {
    /// Parses the header, if its signature is right and its block size is plausible.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header: Self = field::parse(bytes)?;
        let is_plausible = matches!((&header.signature, header.version), (b"H+", 4) | (b"HX", 5))
            && header.block_size.is_power_of_two()
            && u64::from(header.block_size) >= SECTOR_BYTES;
        is_plausible.then_some(header)
    }
}
