//! Imports what QPxTool's `qscan -t errc` prints. A log may hold several scans.
//!
//! ```text
//! qscan: using device '/dev/sr0': 'VENDOR' 'MODEL' 'FIRMWARE'
//! IM: ERRC data : BLER E32
//! Running CD Error Correction test
//! Testing 150 sectors: 0 - 149
//! cur : 75 | 8 X | 1 | 0 0 0 | 0 0 0 | 0
//! ```
//!
//! Each `cur` line is a sample, with its sector, its speed and its counts. The summary that qscan
//! prints afterwards is not used. On a CD it has E21 in the column for E12, and its mean is per
//! sector.

use unspool_core::Result;

use super::{MalformedSample, Scan, slots_for};
use crate::import::log_text::{Line, number_after, numbered_lines, trimmed_lines};
use crate::measure::Measure;
use crate::reading::{LogFormat, Reading};

/// The text that comes before the description of the drive.
const DEVICE_MARKER: &str = "qscan: using device";

/// The text that comes before the type of the disc, on the line that starts a scan.
const START_MARKER: &str = "Running ";

/// A scan, with the reading that it will fill in.
struct PendingReading {
    scan: Scan,
    reading: Reading,
}

/// Reads the output of qscan, and returns a reading for each scan. Returns `None` if `log` is
/// something else.
pub(in crate::import) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    if !trimmed_lines(log).any(is_from_qscan) {
        return Ok(None);
    }

    // The drive and its abilities are described before a scan starts.
    let mut template = Reading::new(LogFormat::Qscan);
    let mut supported_measures = Vec::new();
    let mut pending: Vec<PendingReading> = Vec::new();

    let mut lines = numbered_lines(log).filter(|line| !line.text.is_empty()).peekable();
    while let Some(line) = lines.next() {
        if let Some((_, device)) = line.text.split_once(DEVICE_MARKER) {
            template.set_drive(vendor_and_model(device));
        } else if let Some(measures) = parse_supported_measures(line.text) {
            supported_measures = measures;
        } else if is_start_of_scan(line.text) {
            let scan = start_scan(&line, &supported_measures)?;
            pending.push(PendingReading { scan, reading: template.clone() });
        } else if let Some(PendingReading { scan, .. }) = pending.last_mut() {
            let outcome = add_line_to_scan(scan, line.text);
            // A scan that was stopped may end in the middle of its last line.
            let is_last_line = lines.peek().is_none();
            if outcome.is_err() && !is_last_line {
                let counts = scan.columns.len();
                let message = format!("a sample has a sector, a speed and {counts} whole numbers");
                return Err(line.malformed(message));
            }
        }
    }

    if pending.is_empty() {
        return Ok(Some(vec![template]));
    }
    let mut readings = Vec::new();
    for PendingReading { scan, mut reading } in pending {
        scan.finish(&mut reading);
        readings.push(reading);
    }
    Ok(Some(readings))
}

/// Returns whether `line` is one that only qscan prints.
fn is_from_qscan(line: &str) -> bool {
    line.starts_with("qScan ") || line.contains(DEVICE_MARKER) || is_start_of_scan(line)
}

/// Returns whether `line` announces a scan.
fn is_start_of_scan(line: &str) -> bool {
    line.contains(START_MARKER) && line.contains(" Error Correction test")
}

/// Picks the vendor and the model from `'/dev/sr0': 'VENDOR' 'MODEL' 'FIRMWARE'`.
fn vendor_and_model(device: &str) -> impl Iterator<Item = &str> {
    let quoted_fields = device.split('\'').skip(1).step_by(2);
    quoted_fields.skip(1).take(2)
}

/// Parses the line that lists what the drive can measure. Returns `None` for any other line.
fn parse_supported_measures(line: &str) -> Option<Vec<Measure>> {
    let (_, after_marker) = line.split_once("ERRC data")?;
    let (_, names) = after_marker.split_once(':')?;
    Some(names.split_whitespace().filter_map(|name| name.parse().ok()).collect())
}

/// Starts the scan that `line` announces.
fn start_scan(line: &Line<'_>, supported_measures: &[Measure]) -> Result<Scan> {
    let slots = line.text.split_once(START_MARKER).and_then(|(_, disc_type)| slots_for(disc_type));
    let Some(slots) = slots else {
        return Err(line.malformed("this is no scan of a CD, a DVD or a BD"));
    };

    // qscan prints only the slots that have a meaning, whether or not the drive measures them.
    let mut columns = Vec::new();
    for measure in slots.into_iter().flatten() {
        // The plug-in for Plextor drives lists nothing, but measures everything.
        let is_measured = supported_measures.is_empty() || supported_measures.contains(&measure);
        columns.push(is_measured.then_some(measure));
    }
    Ok(Scan::new(columns))
}

/// Takes the planned end of the scan or a sample from `line`. Other lines are ignored.
fn add_line_to_scan(scan: &mut Scan, line: &str) -> Result<(), MalformedSample> {
    if scan.planned_end.is_none()
        && let Some(range) = line.strip_prefix("Testing ")
    {
        scan.planned_end = number_after(range, " - ");
    }

    let Some((_, sample)) = line.split_once("cur :") else {
        return Ok(());
    };
    let mut groups = sample.split('|');
    let sector = groups.next().unwrap_or_default();
    let _speed = groups.next();
    scan.add_sample(sector, groups.flat_map(str::split_whitespace))
}
