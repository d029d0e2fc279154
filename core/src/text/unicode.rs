//! Detects and decodes UTF-8 and UTF-16, with or without a byte-order mark.

use std::io::{BufRead, BufReader};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Ctrl-Z, with which DOS editors end a file.
const DOS_END_OF_FILE: char = '\x1a';

/// What the first bytes of a file show about its encoding.
pub struct UnicodeMark {
    /// UTF-8, or UTF-16 in one of its byte orders.
    pub encoding: &'static Encoding,
    /// The length of the byte-order mark in bytes, which is 0 if the file has none.
    pub bom_length: usize,
}

/// Returns the encoding that the first bytes of a file show.
///
/// UTF-16 without a mark is recognised if it starts with two ASCII characters.
pub fn detect_unicode(head: &[u8]) -> Option<UnicodeMark> {
    if let Some((encoding, bom_length)) = Encoding::for_bom(head) {
        return Some(UnicodeMark { encoding, bom_length });
    }
    match head {
        [1..=127, 0, 1..=127, 0, ..] => Some(UnicodeMark { encoding: UTF_16LE, bom_length: 0 }),
        [0, 1..=127, 0, 1..=127, ..] => Some(UnicodeMark { encoding: UTF_16BE, bom_length: 0 }),
        _ => None,
    }
}

/// Wraps a reader so that UTF-16 becomes UTF-8, and a byte-order mark is dropped. Any other
/// content passes through unchanged.
pub fn utf8_reader(mut source: impl BufRead) -> impl BufRead {
    let head = source.fill_buf().unwrap_or_default();
    let encoding = detect_unicode(head).map(|mark| mark.encoding);
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .strip_bom(true)
        .build(source);
    BufReader::new(decoder)
}

/// Decodes UTF-8 or UTF-16 that arrives in pieces, which may end in the middle of a character.
pub struct Decoder(encoding_rs::Decoder);

impl Decoder {
    /// Makes a decoder for the file that starts with the bytes `head`.
    pub fn new(head: &[u8]) -> Self {
        let encoding = match detect_unicode(head) {
            Some(mark) => mark.encoding,
            None => UTF_8,
        };
        Self(encoding.new_decoder())
    }

    /// Takes the next bytes, and returns the characters that they complete. Bytes that cannot be
    /// decoded become U+FFFD.
    pub fn push(&mut self, bytes: &[u8]) -> String {
        // The decoder never grows the string, so it is given room for the worst case.
        let capacity = self.0.max_utf8_buffer_length(bytes.len()).unwrap_or(0);
        let mut text = String::with_capacity(capacity);
        let is_last_piece = false;
        let _ = self.0.decode_to_string(bytes, &mut text, is_last_piece);
        text
    }
}

/// Decodes the bytes of a whole text file, and turns its line ends into `\n`.
///
/// UTF-8 and UTF-16 are recognised with or without a byte-order mark. Anything else is decoded as
/// `legacy`.
pub fn decode(bytes: &[u8], legacy: &'static Encoding) -> String {
    let UnicodeMark { encoding, bom_length } = match detect_unicode(bytes) {
        Some(mark) => mark,
        None if std::str::from_utf8(bytes).is_ok() => {
            UnicodeMark { encoding: UTF_8, bom_length: 0 }
        }
        None => UnicodeMark { encoding: legacy, bom_length: 0 },
    };
    let (text, _had_errors) = encoding.decode_without_bom_handling(&bytes[bom_length..]);
    text.trim_end_matches(DOS_END_OF_FILE).replace("\r\n", "\n").replace('\r', "\n")
}

/// Decodes big-endian UTF-16. An odd byte at the end is dropped.
pub fn utf16_be(bytes: &[u8]) -> String {
    let even_length = bytes.len() - bytes.len() % 2;
    let (text, _had_errors) = UTF_16BE.decode_without_bom_handling(&bytes[..even_length]);
    text.into_owned()
}
