//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::{Written, hidden};
use crate::sparse::stored_ranges;
use crate::{Error, ErrorKind, IoContext, Report, Result};

/// A file that is being written under a hidden name, and is removed unless it is published.
pub struct PendingFile {
    path: PathBuf,
    writer: BufWriter<NamedTempFile>,
    length: u64,
    position: u64,
    existing: Existing,
}

/// What is at a target's path.
#[derive(PartialEq)]
enum Existing {
    Nothing,
    /// A file that is to be replaced.
    Old,
    /// One of several files of a command that was killed while it named them. It still has this hidden name too.
    Stray(PathBuf),
}

fn exists(path: &Path) -> Error {
    Error::new(ErrorKind::Write, "it exists, and Unspool replaces nothing").in_file(path)
}

impl PendingFile {
    /// Fails if there is something at `path` already.
    pub fn create(path: &Path) -> Result<Self> {
        let existing = match (hidden::sweep(path), path.symlink_metadata()) {
            (Some(link), _) => Existing::Stray(link),
            (None, Ok(_)) => return Err(exists(path)),
            (None, Err(_)) => Existing::Nothing,
        };
        Self::beside(path, existing)
    }

    /// A report or an export, which takes the place of an earlier one.
    pub fn create_or_replace(path: &Path) -> Result<Self> {
        match path.metadata() {
            Ok(old) if old.is_file() => Self::replacing(path),
            _ => Self::create(path),
        }
    }

    /// Writes all of such a file at once.
    pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = Self::create_or_replace(path)?;
        file.write(bytes)?;
        publish(vec![file.finish()?], &Report::default()).map(drop)
    }

    /// A file that will take the place of the one at `path`, with its permissions.
    pub fn replacing(path: &Path) -> Result<Self> {
        let whole = path.canonicalize().reading(path)?;
        hidden::sweep(&whole).inspect(|link| drop(std::fs::remove_file(link)));
        let target = Self::beside(&whole, Existing::Old)?;
        let permissions = path.metadata().reading(path)?.permissions();
        if permissions.readonly() {
            return Err(Error::new(ErrorKind::Write, "it is read-only").in_file(path));
        }
        target.writer.get_ref().as_file().set_permissions(permissions).writing(path)?;
        Ok(Self { path: path.to_owned(), ..target })
    }

    /// The same, starting as a copy. Adding to a copy means that a kill leaves the old file whole.
    pub fn extending(path: &Path) -> Result<Self> {
        let (mut target, mut old) = (Self::replacing(path)?, File::open(path).reading(path)?);
        let (length, new) =
            (old.metadata().reading(path)?.len(), target.writer.get_mut().as_file_mut());
        for range in stored_ranges(&old, length) {
            old.seek(SeekFrom::Start(range.start)).reading(path)?;
            new.seek(SeekFrom::Start(range.start)).writing(path)?;
            io::copy(&mut (&old).take(range.end - range.start), new).writing(path)?;
        }
        new.set_len(length).and_then(|()| new.seek(SeekFrom::End(0))).writing(path)?;
        (target.length, target.position) = (length, length);
        Ok(target)
    }

    fn beside(path: &Path, existing: Existing) -> Result<Self> {
        let writer = BufWriter::with_capacity(256 << 10, hidden::create(path).writing(path)?);
        Ok(Self { path: path.to_owned(), writer, length: 0, position: 0, existing })
    }

    /// How many bytes have been written.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Adds bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_at(self.length, bytes)
    }

    /// Writes bytes anywhere. What is passed over is a hole.
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        if offset != self.position {
            self.writer.seek(SeekFrom::Start(offset)).writing(&self.path)?;
        }
        self.position = offset + bytes.len() as u64;
        self.length = self.length.max(if bytes.is_empty() { 0 } else { self.position });
        self.writer.write_all(bytes).writing(&self.path)
    }

    /// Reads what has been written.
    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.position = offset + buffer.len() as u64;
        self.writer
            .seek(SeekFrom::Start(offset))
            .and_then(|_| self.writer.get_mut().read_exact(buffer))
            .writing(&self.path)
    }

    /// Adds a hole, if the file is shorter than `length`.
    pub fn extend_to(&mut self, length: u64) -> Result<()> {
        self.length = self.length.max(length);
        self.writer.get_ref().as_file().set_len(self.length).writing(&self.path)
    }

    /// Puts the file on the disk, still under its hidden name.
    pub fn finish(self) -> Result<FinishedFile> {
        let file = self.writer.into_inner().map_err(Into::into).writing(&self.path)?;
        file.as_file().sync_all().writing(&self.path)?;
        let (file, hidden) = file.into_parts();
        // A set may have more volumes than a process may have open files.
        let lock = (self.existing == Existing::Old).then_some(file);
        Ok(FinishedFile { path: self.path, hidden, existing: self.existing, _lock: lock })
    }
}

impl io::Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(Self::write(self, bytes).map(|()| bytes.len())?)
    }

    /// Nothing shows before the file is published.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A whole file that waits to be published.
pub struct FinishedFile {
    path: PathBuf,
    hidden: TempPath,
    existing: Existing,
    _lock: Option<File>,
}

impl FinishedFile {
    /// Gives it its name. Unless it `is_first`, it keeps its hidden one too for as long as the result lives.
    fn name(self, is_first: bool) -> Result<Option<TempPath>> {
        let Self { path, hidden, existing, _lock } = self;
        match existing {
            Existing::Old => {
                return hidden
                    .persist(path.canonicalize().reading(&path)?)
                    .map(|()| None)
                    .map_err(|failure| failure.error)
                    .writing(path);
            }
            Existing::Stray(link) => std::fs::remove_file(&path)
                .and_then(|()| std::fs::remove_file(link))
                .writing(&path)?,
            Existing::Nothing => {}
        }
        if !is_first && std::fs::hard_link(&hidden, &path).is_ok() {
            return Ok(Some(hidden));
        }
        hidden
            .persist_noclobber(&path)
            .map(|()| None)
            .map_err(|failure| failure.error)
            .writing(path)
    }
}

/// Gives the files their names, the first one last, so that a set with a first volume is whole.
pub fn publish(files: Vec<FinishedFile>, report: &Report) -> Result<Written> {
    if let Some(first) = files.first().filter(|first| matches!(first.existing, Existing::Stray(_)))
    {
        return Err(exists(&first.path));
    }
    let (images, mut new, mut links) =
        (files.iter().map(|file| file.path.clone()).collect::<Vec<_>>(), Vec::new(), Vec::new());
    for (index, file) in files.into_iter().enumerate().rev() {
        let is_new = file.existing != Existing::Old;
        links.push(
            file.name(index == 0)
                .inspect_err(|_| new.iter().for_each(|path| drop(std::fs::remove_file(path))))?,
        );
        new.extend(is_new.then_some(&images[index]));
        if index <= 1 {
            // The files are whole whether or not their names have reached the disk.
            let _ = File::open(hidden::folder(&images[index])).and_then(|folder| folder.sync_all());
        }
    }
    Ok(Written::new(images, report))
}

/// Waits until no other command is appending to the image at `path`, and keeps them out while the result lives.
pub fn lock_for_appending(path: &Path) -> Result<File> {
    loop {
        let file = File::open(path).reading(path)?;
        // Where there are no locks, commands must not overlap.
        if file.lock().is_err() {
            return Ok(file);
        }
        // The command that had the lock has put another file in this one's place.
        let identity = |metadata: std::fs::Metadata| (metadata.len(), metadata.modified().ok());
        if identity(file.metadata().reading(path)?) == identity(path.metadata().reading(path)?) {
            return Ok(file);
        }
    }
}
