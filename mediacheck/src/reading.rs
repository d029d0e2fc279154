//! One measurement of one medium.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use unspool_core::{Error, ErrorKind, RangeSet, Result, Sha256, Time};

use crate::{Measure, Metric, Verdict};

/// The sectors in a second of a CD.
pub(crate) const SECOND: u64 = 75;

unspool_core::keywords! {
    /// What a reading came from.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum LogFormat {
        /// The output of QPxTool's `qscan -t errc`.
        Qscan = "qscan",
        /// A `.qpx` file of QPxTool.
        Qpx = "qpx",
        /// A map of GNU ddrescue.
        Ddrescue = "ddrescue",
        /// The output of `readom -c2scan`, or of `readcd`.
        Readom = "readom",
        /// The output of a scan by dvdisaster.
        Dvdisaster = "dvdisaster",
        /// A tape drive's log pages, from `sg_logs`.
        SgLogs = "sg_logs",
        /// A cartridge's memory, from `sg_read_attr`.
        SgReadAttr = "sg_read_attr",
        /// The output of `tapeinfo`.
        Tapeinfo = "tapeinfo",
        /// A table from any tester.
        Csv = "csv",
        /// Unspool's own check of an image.
        Check = "check",
/// A drive that Unspool has worked.
Drive = "drive",
    }
}

/// A value as a log gives it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Detail {
    /// A count.
    Number(u64),
    /// Anything else.
    Text(String),
}

impl From<u64> for Detail {
    fn from(number: u64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Detail {
    /// A number with a leading zero is a code, and stays text.
    fn from(text: &str) -> Self {
        let text = text.trim();
        let number = match text.strip_prefix("0x") {
            Some(digits) => u64::from_str_radix(digits, 16).ok(),
            None => text.parse().ok().filter(|number: &u64| number.to_string() == text),
        };
        number.map_or_else(|| Self::Text(text.to_owned()), Self::Number)
    }
}

impl std::fmt::Display for Detail {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// The samples of a scan: for each, the sector at which it was taken, and its value.
pub(crate) type Curve = Vec<(u64, f64)>;

/// What a scan, a rescue or a drive's log says about a medium at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// The id of the medium. Every reading in the catalog has one.
    pub medium: Option<String>,
    /// When it was taken. Every reading in the catalog has a date.
    pub date: Option<Time>,
    /// The drive or tester that took it.
    pub drive: Option<String>,
    /// What it came from.
    pub format: LogFormat,
    /// Whether it covers all that it set out to.
    pub complete: bool,
    /// What was measured.
    pub metrics: BTreeMap<Measure, Metric>,
    /// The TapeAlert flags that were raised.
    pub tape_alerts: Vec<u8>,
    /// The log's own figures and names, by section and label.
    pub details: BTreeMap<String, BTreeMap<String, Detail>>,
    /// What a person should know about it.
    pub notes: Vec<String>,
    /// The sectors that a measure counts, where the log names them.
    pub(crate) sectors: BTreeMap<Measure, Vec<(u64, u64)>>,
    /// Run-out and gaps between sessions, where errors are no sign of decay.
    pub(crate) excused: Vec<(u64, u64)>,
    /// The metrics that those change, without them.
    pub(crate) decay: BTreeMap<Measure, Metric>,
    /// The verdict that a check came to, which needs no profile.
    pub(crate) checked: Option<Verdict>,
    #[serde(skip)]
    pub(crate) curves: BTreeMap<Measure, Curve>,
}

impl Reading {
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
            sectors: BTreeMap::new(),
            excused: Vec::new(),
            decay: BTreeMap::new(),
            checked: None,
            curves: BTreeMap::new(),
        }
    }

    /// Keeps a value of the log. Of two with one label, the first counts.
    pub(crate) fn detail(&mut self, section: &str, label: &str, value: impl Into<Detail>) {
        let section = self.details.entry(section.to_owned()).or_default();
        section.entry(label.to_owned()).or_insert(value.into());
    }

    pub(crate) fn get(&self, section: &str, label: &str) -> Option<&Detail> {
        self.details.get(section)?.get(label)
    }

    pub(crate) fn number(&self, section: &str, label: &str) -> Option<u64> {
        if let Detail::Number(number) = self.get(section, label)? { Some(*number) } else { None }
    }

    /// Names the drive by these words, which logs pad with blanks.
    pub(crate) fn set_drive<'a>(&mut self, parts: impl IntoIterator<Item = &'a str>) {
        let words: Vec<_> = parts.into_iter().flat_map(str::split_whitespace).collect();
        self.drive = (!words.is_empty()).then(|| words.join(" "));
    }

    pub(crate) fn raise(&mut self, flag: u8) {
        if let Err(index) = self.tape_alerts.binary_search(&flag) {
            self.tape_alerts.insert(index, flag);
        }
    }

    pub(crate) fn set_sectors(&mut self, measure: Measure, sectors: &RangeSet) {
        self.metrics.insert(measure, Metric::total(sectors.count()));
        self.sectors.insert(measure, sectors.iter().map(|run| (run.start, run.end)).collect());
    }

    /// Takes the samples of a scan. Uncorrectable errors that start in its last are run-out.
    pub(crate) fn set_curves(&mut self, curves: BTreeMap<Measure, Curve>) {
        self.metrics.extend(
            curves.iter().filter_map(|(&measure, curve)| Some((measure, summary(measure, curve)?))),
        );
        self.curves = curves;
        let hard = [Measure::E32, Measure::Uncorrectable]
            .map(|measure| self.curves.get(&measure).map_or(&[][..], Vec::as_slice));
        let is_clean_before =
            hard.iter().all(|curve| curve.iter().rev().nth(1).is_none_or(|sample| sample.1 == 0.0));
        let last = hard
            .iter()
            .filter(|curve| curve.len() > 1)
            .filter_map(|curve| curve.last())
            .find(|sample| sample.1 > 0.0);
        if let (Some(&(sector, _)), true) = (
            last,
            is_clean_before
                && self.complete
                && self.curves.keys().any(|measure| measure.is_of_cd()),
        ) {
            self.excuse(sector..sector + 1, "run-out");
        }
    }

    /// Leaves these sectors out of the grading, since they are `what` and fail on any disc.
    #[doc(hidden)]
    pub fn excuse(&mut self, sectors: Range<u64>, what: &str) {
        self.excused.push((sectors.start, sectors.end));
        let before = std::mem::take(&mut self.decay);
        for &measure in self.curves.keys() {
            self.decay
                .extend(summary(measure, &self.curve(measure)).map(|metric| (measure, metric)));
        }
        for (&measure, runs) in &self.sectors {
            let listed: u64 = runs.iter().map(|(start, end)| end - start).sum();
            let excused = listed - self.bad_sectors(measure).count();
            let total = self.metrics[&measure].total.map(|total| (total - excused as f64).max(0.0));
            self.decay.insert(measure, Metric { total, ..Metric::default() });
        }
        self.decay.retain(|measure, metric| self.metrics[measure] != *metric);
        if self.decay != before {
            let Range { start, end } = sectors;
            self.notes.push(format!(
                "Sectors {start} to {} are taken for {what}, and are not graded",
                end - 1
            ));
        }
    }

    fn excused(&self) -> RangeSet {
        self.excused.iter().map(|&(start, end)| start..end).collect()
    }

    /// What is graded of a measure.
    pub(crate) fn graded(&self, measure: Measure) -> Option<&Metric> {
        self.decay.get(&measure).or(self.metrics.get(&measure))
    }

    /// The samples of a measure that are graded.
    pub(crate) fn curve(&self, measure: Measure) -> Curve {
        let (excused, samples) = (self.excused(), self.curves.get(&measure).into_iter().flatten());
        samples.copied().filter(|&(sector, _)| !excused.overlaps(sector..sector + 1)).collect()
    }

    /// The sectors that a measure counts, and that are graded.
    pub(crate) fn bad_sectors(&self, measure: Measure) -> RangeSet {
        let (excused, runs) = (self.excused(), self.sectors.get(&measure).into_iter().flatten());
        runs.flat_map(|&(start, end)| excused.gaps(start..end)).collect()
    }

    /// The reading as the catalog keeps it: its summary, and apart from that its samples.
    #[doc(hidden)]
    pub fn to_stored(&self) -> Result<[String; 2]> {
        let [summary, curves] = [serde_json::to_string(self), serde_json::to_string(&self.curves)];
        Ok([summary.map_err(unstorable)?, curves.map_err(unstorable)?])
    }

    #[doc(hidden)]
    pub fn from_stored(summary: &str, curves: Option<&str>) -> Result<Self> {
        let curves = serde_json::from_str(curves.unwrap_or("{}")).map_err(unstorable)?;
        Ok(Self { curves, ..serde_json::from_str(summary).map_err(unstorable)? })
    }

    /// What it has in common with the same log, imported again in whatever encoding.
    #[doc(hidden)]
    pub fn digest(&self) -> Result<Sha256> {
        let Self { date, drive, format, metrics, tape_alerts, sectors, curves, .. } = self;
        let counts: Vec<_> = self
            .details
            .values()
            .flatten()
            .filter(|(_, value)| matches!(value, Detail::Number(_)))
            .collect();
        let essence = (date, drive, format, metrics, tape_alerts, sectors, curves, counts);
        Ok(Sha256::of(&serde_json::to_vec(&essence).map_err(unstorable)?))
    }
}

fn unstorable(error: serde_json::Error) -> Error {
    Error::new(ErrorKind::Catalog, format!("a reading is malformed ({error})"))
}

/// The usual distance between samples, in sectors.
pub(crate) fn step(curve: &[(u64, f64)]) -> u64 {
    let mut steps: Vec<_> = curve.windows(2).map(|pair| pair[1].0.abs_diff(pair[0].0)).collect();
    steps.sort_unstable();
    steps.get(steps.len() / 2).map_or(SECOND, |&step| step.max(1))
}

/// The mean of each ten seconds of a curve, with the sectors of its first and last samples.
pub(crate) fn ten_second_means(curve: &[(u64, f64)]) -> impl Iterator<Item = (Range<u64>, f64)> {
    let samples =
        ((10 * SECOND) as f64 / step(curve).max(SECOND / 10) as f64).round().max(1.0) as usize;
    curve.windows(samples).map(move |window| {
        (
            window[0].0..window[samples - 1].0 + 1,
            window.iter().map(|sample| sample.1).sum::<f64>() / samples as f64,
        )
    })
}

fn summary(measure: Measure, curve: &[(u64, f64)]) -> Option<Metric> {
    const CLUSTER: u64 = 32;
    let &(at, max) = curve.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let sum: f64 = curve.iter().map(|sample| sample.1).sum();
    let sectors = curve[curve.len() - 1].0.saturating_sub(curve[0].0) + step(curve);
    Some(Metric {
        total: measure.is_count().then_some(sum),
        max: Some(max),
        min: curve.iter().map(|sample| sample.1).reduce(f64::min),
        mean: Some(sum / curve.len() as f64),
        worst_10s: (measure == Measure::Bler)
            .then(|| ten_second_means(curve).map(|(_, mean)| mean).reduce(f64::max))
            .flatten(),
        per_block: matches!(measure, Measure::Ldc | Measure::Bis)
            .then(|| sum / (sectors / CLUSTER).max(curve.len() as u64) as f64),
        max_at: Some(at),
    })
}
