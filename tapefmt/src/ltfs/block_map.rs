//! Converts the block numbers that an index gives into positions in the image of a partition.
//!
//! A *tape block* is the number that a block had when it was written, and an *image block* is its
//! number in the image. They differ once a record or a tape mark has been lost or repeated. An
//! *anchor* is a block for which both are known: the label, whose place is fixed, and each index,
//! which states its own place. Between two anchors that have moved by the same amount, every block
//! has too. Between two that have not, the place of the fault is known only if the framing of the
//! image is broken there.

use std::ops::Range;

/// The most positions that are tried for a block, besides the two that its anchors give.
const MAX_POSITIONS_BETWEEN: usize = 6;

/// A block whose numbers on the tape and in the image are both known.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub tape_block: u64,
    pub image_block: u64,
}

impl Anchor {
    /// The start of the partition, where the numbers of both kinds begin.
    pub const START: Self = Self { tape_block: 0, image_block: 0 };

    /// Returns how many more blocks come before this one in the image than did on the tape.
    pub fn shift(self) -> i128 {
        i128::from(self.image_block) - i128::from(self.tape_block)
    }

    /// Returns the image block of `tape_block`, if it has moved as this anchor has.
    pub fn project(self, tape_block: u64) -> Option<u64> {
        u64::try_from(i128::from(tape_block) + self.shift()).ok()
    }
}

/// Where a tape block is in the image.
pub(super) enum Position {
    /// The block is at this image block, which may lie beyond the end of the image.
    Known(u64),
    /// The block may be at any of these image blocks. If there are none, it is lost.
    InDoubt(Vec<u64>),
}

/// The anchors and the breaks of one partition.
pub(super) struct BlockMap {
    /// The anchors in the order of the tape, starting with [`Anchor::START`].
    anchors: Vec<Anchor>,
    /// The image blocks that come just after broken framing, in ascending order.
    breaks: Vec<u64>,
}

impl BlockMap {
    /// Makes the map of an image with broken framing just before each of `breaks`.
    pub fn new(breaks: Vec<u64>) -> Self {
        Self { anchors: vec![Anchor::START], breaks }
    }

    /// Returns the anchor that was added last.
    pub fn last_anchor(&self) -> Anchor {
        self.anchors[self.anchors.len() - 1]
    }

    /// Adds an anchor that lies later in the image than all the others. Returns false if it claims
    /// to have come before one of them on the tape, as a user's copy of an old index does.
    pub fn add_anchor(&mut self, anchor: Anchor) -> bool {
        // If the new anchor and an earlier one agree against the last, the last one was wrong.
        if let [.., earlier, last] = self.anchors[..]
            && anchor.tape_block < last.tape_block
            && anchor.shift() == earlier.shift()
        {
            self.anchors.pop();
        }
        let is_in_order = anchor.tape_block > self.last_anchor().tape_block;
        if is_in_order {
            self.anchors.push(anchor);
        }
        is_in_order
    }

    /// Returns where `tape_block` is in the image.
    pub fn locate(&self, tape_block: u64) -> Position {
        let count = self.anchors.partition_point(|anchor| anchor.tape_block <= tape_block);
        let before = self.anchors[count - 1];
        let forward = before.project(tape_block).unwrap_or(u64::MAX);
        let Some(&after) = self.anchors.get(count) else {
            if self.has_break_between(before.image_block, forward) {
                return Position::InDoubt(Vec::new());
            }
            return Position::Known(forward);
        };
        if before.shift() == after.shift() {
            return Position::Known(forward);
        }

        let backward = after.project(tape_block).unwrap_or(0);
        let span = before.image_block..after.image_block;
        if self.has_break_between(span.start, span.end) {
            if span.contains(&forward) && !self.has_break_between(span.start, forward) {
                return Position::Known(forward);
            }
            if span.contains(&backward) && !self.has_break_between(backward, span.end) {
                return Position::Known(backward);
            }
            return Position::InDoubt(Vec::new());
        }

        let between = (forward.min(backward)..forward.max(backward)).skip(1);
        let mut blocks = vec![forward, backward];
        blocks.extend(between.take(MAX_POSITIONS_BETWEEN));
        blocks.retain(|block| span.contains(block));
        Position::InDoubt(blocks)
    }

    /// Returns the runs of image blocks from each anchor to the next, or to the end of the image,
    /// which has `block_count` blocks.
    pub fn all_ranges(&self, block_count: u64) -> Vec<Range<u64>> {
        let starts = self.anchors.iter().map(|anchor| anchor.image_block);
        let ends = starts.clone().skip(1).chain([block_count]);
        starts.zip(ends).map(|(start, end)| start..end).collect()
    }

    /// Returns the runs of image blocks in which some blocks may not be found by their numbers.
    /// Each run starts with an anchor. The image has `block_count` blocks.
    pub fn doubtful_ranges(&self, block_count: u64) -> Vec<Range<u64>> {
        let mut ranges = Vec::new();
        for pair in self.anchors.windows(2) {
            let range = pair[0].image_block..pair[1].image_block;
            if pair[0].shift() != pair[1].shift() || self.has_break_between(range.start, range.end)
            {
                ranges.push(range);
            }
        }
        let last = self.last_anchor().image_block;
        if self.has_break_between(last, block_count) {
            ranges.push(last..block_count);
        }
        ranges
    }

    /// Whether the framing is broken anywhere between two image blocks.
    pub fn has_break_between(&self, first: u64, last: u64) -> bool {
        let next = self.breaks.partition_point(|&block| block <= first);
        self.breaks.get(next).is_some_and(|&block| block <= last)
    }
}
