//! A reading, which is everything that one scan, rescue or drive log says about one medium.
//!
//! Importers fill a reading in through the methods in this file. `excused` leaves normal errors
//! out of the grading, and `stored` converts a reading to and from its form in the catalog.

pub(crate) mod curve;
mod detail;
mod excused;
mod stored;

use std::collections::BTreeMap;
use std::ops::Range;

use curve::Curve;
pub use detail::Detail;
use serde::{Deserialize, Serialize};
pub use stored::StoredJson;
use unspool_core::{RangeSet, Time};

use crate::measure::Measure;
use crate::metric::Metric;
use crate::verdict::Verdict;

/// The section of [`Reading::details`] that describes the medium itself, whatever the log's format.
pub(crate) const MEDIUM_SECTION: &str = "medium";

/// The section of [`Reading::details`] that holds a tape drive's sequential access log page.
pub(crate) const SEQUENTIAL_ACCESS_SECTION: &str = "0x0c";

/// The label in that section whose value is not zero if the drive asks to be cleaned.
pub(crate) const CLEANING_REQUIRED: &str = "cleaning_required";

unspool_core::keywords! {
    /// The kind of log that a reading came from.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum LogFormat {
        /// The output of QPxTool's `qscan -t errc`.
        Qscan = "qscan",
        /// A `.qpx` file that QPxTool has saved.
        Qpx = "qpx",
        /// A map file of GNU ddrescue.
        Ddrescue = "ddrescue",
        /// The output of `readom -c2scan` or `readcd -c2scan`.
        Readom = "readom",
        /// The output of a scan by dvdisaster.
        Dvdisaster = "dvdisaster",
        /// A tape drive's log pages, from `sg_logs`.
        SgLogs = "sg_logs",
        /// The contents of a cartridge's memory chip, from `sg_read_attr`.
        SgReadAttr = "sg_read_attr",
        /// The output of `tapeinfo`.
        Tapeinfo = "tapeinfo",
        /// A table from any tester.
        Csv = "csv",
        /// Unspool's own check of an image.
        Check = "check",
        /// The answers of a drive that Unspool itself has operated.
        Drive = "drive",
    }
}

/// What a scan, a rescue or a drive's log says about a medium at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// The id of the medium. A log may lack it, but every reading in the catalog has one.
    pub medium: Option<String>,
    /// When the reading was taken. A log may lack it, but every reading in the catalog has a date.
    pub date: Option<Time>,
    /// The drive or tester that took the reading.
    pub drive: Option<String>,
    /// The kind of log that the reading came from.
    pub format: LogFormat,
    /// Whether the scan or rescue covered all that it set out to. If not, it cannot be graded good.
    pub complete: bool,
    /// The figures for each quantity that was measured.
    pub metrics: BTreeMap<Measure, Metric>,
    /// The numbers of the TapeAlert flags that a tape drive raised, in ascending order. These are
    /// the standard warnings, numbered 1 to 64, by which a drive reports trouble.
    pub tape_alerts: Vec<u8>,
    /// The log's own figures and names, by section and then by label.
    pub details: BTreeMap<String, BTreeMap<String, Detail>>,
    /// Remarks that help a person to interpret the reading.
    pub notes: Vec<String>,
    /// For each measure that counts sectors, those sectors, as far as the log lists them.
    #[serde(rename = "sectors")]
    pub(crate) listed_sectors: BTreeMap<Measure, Vec<SectorRun>>,
    /// The run-out and the gaps between sessions, where errors are no sign of decay.
    excused: Vec<SectorRun>,
    /// The metrics computed without the excused sectors, for the measures that this changes.
    #[serde(rename = "decay")]
    metrics_without_excused: BTreeMap<Measure, Metric>,
    /// For a check of an image, the verdict of that check. It does not depend on any profile.
    #[serde(rename = "checked")]
    pub(crate) check_verdict: Option<Verdict>,
    /// The samples of a scan. The catalog stores them apart from the other fields.
    #[serde(skip)]
    pub(crate) curves: BTreeMap<Measure, Curve>,
}

/// A run of consecutive sectors. It is stored as the JSON array `[start, end]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(u64, u64)", into = "(u64, u64)")]
pub(crate) struct SectorRun(pub Range<u64>);

impl From<(u64, u64)> for SectorRun {
    fn from((start, end): (u64, u64)) -> Self {
        Self(start..end)
    }
}

impl From<SectorRun> for (u64, u64) {
    fn from(SectorRun(sectors): SectorRun) -> Self {
        (sectors.start, sectors.end)
    }
}

impl Reading {
    /// Makes an empty reading, which counts as complete until its importer finds otherwise.
    pub(crate) fn new(format: LogFormat) -> Self {
        Self {
            medium: None,
            date: None,
            drive: None,
            format,
            complete: true,
            metrics: BTreeMap::new(),
            tape_alerts: Vec::new(),
            details: BTreeMap::new(),
            notes: Vec::new(),
            listed_sectors: BTreeMap::new(),
            excused: Vec::new(),
            metrics_without_excused: BTreeMap::new(),
            check_verdict: None,
            curves: BTreeMap::new(),
        }
    }

    /// Returns the date in seconds since 1970, or 0 if the reading has no date.
    pub(crate) fn unix_seconds(&self) -> i64 {
        self.date.map_or(0, |date| date.unix_seconds())
    }

    /// Records a value from the log. If the section has that label already, the first value stays.
    pub(crate) fn add_detail(&mut self, section: &str, label: &str, value: impl Into<Detail>) {
        let section = self.details.entry(section.to_owned()).or_default();
        section.entry(label.to_owned()).or_insert(value.into());
    }

    /// Returns a value from the log as text, even if it is a number.
    pub(crate) fn detail_text(&self, section: &str, label: &str) -> Option<String> {
        let detail = self.details.get(section)?.get(label)?;
        Some(detail.to_string())
    }

    /// Returns a value from the log, provided that it is a number.
    pub(crate) fn detail_number(&self, section: &str, label: &str) -> Option<u64> {
        match self.details.get(section)?.get(label)? {
            Detail::Number(number) => Some(*number),
            Detail::Text(_) => None,
        }
    }

    /// Names the drive by joining `parts`, such as its vendor and its model. Logs pad these with
    /// blanks, which are removed.
    pub(crate) fn set_drive<'a>(&mut self, parts: impl IntoIterator<Item = &'a str>) {
        let words: Vec<&str> = parts.into_iter().flat_map(str::split_whitespace).collect();
        self.drive = if words.is_empty() { None } else { Some(words.join(" ")) };
    }

    /// Records that the drive has raised a TapeAlert flag, unless that is on record already.
    pub(crate) fn add_tape_alert(&mut self, flag: u8) {
        if let Err(index) = self.tape_alerts.binary_search(&flag) {
            self.tape_alerts.insert(index, flag);
        }
    }

    /// Records the sectors that `measure` counts, and sets its total to their number.
    pub(crate) fn set_sectors(&mut self, measure: Measure, sectors: &RangeSet) {
        self.metrics.insert(measure, Metric::from_total(sectors.count()));
        self.listed_sectors.insert(measure, sectors.iter().map(SectorRun).collect());
    }

    /// Records the samples of a scan, and computes the metrics from them.
    ///
    /// `complete` must be set first, because only a complete scan can end in run-out.
    pub(crate) fn set_curves(&mut self, curves: BTreeMap<Measure, Curve>) {
        for (&measure, samples) in &curves {
            if let Some(metric) = curve::summarise(measure, samples) {
                self.metrics.insert(measure, metric);
            }
        }
        self.curves = curves;

        if let Some(sector) = self.run_out_sample() {
            self.excuse(sector..sector + 1, "run-out");
        }
    }
}
