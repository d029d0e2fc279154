//! The descriptor of a file in the catalog, and its storage map.
//!
//! The paper names the parts of a descriptor, but its figure of them is missing. So the bytes of
//! each part are Unspool's own design.
//!
//! The paper is "The Control Data STAR-100 file storage station".

use std::ops::Range;

use binrw::binrw;
use unspool_core::field;

use super::geometry::DATA_BLOCKS;

/// The size of the name field. It holds the local name, a blank, the owner and [`END_OF_NAME`].
const NAME_BYTES: usize = 96;
/// ASCII's record separator, which ends a name.
const END_OF_NAME: u8 = 0x1E;
/// The number of sections for which a descriptor has room.
pub(super) const SECTIONS_IN_DESCRIPTOR: usize = 12;
/// The number of sections for which an overflow block has room.
pub(super) const SECTIONS_IN_OVERFLOW: usize = 816;

/// A module of the catalog that describes a file.
///
/// These are the first six of the paper's eight parts. The other two are free, and the module ends
/// in a CRC.
#[binrw]
#[brw(big, magic = b"FILE")]
#[derive(Clone)]
pub(super) struct Descriptor {
    // The header.
    /// The number of modules that the descriptor takes. Unspool always writes one.
    #[brw(pad_after = 11)]
    pub module_count: u8,

    // The characteristics.
    /// The index of the file's type in `FileType::ALL`.
    #[brw(pad_after = 3)]
    pub file_type: u8,
    /// The length of a fixed record in bytes, or zero.
    pub record_length: u32,
    pub byte_count: u64,
    pub block_count: u32,
    /// The CRC-32 of the file's bytes.
    #[brw(pad_after = 8)]
    pub data_crc: u32,

    pub name: FullName,

    pub storage_map: StorageMap<SECTIONS_IN_DESCRIPTOR>,

    // The access map.
    pub owner_access: Access,
    #[brw(pad_after = 6)]
    pub public_access: Access,

    // The activity map, in seconds since 1970.
    pub created: i64,
    #[brw(pad_after = 8)]
    pub modified: i64,
}

/// The name field of a descriptor. Two owners may each have a file with the same local name.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FullName([u8; NAME_BYTES]);

impl FullName {
    /// Joins a local name and an owner.
    pub fn new(local_name: &str, owner: &str) -> Self {
        let bytes = [local_name.as_bytes(), b" ", owner.as_bytes(), &[END_OF_NAME]].concat();
        Self(field::padded(bytes, 0))
    }

    /// Returns how many bytes of the field are left for a local name beside `owner`.
    pub fn max_local_bytes(owner: &str) -> usize {
        // The blank and the end mark take one byte each.
        NAME_BYTES - owner.len() - 2
    }

    /// Returns the local name, which is the part before the first blank.
    pub fn local_name(&self) -> &[u8] {
        let name = self.without_end_mark();
        name.split(|&byte| byte == b' ').next().unwrap_or_default()
    }

    /// Returns the owner, which is empty if the name has no blank.
    pub fn owner(&self) -> &[u8] {
        let after_blank = self.local_name().len() + 1;
        self.without_end_mark().get(after_blank..).unwrap_or_default()
    }

    /// Returns the 32-bit FNV-1a hash of the name with its end mark.
    pub fn fnv_hash(&self) -> u32 {
        const FNV_OFFSET_BASIS: u32 = 0x811C_9DC5;
        const FNV_PRIME: u32 = 0x0100_0193;

        let mut hash = FNV_OFFSET_BASIS;
        for &byte in field::until_nul(&self.0) {
            hash = (hash ^ u32::from(byte)).wrapping_mul(FNV_PRIME);
        }
        hash
    }

    fn without_end_mark(&self) -> &[u8] {
        field::until_nul(&self.0).split(|&byte| byte == END_OF_NAME).next().unwrap_or_default()
    }
}

/// A run of blocks that belongs to a file.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy, Default)]
pub(super) struct Section {
    /// The pack that holds the blocks. Every pack calls itself unit 0.
    unit: u8,
    first_block: u16,
    pub block_count: u16,
}

impl Section {
    /// Makes a section of `blocks` on this pack.
    fn new(blocks: &Range<u64>) -> Self {
        let block_count = (blocks.end - blocks.start) as u16;
        Self { unit: 0, first_block: blocks.start as u16, block_count }
    }

    /// Returns whether the section lies on some other pack.
    pub fn is_on_other_pack(self) -> bool {
        self.unit != 0
    }

    /// Returns the section's blocks, or `None` unless all of them are data blocks of this pack.
    pub fn data_blocks(self) -> Option<Range<u64>> {
        let start = u64::from(self.first_block);
        let end = start + u64::from(self.block_count);
        if self.is_on_other_pack() || start < DATA_BLOCKS.start || end > DATA_BLOCKS.end {
            return None;
        }
        Some(start..end)
    }
}

/// The part of a file's list of sections that one descriptor or overflow block holds.
#[binrw]
#[brw(big)]
#[derive(Clone)]
pub(super) struct StorageMap<const N: usize> {
    section_count: u16,
    /// The block that holds the next part of the list, or zero.
    overflow_block: u16,
    sections: [Section; N],
}

impl<const N: usize> StorageMap<N> {
    /// Makes a map of at most `N` runs of blocks.
    pub fn new(runs: &[Range<u64>], overflow_block: Option<u64>) -> Self {
        let mut sections = [Section::default(); N];
        for (section, blocks) in sections.iter_mut().zip(runs) {
            *section = Section::new(blocks);
        }
        Self {
            section_count: runs.len() as u16,
            overflow_block: overflow_block.unwrap_or(0) as u16,
            sections,
        }
    }

    /// Returns the sections that are in use.
    pub fn sections(&self) -> &[Section] {
        &self.sections[..N.min(usize::from(self.section_count))]
    }

    /// Returns the block that holds the next part of the list, if there is a next part.
    pub fn overflow_block(&self) -> Option<u64> {
        if self.overflow_block == 0 {
            return None;
        }
        Some(u64::from(self.overflow_block))
    }
}

/// A data block that continues a file's storage map. The block ends in a CRC.
#[binrw]
#[brw(big, magic = b"OVFL")]
pub(super) struct OverflowBlock {
    pub storage_map: StorageMap<SECTIONS_IN_OVERFLOW>,
}

/// The access modes of a file for one class of users. A bit is set for each thing that those users
/// may *not* do.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy)]
pub(super) struct Access(u8);

impl Access {
    const NO_DELETE: u8 = 1 << 0;
    /// Forbids altering the access modes.
    const NO_ALTER: u8 = 1 << 1;
    const NO_WRITE: u8 = 1 << 2;
    const NO_READ: u8 = 1 << 3;
    /// The name of the right that each bit takes away, from the lowest bit up.
    const RIGHTS: [&str; 4] = ["delete", "alter", "write", "read"];

    /// Returns the owner's access for a Unix mode. The owner may always delete and alter.
    pub fn for_owner(unix_mode: u32) -> Self {
        Self(Self::forbidden_by(unix_mode >> 6))
    }

    /// Returns the public's access for a Unix mode. The public may never delete or alter.
    pub fn for_public(unix_mode: u32) -> Self {
        Self(Self::NO_DELETE | Self::NO_ALTER | Self::forbidden_by(unix_mode))
    }

    /// Converts the read and write permissions in the lowest three bits of a Unix mode.
    fn forbidden_by(permissions: u32) -> u8 {
        const UNIX_READ: u32 = 0o4;
        const UNIX_WRITE: u32 = 0o2;

        let mut forbidden = 0;
        if permissions & UNIX_WRITE == 0 {
            forbidden |= Self::NO_WRITE;
        }
        if permissions & UNIX_READ == 0 {
            forbidden |= Self::NO_READ;
        }
        forbidden
    }

    /// Lists what the users may do, as in `write,read`.
    pub fn rights(self) -> String {
        let mut allowed = Vec::new();
        for (bit, right) in Self::RIGHTS.into_iter().enumerate() {
            if self.0 & (1 << bit) == 0 {
                allowed.push(right);
            }
        }
        if allowed.is_empty() { "none".to_owned() } else { allowed.join(",") }
    }
}
