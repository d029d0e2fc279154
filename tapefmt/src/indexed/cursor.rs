//! Moving about on a tape that has been scanned, and reading runs of bytes from it.

use std::cmp::Ordering;

use unspool_core::walk::{FileWriter, RecordPosition};
use unspool_core::{Condition, Place, RangeSet, Result};

use super::IndexedTape;
use crate::tape::{Item, Tape};

/// The part of a run of bytes that lies in one record.
pub(crate) struct Piece<'r> {
    pub bytes: &'r [u8],
    /// The record, and where in it the bytes start.
    pub position: RecordPosition,
    /// Whether the record was read with an error.
    pub is_bad: bool,
    /// Whether the run ends in this record.
    pub is_last: bool,
}

/// The position that a cursor is to go to.
#[derive(Clone, Copy)]
pub(super) enum SeekTarget {
    /// A block number, as LTFS gives positions.
    Block(u64),
    /// A record of a tape file, as a manifest gives positions. Both count from 1.
    Record { tape_file: u64, record: u64 },
}

impl SeekTarget {
    /// Compares this target with the block that has this number and this place. `Greater` means
    /// that the target is further along the tape.
    pub fn compare(self, block: u64, place: Place) -> Ordering {
        match self {
            Self::Block(target) => target.cmp(&block),
            Self::Record { tape_file, record } => {
                Some(tape_file).cmp(&place.tape_file).then(Some(record).cmp(&place.record))
            }
        }
    }
}

/// A reading position on an [`IndexedTape`].
pub(crate) struct Cursor<'t> {
    indexed: &'t IndexedTape,
    tape: Tape,
    /// The number of the next block.
    block: u64,
    /// The blocks that have been copied in full, if they are being noted.
    copied_blocks: Option<RangeSet>,
}

impl<'t> Cursor<'t> {
    /// Makes a cursor on `indexed` that reads from `tape`, whose next item is `block`.
    pub(super) fn new(indexed: &'t IndexedTape, tape: Tape, block: u64) -> Self {
        Self { indexed, tape, block, copied_blocks: None }
    }

    /// Makes the cursor note each block that it copies in full, so that the others can be salvaged.
    pub fn noting_copied_blocks(self) -> Self {
        Self { copied_blocks: Some(RangeSet::default()), ..self }
    }

    /// Takes the numbers of the blocks that have been copied in full.
    pub fn take_copied_blocks(&mut self) -> RangeSet {
        self.copied_blocks.take().unwrap_or_default()
    }

    pub(super) fn into_tape(self) -> Tape {
        self.tape
    }

    /// Returns the number of the next block.
    pub fn block(&self) -> u64 {
        self.block
    }

    /// Returns the next item without passing it.
    pub fn peek(&mut self) -> Option<&Item> {
        self.tape.peek(0)
    }

    /// Goes to `block`, or to the end of the image if there is no such block.
    pub fn seek_block(&mut self, block: u64) {
        self.seek(SeekTarget::Block(block));
    }

    /// Goes to a record of a tape file. Returns whether there is such a record.
    pub fn seek_record(&mut self, tape_file: u64, record: u64) -> bool {
        let target = SeekTarget::Record { tape_file, record };
        self.seek(target);
        self.tape.peek_record().is_some_and(|next| target.compare(self.block, next.place).is_eq())
    }

    /// Returns the place of the next record, or else that of the last thing that was read.
    pub fn place(&mut self) -> Place {
        self.tape.place()
    }

    /// Whether the cursor is at the end of an image that stops with no tape mark.
    pub fn is_at_cut(&mut self) -> bool {
        self.tape.peek(0).is_none() && !self.indexed.is_mark(self.block.saturating_sub(1))
    }

    /// Returns the condition of a file whose data should be here, but is not.
    pub fn missing_condition(&mut self) -> Condition {
        let is_at_end_of_image = self.tape.peek(0).is_none();
        if is_at_end_of_image { Condition::Truncated } else { Condition::Damaged }
    }

    /// Copies `length` bytes into `file`, starting `skip` bytes into the next record, and also
    /// passes each piece to `inspect`.
    ///
    /// If a tape mark, broken framing or the end of the image comes first, the remaining bytes are
    /// marked as missing.
    pub fn copy(
        &mut self,
        skip: u64,
        length: u64,
        file: &mut FileWriter<'_, '_>,
        mut inspect: impl FnMut(&Piece<'_>),
    ) -> Result<()> {
        let mut copied_blocks = self.copied_blocks.take();
        let mut block = self.block;
        let missing = self.read(skip, length, |piece| {
            file.set_record_position(piece.position);
            file.write_marked(piece.bytes, piece.is_bad)?;
            file.out.report.observer().add_progress(piece.bytes.len() as u64);
            inspect(piece);
            if let Some(copied_blocks) = &mut copied_blocks
                && piece.bytes.len() as u64 == piece.position.record_length
            {
                copied_blocks.insert(block..block + 1);
            }
            block += 1;
            Ok(())
        })?;
        self.copied_blocks = copied_blocks;
        if missing > 0 {
            file.add_missing(self.missing_condition(), missing);
        }
        Ok(())
    }

    /// Passes `length` bytes to `on_piece`, starting `skip` bytes into the next record. Returns how
    /// many of them did not come before a tape mark, broken framing or the end of the image.
    pub fn read(
        &mut self,
        mut skip: u64,
        length: u64,
        mut on_piece: impl FnMut(&Piece<'_>) -> Result<()>,
    ) -> Result<u64> {
        let mut remaining = length;
        while remaining > 0
            && let Some(record) = self.tape.peek_record()
        {
            let record_length = record.data.len() as u64;
            let start = skip.min(record_length);
            let end = skip.saturating_add(remaining).min(record_length);
            remaining -= end - start;
            on_piece(&Piece {
                bytes: &record.data[start as usize..end as usize],
                position: RecordPosition { record: record.place, skip, record_length },
                is_bad: record.bad,
                is_last: remaining == 0,
            })?;

            skip = skip.saturating_sub(record_length);
            // A record that is only partly used stays, because the next file may start in it.
            if end == record_length {
                self.advance();
            }
        }
        Ok(remaining)
    }

    /// Goes to the first block that is at or beyond `target`.
    fn seek(&mut self, target: SeekTarget) {
        let checkpoint = self.indexed.checkpoint_before(target);
        let can_read_forward = self
            .tape
            .peek_record()
            .is_some_and(|next| target.compare(self.block, next.place).is_ge());
        let is_checkpoint_nearer = checkpoint.is_some_and(|nearest| nearest.block > self.block);
        if !can_read_forward || is_checkpoint_nearer {
            let restarted = match checkpoint {
                Some(checkpoint) => self.indexed.cursor_at(checkpoint),
                None => self.indexed.cursor(),
            };
            self.tape = restarted.tape;
            self.block = restarted.block;
        }

        while self.is_before(target) {
            self.advance();
        }
    }

    /// Returns whether there is a next item, and it has to be passed to reach `target`.
    fn is_before(&mut self, target: SeekTarget) -> bool {
        match self.tape.peek(0) {
            Some(Item::Record(record)) => target.compare(self.block, record.place).is_gt(),
            // A mark has a block number but no place, so a search for a record always passes it.
            Some(Item::Mark) => target.compare(self.block, Place::default()).is_gt(),
            Some(Item::Break) => true,
            None => false,
        }
    }

    /// Passes the next item of the tape.
    pub fn advance(&mut self) {
        if let Some(Item::Record(_) | Item::Mark) = self.tape.next() {
            self.block += 1;
        }
    }
}
