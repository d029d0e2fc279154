//! Derives the metrics that are graded from the raw counters of the log pages.
//!
//! A count of zero errors is evidence only if something was read or written. If nothing was, the
//! metric is left out, so that an idle drive does not make a cartridge look good.

use std::collections::BTreeMap;

use super::{labels, page, section_name};
use crate::measure::Measure;
use crate::metric::Metric;
use crate::reading::{Detail, MEDIUM_SECTION, Reading};

/// Retry rates are given per this many data sets. With fewer data sets than that, no rate is given.
const DATA_SETS_PER_RATE: u64 = 1000;

/// The volume statistics that identify the cartridge, each with its label among the details that
/// describe the medium.
const IDENTITY_LABELS: [(&str, &str); 3] = [
    (labels::VOLUME_SERIAL_NUMBER, "serial"),
    (labels::VOLUME_MANUFACTURER, "manufacturer"),
    (labels::VOLUME_PERSONALITY, "type"),
];

/// Adds the metrics and the identity of the cartridge to a reading whose details hold log pages.
pub(super) fn derive_from_details(reading: &mut Reading) {
    let counters = Counters { reading };
    let metrics = counters.metrics();
    let passes = counters.passes();
    let has_valid_volume_statistics = counters.has_valid_volume_statistics();

    reading.metrics.extend(metrics);
    if passes == Some(0) {
        let note = "It counts no passes, so the drive may be empty and describe its last \
                    cartridge: check the serial";
        reading.notes.push(note.to_owned());
    }
    if has_valid_volume_statistics {
        copy_cartridge_identity(reading);
    }
}

/// Copies the names of the cartridge to the section in which every format describes the medium.
fn copy_cartridge_identity(reading: &mut Reading) {
    let section = section_name(page::VOLUME_STATISTICS);
    for (label, key) in IDENTITY_LABELS {
        if let Some(name) = reading.detail_text(&section, label)
            && !name.is_empty()
        {
            reading.add_detail(MEDIUM_SECTION, key, Detail::Text(name));
        }
    }
}

/// Looks up the counters of the log pages in the details of a reading.
struct Counters<'r> {
    reading: &'r Reading,
}

impl Counters<'_> {
    /// Returns every metric that the counters are sufficient for.
    fn metrics(&self) -> BTreeMap<Measure, Metric> {
        let sets_read = self.lifetime(labels::DATA_SETS_READ);
        let sets_written = self.lifetime(labels::DATA_SETS_WRITTEN);
        let failed_reads = self.lifetime(labels::UNRECOVERED_READS);
        let failed_writes = self.lifetime(labels::UNRECOVERED_WRITES);
        let read_retries = self.lifetime(labels::READ_RETRIES);
        let write_retries = self.lifetime(labels::WRITE_RETRIES);
        let loads = self.lifetime(labels::THREAD_COUNT);
        let passes = self.passes().filter(|&passes| passes > 0);
        let percent_left = self.lifetime(labels::LIFETIME_REMAINING).filter(|&left| left <= 100);

        let candidates = [
            (Measure::UncorrectedReads, self.uncorrected_errors(page::READ_ERRORS)),
            (Measure::UncorrectedWrites, self.uncorrected_errors(page::WRITE_ERRORS)),
            (Measure::CorrectedReadRate, self.corrected_reads_per_gb()),
            (Measure::UnrecoveredReads, error_total(failed_reads, sets_read)),
            (Measure::UnrecoveredWrites, error_total(failed_writes, sets_written)),
            (Measure::ReadRetryRate, retry_rate(read_retries, sets_read)),
            (Measure::WriteRetryRate, retry_rate(write_retries, sets_written)),
            (Measure::Loads, loads.map(Metric::from_total)),
            (Measure::Passes, passes.map(Metric::from_total)),
            (Measure::LifeLeft, percent_left.map(|left| Metric::from_single_value(left as f64))),
        ];
        let mut metrics = BTreeMap::new();
        for (measure, metric) in candidates {
            if let Some(metric) = metric {
                metrics.insert(measure, metric);
            }
        }
        metrics
    }

    /// Returns a counter from one page.
    fn get(&self, page_code: u8, label: &str) -> Option<u64> {
        self.reading.detail_number(&section_name(page_code), label)
    }

    /// Returns whether the volume statistics may be used, which is so unless the drive denies it.
    fn has_valid_volume_statistics(&self) -> bool {
        self.get(page::VOLUME_STATISTICS, labels::PAGE_VALID) != Some(0)
    }

    /// Returns a counter that covers the cartridge's whole life, from the volume statistics or else
    /// from the tape usage page.
    fn lifetime(&self, label: &str) -> Option<u64> {
        if self.has_valid_volume_statistics()
            && let Some(count) = self.get(page::VOLUME_STATISTICS, label)
        {
            return Some(count);
        }
        self.get(page::TAPE_USAGE, label)
    }

    /// Returns how often the beginning or the middle of the tape has passed the head, whichever is
    /// more.
    fn passes(&self) -> Option<u64> {
        self.lifetime(labels::BEGINNING_PASSES).max(self.lifetime(labels::MIDDLE_PASSES))
    }

    /// Returns the uncorrected errors on the page of read errors or of write errors.
    fn uncorrected_errors(&self, page_code: u8) -> Option<Metric> {
        // The unit of the bytes processed differs from drive to drive. That counter can show
        // whether there was any activity, but is of no use for a rate.
        let activity = self.get(page_code, labels::BYTES_PROCESSED);
        error_total(self.get(page_code, labels::TOTAL_UNCORRECTED), activity)
    }

    /// Returns the number of corrected read errors for each GB that was read from the tape.
    fn corrected_reads_per_gb(&self) -> Option<Metric> {
        // The page has both a total and its two parts. Whichever gives more errors is used.
        let stated_total = self.get(page::READ_ERRORS, labels::TOTAL_CORRECTED);
        let sum_of_parts = [labels::CORRECTED_WITHOUT_DELAY, labels::CORRECTED_WITH_DELAY]
            .into_iter()
            .filter_map(|label| self.get(page::READ_ERRORS, label))
            .reduce(u64::saturating_add);
        let corrected = sum_of_parts.max(stated_total)?;

        let gigabytes = self.get(page::SEQUENTIAL_ACCESS, labels::GB_READ_FROM_MEDIA)?;
        if gigabytes == 0 {
            return None;
        }
        Some(Metric::from_single_value(corrected as f64 / gigabytes as f64))
    }
}

/// Returns a count of errors as a metric, unless it is zero only because there was no `activity`.
fn error_total(errors: Option<u64>, activity: Option<u64>) -> Option<Metric> {
    let errors = errors?;
    if errors == 0 && activity == Some(0) {
        return None;
    }
    Some(Metric::from_total(errors))
}

/// Returns the number of retries per [`DATA_SETS_PER_RATE`] data sets.
fn retry_rate(retries: Option<u64>, data_sets: Option<u64>) -> Option<Metric> {
    let data_sets = data_sets?;
    if data_sets < DATA_SETS_PER_RATE {
        return None;
    }
    let rate = retries? as f64 * DATA_SETS_PER_RATE as f64 / data_sets as f64;
    Some(Metric::from_single_value(rate))
}
