//! YAML documents of Unspool's own. Only this module knows which library handles them.

use std::path::Path;
use std::str::FromStr;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Error, ErrorKind, Place, Result, limits, text};

/// Writes a document.
pub fn to_string(value: &impl Serialize) -> Result<String> {
    serde_yaml::to_string(value).map_err(|error| Error::new(ErrorKind::Write, error))
}

/// Reads a file whose `version` key may be `newest` at most.
pub fn read<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    parse(&text::read(path)?, newest).map_err(|error| error.in_file(path))
}

/// The same, for a file of settings that people write, which is never large.
pub fn read_settings<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    if path.metadata().is_ok_and(|file| file.len() > limits::MAX_SETTINGS_BYTES) {
        let message =
            format!("a file of settings may have {} MiB at most", limits::MAX_SETTINGS_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message).in_file(path));
    }
    read(path, newest)
}

/// The parser's time grows with the square of the depth of brackets, and it refuses a deep document only after that.
///
/// Brackets in names and comments are told from those of the syntax by this: only the latter start a value.
fn check_depth(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    for (number, line) in (1..).zip(text.lines()) {
        let value = line.split_once(": ").map_or(line, |(_, value)| value);
        if depth == 0
            && ![line, value].iter().any(|part| {
                part.trim_start_matches([' ', '-', '?']).starts_with(['[', '{', '&', '!'])
            })
        {
            continue;
        }
        for byte in line.bytes() {
            depth = match byte {
                b'[' | b'{' => depth + 1,
                b']' | b'}' => depth.saturating_sub(1),
                _ => depth,
            };
            if depth > limits::MAX_DEPTH {
                return Err(Error::new(ErrorKind::Limit, "its brackets are nested too deeply")
                    .at(Place::line(number)));
            }
        }
    }
    Ok(())
}

/// Reads a document whose `version` key may be `newest` at most.
///
/// One that fails as it is gets a second try, without what editors and web pages add to a text.
pub fn parse<T: DeserializeOwned>(text: &str, newest: u32) -> Result<T> {
    check_depth(text)?;
    parse_exactly(text, newest).or_else(|error| {
        let tidy = |line: &str| {
            if line.starts_with("```") {
                String::new()
            } else {
                line.replace('\t', "  ").replace('\u{a0}', " ").replace(['“', '”'], "\"")
            }
        };
        parse_exactly(&text.lines().map(tidy).collect::<Vec<_>>().join("\n"), newest)
            .map_err(|_| error)
    })
}

fn parse_exactly<T: DeserializeOwned>(text: &str, newest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        #[serde(default, deserialize_with = "scalar")]
        version: Option<u32>,
    }

    let malformed = |error: serde_yaml::Error| {
        let failure = Error::new(ErrorKind::Malformed, &error);
        match error.location() {
            Some(location) => failure.at(Place::line(location.line())),
            None => failure,
        }
    };
    let Versioned { version } = serde_yaml::from_str(text).map_err(malformed)?;
    if let Some(version) = version.filter(|&version| version > newest) {
        let message = format!(
            "it has format version {version}, and this Unspool reads up to {newest}; upgrade Unspool"
        );
        return Err(Error::new(ErrorKind::NewerVersion, message));
    }
    serde_yaml::from_str(text).map_err(malformed)
}

/// Reads a number that may be in quotes. For `deserialize_with`.
pub fn scalar<'de, D: Deserializer<'de>, T: FromStr>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let parse = |text: String| {
        text.trim().parse().map_err(|_| {
            D::Error::custom(format!("{text:?} is not a plain number, such as 12 or 0.5"))
        })
    };
    Option::<String>::deserialize(deserializer)?.map(parse).transpose()
}

/// Reads a number that is not below zero, or a percentage. For `deserialize_with`.
pub fn amount<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    let parse = |text: String| {
        let (digits, divisor) =
            text.trim().strip_suffix('%').map_or((text.as_str(), 1.0), |digits| (digits, 100.0));
        let number =
            digits.trim().parse::<f64>().ok().filter(|number| (0.0..1e15).contains(number));
        let fault = || {
            D::Error::custom(format!(
                "{text:?} is not a plain number from zero up, such as 12 or 0.5"
            ))
        };
        number.map(|number| number / divisor).ok_or_else(fault)
    };
    Option::<String>::deserialize(deserializer)?.map(parse).transpose()
}

/// Reads yes or no, however it is spelled. For `deserialize_with`.
pub fn switch<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    match String::deserialize(deserializer)?.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        other => Err(D::Error::custom(format!("{other:?} is neither true nor false"))),
    }
}
