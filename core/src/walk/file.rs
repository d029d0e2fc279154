//! Passing the bytes of one file from a format's reader to the sink, and recording which of them
//! are damaged or missing.

use super::image_range::ImageRange;
use super::{Output, RecordPosition};
use crate::limits;
use crate::model::{Check, Code, Condition, Entry, FileEnd, Result};

/// The most zeros that the sink is given in one call. A sink may hash or write every one of them,
/// so a longer hole is split to let cancellation take effect.
const MAX_HOLE_STEP_BYTES: u64 = 64 << 20;

/// Takes the bytes of one file. The reader must call [`finish`](Self::finish) at the file's end.
#[must_use]
pub struct FileWriter<'o, 'a> {
    /// The output that the file belongs to.
    pub out: &'o mut Output<'a>,
    /// The file's entry, which the reader may still add to.
    pub entry: Entry,
    /// Whether the sink wants the bytes.
    is_wanted: bool,
    /// The offset in the file of the next byte.
    position: u64,
    /// How many missing bytes lie just before `position`. They are delivered as zeros only if
    /// something follows them, because a file is never padded at its end.
    pending_zeros: u64,
    /// How many zeros have stood for holes and for missing bytes so far.
    total_zeros: u64,
    /// Whether any bytes or holes have been written.
    has_started: bool,
    /// Where the bytes of the next write lie, if the reader has said so.
    next_origin: Option<RecordPosition>,
    /// Where the bytes so far lay.
    image_range: ImageRange,
}

impl<'o, 'a> FileWriter<'o, 'a> {
    /// Starts the file of `entry`, for which the sink has had its `begin`.
    pub(super) fn new(out: &'o mut Output<'a>, entry: Entry, is_wanted: bool) -> Self {
        Self {
            out,
            entry,
            is_wanted,
            position: 0,
            pending_zeros: 0,
            total_zeros: 0,
            has_started: false,
            next_origin: None,
            image_range: ImageRange::Empty,
        }
    }

    /// Returns whether the sink wants the bytes. If not, a reader that can seek may skip them.
    pub fn is_wanted(&self) -> bool {
        self.is_wanted
    }

    /// Returns the offset in the file of the next byte.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Adds good bytes.
    ///
    /// A reader that cannot seek calls this for unwanted files too, so skipping a large file can
    /// be cancelled.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.out.check_cancelled()?;
        self.deliver_zeros(0)?;
        self.advance(bytes.len() as u64);
        self.image_range.add(self.next_origin.take(), bytes.len() as u64);
        if self.is_wanted {
            self.out.sink.write(bytes)?;
        }
        Ok(())
    }

    /// Adds bytes, and marks them as damaged if `is_bad` is set.
    pub fn write_marked(&mut self, bytes: &[u8], is_bad: bool) -> Result<()> {
        if is_bad {
            self.mark_next(Condition::Damaged, bytes.len() as u64);
        }
        self.write(bytes)
    }

    /// Adds zeros that a sparse file does not store.
    pub fn write_hole(&mut self, length: u64) -> Result<()> {
        if length == 0 {
            return Ok(());
        }
        self.out.check_cancelled()?;
        self.deliver_zeros(length)?;
        self.advance(length);
        Ok(())
    }

    /// Skips bytes that were not read because the sink does not want them. The file is then
    /// unchecked.
    pub fn skip_unwanted(&mut self, length: u64) {
        if length > 0 {
            self.entry.worsen(Condition::Unchecked);
            self.advance(length);
        }
    }

    /// Skips bytes that a sector survey has found good. This is only for a sink that checks files
    /// and does not keep them.
    pub fn skip_surveyed(&mut self, length: u64) {
        self.advance(length);
    }

    /// Skips bytes that are missing. A `length` of zero means that their number is not known.
    ///
    /// Missing bytes are delivered as zeros, to keep what follows them at its offset. They are
    /// left out at the end of the file, and at its start if that lies on another volume.
    pub fn add_missing(&mut self, condition: Condition, length: u64) {
        self.mark_next(condition, length);
        self.advance(length);

        let is_start_on_other_volume = !self.has_started && condition == Condition::Continued;
        if !is_start_on_other_volume {
            self.pending_zeros = self.pending_zeros.saturating_add(length);
        }
    }

    /// Marks everything from here to the size that the entry states as missing.
    pub fn add_missing_rest(&mut self, condition: Condition) {
        if self.position < self.entry.size {
            self.add_missing(condition, self.entry.size - self.position);
        }
    }

    /// Records that the next `length` bytes are in `condition`, without moving past them.
    pub fn mark_next(&mut self, condition: Condition, length: u64) {
        let end = self.position.saturating_add(length);
        self.entry.mark_damage(condition, self.position..end);
    }

    /// Records the result of checking the file against a checksum on the medium. `mismatch`
    /// describes the difference, and is `None` if the checksum holds.
    pub fn record_checksum(&mut self, mismatch: Option<String>) {
        let Some(mismatch) = mismatch else {
            self.entry.evidence.is_confirmed_by_checksum = true;
            return;
        };
        let message = format!("{:?} fails its checksum: {mismatch}", self.entry.path);
        self.out.report.add_finding(Code::ChecksumMismatch, self.entry.place, message);
        self.entry.worsen(Condition::Damaged);
    }

    /// Says where the bytes of the next write lie. That shows which checksums of a compressed
    /// image cover them, and lets a sink map files to tape records.
    pub fn set_record_position(&mut self, position: RecordPosition) {
        self.next_origin = Some(position);
        if self.is_wanted {
            self.out.sink.origin(position);
        }
    }

    /// Records whether a checksum confirms the next part of the file. The file is verified if
    /// every part is confirmed.
    pub fn record_part_checksum(&mut self, is_confirmed: bool) {
        self.entry.record_part_checksum(is_confirmed);
    }

    /// Ends the file, and gives its final entry to the sink. `end` says how the reader knows that
    /// the file ends here.
    pub fn finish(mut self, end: FileEnd) -> Result<()> {
        if end == FileEnd::StatedSize {
            self.check_stated_size();
        }
        self.entry.evidence.has_reached_end = true;
        self.entry.size = self.entry.size.max(self.position);
        self.out.end_entry(self.entry, self.image_range)
    }

    /// Damages the file if the reader has stopped short of its size without saying why.
    fn check_stated_size(&mut self) {
        if self.position >= self.entry.size || self.entry.condition.is_loss() {
            return;
        }
        self.add_missing_rest(Condition::Damaged);
        self.entry.record_check(Check::StatedSize, false);
    }

    fn advance(&mut self, length: u64) {
        self.position = self.position.saturating_add(length);
    }

    /// Gives the sink the pending zeros, followed by a hole of `hole_length` bytes.
    fn deliver_zeros(&mut self, hole_length: u64) -> Result<()> {
        self.has_started = true;
        let length = std::mem::take(&mut self.pending_zeros).saturating_add(hole_length);
        if length == 0 {
            return Ok(());
        }

        self.total_zeros = self.total_zeros.saturating_add(length);
        if self.total_zeros > limits::MAX_HOLE_BYTES {
            self.report_too_many_zeros();
            self.mark_next(Condition::Damaged, hole_length);
            return Ok(());
        }
        if !self.is_wanted {
            return Ok(());
        }

        let mut remaining = length;
        while remaining > 0 {
            self.out.check_cancelled()?;
            let step = remaining.min(MAX_HOLE_STEP_BYTES);
            self.out.sink.hole(step)?;
            remaining -= step;
        }
        Ok(())
    }

    fn report_too_many_zeros(&self) {
        let message = format!(
            "The holes in {:?} come to more than {} GiB, so its data is delivered without the \
             rest of them",
            self.entry.path,
            limits::MAX_HOLE_BYTES >> 30
        );
        self.out.report.add_finding(Code::LimitExceeded, self.entry.place, message);
    }
}
