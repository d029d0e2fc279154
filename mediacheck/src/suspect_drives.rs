//! Finds drives whose errors follow them from one medium to the next.
//!
//! A worn drive makes every medium look bad. The way to tell is to read the same medium in another
//! drive, which either confirms the bad reading or contradicts it. A drive is suspect if it is
//! contradicted on several media, and on more media than it is confirmed on.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::calendar::SECONDS_PER_DAY;
use crate::grade::Graded;
use crate::verdict::Verdict;

/// A drive must be contradicted on at least this many media to be suspect.
const MIN_CONTRADICTED_MEDIA: usize = 2;

/// How much older than a bad reading another reading may be, and still be compared with it.
/// A medium hardly decays in this time.
const MAX_AGE_SECONDS: i64 = 90 * SECONDS_PER_DAY;

/// A drive whose bad readings are more likely its own fault than that of the media.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SuspectDrive {
    /// The name that the drive has in the readings.
    pub drive: String,
    /// The ids of the media that the drive has found to be at risk.
    pub media: Vec<String>,
    /// Why the drive is suspect, as a sentence for the user.
    pub reason: String,
}

/// A graded reading that names its drive.
struct DriveReading<'r> {
    drive: &'r str,
    graded: &'r Graded,
}

/// The ids of the media that one drive has read, by outcome.
#[derive(Default)]
struct DriveRecord<'r> {
    /// Every medium on which the drive has reached a verdict.
    read: BTreeSet<&'r str>,
    /// The media that the drive has found to be at risk.
    at_risk: BTreeSet<&'r str>,
    /// The media at risk in this drive that are good in another drive.
    contradicted: BTreeSet<&'r str>,
    /// The media at risk in this drive that are at risk in another drive too.
    confirmed: BTreeSet<&'r str>,
}

/// Returns the drives that find faults where other drives do not, in order of name.
///
/// `readings` should be those of the whole collection.
pub fn suspect_drives(readings: &[Graded]) -> Vec<SuspectDrive> {
    let mut records: BTreeMap<&str, DriveRecord<'_>> = BTreeMap::new();
    for (medium, readings_of_medium) in group_by_medium(readings) {
        for reading in &readings_of_medium {
            let record = records.entry(reading.drive).or_default();
            record.add(medium, reading, &readings_of_medium);
        }
    }

    let mut suspects = Vec::new();
    for (drive, record) in records {
        if record.is_suspect() {
            suspects.push(record.describe(drive));
        }
    }
    suspects
}

/// Groups readings by the id of their medium. A reading is left out if its medium, its drive or
/// its verdict is unknown.
fn group_by_medium(readings: &[Graded]) -> BTreeMap<&str, Vec<DriveReading<'_>>> {
    let mut by_medium: BTreeMap<&str, Vec<DriveReading<'_>>> = BTreeMap::new();
    for graded in readings {
        if graded.grade.verdict != Verdict::Unknown
            && let Some(medium) = &graded.reading.medium
            && let Some(drive) = &graded.reading.drive
        {
            by_medium.entry(medium).or_default().push(DriveReading { drive, graded });
        }
    }
    by_medium
}

impl<'r> DriveRecord<'r> {
    /// Records this drive's `own` reading of a medium, and compares it with those of other drives.
    fn add(&mut self, medium: &'r str, own: &DriveReading<'_>, all: &[DriveReading<'_>]) {
        self.read.insert(medium);
        if !own.graded.grade.verdict.is_at_risk() {
            return;
        }

        self.at_risk.insert(medium);
        for other in all {
            if other.drive == own.drive || !is_comparable(own.graded, other.graded) {
                continue;
            }
            if other.graded.grade.verdict.is_at_risk() {
                self.confirmed.insert(medium);
            } else {
                self.contradicted.insert(medium);
            }
        }
    }

    /// Returns whether other drives contradict this one too often for it to be trusted.
    fn is_suspect(&self) -> bool {
        let contradicted = self.contradicted.len();
        contradicted >= MIN_CONTRADICTED_MEDIA && contradicted > self.confirmed.len()
    }

    /// Sums the record up for the user. `drive` is the name of the drive.
    fn describe(&self, drive: &str) -> SuspectDrive {
        let reason = format!(
            "Errors follow the drive {drive}: it finds {} of {} media at risk, and {} of those \
             are good in another drive",
            self.at_risk.len(),
            self.read.len(),
            self.contradicted.len()
        );
        let media = self.at_risk.iter().map(|&medium| medium.to_owned()).collect();
        SuspectDrive { drive: drive.to_owned(), media, reason }
    }
}

/// Returns whether the `other` reading could have shown the problem that the `bad` one shows.
/// For that, it must measure the same thing, and must not be much older.
fn is_comparable(bad: &Graded, other: &Graded) -> bool {
    let excesses = &bad.grade.out_of_spec;
    let measures_the_same = if excesses.is_empty() {
        // The problem is not a figure, but a TapeAlert flag or the verdict of a check.
        bad.reading.format == other.reading.format
    } else {
        excesses.iter().any(|excess| other.reading.metrics.contains_key(&excess.metric))
    };
    let is_recent = other.reading.unix_seconds() >= bad.reading.unix_seconds() - MAX_AGE_SECONDS;
    measures_the_same && is_recent
}
