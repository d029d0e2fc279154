//! The configuration file, and the durations and sizes that people write in it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::{Error as _, IgnoredAny};
use serde::{Deserialize, Deserializer};
use unspool_formats::write::invalid;
use unspool_formats::{Result, yaml};

const VERSION: u32 = 1;

/// What `scan` and `status` do when no option says otherwise.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    /// The folders to scan. A relative path counts from the file's folder.
    pub folders: Vec<PathBuf>,
    /// How often each copy is read again.
    #[serde(deserialize_with = "duration")]
    pub every: Option<Duration>,
    /// How long a scan may take.
    #[serde(deserialize_with = "duration")]
    pub budget: Option<Duration>,
    /// How many bytes a second it may read.
    #[serde(deserialize_with = "size")]
    pub rate: Option<u64>,
    /// How old the last scan of a folder may be.
    #[serde(deserialize_with = "duration")]
    pub stale: Option<Duration>,
}

impl Config {
    /// Reads a YAML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut config): (_, Self) = (path.as_ref(), yaml::read(path.as_ref(), VERSION)?);
        for folder in &mut config.folders {
            let in_home = folder
                .strip_prefix("~")
                .ok()
                .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
            *folder = in_home.unwrap_or_else(|| path.parent().unwrap_or(path).join(&folder));
        }
        Ok(config)
    }
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    Option::<String>::deserialize(deserializer)?
        .map(|text| parse_duration(&text).map_err(D::Error::custom))
        .transpose()
}

fn size<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    Option::<String>::deserialize(deserializer)?
        .map(|text| parse_size(&text).map_err(D::Error::custom))
        .transpose()
}

/// A length of time such as `90s`, `2h`, `1h30m` or `30 days`.
#[doc(hidden)]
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
    total
        .and_then(|total| Duration::try_from_secs_f64(total).ok())
        .ok_or_else(|| invalid(format!("{text:?} is not a length of time such as 90s, 2h or 30d")))
}

/// A number of bytes. As for `dd`, `K` and `KiB` are 1024, and `KB` is 1000.
#[doc(hidden)]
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
        invalid(format!("{text:?} is not a size such as 32760, 64K, 650MiB or 2.5TB"))
    })
}
