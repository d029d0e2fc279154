//! Streaming XML, in which text from a medium stays text.

use std::fmt::{self, Write as _};
use std::io::BufRead;

use quick_xml::events::{BytesStart, Event};

use crate::{Error, ErrorKind, Place, Result, limits};

/// Whether XML 1.0 has no way to write this character.
pub fn is_forbidden(c: char) -> bool {
    matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}

/// The attributes of an element that is being written.
pub type Attrs<'a> = &'a [(&'a str, &'a dyn fmt::Display)];

/// Builds indented XML in a buffer that the caller empties as it goes.
#[derive(Debug, Default)]
pub struct Writer {
    text: String,
    open: Vec<&'static str>,
}

impl Writer {
    /// Starts a document.
    pub fn document() -> Self {
        Self { text: "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".into(), open: Vec::new() }
    }

    /// Opens an element that holds others.
    pub fn open(&mut self, name: &'static str, attrs: Attrs<'_>) -> &mut Self {
        self.start_tag(name, attrs);
        self.text.push_str(">\n");
        self.open.push(name);
        self
    }

    /// Closes the innermost open element.
    pub fn close(&mut self) -> &mut Self {
        if let Some(name) = self.open.pop() {
            self.indent();
            self.end_tag(name);
        }
        self
    }

    /// Writes an element that holds text.
    pub fn leaf(&mut self, name: &str, value: impl fmt::Display) -> &mut Self {
        self.leaf_with(name, &[], value)
    }

    /// Writes an element that holds text, if there is any.
    pub fn optional(&mut self, name: &str, value: Option<impl fmt::Display>) -> &mut Self {
        if let Some(value) = value {
            self.leaf(name, value);
        }
        self
    }

    /// Writes an element that has attributes and holds text.
    pub fn leaf_with(
        &mut self,
        name: &str,
        attrs: Attrs<'_>,
        value: impl fmt::Display,
    ) -> &mut Self {
        self.start_tag(name, attrs);
        self.text.push('>');
        self.escaped(&value);
        self.end_tag(name);
        self
    }

    /// Writes an element that holds nothing.
    pub fn empty(&mut self, name: &str, attrs: Attrs<'_>) -> &mut Self {
        self.start_tag(name, attrs);
        self.text.push_str("/>\n");
        self
    }

    /// Takes what has been written since the last call.
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    fn indent(&mut self) {
        self.open.iter().for_each(|_| self.text.push_str("  "));
    }

    fn start_tag(&mut self, name: &str, attrs: Attrs<'_>) {
        self.indent();
        self.text.extend(["<", name]);
        for (key, value) in attrs {
            self.text.extend([" ", key, "=\""]);
            self.escaped(value);
            self.text.push('"');
        }
    }

    fn end_tag(&mut self, name: &str) {
        self.text.extend(["</", name, ">\n"]);
    }

    fn escaped(&mut self, value: &dyn fmt::Display) {
        // Writing to a `String` cannot fail.
        let _ = write!(Escaping(&mut self.text), "{value}");
    }
}

struct Escaping<'a>(&'a mut String);

impl fmt::Write for Escaping<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if text
            .bytes()
            .all(|byte| matches!(byte, b' '..=b'~') && !matches!(byte, b'&' | b'<' | b'>' | b'"'))
        {
            return self.0.write_str(text);
        }
        for c in text.chars() {
            match c {
                '&' => self.0.push_str("&amp;"),
                '<' => self.0.push_str("&lt;"),
                '>' => self.0.push_str("&gt;"),
                '"' => self.0.push_str("&quot;"),
                // A parser would turn these into a plain blank or line feed.
                '\t' | '\n' | '\r' | '\u{7f}'..='\u{9f}' | '\u{2028}' => {
                    write!(self.0, "&#{};", u32::from(c))?;
                }
                _ if is_forbidden(c) => self.0.push(char::REPLACEMENT_CHARACTER),
                _ => self.0.push(c),
            }
        }
        Ok(())
    }
}

/// An element. Names have no namespace prefix.
#[derive(Debug, Default)]
pub struct Element {
    /// Its name.
    pub name: String,
    /// Its attributes.
    pub attrs: Vec<(String, String)>,
    /// The text directly inside it.
    pub text: String,
    /// The elements inside it.
    pub children: Vec<Element>,
}

impl Element {
    /// The value of an attribute.
    pub fn attr(&self, name: &str) -> Option<&str> {
        self.attrs.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The children that have this name.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first child that has this name.
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The text of the first child that has this name, trimmed and parsed.
    pub fn value<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.child(name)?.text.trim().parse().ok()
    }
}

/// Reads a document element by element, so that only the piece in hand is in memory.
pub struct Parser<R> {
    reader: quick_xml::Reader<std::io::Take<R>>,
    buffer: Vec<u8>,
}

enum Token {
    Start(Element),
    Text(String),
    End,
    Eof,
}

impl<R: BufRead> Parser<R> {
    /// Starts reading UTF-8.
    pub fn new(source: R) -> Self {
        let mut reader = quick_xml::Reader::from_reader(source.take(0));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new() }
    }

    /// Opens the next element inside the open one, and gives its name and attributes.
    /// Gives `None`, and closes the open element, if it has no more.
    pub fn enter(&mut self) -> Result<Option<Element>> {
        self.renew_allowance();
        loop {
            match self.token()? {
                Token::Start(element) => return Ok(Some(element)),
                Token::Text(_) => {}
                Token::End => return Ok(None),
                Token::Eof => return Err(self.unfinished()),
            }
        }
    }

    /// Reads the rest of an element that [`enter`](Self::enter) has just opened.
    pub fn finish(&mut self, mut element: Element) -> Result<Element> {
        self.renew_allowance();
        let mut outer: Vec<Element> = Vec::new();
        loop {
            match self.token()? {
                Token::Start(_) if outer.len() >= limits::MAX_DEPTH => {
                    return Err(self.error(ErrorKind::Limit, "elements are nested too deeply"));
                }
                Token::Start(child) => outer.push(std::mem::replace(&mut element, child)),
                Token::Text(text) => element.text.push_str(&text),
                Token::End => match outer.pop() {
                    Some(parent) => {
                        let child = std::mem::replace(&mut element, parent);
                        element.children.push(child);
                    }
                    None => return Ok(element),
                },
                Token::Eof => return Err(self.unfinished()),
            }
        }
    }

    /// Passes the rest of an element that [`enter`](Self::enter) has just opened, however large.
    pub fn skip(&mut self) -> Result<()> {
        let mut depth = 1;
        while depth > 0 {
            depth = if self.enter()?.is_some() { depth + 1 } else { depth - 1 };
            if depth > 4 * limits::MAX_DEPTH {
                return Err(self.error(ErrorKind::Limit, "elements are nested too deeply"));
            }
        }
        Ok(())
    }

    /// An error at the parser's position.
    pub fn error(&self, kind: ErrorKind, message: impl fmt::Display) -> Error {
        Error::new(kind, message).at(Place::byte(self.reader.buffer_position()))
    }

    fn renew_allowance(&mut self) {
        self.reader.get_mut().set_limit(limits::MAX_METADATA_BYTES as u64);
    }

    fn unfinished(&self) -> Error {
        if self.reader.get_ref().limit() == 0 {
            let most = limits::MAX_METADATA_BYTES >> 20;
            self.error(ErrorKind::Limit, format!("one XML element may have {most} MiB at most"))
        } else {
            self.error(ErrorKind::Malformed, "the XML ends inside an element")
        }
    }

    fn token(&mut self) -> Result<Token> {
        self.buffer.clear();
        let token = match self.reader.read_event_into(&mut self.buffer) {
            Ok(Event::Start(start)) => element(&start).map(Token::Start),
            Ok(Event::End(_)) => Ok(Token::End),
            Ok(Event::Eof) => Ok(Token::Eof),
            Ok(Event::Text(text)) => Ok(Token::Text(text.xml10_content().into_owned())),
            Ok(Event::CData(text)) => Ok(Token::Text(text.xml10_content().into_owned())),
            // Only character references and the five built-in entities are expanded.
            Ok(Event::GeneralRef(name)) => {
                quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))
                    .map(|text| Token::Text(text.into_owned()))
                    .map_err(Into::into)
            }
            Ok(_) => Ok(Token::Text(String::new())),
            Err(error) => Err(error),
        };
        token.map_err(|error| self.error(ErrorKind::Malformed, error))
    }
}

fn element(start: &BytesStart<'_>) -> quick_xml::Result<Element> {
    let mut element =
        Element { name: start.local_name().as_ref().to_owned(), ..Element::default() };
    for attr in start.attributes() {
        let attr = attr?;
        let value = attr.normalized_value(quick_xml::XmlVersion::Implicit1_0)?;
        element.attrs.push((attr.key.local_name().as_ref().to_owned(), value.into_owned()));
    }
    Ok(element)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_stays_text(text in "[<>&\"'\r\n\t \\x00-\\x1f\u{85}\u{2028}a\\]é]{0,20}") {
            let mut xml = Writer::document();
            xml.open("a", &[("key", &text)]).leaf("b", &text).close();
            let document = xml.take();
            let mut parser = Parser::new(document.as_bytes());
            let root = parser.enter().unwrap().unwrap();
            let root = parser.finish(root).unwrap();
            let expected = text.replace(is_forbidden, "\u{fffd}");
            prop_assert_eq!(root.attr("key"), Some(expected.as_str()));
            prop_assert_eq!(&root.child("b").unwrap().text, &expected);
        }
    }
}
