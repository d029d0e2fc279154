//! What dvdisaster prints when it scans or reads a disc.

use unspool_core::{RangeSet, Result};

use super::{excuse_links, lines, number_after};
use crate::{LogFormat, Measure, Reading};

pub(super) fn read(text: &str) -> Option<Result<Vec<Reading>>> {
    let medium =
        lines(text).find_map(|(_, line)| line.strip_prefix("Medium \"")?.rsplit_once("\": "))?;
    let mut parts = medium.1.split(", ");
    let kind = parts.next()?;
    let sectors =
        parts.find(|part| part.contains(" sectors")).and_then(|part| number_after(part, ""))?;

    let mut reading = Reading { complete: false, ..Reading::new(LogFormat::Dvdisaster) };
    reading.detail("medium", "label", medium.0);
    reading.detail("medium", "type", kind);
    reading.detail("medium", "sectors", sectors);
    let [mut unread, mut wrong, mut with_c2] = <[RangeSet; 3]>::default();
    for (_, line) in lines(text) {
        // `Sector 96, try 1:` is only an attempt. `Sector 96:` is its outcome.
        let outcome = number_after(line, "Sector ")
            .filter(|sector| line.contains(&format!("Sector {sector}:")));
        match (outcome, number_after(line, "CRC error, sector:")) {
            (Some(sector), _) if line.contains("C2 error") => with_c2.insert(sector..sector + 1),
            (Some(sector), _) => {
                unread.insert(sector..sector + 1 + number_after(line, "Skipping").unwrap_or(0))
            }
            (_, Some(sector)) => wrong.insert(sector..sector + 1),
            _ => {}
        }
        if let Some(device) = line.strip_prefix("Device: ") {
            reading.set_drive([device.split_once(", ").map_or(device, |(_, name)| name)]);
        }
        let is_count = number_after(line, "").is_some()
            && (line.contains("unreadable sector") || line.contains("CRC error"));
        reading.complete |= is_count || line.starts_with("All sectors successfully read");
    }
    reading.set_sectors(Measure::Unreadable, &unread);
    // Checksums and C2 pointers are not always there to look at.
    if wrong.count() > 0 || text.contains("Reading CRC information") {
        reading.set_sectors(Measure::ChecksumErrors, &wrong);
    }
    if with_c2.count() > 0 {
        reading.set_sectors(Measure::C2Sectors, &with_c2);
    }
    excuse_links(&mut reading, &unread, sectors);
    Some(Ok(vec![reading]))
}
