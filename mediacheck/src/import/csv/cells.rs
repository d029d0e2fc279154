//! Numbers and disc times, as spreadsheets in different countries write them.

use unspool_core::table::Outcome;

use crate::reading::SECOND;

/// A number without its unit, and without the blanks that group its digits.
fn bare(cell: &str) -> String {
    let digits = cell.trim_end_matches(|c: char| c.is_alphabetic() || "%°/ ".contains(c));
    digits
        .chars()
        .filter(|&c| !c.is_whitespace() && c != '\'' && c != '’')
        .map(|c| if c == '−' { '-' } else { c })
        .collect()
}

/// The decimal mark that a number shows beyond doubt. `1,737` and `1.737` show none.
pub(super) fn decimal_mark(cell: &str) -> Option<char> {
    let number = bare(cell);
    let (whole, fraction) = number.rsplit_once(['.', ','])?;
    let (mark, whole) = (
        if number[whole.len()..].starts_with('.') { '.' } else { ',' },
        whole.trim_start_matches(['-', '+']),
    );
    match () {
        () if whole.contains(mark) => Some(if mark == '.' { ',' } else { '.' }),
        () if fraction.len() != 3
            || whole.len() > 3
            || whole.is_empty()
            || whole.starts_with('0') =>
        {
            Some(mark)
        }
        () => None,
    }
}

/// `mark` is the decimal mark of the table, if that is known. What `is_whole` has no fraction.
pub(super) fn number(cell: &str, mark: Option<char>, is_whole: bool) -> Outcome<f64> {
    let text = bare(cell);
    let plain = match decimal_mark(cell).or(mark.filter(|_| !is_whole || text.ends_with("000"))) {
        Some(mark) => text.replace(if mark == '.' { ',' } else { '.' }, "").replace(',', "."),
        None if is_whole || !text.contains(['.', ',']) => text.replace(['.', ','], ""),
        None => {
            return Err(
                "may have a decimal mark or a thousands separator; write it without the separator, or with two or four decimals",
            );
        }
    };
    plain.parse().ok().filter(|number: &f64| number.abs() < 1e15).ok_or("is not a number")
}

fn parts(cell: &str) -> Vec<&str> {
    cell.split([':', '\'', '"', '′', '″', '’', '”'])
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .collect()
}

/// Whether times with three parts are hours, minutes and seconds, and not minutes, seconds and frames.
pub(super) fn has_hours<'c>(cells: impl Iterator<Item = &'c str>) -> bool {
    let numbers = |cell| {
        parts(cell)
            .into_iter()
            .map(str::parse)
            .collect::<Result<Vec<u32>, _>>()
            .ok()?
            .try_into()
            .ok()
    };
    let times: Vec<[u32; 3]> = cells.filter_map(numbers).collect();
    times.iter().all(|time| time[0] <= 1 && time[2] < 60)
        && times.iter().any(|time| time[2] != times[0][2])
}

/// The sector at a time such as `3343`, `55:43`, `55' 43''` or `55:43:00`.
pub(super) fn sector_at(cell: &str, has_hours: bool) -> Outcome<u64> {
    let number = |part: &str| {
        part.replace(',', ".").parse().ok().filter(|number: &f64| (0.0..1e7).contains(number))
    };
    let seconds = match parts(cell)
        .into_iter()
        .map(number)
        .collect::<Option<Vec<_>>>()
        .unwrap_or_default()[..]
    {
        [seconds] => seconds,
        [minutes, seconds] => minutes * 60.0 + seconds,
        [hours, minutes, seconds] if has_hours => (hours * 60.0 + minutes) * 60.0 + seconds,
        [minutes, seconds, frames] => minutes * 60.0 + seconds + frames / SECOND as f64,
        _ => return Err("is not a time such as 55:43"),
    };
    Ok((seconds * SECOND as f64).round() as u64)
}
