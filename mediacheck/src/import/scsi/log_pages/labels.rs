//! The labels that `sg_logs` prints for the parameters of log pages.
//!
//! A reading keeps each parameter under this label, whether it came from text or from bytes. The
//! labels that other code looks up are constants.

use super::page;
use crate::reading::CLEANING_REQUIRED;

// The pages of read errors and of write errors have these labels.
pub const CORRECTED_WITHOUT_DELAY: &str = "Errors corrected without substantial delay";
pub const CORRECTED_WITH_DELAY: &str = "Errors corrected with possible delays";
pub const TOTAL_CORRECTED: &str = "Total errors corrected";
pub const BYTES_PROCESSED: &str = "Total bytes processed";
pub const TOTAL_UNCORRECTED: &str = "Total uncorrected errors";

// The sequential access page has this label.
pub const GB_READ_FROM_MEDIA: &str = "Data bytes read from media by READ commands [GB]";

// The volume statistics page has these labels. To thread a tape is to load it.
pub const PAGE_VALID: &str = "Page valid";
pub const THREAD_COUNT: &str = "Thread count";
pub const DATA_SETS_WRITTEN: &str = "Total data sets written";
pub const WRITE_RETRIES: &str = "Total write retries";
pub const UNRECOVERED_WRITES: &str = "Total unrecovered write errors";
pub const DATA_SETS_READ: &str = "Total data sets read";
pub const READ_RETRIES: &str = "Total read retries";
pub const UNRECOVERED_READS: &str = "Total unrecovered read errors";
pub const LIFETIME_REMAINING: &str = "Volume lifetime remaining [%]";
pub const VOLUME_SERIAL_NUMBER: &str = "Volume serial number";
pub const VOLUME_BARCODE: &str = "Volume barcode";
pub const VOLUME_MANUFACTURER: &str = "Volume manufacturer";
pub const VOLUME_PERSONALITY: &str = "Volume personality";
pub const BEGINNING_PASSES: &str = "Beginning of medium passes";
pub const MIDDLE_PASSES: &str = "Middle of medium passes";

/// Returns the label of a parameter, or `None` if readings do not keep that parameter.
pub(super) fn of_parameter(page_code: u8, parameter_code: u16) -> Option<&'static str> {
    match page_code {
        page::WRITE_ERRORS | page::READ_ERRORS => of_error_counter(parameter_code),
        page::SEQUENTIAL_ACCESS => of_sequential_access(parameter_code),
        page::VOLUME_STATISTICS | page::TAPE_USAGE => of_volume_statistic(parameter_code),
        _ => None,
    }
}

/// Returns the label of a parameter on the page of read errors or of write errors.
fn of_error_counter(parameter_code: u16) -> Option<&'static str> {
    match parameter_code {
        0x00 => Some(CORRECTED_WITHOUT_DELAY),
        0x01 => Some(CORRECTED_WITH_DELAY),
        0x02 => Some("Total rewrites or rereads"),
        0x03 => Some(TOTAL_CORRECTED),
        0x04 => Some("Total times correction algorithm processed"),
        0x05 => Some(BYTES_PROCESSED),
        0x06 => Some(TOTAL_UNCORRECTED),
        _ => None,
    }
}

/// Returns the label of a parameter on the sequential access page.
///
/// BOP is the beginning of the partition, EOD the end of its data, and EW the early warning that
/// comes shortly before the end of the tape.
fn of_sequential_access(parameter_code: u16) -> Option<&'static str> {
    match parameter_code {
        0x00 => Some("Data bytes received with WRITE commands [GB]"),
        0x01 => Some("Data bytes written to media by WRITE commands [GB]"),
        0x02 => Some(GB_READ_FROM_MEDIA),
        0x03 => Some("Data bytes transferred by READ commands [GB]"),
        0x04 => Some("Native capacity from BOP to EOD [MB]"),
        0x05 => Some("Native capacity from BOP to EW of current partition [MB]"),
        // `sg_logs` prints this one as a sentence, so the label is Unspool's own.
        0x100 => Some(CLEANING_REQUIRED),
        _ => None,
    }
}

/// Returns the label of a parameter on the volume statistics page or on the tape usage page.
fn of_volume_statistic(parameter_code: u16) -> Option<&'static str> {
    match parameter_code {
        0x00 => Some(PAGE_VALID),
        0x01 => Some(THREAD_COUNT),
        0x02 => Some(DATA_SETS_WRITTEN),
        0x03 => Some(WRITE_RETRIES),
        0x04 => Some(UNRECOVERED_WRITES),
        0x05 => Some("Total suspended writes"),
        0x06 => Some("Total fatal suspended writes"),
        0x07 => Some(DATA_SETS_READ),
        0x08 => Some(READ_RETRIES),
        0x09 => Some(UNRECOVERED_READS),
        0x0C => Some("Last mount unrecovered write errors"),
        0x0D => Some("Last mount unrecovered read errors"),
        0x16 => Some("Total native capacity [MB]"),
        0x17 => Some("Total used native capacity [MB]"),
        0x19 => Some(LIFETIME_REMAINING),
        0x40 => Some(VOLUME_SERIAL_NUMBER),
        0x41 => Some("Tape lot identifier"),
        0x42 => Some(VOLUME_BARCODE),
        0x43 => Some(VOLUME_MANUFACTURER),
        0x45 => Some(VOLUME_PERSONALITY),
        0x101 => Some(BEGINNING_PASSES),
        0x102 => Some(MIDDLE_PASSES),
        _ => None,
    }
}
