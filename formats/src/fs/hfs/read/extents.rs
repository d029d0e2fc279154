//! From the extents of a fork to the addresses of its bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use unspool_core::Report;

use super::btree::BTree;
use crate::block::{Run, Runs, Slice};
use crate::fs::hfs::layout::catalog::BAD_BLOCKS_FILE_ID;
use crate::fs::hfs::layout::fork::{
    Allocation, Extent, ExtentKey, Fork, ForkType, parse_extent_record,
};

/// Where the allocation blocks of a volume lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Geometry {
    /// The address of allocation block 0.
    pub first_block_address: u64,
    /// The size of an allocation block.
    pub block_bytes: u64,
    pub total_blocks: u32,
}

impl Geometry {
    /// Returns the address of an allocation block.
    pub fn block_address(self, block: u32) -> u64 {
        self.first_block_address.saturating_add(u64::from(block) * self.block_bytes)
    }

    /// Returns the address after the last allocation block.
    pub fn end_address(self) -> u64 {
        self.block_address(self.total_blocks)
    }

    /// Returns how many bytes the whole blocks have that are needed for `length` bytes.
    pub fn round_up(self, length: u64) -> u64 {
        length.div_ceil(self.block_bytes).saturating_mul(self.block_bytes)
    }

    /// Returns the addresses of the blocks of `extent`.
    pub fn addresses(self, extent: Extent) -> Range<u64> {
        let start = self.block_address(extent.start_block);
        start..start.saturating_add(u64::from(extent.block_count) * self.block_bytes)
    }

    /// Adds `extents` to the `blocks` of a fork, of which `start_block` come before them.
    pub fn append_extents(self, blocks: &mut Runs, start_block: u32, extents: &[Extent]) {
        // A record that is missing must not shift those after it, so the gap that it leaves is
        // filled with a lost run.
        let offset = u64::from(start_block) * self.block_bytes;
        if blocks.length() != offset {
            *blocks = blocks.part(0, offset);
        }
        for &extent in extents {
            let Range { start, end } = self.addresses(extent);
            blocks.push(Run::Stored { address: start, length: end - start });
        }
    }

    /// Returns the blocks in the extents that `fork` itself lists.
    pub fn first_blocks(self, fork: &Fork) -> Runs {
        let mut blocks = Runs::default();
        self.append_extents(&mut blocks, 0, &fork.extents);
        blocks
    }
}

/// Where one fork lies.
pub(super) struct LocatedFork {
    /// Exactly the bytes of the fork. If it has too few blocks, a lost run makes up the rest.
    pub data: Runs,
    /// All the blocks that are allocated to it, which may be more than it needs.
    pub blocks: Runs,
    /// Whether those are as many as the fork says, and lie inside the volume.
    pub is_consistent: bool,
}

/// What is needed to locate any fork of one volume.
pub(super) struct ExtentMap {
    pub geometry: Geometry,
    /// The records of the extents overflow file.
    overflow: BTreeMap<ExtentKey, Vec<Extent>>,
}

impl ExtentMap {
    /// Reads all the records of the extents overflow file `tree`.
    pub fn read(disc: &Slice, geometry: Geometry, tree: &BTree, report: &Report) -> Self {
        let mut overflow = BTreeMap::new();
        for record in tree.records(disc, report) {
            // Without its record, a file is marked as damaged. With a wrong one, it would not be.
            if !record.is_in_doubt
                && let Some(key) = ExtentKey::parse(&record.key, tree.format)
            {
                overflow.insert(key, parse_extent_record(&record.data, tree.format));
            }
        }
        Self { geometry, overflow }
    }

    /// Returns where a fork of the file `file_id` lies.
    pub fn locate(&self, file_id: u32, fork_type: ForkType, fork: &Fork) -> LocatedFork {
        let mut blocks = self.geometry.first_blocks(fork);
        for (key, extents) in self.further_extents(file_id, fork_type) {
            self.geometry.append_extents(&mut blocks, key.start_block, extents);
        }

        let has_stated_length = match fork.allocation {
            Allocation::NotStated => true,
            Allocation::Blocks(count) => {
                blocks.length() == u64::from(count) * self.geometry.block_bytes
            }
            Allocation::Bytes(count) => blocks.length() == self.geometry.round_up(count.into()),
        };
        let is_inside =
            blocks.stored_ranges().all(|range| range.end <= self.geometry.end_address());
        let is_consistent = has_stated_length && is_inside;
        LocatedFork { data: blocks.part(0, fork.logical_size), blocks, is_consistent }
    }

    /// Returns how many blocks were found to be bad when the volume was formatted.
    pub fn bad_block_count(&self) -> u64 {
        let records = self.further_extents(BAD_BLOCKS_FILE_ID, ForkType::Data);
        records.flat_map(|(_, extents)| extents).map(|extent| u64::from(extent.block_count)).sum()
    }

    fn further_extents(
        &self,
        file_id: u32,
        fork_type: ForkType,
    ) -> impl Iterator<Item = (&ExtentKey, &Vec<Extent>)> {
        let key_at = |start_block| ExtentKey { fork_type, file_id, start_block };
        self.overflow.range(key_at(0)..=key_at(u32::MAX))
    }
}
