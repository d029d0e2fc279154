//! Reads the blocks and marks of a tape in order, whatever goes wrong.
//!
//! Two things make a failed read hard to interpret. The `st` driver gives the same error for a bad
//! block as for blank tape. And most drives stop after a block that they cannot read, but some stop
//! before it. What tells these cases apart is whether the tape has moved.
//!
//! A drive that reports its position is simply asked. With any other drive, the reader goes back
//! one block and reads: if that gives the previous block again, the tape had not moved.

use std::collections::VecDeque;
use std::io;

use unspool_core::limits::MAX_RECORD_BYTES;

use super::object::{Position, TapeObject};
use crate::device::{TapeDrive, TapeOperation, VARIABLE_BLOCK_SIZE};
use crate::scsi::ssc;

/// Once this many blocks in a row have failed, further bad blocks get no retries.
const MAX_CONSECUTIVE_RETRIED_BLOCKS: usize = 3;
/// No driver refuses a buffer of this size as too large.
const MIN_BUFFER_BYTES: usize = 32 << 10;
/// The greatest number of blocks or marks that one operation spaces over.
const MAX_SPACE_COUNT: u64 = 1 << 22;

/// How hard a [`TapeReader`] tries.
#[derive(Clone, Copy)]
pub(super) struct RetryLimits {
    /// How many more times a block is tried after it has failed.
    pub retries: u8,
    /// After this many bad blocks in a row, the drive is taken to have failed.
    pub max_consecutive_bad_blocks: u32,
}

/// Reads from a drive, which it sets to variable block size. Dropping the reader restores the
/// drive's setting.
pub(super) struct TapeReader<'d> {
    drive: &'d mut dyn TapeDrive,
    limits: RetryLimits,
    /// The fixed block size that the drive was set to, if the reader has changed that.
    block_size_to_restore: Option<u32>,
    /// The buffer for one block. It shrinks until the driver accepts it.
    buffer: Vec<u8>,
    /// The position of the head, by the reader's own count.
    position: Position,
    /// Whether the drive reports its position, and counts in the same way as `position` does.
    drive_tells_position: bool,
    /// The last object that was read, if that was a good block. It is kept only for a drive that
    /// does not report its position.
    previous_block: Option<Vec<u8>>,
    /// The objects that have been read but not yet returned. Bad blocks wait here until the drive
    /// shows that it still works.
    pending: VecDeque<TapeObject>,
    /// Whether the end of the data was found with no tape mark before it.
    ends_without_mark: bool,
}

/// The outcome of trying to recover from a failed read.
enum Recovery {
    /// Another read has succeeded. `None` is the end of the data.
    Read(Option<TapeObject>),
    /// The block is bad, and the head is past it.
    Skipped,
    /// The head may be past a bad block, but it may also be before one, or at the end of the data.
    Uncertain,
}

impl<'d> TapeReader<'d> {
    /// Rewinds the tape, and sets the drive to variable block size if it allows that.
    pub fn new(drive: &'d mut dyn TapeDrive, limits: RetryLimits) -> io::Result<Self> {
        let block_size = drive.status()?.block_size;
        let mut reader = Self {
            drive,
            limits,
            block_size_to_restore: None,
            buffer: vec![0; MAX_RECORD_BYTES],
            position: Position::default(),
            drive_tells_position: false,
            previous_block: None,
            pending: VecDeque::new(),
            ends_without_mark: false,
        };
        reader.rewind()?;

        if block_size != VARIABLE_BLOCK_SIZE {
            if reader.drive.operate(TapeOperation::SetBlockSize(VARIABLE_BLOCK_SIZE)).is_ok() {
                reader.block_size_to_restore = Some(block_size);
            } else {
                // Some QIC drives have only one block size. Each read must then ask for one block.
                reader.buffer.truncate(block_size as usize);
            }
        }
        Ok(reader)
    }

    /// Returns the drive, for writing. Rewind afterwards, since the reader loses its position.
    pub fn drive(&mut self) -> &mut dyn TapeDrive {
        self.drive
    }

    /// Goes to the start of the tape.
    pub fn rewind(&mut self) -> io::Result<()> {
        self.drive.operate(TapeOperation::Rewind)?;
        self.position = Position::default();
        self.previous_block = None;
        self.drive_tells_position = self.drive.position() == Some(0);
        self.pending.clear();
        Ok(())
    }

    /// Spaces forward to `target`, which must not be before the current position.
    pub fn space_to(&mut self, target: Position) -> io::Result<()> {
        let marks = target.marks - self.position.marks;
        let blocks = if marks == 0 {
            target.blocks_in_file - self.position.blocks_in_file
        } else {
            target.blocks_in_file
        };
        self.space_in_steps(marks, TapeOperation::ForwardMarks)?;
        self.space_in_steps(blocks, TapeOperation::ForwardBlocks)?;
        self.position = target;
        self.previous_block = None;
        Ok(())
    }

    /// Spaces over `count` blocks or marks, with as many operations as that takes.
    fn space_in_steps(
        &mut self,
        count: u64,
        operation: fn(u32) -> TapeOperation,
    ) -> io::Result<()> {
        let mut remaining = count;
        while remaining > 0 {
            let step = remaining.min(MAX_SPACE_COUNT);
            self.drive.operate(operation(step as u32))?;
            remaining -= step;
        }
        Ok(())
    }

    /// Returns whether there may have been bad blocks just before the end of the data. With no tape
    /// mark after them, only the drive's position could tell them from blank tape.
    pub fn is_end_uncertain(&self) -> bool {
        self.ends_without_mark && !self.drive_tells_position
    }

    /// Returns the next object, or `None` at the end of the data.
    ///
    /// A bad block is an object like any other. This fails only if the drive no longer works.
    pub fn next_object(&mut self) -> io::Result<Option<TapeObject>> {
        if let Some(object) = self.pending.pop_front() {
            return Ok(Some(object));
        }

        let good_object = self.read_past_bad_blocks()?;
        self.previous_block = match &good_object {
            Some(TapeObject::Block(data)) if !self.drive_tells_position => Some(data.clone()),
            _ => None,
        };
        if let Some(object) = good_object {
            if object == TapeObject::Mark {
                self.position.pass_mark();
            } else {
                self.position.pass_block();
            }
            self.pending.push_back(object);
        } else if self.position.blocks_in_file > 0 {
            self.ends_without_mark = true;
        }
        Ok(self.pending.pop_front())
    }

    /// Reads until it gets a good block, a tape mark, or `None` for the end of the data. The bad
    /// blocks on the way are added to `pending`.
    fn read_past_bad_blocks(&mut self) -> io::Result<Option<TapeObject>> {
        let mut bad_blocks = 0;
        // This many of the latest bad blocks may not be blocks at all.
        let mut uncertain_blocks = 0;
        loop {
            let error = match self.read_once() {
                Ok(object) => return Ok(object),
                Err(error) => error,
            };

            let reason = if error.kind() == io::ErrorKind::OutOfMemory {
                // The driver has moved past the block, and a retry would fail in the same way.
                uncertain_blocks = 0;
                format!("it is longer than the {} bytes that the driver takes", self.buffer.len())
            } else {
                let may_retry = bad_blocks < MAX_CONSECUTIVE_RETRIED_BLOCKS;
                let retries = if may_retry { self.limits.retries } else { 0 };
                match self.recover(retries)? {
                    Recovery::Read(object) => return Ok(object),
                    Recovery::Skipped => uncertain_blocks = 0,
                    Recovery::Uncertain => uncertain_blocks += 1,
                }
                error.to_string()
            };
            self.pending.push_back(TapeObject::BadBlock { reason });
            self.position.pass_block();
            self.previous_block = None;
            bad_blocks += 1;

            if bad_blocks >= self.limits.max_consecutive_bad_blocks as usize {
                // Blank tape also fails again and again, so look for that before blaming the drive.
                if uncertain_blocks > 0 && matches!(self.skip_block(), Ok(Recovery::Read(None))) {
                    self.pending.truncate(bad_blocks - uncertain_blocks);
                    return Ok(None);
                }
                self.pending.clear();
                return Err(io::Error::other(format!("{bad_blocks} blocks in a row: {error}")));
            }
        }
    }

    /// Makes one attempt to read the next object. Returns `None` at the end of the data.
    ///
    /// The call is repeated only if it has not reached the tape: after a signal, or with a smaller
    /// buffer if the driver has refused this one.
    fn read_once(&mut self) -> io::Result<Option<TapeObject>> {
        loop {
            let error = match self.drive.read_block(&mut self.buffer) {
                Ok(0) => {
                    let is_at_end = self.drive.status()?.is_at_end;
                    return Ok(if is_at_end { None } else { Some(TapeObject::Mark) });
                }
                Ok(length) => return Ok(Some(TapeObject::Block(self.buffer[..length].to_vec()))),
                Err(error) => error,
            };

            if error.kind() == io::ErrorKind::Interrupted {
                continue;
            }
            let is_buffer_refused =
                matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::ResourceBusy);
            if is_buffer_refused && self.buffer.len() > MIN_BUFFER_BYTES {
                self.buffer.truncate(self.buffer.len().next_power_of_two() / 2);
                continue;
            }
            if self.drive.status()?.is_at_end {
                return Ok(None);
            }
            return Err(error);
        }
    }

    /// Returns whether the head is past the block that has just failed, or `None` if the drive
    /// cannot tell.
    fn has_moved(&mut self) -> Option<bool> {
        if !self.drive_tells_position {
            return None;
        }
        Some(self.drive.position()? > self.position.objects)
    }

    /// Retries the block that has just failed, and gets past the block if it stays bad.
    fn recover(&mut self, retries: u8) -> io::Result<Recovery> {
        if self.has_moved().is_none() {
            return Ok(self.recover_without_position(retries));
        }

        for _ in 0..retries {
            let is_before_block = self.has_moved() == Some(false);
            if !is_before_block && self.drive.operate(TapeOperation::BackBlock).is_err() {
                break;
            }
            if let Ok(object) = self.read_once() {
                return Ok(Recovery::Read(object));
            }
        }

        let is_before_block = self.has_moved() == Some(false);
        if is_before_block { self.skip_block() } else { Ok(Recovery::Skipped) }
    }

    /// Retries the block that has just failed, on a drive that does not report its position.
    ///
    /// Each retry goes back one block and reads. If that gives the previous block, the drive had
    /// stopped before the bad one.
    fn recover_without_position(&mut self, retries: u8) -> Recovery {
        // Going back is safe only if the previous block would be recognised when it is read again.
        let Some(previous_block) = self.previous_block.take() else {
            return Recovery::Uncertain;
        };
        for _ in 0..retries {
            if self.drive.operate(TapeOperation::BackBlock).is_err() {
                break;
            }
            match self.read_once() {
                Ok(Some(TapeObject::Block(data))) => {
                    if data == previous_block {
                        return self.recover_after_repeated_block();
                    }
                    return Recovery::Read(Some(TapeObject::Block(data)));
                }
                Ok(_) => break,
                Err(_) => {}
            }
        }
        Recovery::Uncertain
    }

    /// Goes on after a retry has given the same data as the previous block.
    ///
    /// Either the drive had stopped before the bad block, or the bad block has the same content as
    /// the previous one and has now been read. If the next read fails, the first is true. If it
    /// succeeds, there is no telling, so the doubt is recorded as a bad block.
    fn recover_after_repeated_block(&mut self) -> Recovery {
        let Ok(object) = self.read_once() else {
            return self.skip_block().unwrap_or(Recovery::Uncertain);
        };
        let reason = "it may repeat the block before it, or be no block at all".to_owned();
        self.pending.push_back(TapeObject::BadBlock { reason });
        Recovery::Read(object)
    }

    /// Spaces over the block in front of the head, or finds that the data ends there.
    fn skip_block(&mut self) -> io::Result<Recovery> {
        let spaced = self.drive.operate(TapeOperation::ForwardBlocks(1));
        if self.drive.status()?.is_at_end {
            return Ok(Recovery::Read(None));
        }
        if self.has_moved() == Some(true) {
            return Ok(Recovery::Skipped);
        }

        let Err(error) = spaced else {
            return Ok(Recovery::Skipped);
        };
        if ssc::is_blank_ahead(self.drive) {
            return Ok(Recovery::Read(None));
        }
        Err(io::Error::other(format!("it cannot pass a bad block: {error}")))
    }
}

impl Drop for TapeReader<'_> {
    fn drop(&mut self) {
        if let Some(block_size) = self.block_size_to_restore {
            // A drive that refuses this has failed, and its failure has already been reported.
            let _ = self.drive.operate(TapeOperation::SetBlockSize(block_size));
        }
    }
}
