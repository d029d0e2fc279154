//! The data of one file, on its way to the sink.

use super::{Output, RecordPosition};
use crate::{Code, Condition, Entry, Result, limits};

/// Takes the bytes of one file. A reader must [`finish`](Self::finish) it.
#[must_use]
pub struct FileWriter<'o, 'a> {
    /// The output that it belongs to.
    pub out: &'o mut Output<'a>,
    /// The file's entry, which the reader may still add to.
    pub entry: Entry,
    wanted: bool,
    position: u64,
    /// Lost bytes that become zeros only if something follows them: a file is never padded.
    unfilled: u64,
    hole_bytes: u64,
    started: bool,
    /// Whether checksums have confirmed every part so far, if any part has been reported.
    is_checked: Option<bool>,
}

impl<'o, 'a> FileWriter<'o, 'a> {
    pub(super) fn new(out: &'o mut Output<'a>, entry: Entry, wanted: bool) -> Self {
        Self {
            out,
            entry,
            wanted,
            position: 0,
            unfilled: 0,
            hole_bytes: 0,
            started: false,
            is_checked: None,
        }
    }

    /// Whether anyone wants the bytes. A reader that can seek need not read them otherwise.
    pub fn is_wanted(&self) -> bool {
        self.wanted
    }

    /// The offset in the file of the next byte.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Adds good bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.fill(0)?;
        self.advance(bytes.len() as u64);
        if self.wanted { self.out.sink.write(bytes) } else { Ok(()) }
    }

    /// Adds bytes, and marks them as damaged if they are `bad`.
    pub fn write_marked(&mut self, bytes: &[u8], bad: bool) -> Result<()> {
        if bad {
            self.mark_next(Condition::Damaged, bytes.len() as u64);
        }
        self.write(bytes)
    }

    /// Adds zeros that a sparse file does not store.
    pub fn write_hole(&mut self, length: u64) -> Result<()> {
        if length > 0 {
            self.fill(length)?;
            self.advance(length);
        }
        Ok(())
    }

    /// Passes over bytes that were not read because nobody wants them.
    pub fn skip_unread(&mut self, length: u64) {
        if length > 0 {
            self.entry.worsen(Condition::Unchecked);
            self.advance(length);
        }
    }

    /// Passes over bytes that a survey has found good, for a sink that only checks.
    pub fn skip_checked(&mut self, length: u64) {
        self.advance(length);
    }

    /// Passes over bytes that are missing. A length of zero means that nobody knows how many.
    ///
    /// They are delivered as zeros to keep what follows in place. At the end of the file they are
    /// left out, and so is a beginning that lies on another volume.
    pub fn add_missing(&mut self, condition: Condition, length: u64) {
        self.mark_next(condition, length);
        self.advance(length);
        if self.started || condition != Condition::Continued {
            self.unfilled = self.unfilled.saturating_add(length);
        }
    }

    /// Passes over whatever is missing of the size that the entry states.
    pub fn add_missing_rest(&mut self, condition: Condition) {
        if self.position < self.entry.size {
            self.add_missing(condition, self.entry.size - self.position);
        }
    }

    /// Marks the next `length` bytes.
    pub fn mark_next(&mut self, condition: Condition, length: u64) {
        self.entry.mark_damage(condition, self.position..self.position.saturating_add(length));
    }

    /// Takes the verdict of a checksum on the medium: how it differs, if it does.
    pub fn record_checksum(&mut self, mismatch: Option<String>) {
        let Some(mismatch) = mismatch else { return self.mark_verified() };
        let what = format!("{:?} fails its checksum: {mismatch}", self.entry.path);
        self.out.report.add_finding(Code::ChecksumMismatch, self.entry.place, what);
        self.entry.worsen(Condition::Damaged);
    }

    /// Says where on a tape the next bytes lie, for a sink that maps files to records.
    pub fn set_record_position(&mut self, origin: RecordPosition) {
        if self.wanted {
            self.out.sink.origin(origin);
        }
    }

    /// Notes that a checksum on the medium confirms all that was read.
    pub fn mark_verified(&mut self) {
        if self.entry.condition == Condition::Intact {
            self.entry.condition = Condition::Verified;
        }
    }

    /// Notes whether a checksum confirms the next part. If one does for all, the file is verified.
    pub fn note_checked(&mut self, is_checked: bool) {
        *self.is_checked.get_or_insert(true) &= is_checked;
    }

    /// Ends the file.
    pub fn finish(mut self) -> Result<()> {
        if self.is_checked == Some(true) {
            self.mark_verified();
        }
        self.entry.size = self.entry.size.max(self.position);
        self.out.end(self.entry)
    }

    fn advance(&mut self, length: u64) {
        self.position = self.position.saturating_add(length);
    }

    /// Sends the zeros that are owed, and `more`.
    fn fill(&mut self, more: u64) -> Result<()> {
        self.started = true;
        let length = std::mem::take(&mut self.unfilled).saturating_add(more);
        if length == 0 {
            return Ok(());
        }
        self.hole_bytes = self.hole_bytes.saturating_add(length);
        if self.hole_bytes > limits::MAX_HOLE_BYTES {
            let what = format!(
                "The holes in {:?} come to more than {} GiB, so its data is delivered without the rest of them",
                self.entry.path,
                limits::MAX_HOLE_BYTES >> 30
            );
            self.out.report.add_finding(Code::LimitExceeded, self.entry.place, what);
            self.mark_next(Condition::Damaged, more);
            return Ok(());
        }
        if self.wanted { self.out.sink.hole(length) } else { Ok(()) }
    }
}
