//! The traits through which the rest of the crate talks to a drive.
//!
//! Linux's drivers implement them for real drives, and the scripted drives do so for the tests.

use std::io;
use std::path::Path;

use crate::scsi::ScsiDevice;

/// What a drive is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The medium is only read.
    Read,
    /// A tape is written, and then read back.
    Write,
}

/// Returns whether `path` is a device, rather than a file or a folder.
#[cfg(unix)]
pub fn is_device(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;

    let Ok(metadata) = path.metadata() else {
        return false;
    };
    metadata.file_type().is_char_device() || metadata.file_type().is_block_device()
}

/// Returns whether `path` is a device, rather than a file or a folder.
#[cfg(not(unix))]
pub fn is_device(path: &Path) -> bool {
    path.to_string_lossy().starts_with(r"\\.\")
}

/// An open device of any kind.
pub(crate) enum Device {
    /// A tape drive.
    Tape(Box<dyn TapeDrive>),
    /// A drive for CDs, DVDs and Blu-ray discs.
    Optical(Box<dyn DiscDrive>),
    /// Any other block device, such as a magneto-optical or Zip drive.
    Block(Box<dyn DiscDrive>),
}

impl Device {
    /// Returns the device as something to send SCSI commands to.
    pub fn scsi(&mut self) -> &mut dyn ScsiDevice {
        match self {
            Self::Tape(drive) => drive.as_mut(),
            Self::Optical(drive) | Self::Block(drive) => drive.as_mut(),
        }
    }

    /// Returns whether the device is a tape drive.
    pub fn is_tape(&self) -> bool {
        matches!(self, Self::Tape(_))
    }
}

/// A tape drive, which behaves as it does behind Linux's `st` driver.
pub(crate) trait TapeDrive: ScsiDevice {
    /// Reads one block into `buffer`, and returns its length.
    ///
    /// A tape mark reads as zero bytes, and so does the end of the data right after a mark.
    ///
    /// If the buffer is too large for the driver, the error is `InvalidInput` or `ResourceBusy`,
    /// and the tape has not moved. If the block is too long for the buffer, the error is
    /// `OutOfMemory`, and the tape has moved past the block.
    fn read_block(&mut self, buffer: &mut [u8]) -> io::Result<usize>;

    /// Writes one block.
    fn write_block(&mut self, block: &[u8]) -> io::Result<()>;

    /// Carries out an operation that transfers no data.
    fn operate(&mut self, operation: TapeOperation) -> io::Result<()>;

    /// Returns the state of the drive and its tape.
    fn status(&mut self) -> io::Result<TapeStatus>;

    /// Returns the number of blocks and tape marks before the head. Old drives cannot tell.
    fn position(&mut self) -> Option<u64>;
}

/// Something that a tape drive can do without transferring data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TapeOperation {
    /// Goes to the start of the tape.
    Rewind,
    /// Rewinds the tape and ejects it.
    Unload,
    /// Spaces forward over this many tape marks.
    ForwardMarks(u32),
    /// Spaces forward over this many blocks.
    ForwardBlocks(u32),
    /// Spaces back over one block.
    BackBlock,
    /// Writes one tape mark.
    WriteMark,
    /// Sets the size of all blocks in bytes, or else [`VARIABLE_BLOCK_SIZE`].
    SetBlockSize(u32),
}

/// The block size setting that lets each block have a size of its own.
pub(crate) const VARIABLE_BLOCK_SIZE: u32 = 0;

/// The state of a tape drive.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TapeStatus {
    /// Whether there is no tape in the drive.
    pub is_empty: bool,
    /// Whether the tape is loaded, and the drive is ready.
    pub is_online: bool,
    /// Whether the tape is write-protected.
    pub is_write_protected: bool,
    /// Whether the head is at the end of the data, or at the end of the tape.
    pub is_at_end: bool,
    /// The block size that the drive is set to, in bytes, or else [`VARIABLE_BLOCK_SIZE`].
    pub block_size: u32,
}

/// A drive whose medium has sectors.
pub(crate) trait DiscDrive: ScsiDevice {
    /// Returns the size of the medium as the operating system sees it.
    fn geometry(&mut self) -> io::Result<Geometry>;

    /// Reads `length` bytes from the byte `offset` on, bypassing any cache. Both numbers must be
    /// multiples of the sector size.
    fn read_at(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>>;

    /// Ejects the medium.
    fn eject(&mut self) -> io::Result<()>;
}

/// The size and the number of the sectors of a medium.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    pub sector_bytes: usize,
    pub sector_count: u64,
}
