//! Text: code pages, text files as people save them, patterns and sort order for names, and
//! phrases for messages.

mod codepage;
mod file;
mod glob;
mod hex_fallback;
mod natural_order;
mod phrases;
mod serde_paths;
mod unicode;

pub use codepage::CodePage;
pub use file::{TextFile, read, read_with_code_page};
pub use glob::Glob;
pub use hex_fallback::{decoded_or_hex, from_text_or_hex, text_or_hex};
pub use natural_order::{NaturalKey, have_consecutive_numbers, natural_key};
pub use phrases::{counted, describe_range};
pub use serde_paths::{serialize_optional_path, serialize_path, serialize_paths};
pub use unicode::{Decoder, UnicodeMark, decode, detect_unicode, utf8_reader, utf16_be};

pub use crate::characters::is_unprintable;
