//! The statistics that a reading keeps for each measure, such as its maximum and its mean.

use serde::{Deserialize, Serialize, Serializer};

use crate::measure::Measure;

unspool_core::keywords! {
    /// Selects one of the figures in a [`Metric`].
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Statistic {
        /// The highest value.
        Max = "max",
        /// The lowest value.
        Min = "min",
        /// The mean of the samples.
        Mean = "mean",
        /// The sum of the samples.
        Total = "total",
        /// The highest mean over any ten seconds of a CD.
        WorstTenSeconds = "worst-10s",
        /// The mean per cluster of 32 sectors on a Blu-ray Disc.
        PerBlock = "per-block",
        /// The sum if that is known, or else the highest value, or else the mean.
        Any = "any",
    }
}

/// The figures that a reading has for one [`Measure`].
///
/// A figure that was not measured is `None`. It is never given as zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Metric {
    /// The sum of the samples.
    #[serde(serialize_with = "serialize_figure")]
    pub total: Option<f64>,
    /// The highest sample.
    #[serde(serialize_with = "serialize_figure")]
    pub max: Option<f64>,
    /// The lowest sample.
    #[serde(serialize_with = "serialize_figure")]
    pub min: Option<f64>,
    /// The mean of the samples.
    #[serde(serialize_with = "serialize_figure")]
    pub mean: Option<f64>,
    /// For BLER, the highest mean over any ten seconds of the CD.
    #[serde(serialize_with = "serialize_figure", skip_serializing_if = "Option::is_none")]
    pub worst_10s: Option<f64>,
    /// On a Blu-ray Disc, the mean per cluster of 32 sectors.
    #[serde(serialize_with = "serialize_figure", skip_serializing_if = "Option::is_none")]
    pub per_block: Option<f64>,
    /// The sector at which the highest sample was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_at: Option<u64>,
}

impl Metric {
    /// Makes a metric of which only the total is known.
    pub(crate) fn from_total(total: u64) -> Self {
        Self { total: Some(total as f64), ..Self::default() }
    }

    /// Makes a metric of which only the highest value is known.
    pub(crate) fn from_max(max: u64) -> Self {
        Self { max: Some(max as f64), ..Self::default() }
    }

    /// Makes a metric from a single measurement, which is its own maximum, minimum and mean.
    pub(crate) fn from_single_value(value: f64) -> Self {
        Self { max: Some(value), min: Some(value), mean: Some(value), ..Self::default() }
    }

    /// Returns the figure that `statistic` selects, if that figure was measured.
    pub fn get(&self, statistic: Statistic) -> Option<f64> {
        match statistic {
            Statistic::Max => self.max,
            Statistic::Min => self.min,
            Statistic::Mean => self.mean,
            Statistic::Total => self.total,
            Statistic::WorstTenSeconds => self.worst_10s,
            Statistic::PerBlock => self.per_block,
            Statistic::Any => self.total.or(self.max).or(self.mean),
        }
    }
}

/// Writes a whole number without a fraction, so that a count appears as `3` and not as `3.0`.
fn serialize_figure<S: Serializer>(figure: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    if let Some(value) = *figure {
        let whole = value as i64;
        if whole as f64 == value {
            return serializer.serialize_some(&whole);
        }
    }
    figure.serialize(serializer)
}

/// Returns the name of a figure for use in a message, such as `BLER max`, or just `E32` if any
/// statistic will do.
pub(crate) fn figure_name(measure: Measure, statistic: Statistic) -> String {
    if statistic == Statistic::Any { measure.to_string() } else { format!("{measure} {statistic}") }
}

/// Rounds a figure to four significant digits for display. Digits before the point are all kept.
pub fn rounded(value: f64) -> f64 {
    const MAX_DECIMALS: f64 = 12.0;

    let exponent = value.abs().log10().floor();
    let decimals = (3.0 - exponent).clamp(0.0, MAX_DECIMALS);
    let scale = 10_f64.powf(decimals);
    (value * scale).round() / scale
}
