//! Brings the values of an inventory into one standard spelling.
//!
//! People write the same type as `LTO4`, `Ultrium 4` or `lto-4 tape`. The catalog stores `LTO-4`,
//! so that media can be grouped and looked up by their type. Dates and states are treated alike.

use std::ops::Range;

use unspool_core::table::{self, CellResult, DateOrder};

use crate::model::{ACTIVE, Field, RETIRED};

/// A type of medium that is not a numbered generation of a series.
struct NamedType {
    /// The standard spelling.
    name: &'static str,
    /// Other names for the type. Letter case and punctuation in them do not matter.
    aliases: &'static [&'static str],
}

/// The known types that are not in a series.
const NAMED_TYPES: [NamedType; 21] = [
    NamedType { name: "LTO-M8", aliases: &["M8", "LTO7M", "LTO7M8", "LTO7 Type M", "Type M"] },
    NamedType { name: "CD", aliases: &[] },
    NamedType { name: "CD-ROM", aliases: &[] },
    NamedType { name: "CD-R", aliases: &["CD recordable"] },
    NamedType { name: "CD-RW", aliases: &[] },
    NamedType { name: "CD-DA", aliases: &["audio CD"] },
    NamedType { name: "DVD", aliases: &[] },
    NamedType { name: "DVD-ROM", aliases: &[] },
    NamedType { name: "DVD-R", aliases: &[] },
    NamedType { name: "DVD+R", aliases: &[] },
    NamedType { name: "DVD-RW", aliases: &[] },
    NamedType { name: "DVD+RW", aliases: &[] },
    NamedType { name: "DVD-RAM", aliases: &[] },
    NamedType { name: "BD", aliases: &["Blu-ray"] },
    NamedType { name: "BD-R", aliases: &["Blu-ray R"] },
    NamedType { name: "BD-RE", aliases: &[] },
    NamedType { name: "MO", aliases: &["magneto-optical"] },
    NamedType { name: "9-track", aliases: &["nine-track", "9 trk"] },
    NamedType { name: "7-track", aliases: &["seven-track", "7 trk"] },
    NamedType { name: "8mm", aliases: &["Exabyte", "Data8"] },
    NamedType { name: "DLT-IV", aliases: &["DLTtape IV", "DLT4"] },
];

/// A family of media whose types are a name and a number, such as `LTO-4`.
struct Series {
    /// The standard spelling of the name.
    name: &'static str,
    /// The words that may come before the number, as [`simplify`] leaves them.
    prefixes: &'static [&'static str],
    /// The highest number that is accepted.
    last_generation: u32,
}

/// The known series.
const SERIES: [Series; 5] = [
    Series { name: "LTO", prefixes: &["ltoultrium", "ultrium", "lto", "l"], last_generation: 10 },
    Series { name: "DDS", prefixes: &["dds"], last_generation: 4 },
    Series { name: "AIT", prefixes: &["ait"], last_generation: 5 },
    Series { name: "DAT", prefixes: &["dat"], last_generation: 320 },
    Series { name: "QIC", prefixes: &["qic"], last_generation: 9999 },
];

/// The words that are ignored at the end of a type, as in "LTO-4 tape". They are removed in order.
const IGNORED_TYPE_SUFFIXES: [&str; 4] = ["tape", "cartridge", "worm", "disc"];

/// The length of the volume serial number that starts an LTO barcode. Two characters follow it.
const LTO_SERIAL_LENGTH: usize = 6;

/// The years in which a medium can have been written. ISO 8601 dates compare correctly as text.
const PLAUSIBLE_YEARS: Range<&str> = "1940".."2200";

impl NamedType {
    /// Returns whether `simplified` text is the name of this type, or one of its aliases.
    fn is_called(&self, simplified: &str) -> bool {
        simplify(self.name) == simplified
            || self.aliases.iter().any(|alias| simplify(alias) == simplified)
    }
}

impl Series {
    /// Returns the number in `simplified` text such as `lto4` or `ltogen4`, if the text names this
    /// series.
    fn generation_in(&self, simplified: &str) -> Option<u32> {
        self.prefixes.iter().find_map(|prefix| {
            let number = simplified.strip_prefix(prefix)?.trim_start_matches("gen");
            number.parse().ok()
        })
    }
}

/// Returns `text` in lower case, with nothing but its letters, its digits and any `+`.
///
/// The `+` stays because it tells DVD+R from DVD-R.
pub(super) fn simplify(text: &str) -> String {
    text.to_lowercase().chars().filter(|&c| c.is_alphanumeric() || c == '+').collect()
}

/// Returns the value of a field as the catalog stores it, or says why it is not valid.
///
/// `date_order` says whether a date such as `01/02/2024` starts with the day, if that is known.
pub(super) fn normalise(field: Field, text: &str, date_order: DateOrder) -> CellResult<String> {
    match field {
        Field::Type => media_type(text),
        Field::Written => date_written(text, date_order),
        Field::Barcode => Ok(text.to_uppercase()),
        Field::State => state(text).map(str::to_owned),
        Field::Lot | Field::Site | Field::Place | Field::Value | Field::Notes => {
            Ok(text.to_owned())
        }
    }
}

/// Returns `active` or `retired` for any of the usual words for those states.
pub(super) fn state(text: &str) -> CellResult<&'static str> {
    match simplify(text).as_str() {
        "retired" | "destroyed" | "discarded" | "disposed" | "withdrawn" | "deaccessioned"
        | "lost" => Ok(RETIRED),
        "active" | "ok" | "good" | "inuse" | "stored" | "shelved" | "available" | "online"
        | "offline" | "offsite" | "onloan" => Ok(ACTIVE),
        _ => Err("is not a state, such as active or retired"),
    }
}

/// Returns a key that is the same for all the spellings of a type of medium.
pub fn type_key(text: &str) -> String {
    match media_type(text) {
        Ok(standard) => simplify(&standard),
        Err(_) => simplify(text),
    }
}

/// Returns the standard spelling of a type. A type that is not known stays as it was written.
fn media_type(text: &str) -> CellResult<String> {
    let simplified = simplify(text);
    let mut name = simplified.as_str();
    for suffix in IGNORED_TYPE_SUFFIXES {
        name = name.trim_end_matches(suffix);
    }

    if let Some(known) = NAMED_TYPES.iter().find(|known| known.is_called(name)) {
        return Ok(known.name.to_owned());
    }
    for series in &SERIES {
        if let Some(generation) = series.generation_in(name) {
            if !(1..=series.last_generation).contains(&generation) {
                return Err("is not a generation that exists");
            }
            return Ok(format!("{}-{generation}", series.name));
        }
    }
    Ok(text.to_owned())
}

/// Returns the type that the last two characters of an LTO barcode give, or `None` if `barcode` is
/// not that of an LTO data cartridge.
pub(super) fn type_of_barcode(barcode: &str) -> Option<String> {
    let barcode = barcode.to_ascii_uppercase();
    let is_cleaning_cartridge = barcode.starts_with("CLN");
    if is_cleaning_cartridge {
        return None;
    }
    let generation = match barcode.as_bytes().get(LTO_SERIAL_LENGTH..)? {
        b"M8" => return Some("LTO-M8".to_owned()),
        [b'L', digit @ b'1'..=b'9'] => digit - b'0',
        // WORM cartridges have a letter, starting with T for LTO-3.
        [b'L', letter @ b'T'..=b'Z'] => letter - b'T' + 3,
        b"LA" | b"LH" | b"PA" => 10,
        _ => return None,
    };
    Some(format!("LTO-{generation}"))
}

/// Returns the volume serial number in `barcode`, if it is that of an LTO data cartridge.
pub(super) fn serial_in_lto_barcode(barcode: &str) -> Option<&str> {
    match type_of_barcode(barcode) {
        Some(_) => barcode.get(..LTO_SERIAL_LENGTH),
        None => None,
    }
}

/// Returns a year, a month or a day in the form `1998`, `1998-02` or `1998-02-13`.
fn date_written(text: &str, date_order: DateOrder) -> CellResult<String> {
    let words: Vec<&str> =
        text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let parse_day = |text: &str| table::parse_date(text, date_order).map(|date| date.date_string());

    // A year or a month is checked by parsing its first day, which is then cut off again.
    let date = match words[..] {
        [year] if year.len() == 4 => {
            let first_day = parse_day(&format!("{year}-01-01"))?;
            first_day[.."YYYY".len()].to_owned()
        }
        [year, month] | [month, year] if year.len() == 4 && year.parse::<u16>().is_ok() => {
            let first_day = parse_day(&format!("{year}/{month}/1"))?;
            first_day[.."YYYY-MM".len()].to_owned()
        }
        _ => parse_day(text)?,
    };

    if !PLAUSIBLE_YEARS.contains(&date.as_str()) {
        return Err("is not a date on which a medium can have been written");
    }
    Ok(date)
}
