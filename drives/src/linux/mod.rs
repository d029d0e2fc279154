//! Drives as Linux presents them.
//!
//! Tape drives are behind the `st` driver, and optical drives behind `sr`. Any other block device
//! is read as plain sectors, and so is a regular file. SCSI commands go to any of these through the
//! `SG_IO` ioctl.

mod cdrom;
mod mtio;
mod sg;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::OFlags;
use rustix::io::Errno;

use crate::device::{Access, Device, DiscDrive, Geometry, TapeDrive, TapeOperation, TapeStatus};
use crate::scsi::{ScsiDevice, ScsiError};

/// The major device number of `st`.
const SCSI_TAPE_MAJOR: u32 = 9;
/// The major device number of `sr`.
const SCSI_CDROM_MAJOR: u32 = 11;
/// The size of a memory page. A read with `O_DIRECT` needs a buffer that starts on a page.
const PAGE_BYTES: usize = 4096;
/// The largest sector size that is assumed for a regular file.
const MAX_FILE_SECTOR_BYTES: u32 = 512;

/// An open device.
struct DeviceFile {
    file: File,
    /// The SCSI generic (`sg`) device of the same tape drive, if that could be opened. Users other
    /// than root need it, because `st` passes SCSI commands on only for root.
    generic: Option<File>,
}

/// Opens the device at `path`, and finds out what kind of drive it is.
///
/// Only a tape drive is ever opened for writing.
pub(crate) fn open(path: &Path, access: Access) -> io::Result<Device> {
    let metadata = path.metadata()?;
    let file_type = metadata.file_type();
    let major = rustix::fs::major(metadata.rdev());
    let minor = rustix::fs::minor(metadata.rdev());

    if file_type.is_char_device() && major == SCSI_TAPE_MAJOR {
        let file = open_without_waiting(path, access, OFlags::empty())?;
        let generic = open_generic_device(major, minor);
        return Ok(Device::Tape(Box::new(DeviceFile { file, generic })));
    }
    if file_type.is_block_device() {
        let file = open_without_waiting(path, Access::Read, OFlags::DIRECT)?;
        let drive = Box::new(DeviceFile { file, generic: None });
        if major == SCSI_CDROM_MAJOR {
            return Ok(Device::Optical(drive));
        }
        return Ok(Device::Block(drive));
    }
    if file_type.is_file() {
        let file = File::open(path)?;
        return Ok(Device::Block(Box::new(DeviceFile { file, generic: None })));
    }
    Err(io::Error::other(
        "it is no drive; give a tape drive such as /dev/nst0, or a block device such as /dev/sr0",
    ))
}

/// Opens a device with `O_NONBLOCK`, without which opening an empty drive would take minutes.
fn open_without_waiting(path: &Path, access: Access, flags: OFlags) -> io::Result<File> {
    File::options()
        .read(true)
        .write(access == Access::Write)
        .custom_flags((flags | OFlags::NONBLOCK).bits().cast_signed())
        .open(path)
}

/// Opens the `sg` device that sysfs lists for the character device with these numbers.
fn open_generic_device(major: u32, minor: u32) -> Option<File> {
    let listing = format!("/sys/dev/char/{major}:{minor}/device/scsi_generic");
    for entry in std::fs::read_dir(listing).ok()?.flatten() {
        let path = Path::new("/dev").join(entry.file_name());
        if let Ok(file) = open_without_waiting(&path, Access::Read, OFlags::empty()) {
            return Some(file);
        }
    }
    None
}

impl ScsiDevice for DeviceFile {
    fn execute(&mut self, cdb: &[u8], max_bytes: usize) -> Result<Vec<u8>, ScsiError> {
        let result = sg::execute(&self.file, cdb, max_bytes);
        if let Err(ScsiError::System(error)) = &result
            && error.kind() == io::ErrorKind::PermissionDenied
            && let Some(generic) = &self.generic
        {
            return sg::execute(generic, cdb, max_bytes);
        }
        result
    }
}

impl TapeDrive for DeviceFile {
    fn read_block(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.file.read(buffer) {
            // `EOVERFLOW` is one of the ways in which the driver refuses a buffer as too large.
            Err(error) if Errno::from_io_error(&error) == Some(Errno::OVERFLOW) => {
                Err(io::ErrorKind::InvalidInput.into())
            }
            result => result,
        }
    }

    fn write_block(&mut self, block: &[u8]) -> io::Result<()> {
        // Each call of `write` makes one block, so the rest of a short write cannot be added later.
        let written = self.file.write(block)?;
        if written != block.len() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(())
    }

    fn operate(&mut self, operation: TapeOperation) -> io::Result<()> {
        mtio::operate(&self.file, operation)
    }

    fn status(&mut self) -> io::Result<TapeStatus> {
        mtio::status(&self.file)
    }

    fn position(&mut self) -> Option<u64> {
        mtio::position(&self.file)
    }
}

impl DiscDrive for DeviceFile {
    fn geometry(&mut self) -> io::Result<Geometry> {
        let total_bytes = self.file.seek(SeekFrom::End(0))?;
        let sector_bytes = rustix::fs::ioctl_blksszget(&self.file)
            .unwrap_or_else(|_| sector_bytes_of_file(total_bytes));
        Ok(Geometry {
            sector_bytes: sector_bytes as usize,
            sector_count: total_bytes / u64::from(sector_bytes),
        })
    }

    fn read_at(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut buffer = vec![0; length + PAGE_BYTES];
        let address = buffer.as_ptr().addr();
        let padding = address.next_multiple_of(PAGE_BYTES) - address;
        let aligned = &mut buffer[padding..padding + length];
        self.file.read_exact_at(aligned, offset)?;
        Ok(aligned.to_vec())
    }

    fn eject(&mut self) -> io::Result<()> {
        cdrom::eject(&self.file)
    }
}

/// Chooses a sector size for a regular file, which has none of its own: the largest power of two,
/// up to [`MAX_FILE_SECTOR_BYTES`], that divides the length of the file.
fn sector_bytes_of_file(file_bytes: u64) -> u32 {
    let exponent = file_bytes.trailing_zeros().min(MAX_FILE_SECTOR_BYTES.ilog2());
    1 << exponent
}
