//! Recognises and opens the XML document of an index.
//!
//! An index that has been saved as a file may have a byte order mark, or be in UTF-16.

use std::io::{BufRead, BufReader, Read};

use unspool_core::xml::{Element, Parser};
use unspool_core::{ErrorKind, Result, text};

/// The start tag of an index must lie within this many bytes for the index to be recognised.
const PROBE_BYTES: usize = 4096;

/// A document whose root element has just been entered.
pub(super) struct Document<R> {
    pub parser: Parser<R>,
    /// The name and the attributes of the root element.
    pub root: Element,
}

/// Starts parsing `source`, and enters its root element.
pub(super) fn open(source: impl Read) -> Result<Document<impl BufRead>> {
    let mut parser = Parser::new(text::utf8_reader(BufReader::new(source)));
    match parser.enter()? {
        Some(root) => Ok(Document { parser, root }),
        None => Err(parser.error(ErrorKind::Malformed, "it has no root element")),
    }
}

/// Returns whether `bytes` are the start of an index.
pub fn is_start_of_index(bytes: &[u8]) -> bool {
    if !may_be_xml(bytes) {
        return false;
    }
    let start = &bytes[..bytes.len().min(PROBE_BYTES)];
    let mut parser = Parser::new(text::utf8_reader(start));
    matches!(parser.enter(), Ok(Some(root)) if root.name == "ltfsindex")
}

/// Returns whether the first bytes could begin an XML document.
fn may_be_xml(bytes: &[u8]) -> bool {
    match bytes.trim_ascii_start() {
        // A tag, in UTF-8 or in either byte order of UTF-16.
        [b'<', ..] | [0, b'<', ..] => true,
        // The first byte of a byte order mark.
        [0xEF | 0xFE | 0xFF, ..] => true,
        _ => false,
    }
}
