//! The account of a walk.

use serde::{Deserialize, Serialize};

use crate::{Condition, Entry, EntryKind, Finding, Report};

/// What a pass over a medium came to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many files there are. Each name of a hard-linked file counts.
    pub files: u64,
    /// The sum of their sizes.
    pub bytes: u64,
    /// The worst that an entry or a finding shows.
    pub condition: Condition,
    /// What the container of a tape holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tape: Option<TapeCounts>,
    /// What was found besides the files.
    pub findings: Vec<Finding>,
}

/// What the container of a tape holds, over all its volumes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TapeCounts {
    /// Records, with labels and bad ones.
    pub records: u64,
    /// Tape marks.
    pub tape_marks: u64,
    /// Runs of one or more records between tape marks.
    pub tape_files: u64,
    /// The bytes in all the records.
    pub data_bytes: u64,
    /// Records that are flagged as bad, or that fail the container's own checks.
    pub bad_records: u64,
}

impl std::ops::AddAssign for TapeCounts {
    fn add_assign(&mut self, other: Self) {
        self.records += other.records;
        self.tape_marks += other.tape_marks;
        self.tape_files += other.tape_files;
        self.data_bytes += other.data_bytes;
        self.bad_records += other.bad_records;
    }
}

impl Summary {
    pub(super) fn new() -> Self {
        let condition = Condition::Verified;
        Self { files: 0, bytes: 0, condition, tape: None, findings: Vec::new() }
    }

    pub(super) fn count(&mut self, entry: &Entry) {
        if entry.kind == EntryKind::File {
            self.files += 1;
            self.bytes = self.bytes.saturating_add(entry.size);
        }
        // Only files have checksums, so an intact folder says nothing against `verified`.
        if entry.kind == EntryKind::File || entry.condition.is_loss() {
            self.condition = self.condition.max(entry.condition);
        }
    }

    /// Takes in the findings of the whole piece of work.
    #[doc(hidden)]
    #[must_use]
    pub fn with_findings(mut self, report: &Report) -> Self {
        self.findings = report.findings();
        let losses = self.findings.iter().filter_map(|finding| finding.code.loss());
        let floor = if self.files == 0 { Condition::Intact } else { Condition::Verified };
        self.condition = losses.fold(self.condition.max(floor), Condition::max);
        self
    }
}
