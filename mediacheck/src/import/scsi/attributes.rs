//! A cartridge's memory, as READ ATTRIBUTE gives it and as `sg_read_attr` prints it.

use unspool_core::Result;

use super::super::lines;
use super::{ascii, number};
use crate::tape_alert::Flag;
use crate::{Detail, LogFormat, Measure, Metric, Reading};

/// An attribute's id, the end of its label in `sg_read_attr`, and its key here.
const ATTRIBUTES: [(u16, &str, &str); 16] = [
    (0x0000, "Remaining capacity in partition [MiB]", "remaining_mib"),
    (0x0001, "Maximum capacity in partition [MiB]", "maximum_mib"),
    (0x0002, "TapeAlert flags", "tapealert_flags"),
    (0x0003, "Load count", "load_count"),
    (0x0006, "Format density code", "density_code"),
    (0x020A, "vendor/serial number at last load", "last_drive"),
    (0x0220, "Total MiB written in medium life", "life_written_mib"),
    (0x0221, "Total MiB read in medium life", "life_read_mib"),
    (0x0400, "Medium manufacturer", "manufacturer"),
    (0x0401, "Medium serial number", "serial"),
    (0x0402, "Medium length [m]", "length_m"),
    (0x0405, "Medium density code", "medium_density_code"),
    (0x0406, "Medium manufacture date", "manufacture_date"),
    (0x0407, "MAM capacity [B]", "mam_capacity_bytes"),
    (0x0408, "Medium type", "medium_type"),
    (0x0806, "Barcode", "barcode"),
];

const DENSITIES: [(u64, &str); 12] = [
    (0x40, "LTO-1"),
    (0x42, "LTO-2"),
    (0x44, "LTO-3"),
    (0x46, "LTO-4"),
    (0x58, "LTO-5"),
    (0x5A, "LTO-6"),
    (0x5C, "LTO-7"),
    (0x5D, "LTO-M8"),
    (0x5E, "LTO-8"),
    (0x60, "LTO-9"),
    (0x62, "LTO-10"),
    (0x63, "LTO-10"),
];

pub(in crate::import) fn text(text: &str) -> Option<Result<Vec<Reading>>> {
    let attribute = |(_, line): (usize, &str)| {
        let (label, value) = line.split_once(':')?;
        Some((ATTRIBUTES.iter().find(|known| label.ends_with(known.1))?.2, Detail::from(value)))
    };
    let is_titled = lines(text).any(|(_, line)| line == "Attribute values:");
    is_titled.then(|| Ok(vec![reading(lines(text).filter_map(attribute))]))
}

/// A length, then for each attribute an id, a format, a length and a value. `None` if it is not that.
pub(super) fn binary(bytes: &[u8]) -> Option<Reading> {
    let (length, mut rest) = bytes.split_at_checked(4)?;
    let mut values = Vec::new();
    (number(length) == rest.len() as u64).then_some(())?;
    while !rest.is_empty() {
        let header = rest.split_off(..5)?;
        let value = rest.split_off(..number(&header[3..]) as usize)?;
        let known = ATTRIBUTES.iter().find(|known| u64::from(known.0) == number(&header[..2]));
        values.extend(known.map(|known| {
            (known.2, if header[2] & 3 == 0 { number(value).into() } else { ascii(value) })
        }));
    }
    (!values.is_empty()).then(|| reading(values.into_iter()))
}

fn reading(values: impl Iterator<Item = (&'static str, Detail)>) -> Reading {
    let mut reading = Reading::new(LogFormat::SgReadAttr);
    for (key, value) in values {
        let text = value.to_string();
        match key {
            _ if text.is_empty() => {}
            "last_drive" => reading.set_drive([text.as_str()]),
            "manufacture_date" if text.len() == 8 && text.is_ascii() => {
                reading.detail(
                    "medium",
                    key,
                    Detail::Text(format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..])),
                );
            }
            "serial" | "barcode" => reading.detail("medium", key, Detail::Text(text)),
            _ => reading.detail("medium", key, value),
        }
    }
    let density = reading
        .number("medium", "density_code")
        .filter(|&code| code != 0)
        .or(reading.number("medium", "medium_density_code"));
    DENSITIES
        .iter()
        .filter(|known| Some(known.0) == density)
        .for_each(|known| reading.detail("medium", "type", known.1));
    Flag::in_bits(reading.number("medium", "tapealert_flags").unwrap_or(0))
        .for_each(|flag| reading.raise(flag));
    reading.metrics.extend(
        reading.number("medium", "load_count").map(|loads| (Measure::Loads, Metric::total(loads))),
    );
    reading.notes.push("A cartridge's memory shows its wear, and not its error rates".to_owned());
    reading
}
