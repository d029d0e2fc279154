//! Code pages, for decoding file names and text records.
//!
//! The tables come from three places: `encoding_rs` has the encodings that web browsers know,
//! `oem_cp` has the DOS code pages, and the EBCDIC pages are in this folder.

mod ebcdic;

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use crate::model::{Error, invalid_argument};

/// The words that may come before the number in the name of a code page.
const NUMBER_PREFIXES: [&str; 6] = ["cp", "ibm", "dos", "ebcdic", "windows", ""];

/// A character encoding.
///
/// It parses from the usual names: `shift_jis`, `cp437`, `windows-1252`, `latin1`, `macintosh`,
/// `ibm-1047`, or a bare number such as `037`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(Kind);

/// Where the table of a code page comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// ISO 8859-1, which needs no table.
    Latin1,
    /// A DOS code page that `oem_cp` has under this number.
    Dos(u16),
    /// One of Unspool's own EBCDIC tables.
    Ebcdic(&'static ebcdic::Page),
    /// An encoding that `encoding_rs` has.
    Web(&'static Encoding),
}

impl CodePage {
    /// ISO 8859-1, in which every byte stands for the Unicode character of the same number.
    #[doc(hidden)]
    pub const LATIN_1: Self = Self(Kind::Latin1);

    /// EBCDIC for the United States (page 037), in which IBM tape labels are written.
    #[doc(hidden)]
    pub const EBCDIC: Self = Self(Kind::Ebcdic(&ebcdic::PAGES[0]));

    /// The code page of the classic Mac OS for western languages.
    #[doc(hidden)]
    pub const MAC_ROMAN: Self = Self(Kind::Web(&encoding_rs::MACINTOSH_INIT));

    /// Decodes `bytes`. A sequence that the page does not have becomes U+FFFD.
    pub fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        match self.0 {
            Kind::Latin1 => encoding_rs::mem::decode_latin1(bytes),
            Kind::Dos(number) => DECODING_TABLE_CP_MAP[&number].decode_string_lossy(bytes).into(),
            Kind::Ebcdic(page) => bytes.iter().map(|&byte| page.decode(byte)).collect(),
            Kind::Web(encoding) => {
                let (text, _had_errors) = encoding.decode_without_bom_handling(bytes);
                text
            }
        }
    }

    /// Returns a table for encoding text. It has the characters that take a single byte.
    #[doc(hidden)]
    pub fn encoding_table(&self) -> HashMap<char, u8> {
        let mut table = HashMap::new();
        for byte in 0..=u8::MAX {
            if let Some(character) = self.decode(&[byte]).chars().next()
                && character != char::REPLACEMENT_CHARACTER
            {
                table.insert(character, byte);
            }
        }
        table
    }

    /// Decodes `bytes` with `page`. Without a page, they are taken as UTF-8 if they are valid as
    /// that, and otherwise as Latin-1.
    #[doc(hidden)]
    pub fn decode_or_guess(page: Option<Self>, bytes: &[u8]) -> Cow<'_, str> {
        if let Some(page) = page {
            return page.decode(bytes);
        }
        match std::str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => Self::LATIN_1.decode(bytes),
        }
    }

    /// Looks up a code page by any of its usual names.
    fn from_name(name: &str) -> Option<Self> {
        let simplified = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        match simplified.as_str() {
            // `encoding_rs` would read these three names as windows-1252, as browsers do.
            "latin1" | "iso88591" | "ascii" => return Some(Self::LATIN_1),
            "ebcdic" => return Some(Self::EBCDIC),
            "macroman" => return Some(Self::MAC_ROMAN),
            "shiftjis" => return Some(Self(Kind::Web(encoding_rs::SHIFT_JIS))),
            _ => {}
        }
        if let Some(number) = page_number(&simplified)
            && let Some(page) = Self::from_number(number)
        {
            return Some(page);
        }
        Self::from_web_label(name)
    }

    /// Looks up a code page by the number that IBM or Microsoft has given it.
    fn from_number(number: u16) -> Option<Self> {
        if let Some(page) = ebcdic::PAGES.iter().find(|page| page.number == number) {
            return Some(Self(Kind::Ebcdic(page)));
        }
        match number {
            819 => Some(Self::LATIN_1),
            932 => Self::from_web_label("shift_jis"),
            936 => Self::from_web_label("gbk"),
            949 => Self::from_web_label("euc-kr"),
            950 => Self::from_web_label("big5"),
            1250..=1258 => Self::from_web_label(&format!("windows-{number}")),
            _ if DECODING_TABLE_CP_MAP.contains_key(&number) => Some(Self(Kind::Dos(number))),
            _ => None,
        }
    }

    /// Looks up an encoding by a name that web browsers accept for it.
    fn from_web_label(label: &str) -> Option<Self> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
        Some(Self(Kind::Web(encoding)))
    }
}

/// Returns the number in a name such as `cp437`, `ibm1047` or `037`.
fn page_number(name: &str) -> Option<u16> {
    NUMBER_PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix)?.parse().ok())
}

impl FromStr for CodePage {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::from_name(name).ok_or_else(|| {
            invalid_argument(format!(
                "{name:?} is not a known code page; try cp437, shift_jis, latin1 or cp037"
            ))
        })
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Kind::Latin1 => f.write_str("latin1"),
            Kind::Dos(number) => write!(f, "cp{number:03}"),
            Kind::Ebcdic(page) => write!(f, "cp{:03}", page.number),
            Kind::Web(encoding) => f.write_str(&encoding.name().to_ascii_lowercase()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knows_the_usual_spellings() {
        for (name, bytes, text) in [
            ("CP437", &b"\x82"[..], "é"),
            ("Shift-JIS", b"\x95\x5c", "表"),
            ("932", b"\x95\x5c", "表"),
            ("windows-1251", b"\xe6", "ж"),
            ("mac-roman", b"\x8e", "é"),
            ("ISO-8859-1", b"\x80", "\u{80}"),
            ("037", b"\xc1\xba", "A["),
            ("IBM-1047", b"\xc1\xad", "A["),
            ("cp1140", b"\x9f", "€"),
        ] {
            let page: CodePage = name.parse().unwrap();
            assert_eq!(page.decode(bytes), text, "{name}");
            assert_eq!(page.to_string().parse::<CodePage>().unwrap(), page);
        }
    }
}
