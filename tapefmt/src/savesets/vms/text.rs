//! Turning the records of a sequential RMS file into lines of text.
//!
//! A variable record follows a 16-bit length, and a fixed record has none. Either is padded to an
//! even length. Records may cross the pieces in which the file's data arrives.

use std::ops::Range;

use unspool_core::{CodePage, field};

use super::header::DISK_BLOCK_BYTES;
use super::rms::{RecordAttributes, RecordFlag, RmsFormat};
use crate::records::{CarriageControl, Format, Printer, RecordLayout, Segment};

/// The size of the length that comes before a variable record.
const LENGTH_BYTES: usize = 2;

/// The length that says that the rest of this disk block is unused.
const END_OF_BLOCK: u16 = 0xFFFF;

/// A stretch of the pending bytes: a record, or the unused rest of a disk block.
struct Span {
    /// Where the text of the record lies, or `None` if the stretch is unused.
    text: Option<Range<usize>>,
    /// Where the next stretch starts.
    end: usize,
}

/// Converts the bytes of one file, piece by piece.
pub(super) struct TextConverter {
    attributes: RecordAttributes,
    printer: Printer,
    /// The bytes that do not yet make a whole record.
    pending: Vec<u8>,
    /// The offset in the file of the first pending byte.
    pending_offset: usize,
}

impl TextConverter {
    /// Returns a converter for a file whose text is in `page`. Returns `None` for a file that is
    /// text already, or that does not hold lines in sequence.
    pub fn new(attributes: RecordAttributes, page: Option<CodePage>) -> Option<Self> {
        if !attributes.is_sequential() {
            return None;
        }
        let format = match attributes.format() {
            RmsFormat::Variable | RmsFormat::VariableWithControl => Format::Variable,
            // Programs and data have fixed records too, but no carriage control.
            RmsFormat::Fixed if attributes.rsize > 0 && attributes.has_carriage_control() => {
                Format::Fixed { length: attributes.rsize.into(), padded: false }
            }
            _ => return None,
        };
        let control = if attributes.has_flag(RecordFlag::Fortran) {
            CarriageControl::Asa
        } else {
            CarriageControl::None
        };

        let printer = Printer::new(RecordLayout { format, control, prefix: 0 }, page);
        Some(Self { attributes, printer, pending: Vec::new(), pending_offset: 0 })
    }

    /// Takes the next bytes of the file, and returns the text of the records that they complete.
    pub fn convert(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.pending.extend_from_slice(bytes);

        let mut output = Vec::new();
        let mut start = 0;
        while let Some(span) = self.span_at(start)
            && span.end <= self.pending.len()
        {
            if let Some(text) = span.text {
                self.printer.print(Segment::whole(&self.pending[text]), &mut output);
            }
            start = span.end;
        }

        self.pending.drain(..start);
        self.pending_offset += start;
        output
    }

    /// Returns the remaining text. The last record may lack its pad byte, or be cut short.
    pub fn finish(mut self) -> Vec<u8> {
        let mut output = Vec::new();
        let available = self.pending.len();
        if available > 0
            && let Some(Span { text: Some(text), .. }) = self.span_at(0)
        {
            let record = &self.pending[text.start.min(available)..text.end.min(available)];
            self.printer.print(Segment::whole(record), &mut output);
        }
        self.printer.finish(&mut output);
        output
    }

    /// Returns the stretch that begins at `start` in the pending bytes, and that may reach past
    /// them. Returns `None` if not even the length of a variable record is there.
    fn span_at(&self, start: usize) -> Option<Span> {
        let file_offset = self.pending_offset + start;
        let block_end = (file_offset + 1).next_multiple_of(DISK_BLOCK_BYTES) - self.pending_offset;
        let unused_rest_of_block = Span { text: None, end: block_end };

        let text = if self.attributes.format() == RmsFormat::Fixed {
            start..start + usize::from(self.attributes.rsize)
        } else {
            let length = u16::from_le_bytes(field::array(&self.pending, start)?);
            if length == END_OF_BLOCK {
                return Some(unused_rest_of_block);
            }
            let length = usize::from(length);
            let body = start + LENGTH_BYTES;
            body + self.attributes.control_size().min(length)..body + length
        };

        // Where records may not span blocks, one that does not fit here is in the next block.
        let is_in_next_block = self.attributes.has_flag(RecordFlag::NoSpan)
            && text.end > block_end
            && text.end - start <= DISK_BLOCK_BYTES;
        if is_in_next_block {
            return Some(unused_rest_of_block);
        }
        Some(Span { end: text.end.next_multiple_of(2), text: Some(text) })
    }
}
