//! The blocks of one member, presented like the blocks of a tape file.
//!
//! That lets the code for record formats read a member. Blocks follow one another on a track, and
//! each track starts with record 1, so a jump in the addresses shows that blocks are missing.
//! The loss of the last blocks of a track makes no jump. It shows only if the blocks are all of one
//! length, and an earlier track has held more of them.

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
    track_usage: TrackUsage,
    is_finished: bool,
    /// Whether any block has had a key, which is not a part of its data.
    pub has_keys: bool,
    /// Whether the addresses have shown that blocks are missing.
    pub has_missing_blocks: bool,
}

/// Follows how many blocks of one length the tracks of a member hold.
#[derive(Default)]
struct TrackUsage {
    /// The length of the last block.
    block_length: usize,
    /// How many blocks of that length have come in a row on the present track.
    blocks_on_track: u8,
    /// The most blocks of that length that any track has held.
    most_blocks_on_track: u8,
}

impl TrackUsage {
    /// Counts the block at `ttr`, which follows the one at `previous`.
    fn add(&mut self, ttr: Ttr, previous: Option<Ttr>, length: usize) {
        if length != self.block_length {
            *self = Self { block_length: length, ..Self::default() };
        }
        if !previous.is_some_and(|previous| ttr.is_next_on_track(previous)) {
            self.blocks_on_track = 0;
        }
        self.blocks_on_track = self.blocks_on_track.saturating_add(1);
        self.most_blocks_on_track = self.most_blocks_on_track.max(self.blocks_on_track);
    }

    /// Whether the track whose last block is at `last` had room for one more of `length` bytes.
    fn has_room(&self, last: Ttr, length: usize) -> bool {
        let has_only_like_blocks = self.blocks_on_track == last.record;
        has_only_like_blocks
            && self.blocks_on_track < self.most_blocks_on_track
            && length <= self.block_length
    }
}

impl<'m, 'r, 's> MemberBlocks<'m, 'r, 's> {
    /// Starts at the block that `blocks` has next.
    pub fn new(blocks: &'m mut BlockReader<'r, 's>, next_member: Option<Ttr>) -> Self {
        Self {
            blocks,
            next_member,
            previous: None,
            track_usage: TrackUsage::default(),
            is_finished: false,
            has_keys: false,
            has_missing_blocks: false,
        }
    }

    /// Checks the address of the block of `length` bytes that comes next. Returns whether a gap
    /// must be supplied instead of that block.
    fn detect_gap(&mut self, ttr: Ttr, length: usize) -> bool {
        if self.previous.is_some_and(|previous| ttr.is_next_on_track(previous)) {
            return false;
        }
        // The block belongs to a later member, so the end of this member is lost.
        if self.next_member.is_some_and(|start| ttr >= start) {
            self.is_finished = true;
            return true;
        }
        let Some(previous) = self.previous.take() else { return false };
        // The block that ends a member may be put on a new track although there is room.
        let has_left_room = length > 0 && self.track_usage.has_room(previous, length);
        !ttr.follows(previous) || has_left_room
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
            && let Some(ttr) = block.ttr
        {
            let length = block.data.len();
            if self.detect_gap(ttr, length) {
                self.has_missing_blocks = true;
                return Chunk::Gap(Condition::Damaged);
            }
        }

        let Some(Item::Block(block)) = self.blocks.next() else {
            self.previous = None;
            return Chunk::Gap(Condition::Damaged);
        };
        // A block with data and no address cannot be shown to belong here.
        let is_out_of_place = block.ttr.is_none() && self.previous.is_some();
        if let Some(ttr) = block.ttr {
            self.track_usage.add(ttr, self.previous, block.data.len());
        }
        self.previous = block.ttr;
        self.has_keys |= block.has_key;
        self.is_finished = block.data.is_empty();
        if self.is_finished && block.is_bad {
            // What seems to end the member may be any zeros in the bad record.
            return Chunk::Gap(Condition::Damaged);
        }
        buffer.extend(block.data);
        Chunk::Bytes { place: block.place, bad: block.is_bad || is_out_of_place }
    }
}
