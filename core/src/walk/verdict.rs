//! Judging the entries that a reader has finished.
//!
//! The verdict on an entry is its final condition, such as `intact` or `damaged`. It is given as
//! soon as the entry ends, unless a check that covers the entry comes later on the medium. An
//! entry that has lost data, or was repaired, also gets a finding.

use std::ops::Range;

use super::Output;
use super::image_range::ImageRange;
use super::waiting::{CheckId, Waiting, WaitingEntry};
use crate::late_check::LateCheck;
use crate::model::{Check, Code, Condition, Entry, EntryKind, Result, Zone};

/// How many ranges of bytes the finding about a damaged file lists.
const MAX_LISTED_RANGES: usize = 4;

/// A check that covers the entries that end between [`Output::begin_late_check`] and
/// [`Output::end_late_check`].
#[must_use]
pub struct OpenCheck(Option<CheckId>);

impl Output<'_> {
    /// Runs `walk`, and holds back the verdict on each entry until the late checks that cover it
    /// have been made. Use this for every walk whose conditions are shown to the user.
    pub(crate) fn walk_with_late_checks(
        &mut self,
        walk: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.waiting = Some(Waiting::default());
        walk(self)?;
        if let Some(waiting) = &mut self.waiting {
            waiting.abandon_checks();
        }
        self.release_settled()
    }

    /// Makes the verdicts on the next files wait for a check that comes after them, such as the
    /// count of blocks in a trailer label.
    pub fn begin_late_check(&mut self, check: Check) -> OpenCheck {
        // A `LateCheck` keeps its results by ranges of bytes. This check has only one result for
        // all its files, so it is set up as a check of a single byte.
        let late_check = LateCheck::new(check);
        late_check.deliver(1);
        OpenCheck(self.waiting.as_mut().map(|waiting| waiting.open(late_check)))
    }

    /// Hands in the result of a late check. If it has failed, the files that it covers are damaged.
    pub fn end_late_check(&mut self, open_check: OpenCheck, has_passed: bool) -> Result<()> {
        if let OpenCheck(Some(id)) = open_check
            && let Some(late_check) = self.waiting.as_mut().and_then(|waiting| waiting.close(id))
        {
            if has_passed {
                late_check.pass_delivered();
            } else {
                late_check.fail_delivered();
            }
        }
        self.release_settled()
    }

    /// Records that a check has failed which covers every file from here on.
    pub fn doubt_remaining(&mut self, check: Check) {
        self.failed_for_remaining = Some(check);
    }

    /// Judges an entry whose bytes have all been delivered, or makes it wait for late checks.
    pub(super) fn end_entry(&mut self, mut entry: Entry, image_range: ImageRange) -> Result<()> {
        self.check_cancelled()?;
        if let Some(zone) = &self.options.zone {
            assume_zone(&mut entry, zone);
        }
        if let Some(check) = self.failed_for_remaining
            && entry.kind == EntryKind::File
        {
            entry.record_check(check, false);
        }
        let Some(waiting) = &mut self.waiting else {
            self.record_verdict(&mut entry);
            return self.sink.end(entry);
        };

        let image_range = image_range.with_header(entry.place);
        let mut finished = waiting.attach_checks(entry, image_range, self.report);
        waiting.apply_known_results(&mut finished);
        if waiting.can_skip_queue(&finished) {
            self.record_verdict(&mut finished.entry);
            return self.sink.end(finished.entry);
        }

        // Until its checks are made, the entry has the condition that it gets if they all pass.
        finished.entry.settle_condition();
        self.paths.record_outcome(&finished.entry);
        finished.is_sink_waiting = self.sink.postpone(&mut finished.entry)?;
        if !finished.is_sink_waiting {
            self.sink.end(finished.entry.clone())?;
        }
        waiting.push(finished)?;
        self.release_settled()
    }

    /// Ends the waiting entries whose late checks have all been made.
    fn release_settled(&mut self) -> Result<()> {
        while let Some(waiting) = &mut self.waiting
            && let Some(WaitingEntry { mut entry, is_sink_waiting, .. }) = waiting.pop_settled()?
        {
            self.check_cancelled()?;
            // The target of a hard link may have been waiting too when the link was added.
            if let Some(target) = &entry.hard_link {
                entry.worsen(self.paths.condition_of(target));
            }
            self.record_verdict(&mut entry);
            if is_sink_waiting {
                self.sink.end(entry)?;
            }
        }
        Ok(())
    }

    /// Sets the final condition of `entry`, reports any loss, and counts the entry.
    fn record_verdict(&mut self, entry: &mut Entry) {
        entry.settle_condition();
        self.report_condition(entry);
        self.paths.record_outcome(entry);
        self.summary.count(entry);
    }

    /// Makes a finding if `entry` has lost data or was repaired.
    fn report_condition(&self, entry: &Entry) {
        let (code, problem) = match entry.condition {
            Condition::Damaged => (Code::FileDamaged, "is damaged"),
            Condition::Truncated => (Code::FileTruncated, "is cut short"),
            Condition::Continued => {
                (Code::FileContinued, "lies partly or wholly on another volume")
            }
            _ if !entry.repaired.is_empty() => (Code::Repaired, "was mended from parity"),
            _ => return,
        };
        let ranges = if code == Code::Repaired { &entry.repaired } else { &entry.damage };

        let mut message = format!("{:?} {problem}", entry.path);
        if let Some(check) = entry.evidence.failed_checks.first() {
            message.push_str(", because ");
            message.push_str(check.failure());
        }
        if !ranges.is_empty() {
            message.push_str(": ");
            message.push_str(&describe_ranges(ranges));
        }
        self.report.add_finding(code, entry.place, message);
    }
}

/// Puts those times of `entry` that were recorded without a zone into `zone`.
fn assume_zone(entry: &mut Entry, zone: &Zone) {
    let times = [&mut entry.modified, &mut entry.created, &mut entry.accessed, &mut entry.changed];
    for time in times.into_iter().flatten() {
        *time = time.assuming_zone(zone);
    }
}

/// Lists the first few of `ranges` in words. An empty range stands for a loss of unknown size.
fn describe_ranges(ranges: &[Range<u64>]) -> String {
    let mut parts = Vec::new();
    for range in ranges.iter().take(MAX_LISTED_RANGES) {
        if range.is_empty() {
            parts.push(format!("an unknown amount at byte {}", range.start));
        } else {
            parts.push(format!("bytes {} to {}", range.start, range.end - 1));
        }
    }
    if ranges.len() > MAX_LISTED_RANGES {
        parts.push(format!("{} more ranges", ranges.len() - MAX_LISTED_RANGES));
    }
    parts.join(", ")
}
