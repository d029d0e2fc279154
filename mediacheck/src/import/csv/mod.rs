//! Tables from any tester: a row for each second or block of a disc, or a row for each disc.

mod cells;
mod columns;

use std::collections::BTreeMap;

use columns::Column;
use unspool_core::Result;
use unspool_core::table::{self, Row};

use super::malformed;
use crate::reading::{self, Curve, SECOND};
use crate::{LogFormat, Measure, Metric, Reading, Statistic};

/// The sectors in an ECC block of a DVD.
const BLOCK: u64 = 16;

type Table = table::Table<Column>;

pub(super) fn read(text: &str) -> Option<Result<Vec<Reading>>> {
    Some(
        Table::find(text, columns::classify, |column| matches!(column, Column::Value(..)))?
            .and_then(|table| Sheet::new(&table)?.readings()),
    )
}

/// A table, with the habits of whatever wrote it.
struct Sheet<'t> {
    table: &'t Table,
    /// The columns of values.
    values: Vec<(usize, Measure, Option<Statistic>)>,
    decimal_mark: Option<char>,
    has_hours: bool,
    is_day_first: Option<bool>,
}

/// A cell may say where its value was measured: `444 at 55' 43''`.
fn split_place(cell: &str) -> (&str, Option<&str>) {
    cell.split_once(" at ")
        .or(cell.split_once('@'))
        .map_or((cell, None), |(value, place)| (value, Some(place)))
}

impl<'t> Sheet<'t> {
    fn new(table: &'t Table) -> Result<Self> {
        let columns = || {
            table.columns.iter().enumerate().filter_map(|(index, column)| Some((index, (*column)?)))
        };
        let values: Vec<_> = columns()
            .filter_map(|(index, column)| {
                if let Column::Value(measure, of) = column {
                    Some((index, measure, of))
                } else {
                    None
                }
            })
            .collect();
        // Two columns of one name cannot both be right. Pits and lands share the length deviation.
        let is_repeated = |&&(index, measure, of): &&(usize, Measure, _)| {
            measure != Measure::LengthDeviation
                && measure != Measure::RelativeJitter
                && table.position(Column::Value(measure, of)) != Some(index)
        };
        if let Some((index, measure, _)) = values.iter().find(is_repeated) {
            return Err(malformed(
                table.headings.line,
                format!("{:?} is a second column of {measure}", table.headings.cells[*index]),
            ));
        }
        let cells_of = |wanted: fn(Column) -> bool| {
            columns()
                .filter(move |(_, column)| wanted(*column))
                .flat_map(|(index, _)| table.cells(index))
        };
        let shown = cells_of(|column| matches!(column, Column::Value(..)))
            .find_map(|cell| cells::decimal_mark(split_place(cell).0));
        Ok(Self {
            decimal_mark: shown.or((table.separator == b',').then_some('.')),
            has_hours: cells::has_hours(cells_of(|column| {
                matches!(column, Column::Time | Column::Location(_))
            })),
            is_day_first: table::is_day_first(cells_of(|column| column == Column::Date)),
            table,
            values,
        })
    }

    fn readings(&self) -> Result<Vec<Reading>> {
        let table = self.table;
        let has = |column| table.position(column).is_some();
        let is_summary = self
            .values
            .iter()
            .any(|value| value.2.is_some() && value.2 != Some(Statistic::WorstTenSeconds));
        let is_named = has(Column::Medium) || has(Column::Date) || table.rows.len() == 1;
        if is_summary && is_named || !has(Column::Time) && !has(Column::Sector) && is_named {
            return table.rows.iter().map(|row| self.summary(row)).collect();
        }
        // A medium's name may stand in its first row only.
        let is_of = |first: &Row, row: &Row| {
            let mut naming = [Column::Medium, Column::Date]
                .into_iter()
                .filter_map(|column| table.position(column));
            naming.all(|index| row.get(index).is_none() || row.get(index) == first.get(index))
        };
        let (mut rest, mut readings) = (&table.rows[..], Vec::new());
        while let Some(first) = rest.first() {
            let (rows, later) =
                rest.split_at(rest.iter().take_while(|row| is_of(first, row)).count());
            readings.push(if let [row] = rows { self.summary(row) } else { self.scan(rows) }?);
            rest = later;
        }
        Ok(readings)
    }

    fn value(
        &self,
        row: &Row,
        (index, measure, of): (usize, Measure, Option<Statistic>),
    ) -> Result<Option<f64>> {
        let is_whole = (measure.is_count() || measure == Measure::Pi8)
            && !matches!(of, Some(Statistic::Mean | Statistic::WorstTenSeconds));
        let value = self.table.parse(row, index, |cell| {
            cells::number(split_place(cell).0, self.decimal_mark, is_whole)
        })?;
        Ok(match (measure, value) {
            // Testers write a negative count for one that they do not have.
            (_, Some(..0.0)) if is_whole || measure.is_count() => None,
            (Measure::Reflectivity | Measure::CrossTalk, Some(fraction @ ..=1.0))
                if row.get(index).is_some_and(|cell| !cell.contains('%')) =>
            {
                Some(fraction * 100.0)
            }
            _ => value,
        })
    }

    /// A reading with what `row` says of the medium, the date and the drive.
    fn start(&self, row: &Row) -> Result<Reading> {
        let (table, mut reading) = (self.table, Reading::new(LogFormat::Csv));
        let text = |column| Some(row.get(table.position(column)?)?.to_owned());
        (reading.medium, reading.drive) = (text(Column::Medium), text(Column::Drive));
        if let Some(index) = table.position(Column::Date) {
            reading.date =
                self.table.parse(row, index, |cell| table::date(cell, self.is_day_first))?;
        }
        let unknown: Vec<_> =
            table.unknown_headings().map(|(_, heading)| format!("{heading:?}")).collect();
        reading.notes.extend((!unknown.is_empty()).then(|| {
            format!("These columns are not known, and are left out: {}", unknown.join(", "))
        }));
        Ok(reading)
    }

    fn summary(&self, row: &Row) -> Result<Reading> {
        let (mut reading, mut previous) = (self.start(row)?, None);
        let at = |cell: &str| cells::sector_at(cell, self.has_hours);
        for (index, column) in self.table.columns.iter().enumerate() {
            let (measure, place) = match *column {
                Some(Column::Value(measure, of)) => {
                    previous = Some(measure);
                    let Some(value) = self.value(row, (index, measure, of))? else { continue };
                    set(reading.metrics.entry(measure).or_default(), measure, of, value);
                    (
                        Some(measure),
                        self.table
                            .parse(row, index, |cell| split_place(cell).1.map(at).transpose())?
                            .flatten(),
                    )
                }
                Some(Column::Location(measure)) => {
                    (measure.or(previous), self.table.parse(row, index, at)?)
                }
                Some(Column::Time) => (previous, self.table.parse(row, index, at)?),
                _ => continue,
            };
            if let Some(metric) = measure.and_then(|measure| reading.metrics.get_mut(&measure)) {
                metric.max_at = metric.max_at.or(place);
            }
        }
        if self.table.position(Column::Medium).is_some() && reading.medium.is_none() {
            return Err(malformed(row.line, "this row does not name its medium"));
        }
        Ok(reading)
    }

    fn scan(&self, rows: &[Row]) -> Result<Reading> {
        let (table, mut reading) = (self.table, self.start(&rows[0])?);
        let (mut curves, mut sessions) = (BTreeMap::<Measure, Curve>::new(), Vec::new());
        let step = if self.values.iter().any(|value| value.1.is_of_cd()) { SECOND } else { BLOCK };
        for (number, row) in (0..).zip(rows) {
            let (sector, index) =
                match (table.position(Column::Sector), table.position(Column::Time)) {
                    (Some(index), _) => (
                        self.table.parse(row, index, |cell| {
                            cells::number(cell, None, true).map(|sector| sector as u64)
                        })?,
                        index,
                    ),
                    (_, Some(index)) => (
                        self.table
                            .parse(row, index, |cell| cells::sector_at(cell, self.has_hours))?,
                        index,
                    ),
                    _ => (Some(number * step), 0),
                };
            let sector = sector.ok_or_else(|| {
                malformed(
                    row.line,
                    format!("this row has nothing under {:?}", table.headings.cells[index]),
                )
            })?;
            for &column in self.values.iter().filter(|value| {
                value.2.is_none_or(|of| of == Statistic::Max) || !self.has_samples(value.1)
            }) {
                curves
                    .entry(column.1)
                    .or_default()
                    .extend(self.value(row, column)?.map(|value| (sector, value)));
            }
            sessions.extend(
                table.position(Column::Session).and_then(|index| Some((sector, row.get(index)?))),
            );
        }
        curves.values_mut().for_each(|curve| curve.sort_by_key(|sample| sample.0));
        derive(&mut curves);
        reading.detail("scan", "samples", rows.len() as u64);
        reading.set_curves(curves);
        for pair in
            sessions.windows(2).filter(|pair| pair[0].1 != pair[1].1 && pair[0].0 < pair[1].0)
        {
            reading.excuse(pair[0].0..pair[1].0 + 1, "the change from one session to the next");
        }
        Ok(reading)
    }

    /// Whether a column has a measure's samples themselves, or their peaks.
    fn has_samples(&self, measure: Measure) -> bool {
        self.values
            .iter()
            .any(|value| value.1 == measure && value.2.is_none_or(|of| of == Statistic::Max))
    }
}

fn set(metric: &mut Metric, measure: Measure, of: Option<Statistic>, value: f64) {
    let (highest, lowest) = (
        metric.max.map_or(value, |max| max.max(value)),
        metric.min.map_or(value, |min| min.min(value)),
    );
    match of {
        Some(Statistic::Min) => metric.min = Some(lowest),
        Some(Statistic::Total) => metric.total = Some(value),
        Some(Statistic::WorstTenSeconds) => metric.worst_10s = Some(value),
        // Testers give a BD's mean for a cluster.
        Some(Statistic::Mean) => {
            (metric.mean, metric.per_block) =
                (Some(value), matches!(measure, Measure::Ldc | Measure::Bis).then_some(value))
        }
        // The one figure that a tester gives for an error count is its peak.
        None if !measure.is_count() => (metric.max, metric.min) = (Some(highest), Some(lowest)),
        _ => metric.max = Some(highest),
    }
}

/// Adds the measures that follow from others.
fn derive(curves: &mut BTreeMap<Measure, Curve>) {
    let parts = [Measure::E11, Measure::E21, Measure::E31].map(|measure| curves.get(&measure));
    if let ([Some(a), Some(b), Some(c)], false) = (parts, curves.contains_key(&Measure::Bler)) {
        let aligned = a.iter().zip(b).zip(c).filter(|((a, b), c)| a.0 == b.0 && a.0 == c.0);
        curves.insert(Measure::Bler, aligned.map(|((a, b), c)| (a.0, a.1 + b.1 + c.1)).collect());
    }
    if let (Some(errors), false) = (curves.get(&Measure::Pie), curves.contains_key(&Measure::Pi8)) {
        // Rows that are eight blocks apart, or more, have the sum already.
        let rows = (8 * BLOCK / reading::step(errors).max(BLOCK)).max(1) as usize;
        let sums = errors
            .windows(rows)
            .map(|window| (window[rows - 1].0, window.iter().map(|sample| sample.1).sum()));
        curves.insert(Measure::Pi8, sums.collect());
    }
}
