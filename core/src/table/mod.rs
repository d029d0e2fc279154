//! Tables in CSV files, as spreadsheets and people save them.

mod dates;

pub use dates::{date, is_day_first};

use crate::{Error, ErrorKind, Place, Result};

/// How many rows of titles and remarks may come before the headings.
const MAX_TITLE_ROWS: usize = 50;

/// What a cell holds, or why it cannot be read.
pub type Outcome<T> = Result<T, &'static str>;

/// A row that is not blank.
pub struct Row {
    /// The line on which it starts.
    pub line: usize,
    /// Its cells, without the blanks around them.
    pub cells: Vec<String>,
}

/// A table whose columns have the meanings `C`.
pub struct Table<C> {
    /// What separates its cells.
    pub separator: u8,
    /// The row that names its columns.
    pub headings: Row,
    /// The meaning of each column, where it is known.
    pub columns: Vec<Option<C>>,
    /// The rows of data.
    pub rows: Vec<Row>,
}

/// A cell that a spreadsheet will show as it is, and never take for a formula.
pub fn safe_cell(text: &str) -> String {
    let is_risky =
        text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r']);
    if is_risky { format!("'{text}") } else { text.to_owned() }
}

/// Spreadsheets keep a cell as text with `'` before it, or as `="…"`.
fn plain_cell(cell: &str) -> String {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    let unquoted =
        cell.strip_prefix("=\"").or(cell.strip_prefix('"')).and_then(|rest| rest.strip_suffix('"'));
    unquoted.or(cell.strip_prefix('\'')).unwrap_or(cell).trim().to_owned()
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        // The reader counts the blank lines before a record to that record.
        let (byte, line) =
            record.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let blank = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        Row { line: line + blank, cells: record.iter().map(plain_cell).collect() }
    };
    reader
        .into_records()
        .map_while(|record| record.ok())
        .map(row)
        .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

impl<C: Copy + PartialEq> Table<C> {
    /// Finds the separator and the headings: the row near the top that `classify` knows best.
    /// `None` if none has a column that `is_essential`.
    pub fn find(
        text: &str,
        classify: fn(&str) -> Option<C>,
        is_essential: fn(C) -> bool,
    ) -> Option<Result<Self>> {
        let candidates = b",;\t|".iter().flat_map(|&separator| {
            rows(text, separator).take(MAX_TITLE_ROWS).map(move |row| {
                let columns: Vec<_> = row.cells.iter().map(|cell| classify(cell)).collect();
                Self { separator, headings: row, columns, rows: Vec::new() }
            })
        });
        let mut table = candidates
            .filter(|table| table.columns.iter().flatten().copied().any(is_essential))
            .min_by_key(|table| std::cmp::Reverse(table.columns.iter().flatten().count()))?;
        let is_data = |row: &Row| {
            row.line > table.headings.line && row.cells != table.headings.cells && !row.is_remark()
        };
        let mut data = rows(text, table.separator).filter(is_data).peekable();
        data.next_if(Row::has_only_units);
        table.rows = data.collect();
        let width = table.columns.len();
        Some(match table.rows.iter().find(|row| row.cells.iter().skip(width).any(|cell| !cell.is_empty())) {
            Some(row) => Err(row.malformed(format!("this row has more than the {width} cells that have headings; a cell with the separator in it needs quotes"))),
            None if table.rows.is_empty() => Err(table.headings.malformed("no rows follow these headings")),
            None => Ok(table),
        })
    }

    /// The first column that has this meaning.
    pub fn position(&self, column: C) -> Option<usize> {
        self.columns.iter().position(|other| *other == Some(column))
    }

    /// The cells of a column that are not blank.
    pub fn cells(&self, index: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| row.get(index))
    }

    /// Reads a cell that is not blank, and names it if it cannot be read.
    pub fn parse<T>(
        &self,
        row: &Row,
        index: usize,
        parse: impl FnOnce(&str) -> Outcome<T>,
    ) -> Result<Option<T>> {
        let heading = &self.headings.cells[index];
        row.get(index)
            .map(|cell| {
                parse(cell)
                    .map_err(|why| row.malformed(format!("{cell:?}, under {heading:?}, {why}")))
            })
            .transpose()
    }

    /// The headings that have no known meaning.
    pub fn unknown_headings(&self) -> impl Iterator<Item = (usize, &String)> {
        self.headings
            .cells
            .iter()
            .enumerate()
            .filter(|(index, heading)| self.columns[*index].is_none() && !heading.is_empty())
    }
}

impl Row {
    /// The cell in a column, unless it is blank or says that there is no value.
    pub fn get(&self, index: usize) -> Option<&str> {
        const BLANKS: [&str; 12] =
            ["", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "null", "none", "nan"];
        self.cells
            .get(index)
            .map(String::as_str)
            .filter(|cell| !BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank)))
    }

    /// An error in this row.
    pub fn malformed(&self, message: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Malformed, message).at(Place::line(self.line))
    }

    /// Whether it is a comment, or sums up the rows above it.
    fn is_remark(&self) -> bool {
        const SUMS: [&str; 10] = [
            "total",
            "totals",
            "grand total",
            "subtotal",
            "sum",
            "average",
            "avg",
            "mean",
            "max",
            "min",
        ];
        let first = self
            .cells
            .iter()
            .find(|cell| !cell.is_empty())
            .map_or("", |cell| cell.trim_end_matches(':'));
        first.starts_with("# ")
            || first.starts_with("```")
            || SUMS.iter().any(|sum| first.eq_ignore_ascii_case(sum))
    }

    /// Whether it has nothing but such as `ns`, `(%)`, `errors/s` and dashes.
    fn has_only_units(&self) -> bool {
        const WORDS: [&str; 14] = [
            "", "1", "s", "sec", "ns", "nm", "um", "µm", "mm", "ss", "errors", "count", "percent",
            "per",
        ];
        let is_unit = |cell: &String| {
            let is_known = |word| WORDS.contains(&word);
            cell.starts_with(['(', '['])
                || cell != "1"
                    && cell.to_lowercase().split(|c: char| !c.is_alphanumeric()).all(is_known)
        };
        self.cells.iter().all(is_unit)
    }
}
