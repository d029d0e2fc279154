//! Decompressing the records of a tape on all cores.
//!
//! Frames that need no decompression pass straight through. When a compressed record comes, a batch
//! of frames is read ahead, and threads share the work of decompressing them.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};

use unspool_core::threads;

use super::deframe::Deframer;
use super::frame::{Frame, FrameReader, LocatedFrame};
use super::framing::Decompressor;

/// The most data that a batch holds, both before and after decompression. Each core may exceed the
/// limit by one record.
const MAX_BATCH_BYTES: usize = 8 << 20;
const MAX_BATCH_FRAMES: usize = 1024;

/// Fewer records than this are not worth a thread.
const MIN_FRAMES_PER_THREAD: usize = 8;

/// A frame that has been read ahead.
struct QueuedFrame {
    located: LocatedFrame,
    /// The decompressor that the frame's data still needs.
    decompressor: Option<Decompressor>,
}

impl QueuedFrame {
    fn data_length(&self) -> usize {
        match &self.located.frame {
            Frame::Record { data, .. } | Frame::Truncated { data } => data.len(),
            _ => 0,
        }
    }

    /// Decompresses the frame's data, unless there is no need.
    fn decompress(&mut self) {
        let Some(decompress) = self.decompressor.take() else { return };
        match &mut self.located.frame {
            Frame::Record { data, flaw } => {
                let record = decompress(data);
                *data = record.data;
                *flaw = record.flaw.or(*flaw);
            }
            Frame::Truncated { data } => *data = decompress(data).data,
            _ => {}
        }
    }
}

/// Delivers the frames of a [`Deframer`] with their data decompressed.
pub(super) struct DecompressingReader {
    deframer: Deframer,
    queue: VecDeque<QueuedFrame>,
    /// The number of frames in the next batch. It starts small and grows, so that a look at a
    /// tape's labels costs little.
    batch_frames: usize,
}

impl DecompressingReader {
    pub fn new(deframer: Deframer) -> Self {
        Self { deframer, queue: VecDeque::new(), batch_frames: 1 }
    }

    fn read_frame(&mut self) -> Option<QueuedFrame> {
        let located = self.deframer.next_frame()?;
        Some(QueuedFrame { located, decompressor: self.deframer.take_decompressor() })
    }

    /// Reads ahead until the queue holds a batch.
    fn fill_queue(&mut self) {
        let mut queued_bytes: usize = self.queue.iter().map(QueuedFrame::data_length).sum();
        while self.queue.len() < self.batch_frames && queued_bytes < MAX_BATCH_BYTES {
            let Some(frame) = self.read_frame() else { break };
            queued_bytes += frame.data_length();
            self.queue.push_back(frame);
        }
        self.batch_frames = MAX_BATCH_FRAMES.min(2 * self.batch_frames);
    }

    /// Decompresses frames from the front of the queue, until the limit on bytes is reached.
    fn decompress_queue(&mut self) {
        let thread_count = self.queue.len() / MIN_FRAMES_PER_THREAD;
        let decompressed_bytes = AtomicUsize::new(0);
        let decompress = |_: &mut (), frame: &mut QueuedFrame| {
            frame.decompress();
            decompressed_bytes.fetch_add(frame.data_length(), Ordering::Relaxed);
            if decompressed_bytes.load(Ordering::Relaxed) >= MAX_BATCH_BYTES {
                return Err(BatchFull);
            }
            Ok(())
        };
        // A full batch is no failure. The frames that are left wait for a later call.
        let _ =
            threads::for_each_in_parallel(self.queue.iter_mut(), thread_count, || (), decompress);
    }
}

/// Stops the threads once a batch holds as much decompressed data as it may.
struct BatchFull;

impl FrameReader for DecompressingReader {
    fn next_frame(&mut self) -> Option<LocatedFrame> {
        if self.queue.is_empty() {
            let frame = self.read_frame()?;
            self.queue.push_back(frame);
        }
        if self.queue.front()?.decompressor.is_some() {
            self.fill_queue();
            self.decompress_queue();
        }
        self.queue.pop_front().map(|frame| frame.located)
    }

    fn is_cut(&self) -> bool {
        self.queue.is_empty() && self.deframer.is_cut()
    }
}
