//! The structures of a pack. The paper gives their places and sections, and the bytes in them are our own.

use std::ops::Range;

use binrw::binrw;
use unspool_core::field;

pub(super) const BLOCK: usize = 4096;
pub(super) const LABEL_BLOCKS: Range<u64> = 0..2;
pub(super) const FREE_MAP_BLOCKS: Range<u64> = 2..4;
pub(super) const CATALOG_BLOCKS: Range<u64> = 4..68;
pub(super) const DATA_BLOCKS: Range<u64> = 68..23_028;
pub(super) const MODULE: usize = 256;
pub(super) const MODULES: usize = 1024;
pub(super) const VERSION: u16 = 1;

/// A name is the local name, a blank, the owner, and ASCII's record separator.
pub(super) const NAME: usize = 96;
const END_OF_NAME: u8 = 0x1E;
pub(super) const SECTIONS_IN_DESCRIPTOR: usize = 12;
pub(super) const SECTIONS_IN_OVERFLOW: usize = 816;

/// Each of the two label blocks.
#[binrw]
#[brw(big, magic = b"STAR-100 PACK 844")]
pub(super) struct Label {
    #[brw(pad_before = 1)]
    pub version: u16,
    pub name: [u8; 32],
    /// Seconds since 1970, as are all times.
    pub created: i64,
}

/// Contiguous blocks of a file.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy, Default)]
pub(super) struct Section {
    /// A pack is unit 0 to itself.
    pub unit: u8,
    pub start: u16,
    pub count: u16,
}

impl Section {
    pub fn new(blocks: &Range<u64>) -> Self {
        Self { unit: 0, start: blocks.start as u16, count: (blocks.end - blocks.start) as u16 }
    }

    pub fn blocks(self) -> Range<u64> {
        self.start.into()..u64::from(self.start) + u64::from(self.count)
    }

    /// Its blocks, if they are data blocks of this pack.
    pub fn own_blocks(self) -> Option<Range<u64>> {
        Some(self.blocks()).filter(|blocks| {
            self.unit == 0 && blocks.start >= DATA_BLOCKS.start && blocks.end <= DATA_BLOCKS.end
        })
    }
}

/// A part of a file's storage map.
#[binrw]
#[brw(big)]
#[derive(Clone)]
pub(super) struct StorageMap<const N: usize> {
    count: u16,
    /// The block that has the next part, or zero.
    pub overflow: u16,
    sections: [Section; N],
}

impl<const N: usize> StorageMap<N> {
    pub fn new(runs: &[Range<u64>], overflow: Option<u64>) -> Self {
        let sections =
            std::array::from_fn(|index| runs.get(index).map(Section::new).unwrap_or_default());
        Self { count: runs.len() as u16, overflow: overflow.unwrap_or(0) as u16, sections }
    }

    pub fn sections(&self) -> &[Section] {
        &self.sections[..N.min(self.count.into())]
    }
}

#[binrw]
#[brw(big, magic = b"OVFL")]
pub(super) struct Overflow(pub StorageMap<SECTIONS_IN_OVERFLOW>);

/// What a user cannot do with a file: bit 0 delete it, 1 alter its modes, 2 write it, 3 read it.
#[binrw]
#[brw(big)]
#[derive(Clone, Copy)]
pub(super) struct Access(u8);

impl Access {
    const RIGHTS: [&str; 4] = ["delete", "alter", "write", "read"];

    /// From three bits of a Unix mode. Only the owner may delete a file, or alter its modes.
    pub fn from_unix(bits: u32, is_owner: bool) -> Self {
        let allowed = [is_owner, is_owner, bits & 2 != 0, bits & 4 != 0];
        Self((0..).zip(allowed).map(|(bit, is_allowed)| u8::from(!is_allowed) << bit).sum())
    }

    /// What the user may do, such as `write,read`.
    pub fn rights(self) -> String {
        let allowed: Vec<_> = (0..)
            .zip(Self::RIGHTS)
            .filter(|(bit, _)| self.0 >> bit & 1 == 0)
            .map(|(_, right)| right)
            .collect();
        if allowed.is_empty() { "none".to_owned() } else { allowed.join(",") }
    }
}

/// A module of the catalog. The two free sections follow these six, and end in its CRC.
#[binrw]
#[brw(big, magic = b"FILE")]
#[derive(Clone)]
pub(super) struct Descriptor {
    // The header.
    #[brw(pad_after = 11)]
    pub modules: u8,
    // The characteristics.
    #[brw(pad_after = 3)]
    pub file_type: u8,
    pub record_length: u32,
    pub bytes: u64,
    pub blocks: u32,
    #[brw(pad_after = 8)]
    pub data_crc: u32,
    pub name: [u8; NAME],
    pub storage: StorageMap<SECTIONS_IN_DESCRIPTOR>,
    // The access map.
    pub owner_access: Access,
    #[brw(pad_after = 6)]
    pub public_access: Access,
    // The activity map.
    pub created: i64,
    #[brw(pad_after = 8)]
    pub modified: i64,
}

impl Descriptor {
    pub fn full_name(local: &str, owner: &str) -> [u8; NAME] {
        field::padded([local.as_bytes(), b" ", owner.as_bytes(), &[END_OF_NAME]].concat(), 0)
    }

    /// The local name and the owner.
    pub fn names(&self) -> (&[u8], &[u8]) {
        let name = field::until_nul(&self.name)
            .split(|&byte| byte == END_OF_NAME)
            .next()
            .unwrap_or_default();
        name.iter()
            .position(|&byte| byte == b' ')
            .map_or((name, &[]), |blank| (&name[..blank], &name[blank + 1..]))
    }
}

/// The modules in which a name is looked for: the one that it hashes to, the rest of that block, and then the following blocks.
pub(super) fn search_order(name: &[u8; NAME]) -> impl Iterator<Item = usize> + use<> {
    const IN_BLOCK: usize = BLOCK / MODULE;
    // FNV-1a.
    let hash = field::until_nul(name)
        .iter()
        .fold(0x811C_9DC5_u32, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    let home = hash as usize % MODULES;
    (0..MODULES).map(move |step| {
        (home / IN_BLOCK + step / IN_BLOCK) * IN_BLOCK % MODULES + (home + step) % IN_BLOCK
    })
}

/// The free storage map has a bit for each block, the highest first, which is set if the block is in use.
pub(super) fn free_map_bit(block: u64) -> (usize, u8) {
    (block as usize / 8, 0x80 >> (block % 8))
}
