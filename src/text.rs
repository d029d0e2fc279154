//! Reads what people type and save, and makes text from a medium safe to use.
//!
//! A program that uses these functions accepts the same sizes, durations and text files as the
//! `unspool` command. Names and labels on a medium can hold any character, so escape them before
//! they reach a terminal or become the name of a file.

use std::borrow::Cow;
use std::io::BufRead;
use std::path::Path;
use std::time::Duration;

use unspool_core::Result;
use unspool_core::text::is_unprintable;

/// Parses a number of bytes, such as `32760`, `64K`, `650MiB` or `2.5TB`.
///
/// As for `dd`, `K` and `KiB` mean 1024 and `KB` means 1000, and so on up to `P`. Letter case does
/// not matter. A trailing `/s` is ignored, so that a rate can be parsed too. Other text fails with
/// [`InvalidArgument`](crate::ErrorKind::InvalidArgument).
///
/// ```
/// assert_eq!(unspool::text::parse_size("64K")?, 65_536);
/// assert_eq!(unspool::text::parse_size("1.5 MB")?, 1_500_000);
/// # Ok::<(), unspool::Error>(())
/// ```
pub fn parse_size(text: &str) -> Result<u64> {
    unspool_core::units::parse_size(text)
}

/// Parses a length of time, such as `90s`, `1h30m` or `30 days`.
///
/// The units are `ms`, `seconds`, `minutes`, `hours`, `days`, `weeks` and `years`. All but `ms`
/// may be shortened, down to their first letter. Other text fails with
/// [`InvalidArgument`](crate::ErrorKind::InvalidArgument).
///
/// ```
/// assert_eq!(unspool::text::parse_duration("1h30m")?.as_secs(), 5400);
/// # Ok::<(), unspool::Error>(())
/// ```
pub fn parse_duration(text: &str) -> Result<Duration> {
    unspool_core::units::parse_duration(text)
}

/// Reads a whole text file, however an editor or a spreadsheet has saved it.
///
/// The file may be UTF-8 or UTF-16, with or without a byte-order mark. Anything else is read as
/// Windows-1252. All line ends become `\n`. A file too large to be a list or a log fails with
/// [`Limit`](crate::ErrorKind::Limit).
pub fn read_file(path: impl AsRef<Path>) -> Result<String> {
    unspool_core::text::read(path.as_ref())
}

/// Wraps a stream of text so that UTF-16 becomes UTF-8 and a byte-order mark is dropped.
///
/// All other bytes pass unchanged, so the result need not be valid UTF-8. The call waits for the
/// first bytes of `source`, since they show the encoding.
pub fn utf8_reader(source: impl BufRead) -> impl BufRead {
    unspool_core::text::utf8_reader(source)
}

/// Escapes the characters that a terminal would act on, in the manner of a Rust string literal.
///
/// These are the control characters, line ends included, and the characters that change how the
/// text around them reads. The result is for people to look at, and cannot be parsed back.
///
/// ```
/// assert_eq!(unspool::text::escape_for_terminal("a\x1b[2J\n"), r"a\u{1b}[2J\n");
/// ```
pub fn escape_for_terminal(text: &str) -> Cow<'_, str> {
    escape_unprintable(text, |character| character.escape_default().to_string())
}

/// Escapes the characters in one line of JSON that a terminal would act on.
///
/// JSON itself requires escapes for only the first 32 control characters. The result parses to the
/// same value as `json`, provided that `json` has no line ends or tabs between its values.
///
/// ```
/// assert_eq!(unspool::text::escape_json_for_terminal("\"a\u{9b}\""), r#""a\u009b""#);
/// ```
pub fn escape_json_for_terminal(json: &str) -> Cow<'_, str> {
    escape_unprintable(json, |character| format!("\\u{:04x}", u32::from(character)))
}

/// Turns the id or the label of a medium into a file name that is safe on all common systems.
///
/// The folders of packages are named in the same way. The result is never empty, is not hidden,
/// and leaves room for an extension. Different ids can give the same name.
///
/// ```
/// assert_eq!(unspool::text::safe_file_name("CD-0042"), "CD-0042");
/// assert!(!unspool::text::safe_file_name("1998/Q1").contains('/'));
/// ```
pub fn safe_file_name(id: &str) -> String {
    unspool_migrate::folder_name(id)
}

/// Replaces each unprintable character by what `escape` returns for it.
fn escape_unprintable(text: &str, escape: impl Fn(char) -> String) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }

    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unprintable(character) {
            escaped.push_str(&escape(character));
        } else {
            escaped.push(character);
        }
    }
    Cow::Owned(escaped)
}
