//! Limiting the rate at which a scan reads.
//!
//! Every reader reports its progress to an observer. The observer made here sleeps in that call
//! whenever the reading is ahead of the rate, so no reader needs to know about the limit.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use unspool_core::{Event, Observer};

/// The longest sleep between two looks at whether the caller has cancelled the scan.
const MAX_SLEEP: Duration = Duration::from_millis(100);

/// Returns an observer that holds reading to `bytes_per_second`. A rate of zero is no limit.
///
/// It passes stages and progress on to `caller`, but no findings. It is cancelled whenever
/// `caller` is.
pub(super) fn throttled(caller: &Observer, bytes_per_second: Option<u64>) -> Observer {
    let throttle = Throttle {
        caller: caller.clone(),
        bytes_per_second: bytes_per_second.filter(|&rate| rate > 0),
        started: Instant::now(),
        bytes_read: AtomicU64::new(0),
    };
    caller.with_callback(move |event| throttle.handle(event))
}

/// The state behind a throttled observer.
struct Throttle {
    /// The observer of whoever has started the scan.
    caller: Observer,
    bytes_per_second: Option<u64>,
    started: Instant,
    /// The bytes that have been read since `started`, in all stages together.
    bytes_read: AtomicU64,
}

impl Throttle {
    fn handle(&self, event: Event<'_>) {
        match event {
            Event::Stage { stage, bytes, .. } => self.caller.begin_stage(stage, bytes),
            Event::Progress(bytes) => {
                self.caller.add_progress(bytes);
                let total = self.bytes_read.fetch_add(bytes, Ordering::Relaxed) + bytes;
                self.wait_until_allowed(total);
            }
            _ => {}
        }
    }

    /// Sleeps until the rate allows `total_bytes` to have been read, or the scan is cancelled.
    fn wait_until_allowed(&self, total_bytes: u64) {
        let Some(rate) = self.bytes_per_second else { return };
        let Ok(due) = Duration::try_from_secs_f64(total_bytes as f64 / rate as f64) else { return };
        loop {
            let remaining = due.saturating_sub(self.started.elapsed());
            if remaining.is_zero() || self.caller.is_cancelled() {
                return;
            }
            std::thread::sleep(remaining.min(MAX_SLEEP));
        }
    }
}
