//! What a tape drive says of itself and its cartridge, as sg3_utils and mtx print it.

mod attributes;
mod live;
mod log_pages;

pub(super) use attributes::text as attribute_text;
pub use live::LOG_PAGES;
pub(super) use log_pages::text as log_text;
use unspool_core::Result;

use super::{lines, number_after};
use crate::{LogFormat, Reading};

pub(super) fn tapeinfo(text: &str) -> Option<Result<Vec<Reading>>> {
    lines(text)
        .any(|(_, line)| line.starts_with("Product Type:") || line.starts_with("TapeAlert["))
        .then(|| {
            let mut reading = Reading::new(LogFormat::Tapeinfo);
            for (_, line) in lines(text) {
                match (number_after(line, "TapeAlert["), line.split_once(':')) {
                    (Some(flag @ 1..=64), _) => reading.raise(flag as u8),
                    (_, Some((label, value))) => {
                        reading.detail("drive", label.trim(), value.trim().trim_matches('\''))
                    }
                    _ => {}
                }
            }
            // A library has flags with the same numbers and other meanings.
            if reading
                .get("drive", "Product Type")
                .is_some_and(|kind| kind.to_string().contains("Changer"))
            {
                reading.notes.push(format!(
                    "These are a library's flags, which say nothing of a cartridge: {:?}",
                    reading.tape_alerts
                ));
                reading.tape_alerts.clear();
            }
            let name = ["Vendor ID", "Product ID", "SerialNumber"]
                .map(|label| reading.get("drive", label).map(ToString::to_string));
            reading.set_drive(name.iter().flatten().map(String::as_str));
            Ok(vec![reading])
        })
}

/// A drive's answer as hexadecimal bytes: bare, behind offsets, or with their characters too.
pub(super) fn hex(text: &str) -> Option<Result<Vec<Reading>>> {
    let row = |line: &str| {
        let mut columns = line.split("   ").map(str::trim).filter(|column| !column.is_empty());
        let first = columns.next()?;
        let bytes =
            if first.contains([' ', ',']) { first } else { columns.next().unwrap_or(first) };
        let words = bytes.split([' ', ',']).filter(|word| !word.is_empty());
        words
            .map(|word| u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2))
            .collect::<Option<Vec<_>>>()
    };
    let content =
        lines(text).map(|(_, line)| line).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (rows, others): (Vec<_>, Vec<_>) = content.map(row).partition(Option::is_some);
    let bytes: Vec<u8> = rows.iter().flatten().flatten().copied().collect();
    // The drive's name and a heading for each page may stand among the bytes.
    (bytes.len() >= 4 && others.len() <= rows.len() + 1).then(|| {
        attributes::binary(&bytes)
            .map_or_else(|| log_pages::binary(&bytes), Ok)
            .map(|reading| vec![reading])
    })
}

/// A big-endian number of any width. One too large is as large as can be.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value: u64, &byte| value.saturating_mul(256).saturating_add(byte.into()))
}

fn ascii(bytes: &[u8]) -> crate::Detail {
    crate::Detail::Text(String::from_utf8_lossy(bytes).trim_matches([' ', '\0']).to_owned())
}
