//! Readers that the caller supplies in place of an image file.
//!
//! A file can be opened anew for each pass, but there is only one of a reader. It is therefore
//! shared behind a lock, and each pass keeps an offset of its own.

mod forward;
mod seekable;

use std::fmt;
use std::io::{self, Read};
use std::sync::Arc;

pub(super) use forward::ForwardReader;
pub(super) use seekable::SeekableReader;

/// A shared reader that is told the offset with each read.
pub(super) trait ReadAt: fmt::Debug + Send + Sync {
    /// Reads some of the bytes at `offset`, and returns how many. Zero means the end.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;

    /// Fills `buffer` with the bytes at `offset`.
    fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut filled = 0;
        while filled < buffer.len() {
            let count = self.read_at(offset + filled as u64, &mut buffer[filled..])?;
            if count == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            filled += count;
        }
        Ok(())
    }
}

/// One pass over a shared reader.
struct Pass<R> {
    reader: Arc<R>,
    offset: u64,
}

impl<R: ReadAt> Read for Pass<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read_at(self.offset, buffer)?;
        self.offset += count as u64;
        Ok(count)
    }
}

/// Reads from the caller's reader, and tries again if a signal interrupts the read.
fn read_uninterrupted(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            result => return result,
        }
    }
}
