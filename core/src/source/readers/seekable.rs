//! Sharing a reader that can seek between passes and threads.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Pass, ReadAt, read_uninterrupted};
use crate::source::read_errors::ReaderFailure;

/// Joins the two traits, since a trait object can name only one.
trait ReadSeek: Read + Seek + Send {}

impl<T: Read + Seek + Send> ReadSeek for T {}

/// A reader of the caller's that can seek. The image starts at its offset 0.
pub struct SeekableReader(Mutex<State>);

struct State {
    reader: Box<dyn ReadSeek>,
    /// The reader's position, if that is known. Seeking may be slow or may discard a buffer, so
    /// it is left out when the reader is already in the right place.
    position: Option<u64>,
}

impl SeekableReader {
    /// Takes over `reader`.
    pub fn new(reader: impl Read + Seek + Send + 'static) -> Self {
        Self(Mutex::new(State { reader: Box::new(reader), position: None }))
    }

    /// Starts a pass from the beginning.
    pub fn start_pass(self: &Arc<Self>) -> impl Read + use<> {
        Pass { reader: self.clone(), offset: 0 }
    }
}

impl State {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        // The position stays unknown if the seek or the read fails.
        if self.position.take() != Some(offset) {
            self.reader.seek(SeekFrom::Start(offset))?;
        }
        let count = read_uninterrupted(&mut self.reader, buffer)?;
        self.position = Some(offset + count as u64);
        Ok(count)
    }
}

impl ReadAt for SeekableReader {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        state.read_at(offset, buffer).map_err(|error| ReaderFailure::new(&error).into())
    }
}

impl fmt::Debug for SeekableReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SeekableReader").finish_non_exhaustive()
    }
}
