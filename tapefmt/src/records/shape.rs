//! Writing records to a file in the shape that was asked for: joined, behind record descriptor
//! words, or as lines of text.

use unspool_core::walk::FileWriter;
use unspool_core::{CodePage, Condition, Records, Result};

use super::descriptor::{DESCRIPTOR_BYTES, Descriptor, RecordPart};
use super::format::{Format, RecordLayout, RecordLength, Segment};
use super::text::Printer;

/// The most data that one descriptor word can announce. A longer record is written as segments.
const MAX_SEGMENT_DATA: usize = u16::MAX as usize - DESCRIPTOR_BYTES;

/// How records are written.
enum Shape {
    /// The data of the records follows on with nothing between.
    Joined,
    /// Each record follows a record descriptor word.
    Rdw,
    /// Each record is a line.
    Text(Printer),
}

/// Joins segments into records, and writes the records in one shape.
///
/// It gathers its output until [`flush`](Self::flush), so that a block takes only one write.
pub struct RecordShaper {
    shape: Shape,
    /// The part of the current record that has not been moved to `output`.
    record: Vec<u8>,
    /// Whether a record has begun and not ended.
    is_inside_record: bool,
    /// Whether the start of the current record has already been moved to `output`.
    is_partly_written: bool,
    /// Whether any segment of the current record cannot be trusted.
    is_record_bad: bool,
    /// The bytes that are ready for the file.
    output: Vec<u8>,
}

impl RecordShaper {
    /// Creates a shaper for records of this `length`. Text is read in the code page `page`.
    pub fn new(shape: Records, length: RecordLength, page: Option<CodePage>) -> Self {
        let format = match length {
            RecordLength::Fixed(length) => Format::Fixed { length, padded: false },
            RecordLength::UpTo(_) => Format::Variable,
        };
        Self::for_layout(shape, RecordLayout { format, ..RecordLayout::default() }, page)
    }

    /// Creates a shaper for the records that a label describes.
    pub(super) fn for_layout(shape: Records, layout: RecordLayout, page: Option<CodePage>) -> Self {
        let shape = match shape {
            Records::Rdw => Shape::Rdw,
            Records::Text => Shape::Text(Printer::new(layout, page)),
            _ => Shape::Joined,
        };
        Self {
            shape,
            record: Vec::new(),
            is_inside_record: false,
            is_partly_written: false,
            is_record_bad: false,
            output: Vec::new(),
        }
    }

    /// Adds the next bytes of a record. `is_last` says that they end the record, and `is_bad` that
    /// they cannot be trusted.
    pub fn push(
        &mut self,
        data: &[u8],
        is_last: bool,
        is_bad: bool,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        let is_first = !self.is_inside_record;
        self.add_segment(Segment { data, is_first, is_last, is_malformed: false }, is_bad, file)
    }

    /// Writes out the records that are whole.
    pub fn flush(&mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        file.write(&self.output)?;
        self.output.clear();
        Ok(())
    }

    /// Ends the file, with whatever there is of its last record.
    pub fn finish(mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        self.end_record(file)?;
        self.end_output(file)
    }

    /// Whether a record has begun and not ended.
    pub(super) fn is_inside_record(&self) -> bool {
        self.is_inside_record
    }

    /// Adds a segment, and marks the file as damaged if the segment is out of sequence.
    pub(super) fn add_segment(
        &mut self,
        segment: Segment<'_>,
        is_bad: bool,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        // A record that starts inside another, or goes on without a start, shows a lost block.
        let expects_first = !self.is_inside_record;
        if segment.is_first != expects_first {
            let is_loss_marked =
                file.entry.damage.last().is_some_and(|damage| damage.end == file.position());
            self.end_record(file)?;
            if !is_loss_marked {
                file.add_missing(Condition::Damaged, 0);
            }
        }
        self.is_inside_record = !segment.is_last;
        if matches!(self.shape, Shape::Joined) {
            return file.write_marked(segment.data, is_bad);
        }

        self.is_record_bad |= is_bad;
        self.record.extend_from_slice(segment.data);
        while self.record.len() > MAX_SEGMENT_DATA {
            self.output_part(MAX_SEGMENT_DATA, file);
        }
        if segment.is_last {
            self.output_part(self.record.len(), file);
        }
        Ok(())
    }

    /// Writes out whatever there is of a record that will get no more segments.
    pub(super) fn end_record(&mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        if self.is_inside_record && !matches!(self.shape, Shape::Joined) {
            self.output_part(self.record.len(), file);
        }
        self.is_inside_record = false;
        self.flush(file)
    }

    /// Ends the output after the last record has been ended.
    pub(super) fn end_output(mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        if let Shape::Text(printer) = &mut self.shape {
            printer.finish(&mut self.output);
        }
        self.flush(file)
    }

    /// Moves the first `length` bytes of the current record to the output. If that is all of them,
    /// the record ends there.
    fn output_part(&mut self, length: usize, file: &mut FileWriter<'_, '_>) {
        let data = &self.record[..length];
        let is_first = !self.is_partly_written;
        let is_last = length == self.record.len();

        let start = file.position() + self.output.len() as u64;
        if let Shape::Text(printer) = &mut self.shape {
            let segment = Segment { data, is_first, is_last, is_malformed: false };
            printer.print(segment, &mut self.output);
        } else {
            let part = RecordPart::new(is_first, is_last);
            Descriptor { length: DESCRIPTOR_BYTES + length, part }.write_ibm(&mut self.output);
            self.output.extend_from_slice(data);
        }
        if self.is_record_bad {
            let end = file.position() + self.output.len() as u64;
            file.entry.mark_damage(Condition::Damaged, start..end);
        }

        self.record.drain(..length);
        self.is_partly_written = !is_last;
        if is_last {
            self.is_record_bad = false;
        }
    }
}
