//! Turning records into lines of UTF-8, with their carriage control carried out.

use unspool_core::CodePage;

use super::format::{CarriageControl, Format, RecordLayout, Segment};

/// Produces the text that a line printer would print for the records of one file.
pub(crate) struct Printer {
    layout: RecordLayout,
    /// The code page of the records. Without one, it is guessed for each record.
    page: Option<CodePage>,
    /// Whether nothing has been printed yet.
    is_at_start: bool,
    /// The characters that move the paper after the current record.
    line_end: &'static str,
}

impl Printer {
    pub fn new(layout: RecordLayout, page: Option<CodePage>) -> Self {
        Self { layout, page, is_at_start: true, line_end: "" }
    }

    /// Appends the text of `segment` to `output`.
    pub fn print(&mut self, segment: Segment<'_>, output: &mut Vec<u8>) {
        let mut data = segment.data;
        if self.is_at_start && self.layout.format == Format::Unknown {
            self.guess_from_first_block(data);
        }
        if segment.is_first {
            data = self.start_line(data, output);
        }

        let text = CodePage::decode_or_guess(self.page, data);
        let text = match (self.layout.format, self.layout.control) {
            (Format::Unknown, CarriageControl::Embedded) => text.trim_end_matches('\0'),
            (_, CarriageControl::Embedded) => &text,
            // Blanks fill a fixed record up to its length, and are not a part of the line.
            (Format::Fixed { .. }, _) if segment.is_last => text.trim_end_matches(' '),
            _ => &text,
        };
        output.extend_from_slice(text.as_bytes());
        if segment.is_last {
            output.extend_from_slice(self.line_end.as_bytes());
        }
        self.is_at_start = false;
    }

    /// Ends the last line, which ASA control leaves open because it moves the paper before a line.
    pub fn finish(&mut self, output: &mut Vec<u8>) {
        if self.layout.control == CarriageControl::Asa && !self.is_at_start {
            output.push(b'\n');
        }
    }

    /// Carries out the carriage control at the start of a record. Returns the rest of the record.
    fn start_line<'a>(&mut self, record: &'a [u8], output: &mut Vec<u8>) -> &'a [u8] {
        let (control, after_control) = record.split_at(record.len().min(1));
        match self.layout.control {
            CarriageControl::None => {
                self.line_end = "\n";
                record
            }
            CarriageControl::Embedded => {
                self.line_end = "";
                record
            }
            CarriageControl::Machine => {
                self.line_end = machine_movement(control.first().copied());
                after_control
            }
            CarriageControl::Asa => {
                let mut movement = asa_movement(&CodePage::decode_or_guess(self.page, control));
                // The paper starts on the first line, so the first record moves it one line less.
                if self.is_at_start {
                    movement = &movement[1..];
                }
                output.extend_from_slice(movement.as_bytes());
                self.line_end = "";
                after_control
            }
        }
    }

    /// With no label to go by, the first block has to show whether the text is in EBCDIC, and
    /// whether it has its own line ends.
    fn guess_from_first_block(&mut self, block: &[u8]) {
        if self.page.is_none()
            && count_common_characters(block, CodePage::EBCDIC)
                > count_common_characters(block, CodePage::LATIN_1)
        {
            self.page = Some(CodePage::EBCDIC);
        }
        if CodePage::decode_or_guess(self.page, block).contains('\n') {
            self.layout.control = CarriageControl::Embedded;
        }
    }
}

/// Counts the bytes that are letters, digits or blanks in `page`.
fn count_common_characters(bytes: &[u8], page: CodePage) -> usize {
    page.decode(bytes).chars().filter(|&c| c == ' ' || c.is_ascii_alphanumeric()).count()
}

/// Returns how an ASA control character moves the paper before its line.
fn asa_movement(control: &str) -> &'static str {
    match control {
        "0" => "\n\n",
        "-" => "\n\n\n",
        "+" => "\r",
        "1" => "\n\x0c",
        _ => "\n",
    }
}

/// Returns how a command to an IBM line printer moves the paper after its line. The low bits of a
/// command say whether to print, and the paper moves alike in either case.
fn machine_movement(command: Option<u8>) -> &'static str {
    match command {
        Some(0x01) => "\r",
        Some(0x03) => "",
        Some(0x11 | 0x13) => "\n\n",
        Some(0x19 | 0x1B) => "\n\n\n",
        Some(0x89) => "\n\x0c",
        Some(0x8B) => "\x0c",
        _ => "\n",
    }
}
