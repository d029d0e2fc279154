//! The limits by which readings are graded.

use std::path::Path;

use serde::Deserialize;
use unspool_core::{Error, ErrorKind, Result, yaml};

use crate::{Measure, Statistic, Verdict};

const VERSION: u32 = 1;

/// A set of limits.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(crate) limits: Vec<Limit>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: serde::de::IgnoredAny,
    limits: Vec<Limit>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limit {
    pub metric: Measure,
    pub of: Statistic,
    #[serde(default, deserialize_with = "yaml::scalar")]
    pub above: Option<f64>,
    #[serde(default, deserialize_with = "yaml::scalar")]
    pub below: Option<f64>,
    pub verdict: Verdict,
    pub source: Option<String>,
    #[serde(default, deserialize_with = "yaml::switch")]
    unverified: bool,
}

impl Limit {
    /// The bound that `value` is beyond, if it is beyond one.
    pub fn passed_by(&self, value: f64) -> Option<f64> {
        self.above.filter(|&above| value > above).or(self.below.filter(|&below| value < below))
    }

    pub fn is_verified(&self) -> bool {
        self.source.is_some() && !self.unverified
    }
}

impl Profile {
    /// The YAML text of the limits that Unspool comes with.
    pub const BUILT_IN: &str = include_str!("../profiles/default.yaml");

    /// The limits that Unspool comes with.
    pub fn built_in() -> Result<Self> {
        Self::new(yaml::parse(Self::BUILT_IN, VERSION)?)
    }

    /// The limits in a YAML file, which take the place of all the built-in ones.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(yaml::read_settings(path.as_ref(), VERSION)?).map_err(|error| error.in_file(path))
    }

    fn new(Document { limits, .. }: Document) -> Result<Self> {
        let is_usable = |limit: &Limit| {
            let mut bounds = limit.above.iter().chain(&limit.below).peekable();
            bounds.peek().is_some()
                && bounds.all(|bound| bound.is_finite())
                && limit.verdict.is_at_risk()
        };
        match (1..).zip(&limits).find(|(_, limit)| !is_usable(limit)) {
            None => Ok(Self { limits }),
            Some((number, limit)) => Err(Error::new(
                ErrorKind::Malformed,
                format!(
                    "limit {number}, for {}, needs a number as `above` or `below`, and a verdict of watch, migrate or failed",
                    limit.metric
                ),
            )),
        }
    }
}
