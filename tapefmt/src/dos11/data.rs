//! The blocks that follow a label. Nothing counts them, so only their lengths and the labels around
//! them can show that a tape mark is lost or added, or that a record is not as it was written.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::{Check, Code, Entry, Report};

use super::label::is_label;
use crate::content::TapeFile;
use crate::records::AtGap;
use crate::tape::{Item, Tape};

/// The usual size of a block of data.
pub(super) const BLOCK_BYTES: usize = 512;

/// A record that is shorter than the shortest label is noise.
const MIN_RECORD_BYTES: usize = 12;

/// Whether the item that is `index` ahead on `tape` is a label. A label has no signature, so what
/// follows must fit too: a block of data, or for an empty file a tape mark and another label.
pub(super) fn is_labelled_file_at(tape: &mut Tape, index: usize) -> bool {
    if !is_label_at(tape, index) {
        return false;
    }
    match tape.peek(index + 1) {
        Some(Item::Record(record)) => record.data.len() == BLOCK_BYTES,
        Some(Item::Mark) => is_label_at(tape, index + 2),
        _ => false,
    }
}

fn is_label_at(tape: &mut Tape, index: usize) -> bool {
    matches!(tape.peek(index), Some(Item::Record(record)) if is_label(record))
}

/// Whether the next item is a record that is too short to be a label or a block.
pub(super) fn is_short_record_next(tape: &mut Tape) -> bool {
    let Some(record) = tape.peek_record() else { return false };
    // A bad record may be all that the drive got of a block, and so may one at a cut.
    record.data.len() < MIN_RECORD_BYTES && !record.bad && !tape.is_cut()
}

/// Moves past the next record, and reports it as noise.
pub(super) fn skip_noise_record(tape: &mut Tape, report: &Report) {
    if let Some(Item::Record(record)) = tape.next() {
        let message = format!("A record of {} bytes is noise, and is left out", record.data.len());
        report.add_finding(Code::StrayBytes, record.place, message);
    }
}

/// The source of the blocks of one labelled file.
pub(super) struct FileData<'t> {
    tape: &'t mut Tape,
    report: Report,
    /// Whether the last block had the usual size.
    is_after_usual_block: bool,
    /// How the file ended, once it has.
    ending: Option<StreamEnd>,
    /// Whether blocks with no label follow the file's tape mark, so that they may be the file's.
    is_end_in_doubt: bool,
}

impl<'t> FileData<'t> {
    /// Starts on the file whose label has just been taken from `tape`.
    pub fn new(tape: &'t mut Tape, report: &Report) -> Self {
        let report = report.clone();
        Self { tape, report, is_after_usual_block: false, ending: None, is_end_in_doubt: false }
    }

    /// Moves past records that are too short to be blocks, if there is a full block beside them.
    fn skip_noise(&mut self) {
        while is_short_record_next(self.tape)
            && (self.is_after_usual_block || self.length_at(1) == Some(BLOCK_BYTES))
        {
            skip_noise_record(self.tape, &self.report);
        }
    }

    /// Returns the length of the item that is `index` ahead, if it is a record.
    fn length_at(&mut self, index: usize) -> Option<usize> {
        match self.tape.peek(index)? {
            Item::Record(record) => Some(record.data.len()),
            Item::Mark | Item::Break => None,
        }
    }

    /// Whether the next record is the label of another file, although no tape mark has come.
    fn is_at_next_label(&mut self) -> bool {
        if !is_labelled_file_at(self.tape, 0) {
            return false;
        }
        let message = "No tape mark comes before a label";
        self.report.add_finding(Code::MarkMisplaced, self.tape.place(), message);
        true
    }

    /// Checks the length of the block that comes next. Returns false if it is not a full block,
    /// although one follows it.
    fn check_block_length(&mut self) -> bool {
        let Some(length) = self.length_at(0) else { return true };
        let follows_usual_block = self.is_after_usual_block;
        self.is_after_usual_block = length == BLOCK_BYTES;
        if length == BLOCK_BYTES || self.tape.is_cut() {
            return true;
        }

        let place = self.tape.place();
        let message =
            format!("A block has {length} bytes, but the one beside it has {BLOCK_BYTES}");
        if self.length_at(1) == Some(BLOCK_BYTES) {
            self.report.add_finding(Code::RecordDamaged, place, message);
            return false;
        }
        // Some programs do not fill the last block of a file.
        if follows_usual_block {
            self.report.add_finding(Code::LabelIrregular, place, message);
        }
        true
    }

    /// Looks at what follows the tape mark that has just ended the file.
    fn check_after_mark(&mut self) {
        if self.length_at(0) == Some(BLOCK_BYTES) {
            let message = "Blocks with no label follow a tape mark, so either the mark is false \
                           or a label is lost";
            self.report.add_finding(Code::MarkMisplaced, self.tape.place(), message);
            self.is_end_in_doubt = true;
        }
    }
}

impl ChunkSource for FileData<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ending {
            return Chunk::End(ending);
        }
        self.skip_noise();
        if self.is_at_next_label() {
            self.ending = Some(StreamEnd::Complete);
            return Chunk::End(StreamEnd::Complete);
        }

        let has_right_length = self.check_block_length();
        let is_at_end_of_image = self.tape.peek(0).is_none();
        match self.tape.next_chunk(buffer) {
            Chunk::Bytes { place, bad } => Chunk::Bytes { place, bad: bad || !has_right_length },
            Chunk::Gap(condition) => Chunk::Gap(condition),
            Chunk::End(_) => {
                // Only its tape mark shows that a file is whole.
                let ending = if is_at_end_of_image { StreamEnd::Cut } else { StreamEnd::Complete };
                self.check_after_mark();
                self.ending = Some(ending);
                Chunk::End(ending)
            }
        }
    }
}

impl TapeFile for FileData<'_> {
    fn complete_entry(&mut self, entry: &mut Entry) {
        entry.record_check(Check::NextHeader, !self.is_end_in_doubt);
    }

    fn at_gap(&self) -> AtGap {
        AtGap::EndFile
    }
}
