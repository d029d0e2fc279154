//! The raw values of a log, which a reading keeps beside the metrics that are graded.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A value as it appears in a log, such as a counter or a serial number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Detail {
    /// A whole number, which is usually a count.
    Number(u64),
    /// Any other value.
    Text(String),
}

impl From<u64> for Detail {
    fn from(number: u64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Detail {
    /// Reads `text` as a decimal or `0x` hexadecimal number if possible, and as text otherwise.
    ///
    /// Decimal digits with a leading zero are a code rather than a count, so they stay text.
    fn from(text: &str) -> Self {
        let text = text.trim();
        if let Some(digits) = text.strip_prefix("0x") {
            if let Ok(number) = u64::from_str_radix(digits, 16) {
                return Self::Number(number);
            }
        } else if let Ok(number) = text.parse::<u64>()
            && number.to_string() == text
        {
            return Self::Number(number);
        }
        Self::Text(text.to_owned())
    }
}

impl fmt::Display for Detail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}
