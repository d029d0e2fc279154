//! Reads and writes Unspool's own YAML documents.
//!
//! A document may have a `version` key, and one from a newer Unspool is refused. People write some
//! of these documents by hand, so reading is lenient about quotes, tabs and spellings.
//!
//! Only this module knows which library handles YAML.

use std::path::Path;
use std::str::FromStr;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::{Error, ErrorKind, Place, Result, invalid_argument};
use crate::units::deserialize_optional;
use crate::{limits, text};

/// An amount must be less than this.
const AMOUNT_LIMIT: f64 = 1e15;

/// The one key of a document that is read before the others.
#[derive(Deserialize)]
struct Versioned {
    #[serde(default, deserialize_with = "deserialize_number")]
    version: Option<u32>,
}

/// Returns `value` as a YAML document.
pub fn to_string(value: &impl Serialize) -> Result<String> {
    serde_yaml::to_string(value).map_err(|error| Error::new(ErrorKind::Write, error))
}

/// Reads a YAML file. Fails if its `version` key is greater than `newest_version`.
pub fn read<T: DeserializeOwned>(path: &Path, newest_version: u32) -> Result<T> {
    let document = text::read(path)?;
    parse(&document, newest_version).map_err(|error| error.in_file(path))
}

/// Reads a file of settings as [`read`] does, but with a lower limit on its size. People write
/// these files by hand, so they are never large.
pub fn read_settings<T: DeserializeOwned>(path: &Path, newest_version: u32) -> Result<T> {
    if path.metadata().is_ok_and(|metadata| metadata.len() > limits::MAX_SETTINGS_BYTES) {
        let max_mib = limits::MAX_SETTINGS_BYTES >> 20;
        let message = format!("a file of settings may have {max_mib} MiB at most");
        return Err(Error::new(ErrorKind::Limit, message).in_file(path));
    }
    read(path, newest_version)
}

/// Parses a YAML document. Fails if its `version` key is greater than `newest_version`.
///
/// A document that does not parse is tried again without what editors and web pages add to a text.
/// If that fails too, the error is the one for the original text.
pub fn parse<T: DeserializeOwned>(text: &str, newest_version: u32) -> Result<T> {
    check_bracket_depth(text)?;
    let first_error = match parse_exactly(text, newest_version) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    let cleaned_lines: Vec<String> = text.lines().map(clean_pasted_line).collect();
    parse_exactly(&cleaned_lines.join("\n"), newest_version).map_err(|_| first_error)
}

/// Blanks out a Markdown code fence, and replaces tabs, no-break spaces and curly quotes.
fn clean_pasted_line(line: &str) -> String {
    if line.starts_with("```") {
        return String::new();
    }
    line.replace('\t', "  ").replace('\u{a0}', " ").replace(['“', '”'], "\"")
}

/// Checks the version of a document, and then parses it just as it is.
fn parse_exactly<T: DeserializeOwned>(text: &str, newest_version: u32) -> Result<T> {
    let header: Versioned = serde_yaml::from_str(text).map_err(malformed)?;
    if let Some(version) = header.version
        && version > newest_version
    {
        let message = format!(
            "it has format version {version}, and this Unspool reads up to {newest_version}; \
             upgrade Unspool"
        );
        return Err(Error::new(ErrorKind::NewerVersion, message));
    }
    serde_yaml::from_str(text).map_err(malformed)
}

/// Converts an error of the YAML library, and keeps its line number.
fn malformed(cause: serde_yaml::Error) -> Error {
    let error = Error::new(ErrorKind::Malformed, &cause);
    match cause.location() {
        Some(location) => error.at(Place::line(location.line())),
        None => error,
    }
}

/// Fails if the brackets in a document are nested too deeply.
///
/// The YAML library refuses such a document too, but only after a time that grows with the square
/// of the depth.
fn check_bracket_depth(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    for (index, line) in text.lines().enumerate() {
        if depth == 0 && !may_open_brackets(line) {
            continue;
        }
        for byte in line.bytes() {
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > limits::MAX_DEPTH {
                let error = Error::new(ErrorKind::Limit, "its brackets are nested too deeply");
                return Err(error.at(Place::line(index + 1)));
            }
        }
    }
    Ok(())
}

/// Returns whether the brackets in a line may be YAML syntax, and not part of a name or a comment.
///
/// Brackets of the syntax stand at the start of a value, where an anchor (`&`) or a tag (`!`) may
/// come before them.
fn may_open_brackets(line: &str) -> bool {
    let opens =
        |value: &str| value.trim_start_matches([' ', '-', '?']).starts_with(['[', '{', '&', '!']);
    opens(line) || line.split_once(": ").is_some_and(|(_key, value)| opens(value))
}

/// Deserialises an optional number, which may be in quotes. Use it in `deserialize_with`.
pub fn deserialize_number<'de, D: Deserializer<'de>, T: FromStr>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    deserialize_optional(deserializer, parse_scalar)
}

/// Parses a number that may have blanks around it.
fn parse_scalar<T: FromStr>(text: &str) -> Result<T> {
    text.trim()
        .parse()
        .map_err(|_| invalid_argument(format!("{text:?} is not a plain number, such as 12 or 0.5")))
}

/// Deserialises an optional number that is not negative, and may be written as a percentage. Use
/// it in `deserialize_with`.
pub fn deserialize_amount<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<f64>, D::Error> {
    deserialize_optional(deserializer, parse_amount)
}

/// Parses a number that is not negative. `50%` is read as 0.5.
fn parse_amount(text: &str) -> Result<f64> {
    let (digits, divisor) = match text.trim().strip_suffix('%') {
        Some(digits) => (digits, 100.0),
        None => (text, 1.0),
    };
    if let Ok(number) = digits.trim().parse::<f64>()
        && (0.0..AMOUNT_LIMIT).contains(&number)
    {
        return Ok(number / divisor);
    }
    Err(invalid_argument(format!("{text:?} is not a plain number from zero up, such as 12 or 0.5")))
}

/// Deserialises a boolean in any of its usual spellings. Use it in `deserialize_with`.
pub fn deserialize_bool<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    let word = String::deserialize(deserializer)?.trim().to_lowercase();
    match word.as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err(D::Error::custom(format!("{word:?} is neither true nor false"))),
    }
}
