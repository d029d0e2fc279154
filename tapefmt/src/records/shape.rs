//! Writing records in the shape that was asked for.

use unspool_core::walk::FileWriter;
use unspool_core::{CodePage, Condition, Records, Result};

use super::deblock::{DESCRIPTOR, NOT_FIRST, NOT_LAST};
use super::text::Printer;
use super::{Layout, Segment};

/// The most that one descriptor word can announce. A longer record is written as segments.
const LONGEST_SEGMENT: usize = u16::MAX as usize - DESCRIPTOR;

enum Shape {
    Plain,
    Rdw,
    Text(Printer),
}

/// Joins segments into records, and gathers the output of a block into one write.
pub(super) struct Shaper {
    shape: Shape,
    /// The record so far, or what of it has not been written.
    record: Vec<u8>,
    is_open: bool,
    is_partly_written: bool,
    is_bad: bool,
    output: Vec<u8>,
}

impl Shaper {
    pub fn new(records: Records, layout: Layout, page: Option<CodePage>) -> Self {
        let shape = match records {
            Records::Rdw => Shape::Rdw,
            Records::Text => Shape::Text(Printer::new(layout, page)),
            _ => Shape::Plain,
        };
        Self {
            shape,
            record: Vec::new(),
            is_open: false,
            is_partly_written: false,
            is_bad: false,
            output: Vec::new(),
        }
    }

    pub fn segment(
        &mut self,
        segment: Segment<'_>,
        is_bad: bool,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        // A record that starts inside another, or goes on with no start, shows a lost block.
        if segment.is_first == self.is_open {
            let is_explained =
                file.entry.damage.last().is_some_and(|last| last.end == file.position());
            self.end_record(file)?;
            if !is_explained {
                file.add_missing(Condition::Damaged, 0);
            }
        }
        self.is_open = !segment.is_last;
        if matches!(self.shape, Shape::Plain) {
            return file.write_marked(segment.data, is_bad);
        }
        self.is_bad |= is_bad;
        self.record.extend_from_slice(segment.data);
        while self.record.len() > LONGEST_SEGMENT {
            self.emit(LONGEST_SEGMENT, false, file);
        }
        if segment.is_last {
            self.emit(self.record.len(), true, file);
        }
        Ok(())
    }

    /// Writes out what there is of a record that will get no more segments.
    pub fn end_record(&mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        if std::mem::take(&mut self.is_open) && !matches!(self.shape, Shape::Plain) {
            self.emit(self.record.len(), true, file);
        }
        self.flush(file)
    }

    /// Whether a record has begun and not ended.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn flush(&mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        file.write(&self.output)?;
        self.output.clear();
        Ok(())
    }

    pub fn finish(mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        if let Shape::Text(printer) = &mut self.shape {
            printer.finish(&mut self.output);
        }
        self.flush(file)
    }

    /// Moves the first `length` bytes of the record to the output.
    fn emit(&mut self, length: usize, is_last: bool, file: &mut FileWriter<'_, '_>) {
        let start = file.position() + self.output.len() as u64;
        let (data, is_first) = (&self.record[..length], !self.is_partly_written);
        if let Shape::Text(printer) = &mut self.shape {
            printer
                .print(Segment { data, is_first, is_last, is_malformed: false }, &mut self.output);
        } else {
            let flags = if is_first { 0 } else { NOT_FIRST } | if is_last { 0 } else { NOT_LAST };
            self.output.extend(((length + DESCRIPTOR) as u16).to_be_bytes());
            self.output.extend([flags, 0]);
            self.output.extend_from_slice(data);
        }
        if self.is_bad {
            file.entry
                .mark_damage(Condition::Damaged, start..file.position() + self.output.len() as u64);
        }
        self.record.drain(..length);
        self.is_partly_written = !is_last;
        self.is_bad &= !is_last;
    }
}
