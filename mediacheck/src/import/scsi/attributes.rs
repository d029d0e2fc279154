//! Imports the attributes in a cartridge's memory chip, the medium auxiliary memory (MAM).
//!
//! The attributes identify the cartridge, and record how much it has been used. The SCSI command
//! READ ATTRIBUTE returns them as a [`ListHeader`], followed by an [`AttributeHeader`] and a value
//! for each. `sg_read_attr` prints them as lines of `label: value`.

use binrw::BinRead;
use unspool_core::Result;

use super::fields::{decode_number, decode_text, take_header};
use crate::import::log_text::trimmed_lines;
use crate::measure::Measure;
use crate::metric::Metric;
use crate::reading::{Detail, LogFormat, MEDIUM_SECTION, Reading};
use crate::tape_alert;

/// The start of a response to READ ATTRIBUTE.
#[derive(BinRead)]
#[br(big)]
struct ListHeader {
    /// The number of bytes that follow this header.
    available_data: u32,
}

/// The header before the value of each attribute.
#[derive(BinRead)]
#[br(big)]
struct AttributeHeader {
    /// Says which attribute this is.
    attribute_identifier: u16,
    /// The lowest two bits are the format of the value.
    flags: u8,
    /// The number of bytes in the value.
    attribute_length: u16,
}

impl AttributeHeader {
    /// Returns whether the value is a binary number. In every other format it is text.
    fn is_binary(&self) -> bool {
        const FORMAT_MASK: u8 = 0b11;
        const BINARY_FORMAT: u8 = 0;
        self.flags & FORMAT_MASK == BINARY_FORMAT
    }
}

/// An attribute that a reading keeps.
struct KnownAttribute {
    /// The attribute's identifier in a response.
    identifier: u16,
    /// The end of the label that `sg_read_attr` prints for the attribute.
    label: &'static str,
    /// The attribute's label in the details of a reading.
    key: &'static str,
}

/// Makes a row of [`KNOWN_ATTRIBUTES`].
const fn known(identifier: u16, label: &'static str, key: &'static str) -> KnownAttribute {
    KnownAttribute { identifier, label, key }
}

/// The attributes that a reading keeps. All others are ignored.
const KNOWN_ATTRIBUTES: [KnownAttribute; 16] = [
    known(0x0000, "Remaining capacity in partition [MiB]", "remaining_mib"),
    known(0x0001, "Maximum capacity in partition [MiB]", "maximum_mib"),
    known(0x0002, "TapeAlert flags", "tapealert_flags"),
    known(0x0003, "Load count", "load_count"),
    known(0x0006, "Format density code", "density_code"),
    known(0x020A, "vendor/serial number at last load", "last_drive"),
    known(0x0220, "Total MiB written in medium life", "life_written_mib"),
    known(0x0221, "Total MiB read in medium life", "life_read_mib"),
    known(0x0400, "Medium manufacturer", "manufacturer"),
    known(0x0401, "Medium serial number", "serial"),
    known(0x0402, "Medium length [m]", "length_m"),
    known(0x0405, "Medium density code", "medium_density_code"),
    known(0x0406, "Medium manufacture date", "manufacture_date"),
    known(0x0407, "MAM capacity [B]", "mam_capacity_bytes"),
    known(0x0408, "Medium type", "medium_type"),
    known(0x0806, "Barcode", "barcode"),
];

/// The value of one known attribute.
struct Attribute {
    /// The attribute's label in the details of a reading.
    key: &'static str,
    value: Detail,
}

/// Reads the output of `sg_read_attr`. Returns `None` if `log` is something else.
pub(in crate::import) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    if !trimmed_lines(log).any(|line| line == "Attribute values:") {
        return Ok(None);
    }
    let attributes = trimmed_lines(log).filter_map(parse_line).collect();
    Ok(Some(vec![make_reading(attributes)]))
}

/// Parses a line of `sg_read_attr`. Returns `None` unless it has a known attribute.
fn parse_line(line: &str) -> Option<Attribute> {
    let (label, value) = line.split_once(':')?;
    let known = KNOWN_ATTRIBUTES.iter().find(|known| label.ends_with(known.label))?;
    Some(Attribute { key: known.key, value: Detail::from(value) })
}

/// Decodes a response to READ ATTRIBUTE.
///
/// Returns `None` if the lengths in `response` do not add up, or if it has no known attribute.
/// In either case it is probably the response to another command.
pub(super) fn decode(response: &[u8]) -> Option<Reading> {
    let mut rest = response;
    let list: ListHeader = take_header(&mut rest)?;
    if u64::from(list.available_data) != rest.len() as u64 {
        return None;
    }

    let mut attributes = Vec::new();
    while !rest.is_empty() {
        let header: AttributeHeader = take_header(&mut rest)?;
        let bytes = rest.split_off(..usize::from(header.attribute_length))?;
        let identifier = header.attribute_identifier;
        let Some(known) = KNOWN_ATTRIBUTES.iter().find(|known| known.identifier == identifier)
        else {
            continue;
        };
        let value = if header.is_binary() {
            Detail::Number(decode_number(bytes))
        } else {
            decode_text(bytes)
        };
        attributes.push(Attribute { key: known.key, value });
    }

    if attributes.is_empty() { None } else { Some(make_reading(attributes)) }
}

/// Makes a reading from the attributes of a cartridge.
fn make_reading(attributes: Vec<Attribute>) -> Reading {
    let mut reading = Reading::new(LogFormat::SgReadAttr);
    for attribute in attributes {
        add_attribute(&mut reading, attribute);
    }

    if let Some(generation) = density_code(&reading).and_then(lto_generation) {
        reading.add_detail(MEDIUM_SECTION, "type", generation);
    }
    if let Some(bitmap) = reading.detail_number(MEDIUM_SECTION, "tapealert_flags") {
        for flag in tape_alert::flags_in_bitmap(bitmap) {
            reading.add_tape_alert(flag);
        }
    }
    if let Some(loads) = reading.detail_number(MEDIUM_SECTION, "load_count") {
        reading.metrics.insert(Measure::Loads, Metric::from_total(loads));
    }
    reading.notes.push("A cartridge's memory shows its wear, and not its error rates".to_owned());
    reading
}

/// Records one attribute in `reading`, unless its value is blank.
fn add_attribute(reading: &mut Reading, Attribute { key, value }: Attribute) {
    let text = value.to_string();
    if text.is_empty() {
        return;
    }

    match key {
        "last_drive" => reading.set_drive([text.as_str()]),
        "manufacture_date" if text.len() == "YYYYMMDD".len() && text.is_ascii() => {
            let date = format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]);
            reading.add_detail(MEDIUM_SECTION, key, Detail::Text(date));
        }
        // These are names, even if they have only digits.
        "serial" | "barcode" => reading.add_detail(MEDIUM_SECTION, key, Detail::Text(text)),
        _ => reading.add_detail(MEDIUM_SECTION, key, value),
    }
}

/// Returns the density code of the format on the tape, or else that of the medium itself.
fn density_code(reading: &Reading) -> Option<u64> {
    match reading.detail_number(MEDIUM_SECTION, "density_code") {
        None | Some(0) => reading.detail_number(MEDIUM_SECTION, "medium_density_code"),
        Some(code) => Some(code),
    }
}

/// Returns the generation of LTO that a SCSI density code stands for.
fn lto_generation(density_code: u64) -> Option<&'static str> {
    match density_code {
        0x40 => Some("LTO-1"),
        0x42 => Some("LTO-2"),
        0x44 => Some("LTO-3"),
        0x46 => Some("LTO-4"),
        0x58 => Some("LTO-5"),
        0x5A => Some("LTO-6"),
        0x5C => Some("LTO-7"),
        0x5D => Some("LTO-M8"),
        0x5E => Some("LTO-8"),
        0x60 => Some("LTO-9"),
        0x62 | 0x63 => Some("LTO-10"),
        _ => None,
    }
}
