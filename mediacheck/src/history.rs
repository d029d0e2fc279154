//! What all the readings of a medium come to.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::{Graded, Profile, SuspectDrive, Trend, Verdict, trend};

/// The health of one medium over time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct History {
    /// Its id.
    pub medium: String,
    /// How it stands now.
    pub verdict: Verdict,
    /// Why, in words.
    pub reasons: Vec<String>,
    /// Its readings, the oldest first.
    pub readings: Vec<Graded>,
    /// Where each figure that has a limit is heading.
    pub trends: Vec<Trend>,
    /// Why there is no trend, if there is none.
    pub trend_note: Option<String>,
    /// The drives among those that read it whose readings are set aside.
    pub suspect_drives: Vec<SuspectDrive>,
}

/// The time of a reading, in seconds since 1970.
pub(crate) fn seconds(graded: &Graded) -> i64 {
    graded.reading.date.map_or(0, |date| date.unix_seconds())
}

impl History {
    #[doc(hidden)]
    pub fn new(
        medium: &str,
        mut readings: Vec<Graded>,
        suspects: &[SuspectDrive],
        profile: &Profile,
    ) -> Self {
        readings.sort_by_key(seconds);
        let is_by = |graded: &Graded, suspect: &SuspectDrive| {
            graded.reading.drive.as_ref() == Some(&suspect.drive)
        };
        let suspect_drives: Vec<_> = suspects
            .iter()
            .filter(|suspect| readings.iter().any(|graded| is_by(graded, suspect)))
            .cloned()
            .collect();
        let is_set_aside = |graded: &Graded| {
            graded.grade.verdict.is_at_risk()
                && suspect_drives.iter().any(|suspect| is_by(graded, suspect))
        };
        let trusted: Vec<_> = readings.iter().filter(|graded| !is_set_aside(graded)).collect();

        let current: Vec<_> = (0..trusted.len())
            .filter(|&index| {
                !trusted[index + 1..].iter().any(|later| supersedes(later, trusted[index]))
            })
            .map(|index| trusted[index])
            .collect();
        let worst = current.iter().max_by_key(|graded| graded.grade.verdict);
        let mut reasons = worst.map_or_else(Vec::new, |graded| graded.grade.reasons.clone());
        reasons.extend(readings.is_empty().then(|| "It has no readings".to_owned()));
        reasons.extend(suspect_drives.iter().map(|suspect| suspect.reason.clone()));
        let serials: BTreeSet<_> = readings
            .iter()
            .filter_map(|graded| Some(graded.reading.get("medium", "serial")?.to_string()))
            .collect();
        if serials.len() > 1 {
            reasons.push(format!(
                "The readings are of different cartridges: {}",
                Vec::from_iter(serials).join(", ")
            ));
        }
        let trends = trend::trends(&trusted, profile);
        let trend_note = trends.is_empty().then(|| {
            format!(
                "Too few readings for a trend: it takes {} of one figure, on different days",
                trend::FEWEST
            )
        });
        let verdict = worst.map_or(Verdict::Unknown, |graded| graded.grade.verdict);
        Self {
            medium: medium.to_owned(),
            verdict,
            reasons,
            readings,
            trends,
            trend_note,
            suspect_drives,
        }
    }
}

/// Whether a later reading has looked again at all that an earlier one found.
///
/// None takes back a TapeAlert flag: reading the flags clears them, so their absence proves little.
fn supersedes(later: &Graded, earlier: &Graded) -> bool {
    let is_flagged = earlier.grade.verdict.is_at_risk() && !earlier.reading.tape_alerts.is_empty();
    let measures_again = earlier
        .grade
        .out_of_spec
        .iter()
        .all(|excess| later.reading.metrics.contains_key(&excess.metric));
    let is_same_kind = later.reading.checked.is_some() == earlier.reading.checked.is_some();
    later.grade.verdict != Verdict::Unknown && measures_again && is_same_kind && !is_flagged
}
