//! Imports the C2 scan of cdrkit's `readom` and of cdrtools' `readcd`.
//!
//! In a C2 scan, the drive flags each byte that C2, the last stage of a CD's basic error
//! correction, has left wrong. The log lists the sectors with such bytes, and ends with totals:
//!
//! ```text
//! Capacity: 100 Blocks
//! C2 in sector: 98 first at byte: 1 (0x0C) total: 24 errors
//! C2 errors total: 24 bytes in 1 sectors on disk
//! ```

use unspool_core::{RangeSet, Result};

use super::log_text::{number_after, trimmed_lines};
use super::session_gaps::excuse_normal_failures;
use crate::measure::Measure;
use crate::metric::Metric;
use crate::reading::{LogFormat, MEDIUM_SECTION, Reading};

/// The text that marks the line for a sector with C2 errors.
const SECTOR_MARKER: &str = "C2 in sector:";

/// The text that starts the line with the totals, which only a finished scan has.
const TOTALS_MARKER: &str = "C2 errors total:";

/// A sector that the log lists as having C2 errors.
struct C2Sector {
    sector: u64,
    wrong_bytes: u64,
}

/// Reads the log of a C2 scan. Returns `None` if `log` is something else.
pub(super) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let is_c2_scan = trimmed_lines(log)
        .any(|line| line.starts_with(TOTALS_MARKER) || line.contains(SECTOR_MARKER));
    if !is_c2_scan {
        return Ok(None);
    }

    let listed: Vec<C2Sector> = trimmed_lines(log).filter_map(parse_c2_sector).collect();
    let with_c2_errors = sector_set(listed.iter().map(|entry| entry.sector));
    let unreadable =
        sector_set(trimmed_lines(log).filter_map(|line| number_after(line, "Error on sector")));

    let mut reading = Reading::new(LogFormat::Readom);
    reading.set_sectors(Measure::C2Sectors, &with_c2_errors);
    reading.set_sectors(Measure::Unreadable, &unreadable);

    // A log that was copied from a terminal may have lost part of its list, so the totals that it
    // states take precedence.
    if let Some(total) = stated_number(log, TOTALS_MARKER, "bytes in") {
        reading.metrics.insert(Measure::C2Sectors, Metric::from_total(total));
    }
    if let Some(total) = stated_number(log, "hard read errors", "Total of") {
        reading.metrics.insert(Measure::Unreadable, Metric::from_total(total));
    }
    add_wrong_bytes(&mut reading, log, &listed);

    if let Some(disc_sectors) = stated_number(log, "Blocks", "Capacity:") {
        reading.add_detail(MEDIUM_SECTION, "sectors", disc_sectors);
        let failed: RangeSet = with_c2_errors.iter().chain(unreadable.iter()).collect();
        excuse_normal_failures(&mut reading, &failed, disc_sectors);
    }
    Ok(Some(vec![reading]))
}

/// Parses the line for a sector with C2 errors. Returns `None` for any other line.
fn parse_c2_sector(line: &str) -> Option<C2Sector> {
    let sector = number_after(line, SECTOR_MARKER)?;
    let wrong_bytes = number_after(line, "total:")?;
    Some(C2Sector { sector, wrong_bytes })
}

/// Records how many bytes are wrong, in all and in the worst sector. The reading is complete only
/// if the log states the total.
fn add_wrong_bytes(reading: &mut Reading, log: &str, listed: &[C2Sector]) {
    let stated_total = stated_number(log, TOTALS_MARKER, "total:");
    let listed_total = listed.iter().map(|entry| entry.wrong_bytes).sum();
    let stated_max = stated_number(log, "worst sector", "worst sector:");
    let worst_listed = listed.iter().max_by_key(|entry| entry.wrong_bytes);
    let listed_max = worst_listed.map_or(0, |entry| entry.wrong_bytes);

    let mut metric = Metric::from_total(stated_total.unwrap_or(listed_total));
    metric.max = Some(stated_max.unwrap_or(listed_max) as f64);
    metric.max_at = worst_listed.map(|entry| entry.sector);
    reading.metrics.insert(Measure::BytesInError, metric);
    reading.complete = stated_total.is_some();
}

/// Returns the first number that follows `marker` on a line that contains `line_contains`.
fn stated_number(log: &str, line_contains: &str, marker: &str) -> Option<u64> {
    trimmed_lines(log)
        .filter(|line| line.contains(line_contains))
        .find_map(|line| number_after(line, marker))
}

/// Collects single sectors into a set.
fn sector_set(sectors: impl Iterator<Item = u64>) -> RangeSet {
    sectors.map(|sector| sector..sector + 1).collect()
}
