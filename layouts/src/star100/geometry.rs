//! Where the parts of a pack lie, and the free map that says which blocks are in use.

use std::ops::Range;

use unspool_core::RangeSet;
use unspool_formats::block::SectorSize;

/// The number of bytes in a block.
pub(super) const BLOCK_BYTES: usize = 4096;
/// The size of a block, for converting between block numbers and byte addresses.
pub(super) const BLOCK_SIZE: SectorSize = SectorSize::new(BLOCK_BYTES as u64);
/// The blocks that each hold a copy of the label.
pub(super) const LABEL_BLOCKS: Range<u64> = 0..2;
/// The blocks of the free map.
pub(super) const FREE_MAP_BLOCKS: Range<u64> = 2..4;
/// The blocks of the catalog.
pub(super) const CATALOG_BLOCKS: Range<u64> = 4..68;
/// The blocks that can be given to files. They reach to the end of the pack.
pub(super) const DATA_BLOCKS: Range<u64> = 68..23_028;
/// The number of bytes in a module of the catalog, which holds one descriptor.
pub(super) const MODULE_BYTES: usize = 256;
/// The number of modules in the catalog, and so the greatest number of files on a pack.
pub(super) const MODULE_COUNT: usize = 1024;

/// Returns the byte address of the start of `block`.
pub(super) fn block_address(block: u64) -> u64 {
    block * BLOCK_SIZE.bytes()
}

/// Returns the byte address of a module of the catalog.
pub(super) fn module_address(module: usize) -> u64 {
    block_address(CATALOG_BLOCKS.start) + (module * MODULE_BYTES) as u64
}

/// Returns the data blocks that the bytes of a whole free map mark as used.
pub(super) fn parse_free_map(map: &[u8]) -> RangeSet {
    let mut used = RangeSet::default();
    for block in DATA_BLOCKS {
        if map[block as usize / 8] & free_map_mask(block) != 0 {
            used.insert(block..block + 1);
        }
    }
    used
}

/// Returns a free map in which the `used` data blocks, and all blocks before the data, are marked.
pub(super) fn format_free_map(used: &RangeSet) -> Vec<u8> {
    let block_count = (FREE_MAP_BLOCKS.end - FREE_MAP_BLOCKS.start) as usize;
    let mut map = vec![0; block_count * BLOCK_BYTES];
    let used_data_blocks = used.within(DATA_BLOCKS).flatten();
    for block in (0..DATA_BLOCKS.start).chain(used_data_blocks) {
        map[block as usize / 8] |= free_map_mask(block);
    }
    map
}

/// Returns the bit for `block` in its byte of the free map. The highest bit of a byte comes first,
/// and a bit is set if its block is in use.
fn free_map_mask(block: u64) -> u8 {
    0x80 >> (block % 8)
}
