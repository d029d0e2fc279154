//! A sink that works on a thread of its own, while the medium is read on.

use std::sync::mpsc::{self, Receiver, SyncSender};

use super::Sink;
use crate::{Entry, Error, ErrorKind, Result, threads};

/// A batch is passed on when it has this many bytes, or this many steps.
const BATCH_BYTES: usize = 512 << 10;
const BATCH_STEPS: usize = 1024;
const BATCHES: usize = 4;

enum Step {
    /// The next so many of the batch's bytes.
    Write(usize),
    Hole(u64),
    End(Box<Entry>),
}

#[derive(Default)]
struct Batch {
    steps: Vec<Step>,
    bytes: Vec<u8>,
}

/// Runs `walk` here, and `sink` beside it. `wants` answers in place of the sink's `begin`, which is not called.
pub fn relayed<T>(
    sink: &mut (impl Sink + Send),
    wants: impl Fn(&Entry) -> bool,
    walk: impl FnOnce(&mut dyn Sink) -> Result<T>,
) -> Result<T> {
    let ((full, filled), (emptied, empty)) =
        (mpsc::sync_channel::<Batch>(BATCHES), mpsc::sync_channel(BATCHES));
    (1..BATCHES).for_each(|_| drop(emptied.send(Batch::default())));
    let feed = || {
        let mut relay = Relay { wants, batch: Batch::default(), full, empty };
        let walked = walk(&mut relay);
        // What came before a failure of the walk is delivered too.
        let _ = relay.full.send(relay.batch);
        walked
    };
    let drain = move || {
        filled.into_iter().try_for_each(|mut batch| {
            batch.replay(sink)?;
            let _ = emptied.send(batch);
            Ok(())
        })
    };
    let (walked, drained): (_, Result<()>) = threads::join(feed, drain);
    drained.and(walked)
}

impl Batch {
    fn replay(&mut self, sink: &mut impl Sink) -> Result<()> {
        let mut bytes = &self.bytes[..];
        for step in self.steps.drain(..) {
            match step {
                Step::Write(count) => sink.write(bytes.split_off(..count).unwrap_or_default())?,
                Step::Hole(length) => sink.hole(length)?,
                Step::End(entry) => sink.end(*entry)?,
            }
        }
        self.bytes.clear();
        Ok(())
    }
}

struct Relay<F> {
    wants: F,
    batch: Batch,
    full: SyncSender<Batch>,
    empty: Receiver<Batch>,
}

impl<F> Relay<F> {
    fn push(&mut self, step: Step) -> Result<()> {
        match (self.batch.steps.last_mut(), step) {
            (Some(Step::Write(count)), Step::Write(more)) => *count += more,
            (_, step) => self.batch.steps.push(step),
        }
        if self.batch.bytes.len() >= BATCH_BYTES || self.batch.steps.len() >= BATCH_STEPS {
            let next = self
                .full
                .send(std::mem::take(&mut self.batch))
                .ok()
                .and_then(|()| self.empty.recv().ok());
            self.batch =
                next.ok_or_else(|| Error::new(ErrorKind::Stopped, "the sink has failed"))?;
        }
        Ok(())
    }
}

impl<F: Fn(&Entry) -> bool> Sink for Relay<F> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok((self.wants)(entry))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        bytes.chunks(BATCH_BYTES).try_for_each(|bytes| {
            self.batch.bytes.extend_from_slice(bytes);
            self.push(Step::Write(bytes.len()))
        })
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        self.push(Step::Hole(length))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        self.push(Step::End(Box::new(entry)))
    }
}
