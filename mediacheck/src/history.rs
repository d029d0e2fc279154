//! Combines all the readings of one medium into its present verdict.
//!
//! The latest reading does not simply win, because it may not have looked at what an earlier one
//! found. The verdict is the worst among the readings that no later reading has superseded. Bad
//! readings from a suspect drive are set aside first.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::grade::Graded;
use crate::profile::Profile;
use crate::reading::MEDIUM_SECTION;
use crate::suspect_drives::SuspectDrive;
use crate::trend::{self, Trend};
use crate::verdict::Verdict;

/// The health of one medium over time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct History {
    /// The id of the medium.
    pub medium: String,
    /// The present verdict on the medium.
    pub verdict: Verdict,
    /// The reasons for the verdict, as sentences for the user.
    pub reasons: Vec<String>,
    /// Every reading of the medium, with the oldest first.
    pub readings: Vec<Graded>,
    /// The trend of each figure that has a limit and enough readings.
    pub trends: Vec<Trend>,
    /// If `trends` is empty, a sentence that says why.
    pub trend_note: Option<String>,
    /// The suspect drives that have read the medium. Their bad readings do not count.
    pub suspect_drives: Vec<SuspectDrive>,
}

impl History {
    /// Judges a medium by its `readings`, which may be in any order.
    ///
    /// `suspects` are the suspect drives of the whole collection, and `profile` gives the limits
    /// for the trends.
    #[doc(hidden)]
    pub fn new(
        medium: &str,
        mut readings: Vec<Graded>,
        suspects: &[SuspectDrive],
        profile: &Profile,
    ) -> Self {
        readings.sort_by_key(|graded| graded.reading.unix_seconds());
        let mut suspect_drives = suspects.to_vec();
        suspect_drives.retain(|suspect| readings.iter().any(|graded| is_taken_by(graded, suspect)));
        let trusted: Vec<&Graded> =
            readings.iter().filter(|graded| !is_set_aside(graded, &suspect_drives)).collect();

        let mut verdict = Verdict::Unknown;
        let mut reasons = Vec::new();
        if let Some(worst) = worst_current_reading(&trusted) {
            verdict = worst.grade.verdict;
            reasons = worst.grade.reasons.clone();
        }
        if readings.is_empty() {
            reasons.push("It has no readings".to_owned());
        }
        for suspect in &suspect_drives {
            reasons.push(suspect.reason.clone());
        }
        if let Some(warning) = mixed_cartridges_warning(&readings) {
            reasons.push(warning);
        }

        let trends = trend::find_trends(&trusted, profile);
        let trend_note = trends.is_empty().then(|| {
            format!(
                "Too few readings for a trend: it takes {} of one figure, on different days",
                trend::MIN_DAYS
            )
        });

        let medium = medium.to_owned();
        Self { medium, verdict, reasons, readings, trends, trend_note, suspect_drives }
    }
}

/// Returns whether a reading was taken by the suspect drive.
fn is_taken_by(graded: &Graded, suspect: &SuspectDrive) -> bool {
    graded.reading.drive.as_ref() == Some(&suspect.drive)
}

/// Returns whether a reading is a bad one from a suspect drive. Good readings always count.
fn is_set_aside(graded: &Graded, suspects: &[SuspectDrive]) -> bool {
    graded.grade.verdict.is_at_risk() && suspects.iter().any(|suspect| is_taken_by(graded, suspect))
}

/// Returns the worst reading that has not been superseded, or the latest of several equally bad.
/// `readings` must be in order of date.
fn worst_current_reading<'r>(readings: &[&'r Graded]) -> Option<&'r Graded> {
    let mut current = Vec::new();
    for (index, &reading) in readings.iter().enumerate() {
        let later_readings = &readings[index + 1..];
        if !later_readings.iter().any(|later| supersedes(later, reading)) {
            current.push(reading);
        }
    }
    current.into_iter().max_by_key(|graded| graded.grade.verdict)
}

/// Returns whether the `later` reading has looked again at everything that the `earlier` one found.
fn supersedes(later: &Graded, earlier: &Graded) -> bool {
    if later.grade.verdict == Verdict::Unknown {
        return false;
    }

    // Reading a drive's TapeAlert flags clears them, so their absence later on proves little.
    if earlier.grade.verdict.is_at_risk() && !earlier.reading.tape_alerts.is_empty() {
        return false;
    }

    // A check of an image can only supersede a check, and a log only a log.
    if later.reading.check_verdict.is_some() != earlier.reading.check_verdict.is_some() {
        return false;
    }

    let excesses = &earlier.grade.out_of_spec;
    excesses.iter().all(|excess| later.reading.metrics.contains_key(&excess.metric))
}

/// Returns a warning if the readings name more than one serial number of a cartridge.
fn mixed_cartridges_warning(readings: &[Graded]) -> Option<String> {
    let serials: BTreeSet<String> = readings
        .iter()
        .filter_map(|graded| graded.reading.detail_text(MEDIUM_SECTION, "serial"))
        .collect();
    if serials.len() <= 1 {
        return None;
    }
    let list = Vec::from_iter(serials).join(", ");
    Some(format!("The readings are of different cartridges: {list}"))
}
