//! Dates, as spreadsheets in different countries write them.

use super::Outcome;
use crate::Time;

fn date_parts(cell: &str) -> Vec<&str> {
    cell.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).take(3).collect()
}

/// Whether dates such as `01/02/2024` start with the day, if any of them shows it.
pub fn is_day_first<'c>(mut cells: impl Iterator<Item = &'c str>) -> Option<bool> {
    cells.find_map(|cell| match date_parts(cell).into_iter().map(str::parse).collect::<Result<Vec<u16>, _>>().ok()?[..] {
        [13..=31, _, _] => Some(true),
        [1..=12, 13..=31, _] => Some(false),
        _ => None,
    })
}

/// A date in any usual form. One that could start with the day or the month needs `is_day_first`.
pub fn date(cell: &str, is_day_first: Option<bool>) -> Outcome<Time> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    const NO_DATE: &str = "is not a date such as 2024-02-01";
    if let Ok(time) = cell.parse() {
        return Ok(time);
    }
    let named = |part: &str| {
        (1..)
            .zip(MONTHS)
            .find(|(_, name)| part.to_lowercase().starts_with(name))
            .map(|(month, _)| month)
    };
    let [year, month, day] = match date_parts(cell)[..] {
        [year, month, day] if year.len() == 4 && named(year).is_none() => [year, month, day],
        [month, day, year] if named(month).is_some() => [year, month, day],
        [day, month, year]
            if named(month).is_some()
                || day == month
                || is_day_first.unwrap_or(cell.contains('.')) =>
        {
            [year, month, day]
        }
        [month, day, year] if is_day_first.is_some() => [year, month, day],
        [_, _, year] if year.len() == 4 => {
            return Err("may start with the day or with the month; write it as 2024-02-01");
        }
        _ => return Err(NO_DATE),
    };
    let (month, day): (u8, u8) =
        named(month).or(month.parse().ok()).zip(day.parse().ok()).ok_or(NO_DATE)?;
    format!("{year}-{month:02}-{day:02}").parse().map_err(|_| NO_DATE)
}
