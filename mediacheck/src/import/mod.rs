//! Imports readings from the logs of other programs.
//!
//! The format of a log is recognised by its content. Each format has an importer, and the first
//! importer in [`IMPORTERS`] that recognises the text reads it.

mod csv;
mod ddrescue;
mod dvdisaster;
mod log_text;
mod qpxtool;
mod readom;
mod scsi;
mod session_gaps;

use std::path::Path;

pub use scsi::LOG_PAGES;
use unspool_core::{CodePage, Error, ErrorKind, Result, text};

use crate::reading::Reading;

/// Reads the text of a log in one format.
///
/// Returns `Ok(None)` if the text is in another format, and an error if it is in this format but
/// is malformed.
type Importer = fn(&str) -> Result<Option<Vec<Reading>>>;

/// Every importer. Those that recognise their format most reliably come first.
const IMPORTERS: [Importer; 10] = [
    qpxtool::qpx::import,
    qpxtool::qscan::import,
    readom::import,
    dvdisaster::import,
    ddrescue::import,
    scsi::tapeinfo::import,
    scsi::attributes::import,
    scsi::log_pages::text::import,
    csv::import,
    scsi::hex_dump::import,
];

/// Reads the log file at `path`, and returns its readings.
///
/// Most logs hold one reading, but a table may hold one for each of many media. `encoding` is the
/// code page to assume if the file is not Unicode. The default is Windows-1252.
pub fn read_log(path: impl AsRef<Path>, encoding: Option<CodePage>) -> Result<Vec<Reading>> {
    let text::TextFile { text, is_encoding_guessed } =
        text::read_with_code_page(path.as_ref(), encoding)?;
    let mut readings = parse_log(&text).map_err(|error| error.in_file(path))?;

    for reading in &mut readings {
        if is_encoding_guessed && has_non_ascii_name(reading) {
            let note = "The file is not Unicode, and was read as Windows-1252; if names look \
                        wrong, give --encoding";
            reading.notes.push(note.to_owned());
        }
    }
    Ok(readings)
}

/// Returns whether a wrong code page could have garbled the name of the medium or of the drive.
fn has_non_ascii_name(reading: &Reading) -> bool {
    let mut names = reading.medium.iter().chain(&reading.drive);
    names.any(|name| !name.is_ascii())
}

/// Reads the text of a log with the first importer that recognises it.
fn parse_log(text: &str) -> Result<Vec<Reading>> {
    for import in IMPORTERS {
        if let Some(readings) = import(text)? {
            return Ok(readings);
        }
    }

    let message = if text.trim().is_empty() {
        "it is empty"
    } else {
        "this kind of log is not supported. Unspool reads qscan, QPxTool, ddrescue, readom, \
         dvdisaster, sg_logs, sg_read_attr, tapeinfo, and CSV with headings such as BLER, E32, \
         PIE or LDC"
    };
    Err(Error::new(ErrorKind::Unrecognised, message))
}

#[cfg(test)]
mod tests;
