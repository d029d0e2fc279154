//! Parsing the lines of a checksum file, in the styles of the programs that write them.
//!
//! | Program | Line |
//! |---|---|
//! | GNU `md5sum` | `DIGEST  name` or `DIGEST *name` |
//! | BSD `md5`, OpenSSL | `MD5 (name) = DIGEST` |
//! | SFV | `name CRC` |
//! | `certutil` | `MD5 hash of name:`, and the digest on the next line |
//! | PowerShell | `SHA256  DIGEST  name` |
//! | `hashdeep` | `size,DIGEST,DIGEST,name` |
//! | A person | `DIGEST`, `MD5: DIGEST` or `name: DIGEST` |

use super::checksum::{Checksum, ChecksumKind};
use super::file_name::Values;

/// The words that may stand before a checksum, apart from the name of its algorithm.
const LABEL_WORDS: [&str; 5] = ["", "checksum", "digest", "hash", "sum"];

/// A checksum, and the file that it is said to be of.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct ChecksumLine {
    /// The path as it is written, if there is one.
    pub name: Option<String>,
    pub checksum: Checksum,
}

/// A line that is neither a checksum nor a comment.
pub(super) struct OtherLine<'a> {
    /// The number of the line, from 1.
    pub number: usize,
    pub text: &'a str,
}

/// The content of a checksum file.
#[derive(Default)]
pub(super) struct ParsedFile<'a> {
    pub checksums: Vec<ChecksumLine>,
    pub other_lines: Vec<OtherLine<'a>>,
}

/// Parses a whole file. `values` is what its name says about it.
pub(super) fn parse(text: &str, values: Values) -> ParsedFile<'_> {
    let mut parsed = ParsedFile::default();
    let mut heading_name = None;
    // `md5sum --zero` ends its lines with NUL.
    for (index, line) in text.split(['\n', '\0']).enumerate() {
        // Files that were joined with `cat` have a byte-order mark wherever one starts.
        let line = line.trim_start_matches('\u{feff}').trim();
        if line.is_empty() || line.starts_with(['#', ';']) {
            continue;
        }
        let checksums = parse_line(line, values);
        if checksums.is_empty() {
            heading_name = name_in_certutil_heading(line);
            parsed.other_lines.push(OtherLine { number: index + 1, text: line });
        }
        for mut checksum in checksums {
            checksum.name = checksum.name.or(heading_name.take());
            parsed.checksums.push(checksum);
        }
    }
    parsed
}

/// Returns the checksums in a line, of which there are none if it is not understood.
fn parse_line(line: &str, values: Values) -> Vec<ChecksumLine> {
    // GNU starts a line with a backslash if it has escaped the name.
    if let Some(escaped) = line.strip_prefix('\\')
        && let Some(mut parsed) = parse_tagged(escaped).or_else(|| parse_untagged(escaped, values))
    {
        parsed.name = parsed.name.as_deref().map(unescape);
        return vec![parsed];
    }
    if let Some(parsed) = parse_tagged(line) {
        return vec![parsed];
    }
    if values == Values::Unsupported {
        return Vec::new();
    }
    match parse_untagged(line, values) {
        Some(parsed) => vec![parsed],
        None => parse_columns(line),
    }
}

/// Parses `MD5 (name) = DIGEST`.
fn parse_tagged(line: &str) -> Option<ChecksumLine> {
    let (tag, rest) = line.split_once('(')?;
    let (name, digits) = rest.rsplit_once('=')?;
    let name = name.trim_end().strip_suffix(')')?;
    let checksum = Checksum::from_hex(digits.trim())?;
    if ChecksumKind::from_tag(tag.trim()) != Some(checksum.kind) {
        return None;
    }
    Some(ChecksumLine { name: Some(name.to_owned()), checksum })
}

/// Parses a checksum that stands alone, before a name, or after a name.
fn parse_untagged(line: &str, values: Values) -> Option<ChecksumLine> {
    let parse_value = |digits: &str| {
        let checksum = Checksum::from_hex(digits)?;
        let is_expected = checksum.kind != ChecksumKind::Crc32 || values == Values::Crcs;
        is_expected.then_some(checksum)
    };
    let unlabelled = without_label(line);

    // Older versions of certutil put a space after each byte.
    let is_spaced = unlabelled.split(' ').all(|word| word.len() == 2);
    let digits = if is_spaced { unlabelled.replace(' ', "") } else { unlabelled.to_owned() };
    if let Some(checksum) = parse_value(&digits) {
        return Some(ChecksumLine { name: None, checksum });
    }

    // A name in an SFV file may well start with eight digits, so a CRC at the end goes first.
    let (before_last_word, last_word) = line.rsplit_once(char::is_whitespace)?;
    let at_end = parse_value(last_word);
    let ends_with_crc = at_end.as_ref().is_some_and(|end| end.kind == ChecksumKind::Crc32);
    if !ends_with_crc
        && let Some((first_word, name)) = unlabelled.split_once(char::is_whitespace)
        && let Some(checksum) = parse_value(first_word)
    {
        let name = name.trim_start();
        let name = name.strip_prefix('*').unwrap_or(name);
        return Some(ChecksumLine { name: Some(unquoted(name).to_owned()), checksum });
    }

    // What stands before a digest may also be the name of an algorithm that Unspool does not have.
    let name = before_last_word.trim_end_matches([' ', '\t', ':']);
    let is_file_name = ends_with_crc || (name.contains('.') && !name.ends_with('='));
    if !is_file_name {
        return None;
    }
    Some(ChecksumLine { name: Some(unquoted(name).to_owned()), checksum: at_end? })
}

/// Parses values that are separated by commas, of which the last is the name.
fn parse_columns(line: &str) -> Vec<ChecksumLine> {
    let mut columns: Vec<&str> = line.split(',').map(unquoted).collect();
    let name = columns.pop().unwrap_or_default();
    let mut lines = Vec::new();
    for checksum in columns.into_iter().filter_map(Checksum::from_hex) {
        // Eight digits here are the file's size.
        if checksum.kind != ChecksumKind::Crc32 {
            lines.push(ChecksumLine { name: Some(name.to_owned()), checksum });
        }
    }
    lines
}

/// Removes words such as `MD5 checksum:` from the start of a line.
fn without_label(mut line: &str) -> &str {
    while let Some((word, rest)) = line.split_once([' ', '\t', ':', '=']) {
        let is_label = ChecksumKind::from_tag(word).is_some()
            || LABEL_WORDS.iter().any(|label| word.eq_ignore_ascii_case(label));
        if !is_label {
            break;
        }
        line = rest;
    }
    line
}

/// Returns the name in `SHA256 hash of disc.iso:`. Older versions write `of file disc.iso:`.
fn name_in_certutil_heading(line: &str) -> Option<String> {
    let (tag, rest) = line.strip_suffix(':')?.split_once(" hash of ")?;
    ChecksumKind::from_tag(tag)?;
    Some(rest.strip_prefix("file ").unwrap_or(rest).to_owned())
}

fn unquoted(text: &str) -> &str {
    let inside = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.unwrap_or(text)
}

/// Undoes GNU's escapes for a backslash and for the ends of lines.
fn unescape(name: &str) -> String {
    let parts: Vec<String> =
        name.split("\\\\").map(|part| part.replace("\\n", "\n").replace("\\r", "\r")).collect();
    parts.join("\\")
}

impl OtherLine<'_> {
    /// Returns whether the line has so many hexadecimal digits in a row that it must be meant as a
    /// checksum.
    pub fn looks_like_checksum(&self) -> bool {
        const MIN_DIGITS: usize = 16;
        self.text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= MIN_DIGITS)
    }

    /// Returns the parts of the line at which the styles above have a file's name.
    pub fn possible_names(&self) -> Vec<&str> {
        let text = self.text;
        let mut names: Vec<&str> = text.split([' ', '\t', ',', '(', ')']).collect();
        names.extend(text.split_once(char::is_whitespace).map(|(_, rest)| rest));
        names.extend(text.rsplit_once(char::is_whitespace).map(|(start, _)| start));
        if let Some((_, rest)) = text.split_once('(') {
            names.extend(rest.rsplit_once(')').map(|(inside, _)| inside));
        }
        names.into_iter().map(|name| name.trim_matches([' ', '\t', '*', '"', ':'])).collect()
    }
}
