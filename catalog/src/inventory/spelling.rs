//! One spelling for what people write in many.

use unspool_core::table::{self, Outcome};

use super::Field;

pub(super) const RETIRED: &str = "retired";

/// Types that are not numbered in a series, each followed by its other spellings.
const TYPES: [&[&str]; 21] = [
    &["LTO-M8", "M8", "LTO7M", "LTO7M8", "LTO7 Type M", "Type M"],
    &["CD"],
    &["CD-ROM"],
    &["CD-R", "CD recordable"],
    &["CD-RW"],
    &["CD-DA", "audio CD"],
    &["DVD"],
    &["DVD-ROM"],
    &["DVD-R"],
    &["DVD+R"],
    &["DVD-RW"],
    &["DVD+RW"],
    &["DVD-RAM"],
    &["BD", "Blu-ray"],
    &["BD-R", "Blu-ray R"],
    &["BD-RE"],
    &["MO", "magneto-optical"],
    &["9-track", "nine-track", "9 trk"],
    &["7-track", "seven-track", "7 trk"],
    &["8mm", "Exabyte", "Data8"],
    &["DLT-IV", "DLTtape IV", "DLT4"],
];

/// Each series with the words for it, and its last generation.
const SERIES: [(&str, &[&str], u32); 5] = [
    ("LTO", &["ltoultrium", "ultrium", "lto", "l"], 10),
    ("DDS", &["dds"], 4),
    ("AIT", &["ait"], 5),
    ("DAT", &["dat"], 320),
    ("QIC", &["qic"], 9999),
];

/// Lower case, with nothing but letters, digits and `+`.
pub(super) fn squeezed(text: &str) -> String {
    text.to_lowercase().chars().filter(|&c| c.is_alphanumeric() || c == '+').collect()
}

/// A value as the catalog keeps it.
pub(super) fn normal(field: Field, text: &str, is_day_first: Option<bool>) -> Outcome<String> {
    match field {
        Field::Type => media_type(text),
        Field::Written => written(text, is_day_first),
        Field::Barcode => Ok(text.to_uppercase()),
        Field::State => match squeezed(text).as_str() {
            "retired" | "destroyed" | "discarded" | "disposed" | "withdrawn" | "deaccessioned"
            | "lost" => Ok(RETIRED.to_owned()),
            "active" | "ok" | "good" | "inuse" | "stored" | "shelved" | "available" | "online"
            | "offline" | "offsite" | "onloan" => Ok("active".to_owned()),
            _ => Err("is not a state, such as active or retired"),
        },
        _ => Ok(text.to_owned()),
    }
}

/// What all the spellings of a type have in common.
pub fn type_key(text: &str) -> String {
    squeezed(&media_type(text).unwrap_or_else(|_| text.to_owned()))
}

/// A type that is not known stays as it was written.
fn media_type(text: &str) -> Outcome<String> {
    let plain = squeezed(text);
    let plain = ["tape", "cartridge", "worm", "disc"]
        .iter()
        .fold(plain.as_str(), |plain, word| plain.trim_end_matches(word));
    if let Some(names) = TYPES.iter().find(|names| names.iter().any(|name| squeezed(name) == plain))
    {
        return Ok(names[0].to_owned());
    }
    for (series, words, last) in SERIES {
        match words.iter().find_map(|word| {
            plain.strip_prefix(word)?.trim_start_matches("gen").parse::<u32>().ok()
        }) {
            Some(generation) if (1..=last).contains(&generation) => {
                return Ok(format!("{series}-{generation}"));
            }
            Some(_) => return Err("is not a generation that exists"),
            None => {}
        }
    }
    Ok(text.to_owned())
}

/// The type that an LTO barcode's last two characters give. The letters from T on are for WORM.
pub(super) fn type_of_barcode(barcode: &str) -> Option<String> {
    let generation = match barcode.to_ascii_uppercase().as_bytes() {
        [b'C', b'L', b'N', ..] => return None,
        [_, _, _, _, _, _, b'M', b'8'] => return Some("LTO-M8".to_owned()),
        [_, _, _, _, _, _, b'L', digit @ b'1'..=b'9'] => digit - b'0',
        [_, _, _, _, _, _, b'L', letter @ b'T'..=b'Z'] => letter - b'T' + 3,
        [_, _, _, _, _, _, b'L', b'A' | b'H'] | [_, _, _, _, _, _, b'P', b'A'] => 10,
        _ => return None,
    };
    Some(format!("LTO-{generation}"))
}

/// A day, or only a month or a year.
fn written(text: &str, is_day_first: Option<bool>) -> Outcome<String> {
    let parts: Vec<_> =
        text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect();
    let day = |text: &str| table::date(text, is_day_first).map(|date| date.day());
    let date = match parts[..] {
        [year] if year.len() == 4 => day(&format!("{year}-01-01"))?[..4].to_owned(),
        [year, month] | [month, year] if year.len() == 4 && year.parse::<u16>().is_ok() => {
            day(&format!("{year}/{month}/1"))?[..7].to_owned()
        }
        _ => day(text)?,
    };
    if ("1940".."2200").contains(&date.as_str()) {
        Ok(date)
    } else {
        Err("is not a date on which a medium can have been written")
    }
}
