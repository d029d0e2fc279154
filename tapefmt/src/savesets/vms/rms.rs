//! The records of a sequential RMS file, as lines of text.

use unspool_core::CodePage;

use super::attributes::RecordAttributes;
use crate::records::{Control, Format, Layout, Printer, Segment};

const DISK_BLOCK: usize = 512;
const FORTRAN: u8 = 0x01;
const NO_SPAN: u8 = 0x08;

/// In place of a length: the rest of this disk block is unused.
const END_OF_BLOCK: u16 = 0xFFFF;

pub(super) struct Lines {
    attributes: RecordAttributes,
    printer: Printer,
    /// Bytes that are not yet a whole record.
    pending: Vec<u8>,
    /// The offset in the file of the first of them.
    offset: usize,
}

impl Lines {
    /// `None` for a file that is text already, or that has no records in sequence.
    pub fn new(attributes: RecordAttributes, page: Option<CodePage>) -> Option<Self> {
        let format = match attributes.format() {
            "VAR" | "VFC" => Format::Variable,
            // Programs and data have fixed records too, but no carriage control.
            "FIX" if attributes.record_size > 0 && attributes.flags & !NO_SPAN != 0 => {
                Format::Fixed { length: attributes.record_size.into(), padded: false }
            }
            _ => return None,
        };
        let control = if attributes.flags & FORTRAN == 0 { Control::None } else { Control::Asa };
        let printer = Printer::new(Layout { format, control, prefix: 0 }, page);
        attributes.is_sequential().then_some(Self {
            attributes,
            printer,
            pending: Vec::new(),
            offset: 0,
        })
    }

    /// Takes the next bytes of the file, and gives the text of the records that they complete.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.pending.extend_from_slice(bytes);
        let (mut text, mut at) = (Vec::new(), 0);
        while let Some((record, next)) =
            self.record(at).filter(|(_, next)| *next <= self.pending.len())
        {
            if let Some(record) = record {
                self.printer.print(Segment::whole(&self.pending[record]), &mut text);
            }
            at = next;
        }
        self.pending.drain(..at);
        self.offset += at;
        text
    }

    /// The last record may lack its pad byte, or be cut short.
    pub fn finish(mut self) -> Vec<u8> {
        let mut text = Vec::new();
        if let Some((Some(record), _)) = self.record(0).filter(|_| !self.pending.is_empty()) {
            let end = self.pending.len();
            self.printer.print(
                Segment::whole(&self.pending[record.start.min(end)..record.end.min(end)]),
                &mut text,
            );
        }
        self.printer.finish(&mut text);
        text
    }

    /// The text of the record at `at`, unless only filling is there, and where the next starts.
    fn record(&self, at: usize) -> Option<(Option<std::ops::Range<usize>>, usize)> {
        let next_block = (self.offset + at + 1).next_multiple_of(DISK_BLOCK) - self.offset;
        let (start, end) = match self.attributes.format() {
            "FIX" => (at, at + usize::from(self.attributes.record_size)),
            format => match u16::from_le_bytes(unspool_core::field::array(&self.pending, at)?) {
                END_OF_BLOCK => return Some((None, next_block)),
                length => {
                    let control = match (format, self.attributes.control_size) {
                        ("VAR", _) => 0,
                        (_, 0) => 2,
                        (_, size) => size.into(),
                    };
                    (at + 2 + control.min(usize::from(length)), at + 2 + usize::from(length))
                }
            },
        };
        let skips =
            self.attributes.flags & NO_SPAN != 0 && end > next_block && end - at <= DISK_BLOCK;
        Some(if skips { (None, next_block) } else { (Some(start..end), end.next_multiple_of(2)) })
    }
}
