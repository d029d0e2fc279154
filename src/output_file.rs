//! Output files that appear whole or not at all.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use unspool_core::publish::{PendingFile, publish};
use unspool_core::{Report, Result};

/// A file that appears at its path whole, or not at all.
///
/// The bytes go to a hidden file in the same folder, and [`commit`](Self::commit) gives that file
/// its name. If the value is dropped first, the hidden file is removed and the path stays as it
/// was. Writes are buffered.
///
/// ```
/// use std::io::Write;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("receipt.txt");
/// let mut file = unspool::OutputFile::create(&path)?;
/// writeln!(file, "3 tapes received")?;
/// assert!(!path.exists());
///
/// file.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "the file appears only when `commit` is called"]
pub struct OutputFile {
    path: PathBuf,
    pending: PendingFile,
}

impl OutputFile {
    /// Starts a new file. Fails if something exists at `path` already.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self { path: path.to_owned(), pending: PendingFile::create(path)? })
    }

    /// Starts a file that will replace any file at `path`, and take over its permissions.
    ///
    /// Fails if the existing file is read-only, or if `path` is a folder or a device.
    pub fn create_or_replace(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self { path: path.to_owned(), pending: PendingFile::create_or_replace(path)? })
    }

    /// Syncs the data to the disk, and then gives the file its name.
    pub fn commit(self) -> Result<()> {
        let finished = self.pending.finish()?;
        publish(vec![finished], &Report::default())?;
        Ok(())
    }
}

impl io::Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::Write::write(&mut self.pending, bytes)
    }

    /// Does nothing, because no reader can see the file before it is committed.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl fmt::Debug for OutputFile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("OutputFile").field("path", &self.path).finish_non_exhaustive()
    }
}
