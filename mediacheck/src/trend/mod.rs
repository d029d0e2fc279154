//! Predicts when a figure will cross its limit, from a straight line through its readings.
//!
//! This file chooses the readings, and turns the result into dates. The mathematics is in
//! `regression`.

mod regression;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use regression::{Line, Point};
use serde::Serialize;
use unspool_core::Time;

use crate::calendar::{self, SECONDS_PER_DAY};
use crate::grade::Graded;
use crate::measure::Measure;
use crate::metric::{Statistic, figure_name, rounded};
use crate::profile::{Limit, Profile};

/// A trend needs readings from this many different days. Two points always lie on a line, so they
/// cannot show how certain the line is.
pub(crate) const MIN_DAYS: usize = 3;

/// The mean length of a year, with its leap days.
const DAYS_PER_YEAR: f64 = 365.25;

/// A crossing this far from the readings counts as none. No medium is expected to last longer, and
/// no line means anything that far out.
const HORIZON_DAYS: f64 = 500.0 * DAYS_PER_YEAR;

/// How one figure of a medium changes over time, and when it will reach its limit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// The quantity that was measured.
    pub metric: Measure,
    /// Which figure of that quantity the trend follows.
    pub of: Statistic,
    /// The most severe limit that the profile has for the figure.
    pub limit: f64,
    /// The number of readings that the line is fitted to.
    pub readings: usize,
    /// Whether one drive took all those readings. Drives differ, so a mixture is less reliable.
    pub one_drive: bool,
    /// How much the figure changes in a year.
    pub per_year: f64,
    /// The day on which the line reaches the limit, or `None` if it is not heading there.
    pub crosses: Option<Time>,
    /// The earliest day on which the figure may reach the limit, with 95% confidence.
    pub earliest: Option<Time>,
    /// The latest such day, or `None` if the readings allow that the figure never reaches it.
    pub latest: Option<Time>,
}

impl fmt::Display for Trend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = figure_name(self.metric, self.of);
        let change = rounded(self.per_year);
        write!(f, "{name} changes by {change:+} a year over {} readings", self.readings)?;
        if !self.one_drive {
            f.write_str(" by different drives")?;
        }

        let Some(crosses) = self.crosses else {
            return write!(f, ", and is not heading for its limit of {}", self.limit);
        };
        let earliest = self.earliest.map_or("already".to_owned(), |day| day.to_string());
        let latest = self.latest.map_or("never".to_owned(), |day| day.to_string());
        write!(f, ", and crosses {} on {crosses} (95%: {earliest} to {latest})", self.limit)
    }
}

/// The value that a figure had on one day.
#[derive(Clone, Copy)]
struct Observation {
    /// The number of days since 1970.
    day: i64,
    value: f64,
}

/// The observations that a line is fitted to.
struct Selection {
    observations: Vec<Observation>,
    /// Whether the observations all come from the same drive.
    is_from_one_drive: bool,
}

/// Returns a trend for each figure that has enough readings and a limit other than zero.
/// The figure that will cross its limit soonest comes first.
pub(crate) fn find_trends(readings: &[&Graded], profile: &Profile) -> Vec<Trend> {
    if readings.len() < MIN_DAYS {
        return Vec::new();
    }
    let mut trends: Vec<Trend> =
        profile.most_severe_limits().filter_map(|limit| trend_towards(limit, readings)).collect();
    trends.sort_by_key(|trend| trend.crosses.map_or(i64::MAX, |day| day.unix_seconds()));
    trends
}

/// Returns the trend of the figure that `limit` applies to, if enough readings have that figure.
fn trend_towards(limit: &Limit, readings: &[&Graded]) -> Option<Trend> {
    let selection = select_observations(limit, readings)?;

    // Negating all values turns a fall to a lower limit into a rise to an upper one.
    let bound = limit.above.or(limit.below)?;
    let sign = if limit.above.is_some() { 1.0 } else { -1.0 };
    let points: Vec<Point> = selection
        .observations
        .iter()
        .map(|observation| Point { x: observation.day as f64, y: sign * observation.value })
        .collect();
    let line = Line::fit(&points)?;

    let mut trend = Trend {
        metric: limit.measure,
        of: limit.statistic,
        limit: bound,
        readings: points.len(),
        one_drive: selection.is_from_one_drive,
        // Adding zero turns -0.0 into 0.0, so that a flat line is not shown with a minus sign.
        per_year: sign * line.slope * DAYS_PER_YEAR + 0.0,
        crosses: None,
        earliest: None,
        latest: None,
    };
    if let Some(crossing) = line.crossing(sign * bound)
        && let Some(date) = date_within_horizon(crossing.estimate, &line)
    {
        trend.crosses = Some(date);
        trend.earliest = crossing.earliest.and_then(|day| date_within_horizon(day, &line));
        trend.latest = crossing.latest.and_then(|day| date_within_horizon(day, &line));
    }
    Some(trend)
}

/// Chooses the observations for the figure that `limit` applies to.
///
/// Drives differ, so one drive's observations are used alone if they are enough. Otherwise those
/// of all drives are used together. Returns `None` if even those are too few.
fn select_observations(limit: &Limit, readings: &[&Graded]) -> Option<Selection> {
    let mut by_drive: BTreeMap<Option<&str>, Vec<Observation>> = BTreeMap::new();
    for Graded { reading, .. } in readings {
        if let Some(value) = limit.figure_in(reading) {
            let day = reading.unix_seconds().div_euclid(SECONDS_PER_DAY);
            by_drive.entry(reading.drive.as_deref()).or_default().push(Observation { day, value });
        }
    }

    let longest_of_one_drive = by_drive
        .values()
        .filter(|observations| covers_enough_days(observations))
        .max_by_key(|observations| observations.len());
    if let Some(observations) = longest_of_one_drive {
        return Some(Selection { observations: observations.clone(), is_from_one_drive: true });
    }

    let observations: Vec<Observation> = by_drive.into_values().flatten().collect();
    if !covers_enough_days(&observations) {
        return None;
    }
    Some(Selection { observations, is_from_one_drive: false })
}

/// Returns whether the observations were made on enough different days for a trend.
fn covers_enough_days(observations: &[Observation]) -> bool {
    let days: BTreeSet<i64> = observations.iter().map(|observation| observation.day).collect();
    days.len() >= MIN_DAYS
}

/// Converts a number of days since 1970 to a date, unless it is too far from the readings that
/// `line` is fitted to.
fn date_within_horizon(day: f64, line: &Line) -> Option<Time> {
    if (day - line.centre.x).abs() < HORIZON_DAYS {
        calendar::day_containing(day.round() as i64 * SECONDS_PER_DAY)
    } else {
        None
    }
}
