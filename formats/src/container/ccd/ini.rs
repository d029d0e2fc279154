//! The sections and keys of a CloneCD control file.

use std::collections::BTreeMap;

use unspool_core::{Report, Result};

use crate::container::sheet::{malformed_line, report_unknown_line};

/// The keys that each kind of section may have. A number after a name is left out here.
const KNOWN_KEYS: [(&str, &[&str]); 6] = [
    ("clonecd", &["version"]),
    ("disc", &["tocentries", "sessions", "datatracksscrambled", "cdtextlength", "catalog"]),
    ("cdtext", &["entries", "entry"]),
    ("session", &["pregapmode", "pregapsubc"]),
    ("track", &["mode", "isrc", "flags", "index"]),
    (
        "entry",
        &[
            "session", "point", "adr", "control", "trackno", "amin", "asec", "aframe", "alba",
            "zero", "pmin", "psec", "pframe", "plba",
        ],
    ),
];

/// The sections of a control file by name. Names and keys are in lower case.
pub(super) struct IniFile(BTreeMap<String, Section>);

/// The values of a section, by key.
pub(super) struct Section(BTreeMap<String, String>);

static EMPTY_SECTION: Section = Section(BTreeMap::new());

impl Section {
    /// Returns the value of `key`, which is empty if the key is missing.
    pub fn text(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    /// Returns the value of `key`, if that is a number.
    pub fn get(&self, key: &str) -> Option<i64> {
        parse_number(self.text(key))
    }

    /// Like [`get`](Self::get), but a value that is negative or too large counts as missing.
    pub fn get_unsigned(&self, key: &str) -> Option<u32> {
        u32::try_from(self.get(key)?).ok()
    }
}

impl IniFile {
    /// Parses the text. It is an error if a known value in an entry is not a number.
    pub fn parse(text: &str, report: &Report) -> Result<Self> {
        let mut sections = BTreeMap::new();
        let mut section_name = String::new();

        for (line_number, line) in (1..).zip(text.lines()) {
            let line = line.trim_matches('\0').trim();
            if line.is_empty() || line.starts_with(';') {
                continue;
            }
            if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                section_name = name.to_lowercase();
                continue;
            }
            let (key, value) = line.split_once('=').unwrap_or_default();
            let (key, value) = (key.trim().to_lowercase(), value.trim());
            if !is_known(&section_name, &key) {
                report_unknown_line(line_number, line, report);
                continue;
            }
            if is_entry(&section_name) && parse_number(value).is_none() {
                let message = format!("the value of {key} is not a number");
                return Err(malformed_line(line_number, message));
            }
            let section = sections.entry(section_name.clone()).or_insert(Section(BTreeMap::new()));
            section.0.insert(key, value.to_owned());
        }
        Ok(Self(sections))
    }

    /// Returns the section `name`, which is empty if the file lacks it.
    pub fn section(&self, name: &str) -> &Section {
        self.0.get(name).unwrap_or(&EMPTY_SECTION)
    }

    /// Returns the entries of the table of contents.
    pub fn entries(&self) -> impl Iterator<Item = &Section> {
        self.0.iter().filter(|(name, _)| is_entry(name)).map(|(_, section)| section)
    }
}

fn is_known(section_name: &str, key: &str) -> bool {
    KNOWN_KEYS.iter().any(|(name, keys)| {
        *name == without_number(section_name) && keys.contains(&without_number(key))
    })
}

fn without_number(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end()
}

/// Returns whether a section holds an entry of the table of contents.
fn is_entry(section_name: &str) -> bool {
    without_number(section_name) == "entry"
}

/// Parses a number that is decimal, or hexadecimal after `0x`.
fn parse_number(text: &str) -> Option<i64> {
    match text.to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}
