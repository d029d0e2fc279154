//! Parses and prints sizes and lengths of time as people write them, such as `650MiB` and `1h30m`.

use std::time::Duration;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::model::{Result, invalid_argument};

const SECONDS_PER_MINUTE: f64 = 60.0;
const SECONDS_PER_HOUR: f64 = 60.0 * SECONDS_PER_MINUTE;
const SECONDS_PER_DAY: f64 = 24.0 * SECONDS_PER_HOUR;

/// The name of each unit of time, and its length in seconds.
///
/// A user may shorten a name, and gets the first unit that starts with what was typed.
const TIME_UNITS: [(&str, f64); 8] = [
    ("seconds", 1.0),
    ("secs", 1.0),
    ("minutes", SECONDS_PER_MINUTE),
    ("mins", SECONDS_PER_MINUTE),
    ("hours", SECONDS_PER_HOUR),
    ("days", SECONDS_PER_DAY),
    ("weeks", 7.0 * SECONDS_PER_DAY),
    ("years", 365.25 * SECONDS_PER_DAY),
];

/// A length of time must be shorter than this many seconds, which is about 3000 years.
const DURATION_LIMIT_SECONDS: f64 = 1e11;

/// The prefixes that a size may have. The index of each is the power of 1000 or 1024 that it means.
const SIZE_PREFIXES: [&str; 6] = ["", "K", "M", "G", "T", "P"];

/// The units in which sizes are printed. The index of each is the power of 1000 that it means.
const PRINTED_SIZE_UNITS: [&str; 7] = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];

/// Deserialises an optional length of time with [`parse_duration`]. Use it in `deserialize_with`.
pub fn deserialize_duration<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Duration>, D::Error> {
    deserialize_optional(deserializer, parse_duration)
}

/// Deserialises an optional number of bytes with [`parse_size`]. Use it in `deserialize_with`.
pub fn deserialize_size<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<u64>, D::Error> {
    deserialize_optional(deserializer, parse_size)
}

/// Deserialises an optional string, and converts it with `parse`.
pub(crate) fn deserialize_optional<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    parse: fn(&str) -> Result<T>,
) -> Result<Option<T>, D::Error> {
    let Some(text) = Option::<String>::deserialize(deserializer)? else {
        return Ok(None);
    };
    match parse(&text) {
        Ok(value) => Ok(Some(value)),
        Err(error) => Err(D::Error::custom(error.message())),
    }
}

/// Parses a length of time such as `90s`, `2h`, `1h30m` or `30 days`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    if let Some(seconds) = total_seconds(text)
        && seconds < DURATION_LIMIT_SECONDS
        && let Ok(duration) = Duration::try_from_secs_f64(seconds)
    {
        return Ok(duration);
    }
    Err(invalid_argument(format!("{text:?} is not a length of time such as 90s, 2h or 30d")))
}

/// Adds up the terms of a length of time. Each term is a number followed by a unit.
fn total_seconds(text: &str) -> Option<f64> {
    let characters: Vec<char> =
        text.to_lowercase().chars().filter(|c| !c.is_whitespace()).collect();
    if characters.is_empty() {
        return None;
    }
    let numbers_and_units: Vec<String> = characters
        .chunk_by(|a, b| a.is_alphabetic() == b.is_alphabetic())
        .map(String::from_iter)
        .collect();

    let mut total = 0.0;
    for term in numbers_and_units.chunks(2) {
        match term {
            [number, unit] => total += number.parse::<f64>().ok()? * seconds_per_unit(unit)?,
            // Zero is the only number that needs no unit.
            [number] if number == "0" => {}
            _ => return None,
        }
    }
    Some(total)
}

/// Returns the length in seconds of a unit of time, whose name may be shortened.
fn seconds_per_unit(unit: &str) -> Option<f64> {
    // This name cannot be shortened, because `m` means minutes.
    if unit == "ms" {
        return Some(0.001);
    }
    let (_, seconds) = TIME_UNITS.iter().find(|(name, _)| name.starts_with(unit))?;
    Some(*seconds)
}

/// Parses a number of bytes. As in `dd`, `K` and `KiB` mean 1024, and `KB` means 1000.
///
/// A trailing `/s` is ignored, so that a rate can be parsed too.
pub fn parse_size(text: &str) -> Result<u64> {
    let upper_case = text.trim().to_ascii_uppercase();
    let size = upper_case.trim_end_matches("/S");
    let unit_start = size.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(size.len());
    let (number, unit) = size.split_at(unit_start);

    if let Ok(number) = number.trim().parse::<f64>()
        && let Some(factor) = bytes_per_unit(unit)
    {
        let bytes = (factor * number).round();
        if bytes >= 0.0 {
            return Ok(bytes as u64);
        }
    }
    Err(invalid_argument(format!("{text:?} is not a size such as 32760, 64K, 650MiB or 2.5TB")))
}

/// Returns the number of bytes in a unit such as `K`, `KB` or `KIB`, which must be in upper case.
fn bytes_per_unit(unit: &str) -> Option<f64> {
    let power_of = |base: f64, prefix: &str| {
        let exponent = SIZE_PREFIXES.iter().position(|known| *known == prefix)?;
        Some(base.powi(exponent as i32))
    };
    if let Some(prefix) = unit.strip_suffix("IB") {
        power_of(1024.0, prefix)
    } else if let Some(prefix) = unit.strip_suffix('B') {
        power_of(1000.0, prefix)
    } else {
        power_of(1024.0, unit)
    }
}

/// Prints a number of bytes for people, in powers of 1000, such as `512 B` or `4.7 GB`.
pub fn format_bytes(count: f64) -> String {
    let power_of_ten = count.max(1.0).log10() as usize;
    let exponent = (power_of_ten / 3).min(PRINTED_SIZE_UNITS.len() - 1);
    let value = count / 1000_f64.powi(exponent as i32);
    let decimals = if exponent == 0 { 0 } else { 1 };
    format!("{value:.decimals$} {}", PRINTED_SIZE_UNITS[exponent])
}
