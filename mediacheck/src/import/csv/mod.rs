//! Imports CSV tables from any disc tester, or from a spreadsheet that someone has kept by hand.
//!
//! A table has one of two shapes. In a `summary`, each row has the results for a whole disc:
//!
//! ```text
//! disc,date,BLER max,Location,BLER mean,E32
//! 18,1998-02-13,444,55:43,67,3
//! ```
//!
//! In a `scan`, each row is a sample for one second or one block of a disc:
//!
//! ```text
//! time,BLER,E32
//! 0:01,12,0
//! 0:02,15,0
//! ```
//!
//! `columns` works out what the headings mean, and `cells` parses numbers and times. `sheet` has
//! what both shapes need to read a row.

mod cells;
mod columns;
mod scan;
mod sheet;
mod summary;

use columns::Column;
use sheet::{Sheet, Table};
use unspool_core::Result;
use unspool_core::table::Row;

use crate::metric::Statistic;
use crate::reading::Reading;

/// Reads a table. Returns `None` if `log` has no row of headings that names a measure.
pub(super) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let is_value = |column| matches!(column, Column::Value(..));
    let Some(table) = Table::find(log, columns::classify, is_value)? else {
        return Ok(None);
    };
    let sheet = Sheet::new(&table)?;

    let mut readings = Vec::new();
    if has_row_per_disc(&sheet) {
        for row in &table.rows {
            readings.push(summary::read_row(&sheet, row)?);
        }
        return Ok(Some(readings));
    }

    let mut remaining = table.rows.as_slice();
    while let Some(first) = remaining.first() {
        let count = remaining.iter().take_while(|row| is_same_scan(&sheet, first, row)).count();
        let (rows, later_rows) = remaining.split_at(count);
        if let [only_row] = rows {
            readings.push(summary::read_row(&sheet, only_row)?);
        } else {
            readings.push(scan::read_rows(&sheet, rows)?);
        }
        remaining = later_rows;
    }
    Ok(Some(readings))
}

/// Returns whether the headings show that each row sums up a whole disc.
fn has_row_per_disc(sheet: &Sheet<'_>) -> bool {
    let rows_are_identified = sheet.has_column(Column::Medium)
        || sheet.has_column(Column::Date)
        || sheet.table.rows.len() == 1;
    let has_positions = sheet.has_column(Column::Time) || sheet.has_column(Column::Sector);
    // A mean over ten seconds can be a column of a scan too, so it is no sign of a summary.
    let has_statistics = sheet.value_columns.iter().any(|column| {
        column.statistic.is_some_and(|statistic| statistic != Statistic::WorstTenSeconds)
    });
    rows_are_identified && (has_statistics || !has_positions)
}

/// Returns whether `row` continues the scan that starts with the row `first`.
///
/// A scan may name its medium and its date in its first row only, so a blank cell continues it.
fn is_same_scan(sheet: &Sheet<'_>, first: &Row, row: &Row) -> bool {
    [Column::Medium, Column::Date].into_iter().all(|column| {
        let cell = sheet.cell(row, column);
        cell.is_none() || cell == sheet.cell(first, column)
    })
}
