//! Checks whose result comes after the files that they cover, such as a gzip CRC or the count of
//! blocks in a trailer label.
//!
//! Whoever makes such a check writes its results into a [`LateCheck`]. The walk reads them, and
//! holds back the verdict on each file until the part that covers the file has been settled.
//! Bytes are *settled* once it is known whether they pass or fail.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::model::Check;
use crate::ranges::RangeSet;

/// The results of one check, for a series of bytes that is checked part by part from its start.
/// Clones share the results.
#[derive(Clone, Debug)]
pub(crate) struct LateCheck {
    /// What is being checked.
    pub check: Check,
    /// Whether the checked bytes are a whole image, such as a `.tap.gz`, and not one file on the
    /// medium. Only then does an entry's offset in the image say which part of the check covers it.
    pub covers_whole_image: bool,
    progress: Arc<Mutex<Progress>>,
}

#[derive(Debug, Default)]
struct Progress {
    /// How many bytes have been given to the reader.
    delivered: u64,
    /// The check has been made for the bytes before this offset.
    settled: u64,
    /// The bytes for which the check has failed.
    failed: RangeSet,
    /// Whether nothing more will be delivered or settled.
    is_closed: bool,
}

/// What a late check says of a range of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LateResult {
    Passed,
    Failed,
    /// The check has not come that far yet.
    Pending,
    /// The check was given up before it came that far.
    Abandoned,
}

impl LateCheck {
    /// Starts a check that has no results yet.
    pub fn new(check: Check) -> Self {
        Self { check, covers_whole_image: false, progress: Arc::default() }
    }

    /// Notes that `count` more bytes have been given to the reader.
    pub fn deliver(&self, count: u64) {
        self.lock().delivered += count;
    }

    /// Returns how many bytes have been given to the reader.
    pub fn delivered(&self) -> u64 {
        self.lock().delivered
    }

    /// Records that the bytes before `offset` have passed, unless they were settled before.
    pub fn pass_up_to(&self, offset: u64) {
        let mut progress = self.lock();
        progress.settled = progress.settled.max(offset);
    }

    /// Records that all delivered bytes have passed, unless they were settled before.
    pub fn pass_delivered(&self) {
        self.pass_up_to(self.delivered());
    }

    /// Records that the delivered bytes that were not yet settled have failed, and returns them.
    pub fn fail_delivered(&self) -> Range<u64> {
        let mut progress = self.lock();
        let range = progress.settled..progress.delivered;
        progress.failed.insert(range.clone());
        progress.settled = range.end;
        range
    }

    /// Returns the bytes for which the check has failed.
    pub fn failed(&self) -> RangeSet {
        self.lock().failed.clone()
    }

    /// Says that nothing more will be delivered or settled.
    pub fn close(&self) {
        self.lock().is_closed = true;
    }

    /// Returns whether nothing more will be delivered or settled.
    pub fn is_closed(&self) -> bool {
        self.lock().is_closed
    }

    /// Returns whether the check was closed before it had settled all that was delivered.
    pub fn is_abandoned(&self) -> bool {
        let progress = self.lock();
        progress.is_closed && progress.settled < progress.delivered
    }

    /// Returns what the check says of the bytes in `range`.
    pub fn result_for(&self, range: Range<u64>) -> LateResult {
        let progress = self.lock();
        let end = range.end.min(progress.delivered);
        if progress.failed.overlaps(range) {
            LateResult::Failed
        } else if end <= progress.settled {
            LateResult::Passed
        } else if progress.is_closed {
            LateResult::Abandoned
        } else {
            LateResult::Pending
        }
    }

    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The checksums of the compressed streams that are read while one report is being filled.
///
/// Every decompressor registers its check here, through the report that it is given. So no
/// format's reader has to know that its bytes were compressed.
#[derive(Debug, Default)]
pub(crate) struct StreamChecksums {
    /// The streams that have been started since the last entry ended.
    pub started: Vec<LateCheck>,
    /// The bytes that have failed in an image that was decompressed as a whole, before the walk.
    pub failed_in_image: RangeSet,
}
