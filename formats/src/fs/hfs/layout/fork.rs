//! Forks, their extents, and the records of the extents overflow file.
//!
//! A catalog record has room for the first extents of each fork: three in HFS, and eight in HFS
//! Plus. Further extents are in the overflow file, in records of the same number.

use binrw::BinRead;
use unspool_core::field;

use super::Format;

/// The number of extents in one record.
const CLASSIC_EXTENTS_PER_RECORD: usize = 3;
pub const PLUS_EXTENTS_PER_RECORD: usize = 8;

/// Consecutive allocation blocks. This is the form of HFS Plus, to which that of HFS is converted.
#[derive(BinRead, Clone, Copy)]
#[br(big)]
pub struct Extent {
    pub start_block: u32,
    pub block_count: u32,
}

/// An extent as HFS stores it.
#[derive(BinRead, Clone, Copy)]
#[br(big)]
pub struct ClassicExtent {
    pub start_block: u16,
    pub block_count: u16,
}

/// The first extents of an HFS fork.
pub type ClassicExtentRecord = [ClassicExtent; CLASSIC_EXTENTS_PER_RECORD];

impl From<ClassicExtent> for Extent {
    fn from(extent: ClassicExtent) -> Self {
        Self { start_block: extent.start_block.into(), block_count: extent.block_count.into() }
    }
}

/// A fork's size and its first extents. It is read in the form of HFS Plus (`HFSPlusForkData`).
#[derive(BinRead, Clone, Default)]
#[br(big)]
pub struct Fork {
    /// The length of the fork in bytes.
    pub logical_size: u64,
    #[br(pad_before = 4, map = Allocation::Blocks)]
    pub allocation: Allocation,
    #[br(count = PLUS_EXTENTS_PER_RECORD)]
    pub extents: Vec<Extent>,
}

/// How much space a fork says that all its extents have together.
#[derive(Clone, Copy, Default)]
pub enum Allocation {
    #[default]
    NotStated,
    Blocks(u32),
    Bytes(u32),
}

impl Fork {
    /// Makes a fork from the separate fields that HFS has.
    pub fn from_classic(
        logical_size: u32,
        physical_size: u32,
        extents: ClassicExtentRecord,
    ) -> Self {
        Self {
            logical_size: logical_size.into(),
            allocation: Allocation::Bytes(physical_size),
            extents: extents.map(Extent::from).to_vec(),
        }
    }
}

/// Which of a file's two forks is meant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ForkType {
    Data,
    Resource,
}

impl ForkType {
    fn from_byte(byte: u8) -> Self {
        if byte == 0 { Self::Data } else { Self::Resource }
    }
}

/// The key of a record in the extents overflow file. It is read in the form of HFS Plus.
#[derive(BinRead, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[br(big)]
pub struct ExtentKey {
    #[br(map = ForkType::from_byte)]
    pub fork_type: ForkType,
    #[br(pad_before = 1)]
    pub file_id: u32,
    /// How many blocks of the fork come before the record's first extent.
    pub start_block: u32,
}

/// An [`ExtentKey`] as HFS stores it.
#[derive(BinRead)]
#[br(big)]
struct ClassicExtentKey {
    #[br(map = ForkType::from_byte)]
    fork_type: ForkType,
    file_id: u32,
    start_block: u16,
}

impl ExtentKey {
    /// Parses a key in either form. Returns `None` if it is too short.
    pub fn parse(key: &[u8], format: Format) -> Option<Self> {
        match format {
            Format::Plus => field::parse(key),
            Format::Classic => {
                let ClassicExtentKey { fork_type, file_id, start_block } = field::parse(key)?;
                Some(Self { fork_type, file_id, start_block: start_block.into() })
            }
        }
    }
}

/// Parses the data of an overflow record. One that is cut short gives the extents that it has.
pub fn parse_extent_record(data: &[u8], format: Format) -> Vec<Extent> {
    match format {
        Format::Plus => {
            let extents = data.chunks_exact(size_of::<Extent>()).take(PLUS_EXTENTS_PER_RECORD);
            extents.filter_map(field::parse).collect()
        }
        Format::Classic => {
            let extents =
                data.chunks_exact(size_of::<ClassicExtent>()).take(CLASSIC_EXTENTS_PER_RECORD);
            extents.filter_map(field::parse::<ClassicExtent>).map(Extent::from).collect()
        }
    }
}
