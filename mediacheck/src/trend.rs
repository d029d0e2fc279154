//! When a figure will cross its limit, by a straight line through its readings.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};
use unspool_core::Time;

use crate::measure::rounded;
use crate::profile::Limit;
use crate::{Graded, Measure, Profile, Statistic, grade, history};

/// Two points always lie on a line, and say nothing of how sure it is.
pub(crate) const FEWEST: usize = 3;
const DAY: i64 = 86_400;
const YEAR: f64 = 365.25;
/// No medium is expected to last longer, and no line means anything that far out.
const HORIZON: f64 = 500.0 * YEAR;

/// Where one figure of a medium is heading.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// What was measured.
    pub metric: Measure,
    /// Which of its figures this is.
    pub of: Statistic,
    /// Its gravest limit.
    pub limit: f64,
    /// How many readings the line goes through.
    pub readings: usize,
    /// Whether they are all by one drive. Drives differ, so a mixture is less sure.
    pub one_drive: bool,
    /// How much it changes in a year.
    pub per_year: f64,
    /// The day on which the line reaches the limit. `None` if it is not heading there.
    pub crosses: Option<Time>,
    /// The earliest such day, with 95% confidence.
    pub earliest: Option<Time>,
    /// The latest. `None` if the readings allow that it never will.
    pub latest: Option<Time>,
}

impl fmt::Display for Trend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let of = if self.of == Statistic::Any { String::new() } else { format!(" {}", self.of) };
        write!(
            f,
            "{}{of} changes by {:+} a year over {} readings",
            self.metric,
            rounded(self.per_year),
            self.readings
        )?;
        f.write_str(if self.one_drive { "" } else { " by different drives" })?;
        let day = |day: Option<Time>, otherwise: &str| {
            day.map_or(otherwise.to_owned(), |day| day.to_string())
        };
        match self.crosses {
            None => write!(f, ", and is not heading for its limit of {}", self.limit),
            Some(crosses) => write!(
                f,
                ", and crosses {} on {crosses} (95%: {} to {})",
                self.limit,
                day(self.earliest, "already"),
                day(self.latest, "never")
            ),
        }
    }
}

/// A trend for each figure that has a limit other than zero, and enough readings.
pub(crate) fn trends(readings: &[&Graded], profile: &Profile) -> Vec<Trend> {
    if readings.len() < FEWEST {
        return Vec::new();
    }
    let mut trends: Vec<_> = gravest(profile).filter_map(|limit| trend(readings, limit)).collect();
    trends.sort_by_key(|trend| trend.crosses.map_or(i64::MAX, |day| day.unix_seconds()));
    trends
}

/// The gravest limit of each figure, unless that is zero.
pub(crate) fn gravest(profile: &Profile) -> impl Iterator<Item = &Limit> {
    let mut gravest: BTreeMap<_, &Limit> = BTreeMap::new();
    for limit in profile.limits.iter().filter(|limit| limit.above != Some(0.0)) {
        let known = gravest.entry((limit.metric, limit.of, limit.above.is_some())).or_insert(limit);
        *known = std::cmp::max_by_key(limit, known, |limit| limit.verdict);
    }
    gravest.into_values()
}

fn trend(readings: &[&Graded], limit: &Limit) -> Option<Trend> {
    let mut by_drive: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for graded in readings {
        let point = grade::value(&graded.reading, limit)
            .map(|value| (history::seconds(graded).div_euclid(DAY), value));
        point.inspect(|&point| by_drive.entry(&graded.reading.drive).or_default().push(point));
    }
    let is_enough = |points: &&Vec<(i64, f64)>| {
        points.iter().map(|point| point.0).collect::<BTreeSet<_>>().len() >= FEWEST
    };
    let (all, single) = (
        by_drive.values().flatten().copied().collect(),
        by_drive.values().filter(is_enough).max_by_key(|points| points.len()),
    );
    let points = single.or(Some(&all).filter(is_enough))?;
    // Turned over, a lower limit is an upper one.
    let (sign, bound) =
        limit.above.map(|above| (1.0, above)).or(limit.below.map(|below| (-1.0, below)))?;
    let line = Line::through(points.iter().map(|&(day, value)| (day as f64, sign * value)))?;
    let [crosses, earliest, latest] = line.crossing(sign * bound).map(|number| {
        day(number.filter(|number| (number - line.middle.0).abs() < HORIZON)?.round() as i64 * DAY)
    });
    Some(Trend {
        metric: limit.metric,
        of: limit.of,
        limit: bound,
        readings: points.len(),
        one_drive: single.is_some(),
        per_year: sign * line.slope * YEAR + 0.0,
        crosses,
        earliest: earliest.filter(|_| crosses.is_some()),
        latest: latest.filter(|_| crosses.is_some()),
    })
}

/// The day that has this second since 1970.
pub(crate) fn day(seconds: i64) -> Option<Time> {
    let fields = Time::unix(seconds, 0)?.utc_fields();
    Time::ordinal_day(fields.year, fields.day_of_year)
}

/// The line of least squares.
struct Line {
    middle: (f64, f64),
    slope: f64,
    /// The squares of half the 95% intervals of its height in the middle, and of its slope.
    doubt: (f64, f64),
}

impl Line {
    fn through(points: impl Iterator<Item = (f64, f64)> + Clone) -> Option<Self> {
        let count = points.clone().count() as f64;
        let sum =
            |term: &dyn Fn(f64, f64) -> f64| points.clone().map(|(x, y)| term(x, y)).sum::<f64>();
        let middle = (sum(&|x, _| x) / count, sum(&|_, y| y) / count);
        let spread = sum(&|x, _| (x - middle.0).powi(2));
        let slope = sum(&|x, y| (x - middle.0) * (y - middle.1)) / spread;
        let variance = sum(&|x, y| (y - middle.1 - slope * (x - middle.0)).powi(2)) / (count - 2.0);
        let doubt =
            StudentsT::new(0.0, 1.0, count - 2.0).ok()?.inverse_cdf(0.975).powi(2) * variance;
        Some(Self { middle, slope, doubt: (doubt / count, doubt / spread) })
    }

    /// Where the line rises through `level`, and where the edges of its confidence band do.
    fn crossing(&self, level: f64) -> [Option<f64>; 3] {
        if self.slope <= 0.0 {
            return [None; 3];
        }
        // Fieller's interval: (slope·x − rise)² = doubt.0 + doubt.1·x², with x from the middle.
        let (rise, leading) = (level - self.middle.1, self.slope.powi(2) - self.doubt.1);
        let root = (rise.powi(2) * self.doubt.1 + leading * self.doubt.0).sqrt();
        let (estimate, edges) =
            (rise / self.slope, [-root, root].map(|root| (self.slope * rise + root) / leading));
        let earliest = edges
            .into_iter()
            .filter(|&edge| edge <= estimate + 0.5)
            .reduce(if leading > 0.0 { f64::min } else { f64::max });
        [Some(estimate), earliest, (leading > 0.0).then_some(edges[1])]
            .map(|x| Some(x? + self.middle.0))
    }
}
