//! The `REM` lines of a cue sheet, in which programs keep what has no keyword of its own.
//!
//! A line such as `REM DATE 1987` becomes the attribute `rem.date`, and is written back in the same
//! way. A remark that does not start with a word in capitals is a `comment`.

use unspool_core::Attributes;

use crate::container::metadata::{self, TEXT_KEYS};

const PREFIX: &str = "rem.";
const COMMENT: &str = "comment";

/// The attributes of CD-TEXT that have a keyword, so that a remark of that name is something else.
const KEYWORDS: [&str; 4] = ["title", "performer", "songwriter", "isrc"];

/// The remarks about where sectors lie in the sheet's own files. They would be wrong for a copy.
const LAYOUT_REMARKS: [&str; 8] =
    ["lead-in", "lead-out", "run-out", "pregap", "msf", "file-decoded-size", "index", "file"];

/// Adds the `words` that follow `REM` to `attributes`.
pub(super) fn add(words: &[&str], attributes: &mut Attributes) {
    let (key, value) = match words {
        [name, value @ ..] if is_name(name) && !value.is_empty() => (key_for(name), value),
        _ => (COMMENT.to_owned(), words),
    };
    metadata::append(attributes, &key, &value.join(" "), "; ");
}

/// Returns whether a remark's first `word` names its value, as `GENRE` does.
fn is_name(word: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit() || "_-.".contains(c);
    word.starts_with(|c: char| c.is_ascii_uppercase()) && word.chars().all(is_allowed)
}

/// Returns the key of the attribute for the remark `name`.
fn key_for(name: &str) -> String {
    let key = name.to_ascii_lowercase();
    let without_language = key.split('.').next().unwrap_or_default();
    let is_cd_text = TEXT_KEYS.contains(&without_language) && !KEYWORDS.contains(&key.as_str());
    if is_cd_text || key == COMMENT { key } else { format!("{PREFIX}{key}") }
}

/// Returns the name of the remark in which a new sheet keeps the attribute `key`, if it keeps it.
pub(in crate::container) fn name_for(key: &str) -> Option<String> {
    let name = key.strip_prefix(PREFIX).unwrap_or(key);
    // The attributes of a track's later indexes start with this, and have lines of their own.
    if LAYOUT_REMARKS.contains(&name) || key.starts_with("index") {
        return None;
    }
    let name = name.to_ascii_uppercase();
    is_name(&name).then_some(name)
}
