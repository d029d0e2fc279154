//! Where the raw bytes of a source come from: a file, or a reader that the caller has supplied.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::readers::{ForwardReader, ReadAt, SeekableReader};
use crate::model::{Error, ErrorKind, IoContext, Result};

/// What a source reads its bytes from.
#[derive(Clone, Debug)]
pub(super) enum Input {
    /// The file at the source's path.
    File,
    /// A reader that can seek.
    Seekable(Arc<SeekableReader>),
    /// A reader that cannot seek.
    Forward(Arc<ForwardReader>),
}

impl Input {
    /// Starts reading the raw bytes from the beginning. `path` is the source's path or name.
    pub(super) fn start_pass(&self, path: &Path) -> Result<Box<dyn Read>> {
        match self {
            Self::File => Ok(Box::new(File::open(path).reading(path)?)),
            Self::Seekable(reader) => Ok(Box::new(reader.start_pass())),
            Self::Forward(reader) => reader.start_pass().ok_or_else(|| {
                let message = "it has been read once, and a plain reader cannot go back; open it \
                               with `open_seekable` to make more than one pass";
                Error::new(ErrorKind::InvalidArgument, message).in_file(path)
            }),
        }
    }

    /// Says that the medium needs random access, so a reader that cannot seek has to keep all
    /// that is read from it.
    pub(super) fn keep_everything(&self) {
        if let Self::Forward(reader) = self {
            reader.keep_everything();
        }
    }

    /// Opens the raw bytes for reading at any offset. For a reader that cannot seek, call
    /// [`keep_everything`](Self::keep_everything) first.
    pub(super) fn random_access(&self, path: &Path) -> Result<RandomAccess> {
        match self {
            Self::File => Ok(RandomAccess::File(File::open(path).reading(path)?)),
            Self::Seekable(reader) => Ok(RandomAccess::Reader(reader.clone())),
            Self::Forward(reader) => Ok(RandomAccess::Reader(reader.clone())),
        }
    }
}

/// Bytes that several threads can read at any offset.
#[derive(Debug)]
pub(super) enum RandomAccess {
    /// An image file, or a temporary file.
    File(File),
    /// A reader of the caller's.
    Reader(Arc<dyn ReadAt>),
}

impl RandomAccess {
    /// Fills `buffer` with the bytes at `offset`.
    pub(super) fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self {
            Self::File(file) => read_file_at(file, offset, buffer),
            Self::Reader(reader) => reader.read_exact_at(offset, buffer),
        }
    }
}

#[cfg(unix)]
fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let count = std::os::windows::fs::FileExt::seek_read(file, buffer, offset)?;
    if count < buffer.len() {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}
