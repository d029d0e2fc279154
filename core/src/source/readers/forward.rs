//! Using a reader that cannot seek, such as a pipe or a download.
//!
//! Opening a medium reads its start several times, so those bytes are kept and replayed. After
//! opening there is one last pass, which replays the kept bytes and then reads on without keeping
//! anything. A tape or an archive is therefore never copied. A medium that needs random access
//! has all its bytes kept, and can then be read any number of times.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tempfile::SpooledTempFile;

use super::{Pass, ReadAt, read_uninterrupted};
use crate::source::read_errors::ReaderFailure;

/// Once more than this many bytes are kept, they move from memory to a temporary file.
const MAX_KEPT_IN_MEMORY: usize = 4 << 20;

/// A reader of the caller's that cannot seek.
pub struct ForwardReader(Mutex<State>);

struct State {
    phase: Phase,
    /// The reader and the bytes kept from it. This is `None` once the last pass has taken them.
    replay: Option<Replay>,
}

/// Decides whether a new pass keeps the bytes that it reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The medium is being opened, and every pass keeps what it reads.
    Opening,
    /// The medium is open, and the next pass is the last.
    Opened,
    /// The medium needs random access, and every pass keeps what it reads even after opening.
    KeepingEverything,
}

impl ForwardReader {
    /// Takes over `reader`. The image starts at the reader's current position.
    pub fn new(reader: impl Read + Send + 'static) -> Self {
        let replay = Replay {
            reader: Box::new(reader),
            reader_status: ReaderStatus::Readable,
            kept: SpooledTempFile::new(MAX_KEPT_IN_MEMORY),
            kept_length: 0,
        };
        Self(Mutex::new(State { phase: Phase::Opening, replay: Some(replay) }))
    }

    /// Makes the next pass the last one, unless everything is being kept.
    pub fn finish_opening(&self) {
        let mut state = self.lock();
        if state.phase == Phase::Opening {
            state.phase = Phase::Opened;
        }
    }

    /// Keeps every byte that is read from now on, even after opening.
    pub fn keep_everything(&self) {
        self.lock().phase = Phase::KeepingEverything;
    }

    /// Starts a pass from the beginning. Returns `None` if the last pass has been started.
    pub fn start_pass(self: &Arc<Self>) -> Option<Box<dyn Read>> {
        let mut state = self.lock();
        if state.phase == Phase::Opened || state.replay.is_none() {
            let replay = state.replay.take()?;
            return Some(Box::new(LastPass { replay, offset: 0 }));
        }
        Some(Box::new(Pass { reader: self.clone(), offset: 0 }))
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Only the kept bytes, and those that directly follow them, can be read.
impl ReadAt for ForwardReader {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.lock().replay {
            Some(replay) if offset < replay.kept_length => replay.read_kept(offset, buffer),
            Some(replay) if offset == replay.kept_length => replay.read_and_keep(buffer),
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl fmt::Debug for ForwardReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ForwardReader").finish_non_exhaustive()
    }
}

/// The caller's reader, with a copy of the first bytes that it gave.
struct Replay {
    reader: Box<dyn Read + Send>,
    reader_status: ReaderStatus,
    kept: SpooledTempFile,
    kept_length: u64,
}

/// Whether the caller's reader has more to give.
enum ReaderStatus {
    Readable,
    Ended,
    /// A read has failed. Bytes may have been lost with it, so the reader is not used again, and
    /// every pass gets the same failure at the same offset.
    Failed(ReaderFailure),
}

impl Replay {
    /// Reads from the kept bytes. `offset` must lie within them.
    fn read_kept(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.kept.seek(SeekFrom::Start(offset))?;
        let mut rest = (&mut self.kept).take(self.kept_length - offset);
        read_uninterrupted(&mut rest, buffer)
    }

    /// Reads the next bytes from the caller's reader.
    fn read_new(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &self.reader_status {
            ReaderStatus::Readable => {}
            ReaderStatus::Ended => return Ok(0),
            ReaderStatus::Failed(failure) => return Err(failure.clone().into()),
        }
        match read_uninterrupted(&mut self.reader, buffer) {
            Ok(0) if !buffer.is_empty() => {
                self.reader_status = ReaderStatus::Ended;
                Ok(0)
            }
            Ok(count) => Ok(count),
            Err(error) => Err(self.fail(&error)),
        }
    }

    /// Reads the next bytes from the caller's reader, and appends them to the kept ones.
    fn read_and_keep(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.read_new(buffer)?;
        if let Err(error) = self.keep(&buffer[..count]) {
            let message = format!("it cannot be kept in a temporary file: {error}");
            return Err(self.fail(&io::Error::new(error.kind(), message)));
        }
        Ok(count)
    }

    fn keep(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.kept.seek(SeekFrom::Start(self.kept_length))?;
        self.kept.write_all(bytes)?;
        self.kept_length += bytes.len() as u64;
        Ok(())
    }

    /// Stops using the reader, and returns the error that all further reads give.
    fn fail(&mut self, error: &io::Error) -> io::Error {
        let failure = ReaderFailure::new(error);
        self.reader_status = ReaderStatus::Failed(failure.clone());
        failure.into()
    }
}

/// The last pass, which replays the kept bytes and then reads on without keeping any more.
struct LastPass {
    replay: Replay,
    offset: u64,
}

impl Read for LastPass {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.offset < self.replay.kept_length {
            self.replay.read_kept(self.offset, buffer)?
        } else {
            self.replay.read_new(buffer)?
        };
        self.offset += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Makes a reader of 100 bytes, of which opening has read the first 10.
    fn reader_after_probe() -> (Arc<ForwardReader>, Vec<u8>) {
        let bytes: Vec<u8> = (0..100).collect();
        let reader = Arc::new(ForwardReader::new(io::Cursor::new(bytes.clone())));
        reader.start_pass().unwrap().read_exact(&mut [0; 10]).unwrap();
        (reader, bytes)
    }

    #[test]
    fn the_last_pass_replays_the_start_and_keeps_nothing_more() {
        let (reader, bytes) = reader_after_probe();
        let mut pass = LastPass { replay: reader.lock().replay.take().unwrap(), offset: 0 };
        let mut read = Vec::new();
        pass.read_to_end(&mut read).unwrap();
        assert_eq!(read, bytes);
        assert_eq!(pass.replay.kept_length, 10);
    }

    #[test]
    fn only_one_pass_follows_opening() {
        let (reader, _) = reader_after_probe();
        reader.finish_opening();
        assert!(reader.start_pass().is_some());
        assert!(reader.start_pass().is_none());
    }
}
