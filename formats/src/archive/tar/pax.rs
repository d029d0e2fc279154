//! pax extended headers (POSIX.1, "pax Interchange Format").

use unspool_core::{Time, field};

/// Keywords and their values, in the order they were written.
#[derive(Clone, Debug, Default)]
pub(super) struct Keywords(Vec<(String, Vec<u8>)>);

impl Keywords {
    /// Adds the records in `data`. Returns false if it had to stop at a malformed one.
    pub fn read(&mut self, mut data: &[u8]) -> bool {
        while !field::is_zero(data) {
            let Some((key, value, rest)) = record(data) else { return false };
            self.0.push((String::from_utf8_lossy(key).into_owned(), value.to_vec()));
            data = rest;
        }
        true
    }

    /// Takes over the keywords of a later global header.
    pub fn update(&mut self, newer: Self) {
        /// Every member repeats the global keywords, so there must not be many.
        const MOST: usize = 64;
        for (key, value) in newer.0 {
            self.0.retain(|(old, _)| *old != key);
            if self.0.len() < MOST {
                self.0.push((key, value));
            }
        }
    }

    /// Drops the keywords that start with `prefix`.
    pub fn forget(&mut self, prefix: &str) {
        self.0.retain(|(key, _)| !key.starts_with(prefix));
    }

    /// The last value of `key`. An empty value cancels earlier ones.
    pub fn get(&self, key: &str) -> Option<&[u8]> {
        let (_, value) = self.0.iter().rfind(|(name, _)| name == key)?;
        (!value.is_empty()).then_some(value)
    }

    pub fn number(&self, key: &str) -> Option<u64> {
        field::number(self.get(key)?, 10)
    }

    pub fn time(&self, key: &str) -> Option<Time> {
        let text = std::str::from_utf8(self.get(key)?).ok()?;
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let seconds: i64 = whole.parse().ok()?;
        match format!("{fraction:0<9.9}").parse().ok()? {
            nanoseconds @ 1.. if text.starts_with('-') => {
                Time::unix(seconds.checked_sub(1)?, 1_000_000_000 - nanoseconds)
            }
            nanoseconds => Time::unix(seconds, nanoseconds),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_slice()))
    }
}

/// `LENGTH KEY=VALUE\n`, where the length counts the whole record.
fn record(data: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let blank = data.iter().take(21).position(|&byte| byte == b' ')?;
    let length = usize::try_from(field::number(&data[..blank], 10)?).ok()?;
    let (record, rest) = data.split_at_checked(length)?;
    let body = record.get(blank + 1..)?.strip_suffix(b"\n")?;
    let equals = body.iter().position(|&byte| byte == b'=')?;
    Some((&body[..equals], &body[equals + 1..], rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_may_hold_any_byte_and_times_may_be_negative() {
        let mut keywords = Keywords::default();
        assert!(keywords.read(b"14 path=a=b\nc\n15 mtime=-1.25\n"));
        assert_eq!(keywords.get("path"), Some(&b"a=b\nc"[..]));
        assert_eq!(keywords.time("mtime").unwrap().to_string(), "1969-12-31T23:59:58.75Z");
        assert!(!keywords.read(b"0 a=b\n"));
    }
}
