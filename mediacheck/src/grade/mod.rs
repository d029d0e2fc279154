//! Grades one reading: compares it with the limits of a profile, and gives a verdict with reasons.
//!
//! The evidence is the figures that are out of their limits and, for a tape, the TapeAlert flags.
//! Some of it is ambiguous, because a dirty or broken drive fails to read a sound cartridge too.
//! Ambiguous evidence counts against the medium, unless the drive is known to have a fault and
//! no severe flag blames the cartridge.

mod excess;

pub use excess::{Excess, Stretch};
use serde::Serialize;

use crate::profile::Profile;
use crate::reading::{CLEANING_REQUIRED, Reading, SEQUENTIAL_ACCESS_SECTION};
use crate::tape_alert::{Cause, Flag};
use crate::verdict::{self, Reason, Verdict};

/// The judgement of one reading.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Grade {
    /// What the reading means for the medium.
    pub verdict: Verdict,
    /// The reasons for the verdict, as sentences for the user.
    pub reasons: Vec<String>,
    /// The figures that are out of their limits, with the worst first.
    pub out_of_spec: Vec<Excess>,
    /// The problems that are blamed on the drive, and so do not count against the medium.
    pub drive_faults: Vec<String>,
}

/// A reading together with its grade.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Graded {
    /// What was measured.
    #[serde(flatten)]
    pub reading: Reading,
    /// What the measurements mean under the profile that graded them.
    #[serde(flatten)]
    pub grade: Grade,
}

impl Profile {
    /// Judges a reading by the limits of this profile.
    pub fn grade(&self, reading: Reading) -> Graded {
        let mut out_of_spec = excess::find_excesses(&reading, self);
        let mut evidence = Evidence::from_drive_warnings(&reading);
        evidence.add_excesses(&out_of_spec);
        evidence.assign_ambiguous();
        if evidence.is_drive_blamed() {
            out_of_spec.retain(|excess| !excess.metric.may_be_drive_fault());
        }

        let mut reasons: Vec<String> =
            evidence.against_medium.iter().map(|reason| reason.text.clone()).collect();
        let verdict = if let Some(verdict) = reading.check_verdict {
            // A check of an image has its own verdict, and keeps the reasons as its notes.
            reasons.extend_from_slice(&reading.notes);
            verdict
        } else if let Some(worst) = evidence.against_medium.first() {
            worst.verdict
        } else {
            let conclusion = self.conclude_without_faults(&reading, &evidence);
            reasons.push(conclusion.text);
            conclusion.verdict
        };

        let grade = Grade { verdict, reasons, out_of_spec, drive_faults: evidence.against_drive };
        Graded { reading, grade }
    }

    /// Judges a reading in which nothing counts against the medium.
    ///
    /// That alone does not make the medium good. The reading must also be complete, have a figure
    /// that a limit applies to, and have no errors that were put down to the drive.
    fn conclude_without_faults(&self, reading: &Reading, evidence: &Evidence) -> Reason {
        let has_limited_figure = self.limits.iter().any(|limit| limit.figure_in(reading).is_some());
        if reading.complete && has_limited_figure && !evidence.has_errors_blamed_on_drive {
            return Reason::new(Verdict::Good, "Everything that was measured is within its limit");
        }

        let text = if !evidence.against_drive.is_empty() {
            "The drive is at fault: see to it, and read the medium again"
        } else if has_limited_figure {
            "Nothing is out of its limit, but the reading is not complete"
        } else {
            "Nothing that has a limit was measured"
        };
        Reason::new(Verdict::Unknown, text)
    }
}

/// The signs of trouble in a reading, sorted by whether the medium or the drive has caused them.
#[derive(Default)]
struct Evidence {
    against_medium: Vec<Reason>,
    against_drive: Vec<String>,
    /// The signs that either could have caused, until [`Self::assign_ambiguous`] moves them.
    ambiguous: Vec<Reason>,
    /// Whether a TapeAlert flag says that the cartridge itself is failing or has failed.
    has_severe_medium_flag: bool,
    /// Whether any ambiguous sign was put down to the drive.
    has_errors_blamed_on_drive: bool,
}

impl Evidence {
    /// Collects the TapeAlert flags of a reading, and the drive's request to be cleaned.
    fn from_drive_warnings(reading: &Reading) -> Self {
        let mut evidence = Self::default();
        for &number in &reading.tape_alerts {
            let flag = Flag::from_number(number);
            match flag.cause {
                Cause::Medium => {
                    evidence.against_medium.push(Reason::new(flag.verdict, flag));
                    evidence.has_severe_medium_flag |= flag.verdict >= Verdict::Migrate;
                }
                Cause::MediumOrDrive => evidence.ambiguous.push(Reason::new(flag.verdict, flag)),
                Cause::Drive | Cause::Cleaning => evidence.against_drive.push(flag.to_string()),
                Cause::Operator => {}
            }
        }

        let cleaning_request = reading.detail_number(SEQUENTIAL_ACCESS_SECTION, CLEANING_REQUIRED);
        if cleaning_request.is_some_and(|request| request != 0) {
            evidence.against_drive.push("It asks to be cleaned".to_owned());
        }
        evidence
    }

    /// Adds the figures that are out of their limits.
    fn add_excesses(&mut self, excesses: &[Excess]) {
        for excess in excesses {
            let reason = Reason::new(excess.verdict, excess);
            if excess.metric.may_be_drive_fault() {
                self.ambiguous.push(reason);
            } else {
                self.against_medium.push(reason);
            }
        }
    }

    /// Returns whether the drive is the more likely cause of the ambiguous signs.
    fn is_drive_blamed(&self) -> bool {
        !self.against_drive.is_empty() && !self.has_severe_medium_flag
    }

    /// Counts the ambiguous signs against their more likely cause, and then puts the worst of the
    /// evidence against the medium first.
    fn assign_ambiguous(&mut self) {
        let ambiguous = std::mem::take(&mut self.ambiguous);
        if self.is_drive_blamed() {
            self.has_errors_blamed_on_drive = !ambiguous.is_empty();
            self.against_drive.extend(ambiguous.into_iter().map(|reason| reason.text));
        } else {
            self.against_medium.extend(ambiguous);
        }
        verdict::sort_worst_first(&mut self.against_medium);
    }
}
