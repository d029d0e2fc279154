//! Selects the data for the charts in a report on a medium. Drawing them is up to the caller.
//!
//! A reading can have many error rates. The charts show the one that is closest to its limit,
//! because that one is the most likely to decide the verdict. Every function here expects the
//! readings of one medium, with the oldest first.

use std::fmt;
use std::ops::Range;

use unspool_core::Time;

use crate::grade::Graded;
use crate::measure::Measure;
use crate::metric::Statistic;
use crate::profile::{Limit, Profile};
use crate::reading::{MEDIUM_SECTION, Reading};

/// The measures that are rates of corrected errors, and so rise gradually as a medium decays.
const ERROR_RATES: [Measure; 9] = [
    Measure::Bler,
    Measure::Pi8,
    Measure::Pif,
    Measure::Ldc,
    Measure::Bis,
    Measure::Rser,
    Measure::ReadRetryRate,
    Measure::WriteRetryRate,
    Measure::CorrectedReadRate,
];

/// The error rate of a medium on one date.
pub struct ErrorRate {
    /// The date of the reading.
    pub date: Time,
    /// The rate divided by its limit, so that 1 means that it has reached the limit.
    pub fraction_of_limit: f64,
}

/// One point of a line chart.
pub struct Point {
    /// A sector in a scan, and seconds since 1970 in a trend.
    pub x: f64,
    /// The error rate at that place or time.
    pub y: f64,
}

/// The points of a line chart, with the limit that they are compared with.
pub struct Series {
    /// The name of what is plotted, such as `BLER max`.
    pub name: String,
    /// Whether the measure is one of a CD, where positions are shown as playing times.
    pub is_of_cd: bool,
    /// The points that the line joins. There are at least two.
    pub points: Vec<Point>,
    /// The upper limit for the y values.
    pub limit: f64,
}

/// The unit in which places on a medium are counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LengthUnit {
    /// The unit for a disc.
    Sectors,
    /// The unit for a tape.
    Bytes,
}

impl fmt::Display for LengthUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sectors => "sectors",
            Self::Bytes => "bytes",
        })
    }
}

/// The damaged places on a medium.
pub struct DamageMap {
    /// The unit of `length` and `bad`.
    pub unit: LengthUnit,
    /// The length of the medium.
    pub length: u64,
    /// The damaged ranges, in order.
    pub bad: Vec<Range<u64>>,
    /// The date of the reading that found the damage.
    pub date: Option<Time>,
}

/// How close one error rate of a reading is to its upper limit.
struct RateAgainstLimit<'p> {
    limit: &'p Limit,
    /// The rate divided by the limit, so that 1 means that it has reached the limit.
    fraction: f64,
}

/// Returns the error rate of the latest reading that has both a date and such a rate.
pub fn error_rate(readings: &[Graded], profile: &Profile) -> Option<ErrorRate> {
    for Graded { reading, .. } in readings.iter().rev() {
        if let Some(date) = reading.date
            && let Some(rate) = highest_rate(reading, profile.most_severe_limits())
        {
            return Some(ErrorRate { date, fraction_of_limit: rate.fraction });
        }
    }
    None
}

/// Returns the course over time of the error rate that was most recently closest to its limit.
pub fn trend(readings: &[Graded], profile: &Profile) -> Option<Series> {
    let latest_rate = readings
        .iter()
        .rev()
        .find_map(|graded| highest_rate(&graded.reading, profile.most_severe_limits()))?;
    let limit = latest_rate.limit;

    let mut points = Vec::new();
    for Graded { reading, .. } in readings {
        if let Some(date) = reading.date
            && let Some(value) = limit.figure_in(reading)
        {
            points.push(Point { x: date.unix_seconds() as f64, y: value });
        }
    }
    Series::new(format!("{} {}", limit.measure, limit.statistic), limit, points)
}

/// Returns the error rate along the disc, from the latest scan that has samples to draw.
pub fn curve(readings: &[Graded], profile: &Profile) -> Option<Series> {
    readings.iter().rev().find_map(|graded| scan_curve(&graded.reading, profile))
}

/// Returns the damaged places from the latest reading that locates any.
pub fn damage(readings: &[Graded]) -> Option<DamageMap> {
    readings.iter().rev().find_map(damage_map)
}

impl Series {
    /// Makes a series. Returns `None` if there are too few points for a line, or no upper limit.
    fn new(name: String, limit: &Limit, points: Vec<Point>) -> Option<Self> {
        if points.len() < 2 {
            return None;
        }
        Some(Self { name, is_of_cd: limit.measure.is_of_cd(), points, limit: limit.above? })
    }
}

/// Returns the error rate of `reading` that is highest in proportion to its limit among `limits`.
fn highest_rate<'p>(
    reading: &Reading,
    limits: impl Iterator<Item = &'p Limit>,
) -> Option<RateAgainstLimit<'p>> {
    let mut rates = Vec::new();
    for limit in limits {
        if ERROR_RATES.contains(&limit.measure)
            && let Some(value) = limit.figure_in(reading)
            && let Some(upper_bound) = limit.above
        {
            rates.push(RateAgainstLimit { limit, fraction: value / upper_bound });
        }
    }
    rates.into_iter().max_by(|a, b| a.fraction.total_cmp(&b.fraction))
}

/// Returns the samples of the error rate whose peak is highest in proportion to its limit.
fn scan_curve(reading: &Reading, profile: &Profile) -> Option<Series> {
    // Only a limit on the maximum applies to single samples.
    let limits = profile.most_severe_limits().filter(|limit| {
        limit.statistic == Statistic::Max && reading.curves.contains_key(&limit.measure)
    });
    let limit = highest_rate(reading, limits)?.limit;

    let samples = &reading.curves[&limit.measure];
    let points =
        samples.iter().map(|sample| Point { x: sample.sector as f64, y: sample.value }).collect();
    Series::new(limit.measure.to_string(), limit, points)
}

/// Returns the damaged places in one reading. Returns `None` if it has none, or if it does not
/// show how long the medium is.
fn damage_map(Graded { reading, grade }: &Graded) -> Option<DamageMap> {
    let mut bad = reading.graded_sectors(Measure::BadSectors);
    for excess in &grade.out_of_spec {
        bad.extend(excess.places.iter().map(|place| place.start..place.end));
    }
    let end_of_damage = bad.iter().last()?.end;

    let length_in_bytes = reading.detail_number(MEDIUM_SECTION, "bytes");
    let length_in_sectors = reading.detail_number(MEDIUM_SECTION, "sectors");
    let last_samples = reading.curves.values().filter_map(|samples| samples.last());
    let last_sector_scanned = last_samples.map(|sample| sample.sector).max();
    let length = length_in_bytes.or(length_in_sectors).or(last_sector_scanned)?;

    Some(DamageMap {
        unit: if length_in_bytes.is_some() { LengthUnit::Bytes } else { LengthUnit::Sectors },
        length: length.max(end_of_damage),
        bad: bad.iter().collect(),
        date: reading.date,
    })
}
