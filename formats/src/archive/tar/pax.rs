//! pax extended headers (POSIX.1, "pax Interchange Format").
//!
//! The data of such a header is a series of records of the form `LENGTH KEY=VALUE\n`. The length is
//! decimal and counts the whole record, so a value may hold any byte.

use unspool_core::{Time, field};

/// The most characters in a 64-bit decimal number, with the separator that follows it.
pub(super) const MAX_NUMBER_BYTES: usize = 21;

/// The most global keywords that are kept. Every member gets a copy of them, so there must not be
/// many.
const MAX_GLOBAL_KEYWORDS: usize = 64;

const NANOSECONDS_PER_SECOND: u32 = 1_000_000_000;

/// One record of an extended header.
#[derive(Clone, Debug)]
pub(super) struct Keyword {
    pub key: String,
    pub value: Vec<u8>,
}

/// Keywords in the order in which they were written. A key may occur more than once.
#[derive(Clone, Debug, Default)]
pub(super) struct Keywords(Vec<Keyword>);

impl Keywords {
    /// Adds the records in `data`. Returns false if it had to stop at a malformed one.
    pub fn add_records(&mut self, mut data: &[u8]) -> bool {
        while !field::is_zero(data) {
            let Some(keyword) = take_record(&mut data) else { return false };
            self.0.push(keyword);
        }
        true
    }

    /// Takes over the keywords of a later global header, which replace those with the same key.
    /// Returns the keys for which there was no room.
    pub fn merge_global(&mut self, newer: Self) -> Vec<String> {
        let mut dropped_keys = Vec::new();
        for keyword in newer.0 {
            self.0.retain(|old| old.key != keyword.key);
            if self.0.len() < MAX_GLOBAL_KEYWORDS {
                self.0.push(keyword);
            } else {
                dropped_keys.push(keyword.key);
            }
        }
        dropped_keys
    }

    /// Removes the keywords whose keys start with `prefix`.
    pub fn remove_with_prefix(&mut self, prefix: &str) {
        self.0.retain(|keyword| !keyword.key.starts_with(prefix));
    }

    /// Returns the last value of `key`. An empty value cancels the earlier ones.
    pub fn get(&self, key: &str) -> Option<&[u8]> {
        let keyword = self.0.iter().rfind(|keyword| keyword.key == key)?;
        if keyword.value.is_empty() { None } else { Some(&keyword.value) }
    }

    /// Returns the value of `key` as a decimal number.
    pub fn number(&self, key: &str) -> Option<u64> {
        field::parse_number(self.get(key)?, 10)
    }

    /// Returns the value of `key` as a time: seconds since 1970, perhaps with a fraction.
    pub fn time(&self, key: &str) -> Option<Time> {
        let text = std::str::from_utf8(self.get(key)?).ok()?;
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let seconds: i64 = whole.parse().ok()?;
        // The fraction is cut, or filled up with zeros, to nine digits.
        let nanoseconds: u32 = format!("{fraction:0<9.9}").parse().ok()?;

        // The fraction of a negative time counts backwards, but nanoseconds count forwards.
        if text.starts_with('-') && nanoseconds > 0 {
            return Time::unix(seconds.checked_sub(1)?, NANOSECONDS_PER_SECOND - nanoseconds);
        }
        Time::unix(seconds, nanoseconds)
    }

    /// Returns all keywords, with the repeated and the empty ones.
    pub fn iter(&self) -> impl Iterator<Item = &Keyword> {
        self.0.iter()
    }
}

/// Takes one record off the front of `data`. Returns `None` if the record is malformed.
fn take_record(data: &mut &[u8]) -> Option<Keyword> {
    let blank = data.iter().take(MAX_NUMBER_BYTES).position(|&byte| byte == b' ')?;
    let length = usize::try_from(field::parse_number(&data[..blank], 10)?).ok()?;
    let record = data.split_off(..length)?;

    let body = record.get(blank + 1..)?.strip_suffix(b"\n")?;
    let equals = body.iter().position(|&byte| byte == b'=')?;
    Some(Keyword {
        key: String::from_utf8_lossy(&body[..equals]).into_owned(),
        value: body[equals + 1..].to_vec(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_may_hold_any_byte_and_times_may_be_negative() {
        let mut keywords = Keywords::default();
        assert!(keywords.add_records(b"14 path=a=b\nc\n15 mtime=-1.25\n"));
        assert_eq!(keywords.get("path"), Some(&b"a=b\nc"[..]));
        assert_eq!(keywords.time("mtime").unwrap().to_string(), "1969-12-31T23:59:58.75Z");
        assert!(!keywords.add_records(b"0 a=b\n"));
    }
}
