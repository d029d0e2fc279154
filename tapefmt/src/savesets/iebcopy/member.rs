//! The blocks of one member, presented like the blocks of a tape file.
//!
//! That lets the code for record formats read a member. Blocks follow one another on a track, and
//! each track starts with record 1, so a jump in the addresses shows that blocks are missing.

use unspool_core::Condition;
use unspool_core::source::{Chunk, ChunkSource, StreamEnd};

use super::blocks::{BlockReader, Item};
use super::header::Ttr;

/// Supplies the blocks that come next, up to the end of their member.
pub(super) struct MemberBlocks<'m, 'r, 's> {
    blocks: &'m mut BlockReader<'r, 's>,
    /// The address at which the next member starts, if there is a next member.
    next_member: Option<Ttr>,
    /// The address of the last block, unless a gap has been supplied since.
    previous: Option<Ttr>,
    is_finished: bool,
}

impl<'m, 'r, 's> MemberBlocks<'m, 'r, 's> {
    /// Starts at the block that `blocks` has next.
    pub fn new(blocks: &'m mut BlockReader<'r, 's>, next_member: Option<Ttr>) -> Self {
        Self { blocks, next_member, previous: None, is_finished: false }
    }

    /// Checks the address of the data block that comes next. Returns whether a gap must be supplied
    /// instead of that block.
    fn detect_gap(&mut self, ttr: Ttr) -> bool {
        if self.previous.is_some_and(|previous| ttr.follows(previous)) {
            return false;
        }
        // The block belongs to a later member, so the end of this member is lost.
        if self.next_member.is_some_and(|start| ttr >= start) {
            self.is_finished = true;
            return true;
        }
        self.previous.take().is_some()
    }

    /// Returns how a member ends that the unload stops in. Such a member is never complete.
    fn early_end(&self) -> StreamEnd {
        match self.blocks.stream.ending() {
            Some(StreamEnd::Complete) | None => StreamEnd::Cut,
            Some(ending) => ending,
        }
    }
}

impl ChunkSource for MemberBlocks<'_, '_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if self.is_finished {
            return Chunk::End(StreamEnd::Complete);
        }
        let Some(item) = self.blocks.peek() else { return Chunk::End(self.early_end()) };
        if let Item::Block(block) = item
            && !block.data.is_empty()
            && let Some(ttr) = block.ttr
            && self.detect_gap(ttr)
        {
            return Chunk::Gap(Condition::Damaged);
        }

        let Some(Item::Block(block)) = self.blocks.next() else {
            self.previous = None;
            return Chunk::Gap(Condition::Damaged);
        };
        self.previous = block.ttr;
        self.is_finished = block.data.is_empty();
        buffer.extend(block.data);
        Chunk::Bytes { place: block.place, bad: block.is_bad }
    }
}
