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

/// A part of a late check that covers an entry.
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
    /// Whether the sink is still owed its call to `end`.
    pub is_sink_waiting: bool,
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
    pub fn cover(
        &mut self,
        mut entry: Entry,
        image_range: Option<Range<u64>>,
        report: &Report,
    ) -> WaitingEntry {
        self.look_at_streams(&mut entry, report);

        let mut dependencies = Vec::new();
        if entry.kind != EntryKind::Directory {
            // With several volumes open, it is not known in which of them the range lies.
            let has_one_image = self.open_image_count() == 1;
            for &id in &self.open {
                let check = &self.checks[&id];
                let range = match &image_range {
                    Some(range) if check.is_of_image && has_one_image => range.clone(),
                    _ => 0..check.delivered(),
                };
                dependencies.push(Dependency { check: id, range });
            }
        }

        self.open.retain(|id| !self.checks[id].is_closed());
        WaitingEntry { entry, is_sink_waiting: false, dependencies }
    }

    /// Opens the checks of the streams that have been started, and damages `entry` if it lies in
    /// a part of a decompressed image that has failed.
    fn look_at_streams(&mut self, entry: &mut Entry, report: &Report) {
        let mut streams = report.stream_checksums();
        for stream in streams.started.drain(..) {
            // A probe drops its stream after a few bytes, and no entry comes from it.
            if !stream.is_abandoned() {
                self.open(stream);
            }
        }

        let failed = &streams.failed_in_image;
        if entry.has_data() && entry.size > 0 && failed.iter().next().is_some() {
            let is_elsewhere = !entry.extents.is_empty()
                && !entry.extents.iter().any(|extent| failed.overlaps(extent.range()));
            entry.record_check(Check::StreamChecksum, is_elsewhere);
        }
    }

    fn open_image_count(&self) -> usize {
        self.open.iter().filter(|id| self.checks[id].is_of_image).count()
    }

    /// Returns whether `waiting` can leave at once, after handing its entry the results so far.
    pub fn can_skip_queue(&self, waiting: &mut WaitingEntry) -> bool {
        apply_results(&self.checks, waiting) && self.queue.is_empty()
    }

    /// Puts an entry at the end of the queue.
    pub fn push(&mut self, waiting: WaitingEntry) -> Result<()> {
        self.queue.push(waiting)
    }

    /// Takes the first entry of the queue, if all the checks that cover it have been made.
    pub fn pop_settled(&mut self) -> Result<Option<WaitingEntry>> {
        let Some(first) = self.queue.first_mut()? else {
            let open = &self.open;
            self.checks.retain(|id, _| open.contains(id));
            return Ok(None);
        };
        let is_settled = apply_results(&self.checks, first);
        Ok(if is_settled { self.queue.pop() } else { None })
    }
}

/// Hands an entry the results of the checks that cover it. Returns whether they are all known.
fn apply_results(checks: &HashMap<CheckId, LateCheck>, waiting: &mut WaitingEntry) -> bool {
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
    waiting.dependencies.is_empty()
}
