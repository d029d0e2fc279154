//! The totals and the overall condition that a walk ends with.

use serde::{Deserialize, Serialize};

use crate::model::{Condition, Entry, EntryKind, Finding};
use crate::report::Report;

/// The result of one pass over a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many files there are. Each name of a hard-linked file counts.
    pub files: u64,
    /// The sum of the sizes of the files.
    pub bytes: u64,
    /// The worst condition that an entry or a finding shows.
    pub condition: Condition,
    /// The totals of the container, if the medium is a tape.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tape: Option<TapeCounts>,
    /// The damage and the irregularities that were found.
    pub findings: Vec<Finding>,
}

/// What the container of a tape holds, over all the volumes of the set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TapeCounts {
    /// How many records there are, including labels and bad records.
    pub records: u64,
    /// How many tape marks there are.
    pub tape_marks: u64,
    /// How many runs of one or more records lie between tape marks.
    pub tape_files: u64,
    /// The sum of the lengths of all the records.
    pub data_bytes: u64,
    /// How many records are flagged as bad, or fail the container's own checks.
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
    /// Starts an empty summary with the best condition, which entries and findings then worsen.
    pub(super) fn new() -> Self {
        Self {
            files: 0,
            bytes: 0,
            condition: Condition::Verified,
            tape: None,
            findings: Vec::new(),
        }
    }

    /// Adds a finished entry to the totals.
    pub(super) fn count(&mut self, entry: &Entry) {
        let is_file = entry.kind == EntryKind::File;
        if is_file {
            self.files += 1;
            self.bytes = self.bytes.saturating_add(entry.size);
        }
        // Only files have checksums, so an intact folder does not keep a medium from `verified`.
        if is_file || entry.condition.is_loss() {
            self.condition = self.condition.max(entry.condition);
        }
    }

    /// Takes the findings of the whole piece of work from `report`, and worsens the condition by
    /// any loss that they show.
    #[doc(hidden)]
    #[must_use]
    pub fn with_findings(mut self, report: &Report) -> Self {
        // Without a file, no checksum has confirmed anything.
        if self.files == 0 {
            self.condition = self.condition.max(Condition::Intact);
        }

        self.findings = report.findings();
        for finding in &self.findings {
            if let Some(loss) = finding.code.loss() {
                self.condition = self.condition.max(loss);
            }
        }
        self
    }
}
