//! Holding back the verdicts on entries until the late checks that cover them have been made.
//!
//! Entries leave in the order in which they came. So once one entry waits, all later ones do.

mod queue;
mod stored_entry;

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::queue::SpillingQueue;
use crate::late_check::{LateCheck, LateResult};
use crate::model::{Check, Condition, Entry, EntryKind, Result};
use crate::report::Report;

/// Identifies a late check within one walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct CheckId(u64);

/// The bytes that must pass a late check before an entry gets its verdict.
#[derive(Serialize, Deserialize)]
struct Dependency {
    check: CheckId,
    range: Range<u64>,
}

/// An entry whose bytes have been delivered, and whose verdict may not be known yet.
#[derive(Serialize, Deserialize)]
pub(super) struct WaitingEntry {
    #[serde(with = "stored_entry")]
    pub entry: Entry,
    /// Whether `Sink::end` has yet to be called for this entry.
    pub is_sink_waiting: bool,
    /// The checks whose results the entry still waits for.
    dependencies: Vec<Dependency>,
}

/// The late checks of one walk, and the entries that wait for them.
#[derive(Default)]
pub(super) struct Waiting {
    /// The checks that are open, or on which a waiting entry may depend.
    checks: HashMap<CheckId, LateCheck>,
    /// The checks that cover the entry that is being read.
    open: Vec<CheckId>,
    next_id: u64,
    queue: SpillingQueue<WaitingEntry>,
}

impl Waiting {
    /// Makes `check` cover the entries that end from now on, until it is closed.
    pub fn open(&mut self, check: LateCheck) -> CheckId {
        let id = CheckId(self.next_id);
        self.next_id += 1;
        self.checks.insert(id, check);
        self.open.push(id);
        id
    }

    /// Makes a check cover no more entries, and returns it.
    pub fn close(&mut self, id: CheckId) -> Option<&LateCheck> {
        self.open.retain(|&open| open != id);
        self.checks.get(&id)
    }

    /// Gives up the checks that have not been made, because the walk is over.
    pub fn abandon_checks(&mut self) {
        for check in self.checks.values() {
            check.close();
        }
    }

    /// Finds the checks that cover an entry that has just been read. `image_range` is where its
    /// bytes lay in the image, if that is known.
    pub fn attach_checks(
        &mut self,
        mut entry: Entry,
        image_range: Option<Range<u64>>,
        report: &Report,
    ) -> WaitingEntry {
        self.open_started_streams(report);
        check_against_decompressed_image(&mut entry, report);

        let mut dependencies = Vec::new();
        if entry.kind != EntryKind::Directory {
            // If several compressed volumes are open, it is not known in which of them the range
            // lies. The entry then depends on all that each stream has delivered so far.
            let has_one_image = self.open_image_count() == 1;
            for &id in &self.open {
                let check = &self.checks[&id];
                let range = match &image_range {
                    Some(range) if check.covers_whole_image && has_one_image => range.clone(),
                    _ => 0..check.delivered(),
                };
                dependencies.push(Dependency { check: id, range });
            }
        }

        self.open.retain(|id| !self.checks[id].is_closed());
        WaitingEntry { entry, is_sink_waiting: false, dependencies }
    }

    /// Opens a check for each compressed stream that has been started since the last entry.
    fn open_started_streams(&mut self, report: &Report) {
        for stream in report.stream_checksums().started.drain(..) {
            // A stream that was opened only to identify a format is dropped after a few bytes, and
            // no entry comes from it.
            if !stream.is_abandoned() {
                self.open(stream);
            }
        }
    }

    fn open_image_count(&self) -> usize {
        self.open.iter().filter(|id| self.checks[id].covers_whole_image).count()
    }

    /// Records in the entry the results of those of its checks that have been made.
    pub fn apply_known_results(&self, waiting: &mut WaitingEntry) {
        apply_results(&self.checks, waiting);
    }

    /// Returns whether the entry waits neither for a check nor for an earlier entry.
    pub fn can_skip_queue(&self, waiting: &WaitingEntry) -> bool {
        waiting.dependencies.is_empty() && self.queue.is_empty()
    }

    /// Puts an entry at the end of the queue.
    pub fn push(&mut self, waiting: WaitingEntry) -> Result<()> {
        self.queue.push(waiting)
    }

    /// Takes the first entry of the queue, if all the checks that cover it have been made.
    pub fn pop_settled(&mut self) -> Result<Option<WaitingEntry>> {
        let Some(first) = self.queue.first_mut()? else {
            // No entry waits any more, so the checks that are closed can be forgotten.
            let open = &self.open;
            self.checks.retain(|id, _| open.contains(id));
            return Ok(None);
        };
        apply_results(&self.checks, first);
        let is_settled = first.dependencies.is_empty();
        Ok(if is_settled { self.queue.pop() } else { None })
    }
}

/// Marks `entry` as damaged if its data may lie in a part of the image that failed its checksum
/// when the image was decompressed, before the walk.
fn check_against_decompressed_image(entry: &mut Entry, report: &Report) {
    let streams = report.stream_checksums();
    let failed = &streams.failed_in_image;
    let has_failed_part = failed.iter().next().is_some();
    if !has_failed_part || !entry.has_data() || entry.size == 0 {
        return;
    }
    let is_place_known = !entry.extents.is_empty();
    let is_in_failed_part = entry.extents.iter().any(|extent| failed.overlaps(extent.range()));
    let has_passed = is_place_known && !is_in_failed_part;
    entry.record_check(Check::StreamChecksum, has_passed);
}

/// Records in an entry the results that are known, and keeps only its pending dependencies.
fn apply_results(checks: &HashMap<CheckId, LateCheck>, waiting: &mut WaitingEntry) {
    let entry = &mut waiting.entry;
    waiting.dependencies.retain(|dependency| {
        let check = &checks[&dependency.check];
        let result = check.result_for(dependency.range.clone());
        match result {
            LateResult::Failed => entry.record_check(check.check, false),
            LateResult::Abandoned => entry.worsen(Condition::Unchecked),
            LateResult::Passed | LateResult::Pending => {}
        }
        result == LateResult::Pending
    });
}
