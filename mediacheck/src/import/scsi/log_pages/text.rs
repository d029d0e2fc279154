//! Parses log pages in the form in which `sg_logs` prints them.
//!
//! The output may start with the name of the drive. Each page then has a heading, and a line for
//! each parameter:
//!
//! ```text
//!     HP        Ultrium 6-SCSI    331U
//! Read error counter page  [0x3]
//!   Total uncorrected errors = 0
//! Tape alert page (ssc-3) [0x2e]
//!   Read warning: 1
//! ```

use unspool_core::Result;

use super::{KNOWN_PAGES, metrics, page, section_name};
use crate::import::log_text::{numbered_lines, trimmed_lines};
use crate::reading::{CLEANING_REQUIRED, LogFormat, Reading};
use crate::tape_alert::Flag;

/// The error for a line that says that a TapeAlert flag is raised, but not clearly which one.
struct UnknownFlag;

/// Reads the output of `sg_logs`. Returns `None` if `log` has no heading of a known page.
pub(in crate::import) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    if !trimmed_lines(log).any(|line| is_heading(line) && page_code_of(line).is_some()) {
        return Ok(None);
    }

    let mut reading = Reading::new(LogFormat::SgLogs);
    if let Some(vendor_and_model) = find_drive(log) {
        reading.set_drive(vendor_and_model);
    }

    // This is `None` before the first heading, and within a page that is not known.
    let mut current_page = None;
    for line in numbered_lines(log) {
        if is_heading(line.text) {
            current_page = page_code_of(line.text);
        } else if let Some(page_code) = current_page
            && let Err(UnknownFlag) = add_line(&mut reading, page_code, line.text)
        {
            return Err(line.malformed(format!(
                "{:?} is no TapeAlert flag that Unspool knows; import the page as hex",
                line.text
            )));
        }
    }

    metrics::derive_from_details(&mut reading);
    Ok(Some(vec![reading]))
}

/// Returns whether `line` is the heading of any page.
fn is_heading(line: &str) -> bool {
    // An entry in the list of supported pages starts with `0x`, and a shell command with `$`.
    let line = line.to_lowercase();
    line.contains(" page") && !line.starts_with("0x") && !line.starts_with('$')
}

/// Returns the code of the page that has this heading, if it is a known page.
fn page_code_of(heading: &str) -> Option<u8> {
    let heading = heading.to_lowercase().replace(' ', "");
    let known = KNOWN_PAGES.iter().find(|known| heading.starts_with(known.heading))?;
    Some(known.code)
}

/// Returns the vendor and the model of the drive. They stand before the first page, on a line whose
/// third column is the firmware version.
fn find_drive(log: &str) -> Option<[&str; 2]> {
    for line in trimmed_lines(log).take_while(|line| !is_heading(line)) {
        let columns: Vec<&str> =
            line.split("  ").map(str::trim).filter(|column| !column.is_empty()).collect();
        if let [vendor, model, _firmware] = columns[..] {
            return Some([vendor, model]);
        }
    }
    None
}

/// Adds what one line of a known page says to `reading`.
fn add_line(reading: &mut Reading, page_code: u8, line: &str) -> Result<(), UnknownFlag> {
    match page_code {
        page::TAPE_ALERT_RESPONSE => add_numbered_flags(reading, line),
        page::TAPE_ALERT => add_named_flag(reading, line),
        _ => {
            add_parameter(reading, page_code, line);
            Ok(())
        }
    }
}

/// Adds the raised flags on a line of the TapeAlert response page, such as `Flag01h: 0  02h: 1`.
fn add_numbered_flags(reading: &mut Reading, line: &str) -> Result<(), UnknownFlag> {
    let mut words = line.split_whitespace();
    while let Some(name) = words.next()
        && let Some(state) = words.next()
    {
        if state == "1" {
            reading.add_tape_alert(parse_flag_number(name).ok_or(UnknownFlag)?);
        }
    }
    Ok(())
}

/// Adds the flag on a line of the TapeAlert page, such as `Hard error: 1`, if it is raised.
fn add_named_flag(reading: &mut Reading, line: &str) -> Result<(), UnknownFlag> {
    if let Some((name, state)) = split_label_and_value(line)
        && state.trim() == "1"
    {
        reading.add_tape_alert(flag_number_for_name(name).ok_or(UnknownFlag)?);
    }
    Ok(())
}

/// Returns the number of the flag that `sg_logs` prints under this name.
fn flag_number_for_name(name: &str) -> Option<u8> {
    if let Some(flag) = Flag::from_name(name) {
        return Some(flag.number);
    }
    // A flag without a name appears as `Obsolete (28h)` or `Reserved parameter code 0x3d, flag`.
    let (_, digits) = name.split_once("0x").or(name.split_once('('))?;
    parse_flag_number(digits)
}

/// Parses the two hexadecimal digits at the start of `text`, which may follow the word `Flag`.
fn parse_flag_number(text: &str) -> Option<u8> {
    let digits = text.trim_start_matches("Flag").get(..2)?;
    u8::from_str_radix(digits, 16).ok()
}

/// Adds the parameter on `line` to the details of `reading`, if the line has one.
fn add_parameter(reading: &mut Reading, page_code: u8, line: &str) {
    let section = section_name(page_code);
    let Some((label, value)) = split_label_and_value(line) else {
        if page_code == page::SEQUENTIAL_ACCESS && line.starts_with("Cleaning action") {
            let request: u64 = if line.contains("not required") { 0 } else { 1 };
            reading.add_detail(&section, CLEANING_REQUIRED, request);
        }
        return;
    };
    if !label.starts_with(char::is_uppercase) {
        return;
    }

    // Moving a unit into the label leaves a plain number as the value.
    if let Some((amount, unit @ ("GB" | "MB"))) = value.trim().rsplit_once(' ') {
        reading.add_detail(&section, &format!("{label} [{unit}]"), amount);
    } else {
        reading.add_detail(&section, label, value);
    }
}

/// Splits a line of the form `label = value` or `label: value`.
fn split_label_and_value(line: &str) -> Option<(&str, &str)> {
    line.split_once(" = ").or(line.rsplit_once(':'))
}
