//! Text files as people save them.

mod codepage;
mod glob;

pub use codepage::CodePage;
pub use glob::Glob;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::{Serialize, Serializer};

use crate::{Error, ErrorKind, IoContext, Result, limits};

/// Reads a whole text file, with its line ends made `\n`.
pub fn read(path: &Path) -> Result<String> {
    Ok(read_as(path, None)?.0)
}

/// The same, in `page` unless the file is Unicode. Without one, it is read as Windows-1252, and
/// the flag says that this guess was made.
pub fn read_as(path: &Path, page: Option<CodePage>) -> Result<(String, bool)> {
    let file = File::open(path).reading(path)?;
    if file.metadata().reading(path)?.len() > limits::MAX_TEXT_BYTES {
        let message = format!("a text file may have {} MiB at most", limits::MAX_TEXT_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message).in_file(path));
    }
    let mut bytes = Vec::new();
    file.take(limits::MAX_TEXT_BYTES).read_to_end(&mut bytes).reading(path)?;
    let is_legacy = marked_encoding(&bytes).is_none() && std::str::from_utf8(&bytes).is_err();
    Ok(match page.filter(|_| is_legacy) {
        Some(page) => (decode(page.decode(&bytes).as_bytes(), WINDOWS_1252), false),
        None => (decode(&bytes, WINDOWS_1252), is_legacy),
    })
}

/// The encoding that the first bytes of a file show, and the length of its byte-order mark.
pub fn marked_encoding(head: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(head).or(match head {
        [1..=127, 0, 1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// Turns UTF-16 into UTF-8 and drops a byte-order mark. Anything else passes as it is.
pub fn utf8_reader(mut source: impl BufRead) -> impl BufRead {
    let marked = source.fill_buf().ok().and_then(marked_encoding).map(|(encoding, _)| encoding);
    let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    BufReader::new(builder.encoding(marked).bom_override(true).strip_bom(true).build(source))
}

/// Decodes UTF-8 or UTF-16 that comes in pieces.
pub struct Decoder(encoding_rs::Decoder);

impl Decoder {
    /// A decoder for the file that starts with `head`.
    pub fn new(head: &[u8]) -> Self {
        Self(marked_encoding(head).map_or(UTF_8, |(encoding, _)| encoding).new_decoder())
    }

    /// The text that the next bytes complete. What cannot be decoded becomes U+FFFD.
    pub fn push(&mut self, bytes: &[u8]) -> String {
        let mut text =
            String::with_capacity(self.0.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let _ = self.0.decode_to_string(bytes, &mut text, false);
        text
    }
}

/// Decodes UTF-8 or UTF-16, marked or not, and anything else as `legacy`. Line ends become `\n`.
pub fn decode(bytes: &[u8], legacy: &'static Encoding) -> String {
    let unmarked = || (if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { legacy }, 0);
    let (encoding, mark) = marked_encoding(bytes).unwrap_or_else(unmarked);
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // DOS editors end a file with Ctrl-Z.
    text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")
}

/// A value that may be text or binary: the text, or else `hex:` and its bytes.
pub fn text_or_hex(bytes: &[u8]) -> String {
    decoded_or_hex(std::str::from_utf8(bytes).unwrap_or("\0"), bytes)
}

/// `text` if it can be kept as it is, or else `hex:` and the bytes that it was decoded from.
pub fn decoded_or_hex(text: &str, bytes: &[u8]) -> String {
    let is_safe = !text.contains(crate::xml::is_forbidden) && !text.starts_with("hex:");
    if is_safe { text.to_owned() } else { format!("hex:{}", hex::encode(bytes)) }
}

/// Decodes big-endian UTF-16. An odd byte at the end is dropped.
pub fn utf16_be(bytes: &[u8]) -> String {
    UTF_16BE.decode_without_bom_handling(&bytes[..bytes.len() & !1]).0.into_owned()
}

/// The text that [`or_hex`] was given, if it was given text.
pub fn from_text_or_hex(value: &str) -> String {
    match value.strip_prefix("hex:").and_then(|digits| hex::decode(digits).ok()) {
        Some(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
        None => value.to_owned(),
    }
}

/// Writes a path as text, whatever its bytes. For `serialize_with`.
pub fn serialize_path<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// The same, for a list of paths.
pub fn serialize_paths<S: Serializer>(paths: &[PathBuf], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// The same, for a path that may be absent.
pub fn serialize_optional_path<S: Serializer>(
    path: &Option<PathBuf>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(serializer)
}

/// `1 copy`, `2 copies`.
pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// `sector 7`, or `sectors 7 to 9`.
pub fn describe_range(noun: &str, range: &Range<u64>) -> String {
    match range.end - range.start {
        1 => format!("{noun} {}", range.start),
        _ => format!("{noun}s {} to {}", range.start, range.end - 1),
    }
}

/// A key by which `tape2` sorts before `tape10`.
pub fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let runs = path
        .as_os_str()
        .as_encoded_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            (digits.len(), digits.to_vec())
        }
        false => (usize::MAX, run.to_vec()),
    };
    runs.map(key).collect()
}

/// Whether two names differ in one number only, and that by one.
pub fn have_consecutive_numbers(first: &Path, second: &Path) -> bool {
    let (first, second) = (natural_key(first), natural_key(second));
    let number = |digits: &[u8]| {
        if digits.is_empty() { Some(0) } else { crate::field::number(digits, 10) }
    };
    let mut differences = first.iter().zip(&second).filter(|(a, b)| a != b);
    let is_next = differences
        .next()
        .is_some_and(|(a, b)| number(&a.1).is_some_and(|a| a.checked_add(1) == number(&b.1)));
    first.len() == second.len() && is_next && differences.next().is_none()
}

/// Whether a character can move a terminal's cursor, or change how the text around it reads.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}
