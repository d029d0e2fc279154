//! Finding the table in a CSV file: its separator, its headings and its rows.

use unspool_formats::Result;

use super::super::malformed;
use super::columns::{self, Column};

/// How many rows of titles and remarks may come before the headings.
const MOST_TITLE_ROWS: usize = 50;

pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

pub(super) struct Table {
    pub separator: u8,
    pub headings: Row,
    pub columns: Vec<Option<Column>>,
    pub rows: Vec<Row>,
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = ::csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let row = |record: ::csv::StringRecord| {
        // Spreadsheets keep a cell as text with `'` before it, or as `="…"`.
        let cell = |cell: &str| {
            let cell = cell
                .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
            let cell = cell.strip_prefix('=').unwrap_or(cell);
            let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            unquoted.unwrap_or(cell).trim_start_matches('\'').trim().to_owned()
        };
        // The reader counts the blank lines before a record to that record.
        let (byte, line) =
            record.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let blank = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        Row { line: line + blank, cells: record.iter().map(cell).collect() }
    };
    reader
        .into_records()
        .map_while(|record| record.ok())
        .map(row)
        .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

impl Table {
    /// `None` if no row near the top has the name of a measure as a heading.
    pub fn find(text: &str) -> Option<Result<Self>> {
        let candidates = b",;\t|".iter().flat_map(|&separator| {
            rows(text, separator).take(MOST_TITLE_ROWS).map(move |row| {
                let columns: Vec<_> =
                    row.cells.iter().map(|cell| columns::classify(cell)).collect();
                Self { separator, headings: row, columns, rows: Vec::new() }
            })
        });
        let has_measure = |table: &Self| {
            table.columns.iter().any(|column| matches!(column, Some(Column::Value(..))))
        };
        let mut table = candidates
            .filter(has_measure)
            .min_by_key(|table| std::cmp::Reverse(table.columns.iter().flatten().count()))?;
        let is_data = |row: &Row| {
            row.line > table.headings.line && row.cells != table.headings.cells && !row.is_remark()
        };
        let mut data = rows(text, table.separator).filter(is_data).peekable();
        data.next_if(Row::has_only_units);
        table.rows = data.collect();
        let width = table.columns.len();
        Some(
            match table
                .rows
                .iter()
                .find(|row| row.cells.iter().skip(width).any(|cell| !cell.is_empty()))
            {
                Some(row) => Err(malformed(
                    row.line,
                    format!(
                        "this row has more than the {width} cells that have headings; a decimal comma needs quotes"
                    ),
                )),
                None if table.rows.is_empty() => {
                    Err(malformed(table.headings.line, "no rows follow these headings"))
                }
                None => Ok(table),
            },
        )
    }

    pub fn position(&self, column: Column) -> Option<usize> {
        self.columns.iter().position(|other| *other == Some(column))
    }

    /// The cells of a column that are not blank.
    pub fn cells(&self, index: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| row.get(index))
    }
}

impl Row {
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

    fn has_only_units(&self) -> bool {
        let is_unit = |cell: &String| cell.starts_with(['(', '[']) || super::columns::is_unit(cell);
        let has_no_figures =
            self.cells[0].is_empty() && !self.cells.concat().contains(|c: char| c.is_ascii_digit());
        has_no_figures || self.cells.iter().all(is_unit)
    }

    /// The cell in a column, unless it is blank.
    pub fn get(&self, index: usize) -> Option<&str> {
        self.cells.get(index).map(String::as_str).filter(|cell| !super::cells::is_blank(cell))
    }
}
