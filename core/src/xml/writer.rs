//! Writes indented XML, and escapes all text and attribute values.

use std::fmt::{self, Write as _};

use crate::characters::is_forbidden_in_xml;

/// The line with which every document starts.
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// The attributes of an element that is being written, each as its name and its value.
pub type Attrs<'a> = &'a [(&'a str, &'a dyn fmt::Display)];

/// Builds indented XML in a buffer, which the caller empties from time to time with
/// [`take`](Self::take).
#[derive(Debug, Default)]
pub struct Writer {
    /// The XML that has been written and not yet taken.
    buffer: String,
    /// The names of the elements that are open, from the outermost to the innermost.
    open_elements: Vec<&'static str>,
}

impl Writer {
    /// Starts a document with its XML declaration.
    pub fn document() -> Self {
        Self { buffer: DECLARATION.to_owned(), open_elements: Vec::new() }
    }

    /// Opens an element that will hold other elements.
    pub fn open(&mut self, name: &'static str, attrs: Attrs<'_>) -> &mut Self {
        self.begin_start_tag(name, attrs);
        self.buffer.push_str(">\n");
        self.open_elements.push(name);
        self
    }

    /// Closes the innermost open element.
    pub fn close(&mut self) -> &mut Self {
        if let Some(name) = self.open_elements.pop() {
            self.indent();
            self.write_end_tag(name);
        }
        self
    }

    /// Writes an element that holds `value` as its text.
    pub fn leaf(&mut self, name: &str, value: impl fmt::Display) -> &mut Self {
        self.leaf_with(name, &[], value)
    }

    /// Writes an element that holds `value` as its text, or nothing if there is no value.
    pub fn optional(&mut self, name: &str, value: Option<impl fmt::Display>) -> &mut Self {
        if let Some(value) = value {
            self.leaf(name, value);
        }
        self
    }

    /// Writes an element that has attributes, and holds `value` as its text.
    pub fn leaf_with(
        &mut self,
        name: &str,
        attrs: Attrs<'_>,
        value: impl fmt::Display,
    ) -> &mut Self {
        self.begin_start_tag(name, attrs);
        self.buffer.push('>');
        self.write_escaped(&value);
        self.write_end_tag(name);
        self
    }

    /// Writes an element that has no content.
    pub fn empty(&mut self, name: &str, attrs: Attrs<'_>) -> &mut Self {
        self.begin_start_tag(name, attrs);
        self.buffer.push_str("/>\n");
        self
    }

    /// Removes and returns the XML that has been written since the last call.
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.buffer)
    }

    /// Indents a new line by two spaces for each open element.
    fn indent(&mut self) {
        for _ in 0..self.open_elements.len() {
            self.buffer.push_str("  ");
        }
    }

    /// Writes a start tag except for its closing `>` or `/>`, which the caller adds.
    fn begin_start_tag(&mut self, name: &str, attrs: Attrs<'_>) {
        self.indent();
        self.buffer.extend(["<", name]);
        for (key, value) in attrs {
            self.buffer.extend([" ", key, "=\""]);
            self.write_escaped(value);
            self.buffer.push('"');
        }
    }

    /// Writes an end tag, and ends the line.
    fn write_end_tag(&mut self, name: &str) {
        self.buffer.extend(["</", name, ">\n"]);
    }

    /// Writes a value so that it is safe both as text and inside a quoted attribute.
    fn write_escaped(&mut self, value: &dyn fmt::Display) {
        let mut escaper = Escaper { output: &mut self.buffer };
        // Writing to a `String` cannot fail.
        let _ = write!(escaper, "{value}");
    }
}

/// Escapes all that is written to it, so that a value needs no temporary string.
struct Escaper<'a> {
    output: &'a mut String,
}

impl fmt::Write for Escaper<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if text.bytes().all(is_plain_ascii) {
            return self.output.write_str(text);
        }
        for c in text.chars() {
            match c {
                '&' => self.output.push_str("&amp;"),
                '<' => self.output.push_str("&lt;"),
                '>' => self.output.push_str("&gt;"),
                '"' => self.output.push_str("&quot;"),
                // A parser would turn these into a plain space or line feed.
                '\t' | '\n' | '\r' | '\u{7f}'..='\u{9f}' | '\u{2028}' => {
                    write!(self.output, "&#{};", u32::from(c))?;
                }
                _ if is_forbidden_in_xml(c) => self.output.push(char::REPLACEMENT_CHARACTER),
                _ => self.output.push(c),
            }
        }
        Ok(())
    }
}

/// Returns whether a byte is a printable ASCII character that needs no escaping.
fn is_plain_ascii(byte: u8) -> bool {
    matches!(byte, b' '..=b'~') && !matches!(byte, b'&' | b'<' | b'>' | b'"')
}
