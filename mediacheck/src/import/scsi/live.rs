//! What a drive has just answered.

use super::{attributes, log_pages};
use crate::{LogFormat, Measure, Metric, Reading};

/// The log pages that are worth asking a tape drive for.
pub const LOG_PAGES: [u8; 7] = log_pages::WANTED;

#[doc(hidden)]
impl Reading {
    /// A reading from a drive's log pages and its cartridge's memory. What can be decoded of a page counts,
    /// whatever is wrong with the rest.
    pub fn of_drive(drive: &str, pages: &[Vec<u8>], memory: Option<&[u8]>) -> Self {
        let mut reading = log_pages::each(pages);
        if let Some(memory) = memory.and_then(attributes::binary) {
            memory.tape_alerts.iter().for_each(|&flag| reading.raise(flag));
            reading.metrics = memory.metrics.into_iter().chain(reading.metrics).collect();
            for (section, details) in memory.details {
                details
                    .into_iter()
                    .for_each(|(label, value)| reading.detail(&section, &label, value));
            }
        }
        (reading.format, reading.drive) = (LogFormat::Drive, Some(drive.to_owned()));
        reading
    }

    /// Records how many blocks or sectors a pass could not read.
    pub fn set_unreadable(&mut self, count: u64) {
        self.metrics.insert(Measure::Unreadable, Metric::total(count));
    }

    /// What the cartridge's memory gives as its barcode, or else as its serial number.
    pub fn cartridge(&self) -> Option<String> {
        let names = [
            self.get("medium", "barcode"),
            self.get("0x17", "Volume barcode"),
            self.get("medium", "serial"),
        ];
        names.into_iter().flatten().map(ToString::to_string).find(|name| !name.is_empty())
    }
}
