//! Profiles, which are the lists of limits that readings are graded by.
//!
//! A profile is a YAML file. Each limit names a figure, a bound, and the verdict for a reading
//! that is beyond the bound. One figure may have several limits of different severity:
//!
//! ```yaml
//! version: 1
//! limits:
//!   - {metric: BLER, of: max, above: 220, verdict: migrate}
//!   - {metric: BLER, of: max, above: 200, verdict: watch}
//! ```

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use unspool_core::{Error, ErrorKind, Result, yaml};

use crate::measure::Measure;
use crate::metric::Statistic;
use crate::reading::Reading;
use crate::verdict::Verdict;

/// The version of the file format that this release reads.
const FORMAT_VERSION: u32 = 1;

/// The limits by which readings are graded.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The limits, in the order of the file.
    pub(crate) limits: Vec<Limit>,
}

/// The contents of a profile's YAML file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    /// The `yaml` module checks the version. The field only keeps the key from being unknown.
    #[serde(rename = "version")]
    _version: serde::de::IgnoredAny,
    limits: Vec<Limit>,
}

/// An upper or a lower bound on one figure, or both.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limit {
    /// The quantity that is limited.
    #[serde(rename = "metric")]
    pub measure: Measure,
    /// Which figure of that quantity is compared with the bounds.
    #[serde(rename = "of")]
    pub statistic: Statistic,
    /// A figure above this value is out of the limit.
    #[serde(default, deserialize_with = "yaml::deserialize_number")]
    pub above: Option<f64>,
    /// A figure below this value is out of the limit.
    #[serde(default, deserialize_with = "yaml::deserialize_number")]
    pub below: Option<f64>,
    /// The verdict for a reading that is out of the limit.
    pub verdict: Verdict,
    /// The standard or other authority that the limit comes from.
    pub source: Option<String>,
    /// Whether the limit is quoted from its source without having been checked against it.
    #[serde(default, deserialize_with = "yaml::deserialize_bool")]
    unverified: bool,
}

impl Limit {
    /// Returns the bound that `value` is beyond, or `None` if `value` is within the limit.
    pub fn bound_exceeded_by(&self, value: f64) -> Option<f64> {
        if let Some(upper) = self.above
            && value > upper
        {
            return Some(upper);
        }
        if let Some(lower) = self.below
            && value < lower
        {
            return Some(lower);
        }
        None
    }

    /// Returns whether `value` is beyond either bound.
    pub fn is_exceeded_by(&self, value: f64) -> bool {
        self.bound_exceeded_by(value).is_some()
    }

    /// Returns whether the limit has a source, and has been checked against that source.
    pub fn is_verified(&self) -> bool {
        self.source.is_some() && !self.unverified
    }

    /// Returns the figure of `reading` that this limit applies to, if it was measured.
    pub fn figure_in(&self, reading: &Reading) -> Option<f64> {
        let metric = reading.graded_metric(self.measure)?;
        if let Some(figure) = metric.get(self.statistic) {
            return Some(figure);
        }

        // Some testers give only a mean. If even the mean is out of the limit, then so is the
        // extreme. A mean within the limit says nothing about the extreme.
        let mean = metric.mean?;
        let limits_an_extreme = matches!(self.statistic, Statistic::Max | Statistic::Min);
        if limits_an_extreme && self.is_exceeded_by(mean) { Some(mean) } else { None }
    }

    /// Returns whether the limit has a bound, only finite bounds, and a verdict that warns.
    fn is_usable(&self) -> bool {
        let has_bound = self.above.is_some() || self.below.is_some();
        let is_finite =
            self.above.is_none_or(f64::is_finite) && self.below.is_none_or(f64::is_finite);
        has_bound && is_finite && self.verdict.is_at_risk()
    }
}

/// Identifies the limits that bound the same figure from the same side.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LimitGroup {
    measure: Measure,
    statistic: Statistic,
    is_upper: bool,
}

impl Profile {
    /// The YAML text of the limits that Unspool comes with.
    pub const BUILT_IN: &str = include_str!("../profiles/default.yaml");

    /// Returns the limits that Unspool comes with.
    pub fn built_in() -> Result<Self> {
        Self::from_document(yaml::parse(Self::BUILT_IN, FORMAT_VERSION)?)
    }

    /// Reads the limits in a YAML file. They replace all the built-in limits.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let document = yaml::read_settings(path.as_ref(), FORMAT_VERSION)?;
        Self::from_document(document).map_err(|error| error.in_file(path))
    }

    /// Makes a profile from a parsed file, and fails if any of its limits is unusable.
    fn from_document(document: Document) -> Result<Self> {
        for (index, limit) in document.limits.iter().enumerate() {
            if !limit.is_usable() {
                let message = format!(
                    "limit {}, for {}, needs a number as `above` or `below`, and a verdict of \
                     watch, migrate or failed",
                    index + 1,
                    limit.measure
                );
                return Err(Error::new(ErrorKind::Malformed, message));
            }
        }
        Ok(Self { limits: document.limits })
    }

    /// Returns the most severe upper limit and the most severe lower limit of each figure.
    ///
    /// Trends and charts show how a figure approaches these limits. An upper limit of zero cannot
    /// be approached, so such limits are left out.
    pub(crate) fn most_severe_limits(&self) -> impl Iterator<Item = &Limit> {
        let mut most_severe: BTreeMap<LimitGroup, &Limit> = BTreeMap::new();
        for limit in &self.limits {
            if limit.above == Some(0.0) {
                continue;
            }
            let group = LimitGroup {
                measure: limit.measure,
                statistic: limit.statistic,
                is_upper: limit.above.is_some(),
            };
            let chosen = most_severe.entry(group).or_insert(limit);
            if limit.verdict > chosen.verdict {
                *chosen = limit;
            }
        }
        most_severe.into_values()
    }
}
