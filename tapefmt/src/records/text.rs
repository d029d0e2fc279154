//! Records as lines of UTF-8, with carriage control carried out.

use unspool_core::CodePage;

use super::{Control, Format, Layout, Segment};

pub(crate) struct Printer {
    layout: Layout,
    page: Option<CodePage>,
    /// Whether nothing has been printed yet.
    is_fresh: bool,
    /// How the paper moves after the record in hand.
    after: &'static str,
}

impl Printer {
    pub fn new(layout: Layout, page: Option<CodePage>) -> Self {
        Self { layout, page, is_fresh: true, after: "" }
    }

    pub fn print(&mut self, segment: Segment<'_>, output: &mut Vec<u8>) {
        let mut data = segment.data;
        if self.is_fresh && self.layout.format == Format::Unknown {
            self.guess(data);
        }
        if segment.is_first {
            self.after = match self.layout.control {
                Control::None => "\n",
                Control::Embedded => "",
                Control::Machine => machine(data.split_off_first().copied()),
                Control::Asa => {
                    let control =
                        data.split_off(..1).map(|byte| CodePage::decode_or_guess(self.page, byte));
                    let before = asa(control.as_deref().unwrap_or(" "));
                    // The paper starts on the first line, so the first record moves it one less.
                    output.extend(if self.is_fresh { &before[1..] } else { before }.bytes());
                    ""
                }
            };
        }
        let text = CodePage::decode_or_guess(self.page, data);
        let text = match (self.layout.format, self.layout.control) {
            (Format::Unknown, Control::Embedded) => text.trim_end_matches('\0'),
            (_, Control::Embedded) => &text,
            // Blanks fill a fixed record up to its length, and are not a part of the line.
            (Format::Fixed { .. }, _) if segment.is_last => text.trim_end_matches(' '),
            _ => &text,
        };
        output.extend(text.bytes());
        if segment.is_last {
            output.extend(self.after.bytes());
        }
        self.is_fresh = false;
    }

    pub fn finish(&mut self, output: &mut Vec<u8>) {
        if self.layout.control == Control::Asa && !self.is_fresh {
            output.push(b'\n');
        }
    }

    /// With no label to go by, the first block shows the code and whether it has line ends.
    fn guess(&mut self, block: &[u8]) {
        let count = |page: CodePage| {
            page.decode(block).chars().filter(|&c| c == ' ' || c.is_ascii_alphanumeric()).count()
        };
        if self.page.is_none() && count(CodePage::EBCDIC) > count(CodePage::LATIN_1) {
            self.page = Some(CodePage::EBCDIC);
        }
        if CodePage::decode_or_guess(self.page, block).contains('\n') {
            self.layout.control = Control::Embedded;
        }
    }
}

fn asa(control: &str) -> &'static str {
    match control {
        "0" => "\n\n",
        "-" => "\n\n\n",
        "+" => "\r",
        "1" => "\n\x0c",
        _ => "\n",
    }
}

/// The commands of IBM's line printers. The low bits say whether to print; the paper moves alike.
fn machine(command: Option<u8>) -> &'static str {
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
