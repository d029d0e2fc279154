//! Reads a row that sums up the test of a whole disc.

use unspool_core::Result;
use unspool_core::table::Row;

use super::cells;
use super::columns::Column;
use super::sheet::{Sheet, ValueColumn};
use crate::measure::Measure;
use crate::metric::{Metric, Statistic};
use crate::reading::Reading;

/// Returns the reading for the disc that `row` describes.
pub(super) fn read_row(sheet: &Sheet<'_>, row: &Row) -> Result<Reading> {
    let mut reading = sheet.start_reading(row)?;

    // A column of locations that names no measure belongs to the last measure on its left.
    let mut previous_measure = None;
    for (index, &column) in sheet.table.columns.iter().enumerate() {
        match column {
            Some(Column::Value(measure, statistic)) => {
                previous_measure = Some(measure);
                add_value(&mut reading, sheet, row, ValueColumn { index, measure, statistic })?;
            }
            Some(Column::Location(Some(measure))) => {
                let sector = sheet.parse_time(row, index)?;
                set_peak_location(&mut reading, measure, sector);
            }
            Some(Column::Location(None) | Column::Time) => {
                let sector = sheet.parse_time(row, index)?;
                if let Some(measure) = previous_measure {
                    set_peak_location(&mut reading, measure, sector);
                }
            }
            _ => {}
        }
    }

    if sheet.has_column(Column::Medium) && reading.medium.is_none() {
        return Err(row.malformed("this row does not name its medium"));
    }
    Ok(reading)
}

/// Adds the value in one cell to `reading`, with its location if the cell gives that too.
fn add_value(
    reading: &mut Reading,
    sheet: &Sheet<'_>,
    row: &Row,
    column: ValueColumn,
) -> Result<()> {
    let Some(value) = sheet.parse_value(row, column)? else {
        return Ok(());
    };
    set_figure(reading.metrics.entry(column.measure).or_default(), column, value);

    let cell = row.get(column.index).unwrap_or_default();
    if let Some(time) = cells::split_location(cell).location {
        // Parsing through the table makes an error name the line, the cell and its heading.
        let parse_location = |_: &str| cells::sector_at_time(time, sheet.time_format);
        let sector = sheet.table.parse(row, column.index, parse_location)?;
        set_peak_location(reading, column.measure, sector);
    }
    Ok(())
}

/// Stores `value` as the figure of `metric` that the heading of its column names.
fn set_figure(metric: &mut Metric, column: ValueColumn, value: f64) {
    // Several columns can contribute to the extremes of one measure.
    let highest = metric.max.map_or(value, |max| max.max(value));
    let lowest = metric.min.map_or(value, |min| min.min(value));

    match column.statistic {
        Some(Statistic::Min) => metric.min = Some(lowest),
        Some(Statistic::Total) => metric.total = Some(value),
        Some(Statistic::WorstTenSeconds) => metric.worst_10s = Some(value),
        Some(Statistic::Mean) => {
            metric.mean = Some(value);
            // The mean that testers give for a Blu-ray Disc is per cluster.
            if column.measure.is_counted_per_cluster() {
                metric.per_block = Some(value);
            }
        }
        Some(Statistic::Max | Statistic::PerBlock | Statistic::Any) => metric.max = Some(highest),
        // If a tester gives just one figure for an error count, that figure is the peak.
        None if column.measure.is_count() => metric.max = Some(highest),
        None => {
            metric.max = Some(highest);
            metric.min = Some(lowest);
        }
    }
}

/// Records where `measure` was highest, if the row has a value for it and no location yet.
fn set_peak_location(reading: &mut Reading, measure: Measure, sector: Option<u64>) {
    if let Some(metric) = reading.metrics.get_mut(&measure)
        && metric.max_at.is_none()
    {
        metric.max_at = sector;
    }
}
