//! Finds the figures of a reading that are out of their limits, and where on the disc they are.

use std::cmp::Reverse;
use std::fmt;

use serde::Serialize;

use crate::measure::Measure;
use crate::metric::{Statistic, figure_name, rounded};
use crate::profile::{Limit, Profile};
use crate::reading::Reading;
use crate::reading::curve::{self, SECTORS_PER_SECOND};
use crate::verdict::Verdict;

/// The greatest number of places that one excess keeps.
const MAX_PLACES: usize = 1000;

/// The greatest number of places that the text of an excess names.
const MAX_PLACES_SHOWN: usize = 3;

/// A run of consecutive sectors on a disc.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// The first sector of the stretch.
    pub start: u64,
    /// The sector after the last one of the stretch.
    pub end: u64,
    /// On a CD, the playing time at which the stretch starts, as `mm:ss`.
    pub time: Option<String>,
}

impl Stretch {
    /// Describes the stretch for a message: by its times on a CD, or else by its first sector.
    fn describe(&self) -> String {
        let Some(start_time) = &self.time else {
            return format!("sector {}", self.start);
        };
        let end_time = playing_time(self.end - 1);
        if *start_time == end_time { end_time } else { format!("{start_time} to {end_time}") }
    }
}

/// A figure that is out of its limit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Excess {
    /// The quantity that was measured.
    pub metric: Measure,
    /// Which figure of that quantity is out of its limit.
    pub of: Statistic,
    /// The value of the figure.
    pub value: f64,
    /// The bound that the value is above or below.
    pub limit: f64,
    /// The verdict that the profile gives for being out of this limit.
    pub verdict: Verdict,
    /// The standard or other authority that the limit comes from.
    pub source: Option<String>,
    /// Whether the limit has been checked against that source.
    pub verified: bool,
    /// Where on the disc the limit is exceeded, as far as the reading tells. Only the first 1000
    /// places are kept.
    pub places: Vec<Stretch>,
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = figure_name(self.metric, self.of);
        let value = rounded(self.value);
        let side = if self.value > self.limit { "above" } else { "below" };
        let caveat = if self.verified { "" } else { "unverified " };
        write!(f, "{name} is {value}, {side} the {caveat}limit of {}", self.limit)?;

        let shown: Vec<String> =
            self.places.iter().take(MAX_PLACES_SHOWN).map(Stretch::describe).collect();
        if !shown.is_empty() {
            write!(f, ", at {}", shown.join(", "))?;
        }
        let not_shown = self.places.len() - shown.len();
        if not_shown > 0 {
            write!(f, " and {not_shown} more places")?;
        }
        Ok(())
    }
}

/// Returns the figures of `reading` that are out of their limits, with the worst first.
///
/// A figure that is out of several limits is listed once, with the most severe of them.
pub(super) fn find_excesses(reading: &Reading, profile: &Profile) -> Vec<Excess> {
    let mut excesses = Vec::new();
    for limit in &profile.limits {
        if let Some(value) = limit.figure_in(reading)
            && let Some(bound) = limit.bound_exceeded_by(value)
        {
            excesses.push(Excess {
                metric: limit.measure,
                of: limit.statistic,
                value,
                limit: bound,
                verdict: limit.verdict,
                source: limit.source.clone(),
                verified: limit.is_verified(),
                places: places_out_of_limit(reading, limit),
            });
        }
    }

    excesses.sort_by_key(|excess| (excess.metric, excess.of, Reverse(excess.verdict)));
    excesses.dedup_by_key(|excess| (excess.metric, excess.of));
    excesses.sort_by_key(|excess| Reverse(excess.verdict));
    excesses
}

/// Returns the stretches of the disc where `reading` is out of `limit`.
fn places_out_of_limit(reading: &Reading, limit: &Limit) -> Vec<Stretch> {
    let mut sectors = reading.graded_sectors(limit.measure);
    let samples = reading.graded_samples(limit.measure);

    match limit.statistic {
        Statistic::WorstTenSeconds => {
            for window in curve::ten_second_means(&samples) {
                if limit.is_exceeded_by(window.mean) {
                    sectors.insert(window.sectors);
                }
            }
        }
        // A log without samples may still say where the peak was.
        Statistic::Max | Statistic::Any if samples.is_empty() => {
            if let Some(peak) = reading.metrics[&limit.measure].max_at {
                sectors.insert(peak..peak + 1);
            }
        }
        Statistic::Max | Statistic::Min | Statistic::Any => {
            let spacing = curve::sample_spacing(&samples);
            for sample in &samples {
                if limit.is_exceeded_by(sample.value) {
                    sectors.insert(sample.sector..sample.sector + spacing);
                }
            }
        }
        // These figures describe the whole disc, and no sample in particular.
        Statistic::Mean | Statistic::Total | Statistic::PerBlock => {}
    }

    let mut places = Vec::new();
    for run in sectors.iter().take(MAX_PLACES) {
        let time = limit.measure.is_of_cd().then(|| playing_time(run.start));
        places.push(Stretch { start: run.start, end: run.end, time });
    }
    places
}

/// Formats the position of a sector on a CD as `mm:ss`.
fn playing_time(sector: u64) -> String {
    let seconds = sector / SECTORS_PER_SECOND;
    format!("{:02}:{:02}", seconds / 60, seconds % 60)
}
