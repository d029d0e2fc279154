//! A simulated tape drive, as it behaves behind Linux's `st` driver.

mod logs;

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use unspool_core::field;

use super::{FaultScript, ILLEGAL_REQUEST, ReadHook, fill_buffer, respond_to_inquiry};
use crate::Drive;
use crate::device::{Device, TapeDrive, TapeOperation, TapeStatus, VARIABLE_BLOCK_SIZE};
use crate::scsi::spc::{Inquiry, LogSense, ReadAttribute};
use crate::scsi::{ScsiDevice, ScsiError};

pub(crate) use logs::{READ_ERRORS_PAGE, TAPE_ALERT_PAGE, VOLUME_STATISTICS_PAGE};

/// A tape mark, which a scripted tape holds as an empty block.
pub(crate) const MARK: Vec<u8> = Vec::new();
/// The fixed block size that the drive is set to at first.
pub(crate) const INITIAL_BLOCK_SIZE: u32 = 512;
/// The size of the largest buffer that the driver accepts.
const MAX_BUFFER_BYTES: usize = 1 << 20;
/// The TapeAlert flag that the drive raises when a read fails.
const HARD_ERROR_FLAG: u16 = 3;

/// The habits in which tape drives differ.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quirks {
    /// The drive stops before a block that it cannot read, rather than after the block.
    pub stops_before_bad_block: bool,
    /// The drive is too old to report its position.
    pub hides_position: bool,
}

/// What can go wrong as a block is read.
#[derive(Clone, Copy)]
pub(crate) enum BlockFault {
    /// The read fails, and the drive raises a TapeAlert flag.
    Unreadable,
}

/// All that there is to a scripted tape drive and its tape.
#[derive(Default)]
pub(crate) struct TapeState {
    /// The blocks on the tape, with each tape mark as [`MARK`].
    pub blocks: Vec<Vec<u8>>,
    /// The number of blocks and marks that fit on the tape, if that is limited.
    pub capacity: Option<usize>,
    pub quirks: Quirks,
    /// The faults, by index in `blocks`.
    pub faults: FaultScript<BlockFault>,
    /// The hook that is called before each read, with the index of the block that is next.
    pub on_read: Option<ReadHook>,
    /// Whether the drive has log pages, and its cartridge has a memory chip.
    pub has_health_data: bool,
    /// The TapeAlert flags that have been raised since they were last read.
    pub tape_alerts: Vec<u16>,
    pub status: TapeStatus,
    /// The number of reads that have reached the tape.
    pub read_count: usize,
    /// The operations that have been asked for, except the writing of marks.
    pub operations: Vec<TapeOperation>,
    /// The index in `blocks` of the block in front of the head.
    position: usize,
}

/// A handle to a scripted tape drive. Clones are handles to the same drive.
#[derive(Clone)]
pub(crate) struct ScriptedTape(Arc<Mutex<TapeState>>);

impl ScriptedTape {
    /// Makes a faultless drive that holds a tape with these blocks and marks.
    pub fn new(blocks: &[Vec<u8>]) -> Self {
        let status =
            TapeStatus { is_online: true, block_size: INITIAL_BLOCK_SIZE, ..TapeStatus::default() };
        let state = TapeState { blocks: blocks.to_vec(), status, ..TapeState::default() };
        Self(Arc::new(Mutex::new(state)))
    }

    /// Locks the state of the drive, to change it or to inspect it.
    pub fn state(&self) -> MutexGuard<'_, TapeState> {
        self.0.lock().unwrap()
    }

    /// Returns the drive as a device.
    pub fn device(&self) -> Device {
        Device::Tape(Box::new(self.clone()))
    }

    /// Opens the drive, under the name `/dev/nst9`.
    pub fn open(&self) -> Drive {
        Drive::new(Path::new("/dev/nst9"), self.device())
    }
}

impl ScsiDevice for ScriptedTape {
    fn execute(&mut self, cdb: &[u8], max_bytes: usize) -> Result<Vec<u8>, ScsiError> {
        let response = self.state().respond(cdb)?;
        Ok(fill_buffer(response, max_bytes))
    }
}

impl TapeDrive for ScriptedTape {
    fn read_block(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.state().read_block(buffer)
    }

    fn write_block(&mut self, block: &[u8]) -> io::Result<()> {
        self.state().write_block(block)
    }

    fn operate(&mut self, operation: TapeOperation) -> io::Result<()> {
        self.state().operate(operation)
    }

    fn status(&mut self) -> io::Result<TapeStatus> {
        Ok(self.state().status)
    }

    fn position(&mut self) -> Option<u64> {
        let state = self.state();
        if state.quirks.hides_position { None } else { Some(state.position as u64) }
    }
}

impl TapeState {
    /// Responds to a SCSI command.
    fn respond(&mut self, cdb: &[u8]) -> Result<Vec<u8>, ScsiError> {
        if let Some(command) = field::parse::<Inquiry>(cdb) {
            return Ok(respond_to_inquiry(&command));
        }
        if self.has_health_data {
            if let Some(command) = field::parse::<LogSense>(cdb) {
                let page = logs::log_page(command.page_code(), &mut self.tape_alerts);
                return page.ok_or(ILLEGAL_REQUEST);
            }
            if field::parse::<ReadAttribute>(cdb).is_some() {
                return Ok(logs::cartridge_memory());
            }
        }
        Err(ILLEGAL_REQUEST)
    }

    /// Reads the block in front of the head.
    fn read_block(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.len() > MAX_BUFFER_BYTES {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        assert_eq!(self.status.block_size, VARIABLE_BLOCK_SIZE);
        self.read_count += 1;
        if let Some(hook) = &mut self.on_read {
            hook(self.position);
        }

        if self.position >= self.blocks.len() {
            return self.read_at_end_of_data();
        }
        match self.faults.trigger(self.position as u64) {
            Some(BlockFault::Unreadable) => {
                if !self.quirks.stops_before_bad_block {
                    self.position += 1;
                }
                self.tape_alerts.push(HARD_ERROR_FLAG);
                return Err(input_output_error());
            }
            None => {}
        }

        let block = &self.blocks[self.position];
        self.position += 1;
        let destination = buffer.get_mut(..block.len()).ok_or(io::ErrorKind::OutOfMemory)?;
        destination.copy_from_slice(block);
        Ok(block.len())
    }

    /// Reads blank tape. The driver recognises the end of the data only right after a tape mark,
    /// and otherwise fails just as it does for a bad block.
    fn read_at_end_of_data(&mut self) -> io::Result<usize> {
        let follows_mark = self.blocks.last() == Some(&MARK);
        if follows_mark && !self.status.is_at_end {
            self.status.is_at_end = true;
            return Ok(0);
        }
        Err(input_output_error())
    }

    /// Writes a block or a mark, which erases all that was on the tape from there on.
    fn write_block(&mut self, block: &[u8]) -> io::Result<()> {
        if self.capacity.is_some_and(|capacity| self.position >= capacity) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.blocks.truncate(self.position);
        self.blocks.push(block.to_vec());
        self.position += 1;
        Ok(())
    }

    /// Carries out an operation. One that would go beyond the data stops at its end, and fails.
    fn operate(&mut self, operation: TapeOperation) -> io::Result<()> {
        if operation != TapeOperation::WriteMark {
            self.operations.push(operation);
        }
        let target = match operation {
            TapeOperation::WriteMark => return self.write_block(&MARK),
            TapeOperation::Rewind | TapeOperation::Unload => 0,
            TapeOperation::ForwardMarks(count) => self.after_marks(count).unwrap_or(usize::MAX),
            TapeOperation::ForwardBlocks(count) => self.position + count as usize,
            TapeOperation::BackBlock => self.position.checked_sub(1).ok_or(io::ErrorKind::Other)?,
            TapeOperation::SetBlockSize(bytes) => {
                self.status.block_size = bytes;
                self.position
            }
        };

        self.position = target.min(self.blocks.len());
        self.status.is_at_end = target > self.blocks.len();
        if self.status.is_at_end {
            return Err(io::ErrorKind::Other.into());
        }
        Ok(())
    }

    /// Returns the position after the next `count` tape marks, if the tape has that many more.
    fn after_marks(&self, count: u32) -> Option<usize> {
        let mut position = self.position;
        for _ in 0..count {
            position += self.blocks[position..].iter().position(Vec::is_empty)? + 1;
        }
        Some(position)
    }
}

/// Makes the error that the driver gives both for a bad block and for blank tape.
fn input_output_error() -> io::Error {
    io::Error::other("Input/output error")
}
