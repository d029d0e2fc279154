//! Gives modules of the catalog and data blocks to new files.

use std::cmp::Reverse;
use std::ops::Range;

use unspool_core::RangeSet;

use super::descriptor::FullName;
use super::geometry::{BLOCK_BYTES, BLOCK_SIZE, DATA_BLOCKS, MODULE_BYTES, MODULE_COUNT};
use super::pack::Pack;

/// What a module of the catalog holds.
#[derive(Clone, Copy, PartialEq)]
enum Module {
    Free,
    /// A file that was on the pack before this write began.
    EarlierFile(FullName),
    /// A file that this write has added.
    NewFile(FullName),
}

/// Keeps track of the modules and the blocks of a pack that are in use.
pub(super) struct Allocator {
    modules: Vec<Module>,
    used_blocks: RangeSet,
    /// The blocks that new files may have.
    usable_blocks: Range<u64>,
}

impl Allocator {
    /// Starts with an empty pack. If there is a `capacity` in bytes, no block beyond it is used.
    pub fn new(capacity: Option<u64>) -> Self {
        let end = match capacity {
            Some(bytes) => (bytes / BLOCK_SIZE.bytes()).clamp(DATA_BLOCKS.start, DATA_BLOCKS.end),
            None => DATA_BLOCKS.end,
        };
        Self {
            modules: vec![Module::Free; MODULE_COUNT],
            used_blocks: RangeSet::default(),
            usable_blocks: DATA_BLOCKS.start..end,
        }
    }

    /// Sets aside all that an existing pack uses. A block counts as used if either the free map or
    /// a descriptor says so, or if the block could not be read.
    pub fn add_existing(&mut self, pack: &Pack) {
        self.used_blocks.extend(pack.claimed_blocks.iter());
        if let Some(used_in_free_map) = &pack.used_in_free_map {
            self.used_blocks.extend(used_in_free_map.iter());
        }
        self.used_blocks.extend(pack.unread_blocks().iter());
        for file in &pack.files {
            self.modules[file.module] = Module::EarlierFile(file.descriptor.name);
        }
    }

    /// Returns the blocks that the free map should mark as used.
    pub fn used_blocks(&self) -> &RangeSet {
        &self.used_blocks
    }

    /// Returns whether the pack had a file of this name before the write began.
    pub fn has_earlier_file(&self, name: FullName) -> bool {
        self.modules.contains(&Module::EarlierFile(name))
    }

    /// Returns whether this write has added a file of this name.
    pub fn has_new_file(&self, name: FullName) -> bool {
        self.modules.contains(&Module::NewFile(name))
    }

    /// Takes a module for a new file. Returns `None` if the catalog is full.
    pub fn allocate_module(&mut self, name: FullName) -> Option<usize> {
        let module = search_order(name).find(|&module| self.modules[module] == Module::Free)?;
        self.modules[module] = Module::NewFile(name);
        Some(module)
    }

    /// Takes `count` blocks in as few runs as possible, and returns the runs in order. Returns
    /// `None` if too few blocks are free.
    pub fn allocate_blocks(&mut self, count: u64) -> Option<Vec<Range<u64>>> {
        let mut free_runs: Vec<_> = self.used_blocks.gaps(self.usable_blocks.clone()).collect();
        free_runs.sort_by_key(|run| (run.end - run.start, Reverse(run.start)));

        let mut taken_runs = Vec::new();
        let mut needed = count;
        while needed > 0 {
            // The shortest run that is long enough is best. If there is none, the longest is taken.
            let run = match free_runs.iter().position(|run| run.end - run.start >= needed) {
                Some(index) => free_runs.remove(index),
                None => free_runs.pop()?,
            };
            let taken = needed.min(run.end - run.start);
            taken_runs.push(run.start..run.start + taken);
            needed -= taken;
        }

        taken_runs.sort_by_key(|run| run.start);
        self.used_blocks.extend(taken_runs.iter().cloned());
        Some(taken_runs)
    }
}

/// Returns every module in the order in which `name` is looked for: first the module to which the
/// name hashes, then the rest of that module's block, and then the following blocks. The search
/// wraps round within each block, and at the end of the catalog.
fn search_order(name: FullName) -> impl Iterator<Item = usize> {
    const MODULES_PER_BLOCK: usize = BLOCK_BYTES / MODULE_BYTES;
    const BLOCK_COUNT: usize = MODULE_COUNT / MODULES_PER_BLOCK;

    let first_module = name.fnv_hash() as usize % MODULE_COUNT;
    let first_block = first_module / MODULES_PER_BLOCK;
    (0..MODULE_COUNT).map(move |step| {
        let block = (first_block + step / MODULES_PER_BLOCK) % BLOCK_COUNT;
        let index_in_block = (first_module + step) % MODULES_PER_BLOCK;
        block * MODULES_PER_BLOCK + index_in_block
    })
}
