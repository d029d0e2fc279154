//! Imports what dvdisaster prints when it scans or reads a disc.
//!
//! The output describes the disc, has a line for each failure, and ends with a summary:
//!
//! ```text
//! Medium "Photos": CD-R mode 1, 100 sectors.
//! Sector 96: Medium Error. Skipping 15 sectors.
//! 16 unreadable sectors.
//! ```

use unspool_core::{RangeSet, Result};

use super::log_text::{leading_number, number_after, trimmed_lines};
use super::session_gaps::excuse_normal_failures;
use crate::measure::Measure;
use crate::reading::{LogFormat, MEDIUM_SECTION, Reading};

/// What the `Medium` line says about the disc.
struct Disc<'t> {
    label: &'t str,
    /// The type of the disc, such as `CD-R mode 1`.
    kind: &'t str,
    sectors: u64,
}

/// The sectors that the log complains of, by the kind of failure.
#[derive(Default)]
struct Failures {
    unreadable: RangeSet,
    /// These were read, but do not match the checksums that dvdisaster had stored for them.
    checksum_errors: RangeSet,
    /// These were read, but the drive has flagged bytes that it could not correct.
    c2_errors: RangeSet,
}

/// Reads the output of dvdisaster. Returns `None` if `log` is something else.
pub(super) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let Some(disc) = find_disc(log) else {
        return Ok(None);
    };
    let mut reading = Reading::new(LogFormat::Dvdisaster);
    reading.add_detail(MEDIUM_SECTION, "label", disc.label);
    reading.add_detail(MEDIUM_SECTION, "type", disc.kind);
    reading.add_detail(MEDIUM_SECTION, "sectors", disc.sectors);
    reading.complete = trimmed_lines(log).any(is_final_summary);

    let mut failures = Failures::default();
    for line in trimmed_lines(log) {
        failures.add_line(line);
        if let Some(device) = line.strip_prefix("Device: ") {
            let name = match device.split_once(", ") {
                Some((_path, name)) => name,
                None => device,
            };
            reading.set_drive([name]);
        }
    }

    reading.set_sectors(Measure::Unreadable, &failures.unreadable);
    // dvdisaster does not always have checksums or C2 flags to look at. A count of zero is
    // recorded only if the log shows that it has looked.
    if failures.checksum_errors.count() > 0 || log.contains("Reading CRC information") {
        reading.set_sectors(Measure::ChecksumErrors, &failures.checksum_errors);
    }
    if failures.c2_errors.count() > 0 {
        reading.set_sectors(Measure::C2Sectors, &failures.c2_errors);
    }
    excuse_normal_failures(&mut reading, &failures.unreadable, disc.sectors);
    Ok(Some(vec![reading]))
}

/// Parses the first `Medium` line, which is also what identifies the format.
fn find_disc(log: &str) -> Option<Disc<'_>> {
    let (label, description) =
        trimmed_lines(log).find_map(|line| line.strip_prefix("Medium \"")?.rsplit_once("\": "))?;
    let mut fields = description.split(", ");
    let kind = fields.next()?;
    let size = fields.find(|field| field.contains(" sectors"))?;
    Some(Disc { label, kind, sectors: leading_number(size)? })
}

/// Returns whether `line` is one that dvdisaster prints when it has reached the end of the disc.
fn is_final_summary(line: &str) -> bool {
    let names_failures = line.contains("unreadable sector") || line.contains("CRC error");
    let is_failure_count = names_failures && leading_number(line).is_some();
    is_failure_count || line.starts_with("All sectors successfully read")
}

impl Failures {
    /// Records the failure that `line` reports, if it reports one.
    fn add_line(&mut self, line: &str) {
        // A line with `Sector 96, try 1:` is only an attempt. `Sector 96:` gives the outcome.
        if let Some(sector) = number_after(line, "Sector ")
            && line.contains(&format!("Sector {sector}:"))
        {
            if line.contains("C2 error") {
                self.c2_errors.insert(sector..sector + 1);
            } else {
                let skipped = number_after(line, "Skipping").unwrap_or(0);
                self.unreadable.insert(sector..sector + 1 + skipped);
            }
        } else if let Some(sector) = number_after(line, "CRC error, sector:") {
            self.checksum_errors.insert(sector..sector + 1);
        }
    }
}
