//! The log pages of the scripted tape drive, and the memory of its cartridge.
//!
//! All the figures are fixed. Only the TapeAlert flags depend on what has happened to the drive.

use binrw::BinWrite;
use unspool_core::field;

use crate::scsi::spc::{AttributeListHeader, LogPageHeader};

/// The code of the page of read error counters.
pub(crate) const READ_ERRORS_PAGE: u8 = 0x03;
/// The code of the page of statistics about the cartridge.
pub(crate) const VOLUME_STATISTICS_PAGE: u8 = 0x17;
/// The code of the page of TapeAlert flags.
pub(crate) const TAPE_ALERT_PAGE: u8 = 0x2E;

// The parameters of the read errors page.
const TOTAL_ERRORS_CORRECTED: u16 = 3;
const TOTAL_BYTES_PROCESSED: u16 = 5;
const TOTAL_UNCORRECTED_ERRORS: u16 = 6;

// The parameters of the volume statistics page.
const PAGE_VALID: u16 = 0;
const THREAD_COUNT: u16 = 1;
const TOTAL_DATA_SETS_READ: u16 = 7;
const TOTAL_READ_RETRIES: u16 = 8;
const BEGINNING_OF_MEDIUM_PASSES: u16 = 0x101;

// The attributes in the cartridge's memory, and their formats.
const LOAD_COUNT: u16 = 0x0003;
const BARCODE: u16 = 0x0806;
const READ_ONLY_BINARY: u8 = 0x80;
const ASCII: u8 = 0x01;

/// One counter or flag of a log page.
#[derive(BinWrite)]
#[bw(big)]
struct LogParameter {
    parameter_code: u16,
    control: u8,
    parameter_length: u8,
    value: Vec<u8>,
}

/// One attribute in the memory of a cartridge.
#[derive(BinWrite)]
#[bw(big)]
struct Attribute {
    identifier: u16,
    format: u8,
    length: u16,
    value: Vec<u8>,
}

/// Returns the log page with this code, if the drive has it. Reading the TapeAlert page clears
/// `tape_alerts`.
pub(super) fn log_page(page_code: u8, tape_alerts: &mut Vec<u16>) -> Option<Vec<u8>> {
    let parameters = match page_code {
        READ_ERRORS_PAGE => vec![
            counter(TOTAL_ERRORS_CORRECTED, 17),
            counter(TOTAL_BYTES_PROCESSED, 9000),
            counter(TOTAL_UNCORRECTED_ERRORS, 2),
        ],
        VOLUME_STATISTICS_PAGE => vec![
            parameter(PAGE_VALID, &[1]),
            counter(THREAD_COUNT, 41),
            counter(TOTAL_DATA_SETS_READ, 5000),
            counter(TOTAL_READ_RETRIES, 30),
            counter(BEGINNING_OF_MEDIUM_PASSES, 77),
        ],
        TAPE_ALERT_PAGE => {
            let raised = std::mem::take(tape_alerts);
            (1..=64).map(|flag| parameter(flag, &[raised.contains(&flag).into()])).collect()
        }
        _ => return None,
    };
    let body = parameters.concat();
    let header = LogPageHeader { flags_and_page_code: page_code, page_length: body.len() as u16 };
    Some([field::to_bytes(&header), body].concat())
}

/// Returns the response to READ ATTRIBUTE.
pub(super) fn cartridge_memory() -> Vec<u8> {
    let load_count = attribute(LOAD_COUNT, READ_ONLY_BINARY, &41_u64.to_be_bytes());
    let barcode = attribute(BARCODE, ASCII, &field::padded::<32>("ABC123L6", b' '));
    let body = [load_count, barcode].concat();
    let header = AttributeListHeader { available_data: body.len() as u32 };
    [field::to_bytes(&header), body].concat()
}

/// Encodes a log parameter that is a counter of four bytes.
fn counter(parameter_code: u16, count: u32) -> Vec<u8> {
    parameter(parameter_code, &count.to_be_bytes())
}

/// Encodes a log parameter.
fn parameter(parameter_code: u16, value: &[u8]) -> Vec<u8> {
    field::to_bytes(&LogParameter {
        parameter_code,
        control: 0x60,
        parameter_length: value.len() as u8,
        value: value.to_vec(),
    })
}

/// Encodes an attribute.
fn attribute(identifier: u16, format: u8, value: &[u8]) -> Vec<u8> {
    let length = value.len() as u16;
    field::to_bytes(&Attribute { identifier, format, length, value: value.to_vec() })
}
