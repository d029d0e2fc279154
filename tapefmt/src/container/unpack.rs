//! Decompressing the records of a tape on all cores.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use unspool_core::threads;

use super::deframe::Deframer;
use super::{Frame, Reel, Unpacker};

/// The most that is read ahead, before it is decompressed and after, give or take a record for each core.
const AHEAD_BYTES: usize = 8 << 20;
const AHEAD_FRAMES: usize = 1024;
/// Fewer records than this are not worth a thread.
const FRAMES_FOR_A_THREAD: usize = 8;

struct Waiting {
    offset: u64,
    frame: Frame,
    unpacker: Option<Unpacker>,
}

impl Waiting {
    fn bytes(&self) -> usize {
        match &self.frame {
            Frame::Record { data, .. } | Frame::Cut { data } => data.len(),
            _ => 0,
        }
    }

    fn unpack(&mut self) {
        match (self.unpacker.take(), &mut self.frame) {
            (Some(unpack), Frame::Record { data, flaw }) => {
                let (unpacked, own) = unpack(data);
                (*data, *flaw) = (unpacked, own.or(*flaw));
            }
            (Some(unpack), Frame::Cut { data }) => *data = unpack(data).0,
            _ => {}
        }
    }
}

pub(super) struct Unpacking {
    frames: Deframer,
    waiting: VecDeque<Waiting>,
    /// How far to read ahead. It grows with use, so that a look at a tape's labels costs little.
    batch: usize,
}

impl Unpacking {
    pub fn new(frames: Deframer) -> Self {
        Self { frames, waiting: VecDeque::new(), batch: 1 }
    }

    fn read(&mut self) -> Option<usize> {
        let (offset, frame) = self.frames.next()?;
        self.waiting.push_back(Waiting { offset, frame, unpacker: self.frames.unpacker.take() });
        self.waiting.back().map(Waiting::bytes)
    }

    fn unpack_batch(&mut self) {
        let mut held: usize = self.waiting.iter().map(Waiting::bytes).sum();
        while self.waiting.len() < self.batch
            && held < AHEAD_BYTES
            && let Some(bytes) = self.read()
        {
            held += bytes;
        }
        self.batch = AHEAD_FRAMES.min(2 * self.batch);
        let (jobs, unpacked) = (self.waiting.len() / FRAMES_FOR_A_THREAD, AtomicUsize::new(0));
        let queue = Mutex::new(self.waiting.iter_mut());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        threads::on_all_cores(jobs, || {
            while unpacked.load(Ordering::Relaxed) < AHEAD_BYTES
                && let Some(waiting) = next()
            {
                waiting.unpack();
                unpacked.fetch_add(waiting.bytes(), Ordering::Relaxed);
            }
        });
    }
}

impl Reel for Unpacking {
    fn next(&mut self) -> Option<(u64, Frame)> {
        if self.waiting.is_empty() {
            self.read()?;
        }
        if self.waiting.front()?.unpacker.is_some() {
            self.unpack_batch();
        }
        self.waiting.pop_front().map(|waiting| (waiting.offset, waiting.frame))
    }

    fn is_cut(&self) -> bool {
        self.waiting.is_empty() && self.frames.is_cut()
    }
}
