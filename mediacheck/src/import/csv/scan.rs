//! Reads rows that are the samples of one scan, with a row for each second or block of the disc.

use std::collections::BTreeMap;

use unspool_core::Result;
use unspool_core::table::Row;

use super::cells::{self, NumberKind};
use super::columns::Column;
use super::sheet::{Sheet, ValueColumn};
use crate::measure::Measure;
use crate::metric::Statistic;
use crate::reading::Reading;
use crate::reading::curve::{self, Curve, SECTORS_PER_SECOND, Sample};

/// The number of sectors in an ECC block, the unit of error correction on a DVD.
const SECTORS_PER_ECC_BLOCK: u64 = 16;

/// The session that the table gives for the sample at one sector.
struct SessionLabel<'r> {
    sector: u64,
    session: &'r str,
}

/// Returns the reading for the scan that `rows` make up. There must be at least one row.
pub(super) fn read_rows(sheet: &Sheet<'_>, rows: &[Row]) -> Result<Reading> {
    let mut reading = sheet.start_reading(&rows[0])?;
    let columns = sample_columns(sheet);

    let mut curves: BTreeMap<Measure, Curve> = BTreeMap::new();
    let mut session_labels = Vec::new();
    for (row_index, row) in rows.iter().enumerate() {
        let sector = sector_of_row(sheet, row, row_index)?;
        for &column in &columns {
            let samples = curves.entry(column.measure).or_default();
            if let Some(value) = sheet.parse_value(row, column)? {
                samples.push(Sample { sector, value });
            }
        }
        if let Some(session) = sheet.cell(row, Column::Session) {
            session_labels.push(SessionLabel { sector, session });
        }
    }

    for samples in curves.values_mut() {
        samples.sort_by_key(|sample| sample.sector);
    }
    derive_bler(&mut curves);
    derive_pi_sum_8(&mut curves);

    reading.add_detail("scan", "samples", rows.len() as u64);
    reading.set_curves(curves);
    excuse_session_changes(&mut reading, &session_labels);
    Ok(reading)
}

/// Returns the columns to take samples from.
///
/// A column of plain values or of peaks is preferred. Other columns, such as means, are used only
/// for a measure that has no such column.
fn sample_columns(sheet: &Sheet<'_>) -> Vec<ValueColumn> {
    let mut columns = Vec::new();
    for column in &sheet.value_columns {
        let measure_has_preferred_column = sheet
            .value_columns
            .iter()
            .any(|other| other.measure == column.measure && has_plain_values_or_peaks(other));
        if has_plain_values_or_peaks(column) || !measure_has_preferred_column {
            columns.push(*column);
        }
    }
    columns
}

/// Returns whether a column holds the samples themselves, or the peak of each interval.
fn has_plain_values_or_peaks(column: &ValueColumn) -> bool {
    matches!(column.statistic, None | Some(Statistic::Max))
}

/// Returns the sector at which the sample in `row` was taken.
///
/// If the table gives no positions, each row is taken to be one second of a CD, or else one block
/// of a DVD. `row_index` counts from the first row of the scan.
fn sector_of_row(sheet: &Sheet<'_>, row: &Row, row_index: usize) -> Result<u64> {
    let table = sheet.table;
    let blank_cell_error = |index: usize| {
        row.malformed(format!("this row has nothing under {:?}", table.headings.cells[index]))
    };

    if let Some(index) = table.position(Column::Sector) {
        let sector =
            table.parse(row, index, |cell| cells::parse_number(cell, None, NumberKind::Whole))?;
        return sector.map(|sector| sector as u64).ok_or_else(|| blank_cell_error(index));
    }
    if let Some(index) = table.position(Column::Time) {
        return sheet.parse_time(row, index)?.ok_or_else(|| blank_cell_error(index));
    }

    let is_cd = sheet.value_columns.iter().any(|column| column.measure.is_of_cd());
    let sectors_per_row = if is_cd { SECTORS_PER_SECOND } else { SECTORS_PER_ECC_BLOCK };
    Ok(row_index as u64 * sectors_per_row)
}

/// Adds BLER as the sum of E11, E21 and E31, if the table has those three but not BLER itself.
fn derive_bler(curves: &mut BTreeMap<Measure, Curve>) {
    if !curves.contains_key(&Measure::Bler)
        && let Some(e11_curve) = curves.get(&Measure::E11)
        && let Some(e21_curve) = curves.get(&Measure::E21)
        && let Some(e31_curve) = curves.get(&Measure::E31)
    {
        let mut bler = Curve::new();
        for ((e11, e21), e31) in e11_curve.iter().zip(e21_curve).zip(e31_curve) {
            if e11.sector == e21.sector && e11.sector == e31.sector {
                bler.push(Sample { sector: e11.sector, value: e11.value + e21.value + e31.value });
            }
        }
        curves.insert(Measure::Bler, bler);
    }
}

/// Adds PI8 as the sum of PIE over each eight consecutive blocks, if the table has only PIE.
/// The limits for a DVD apply to that sum.
fn derive_pi_sum_8(curves: &mut BTreeMap<Measure, Curve>) {
    if curves.contains_key(&Measure::Pi8) {
        return;
    }
    let Some(pie) = curves.get(&Measure::Pie) else {
        return;
    };

    // Rows that are eight or more blocks apart hold the sum already, so each stands alone.
    let sectors_per_row = curve::sample_spacing(pie).max(SECTORS_PER_ECC_BLOCK);
    let rows_per_sum = (8 * SECTORS_PER_ECC_BLOCK / sectors_per_row).max(1) as usize;

    let mut sums = Curve::new();
    for window in pie.windows(rows_per_sum) {
        let sector = window[rows_per_sum - 1].sector;
        sums.push(Sample { sector, value: curve::sum_of_values(window) });
    }
    curves.insert(Measure::Pi8, sums);
}

/// Leaves the samples on both sides of each change of session out of the grading.
fn excuse_session_changes(reading: &mut Reading, labels: &[SessionLabel<'_>]) {
    for [before, after] in labels.array_windows() {
        if before.session != after.session && before.sector < after.sector {
            let sectors = before.sector..after.sector + 1;
            reading.excuse(sectors, "the change from one session to the next");
        }
    }
}
