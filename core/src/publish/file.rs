//! Writing one file under a hidden name beside its target.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::finished::{Existing, FinishedFile, publish};
use super::rename::already_exists;
use super::{hidden, lock};
use crate::sparse::stored_ranges;
use crate::{Error, ErrorKind, IoContext, Report, Result};

const BUFFER_SIZE: usize = 256 << 10;

/// A file that is being written under a hidden name, and is removed unless it is published.
///
/// Write the content, call [`finish`](Self::finish), and pass the result to [`publish`].
pub struct PendingFile {
    /// The name that the file is to have. Errors give this path, not the hidden one.
    path: PathBuf,
    writer: BufWriter<NamedTempFile>,
    length: u64,
    /// The offset of `writer`. Knowing it saves a seek, which would flush the buffer.
    position: u64,
    existing: Existing,
}

impl PendingFile {
    /// Starts a new file. This fails if there is something at `path` already.
    pub fn create(path: &Path) -> Result<Self> {
        if let Some(hidden_link) = sweep(path) {
            return Self::start(path, Existing::Leftover { hidden_link });
        }
        if path.symlink_metadata().is_ok() {
            return Err(already_exists(path));
        }
        Self::start(path, Existing::Nothing)
    }

    /// Starts a file, such as a report or an export, that takes the place of any earlier one.
    pub fn create_or_replace(path: &Path) -> Result<Self> {
        if path.is_file() { Self::replacing(path) } else { Self::create(path) }
    }

    /// Writes and publishes a whole file at once, in the place of any earlier one.
    pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = Self::create_or_replace(path)?;
        file.write(bytes)?;
        publish(vec![file.finish()?], &Report::default())?;
        Ok(())
    }

    /// Starts an empty file that will replace the file at `path` and have its permissions.
    pub fn replacing(path: &Path) -> Result<Self> {
        let old_file = path.canonicalize().reading(path)?;
        if let Some(hidden_link) = sweep(&old_file) {
            let _ = fs::remove_file(hidden_link);
        }
        let mut pending = Self::start(&old_file, Existing::FileToReplace)?;
        pending.path = path.to_owned();

        let permissions = path.metadata().reading(path)?.permissions();
        if permissions.readonly() {
            return Err(Error::new(ErrorKind::Write, "it is read-only").in_file(path));
        }
        pending.writer.get_ref().as_file().set_permissions(permissions).writing(path)?;
        Ok(pending)
    }

    /// Starts a copy of the file at `path`, which will replace that file. Holes stay holes.
    ///
    /// Appending to a copy means that a killed run leaves the old file whole.
    pub fn extending(path: &Path) -> Result<Self> {
        let mut pending = Self::replacing(path)?;
        let mut old_file = File::open(path).reading(path)?;
        let length = old_file.metadata().reading(path)?.len();

        let new_file = pending.writer.get_mut().as_file_mut();
        for range in stored_ranges(&old_file, length) {
            old_file.seek(SeekFrom::Start(range.start)).reading(path)?;
            new_file.seek(SeekFrom::Start(range.start)).writing(path)?;
            let mut stored_bytes = (&old_file).take(range.end - range.start);
            io::copy(&mut stored_bytes, new_file).writing(path)?;
        }
        new_file.set_len(length).writing(path)?;
        new_file.seek(SeekFrom::End(0)).writing(path)?;

        pending.length = length;
        pending.position = length;
        Ok(pending)
    }

    /// Creates and locks the hidden file for `path`.
    fn start(path: &Path, existing: Existing) -> Result<Self> {
        let file = hidden::create_file_for(path).writing(path)?;
        // Where locks do not work, no other run can sweep the file away either.
        let _ = lock::hold(file.as_file());
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::with_capacity(BUFFER_SIZE, file),
            length: 0,
            position: 0,
            existing,
        })
    }

    /// Returns the length of the file so far.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Adds bytes at the end of the file.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_at(self.length, bytes)
    }

    /// Writes bytes at any offset. A gap between the old end and `offset` becomes a hole.
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        if offset != self.position {
            self.writer.seek(SeekFrom::Start(offset)).writing(&self.path)?;
        }
        self.position = offset + bytes.len() as u64;
        if !bytes.is_empty() {
            self.length = self.length.max(self.position);
        }
        self.writer.write_all(bytes).writing(&self.path)
    }

    /// Fills `buffer` with bytes that have been written.
    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.position = offset + buffer.len() as u64;
        self.writer.seek(SeekFrom::Start(offset)).writing(&self.path)?;
        self.writer.get_mut().read_exact(buffer).writing(&self.path)
    }

    /// Adds a hole at the end, if the file is shorter than `length`.
    pub fn extend_to(&mut self, length: u64) -> Result<()> {
        self.length = self.length.max(length);
        self.writer.get_ref().as_file().set_len(self.length).writing(&self.path)
    }

    /// Puts the file on the disk, still under its hidden name.
    pub fn finish(self) -> Result<FinishedFile> {
        let file = self.writer.into_inner().map_err(io::Error::from).writing(&self.path)?;
        file.as_file().sync_all().writing(&self.path)?;
        let (file, hidden) = file.into_parts();

        // Only a replacement stays open and locked, because a set may have more new volumes than
        // a process may have open files.
        let lock = if self.existing == Existing::FileToReplace { Some(file) } else { None };
        Ok(FinishedFile { path: self.path, hidden, existing: self.existing, _lock: lock })
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Self::write(self, bytes)?;
        Ok(bytes.len())
    }

    /// Does nothing, because nobody sees the file before it is published.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Removes the hidden files that killed runs have left for `target`.
///
/// A hidden file that is a hard link to the target itself is kept, and its path is returned.
fn sweep(target: &Path) -> Option<PathBuf> {
    let mut hidden_link = None;
    for item in hidden::list(hidden::folder_of(target), &hidden::tag_for_file(target)) {
        let path = item.path();
        let is_abandoned = item.file_type().is_ok_and(|kind| kind.is_file())
            && File::open(&path).is_ok_and(|file| lock::take_if_abandoned(&file));
        if !is_abandoned {
            continue;
        }
        if are_hard_links(&path, target) {
            hidden_link = Some(path);
        } else {
            let _ = fs::remove_file(path);
        }
    }
    hidden_link
}

/// Returns whether two paths in one folder are certain to name one file. Only Unix can tell.
fn are_hard_links(first: &Path, second: &Path) -> bool {
    match (first.symlink_metadata(), second.symlink_metadata()) {
        (Ok(first), Ok(second)) => cfg!(unix) && lock::is_same_file(&first, &second),
        _ => false,
    }
}
