//! Parses dates as spreadsheets in different countries write them.
//!
//! `01/02/2024` is in February in Britain and in January in the United States. The caller first
//! looks through the whole column with [`date_order`] for a date that settles the order. A date
//! that remains ambiguous is refused.

use super::CellResult;
use crate::model::Time;

/// The first three letters of the English name of each month.
const MONTH_NAMES: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

const NOT_A_DATE: &str = "is not a date such as 2024-02-01";
const AMBIGUOUS: &str = "may start with the day or with the month; write it as 2024-02-01";

/// How to read a date such as `01/02/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// The day comes before the month, as in Britain.
    DayFirst,
    /// The month comes before the day, as in the United States.
    MonthFirst,
    /// Nothing shows which of the two comes first.
    Unknown,
}

/// The parts of a date, as they are written in a cell.
struct DateParts<'a> {
    year: &'a str,
    /// The number or the name of the month.
    month: &'a str,
    day: &'a str,
}

/// Returns the order of the day and the month in these cells.
///
/// The first date that has a day above 12 decides. Without such a date, the order is unknown.
pub fn date_order<'c>(cells: impl Iterator<Item = &'c str>) -> DateOrder {
    for cell in cells {
        match three_numbers(cell) {
            Some([13..=31, _, _]) => return DateOrder::DayFirst,
            Some([1..=12, 13..=31, _]) => return DateOrder::MonthFirst,
            _ => {}
        }
    }
    DateOrder::Unknown
}

/// Parses a date in any usual form.
///
/// `order` is what [`date_order`] has found for the column. It is needed only for a date that
/// could start with either the day or the month.
pub fn parse_date(cell: &str, order: DateOrder) -> CellResult<Time> {
    if let Ok(iso_8601) = cell.parse() {
        return Ok(iso_8601);
    }
    let parts = identify_parts(cell, order)?;
    let year = parts.year;
    let month: u8 = match month_by_name(parts.month) {
        Some(month) => month,
        None => parts.month.parse().map_err(|_| NOT_A_DATE)?,
    };
    let day: u8 = parts.day.parse().map_err(|_| NOT_A_DATE)?;
    format!("{year}-{month:02}-{day:02}").parse().map_err(|_| NOT_A_DATE)
}

/// Works out which word of a date is the year, which the month and which the day.
fn identify_parts(cell: &str, order: DateOrder) -> CellResult<DateParts<'_>> {
    let [first, second, third] = first_three_words(cell).ok_or(NOT_A_DATE)?;
    let year_first = DateParts { year: first, month: second, day: third };
    let month_first = DateParts { month: first, day: second, year: third };
    let day_first = DateParts { day: first, month: second, year: third };

    if month_by_name(first).is_some() {
        return Ok(month_first);
    }
    if first.len() == 4 {
        return Ok(year_first);
    }
    // If the day and the month are the same number, their order does not matter.
    if month_by_name(second).is_some() || first == second {
        return Ok(day_first);
    }
    match order {
        DateOrder::DayFirst => Ok(day_first),
        DateOrder::MonthFirst => Ok(month_first),
        // A date that is written with dots is taken to start with the day.
        DateOrder::Unknown if cell.contains('.') => Ok(day_first),
        DateOrder::Unknown if third.len() == 4 => Err(AMBIGUOUS),
        DateOrder::Unknown => Err(NOT_A_DATE),
    }
}

/// Returns the first three runs of letters and digits in a cell. A time of day may follow them.
fn first_three_words(cell: &str) -> Option<[&str; 3]> {
    let mut words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    Some([words.next()?, words.next()?, words.next()?])
}

/// Returns the first three words of a cell, if they are all numbers.
fn three_numbers(cell: &str) -> Option<[u16; 3]> {
    let [first, second, third] = first_three_words(cell)?;
    Some([first.parse().ok()?, second.parse().ok()?, third.parse().ok()?])
}

/// Returns the number of the month, from 1, whose English name or abbreviation is `word`.
fn month_by_name(word: &str) -> Option<u8> {
    let word = word.to_lowercase();
    let index = MONTH_NAMES.iter().position(|name| word.starts_with(name))?;
    Some(index as u8 + 1)
}
