//! Reading the blocks and marks of a tape in order, whatever goes wrong.
//!
//! `st` gives one error for a bad block and for blank tape. And most drives stop after a block that they
//! cannot read, but some before it. What tells these apart is whether the tape has moved.

use std::collections::VecDeque;
use std::io;

use unspool_core::limits;

use crate::device::{Operation, TapeDrive};
use crate::scsi;

/// A drive that has failed this many blocks in a row is spared the retries.
const RETRIED_IN_A_ROW: usize = 3;
/// No driver refuses a buffer of this size.
const SMALLEST_BUFFER: usize = 32 << 10;
/// The most that one command spaces over.
const LONGEST_SPACE: u64 = 1 << 22;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Object {
    Block(Vec<u8>),
    Mark,
    /// A block that could not be read, and why.
    Bad(String),
}

impl Object {
    pub fn bytes(&self) -> usize {
        if let Self::Block(data) = self { data.len() } else { 0 }
    }
}

/// A place on a tape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Position {
    /// The blocks and marks before it.
    pub objects: u64,
    pub marks: u64,
    /// The blocks since the last mark.
    pub blocks: u64,
}

impl Position {
    pub fn pass(&mut self, is_mark: bool) {
        self.objects += 1;
        (self.marks, self.blocks) =
            if is_mark { (self.marks + 1, 0) } else { (self.marks, self.blocks + 1) };
    }
}

/// A drive that is set to blocks of any size, and is set back when this is dropped.
pub(super) struct Head<'d> {
    pub drive: &'d mut dyn TapeDrive,
    block_size: u32,
    retries: u8,
    give_up: usize,
    buffer: Vec<u8>,
    at: Position,
    /// Whether the drive counts its position as `at` does.
    tells_position: bool,
    /// For a drive that does not, the last thing that was read if it was a sound block.
    last: Option<Vec<u8>>,
    /// What has been read and not yet given. Bad blocks wait here until the drive shows that it still works.
    ahead: VecDeque<Object>,
    ends_unmarked: bool,
}

/// What came of a failed read.
enum Recovery {
    Read(Option<Object>),
    Passed,
    /// The drive may stand before the block, or at the end of the data.
    Unsure,
}

impl<'d> Head<'d> {
    pub fn at_start(drive: &'d mut dyn TapeDrive, retries: u8, give_up: u32) -> io::Result<Self> {
        let (block_size, give_up) = (drive.status()?.block_size, give_up.max(1) as usize);
        let (buffer, at, ahead) =
            (vec![0; limits::MAX_RECORD_BYTES], Position::default(), VecDeque::new());
        let mut head = Self {
            drive,
            block_size: 0,
            retries,
            give_up,
            buffer,
            at,
            tells_position: false,
            last: None,
            ahead,
            ends_unmarked: false,
        };
        head.rewind()?;
        match block_size {
            0 => {}
            _ if head.drive.operate(Operation::BlockSize(0)).is_ok() => {
                head.block_size = block_size
            }
            // Some QIC drives have blocks of one size only. Each read must then ask for just one.
            _ => head.buffer.truncate(block_size as usize),
        }
        Ok(head)
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.drive.operate(Operation::Rewind)?;
        (self.at, self.last, self.tells_position) =
            (Position::default(), None, self.drive.position() == Some(0));
        self.ahead.clear();
        Ok(())
    }

    /// Spaces forward.
    pub fn go_to(&mut self, to: Position) -> io::Result<()> {
        let blocks = to.blocks - if to.marks == self.at.marks { self.at.blocks } else { 0 };
        for (count, operation) in [
            (to.marks - self.at.marks, Operation::ForwardMarks as fn(_) -> _),
            (blocks, Operation::ForwardBlocks),
        ] {
            let mut steps = (0..count)
                .step_by(LONGEST_SPACE as usize)
                .map(|done| LONGEST_SPACE.min(count - done) as u32);
            steps.try_for_each(|step| self.drive.operate(operation(step)))?;
        }
        (self.at, self.last) = (to, None);
        Ok(())
    }

    /// What a person should know about the end that was found.
    pub fn doubt(&self) -> Option<&'static str> {
        (self.ends_unmarked && !self.tells_position).then_some("The data ends with no tape mark, and this drive cannot say whether bad blocks came last")
    }

    /// `None` at the end of the data. It fails if the drive does nothing but fail.
    pub fn next(&mut self) -> io::Result<Option<Object>> {
        if let Some(object) = self.ahead.pop_front() {
            return Ok(Some(object));
        }
        let (mut bad, mut unsure) = (0, 0);
        let sound = loop {
            let error = match self.read() {
                Ok(sound) => break sound,
                Err(error) => error,
            };
            let recovery = match error.kind() {
                io::ErrorKind::OutOfMemory => Recovery::Passed,
                _ => self.recover(if bad < RETRIED_IN_A_ROW { self.retries } else { 0 })?,
            };
            match recovery {
                Recovery::Read(sound) => break sound,
                Recovery::Passed => unsure = 0,
                Recovery::Unsure => unsure += 1,
            }
            let too_long =
                format!("it is longer than the {} bytes that the driver takes", self.buffer.len());
            self.ahead.push_back(Object::Bad(if error.kind() == io::ErrorKind::OutOfMemory {
                too_long
            } else {
                error.to_string()
            }));
            self.at.pass(false);
            (self.last, bad) = (None, bad + 1);
            if bad >= self.give_up {
                // Blank tape fails again and again too.
                if unsure == 0 || !matches!(self.space(), Ok(Recovery::Read(None))) {
                    self.ahead.clear();
                    return Err(io::Error::other(format!("{bad} blocks in a row: {error}")));
                }
                self.ahead.truncate(bad - unsure);
                break None;
            }
        };
        self.last = match &sound {
            Some(Object::Block(data)) if !self.tells_position => Some(data.clone()),
            _ => None,
        };
        sound.iter().for_each(|object| self.at.pass(*object == Object::Mark));
        self.ends_unmarked |= sound.is_none() && self.at.blocks > 0;
        self.ahead.extend(sound);
        Ok(self.ahead.pop_front())
    }

    fn read(&mut self) -> io::Result<Option<Object>> {
        loop {
            match self.drive.read(&mut self.buffer) {
                Ok(0) => return Ok((!self.drive.status()?.is_at_end).then_some(Object::Mark)),
                Ok(length) => return Ok(Some(Object::Block(self.buffer[..length].to_vec()))),
                Err(error) => match error.kind() {
                    io::ErrorKind::Interrupted => {}
                    io::ErrorKind::InvalidInput | io::ErrorKind::ResourceBusy
                        if self.buffer.len() > SMALLEST_BUFFER =>
                    {
                        self.buffer.truncate(self.buffer.len().next_power_of_two() / 2);
                    }
                    _ if self.drive.status()?.is_at_end => return Ok(None),
                    _ => return Err(error),
                },
            }
        }
    }

    /// Whether the block that has just failed is behind the head, if the drive can say.
    fn has_moved(&mut self) -> Option<bool> {
        self.tells_position
            .then(|| self.drive.position())
            .flatten()
            .map(|position| position > self.at.objects)
    }

    fn recover(&mut self, retries: u8) -> io::Result<Recovery> {
        if self.has_moved().is_none() {
            return Ok(self.recover_blindly(retries));
        }
        for _ in 0..retries {
            if self.has_moved() != Some(false) && self.drive.operate(Operation::BackBlock).is_err()
            {
                break;
            }
            if let Ok(sound) = self.read() {
                return Ok(Recovery::Read(sound));
            }
        }
        if self.has_moved() == Some(false) { self.space() } else { Ok(Recovery::Passed) }
    }

    /// Goes back one block and reads. If that gives the one before, the drive had not moved.
    fn recover_blindly(&mut self, retries: u8) -> Recovery {
        // Going back is safe only over a block that would be known again.
        let Some(before) = self.last.take() else { return Recovery::Unsure };
        for _ in 0..retries {
            if self.drive.operate(Operation::BackBlock).is_err() {
                break;
            }
            match self.read() {
                Ok(Some(Object::Block(data))) if data != before => {
                    return Recovery::Read(Some(Object::Block(data)));
                }
                // Or else the bad block is its twin, and has now been read. Only the next read can tell.
                Ok(Some(Object::Block(_))) => return self.recover_in_place(),
                Ok(_) => break,
                Err(_) => {}
            }
        }
        Recovery::Unsure
    }

    fn recover_in_place(&mut self) -> Recovery {
        match self.read() {
            Err(_) => self.space().unwrap_or(Recovery::Unsure),
            Ok(sound) => {
                self.ahead.push_back(Object::Bad(
                    "it may repeat the block before it, or be no block at all".to_owned(),
                ));
                Recovery::Read(sound)
            }
        }
    }

    /// Passes the block that the drive stands before, unless the data ends there.
    fn space(&mut self) -> io::Result<Recovery> {
        let spaced = self.drive.operate(Operation::ForwardBlocks(1));
        match self.drive.status()?.is_at_end {
            true => Ok(Recovery::Read(None)),
            false if self.has_moved() == Some(true) => Ok(Recovery::Passed),
            false if spaced.is_err() && scsi::is_blank_ahead(self.drive) => {
                Ok(Recovery::Read(None))
            }
            false => spaced
                .map(|()| Recovery::Passed)
                .map_err(|error| io::Error::other(format!("it cannot pass a bad block: {error}"))),
        }
    }
}

impl Drop for Head<'_> {
    fn drop(&mut self) {
        if self.block_size != 0 {
            // A drive that refuses this has failed, and that has been reported.
            let _ = self.drive.operate(Operation::BlockSize(self.block_size));
        }
    }
}
