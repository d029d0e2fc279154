//! Reads and writes the names in an LTFS index.
//!
//! A name that has a colon or a control character is percent-encoded, as in a URL, and its element
//! has the attribute `percentencoded="true"`. In any other name, `%` is an ordinary character.

use unspool_core::xml::{self, Element};
use unspool_core::{CodePage, Name, field};

/// The attribute that marks a name as percent-encoded.
const PERCENT_ENCODED: &str = "percentencoded";

/// The length of an escape such as `%3A`.
const ESCAPE_LENGTH: usize = 3;

/// Returns the name that `element` holds, with its escapes undone if it is marked as having any.
pub(super) fn read_name(element: &Element) -> Name {
    let is_encoded = matches!(element.attr(PERCENT_ENCODED).map(str::trim), Some("true" | "1"));
    if !is_encoded {
        return Name::plain(&element.text);
    }
    let bytes = percent_decode(element.text.as_bytes());
    Name::new(&bytes, &CodePage::decode_or_guess(None, &bytes))
}

/// Writes `name` as the text of an element, and percent-encodes it only if that is necessary.
pub(super) fn write_name(xml: &mut xml::Writer, element: &str, name: &str) {
    if name.contains(requires_encoding) {
        xml.leaf_with(element, &[(PERCENT_ENCODED, &true)], percent_encode(name));
    } else {
        xml.leaf(element, name);
    }
}

/// Replaces each escape by its byte. A `%` that does not start a valid escape is kept.
fn percent_decode(encoded: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut position = 0;
    while position < encoded.len() {
        if let Some(byte) = leading_escape(&encoded[position..]) {
            bytes.push(byte);
            position += ESCAPE_LENGTH;
        } else {
            bytes.push(encoded[position]);
            position += 1;
        }
    }
    bytes
}

/// Returns the byte that the escape at the start of `text` stands for, if there is such an escape.
fn leading_escape(text: &[u8]) -> Option<u8> {
    let digits = text.get(..ESCAPE_LENGTH)?.strip_prefix(b"%")?;
    if !digits.iter().all(u8::is_ascii_hexdigit) {
        return None;
    }
    field::parse_number(digits, 16).map(|byte| byte as u8)
}

/// Escapes the characters that require it, and the percent sign itself.
fn percent_encode(name: &str) -> String {
    let mut encoded = String::new();
    for character in name.chars() {
        if requires_encoding(character) || character == '%' {
            for byte in character.to_string().bytes() {
                encoded.push_str(&format!("%{byte:02X}"));
            }
        } else {
            encoded.push(character);
        }
    }
    encoded
}

/// Returns whether a name that has this character must be percent-encoded.
fn requires_encoding(character: char) -> bool {
    character == ':' || character < ' ' || xml::is_forbidden(character)
}
