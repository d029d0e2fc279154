//! Redundancy groups, from which one bad or missing block can be rebuilt.
//!
//! A group's redundancy block is the exclusive-or of its data blocks. So the exclusive-or of the
//! redundancy block and all the good blocks is the one block that is lost.

use unspool_core::{Condition, Place};

use super::header::{BlockHeader, OWN_HEADER_BYTES};

/// A block of the save set, and how far it can be trusted.
pub(super) struct Block {
    /// The block with its header. A block that is missing has no bytes.
    pub bytes: Vec<u8>,
    pub condition: Condition,
    pub place: Place,
    /// The number in the block's header, or for a bad block the number that it should have.
    pub number: u32,
}

impl Block {
    /// Makes the block that stands for a missing one.
    pub fn missing(number: u32, place: Place) -> Self {
        Self { bytes: Vec::new(), condition: Condition::Damaged, place, number }
    }

    /// Whether the block is bad, cut short or missing.
    pub fn is_lost(&self) -> bool {
        self.condition.is_loss()
    }
}

/// The data blocks since the last redundancy block.
pub(super) struct RedundancyGroup {
    /// How many blocks have come or gone missing.
    block_count: usize,
    /// The exclusive-or of the good blocks. It is as long as a block.
    parity: Vec<u8>,
    /// The blocks from the first lost one on. They wait for the redundancy block, so that blocks
    /// are passed on in order.
    held: Vec<Block>,
}

impl RedundancyGroup {
    /// Starts an empty group of blocks of `block_size` bytes.
    pub fn new(block_size: usize) -> Self {
        Self { block_count: 0, parity: vec![0; block_size], held: Vec::new() }
    }

    /// Returns how many blocks of the group have come or gone missing.
    pub fn block_count(&self) -> usize {
        self.block_count
    }

    /// Adds a data block. Returns the block if it can be passed on now, and otherwise holds it.
    pub fn add(&mut self, block: Block) -> Option<Block> {
        self.block_count += 1;
        if !block.is_lost() {
            xor_into(&mut self.parity, &block.bytes);
        }
        if block.is_lost() || !self.held.is_empty() {
            self.held.push(block);
            return None;
        }
        Some(block)
    }

    /// Drops the last block, if it is lost and was counted as `number` or later. Returns whether it
    /// was dropped.
    pub fn drop_lost_block_from(&mut self, number: u32) -> bool {
        let dropped = self.held.pop_if(|block| block.is_lost() && block.number >= number);
        if dropped.is_some() {
            self.block_count = self.block_count.saturating_sub(1);
        }
        dropped.is_some()
    }

    /// Ends the group, and returns the blocks that were held. If exactly one of them is lost and
    /// there is a `redundancy` block, the lost one is rebuilt.
    pub fn finish(mut self, redundancy: Option<&Block>) -> Vec<Block> {
        let lost_count = self.held.iter().filter(|block| block.is_lost()).count();
        if lost_count == 1
            && let Some(redundancy) = redundancy
            && let Some(rebuilt) = rebuild(self.parity, &redundancy.bytes)
        {
            // Holding starts with a lost block, so the lost block is the first.
            self.held[0].bytes = rebuilt;
            self.held[0].condition = Condition::Repaired;
        }
        self.held
    }
}

/// Rebuilds a lost block from the `parity` of the good blocks and the `redundancy` block. Returns
/// `None` if the result is not a block.
fn rebuild(parity: Vec<u8>, redundancy: &[u8]) -> Option<Vec<u8>> {
    let mut block = parity;
    xor_into(&mut block, redundancy);
    // The start of the header is not covered, so the redundancy block's own stands in for it.
    block[..OWN_HEADER_BYTES].copy_from_slice(&redundancy[..OWN_HEADER_BYTES]);

    // Every block of a group states the same size, and a wrong sum would not give that size.
    let header = BlockHeader::parse(&block)?;
    let is_plausible = header.block_size() == block.len() && header.has_known_structure_level();
    is_plausible.then_some(block)
}

/// Replaces each byte of `target` by its exclusive-or with the same byte of `source`.
fn xor_into(target: &mut [u8], source: &[u8]) {
    for (target_byte, source_byte) in target.iter_mut().zip(source) {
        *target_byte ^= source_byte;
    }
}
