//! Drives as Linux has them: `st`, `sr`, other block devices, and SG_IO on any of them.

mod ioctl;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::OFlags;

use crate::Access;
use crate::device::{Device, DiscDrive, Operation, Scsi, TapeDrive, TapeStatus};
use crate::scsi::Failure;

/// The major numbers of `st` and `sr`.
const TAPE: u32 = 9;
const OPTICAL: u32 = 11;
/// Direct reads need a buffer that starts on a page.
const PAGE: usize = 4096;

struct Node {
    file: File,
    /// The same drive's `sg` device. `st` passes SCSI commands on only for root.
    generic: Option<File>,
}

pub(crate) fn open(path: &Path, access: Access) -> io::Result<Device> {
    let metadata = path.metadata()?;
    let (kind, major, minor) = (
        metadata.file_type(),
        rustix::fs::major(metadata.rdev()),
        rustix::fs::minor(metadata.rdev()),
    );
    // Without this flag, an empty drive would keep us waiting for minutes.
    let open = |path: &Path, writes, flags: OFlags| {
        File::options()
            .read(true)
            .write(writes)
            .custom_flags((flags | OFlags::NONBLOCK).bits().cast_signed())
            .open(path)
    };
    let node = |file| Box::new(Node { file, generic: None });
    if kind.is_char_device() && major == TAPE {
        let file = open(path, access == Access::Write, OFlags::empty())?;
        let listed = Path::new(&format!("/sys/dev/char/{major}:{minor}/device/scsi_generic"))
            .read_dir()
            .into_iter()
            .flatten()
            .flatten();
        let generic = listed
            .map(|item| Path::new("/dev").join(item.file_name()))
            .find_map(|path| open(&path, false, OFlags::empty()).ok());
        Ok(Device::Tape(Box::new(Node { file, generic })))
    } else if kind.is_block_device() {
        let drive = node(open(path, false, OFlags::DIRECT)?);
        Ok(if major == OPTICAL { Device::Optical(drive) } else { Device::Plain(drive) })
    } else if kind.is_file() {
        Ok(Device::Plain(node(File::open(path)?)))
    } else {
        Err(io::Error::other(
            "it is no drive; give a tape drive such as /dev/nst0, or a block device such as /dev/sr0",
        ))
    }
}

impl Scsi for Node {
    fn command(&mut self, block: &[u8], length: usize) -> Result<Vec<u8>, Failure> {
        match (ioctl::command(&self.file, block, length), &self.generic) {
            (Err(Failure::System(error)), Some(generic))
                if error.kind() == io::ErrorKind::PermissionDenied =>
            {
                ioctl::command(generic, block, length)
            }
            (answer, _) => answer,
        }
    }
}

impl TapeDrive for Node {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).map_err(|error| match rustix::io::Errno::from_io_error(&error) {
            Some(rustix::io::Errno::OVERFLOW) => io::ErrorKind::InvalidInput.into(),
            _ => error,
        })
    }

    fn write(&mut self, block: &[u8]) -> io::Result<()> {
        if self.file.write(block)? == block.len() {
            Ok(())
        } else {
            Err(io::ErrorKind::StorageFull.into())
        }
    }

    fn operate(&mut self, operation: Operation) -> io::Result<()> {
        ioctl::operate(&self.file, operation)
    }

    fn status(&mut self) -> io::Result<TapeStatus> {
        ioctl::status(&self.file)
    }

    fn position(&mut self) -> Option<u64> {
        ioctl::position(&self.file)
    }
}

impl DiscDrive for Node {
    fn geometry(&mut self) -> io::Result<(usize, u64)> {
        let bytes = self.file.seek(SeekFrom::End(0))?;
        // A file has sectors of whatever size divides it.
        let sector =
            rustix::fs::ioctl_blksszget(&self.file).unwrap_or(1 << bytes.trailing_zeros().min(9));
        Ok((sector as usize, bytes / u64::from(sector)))
    }

    fn read(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut buffer = vec![0; length + PAGE];
        let start = buffer.as_ptr().addr().wrapping_neg() % PAGE;
        self.file.read_exact_at(&mut buffer[start..start + length], offset)?;
        Ok(buffer[start..start + length].to_vec())
    }

    fn eject(&mut self) -> io::Result<()> {
        ioctl::eject(&self.file)
    }
}
