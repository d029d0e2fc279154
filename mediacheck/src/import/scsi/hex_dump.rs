//! Imports a hex dump of a drive's response, which holds either log pages or attributes.
//!
//! Each row has bytes as pairs of digits, separated by blanks or commas. There may also be an
//! offset before the bytes, and the same bytes as characters after them:
//!
//! ```text
//! 03 00 00 0d 00 05 40 04
//! 08     00 00 16 cf 00 06 40 01     ......@.
//! ```

use unspool_core::Result;

use super::{attributes, log_pages};
use crate::import::log_text::trimmed_lines;
use crate::reading::Reading;

/// The length of the shortest response, which is only a header.
const MIN_RESPONSE_BYTES: usize = 4;

/// At least this many blanks separate the bytes from the offset and from the characters.
const COLUMN_SEPARATOR: &str = "   ";

/// Either of these characters separates one byte from the next.
const BYTE_SEPARATORS: [char; 2] = [' ', ','];

/// Reads a hex dump. Returns `None` if `log` is something else.
pub(in crate::import) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let mut response = Vec::new();
    let mut hex_rows: usize = 0;
    let mut other_lines: usize = 0;
    for line in trimmed_lines(log) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if let Some(bytes) = parse_row(line) {
            response.extend(bytes);
            hex_rows += 1;
        } else {
            other_lines += 1;
        }
    }

    // A dump may also have the name of the drive, and a heading for each page.
    if response.len() < MIN_RESPONSE_BYTES || other_lines > hex_rows + 1 {
        return Ok(None);
    }

    let reading = match attributes::decode(&response) {
        Some(reading) => reading,
        None => log_pages::binary::decode_concatenated(&response)?,
    };
    Ok(Some(vec![reading]))
}

/// Returns the bytes in one row of a dump, or `None` if `line` is not such a row.
fn parse_row(line: &str) -> Option<Vec<u8>> {
    let mut columns =
        line.split(COLUMN_SEPARATOR).map(str::trim).filter(|column| !column.is_empty());
    let mut byte_column = columns.next()?;
    // A first column of one word is an offset, unless it is all that the row has.
    if !byte_column.contains(BYTE_SEPARATORS)
        && let Some(second_column) = columns.next()
    {
        byte_column = second_column;
    }

    let mut bytes = Vec::new();
    for digits in byte_column.split(BYTE_SEPARATORS).filter(|word| !word.is_empty()) {
        if digits.len() != 2 {
            return None;
        }
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
    }
    Some(bytes)
}
