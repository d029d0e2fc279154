//! The rows and cells of a CSV file, and the habits of the spreadsheets and people that write them.

use std::fmt;

use crate::model::{Error, ErrorKind, Place};

const ZERO_WIDTH_SPACE: char = '\u{200b}';
const BYTE_ORDER_MARK: char = '\u{feff}';

/// What people put in a cell to say that it has no value.
const NO_VALUE_WORDS: [&str; 12] =
    ["", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "null", "none", "nan"];

/// The words that start a row which sums up the rows above it.
const TOTAL_WORDS: [&str; 10] =
    ["total", "totals", "grand total", "subtotal", "sum", "average", "avg", "mean", "max", "min"];

/// The words that units consist of. The `1` is for `1/s`, and the empty word is for punctuation.
const UNIT_WORDS: [&str; 14] =
    ["", "1", "s", "sec", "ns", "nm", "um", "µm", "mm", "ss", "errors", "count", "percent", "per"];

/// A row of a CSV file that is not entirely blank.
pub struct Row {
    /// The line of the file on which the row starts, counted from 1.
    pub line: usize,
    /// The cells, without the blanks and quotes around them.
    pub cells: Vec<String>,
}

impl Row {
    /// Converts a record that the CSV reader has read from `text`.
    fn from_record(record: &csv::StringRecord, text: &str) -> Self {
        let position = record.position();
        let offset = position.map_or(0, |position| position.byte() as usize);
        let line = position.map_or(0, |position| position.line() as usize);
        // The reader counts the blank lines before a record as the start of that record.
        let blank_lines = text.as_bytes()[offset..].iter().take_while(|&&b| b == b'\n').count();
        Self { line: line + blank_lines, cells: record.iter().map(clean_cell).collect() }
    }

    /// Returns the cell in the column `index`, unless it is blank or says that there is no value.
    pub fn get(&self, index: usize) -> Option<&str> {
        let cell = self.cells.get(index)?;
        if NO_VALUE_WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word)) {
            return None;
        }
        Some(cell)
    }

    /// Makes an error that names the line of this row.
    pub fn malformed(&self, message: impl fmt::Display) -> Error {
        Error::new(ErrorKind::Malformed, message).at(Place::line(self.line))
    }

    /// Returns whether the row is a comment or a Markdown code fence, or sums up the rows above it.
    pub(super) fn is_comment_or_total(&self) -> bool {
        let Some(first_cell) = self.cells.iter().find(|cell| !cell.is_empty()) else {
            return false;
        };
        let text = first_cell.trim_end_matches(':');
        text.starts_with("# ")
            || text.starts_with("```")
            || TOTAL_WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
    }

    /// Returns whether the row has nothing but units, such as `ns`, `(%)` or `errors/s`, and
    /// dashes.
    pub(super) fn has_only_units(&self) -> bool {
        self.cells.iter().all(|cell| is_unit(cell))
    }
}

/// Reads the rows of `text` that are not blank. Reading stops at a record that cannot be parsed.
pub(super) fn read_rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    reader
        .into_records()
        .map_while(Result::ok)
        .map(|record| Row::from_record(&record, text))
        .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

/// Prepares text for a CSV file, so that a spreadsheet shows it as it is and never runs it as a
/// formula. Text that could be taken for one gets a `'` before it.
pub fn safe_cell(text: &str) -> String {
    let is_risky =
        text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r']);
    if is_risky { format!("'{text}") } else { text.to_owned() }
}

/// Returns the value of a cell, without the blanks and the quoting around it.
fn clean_cell(cell: &str) -> String {
    let is_blank = |c: char| c.is_whitespace() || c == ZERO_WIDTH_SPACE || c == BYTE_ORDER_MARK;
    unquote(cell.trim_matches(is_blank)).trim().to_owned()
}

/// Removes what a spreadsheet adds to keep a cell as text: `="…"`, `"…"` or a leading `'`.
fn unquote(cell: &str) -> &str {
    let after_opening_quote = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    if let Some(rest) = after_opening_quote
        && let Some(inside) = rest.strip_suffix('"')
    {
        return inside;
    }
    cell.strip_prefix('\'').unwrap_or(cell)
}

/// Returns whether a cell could stand in a row of units.
fn is_unit(cell: &str) -> bool {
    if cell.starts_with(['(', '[']) {
        return true;
    }
    // On its own, a 1 is a value.
    if cell == "1" {
        return false;
    }
    let lower_case = cell.to_lowercase();
    lower_case.split(|c: char| !c.is_alphanumeric()).all(|word| UNIT_WORDS.contains(&word))
}
