//! Sizes and lengths of time, as people write them.

use std::time::Duration;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::Result;
use crate::invalid_argument;

/// Reads a length of time. For `deserialize_with`.
pub fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    Option::<String>::deserialize(deserializer)?
        .map(|text| parse_duration(&text).map_err(|error| D::Error::custom(error.message())))
        .transpose()
}

/// Reads a number of bytes. For `deserialize_with`.
pub fn size<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    Option::<String>::deserialize(deserializer)?
        .map(|text| parse_size(&text).map_err(|error| D::Error::custom(error.message())))
        .transpose()
}

/// A length of time such as `90s`, `2h`, `1h30m` or `30 days`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    const UNITS: [(&str, f64); 9] = [
        ("ms", 0.001),
        ("seconds", 1.0),
        ("secs", 1.0),
        ("minutes", 60.0),
        ("mins", 60.0),
        ("hours", 3600.0),
        ("days", 86_400.0),
        ("weeks", 604_800.0),
        ("years", 31_557_600.0),
    ];
    let lowered: Vec<_> = text.to_lowercase().chars().filter(|c| !c.is_whitespace()).collect();
    let parts: Vec<_> = lowered
        .chunk_by(|a, b| a.is_alphabetic() == b.is_alphabetic())
        .map(String::from_iter)
        .collect();
    let seconds = |part: &[String]| match part {
        [zero] if zero == "0" => Some(0.0),
        [number, unit] => Some(
            number.parse::<f64>().ok()?
                * UNITS
                    .iter()
                    .find(|known| known.0 == unit || known.0 != "ms" && known.0.starts_with(unit))?
                    .1,
        ),
        _ => None,
    };
    let total = parts
        .chunks(2)
        .map(seconds)
        .sum::<Option<f64>>()
        .filter(|&total| !parts.is_empty() && total < 1e11);
    total.and_then(|total| Duration::try_from_secs_f64(total).ok()).ok_or_else(|| {
        invalid_argument(format!("{text:?} is not a length of time such as 90s, 2h or 30d"))
    })
}

/// A number of bytes. As for `dd`, `K` and `KiB` are 1024, and `KB` is 1000.
pub fn parse_size(text: &str) -> Result<u64> {
    let upper = text.trim().to_ascii_uppercase();
    let bare = upper.trim_end_matches("/S");
    let (number, unit) =
        bare.split_at(bare.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(bare.len()));
    let power = |letter: &str| {
        (0..)
            .zip(["", "K", "M", "G", "T", "P"])
            .find(|(_, other)| *other == letter)
            .map(|(power, _)| power)
    };
    let factor = match (unit.strip_suffix("IB"), unit.strip_suffix('B')) {
        (None, Some(letter)) => power(letter).map(|power| 1000_f64.powi(power)),
        (letter, _) => power(letter.unwrap_or(unit)).map(|power| 1024_f64.powi(power)),
    };
    let bytes = factor
        .zip(number.trim().parse::<f64>().ok())
        .map(|(factor, number)| (factor * number).round());
    bytes.filter(|&bytes| bytes >= 0.0).map(|bytes| bytes as u64).ok_or_else(|| {
        invalid_argument(format!("{text:?} is not a size such as 32760, 64K, 650MiB or 2.5TB"))
    })
}

/// A number of bytes for people, in powers of 1000.
pub fn format_bytes(count: f64) -> String {
    let power = (count.max(1.0).log10() as usize / 3).min(6);
    let (unit, digits) = (["B", "kB", "MB", "GB", "TB", "PB", "EB"][power], power.min(1));
    format!("{:.digits$} {unit}", count / 1000_f64.powi(power as i32))
}

/// A number of seconds for people.
pub fn format_seconds(count: f64) -> String {
    match count {
        // The sum of no numbers is a negative zero.
        ..10.0 => format!("{:.2} s", count + 0.0),
        ..600.0 => format!("{count:.0} s"),
        ..7200.0 => format!("{:.0} min", count / 60.0),
        _ => format!("{:.1} h", count / 3600.0),
    }
}
