//! Running a sink on a thread of its own, so that reading the medium need not wait for it.
//!
//! The walk records its calls to the sink in batches, and the other thread replays them. A fixed
//! number of batches circulates between the two threads, which bounds the memory in use.

use std::sync::mpsc::{self, Receiver, SyncSender};

use super::Sink;
use crate::model::{Entry, Error, ErrorKind, Result};
use crate::threads;

/// A batch is sent once it holds this many bytes.
const BATCH_BYTES: usize = 512 << 10;

/// A batch is also sent once it holds this many calls.
const BATCH_CALLS: usize = 1024;

/// How many batches circulate.
const BATCH_COUNT: usize = 4;

/// Runs `walk` on this thread, and `sink` on another.
///
/// The walk cannot wait for the sink's answers, so [`Sink::begin`] is never called. The function
/// `wants` says in its place whether an entry's bytes are wanted.
pub fn with_sink_on_thread<T>(
    sink: &mut (impl Sink + Send),
    wants: impl Fn(&Entry) -> bool,
    walk: impl FnOnce(&mut dyn Sink) -> Result<T>,
) -> Result<T> {
    let (full_sender, full_receiver) = mpsc::sync_channel::<Batch>(BATCH_COUNT);
    let (empty_sender, empty_receiver) = mpsc::sync_channel::<Batch>(BATCH_COUNT);
    // The recorder starts with one batch of its own.
    for _ in 1..BATCH_COUNT {
        let _ = empty_sender.send(Batch::default());
    }

    let record = || {
        let mut recorder = Recorder { wants, batch: Batch::default(), full_sender, empty_receiver };
        let result = walk(&mut recorder);
        // What came before a failure of the walk is delivered too.
        let _ = recorder.full_sender.send(recorder.batch);
        result
    };
    let replay = move || -> Result<()> {
        for mut batch in full_receiver {
            batch.replay(sink)?;
            // Sending fails once the walk has ended, and then the batch is no longer needed.
            let _ = empty_sender.send(batch);
        }
        Ok(())
    };
    let (walk_result, sink_result) = threads::join(record, replay);

    // A failure of the sink makes the walk fail too, and only the sink's error says why.
    sink_result?;
    walk_result
}

/// A recorded call to a [`Sink`].
enum Call {
    /// Write this many of the batch's bytes, starting after those of the writes before.
    Write(usize),
    /// Add a hole of this length.
    Hole(u64),
    /// End this entry.
    End(Box<Entry>),
}

/// A series of recorded calls.
#[derive(Default)]
struct Batch {
    calls: Vec<Call>,
    /// The bytes of all the writes, one after another.
    bytes: Vec<u8>,
}

impl Batch {
    /// Makes the recorded calls to `sink`, and leaves the batch empty.
    fn replay(&mut self, sink: &mut impl Sink) -> Result<()> {
        let mut offset = 0;
        for call in self.calls.drain(..) {
            match call {
                Call::Write(count) => {
                    sink.write(&self.bytes[offset..offset + count])?;
                    offset += count;
                }
                Call::Hole(length) => sink.hole(length)?,
                Call::End(entry) => sink.end(*entry)?,
            }
        }
        self.bytes.clear();
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.bytes.len() >= BATCH_BYTES || self.calls.len() >= BATCH_CALLS
    }
}

/// The sink that the walk sees. It records calls, and sends them to the other thread.
struct Recorder<F> {
    /// Says whether an entry's bytes are wanted.
    wants: F,
    /// The batch that is being filled.
    batch: Batch,
    full_sender: SyncSender<Batch>,
    empty_receiver: Receiver<Batch>,
}

impl<F> Recorder<F> {
    /// Adds `call` to the batch, and sends the batch if it is full. Consecutive writes are merged.
    fn record(&mut self, call: Call) -> Result<()> {
        match (self.batch.calls.last_mut(), call) {
            (Some(Call::Write(count)), Call::Write(more)) => *count += more,
            (_, call) => self.batch.calls.push(call),
        }
        if self.batch.is_full() {
            let full = std::mem::take(&mut self.batch);
            self.full_sender.send(full).map_err(|_| sink_failed())?;
            self.batch = self.empty_receiver.recv().map_err(|_| sink_failed())?;
        }
        Ok(())
    }
}

/// Makes the error that stops the walk when the sink's thread has ended early.
fn sink_failed() -> Error {
    Error::new(ErrorKind::Stopped, "the sink has failed")
}

impl<F: Fn(&Entry) -> bool> Sink for Recorder<F> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok((self.wants)(entry))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        for chunk in bytes.chunks(BATCH_BYTES) {
            self.batch.bytes.extend_from_slice(chunk);
            self.record(Call::Write(chunk.len()))?;
        }
        Ok(())
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        self.record(Call::Hole(length))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        self.record(Call::End(Box::new(entry)))
    }
}
