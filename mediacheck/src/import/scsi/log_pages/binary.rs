//! Decodes log pages in the form in which LOG SENSE returns them.
//!
//! A page is a [`PageHeader`] followed by parameters. Each parameter is a [`ParameterHeader`]
//! followed by a value, whose width is up to the drive.

use std::ops::Range;

use binrw::BinRead;
use unspool_core::{Error, ErrorKind, Place, Result};

use super::{KNOWN_PAGES, labels, metrics, page, section_name};
use crate::import::scsi::fields::{decode_number, decode_text, take_header};
use crate::reading::{Detail, LogFormat, Reading};
use crate::tape_alert;

/// The codes of the volume statistics whose values are text, such as the serial number.
///
/// The page need not be checked. Only parameters that have a label are decoded, and only the pages
/// of volume statistics and tape usage, which share their labels, have any in this range.
const TEXT_PARAMETERS: Range<u16> = 0x40..0x80;

/// The code of the parameter that has the bitmap on the TapeAlert response page.
const FLAG_BITMAP_PARAMETER: u16 = 0;

/// A drive counts bytes where `sg_logs` prints decimal gigabytes.
const BYTES_PER_GB: u64 = 1_000_000_000;

/// The start of a log page.
#[derive(BinRead)]
#[br(big)]
struct PageHeader {
    /// The lowest six bits are the page code. The bit above them is SPF, the subpage format flag.
    flags_and_page_code: u8,
    /// Selects a subpage if SPF is set. Subpage 0 is the page itself.
    subpage_code: u8,
    /// The number of bytes of parameters that follow this header.
    page_length: u16,
}

impl PageHeader {
    /// Returns the code that says which page this is.
    fn page_code(&self) -> u8 {
        const PAGE_CODE_MASK: u8 = 0x3F;
        self.flags_and_page_code & PAGE_CODE_MASK
    }

    /// Returns whether this is one of the known pages, and not merely a subpage of one.
    fn is_known(&self) -> bool {
        const SUBPAGE_FORMAT: u8 = 0x40;
        let is_subpage = self.flags_and_page_code & SUBPAGE_FORMAT != 0 && self.subpage_code != 0;
        !is_subpage && KNOWN_PAGES.iter().any(|known| known.code == self.page_code())
    }
}

/// The header before the value of each parameter.
#[derive(BinRead)]
#[br(big)]
struct ParameterHeader {
    /// Says which parameter of the page this is.
    parameter_code: u16,
    /// The number of bytes in the value. The control byte before this field is not needed.
    #[br(pad_before = 1)]
    parameter_length: u8,
}

/// Decodes pages that follow one another, as in a hex dump. Fails if any of them is cut short.
pub(in crate::import::scsi) fn decode_concatenated(pages: &[u8]) -> Result<Reading> {
    let mut reading = Reading::new(LogFormat::SgLogs);
    add_pages(&mut reading, pages)?;
    metrics::derive_from_details(&mut reading);
    Ok(reading)
}

/// Decodes the separate responses of a drive, with one page in each.
///
/// A page that is cut short still has its first flags and counters. Those are kept, and a note
/// says that the rest is missing.
pub(in crate::import::scsi) fn decode_separate(responses: &[Vec<u8>]) -> Reading {
    let mut reading = Reading::new(LogFormat::SgLogs);
    for response in responses {
        let mut body = response.as_slice();
        let Some(header) = take_header::<PageHeader>(&mut body) else {
            continue;
        };

        // The length in the header is ignored in favour of what has arrived, so `surplus` is
        // normally empty. Only a response that is too long to be one page, whose length field has
        // 16 bits, leaves a surplus. That is decoded as further pages, and not dropped.
        let (parameters, surplus) = body.split_at(body.len().min(u16::MAX.into()));
        let is_whole = add_parameters(&mut reading, &header, parameters).is_some()
            && add_pages(&mut reading, surplus).is_ok();
        if !is_whole {
            let page_name = section_name(header.page_code());
            reading.notes.push(format!("The log page {page_name} is cut short"));
        }
    }
    metrics::derive_from_details(&mut reading);
    reading
}

/// Adds the parameters of all `pages` to `reading`. Fails at the first page that is cut short.
fn add_pages(reading: &mut Reading, pages: &[u8]) -> Result<()> {
    let mut rest = pages;
    while !rest.is_empty() {
        let page_offset = (pages.len() - rest.len()) as u64;
        if add_next_page(reading, &mut rest).is_none() {
            let message = "this log page is cut short, or these bytes are no log page";
            return Err(Error::new(ErrorKind::Malformed, message).at(Place::byte(page_offset)));
        }
    }
    Ok(())
}

/// Adds the page at the start of `rest` to `reading`, and advances `rest` past it.
/// Returns `None` if the page is cut short.
fn add_next_page(reading: &mut Reading, rest: &mut &[u8]) -> Option<()> {
    let header: PageHeader = take_header(rest)?;
    let parameters = rest.split_off(..usize::from(header.page_length))?;
    add_parameters(reading, &header, parameters)
}

/// Adds the parameters of one page to `reading`, if the page is a known one.
/// Returns `None` if the last parameter is cut short, after adding those before it.
fn add_parameters(reading: &mut Reading, page: &PageHeader, mut parameters: &[u8]) -> Option<()> {
    if !page.is_known() {
        return Some(());
    }
    while !parameters.is_empty() {
        let header: ParameterHeader = take_header(&mut parameters)?;
        let value = parameters.split_off(..usize::from(header.parameter_length))?;
        add_parameter(reading, page.page_code(), header.parameter_code, value);
    }
    Some(())
}

/// Adds one parameter to `reading`, either as TapeAlert flags or as a detail.
fn add_parameter(reading: &mut Reading, page_code: u8, parameter_code: u16, value: &[u8]) {
    match page_code {
        // The parameter code is the number of the flag, and the lowest bit says if it is raised.
        page::TAPE_ALERT => {
            if let Some(flag) = tape_alert::flag_number(parameter_code.into())
                && decode_number(value) & 1 == 1
            {
                reading.add_tape_alert(flag);
            }
        }
        page::TAPE_ALERT_RESPONSE if parameter_code == FLAG_BITMAP_PARAMETER => {
            for flag in tape_alert::flags_in_bitmap(decode_number(value)) {
                reading.add_tape_alert(flag);
            }
        }
        _ => {
            if let Some(label) = labels::of_parameter(page_code, parameter_code) {
                let detail = decode_value(parameter_code, label, value);
                reading.add_detail(&section_name(page_code), label, detail);
            }
        }
    }
}

/// Decodes the value of a parameter into the unit that its label names.
fn decode_value(parameter_code: u16, label: &str, value: &[u8]) -> Detail {
    if TEXT_PARAMETERS.contains(&parameter_code) {
        return decode_text(value);
    }
    let number = decode_number(value);
    if label.ends_with("[GB]") {
        let nearest_gigabytes = number.saturating_add(BYTES_PER_GB / 2) / BYTES_PER_GB;
        return Detail::Number(nearest_gigabytes);
    }
    Detail::Number(number)
}
