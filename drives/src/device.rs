//! What a drive can be asked to do.

use std::io;

use crate::scsi::Failure;

/// A device that may take SCSI commands.
pub(crate) trait Scsi: Send {
    /// Runs a command that answers with `length` bytes at most, and gives those that came.
    fn command(&mut self, block: &[u8], length: usize) -> Result<Vec<u8>, Failure>;
}

/// A tape drive, as Linux's `st` presents one.
pub(crate) trait TapeDrive: Scsi {
    /// Reads one block. A tape mark has no bytes, and neither has the end of the data after one.
    ///
    /// A buffer that the driver cannot take fails with `InvalidInput` or `ResourceBusy` and moves nothing.
    /// A block that is too long for the buffer is passed, and fails with `OutOfMemory`.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize>;
    /// Writes one block.
    fn write(&mut self, block: &[u8]) -> io::Result<()>;
    fn operate(&mut self, operation: Operation) -> io::Result<()>;
    fn status(&mut self) -> io::Result<TapeStatus>;
    /// How many blocks and marks lie before the head. Old drives cannot say.
    fn position(&mut self) -> Option<u64>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Rewind,
    Unload,
    ForwardMarks(u32),
    ForwardBlocks(u32),
    BackBlock,
    WriteMark,
    /// Zero lets each block have its own.
    BlockSize(u32),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TapeStatus {
    pub is_empty: bool,
    pub is_online: bool,
    pub is_protected: bool,
    /// At the end of the data, or of the tape.
    pub is_at_end: bool,
    pub block_size: u32,
}

/// A drive whose medium has sectors.
pub(crate) trait DiscDrive: Scsi {
    /// The size of a sector, and their number, as the system sees them.
    fn geometry(&mut self) -> io::Result<(usize, u64)>;
    /// Reads whole sectors from the byte `offset` on, past any cache.
    fn read(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>>;
    fn eject(&mut self) -> io::Result<()>;
}

pub(crate) enum Device {
    Tape(Box<dyn TapeDrive>),
    /// For CDs, DVDs and Blu-ray discs.
    Optical(Box<dyn DiscDrive>),
    /// Any other block device.
    Plain(Box<dyn DiscDrive>),
}

impl Device {
    pub fn scsi(&mut self) -> &mut dyn Scsi {
        match self {
            Self::Tape(drive) => &mut **drive,
            Self::Optical(drive) | Self::Plain(drive) => &mut **drive,
        }
    }
}
