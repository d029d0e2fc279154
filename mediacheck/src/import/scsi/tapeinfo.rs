//! Imports the output of `tapeinfo`, which has a label and a value on each line:
//!
//! ```text
//! Product Type: Tape Drive
//! Vendor ID: 'HP      '
//! TapeAlert[3]: Hard Error
//! ```

use unspool_core::Result;

use crate::import::log_text::{number_after, trimmed_lines};
use crate::reading::{LogFormat, Reading};
use crate::tape_alert;

/// The text that comes before the number of a raised flag.
const FLAG_MARKER: &str = "TapeAlert[";

/// The section of the reading's details that gets all the other lines.
const DRIVE_SECTION: &str = "drive";

/// The labels whose values together name the drive.
const NAME_LABELS: [&str; 3] = ["Vendor ID", "Product ID", "SerialNumber"];

/// Reads the output of `tapeinfo`. Returns `None` if `log` is something else.
pub(in crate::import) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let is_tapeinfo = trimmed_lines(log)
        .any(|line| line.starts_with("Product Type:") || line.starts_with(FLAG_MARKER));
    if !is_tapeinfo {
        return Ok(None);
    }

    let mut reading = Reading::new(LogFormat::Tapeinfo);
    for line in trimmed_lines(log) {
        if let Some(flag) = number_after(line, FLAG_MARKER).and_then(tape_alert::flag_number) {
            reading.add_tape_alert(flag);
        } else if let Some((label, value)) = line.split_once(':') {
            reading.add_detail(DRIVE_SECTION, label.trim(), value.trim().trim_matches('\''));
        }
    }

    // A tape library has flags with the same numbers as those of a drive, but other meanings.
    let product_type = reading.detail_text(DRIVE_SECTION, "Product Type").unwrap_or_default();
    if product_type.contains("Changer") {
        let flags = std::mem::take(&mut reading.tape_alerts);
        reading.notes.push(format!(
            "These are a library's flags, which say nothing of a cartridge: {flags:?}"
        ));
    }

    let name_parts: Vec<String> =
        NAME_LABELS.iter().filter_map(|label| reading.detail_text(DRIVE_SECTION, label)).collect();
    reading.set_drive(name_parts.iter().map(String::as_str));
    Ok(Some(vec![reading]))
}
