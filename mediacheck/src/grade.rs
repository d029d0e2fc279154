//! What a reading means for its medium.

use std::fmt;
use std::ops::Range;

use serde::Serialize;
use unspool_core::RangeSet;

use crate::measure::rounded;
use crate::profile::Limit;
use crate::reading::{self, SECOND};
use crate::tape_alert::{Blame, Flag};
use crate::{Measure, Profile, Reading, Statistic};

/// How many places are kept for one excess.
const MAX_PLACES: usize = 1000;

unspool_core::keywords! {
    /// What to do about a medium. Later values are worse.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Verdict {
        /// The evidence does not tell.
        Unknown = "unknown",
        /// Nothing is wrong.
        Good = "good",
        /// There are first signs of decay: test it again soon.
        Watch = "watch",
        /// It is failing: copy it now.
        Migrate = "migrate",
        /// Data is lost.
        Failed = "failed",
    }
}

impl Verdict {
    /// Whether somebody should do something.
    pub fn is_at_risk(self) -> bool {
        self >= Self::Watch
    }
}

/// A stretch of a disc.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// Its first sector.
    pub start: u64,
    /// The sector after its last.
    pub end: u64,
    /// On a CD, the time at which it starts, as `mm:ss`.
    pub time: Option<String>,
}

/// A figure that is out of its limit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Excess {
    /// What was measured.
    pub metric: Measure,
    /// Which of its figures this is.
    pub of: Statistic,
    /// The figure.
    pub value: f64,
    /// The limit that it is beyond.
    pub limit: f64,
    /// What that means.
    pub verdict: Verdict,
    /// Where the limit comes from.
    pub source: Option<String>,
    /// Whether the limit has been checked against that source.
    pub verified: bool,
    /// Where on the disc, as far as the reading tells. There are 1000 at most.
    pub places: Vec<Stretch>,
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 3;
        let of = if self.of == Statistic::Any { String::new() } else { format!(" {}", self.of) };
        let side = if self.value > self.limit { "above" } else { "below" };
        let doubt = if self.verified { "" } else { "unverified " };
        write!(
            f,
            "{}{of} is {}, {side} the {doubt}limit of {}",
            self.metric,
            rounded(self.value),
            self.limit
        )?;
        for (index, place) in self.places.iter().take(SHOWN).enumerate() {
            let place = match (&place.time, disc_time(place.end - 1)) {
                (None, _) => format!("sector {}", place.start),
                (Some(start), end) if *start == end => end,
                (Some(start), end) => format!("{start} to {end}"),
            };
            write!(f, "{} {place}", if index == 0 { ", at" } else { "," })?;
        }
        match self.places.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(f, " and {more} more places"),
        }
    }
}

/// The judgement of one reading.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Grade {
    /// What it means for the medium.
    pub verdict: Verdict,
    /// Why, in words.
    pub reasons: Vec<String>,
    /// The figures that are out of their limits, the worst first.
    pub out_of_spec: Vec<Excess>,
    /// What it says against the drive, and not against the medium.
    pub drive_faults: Vec<String>,
}

/// A reading with its grade.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Graded {
    /// The reading.
    #[serde(flatten)]
    pub reading: Reading,
    /// Its grade.
    #[serde(flatten)]
    pub grade: Grade,
}

impl Profile {
    /// Judges a reading by these limits.
    pub fn grade(&self, reading: Reading) -> Graded {
        let flags: Vec<_> = reading.tape_alerts.iter().map(|&number| Flag::new(number)).collect();
        let blaming = |blames: &'static [Blame]| {
            flags.iter().filter(move |flag| blames.contains(&flag.blame))
        };
        let mut drive_faults: Vec<_> =
            blaming(&[Blame::Drive, Blame::Cleaning]).map(Flag::to_string).collect();
        drive_faults.extend(
            reading
                .number("0x0c", "cleaning_required")
                .filter(|&on| on != 0)
                .map(|_| "It asks to be cleaned".to_owned()),
        );
        // What either could cause is put down to a drive that is known to be at fault.
        let is_drive_likelier = !drive_faults.is_empty()
            && blaming(&[Blame::Medium]).all(|flag| flag.verdict < Verdict::Migrate);

        let (mut out_of_spec, is_measured) = self.excesses(&reading);
        let mut findings: Vec<_> =
            blaming(&[Blame::Medium]).map(|flag| (flag.verdict, flag.to_string())).collect();
        let mut doubtful: Vec<_> =
            blaming(&[Blame::Either]).map(|flag| (flag.verdict, flag.to_string())).collect();
        for excess in &out_of_spec {
            let list = if excess.metric.is_of_this_mount() { &mut doubtful } else { &mut findings };
            list.push((excess.verdict, excess.to_string()));
        }
        let is_conclusive =
            reading.complete && is_measured && (!is_drive_likelier || doubtful.is_empty());
        if is_drive_likelier {
            out_of_spec.retain(|excess| !excess.metric.is_of_this_mount());
            drive_faults.extend(doubtful.into_iter().map(|(_, what)| what));
        } else {
            findings.extend(doubtful);
        }
        findings.sort_by_key(|(verdict, _)| std::cmp::Reverse(*verdict));
        let (verdict, reason) = match (reading.checked, findings.first()) {
            (Some(verdict), _) | (_, Some(&(verdict, _))) => (verdict, None),
            _ if is_conclusive => {
                (Verdict::Good, Some("Everything that was measured is within its limit"))
            }
            _ if !drive_faults.is_empty() => (
                Verdict::Unknown,
                Some("The drive is at fault: see to it, and read the medium again"),
            ),
            _ if is_measured => (
                Verdict::Unknown,
                Some("Nothing is out of its limit, but the reading is not complete"),
            ),
            _ => (Verdict::Unknown, Some("Nothing that has a limit was measured")),
        };
        let mut reasons: Vec<_> =
            findings.into_iter().map(|(_, what)| what).chain(reason.map(str::to_owned)).collect();
        reasons.extend(reading.checked.iter().flat_map(|_| reading.notes.clone()));
        Graded { reading, grade: Grade { verdict, reasons, out_of_spec, drive_faults } }
    }

    /// The gravest excess of each figure, and whether any limit applies at all.
    fn excesses(&self, reading: &Reading) -> (Vec<Excess>, bool) {
        let values = self.limits.iter().filter_map(|limit| Some((limit, value(reading, limit)?)));
        let excess = |(limit, value): (&Limit, f64)| {
            Some(Excess {
                metric: limit.metric,
                of: limit.of,
                value,
                limit: limit.passed_by(value)?,
                verdict: limit.verdict,
                source: limit.source.clone(),
                verified: limit.is_verified(),
                places: places(reading, limit),
            })
        };
        let mut excesses: Vec<_> = values.clone().filter_map(excess).collect();
        excesses
            .sort_by_key(|excess| (excess.metric, excess.of, std::cmp::Reverse(excess.verdict)));
        excesses.dedup_by_key(|excess| (excess.metric, excess.of));
        excesses.sort_by_key(|excess| std::cmp::Reverse(excess.verdict));
        (excesses, values.count() > 0)
    }
}

/// The figure of `reading` that `limit` is about. Where only a mean is known, it bounds the extremes.
pub(crate) fn value(reading: &Reading, limit: &Limit) -> Option<f64> {
    let metric = reading.graded(limit.metric)?;
    let is_extreme = matches!(limit.of, Statistic::Max | Statistic::Min);
    metric
        .get(limit.of)
        .or(metric.mean.filter(|&mean| is_extreme && limit.passed_by(mean).is_some()))
}

fn disc_time(sector: u64) -> String {
    format!("{:02}:{:02}", sector / SECOND / 60, sector / SECOND % 60)
}

fn places(reading: &Reading, limit: &Limit) -> Vec<Stretch> {
    let (curve, mut sectors) = (reading.curve(limit.metric), reading.bad_sectors(limit.metric));
    let is_beyond = |&(_, value): &(Range<u64>, f64)| limit.passed_by(value).is_some();
    let step = reading::step(&curve);
    let beyond: RangeSet = match limit.of {
        Statistic::WorstTenSeconds => {
            reading::ten_second_means(&curve).filter(is_beyond).map(|(window, _)| window).collect()
        }
        Statistic::Max | Statistic::Min | Statistic::Any if curve.is_empty() => {
            let at = reading.metrics[&limit.metric].max_at.filter(|_| limit.of != Statistic::Min);
            at.map(|sector| sector..sector + 1).into_iter().collect()
        }
        Statistic::Max | Statistic::Min | Statistic::Any => curve
            .iter()
            .map(|&(sector, value)| (sector..sector + step, value))
            .filter(is_beyond)
            .map(|(sample, _)| sample)
            .collect(),
        _ => RangeSet::default(),
    };
    beyond.iter().for_each(|range| sectors.insert(range));
    let stretch = |Range { start, end }| Stretch {
        start,
        end,
        time: limit.metric.is_of_cd().then(|| disc_time(start)),
    };
    sectors.iter().take(MAX_PLACES).map(stretch).collect()
}
