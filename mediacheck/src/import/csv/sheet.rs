//! A table together with the conventions of whatever wrote it.
//!
//! A cell such as `1.737`, `1:02:03` or `01/02/1998` is ambiguous by itself. Other cells of the
//! same kind usually settle the matter, so the whole table is examined before any row is read.

use unspool_core::Result;
use unspool_core::table::{self, DateOrder, Row};

use super::cells::{self, DecimalMark, NumberKind, TimeFormat};
use super::columns::Column;
use crate::measure::Measure;
use crate::metric::Statistic;
use crate::reading::{LogFormat, Reading};

/// A table whose headings have been classified.
pub(super) type Table = table::Table<Column>;

/// A column that holds measured values.
#[derive(Clone, Copy)]
pub(super) struct ValueColumn {
    /// The position of the column in the table, counted from 0.
    pub index: usize,
    pub measure: Measure,
    /// The statistic that the heading names, if it names one.
    pub statistic: Option<Statistic>,
}

impl ValueColumn {
    /// Returns whether the values in the column can have a fraction.
    fn number_kind(self) -> NumberKind {
        let counts_errors = self.measure.is_count() || self.measure == Measure::Pi8;
        let is_mean = matches!(self.statistic, Some(Statistic::Mean | Statistic::WorstTenSeconds));
        if counts_errors && !is_mean { NumberKind::Whole } else { NumberKind::MayHaveFraction }
    }
}

/// A table, and the conventions by which its cells are read.
pub(super) struct Sheet<'t> {
    pub table: &'t Table,
    /// The columns of measured values, from left to right.
    pub value_columns: Vec<ValueColumn>,
    /// The decimal mark of the table, if anything shows it.
    decimal_mark: Option<DecimalMark>,
    /// What the three parts of a time such as `1:02:03` are.
    pub time_format: TimeFormat,
    /// Whether dates start with the day rather than the month, if any date shows it.
    date_order: DateOrder,
}

impl<'t> Sheet<'t> {
    /// Works out the conventions of `table`. Fails if two of its columns hold the same figure.
    pub fn new(table: &'t Table) -> Result<Self> {
        let value_columns = find_value_columns(table)?;

        let mut values = cells_in(table, |column| matches!(column, Column::Value(..)));
        let mut decimal_mark =
            values.find_map(|cell| cells::evident_decimal_mark(cells::split_location(cell).value));
        if decimal_mark.is_none() && table.separator == b',' {
            decimal_mark = Some(DecimalMark::Point);
        }

        let times = cells_in(table, |column| matches!(column, Column::Time | Column::Location(_)));
        let dates = cells_in(table, |column| column == Column::Date);
        Ok(Self {
            table,
            value_columns,
            decimal_mark,
            time_format: cells::detect_time_format(times),
            date_order: table::date_order(dates),
        })
    }

    /// Returns whether the table has a column with this meaning.
    pub fn has_column(&self, column: Column) -> bool {
        self.table.position(column).is_some()
    }

    /// Returns the cell of `row` in the first column with this meaning, if it has a value.
    pub fn cell<'r>(&self, row: &'r Row, column: Column) -> Option<&'r str> {
        row.get(self.table.position(column)?)
    }

    /// Starts a reading with the medium, the drive and the date that `row` gives.
    pub fn start_reading(&self, row: &Row) -> Result<Reading> {
        let mut reading = Reading::new(LogFormat::Csv);
        reading.medium = self.cell(row, Column::Medium).map(str::to_owned);
        reading.drive = self.cell(row, Column::Drive).map(str::to_owned);
        if let Some(index) = self.table.position(Column::Date) {
            reading.date =
                self.table.parse(row, index, |cell| table::parse_date(cell, self.date_order))?;
        }

        let unknown: Vec<String> =
            self.table.unknown_headings().iter().map(|heading| format!("{heading:?}")).collect();
        if !unknown.is_empty() {
            let list = unknown.join(", ");
            reading.notes.push(format!("These columns are not known, and are left out: {list}"));
        }
        Ok(reading)
    }

    /// Parses the measured value in one cell. Returns `None` if nothing was measured.
    pub fn parse_value(&self, row: &Row, column: ValueColumn) -> Result<Option<f64>> {
        let kind = column.number_kind();
        let parsed = self.table.parse(row, column.index, |cell| {
            cells::parse_number(cells::split_location(cell).value, self.decimal_mark, kind)
        })?;
        let Some(value) = parsed else {
            return Ok(None);
        };

        // Testers write a negative number for a count that they do not have.
        let is_count = kind == NumberKind::Whole || column.measure.is_count();
        if is_count && value < 0.0 {
            return Ok(None);
        }

        // These measures are kept in per cent, but a table may have them as fractions of 1.
        if matches!(column.measure, Measure::Reflectivity | Measure::CrossTalk)
            && value <= 1.0
            && row.get(column.index).is_some_and(|cell| !cell.contains('%'))
        {
            return Ok(Some(value * 100.0));
        }
        Ok(Some(value))
    }

    /// Parses the playing time in the column `index` of `row`, and returns the sector at that time.
    pub fn parse_time(&self, row: &Row, index: usize) -> Result<Option<u64>> {
        self.table.parse(row, index, |cell| cells::sector_at_time(cell, self.time_format))
    }
}

/// Returns the columns of measured values.
///
/// Fails if two columns hold the same figure, because they cannot both be right.
fn find_value_columns(table: &Table) -> Result<Vec<ValueColumn>> {
    let mut value_columns = Vec::new();
    for (index, &column) in table.columns.iter().enumerate() {
        let Some(Column::Value(measure, statistic)) = column else {
            continue;
        };

        // A table may have one column for pits and one for lands, which share these measures.
        let may_repeat = matches!(measure, Measure::LengthDeviation | Measure::RelativeJitter);
        let is_repeat = table.position(Column::Value(measure, statistic)) != Some(index);
        if is_repeat && !may_repeat {
            let heading = &table.headings.cells[index];
            let message = format!("{heading:?} is a second column of {measure}");
            return Err(table.headings.malformed(message));
        }
        value_columns.push(ValueColumn { index, measure, statistic });
    }
    Ok(value_columns)
}

/// Returns the cells of every column that `is_wanted`, one column after another.
fn cells_in(table: &Table, is_wanted: fn(Column) -> bool) -> impl Iterator<Item = &str> {
    (0..table.columns.len())
        .filter(move |&index| table.columns[index].is_some_and(is_wanted))
        .flat_map(|index| table.cells(index))
}
