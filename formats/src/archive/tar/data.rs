//! Delivering the data of one member, which may have holes and may span volumes.

use unspool_core::source::Stream;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, Condition, Entry, FileEnd, Result, field};

use super::boundary::{BoundaryChecker, Failure, Tail};
use super::header::{self, BLOCK_BYTES, Header};
use super::member::Member;
use super::sparse::{self, MalformedMap, Run, SparseMap};
use super::volume::VolumeTracker;
use crate::archive::salvage::salvage_exactly;
use crate::archive::tail::{self, TAIL_BYTES};

/// How the data of a member ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DataEnd {
    /// The stream has reached the end of the member.
    Complete,
    /// What follows the member shows that bytes were lost from it, or added to it.
    InDoubt,
    /// The data ran into a gap or the end of the stream, and no volume went on with it.
    Cut,
}

/// Reads the data of a member whose header has just been consumed.
pub(super) struct DataReader<'r, 's> {
    stream: &'r mut Stream<'s>,
    volumes: &'r mut VolumeTracker,
    boundaries: &'r mut BoundaryChecker,
    member: &'r Member,
    /// How many of the member's stored bytes lie before the stream's position, on any volume.
    position: u64,
    /// How many stored bytes the member has, on all volumes.
    stored_length: u64,
    /// Whether the member is itself a tar archive.
    holds_archive: bool,
    /// Whether the member's end has been checked since the last change of volume.
    is_end_checked: bool,
    /// What that check has found to be wrong.
    failure: Option<Failure>,
    /// The value of `position` at which the next member starts, if that is too early.
    early_end: Option<u64>,
}

impl<'r, 's> DataReader<'r, 's> {
    /// Starts at the first byte of `member` that is on this volume.
    pub fn new(
        stream: &'r mut Stream<'s>,
        volumes: &'r mut VolumeTracker,
        boundaries: &'r mut BoundaryChecker,
        member: &'r Member,
    ) -> Self {
        Self {
            stream,
            volumes,
            boundaries,
            member,
            position: member.bytes_on_earlier_volumes(),
            stored_length: 0,
            holds_archive: false,
            is_end_checked: false,
            failure: None,
            early_end: None,
        }
    }

    /// Delivers the member as the file `entry`, and moves past its fill.
    pub fn deliver(mut self, mut entry: Entry, out: &mut Output<'_>) -> Result<DataEnd> {
        let earlier_bytes = self.position;
        let map = self.read_map(&mut entry, out);
        entry.size = map.file_size;
        entry.extents.extend(self.stream.extent(self.stored_length - earlier_bytes));
        self.holds_archive = self.stored_length > 0
            && self.stream.peek_at(0, BLOCK_BYTES).is_some_and(Header::is_valid);

        let mut file = out.start_file(entry)?;
        if earlier_bytes > 0 {
            self.volumes.is_earlier_volume_missing = true;
            file.add_missing(Condition::Continued, earlier_bytes);
        }
        let end = self.copy_runs(&map.runs, &mut file)?;

        let next_member = self.early_end.unwrap_or(header::padded(self.stored_length));
        let fill_length = if end == DataEnd::Cut {
            0
        } else {
            next_member.saturating_sub(self.position) as usize
        };
        if let Some(failure) = self.failure {
            tail::record_failure(&mut file.entry, failure.check, self.stream, fill_length);
        }
        file.finish(FileEnd::StatedSize)?;
        self.pass_fill(fill_length, out)?;

        let is_in_doubt = end == DataEnd::Complete && self.failure.is_some();
        Ok(if is_in_doubt { DataEnd::InDoubt } else { end })
    }

    /// Moves past the `length` bytes after the data. If the member does not end where it should,
    /// they may be some file's data, and are salvaged.
    fn pass_fill(&mut self, length: usize, out: &mut Output<'_>) -> Result<()> {
        if self.failure.is_some() && !field::is_zero(self.stream.peek(length)) {
            salvage_exactly(self.stream, out, Condition::Damaged, length as u64)?;
        } else {
            self.stream.skip(length as u64);
        }
        Ok(())
    }

    /// Finds out how many bytes are stored, and where in the file they belong.
    fn read_map(&mut self, entry: &mut Entry, out: &Output<'_>) -> SparseMap {
        let mut stored_size = self.member.stored_size();
        let sparse_map = match sparse::read_map(self.stream, self.member, &mut stored_size) {
            Ok(map) => map,
            Err(MalformedMap) => {
                let message = "The map of a sparse member is malformed; its data is delivered \
                               without the holes";
                out.report.add_finding(Code::HeaderDamaged, entry.place, message);
                entry.worsen(Condition::Damaged);
                None
            }
        };
        if sparse_map.as_ref().is_some_and(|map| map.is_bad) {
            entry.worsen(Condition::Damaged);
        }

        self.stored_length = self.position.saturating_add(stored_size);
        // A file without holes is a single run.
        sparse_map.unwrap_or_else(|| SparseMap {
            file_size: self.stored_length,
            runs: vec![Run { offset: self.position, length: stored_size }],
            is_bad: false,
        })
    }

    /// Copies the stored runs, and fills the holes before and after them.
    fn copy_runs(&mut self, runs: &[Run], file: &mut FileWriter<'_, '_>) -> Result<DataEnd> {
        for run in runs {
            file.write_hole(run.offset.saturating_sub(file.position()))?;
            let end = self.copy_run(run.length, file)?;
            if end != DataEnd::Complete {
                return Ok(end);
            }
        }
        file.write_hole(file.entry.size.saturating_sub(file.position()))?;
        Ok(DataEnd::Complete)
    }

    /// Copies `length` stored bytes, and changes volume as often as that takes.
    fn copy_run(&mut self, length: u64, file: &mut FileWriter<'_, '_>) -> Result<DataEnd> {
        let run_end = self.position.saturating_add(length);
        while self.position < run_end {
            let stop = run_end.min(self.check_ahead());
            if self.early_end == Some(self.position) {
                file.add_missing_rest(Condition::Damaged);
                return Ok(DataEnd::InDoubt);
            }
            self.position += self.stream.copy(stop - self.position, file)?;
            if self.position < stop && !self.resume_on_next_volume(run_end, file) {
                return Ok(DataEnd::Cut);
            }
        }
        Ok(DataEnd::Complete)
    }

    /// Checks the end of the member once only its tail is left. Returns the position up to which
    /// the data may be copied.
    fn check_ahead(&mut self) -> u64 {
        if !self.is_end_checked {
            let remaining = self.stored_length.saturating_sub(self.position);
            let Some(length) = tail::length_if_reached(self.stream, remaining) else {
                return self.stored_length - TAIL_BYTES as u64;
            };
            let tail = Tail {
                header: &self.member.header,
                length,
                fill_length: self.fill_length(),
                holds_archive: self.holds_archive,
                is_in_set: self.volumes.is_set(),
            };
            self.failure = self.boundaries.check(self.stream, &tail);
            let early_member = self.failure.and_then(|failure| failure.early_member);
            self.early_end = early_member.map(|offset| self.position.saturating_add(offset as u64));
            self.is_end_checked = true;
        }
        self.early_end.unwrap_or(u64::MAX)
    }

    /// Goes on with the run that ends at `run_end`, after its data has stopped early. Returns false
    /// if no volume goes on with it, and then marks the rest of the file as missing.
    fn resume_on_next_volume(&mut self, run_end: u64, file: &mut FileWriter<'_, '_>) -> bool {
        // The stream knows why it stopped only until the gap has been passed.
        let loss = self.missing_condition();
        let stop = self.member.split_point(self.position);
        match self.volumes.resume_member(&stop, self.stream, file.out.report) {
            Some(resumed_at) if resumed_at <= run_end => {
                if resumed_at > self.position {
                    file.add_missing(Condition::Continued, resumed_at - self.position);
                    self.position = resumed_at;
                }
                self.is_end_checked = false;
                true
            }
            _ => {
                file.out.report_split_point(stop);
                file.add_missing_rest(loss);
                false
            }
        }
    }

    /// Returns the condition of data that has stopped early. In a set, the rest is taken to be on
    /// another volume.
    fn missing_condition(&self) -> Condition {
        match self.stream.missing_condition() {
            Condition::Truncated if self.volumes.is_set() => Condition::Continued,
            condition => condition,
        }
    }

    /// Returns how many bytes fill up the member's last block.
    fn fill_length(&self) -> usize {
        header::padded(self.stored_length).saturating_sub(self.stored_length) as usize
    }
}
