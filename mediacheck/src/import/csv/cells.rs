//! Parses numbers and playing times as spreadsheets in different countries write them.
//!
//! The difficulty with numbers is that a point or a comma can be either the decimal mark or the
//! thousands separator. A number that stays ambiguous is refused, because a wrong guess would be
//! out by a factor of 1000.

use unspool_core::table::CellResult;

use crate::reading::curve::SECTORS_PER_SECOND;

/// A number of this magnitude or more is refused.
const NUMBER_LIMIT: f64 = 1e15;

/// A part of a time that is this large or larger is refused.
const TIME_PART_LIMIT: f64 = 1e7;

/// The characters that separate the parts of a time, as in `55:43` or `55' 43"`.
const TIME_SEPARATORS: [char; 7] = [':', '\'', '"', '′', '″', '’', '”'];

/// The character that separates the whole part of a number from its fraction.
#[derive(Clone, Copy)]
pub(super) enum DecimalMark {
    /// Numbers are written like `1,737.5`.
    Point,
    /// Numbers are written like `1.737,5`.
    Comma,
}

/// Whether a column's numbers can have a fraction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NumberKind {
    Whole,
    MayHaveFraction,
}

/// What the parts of a time such as `1:02:03` are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TimeFormat {
    HoursMinutesSeconds,
    /// The usual form of an address on a CD. A frame here is a sector, 1/75 of a second.
    MinutesSecondsFrames,
}

/// The two parts of a cell that may also say where its value was measured.
pub(super) struct LocatedValue<'c> {
    pub value: &'c str,
    /// The playing time, if the cell has one.
    pub location: Option<&'c str>,
}

/// Splits a cell such as `444 at 55' 43''` or `444@55:43` into its value and its location.
pub(super) fn split_location(cell: &str) -> LocatedValue<'_> {
    match cell.split_once(" at ").or(cell.split_once('@')) {
        Some((value, location)) => LocatedValue { value, location: Some(location) },
        None => LocatedValue { value: cell, location: None },
    }
}

/// Returns the decimal mark that the number in `cell` shows beyond doubt.
///
/// Returns `None` for a number without a point or a comma, and for one like `1,737` or `1.737`.
pub(super) fn evident_decimal_mark(cell: &str) -> Option<DecimalMark> {
    let number = strip_unit_and_spacing(cell);
    let (before, after) = number.rsplit_once(['.', ','])?;
    let is_point = number[before.len()..].starts_with('.');
    let before = before.trim_start_matches(['-', '+']);

    // A separator that occurs twice groups the thousands, so the other one is the decimal mark.
    if is_point && before.contains('.') {
        return Some(DecimalMark::Comma);
    }
    if !is_point && before.contains(',') {
        return Some(DecimalMark::Point);
    }

    let could_group_thousands =
        after.len() == 3 && (1..=3).contains(&before.len()) && !before.starts_with('0');
    if could_group_thousands {
        return None;
    }
    Some(if is_point { DecimalMark::Point } else { DecimalMark::Comma })
}

/// Parses the number in `cell`. `table_mark` is the decimal mark of the table, if that is known.
pub(super) fn parse_number(
    cell: &str,
    table_mark: Option<DecimalMark>,
    kind: NumberKind,
) -> CellResult<f64> {
    let text = strip_unit_and_spacing(cell);

    // In a whole number such as `1.737`, the separator must group the thousands, whatever the rest
    // of the table does. Only a number such as `12.000` is whole either way.
    let mut mark = evident_decimal_mark(cell);
    if mark.is_none() && (kind == NumberKind::MayHaveFraction || text.ends_with("000")) {
        mark = table_mark;
    }

    let normalised = match mark {
        Some(DecimalMark::Point) => text.replace(',', ""),
        Some(DecimalMark::Comma) => text.replace('.', "").replace(',', "."),
        None if kind == NumberKind::MayHaveFraction && text.contains(['.', ',']) => {
            return Err("may have a decimal mark or a thousands separator; write it without the \
                        separator, or with two or four decimals");
        }
        None => text.replace(['.', ','], ""),
    };
    match normalised.parse::<f64>() {
        Ok(number) if number.abs() < NUMBER_LIMIT => Ok(number),
        _ => Err("is not a number"),
    }
}

/// Removes the unit after a number, and the blanks or apostrophes that group its digits.
/// A typographic minus sign becomes an ASCII one.
fn strip_unit_and_spacing(cell: &str) -> String {
    let without_unit = cell.trim_end_matches(|c: char| c.is_alphabetic() || "%°/ ".contains(c));
    let mut number = String::new();
    for character in without_unit.chars() {
        match character {
            '\'' | '’' => {}
            '−' => number.push('-'),
            _ if character.is_whitespace() => {}
            _ => number.push(character),
        }
    }
    number
}

/// Works out what the times with three parts in these cells mean.
///
/// They are hours, minutes and seconds if the first part is never more than 1, and the last part
/// varies but stays below 60. A count of frames would go up to 74.
pub(super) fn detect_time_format<'c>(cells: impl Iterator<Item = &'c str>) -> TimeFormat {
    let times: Vec<[u32; 3]> = cells.filter_map(three_whole_parts).collect();
    let fits_hours = times.iter().all(|&[first, _, last]| first <= 1 && last < 60);
    let last_part_varies = times.array_windows().any(|[[.., last], [.., next]]| last != next);
    if fits_hours && last_part_varies {
        TimeFormat::HoursMinutesSeconds
    } else {
        TimeFormat::MinutesSecondsFrames
    }
}

/// Returns the sector at a playing time such as `3343`, `55:43`, `55' 43''` or `55:43:00`.
pub(super) fn sector_at_time(cell: &str, format: TimeFormat) -> CellResult<u64> {
    const NOT_A_TIME: &str = "is not a time such as 55:43";

    let mut parts = Vec::new();
    for part in time_parts(cell) {
        match part.replace(',', ".").parse::<f64>() {
            Ok(number) if (0.0..TIME_PART_LIMIT).contains(&number) => parts.push(number),
            _ => return Err(NOT_A_TIME),
        }
    }

    let sectors_per_second = SECTORS_PER_SECOND as f64;
    let total_seconds = match parts[..] {
        [seconds] => seconds,
        [minutes, seconds] => minutes * 60.0 + seconds,
        [hours, minutes, seconds] if format == TimeFormat::HoursMinutesSeconds => {
            (hours * 60.0 + minutes) * 60.0 + seconds
        }
        [minutes, seconds, frames] => minutes * 60.0 + seconds + frames / sectors_per_second,
        _ => return Err(NOT_A_TIME),
    };
    Ok((total_seconds * sectors_per_second).round() as u64)
}

/// Returns the parts of a time, if it has exactly three and they are all whole numbers.
fn three_whole_parts(cell: &str) -> Option<[u32; 3]> {
    let mut numbers = Vec::new();
    for part in time_parts(cell) {
        numbers.push(part.parse().ok()?);
    }
    numbers.try_into().ok()
}

/// Splits a time into the text of its parts.
fn time_parts(cell: &str) -> impl Iterator<Item = &str> {
    cell.split(TIME_SEPARATORS).map(str::trim).filter(|part| !part.is_empty())
}
