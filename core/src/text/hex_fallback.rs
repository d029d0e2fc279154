//! Stores a value that may be text or binary as a string, without losing any of it.
//!
//! Text is kept as it is. Anything else becomes `hex:` followed by its bytes in hexadecimal. So
//! does text that XML cannot hold, and text that itself starts with `hex:`.

use crate::characters::is_forbidden_in_xml;

/// The prefix of a value that is written in hexadecimal.
const HEX_PREFIX: &str = "hex:";

/// Returns `bytes` as text if they are UTF-8 that can be kept as it is, or else in hexadecimal.
pub fn text_or_hex(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => decoded_or_hex(text, bytes),
        Err(_) => to_hex(bytes),
    }
}

/// Returns `text` if it can be kept as it is, or else the `bytes` that it was decoded from in
/// hexadecimal.
pub fn decoded_or_hex(text: &str, bytes: &[u8]) -> String {
    if text.contains(is_forbidden_in_xml) || text.starts_with(HEX_PREFIX) {
        return to_hex(bytes);
    }
    text.to_owned()
}

/// Reverses [`text_or_hex`] for a value that was text. Bytes that are not UTF-8 become U+FFFD.
pub fn from_text_or_hex(value: &str) -> String {
    if let Some(digits) = value.strip_prefix(HEX_PREFIX)
        && let Ok(bytes) = hex::decode(digits)
    {
        return String::from_utf8_lossy(&bytes).into_owned();
    }
    value.to_owned()
}

/// Returns the prefix, followed by `bytes` in hexadecimal.
fn to_hex(bytes: &[u8]) -> String {
    format!("{HEX_PREFIX}{}", hex::encode(bytes))
}
