//! Asks a tape drive for its log pages and for the memory of its cartridge.
//!
//! This file only fetches the bytes. `unspool_mediacheck` decodes them.

use unspool_mediacheck::{LOG_PAGES, Reading};

use super::spc::{AttributeListHeader, LogPageHeader, LogSense, ReadAttribute};
use super::{ScsiDevice, ScsiError};

/// Returns all that a tape drive says about its own health and that of its cartridge.
///
/// This clears the drive's TapeAlert flags.
pub(crate) fn read(drive: &mut dyn ScsiDevice, drive_name: &str) -> Reading {
    let mut pages = Vec::new();
    let mut system_error = None;
    for page_code in LOG_PAGES {
        match read_log_page(drive, page_code) {
            Ok(Some(page)) => pages.push(page),
            // No drive has all of the pages.
            Ok(None) | Err(ScsiError::Sense(_)) => {}
            Err(ScsiError::System(error)) => system_error = Some(error),
        }
    }

    let memory = read_cartridge_memory(drive);
    let mut reading = Reading::from_drive_responses(drive_name, &pages, memory.as_deref());
    if let Some(error) = system_error {
        reading.notes.push(format!("The drive could not be asked for its log pages: {error}"));
    } else if pages.is_empty() {
        reading.notes.push("The drive has no log pages".to_owned());
    }
    reading
}

/// Returns one log page with its header, or `None` if the drive responds with something else.
pub(crate) fn read_log_page(
    drive: &mut dyn ScsiDevice,
    page_code: u8,
) -> Result<Option<Vec<u8>>, ScsiError> {
    let response = super::query(drive, &LogSense::whole_page(page_code))?;
    Ok(LogPageHeader::extract_page(response, page_code))
}

/// Returns the list of attributes in the cartridge's memory, with its header. Reading the memory
/// changes nothing.
pub(crate) fn read_cartridge_memory(drive: &mut dyn ScsiDevice) -> Option<Vec<u8>> {
    let response = super::query(drive, &ReadAttribute::ALL).ok()?;
    AttributeListHeader::extract_list(response)
}
