//! The samples of a disc scan, and the statistics that summarise them.
//!
//! A scanner reads a disc from start to end, and reports its error counts at regular intervals,
//! such as once per second of a CD. The samples of one measure make up a curve.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::measure::Measure;
use crate::metric::Metric;

/// The number of sectors in one second of a CD's playing time.
pub(crate) const SECTORS_PER_SECOND: u64 = 75;

/// The number of sectors in a cluster, the unit of error correction on a Blu-ray Disc.
const SECTORS_PER_CLUSTER: u64 = 32;

/// One measurement at one position on a disc. It is stored as the JSON array `[sector, value]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(u64, f64)", into = "(u64, f64)")]
pub(crate) struct Sample {
    /// The sector at which the sample was taken.
    pub sector: u64,
    /// The value that was measured there.
    pub value: f64,
}

impl From<(u64, f64)> for Sample {
    fn from((sector, value): (u64, f64)) -> Self {
        Self { sector, value }
    }
}

impl From<Sample> for (u64, f64) {
    fn from(sample: Sample) -> Self {
        (sample.sector, sample.value)
    }
}

/// The samples of one measure, in the order of the scan.
pub(crate) type Curve = Vec<Sample>;

/// The mean of a run of consecutive samples.
pub(crate) struct WindowMean {
    /// The sectors from the first sample of the run up to and including its last.
    pub sectors: Range<u64>,
    /// The mean of the values in the run.
    pub mean: f64,
}

/// Returns the median distance between neighbouring samples, in sectors. It is at least 1.
///
/// A curve with fewer than two samples is assumed to have one sample per second of a CD.
pub(crate) fn sample_spacing(curve: &[Sample]) -> u64 {
    let mut distances: Vec<u64> =
        curve.windows(2).map(|pair| pair[1].sector.abs_diff(pair[0].sector)).collect();
    distances.sort_unstable();

    match distances.get(distances.len() / 2) {
        Some(&median) => median.max(1),
        None => SECTORS_PER_SECOND,
    }
}

/// Returns the sum of the values of `samples`.
pub(crate) fn sum_of_values(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| sample.value).sum()
}

/// Slides a window of ten seconds along the curve of a CD, and returns its mean at each position.
///
/// The limit on BLER applies to this mean, and not to single samples.
pub(crate) fn ten_second_means(curve: &[Sample]) -> impl Iterator<Item = WindowMean> {
    const WINDOW_SECTORS: u64 = 10 * SECTORS_PER_SECOND;
    /// This bounds the number of samples in a window, however dense the samples are.
    const MIN_SPACING: u64 = SECTORS_PER_SECOND / 10;

    let spacing = sample_spacing(curve).max(MIN_SPACING);
    let window_length = (WINDOW_SECTORS as f64 / spacing as f64).round().max(1.0) as usize;
    curve.windows(window_length).map(move |window| WindowMean {
        sectors: window[0].sector..window[window_length - 1].sector + 1,
        mean: sum_of_values(window) / window_length as f64,
    })
}

/// Computes the statistics that suit `measure` from its samples. Returns `None` if there are none.
pub(super) fn summarise(measure: Measure, curve: &[Sample]) -> Option<Metric> {
    // `max_by` picks the last of equal values, so searching backwards finds the first peak.
    let peak = curve.iter().rev().max_by(|a, b| a.value.total_cmp(&b.value))?;
    let sum = sum_of_values(curve);
    let mut metric = Metric {
        max: Some(peak.value),
        min: curve.iter().map(|sample| sample.value).reduce(f64::min),
        mean: Some(sum / curve.len() as f64),
        max_at: Some(peak.sector),
        ..Metric::default()
    };

    if measure.is_count() {
        metric.total = Some(sum);
    }
    if measure == Measure::Bler {
        metric.worst_10s = ten_second_means(curve).map(|window| window.mean).reduce(f64::max);
    }
    if measure.is_counted_per_cluster() {
        metric.per_block = Some(sum / clusters_covered(curve) as f64);
    }
    Some(metric)
}

/// Returns the number of Blu-ray clusters that a curve covers, which is at least one per sample.
/// The curve must not be empty.
fn clusters_covered(curve: &[Sample]) -> u64 {
    let first_sector = curve[0].sector;
    let last_sector = curve[curve.len() - 1].sector;
    let sectors = last_sector.saturating_sub(first_sector) + sample_spacing(curve);
    (sectors / SECTORS_PER_CLUSTER).max(curve.len() as u64)
}
