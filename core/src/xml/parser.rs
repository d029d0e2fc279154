//! Reads XML one element at a time.
//!
//! The caller steps into the large outer elements with [`Parser::enter`], and reads each small
//! inner one as a tree with [`Parser::finish`]. Only that tree is in memory. Each of those calls
//! may consume a limited number of bytes, which bounds the size of the tree.

use std::io::{BufRead, Take};
use std::str::FromStr;
use std::{fmt, mem};

use quick_xml::events::{BytesStart, Event};

use crate::limits;
use crate::model::{Error, ErrorKind, Place, Result};

/// The deepest nesting that is allowed in an element that is skipped.
const MAX_SKIPPED_DEPTH: usize = 4 * limits::MAX_DEPTH;

/// An element that has been read.
#[derive(Debug, Default)]
pub struct Element {
    /// The name of the element, without its namespace prefix.
    pub name: String,
    /// The attributes, in the order of the document.
    pub attrs: Vec<Attribute>,
    /// The text that is directly inside the element.
    pub text: String,
    /// The elements that are directly inside the element.
    pub children: Vec<Element>,
}

/// An attribute of an [`Element`].
#[derive(Debug)]
pub struct Attribute {
    /// The name of the attribute, without its namespace prefix.
    pub name: String,
    /// The value, with its references expanded.
    pub value: String,
}

impl Element {
    /// Makes an element that has the name and the attributes in a start tag, and no content yet.
    fn from_start_tag(tag: &BytesStart<'_>) -> quick_xml::Result<Self> {
        let mut element = Self { name: tag.local_name().as_ref().to_owned(), ..Self::default() };
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(quick_xml::XmlVersion::Implicit1_0)?;
            element.attrs.push(Attribute {
                name: attribute.key.local_name().as_ref().to_owned(),
                value: value.into_owned(),
            });
        }
        Ok(element)
    }

    /// Returns the value of the attribute that has this name.
    pub fn attr(&self, name: &str) -> Option<&str> {
        let attribute = self.attrs.iter().find(|attribute| attribute.name == name)?;
        Some(&attribute.value)
    }

    /// Returns the children that have this name.
    pub fn children_named(&self, name: &str) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Returns the first child that has this name.
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name == name)
    }

    /// Parses the trimmed text of the first child that has this name. Returns `None` if there is
    /// no such child, or its text does not parse.
    pub fn parse_child<T: FromStr>(&self, name: &str) -> Option<T> {
        self.child(name)?.text.trim().parse().ok()
    }
}

/// The smallest piece of a document that the parser deals with.
enum Token {
    /// A start tag.
    Start(Element),
    /// A piece of text. Comments, declarations and the like count as empty text.
    Text(String),
    /// An end tag.
    End,
    /// The end of the input, or of the bytes that the current call may consume.
    Eof,
}

impl Token {
    /// Converts an event of the XML library.
    fn from_event(event: Event<'_>) -> quick_xml::Result<Self> {
        Ok(match event {
            Event::Start(tag) => Self::Start(Element::from_start_tag(&tag)?),
            Event::End(_) => Self::End,
            Event::Eof => Self::Eof,
            Event::Text(text) => Self::Text(text.xml10_content().into_owned()),
            Event::CData(text) => Self::Text(text.xml10_content().into_owned()),
            Event::GeneralRef(name) => {
                // Only character references and the five built-in entities are expanded.
                let reference = format!("&{};", name.xml10_content());
                Self::Text(quick_xml::escape::unescape(&reference)?.into_owned())
            }
            _ => Self::Text(String::new()),
        })
    }
}

/// Reads a document element by element, so that only the current element is in memory.
pub struct Parser<R> {
    /// The XML library's reader. The `Take` counts down the bytes that the current call may use.
    reader: quick_xml::Reader<Take<R>>,
    /// Scratch space for the XML library.
    buffer: Vec<u8>,
}

impl<R: BufRead> Parser<R> {
    /// Starts reading a document, which must be in UTF-8.
    pub fn new(source: R) -> Self {
        let mut reader = quick_xml::Reader::from_reader(source.take(0));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new() }
    }

    /// Opens the next element inside the open one, and returns its name and its attributes.
    ///
    /// If the open element has no more children, this closes it and returns `None`.
    pub fn enter(&mut self) -> Result<Option<Element>> {
        self.reset_byte_limit();
        loop {
            match self.next_token()? {
                Token::Start(element) => return Ok(Some(element)),
                Token::Text(_) => {}
                Token::End => return Ok(None),
                Token::Eof => return Err(self.unexpected_end()),
            }
        }
    }

    /// Reads the text and the children of an element that [`enter`](Self::enter) has just opened.
    pub fn read_content(&mut self, element: Element) -> Result<Element> {
        self.reset_byte_limit();
        let mut current = element;
        let mut ancestors: Vec<Element> = Vec::new();
        loop {
            match self.next_token()? {
                Token::Start(child) => {
                    if ancestors.len() >= limits::MAX_DEPTH {
                        return Err(self.nested_too_deeply());
                    }
                    let parent = mem::replace(&mut current, child);
                    ancestors.push(parent);
                }
                Token::Text(text) => current.text.push_str(&text),
                Token::End => {
                    let Some(parent) = ancestors.pop() else {
                        return Ok(current);
                    };
                    let child = mem::replace(&mut current, parent);
                    current.children.push(child);
                }
                Token::Eof => return Err(self.unexpected_end()),
            }
        }
    }

    /// Skips the rest of an element that [`enter`](Self::enter) has just opened, however large.
    pub fn skip(&mut self) -> Result<()> {
        let mut depth = 1;
        while depth > 0 {
            if self.enter()?.is_some() {
                depth += 1;
            } else {
                depth -= 1;
            }
            if depth > MAX_SKIPPED_DEPTH {
                return Err(self.nested_too_deeply());
            }
        }
        Ok(())
    }

    /// Makes an error that names the parser's position in the document.
    pub fn error(&self, kind: ErrorKind, message: impl fmt::Display) -> Error {
        Error::new(kind, message).at(Place::byte(self.reader.buffer_position()))
    }

    /// Reads the next token from the input.
    fn next_token(&mut self) -> Result<Token> {
        self.buffer.clear();
        let token = self.reader.read_event_into(&mut self.buffer).and_then(Token::from_event);
        token.map_err(|error| self.error(ErrorKind::Malformed, error))
    }

    /// Lets the parser consume as many further bytes as one element may have.
    fn reset_byte_limit(&mut self) {
        self.reader.get_mut().set_limit(limits::MAX_METADATA_BYTES as u64);
    }

    /// Makes the error for input that stops inside an element, either because the byte limit is
    /// used up or because the document is cut short.
    fn unexpected_end(&self) -> Error {
        if self.reader.get_ref().limit() == 0 {
            let max_mib = limits::MAX_METADATA_BYTES >> 20;
            self.error(ErrorKind::Limit, format!("one XML element may have {max_mib} MiB at most"))
        } else {
            self.error(ErrorKind::Malformed, "the XML ends inside an element")
        }
    }

    /// Makes the error for a document that exceeds the limit on nesting.
    fn nested_too_deeply(&self) -> Error {
        self.error(ErrorKind::Limit, "elements are nested too deeply")
    }
}
