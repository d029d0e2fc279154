//! One image of the tape that is being repaired, and how its position compares with another's.
//!
//! Blocks carry no numbers, so positions are compared by content. Each copy keeps a window of the
//! blocks that it has next. Bad records say nothing about position, and are passed over.

use std::collections::VecDeque;

use unspool_core::Place;

use crate::tape::{Item, Tape};

/// The number of blocks ahead within which the copies are compared.
const WINDOW_BLOCKS: usize = 32;

/// A record or a tape mark, as one copy has it.
#[derive(PartialEq, Eq)]
pub(super) enum Block {
    Mark,
    /// A record that was read without error.
    Good(Vec<u8>),
    /// A record that was read with an error, or is cut off by the end of the image.
    Bad(Vec<u8>),
}

impl Block {
    /// Returns whether this is a good record or a tape mark.
    pub fn is_sound(&self) -> bool {
        !matches!(self, Self::Bad(_))
    }
}

/// A block, and where it lies in its copy.
struct PlacedBlock {
    block: Block,
    place: Place,
}

/// The result of comparing two copies at the first position where both have a sound block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alignment {
    Same,
    Different,
    /// The windows have no position at which both blocks are sound.
    Unknown,
}

/// An image that is being read, with its next blocks in memory.
pub(super) struct TapeCopy {
    tape: Tape,
    /// The blocks that come next. The window never reaches across broken framing.
    window: VecDeque<PlacedBlock>,
    /// Whether this copy's next block is known to be the next block of the real tape.
    pub is_in_sync: bool,
}

impl TapeCopy {
    /// Starts at the beginning of `tape`, with an empty window.
    pub fn new(tape: Tape) -> Self {
        Self { tape, window: VecDeque::new(), is_in_sync: true }
    }

    /// Reads until the window is full, or reaches broken framing or the end of the image. A break
    /// is passed only once the window is empty, and puts the copy out of sync.
    pub fn fill_window(&mut self) {
        while self.window.len() < WINDOW_BLOCKS {
            let is_at_break = matches!(self.tape.peek(0), Some(Item::Break));
            if is_at_break && !self.window.is_empty() {
                return;
            }

            let last_place = self.tape.last_place();
            match self.tape.next() {
                None => return,
                Some(Item::Break) => self.is_in_sync = false,
                Some(Item::Mark) => {
                    self.window.push_back(PlacedBlock { block: Block::Mark, place: last_place });
                }
                Some(Item::Record(record)) => {
                    let is_cut_off = self.tape.peek(0).is_none() && self.tape.is_cut();
                    let block = if record.bad || is_cut_off {
                        Block::Bad(record.data)
                    } else {
                        Block::Good(record.data)
                    };
                    self.window.push_back(PlacedBlock { block, place: record.place });
                }
            }
        }
    }

    /// Returns whether the copy has no more blocks. The window must have been filled.
    pub fn has_ended(&self) -> bool {
        self.window.is_empty()
    }

    /// Returns whether the copy has ended cleanly, which shows that the real tape ends here too.
    pub fn is_at_end_of_tape(&self) -> bool {
        self.has_ended() && self.is_in_sync && !self.tape.is_cut()
    }

    /// Returns the next block, without removing it.
    pub fn next_block(&self) -> Option<&Block> {
        self.blocks().next()
    }

    /// Removes and returns the next block.
    pub fn take_block(&mut self) -> Option<Block> {
        self.window.pop_front().map(|placed| placed.block)
    }

    /// Returns the place of the next block. The copy must not have ended.
    pub fn next_place(&self) -> Place {
        self.window[0].place
    }

    /// Returns the place of the last thing that was read from the image.
    pub fn last_place(&self) -> Place {
        self.tape.last_place()
    }

    /// Compares what the two copies have next.
    pub fn alignment_with(&self, other: &Self) -> Alignment {
        compare_blocks(self.blocks(), other.blocks())
    }

    /// Returns whether the block that `other` has next comes later in this copy.
    pub fn is_behind(&self, other: &Self) -> bool {
        (1..self.window.len()).any(|distance| self.reaches_after(distance, other))
    }

    /// Returns whether the next block of `other` is a version of the next block of this copy.
    pub fn is_at_same_block_as(&self, other: &Self) -> bool {
        if other.has_ended() {
            return false;
        }
        match self.alignment_with(other) {
            Alignment::Same => true,
            Alignment::Unknown => other.is_in_sync,
            // Either `other` has lost blocks, or the copies disagree about the same block.
            Alignment::Different => other.is_in_sync && !self.is_behind(other),
        }
    }

    /// Returns whether this copy, `distance` blocks from now, stands where `other` stands now.
    fn reaches_after(&self, distance: usize, other: &Self) -> bool {
        if compare_blocks(self.blocks().skip(distance), other.blocks()) != Alignment::Same {
            return false;
        }
        // One block can match by chance, so the blocks after it must not contradict the match.
        let following = compare_blocks(self.blocks().skip(distance + 1), other.blocks().skip(1));
        following != Alignment::Different
    }

    /// Returns the blocks in the window.
    fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.window.iter().map(|placed| &placed.block)
    }
}

/// Compares two runs of blocks at the first position where both are sound.
fn compare_blocks<'b>(
    first: impl Iterator<Item = &'b Block>,
    second: impl Iterator<Item = &'b Block>,
) -> Alignment {
    for (one, other) in first.zip(second) {
        if one.is_sound() && other.is_sound() {
            return if one == other { Alignment::Same } else { Alignment::Different };
        }
    }
    Alignment::Unknown
}
