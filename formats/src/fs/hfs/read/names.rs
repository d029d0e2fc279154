//! Decoding names, and noticing when those of HFS are not in the code page that is assumed.
//!
//! HFS does not record its code page. Every byte is a character in Mac OS Roman, so a name in
//! another script shows only by combinations that no Western language has.

use std::collections::HashSet;

use unspool_core::{CodePage, ReadOptions, text};

use crate::fs::hfs::layout::Format;

/// Western words have fewer characters outside ASCII in a row than this.
const MIN_FOREIGN_RUN_BYTES: usize = 4;

/// A row of bullets or dashes is long too, but has fewer different characters than this.
const MIN_FOREIGN_RUN_VARIETY: usize = 3;

/// The first bytes that Shift-JIS gives to punctuation, hiragana and katakana.
const KANA_LEAD_BYTES: [u8; 3] = [0x81, 0x82, 0x83];

/// How many kana a word must start with. "ÉLÉMENT" has the bytes of two.
const MIN_KANA: usize = 3;

/// Decodes a name. For HFS, Mac OS Roman is the default.
pub(super) fn decode_name(raw: &[u8], format: Format, options: &ReadOptions) -> String {
    match format {
        Format::Classic => options.names.unwrap_or(CodePage::MAC_ROMAN).decode(raw).into_owned(),
        Format::Plus => text::utf16_be(raw),
    }
}

/// Whether the HFS name `raw` is unlikely to be in Mac OS Roman.
pub(super) fn is_in_other_script(raw: &[u8]) -> bool {
    if raw.is_ascii() {
        return false;
    }
    let characters: Vec<char> = CodePage::MAC_ROMAN.decode(raw).chars().collect();
    raw.split(u8::is_ascii).any(is_foreign_run)
        || raw.split(|byte| b" .-_".contains(byte)).any(starts_with_kana)
        || characters.windows(2).any(|pair| is_foreign_pair(pair[0], pair[1]))
}

/// Whether consecutive bytes outside ASCII are too many and too varied for a Western word.
fn is_foreign_run(run: &[u8]) -> bool {
    run.len() >= MIN_FOREIGN_RUN_BYTES
        && run.iter().collect::<HashSet<_>>().len() >= MIN_FOREIGN_RUN_VARIETY
}

/// Whether `word` starts with kana in Shift-JIS, whose second bytes are often ASCII letters.
fn starts_with_kana(word: &[u8]) -> bool {
    word.chunks_exact(2).take_while(|pair| KANA_LEAD_BYTES.contains(&pair[0])).count() >= MIN_KANA
}

/// Whether two characters of Mac OS Roman are more likely the two bytes of a single character.
fn is_foreign_pair(first: char, second: char) -> bool {
    if first.is_ascii() || !first.is_alphabetic() {
        return false;
    }
    let is_accented_capital = !second.is_ascii() && second.is_uppercase();
    (first.is_lowercase() && is_accented_capital) || "\\^`{|".contains(second)
}
