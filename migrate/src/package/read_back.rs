//! Reading back the files of a new package, to prove that the disk has what was written.
//!
//! Each file that has been written is noted as one line of the form `SIZE CRC PATH`. The lines wait
//! in a temporary file, so that memory use does not grow with the number of files.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::{io, mem};

use unspool_core::publish::sync_tree;
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result, Stage, threads};

use crate::tree::{self, CrcHasher, SizeAndCrc};

/// Files of at least this size are read first, so that the threads finish at about the same time.
const LARGE_FILE_BYTES: u64 = 64 << 20;

/// The files of a package that have been written and not yet read back.
pub(super) struct ReadBackList {
    /// The package's folder.
    root: PathBuf,
    /// The lines for the large files.
    large_files: Vec<String>,
    /// The lines for all the other files.
    small_files: BufWriter<File>,
    total_bytes: u64,
}

impl ReadBackList {
    /// Starts an empty list for the package in `root`. `scratch` is a path for the temporary file.
    pub fn create(root: &Path, scratch: &Path) -> Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true);
        Ok(Self {
            root: root.to_owned(),
            large_files: Vec::new(),
            small_files: BufWriter::new(options.open(scratch).writing(scratch)?),
            total_bytes: 0,
        })
    }

    /// Notes what was written to the file at `path`, which is relative to the package.
    pub fn add(&mut self, path: &str, written: SizeAndCrc) -> Result<()> {
        self.total_bytes += written.size;
        let line = line_for(path, written);
        if written.size >= LARGE_FILE_BYTES {
            self.large_files.push(line);
            return Ok(());
        }
        writeln!(self.small_files, "{line}").writing(&self.root)
    }

    /// Puts the package on the disk, checks every file in the list, and empties the list.
    pub fn check_all(&mut self, observer: &Observer) -> Result<()> {
        let root = &self.root;
        observer.begin_stage(Stage::Verifying, Some(mem::take(&mut self.total_bytes)));
        observer.check_cancelled()?;
        self.small_files.rewind().writing(root)?;
        sync_tree(root).writing(root)?;

        let large_files = mem::take(&mut self.large_files).into_iter().map(io::Result::Ok);
        let small_files = BufReader::new(self.small_files.get_ref()).lines();
        let lines = large_files.chain(small_files);
        threads::for_each_in_parallel(lines, usize::MAX, tree::chunk_buffer, |buffer, line| {
            check_file(root, &line.writing(root)?, buffer, observer)
        })?;

        self.small_files.rewind().writing(root)?;
        self.small_files.get_ref().set_len(0).writing(root)
    }
}

/// Returns the line that stands for a file in the list.
fn line_for(path: &str, content: SizeAndCrc) -> String {
    format!("{} {} {path}", content.size, content.crc)
}

/// Reads the file that `line` stands for, and fails unless it yields the same line again.
fn check_file(root: &Path, line: &str, buffer: &mut [u8], observer: &Observer) -> Result<()> {
    observer.check_cancelled()?;
    let path = line.splitn(3, ' ').last().unwrap_or_default();
    let location = root.join(path);

    let found = read_from_disk(&location, buffer, observer)?;
    if line_for(path, found) != line {
        let message = "it does not read back as it was written; check the disk";
        return Err(Error::new(ErrorKind::Write, message).in_file(location));
    }
    Ok(())
}

/// Returns the size and the CRC that a file has on the disk, rather than in the cache.
///
/// A failure to read counts as a failure to write, because the fault is in the target.
fn read_from_disk(location: &Path, buffer: &mut [u8], observer: &Observer) -> Result<SizeAndCrc> {
    let file = File::open(location).writing(location)?;
    tree::drop_from_cache(&file);

    let mut hasher = CrcHasher::new();
    let read_error = |error| Error::io(ErrorKind::Write, &error).in_file(location);
    tree::read_chunks(file, buffer, read_error, |bytes| {
        hasher.update(bytes);
        observer.add_progress(bytes.len() as u64);
        observer.check_cancelled()
    })?;
    Ok(hasher.finish())
}
