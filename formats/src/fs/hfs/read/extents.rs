//! From the extents of a fork to the addresses of its bytes.

use std::collections::BTreeMap;

use unspool_core::Report;

use super::btree::BTree;
use crate::block::{Run, Runs, Slice};
use crate::fs::hfs::layout::fork::{Extent, ExtentKey, Fork, ForkType, parse_extent_record};

/// What is needed to locate any fork of one volume.
pub(super) struct ExtentMap {
    /// The address of allocation block 0.
    first_block_address: u64,
    /// The size of an allocation block.
    block_bytes: u64,
    /// The records of the extents overflow file.
    overflow: BTreeMap<ExtentKey, Vec<Extent>>,
}

impl ExtentMap {
    /// Makes a map that does not yet know the overflow file.
    pub fn new(first_block_address: u64, block_size: u32) -> Self {
        Self { first_block_address, block_bytes: block_size.into(), overflow: BTreeMap::new() }
    }

    /// Reads all the records of the extents overflow file.
    pub fn load_overflow(&mut self, disc: &Slice, tree: &BTree, report: &Report) {
        for record in tree.records(disc, report) {
            if let Some(key) = ExtentKey::parse(&record.key, tree.format) {
                self.overflow.insert(key, parse_extent_record(&record.data, tree.format));
            }
        }
    }

    /// Returns the address of an allocation block.
    pub fn block_address(&self, block: u32) -> u64 {
        self.first_block_address + u64::from(block) * self.block_bytes
    }

    /// Returns where the bytes of a fork of the file `file_id` are.
    pub fn locate(&self, file_id: u32, fork_type: ForkType, fork: &Fork) -> Runs {
        let mut runs = Runs::default();
        self.add_extents(&fork.extents, &mut runs);

        let key_at = |start_block| ExtentKey { fork_type, file_id, start_block };
        for (key, extents) in self.overflow.range(key_at(0)..=key_at(u32::MAX)) {
            // A record that is missing from the overflow file must not shift those after it, so
            // the gap that it leaves is filled with a lost run.
            let offset_in_fork = u64::from(key.start_block) * self.block_bytes;
            runs = pad_or_truncate(&runs, offset_in_fork);
            self.add_extents(extents, &mut runs);
        }
        pad_or_truncate(&runs, fork.logical_size)
    }

    /// Like [`locate`](Self::locate), but without looking in the overflow file.
    pub fn locate_without_overflow(&self, fork: &Fork) -> Runs {
        let mut runs = Runs::default();
        self.add_extents(&fork.extents, &mut runs);
        pad_or_truncate(&runs, fork.logical_size)
    }

    fn add_extents(&self, extents: &[Extent], runs: &mut Runs) {
        for extent in extents {
            runs.push(Run::Stored {
                address: self.block_address(extent.start_block),
                length: u64::from(extent.block_count) * self.block_bytes,
            });
        }
    }
}

/// Returns exactly `length` bytes of `runs`. If they are too short, a lost run makes up the rest.
fn pad_or_truncate(runs: &Runs, length: u64) -> Runs {
    runs.part(0, length)
}
