//! Errors that follow one drive from medium to medium.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::{Graded, Verdict};

/// A drive whose readings say more about it than about the media.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SuspectDrive {
    /// Its name in the readings.
    pub drive: String,
    /// The media that it has found at risk.
    pub media: Vec<String>,
    /// Why it is suspect.
    pub reason: String,
}

/// A medium that was good in another drive this long before has hardly decayed since.
const RECENT_SECONDS: i64 = 90 * 86_400;

/// The drives that find fault where others do not.
pub fn suspect_drives(readings: &[Graded]) -> Vec<SuspectDrive> {
    let mut by_medium: BTreeMap<&str, Vec<(&str, &Graded)>> = BTreeMap::new();
    for graded in readings.iter().filter(|graded| graded.grade.verdict != Verdict::Unknown) {
        if let (Some(medium), Some(drive)) = (&graded.reading.medium, &graded.reading.drive) {
            by_medium.entry(medium).or_default().push((drive, graded));
        }
    }
    let mut records: BTreeMap<&str, Record<'_>> = BTreeMap::new();
    for (medium, readings) in &by_medium {
        for &(drive, graded) in readings {
            let record = records.entry(drive).or_default();
            record.read.insert(medium);
            if graded.grade.verdict.is_at_risk() {
                record.at_risk.insert(medium);
                let others = || {
                    readings
                        .iter()
                        .filter(|(other, theirs)| *other != drive && is_comparable(graded, theirs))
                };
                record.contradicted.extend(
                    others()
                        .any(|(_, other)| other.grade.verdict == Verdict::Good)
                        .then_some(medium),
                );
                record.confirmed.extend(
                    others().any(|(_, other)| other.grade.verdict.is_at_risk()).then_some(medium),
                );
            }
        }
    }
    let suspect = |(drive, record): (&&str, &Record<'_>)| {
        let contradicted = record.contradicted.len();
        (contradicted >= 2 && contradicted > record.confirmed.len()).then(|| SuspectDrive {
            drive: (*drive).to_owned(),
            media: record.at_risk.iter().map(|&medium| medium.to_owned()).collect(),
            reason: format!(
                "Errors follow the drive {drive}: it finds {} of {} media at risk, and {contradicted} of those are good in another drive",
                record.at_risk.len(),
                record.read.len()
            ),
        })
    };
    records.iter().filter_map(suspect).collect()
}

/// The media that one drive has read.
#[derive(Default)]
struct Record<'r> {
    read: BTreeSet<&'r str>,
    at_risk: BTreeSet<&'r str>,
    /// Those at risk in this drive that are good, or at risk too, in another.
    contradicted: BTreeSet<&'r str>,
    confirmed: BTreeSet<&'r str>,
}

/// Whether `other` could have shown what `bad` shows: it looks at the same, and is not much older.
fn is_comparable(bad: &Graded, other: &Graded) -> bool {
    let measures_alike = bad
        .grade
        .out_of_spec
        .iter()
        .any(|excess| other.reading.metrics.contains_key(&excess.metric));
    let is_alike = measures_alike
        || bad.grade.out_of_spec.is_empty() && bad.reading.format == other.reading.format;
    is_alike && crate::history::seconds(other) >= crate::history::seconds(bad) - RECENT_SECONDS
}
