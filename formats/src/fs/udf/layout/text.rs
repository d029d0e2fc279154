//! OSTA Compressed Unicode, in which UDF records all names (UDF 2.1.1).
//!
//! The first byte is a compression identifier, which gives the width of the characters that follow.
//! They are either single bytes of Latin-1, or big-endian UTF-16.

use unspool_core::{CodePage, Name, field, text};

/// The compression identifier for characters of one byte.
const NARROW: u8 = 8;
/// The compression identifier for characters of two bytes.
const WIDE: u8 = 16;
/// A second identifier for characters of two bytes, which is read but never written.
const WIDE_ALTERNATIVE: u8 = 255;

/// The most bytes that the name of a file can have, including its compression identifier.
pub const MAX_NAME_BYTES: usize = 255;

/// A field that names a character set.
pub type CharacterSet = [u8; 64];

/// Returns the character set that every field of UDF is in (UDF 2.1.2).
pub fn osta_character_set() -> CharacterSet {
    field::padded(b"\0OSTA Compressed Unicode", 0)
}

/// Decodes a name that fills all of `raw`.
pub fn decode_name(raw: &[u8]) -> Name {
    let decoded = match raw {
        [] => String::new(),
        [WIDE | WIDE_ALTERNATIVE, characters @ ..] => text::utf16_be(characters),
        [_, characters @ ..] => CodePage::LATIN_1.decode(characters).into_owned(),
    };
    Name::new(raw, &decoded)
}

/// Encodes as many whole characters of `name` as fit in `max_bytes`.
pub fn encode_name(name: &str, max_bytes: usize) -> Vec<u8> {
    let is_wide = name.chars().any(|character| character > '\u{ff}');
    let mut bytes = vec![if is_wide { WIDE } else { NARROW }];
    for character in name.chars() {
        let length_before = bytes.len();
        if is_wide {
            for unit in character.encode_utf16(&mut [0; 2]) {
                bytes.extend(unit.to_be_bytes());
            }
        } else {
            bytes.push(character as u8);
        }
        if bytes.len() > max_bytes {
            bytes.truncate(length_before);
            break;
        }
    }
    bytes
}

/// Decodes a dstring: a field of fixed size whose last byte is the length of its text (1/7.2.12).
pub fn decode_dstring(dstring: &[u8]) -> String {
    let Some((&length, bytes)) = dstring.split_last() else {
        return String::new();
    };
    let used = &bytes[..bytes.len().min(length.into())];
    field::unpadded(decode_name(used).text()).to_owned()
}

/// Encodes as much of `text` as fits in a dstring of `N` bytes.
pub fn encode_dstring<const N: usize>(text: &str) -> [u8; N] {
    if text.is_empty() {
        return [0; N];
    }
    let encoded = encode_name(text, N - 1);
    let mut dstring = field::padded(&encoded, 0);
    dstring[N - 1] = encoded.len() as u8;
    dstring
}
