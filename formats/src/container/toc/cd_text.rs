//! The `CD_TEXT` blocks of a TOC file.
//!
//! ```text
//! CD_TEXT {
//!   LANGUAGE_MAP { 0 : EN }
//!   LANGUAGE 0 { TITLE "Side A" GENRE { 0, 1, 0 } }
//! }
//! ```

use unspool_core::{Attributes, SetAttribute, field, text};

use super::tokens::Token;
use crate::container::metadata::text_key;

/// The items that repeat the table of contents, or say how the text is laid out on the disc.
const LAYOUT_ITEMS: [&str; 4] = ["LANGUAGE_MAP", "TOC_INFO1", "TOC_INFO2", "SIZE_INFO"];

/// Adds the items among the `tokens` of a block to `attributes`.
pub(super) fn add_attributes(tokens: &[Token<'_>], attributes: &mut Attributes) {
    let mut language = 0;
    let mut page = None;
    for (index, token) in tokens.iter().enumerate() {
        let is_name = !token.is_string && token.text.starts_with(char::is_alphabetic);
        let Some((next, after_next)) = tokens[index + 1..].split_first() else { break };
        if !is_name || LAYOUT_ITEMS.iter().any(|item| token.is(item)) {
            continue;
        }

        let key = text_key(&token.text.to_ascii_lowercase(), language);
        if token.is("LANGUAGE") {
            language = next.text.parse().unwrap_or(language);
            page = None;
        } else if token.is("ENCODING_MS_JIS") {
            page = "shift_jis".parse().ok();
        } else if next.is_string {
            attributes.set(&key, next.unescaped(page));
        } else if next.is("{") {
            attributes.set(&key, binary_value(token, after_next));
        }
    }
}

/// Returns the value of the item `name`, which is the list of bytes that `tokens` start with.
fn binary_value(name: &Token<'_>, tokens: &[Token<'_>]) -> String {
    let numbers = tokens.iter().filter(|token| !token.is(","));
    let bytes: Vec<u8> = numbers.map_while(|token| token.text.parse().ok()).collect();
    match &bytes[..] {
        // The genre is a number of two bytes, and then its name.
        [_, _, genre @ ..] if name.is("GENRE") => text::text_or_hex(field::until_nul(genre)),
        _ => text::text_or_hex(&bytes),
    }
}
