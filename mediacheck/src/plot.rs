//! What there is to draw of a medium's readings.

use std::ops::Range;

use unspool_core::{RangeSet, Time};

use crate::profile::Limit;
use crate::{Graded, Measure, Profile, Statistic, grade, trend};

/// Points, with the limit that they are held against.
pub struct Series {
    /// What is measured, such as `BLER max`.
    pub name: String,
    /// Whether the points lie along a CD, on which places are times.
    pub is_of_cd: bool,
    /// Each point's sector or its time in seconds since 1970, and its value.
    pub points: Vec<(f64, f64)>,
    /// The limit.
    pub limit: f64,
}

/// Where a medium is hurt.
pub struct DamageMap {
    /// `sectors` or `bytes`.
    pub unit: &'static str,
    /// How many of those it has.
    pub length: u64,
    /// The bad ones.
    pub bad: Vec<Range<u64>>,
    /// When they were found.
    pub date: Option<Time>,
}

/// The error rate of a reading that is nearest to its limit, and its share of that limit.
fn nearest<'p>(
    graded: &Graded,
    profile: &'p Profile,
    is_wanted: impl Fn(&Limit) -> bool,
) -> Option<(&'p Limit, f64)> {
    use Measure::*;
    let is_rate = |limit: &&Limit| {
        matches!(
            limit.metric,
            Bler | Pi8
                | Pif
                | Ldc
                | Bis
                | Rser
                | ReadRetryRate
                | WriteRetryRate
                | CorrectedReadRate
        )
    };
    let limits = trend::gravest(profile).filter(is_rate).filter(|limit| is_wanted(limit));
    let shares = limits
        .filter_map(|limit| Some((limit, grade::value(&graded.reading, limit)? / limit.above?)));
    shares.max_by(|a, b| a.1.total_cmp(&b.1))
}

/// The latest error rate as a share of its limit, and when it was measured.
pub fn error_rate(readings: &[Graded], profile: &Profile) -> Option<(Time, f64)> {
    readings
        .iter()
        .rev()
        .find_map(|graded| Some((graded.reading.date?, nearest(graded, profile, |_| true)?.1)))
}

fn series(limit: &Limit, points: Vec<(f64, f64)>) -> Option<Series> {
    let name = format!("{} {}", limit.metric, limit.of);
    (points.len() > 1).then_some(Series {
        name,
        is_of_cd: limit.metric.is_of_cd(),
        points,
        limit: limit.above?,
    })
}

/// That rate over all the readings.
pub fn trend(readings: &[Graded], profile: &Profile) -> Option<Series> {
    let (limit, _) = readings.iter().rev().find_map(|graded| nearest(graded, profile, |_| true))?;
    let point = |graded: &Graded| {
        Some((graded.reading.date?.unix_seconds() as f64, grade::value(&graded.reading, limit)?))
    };
    series(limit, readings.iter().filter_map(point).collect())
}

/// The samples of the latest scan.
pub fn curve(readings: &[Graded], profile: &Profile) -> Option<Series> {
    readings.iter().rev().find_map(|graded| {
        let curves = &graded.reading.curves;
        let (limit, _) = nearest(graded, profile, |limit| {
            limit.of == Statistic::Max && curves.contains_key(&limit.metric)
        })?;
        let points =
            curves[&limit.metric].iter().map(|&(sector, value)| (sector as f64, value)).collect();
        Some(Series { name: limit.metric.to_string(), ..series(limit, points)? })
    })
}

/// The places of the latest reading that has any.
pub fn damage(readings: &[Graded]) -> Option<DamageMap> {
    readings.iter().rev().find_map(|Graded { reading, grade }| {
        let places = grade
            .out_of_spec
            .iter()
            .flat_map(|excess| &excess.places)
            .map(|place| place.start..place.end);
        let bad: RangeSet = places.chain(reading.bad_sectors(Measure::BadSectors).iter()).collect();
        let in_bytes = reading.number("medium", "bytes");
        let scanned = reading.curves.values().filter_map(|curve| Some(curve.last()?.0)).max();
        let length = in_bytes
            .or(reading.number("medium", "sectors"))
            .or(scanned)?
            .max(bad.iter().last()?.end);
        Some(DamageMap {
            unit: if in_bytes.is_some() { "bytes" } else { "sectors" },
            length,
            bad: bad.iter().collect(),
            date: reading.date,
        })
    })
}
