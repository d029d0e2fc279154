//! Reads whole text files, such as sidecars and spreadsheets, in whatever encoding they were saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::WINDOWS_1252;

use super::codepage::CodePage;
use super::unicode::{decode, detect_unicode};
use crate::limits;
use crate::model::{Error, ErrorKind, IoContext, Result};

/// The content of a text file.
pub struct TextFile {
    /// The decoded text, with `\n` for its line ends.
    pub text: String,
    /// Whether Windows-1252 had to be guessed, because the file is not Unicode and no code page
    /// was given.
    pub is_encoding_guessed: bool,
}

/// Reads a whole text file, and turns its line ends into `\n`.
///
/// A file that is neither UTF-8 nor UTF-16 is read as Windows-1252.
pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&read_bytes(path)?, WINDOWS_1252))
}

/// Reads a text file as [`read`] does, but uses `page`, if given, for a file that is not Unicode.
pub fn read_with_code_page(path: &Path, page: Option<CodePage>) -> Result<TextFile> {
    let bytes = read_bytes(path)?;
    let is_unicode = detect_unicode(&bytes).is_some() || std::str::from_utf8(&bytes).is_ok();

    if !is_unicode && let Some(page) = page {
        // The text is UTF-8 after this step, but its line ends still need to be normalised.
        let utf8 = page.decode(&bytes);
        let text = decode(utf8.as_bytes(), WINDOWS_1252);
        return Ok(TextFile { text, is_encoding_guessed: false });
    }
    Ok(TextFile { text: decode(&bytes, WINDOWS_1252), is_encoding_guessed: !is_unicode })
}

/// Reads all the bytes of a file, and fails if it is larger than a text file may be.
fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path).reading(path)?;
    if file.metadata().reading(path)?.len() > limits::MAX_TEXT_BYTES {
        let message = format!("a text file may have {} MiB at most", limits::MAX_TEXT_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message).in_file(path));
    }
    let mut bytes = Vec::new();
    file.take(limits::MAX_TEXT_BYTES).read_to_end(&mut bytes).reading(path)?;
    Ok(bytes)
}
