//! Makes a reading from the responses of a drive that Unspool itself operates.
//!
//! The `drives` crate sends the commands, and passes the responses here to be decoded.

use super::attributes;
use super::log_pages::{self, labels, page};
use crate::measure::Measure;
use crate::metric::Metric;
use crate::reading::{LogFormat, MEDIUM_SECTION, Reading};

/// The codes of the log pages that have anything to grade, in the order in which to ask a tape
/// drive for them. The TapeAlert page comes last, because reading it clears the flags.
pub const LOG_PAGES: [u8; 7] = [
    page::WRITE_ERRORS,
    page::READ_ERRORS,
    page::SEQUENTIAL_ACCESS,
    page::VOLUME_STATISTICS,
    page::TAPE_USAGE,
    page::TAPE_ALERT_RESPONSE,
    page::TAPE_ALERT,
];

#[doc(hidden)]
impl Reading {
    /// Makes a reading from a drive's responses: one to LOG SENSE for each of `pages`, and one to
    /// READ ATTRIBUTE for the cartridge's `memory`.
    ///
    /// This never fails. Whatever can be decoded of a page counts, even if the rest is malformed.
    pub fn from_drive_responses(drive: &str, pages: &[Vec<u8>], memory: Option<&[u8]>) -> Self {
        let mut reading = log_pages::binary::decode_separate(pages);
        if let Some(from_memory) = memory.and_then(attributes::decode) {
            reading.fill_in_from(from_memory);
        }
        reading.format = LogFormat::Drive;
        reading.drive = Some(drive.to_owned());
        reading
    }

    /// Records how many blocks or sectors a pass over the medium could not read.
    pub fn set_unreadable(&mut self, count: u64) {
        self.metrics.insert(Measure::Unreadable, Metric::from_total(count));
    }

    /// Returns the barcode in the cartridge's memory, or else the cartridge's serial number.
    pub fn cartridge_name(&self) -> Option<String> {
        let statistics_section = log_pages::section_name(page::VOLUME_STATISTICS);
        let candidates = [
            self.detail_text(MEDIUM_SECTION, "barcode"),
            self.detail_text(&statistics_section, labels::VOLUME_BARCODE),
            self.detail_text(MEDIUM_SECTION, "serial"),
        ];
        candidates.into_iter().flatten().find(|name| !name.is_empty())
    }

    /// Adds the flags, metrics and details of `other` that this reading does not have yet.
    fn fill_in_from(&mut self, other: Self) {
        for flag in other.tape_alerts {
            self.add_tape_alert(flag);
        }
        for (measure, metric) in other.metrics {
            self.metrics.entry(measure).or_insert(metric);
        }
        for (section, details) in other.details {
            for (label, value) in details {
                self.add_detail(&section, &label, value);
            }
        }
    }
}
