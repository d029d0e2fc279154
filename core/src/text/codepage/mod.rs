//! Code pages, for names and for text records.

mod ebcdic;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use crate::{Error, ErrorKind};

/// A character encoding.
///
/// It parses from the usual names: `shift_jis`, `cp437`, `windows-1252`, `latin1`, `macintosh`,
/// `ibm-1047`, or a bare number such as `037`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Latin1,
    Dos(u16),
    Ebcdic(&'static ebcdic::Page),
    Web(&'static Encoding),
}

impl CodePage {
    /// ISO 8859-1, in which every byte is the character of that number.
    #[doc(hidden)]
    pub const LATIN_1: Self = Self(Kind::Latin1);
    /// EBCDIC for the United States, in which IBM labels are written.
    #[doc(hidden)]
    pub const EBCDIC: Self = Self(Kind::Ebcdic(&ebcdic::PAGES[0]));

    /// The classic Mac OS's page for western languages.
    #[doc(hidden)]
    pub const MAC_ROMAN: Self = Self(Kind::Web(&encoding_rs::MACINTOSH_INIT));

    /// Decodes `bytes`. A sequence that the page does not have becomes U+FFFD.
    pub fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        match self.0 {
            Kind::Latin1 => encoding_rs::mem::decode_latin1(bytes),
            Kind::Dos(number) => DECODING_TABLE_CP_MAP[&number].decode_string_lossy(bytes).into(),
            Kind::Ebcdic(page) => bytes.iter().map(|&byte| page.decode(byte)).collect(),
            Kind::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
        }
    }

    /// The byte for each character that the page has a single byte for.
    #[doc(hidden)]
    pub fn encoder(&self) -> std::collections::HashMap<char, u8> {
        let characters =
            (0..=u8::MAX).filter_map(|byte| Some((self.decode(&[byte]).chars().next()?, byte)));
        characters.filter(|&(c, _)| c != char::REPLACEMENT_CHARACTER).collect()
    }

    /// Decodes with `page` if there is one, else as UTF-8 if that fits, else as Latin-1.
    #[doc(hidden)]
    pub fn decode_or_guess(page: Option<Self>, bytes: &[u8]) -> Cow<'_, str> {
        match (page, std::str::from_utf8(bytes)) {
            (None, Ok(text)) => text.into(),
            _ => page.unwrap_or(Self::LATIN_1).decode(bytes),
        }
    }

    fn numbered(number: u16) -> Option<Kind> {
        let web = |label: &str| Encoding::for_label(label.as_bytes()).map(Kind::Web);
        if let Some(page) = ebcdic::PAGES.iter().find(|page| page.number == number) {
            return Some(Kind::Ebcdic(page));
        }
        match number {
            819 => Some(Kind::Latin1),
            932 => web("shift_jis"),
            936 => web("gbk"),
            949 => web("euc-kr"),
            950 => web("big5"),
            1250..=1258 => web(&format!("windows-{number}")),
            _ => DECODING_TABLE_CP_MAP.contains_key(&number).then_some(Kind::Dos(number)),
        }
    }
}

impl FromStr for CodePage {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let plain = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let number = ["cp", "ibm", "dos", "ebcdic", "windows", ""]
            .iter()
            .find_map(|prefix| plain.strip_prefix(prefix)?.parse().ok());
        let kind = match plain.as_str() {
            // The web's tables read these names as windows-1252.
            "latin1" | "iso88591" | "ascii" => Some(Kind::Latin1),
            "ebcdic" => Some(Self::EBCDIC.0),
            "macroman" => Some(Self::MAC_ROMAN.0),
            "shiftjis" => Some(Kind::Web(encoding_rs::SHIFT_JIS)),
            _ => number
                .and_then(Self::numbered)
                .or_else(|| Encoding::for_label_no_replacement(name.as_bytes()).map(Kind::Web)),
        };
        kind.map(Self).ok_or_else(|| {
            let message =
                format!("{name:?} is not a known code page; try cp437, shift_jis, latin1 or cp037");
            Error::new(ErrorKind::InvalidArgument, message)
        })
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Kind::Latin1 => f.write_str("latin1"),
            Kind::Dos(number) | Kind::Ebcdic(&ebcdic::Page { number, .. }) => {
                write!(f, "cp{number:03}")
            }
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
