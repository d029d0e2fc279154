//! Reads tables from CSV files as spreadsheets and people save them.
//!
//! Such a file may use any of several separators, have titles above its headings and a row of
//! units below them, and have comments and totals among its data. The caller says which headings
//! it knows, and [`Table::find`] works out the rest.

mod dates;
mod row;

pub use dates::{DateOrder, date_order, parse_date};
use row::read_rows;
pub use row::{Row, safe_cell};

use crate::model::Result;

/// The separators that are tried, in order of preference.
const SEPARATORS: [u8; 4] = *b",;\t|";

/// The number of rows at the top of a file among which the headings are looked for.
const MAX_TITLE_ROWS: usize = 50;

/// The value of a cell, or the reason why it cannot be read.
///
/// The reason completes a sentence about the cell, as in "is not a date such as 2024-02-01".
pub type CellResult<T> = Result<T, &'static str>;

/// A table that has been read. The caller's type `C` says what a column means.
pub struct Table<C> {
    /// The byte that separates the cells.
    pub separator: u8,
    /// The row that names the columns.
    pub headings: Row,
    /// The meaning of each column, or `None` for a column whose heading is not known.
    pub columns: Vec<Option<C>>,
    /// The rows of data.
    pub rows: Vec<Row>,
}

impl<C: Copy + PartialEq> Table<C> {
    /// Finds the table in the text of a CSV file, and reads it.
    ///
    /// `classify` returns the meaning of a heading that it knows. The row of headings must have a
    /// column that `is_essential`. Returns `None` if no row near the top has one, and an error if
    /// the rows below the headings are malformed.
    pub fn find(
        text: &str,
        classify: fn(&str) -> Option<C>,
        is_essential: fn(C) -> bool,
    ) -> Result<Option<Self>> {
        let Some(mut table) = Self::find_headings(text, classify, is_essential) else {
            return Ok(None);
        };
        table.read_data_rows(text);
        table.check_rows()?;
        Ok(Some(table))
    }

    /// Tries each separator on each row near the top, and picks the first combination that yields
    /// the most known headings. The table that is returned has no rows of data yet.
    fn find_headings(
        text: &str,
        classify: fn(&str) -> Option<C>,
        is_essential: fn(C) -> bool,
    ) -> Option<Self> {
        let mut best = None;
        let mut most_known = 0;
        for separator in SEPARATORS {
            for row in read_rows(text, separator).take(MAX_TITLE_ROWS) {
                let columns: Vec<Option<C>> = row.cells.iter().map(|cell| classify(cell)).collect();
                let has_essential = columns.iter().flatten().any(|&column| is_essential(column));
                let known = columns.iter().flatten().count();
                if has_essential && known > most_known {
                    most_known = known;
                    best = Some(Self { separator, headings: row, columns, rows: Vec::new() });
                }
            }
        }
        best
    }

    /// Reads the rows below the headings, except for repeated headings, comments, totals, and a
    /// first row that only gives units.
    fn read_data_rows(&mut self, text: &str) {
        for row in read_rows(text, self.separator) {
            let is_below_headings = row.line > self.headings.line;
            let repeats_headings = row.cells == self.headings.cells;
            if is_below_headings && !repeats_headings && !row.is_comment_or_total() {
                self.rows.push(row);
            }
        }
        if self.rows.first().is_some_and(Row::has_only_units) {
            self.rows.remove(0);
        }
    }

    /// Fails if there are no rows of data, or if a row has a value beyond the last heading.
    fn check_rows(&self) -> Result<()> {
        if self.rows.is_empty() {
            return Err(self.headings.malformed("no rows follow these headings"));
        }
        let width = self.columns.len();
        for row in &self.rows {
            if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                return Err(row.malformed(format!(
                    "this row has more than the {width} cells that have headings; \
                     a cell with the separator in it needs quotes"
                )));
            }
        }
        Ok(())
    }

    /// Returns the index of the first column that has this meaning.
    pub fn position(&self, column: C) -> Option<usize> {
        self.columns.iter().position(|other| *other == Some(column))
    }

    /// Returns the cells in the column `index` that have a value.
    pub fn cells(&self, index: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| row.get(index))
    }

    /// Parses the cell of `row` in the column `index`. Returns `None` if the cell has no value.
    ///
    /// If `parse` fails, the error names the line, the cell and its heading.
    pub fn parse<T>(
        &self,
        row: &Row,
        index: usize,
        parse: impl FnOnce(&str) -> CellResult<T>,
    ) -> Result<Option<T>> {
        let heading = &self.headings.cells[index];
        let Some(cell) = row.get(index) else {
            return Ok(None);
        };
        match parse(cell) {
            Ok(value) => Ok(Some(value)),
            Err(why) => Err(row.malformed(format!("{cell:?}, under {heading:?}, {why}"))),
        }
    }

    /// Returns the headings that are neither known nor blank.
    pub fn unknown_headings(&self) -> Vec<&str> {
        let mut unknown = Vec::new();
        for (heading, column) in self.headings.cells.iter().zip(&self.columns) {
            if column.is_none() && !heading.is_empty() {
                unknown.push(heading.as_str());
            }
        }
        unknown
    }
}
