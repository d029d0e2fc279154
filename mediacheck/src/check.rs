//! Reading a whole image, for one verdict.

use serde::Serialize;
use unspool_core::walk::{Checking, Listing, Summary};
use unspool_core::{BadRange, Fault, Region, SectorSurvey};
use unspool_core::{
    Code, Condition, DataLocationSet, Entry, Finding, Medium, RangeSet, Report, Result, Severity,
};

use crate::{LogFormat, Measure, Metric, Reading, Verdict};

/// What a full read of an image has shown.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What to do about the medium.
    pub verdict: Verdict,
    /// Why, in words.
    pub reasons: Vec<String>,
    /// How many sectors show decay. On a tape, how many records are bad.
    pub bad_sectors: u64,
    /// The sectors of a disc.
    pub sectors: Option<SectorSurvey>,
    /// The entries that are hurt. Here `damage` includes the ranges that could be mended.
    /// One that only another view has names it in its `view` attribute.
    pub files: Vec<Entry>,
    /// The account of the view that was read.
    pub summary: Summary,
}

/// Reads every sector or record of `medium`, and every file.
pub fn check(medium: &Medium) -> Result<Check> {
    medium.require_data()?;
    let (report, mut files, mut seen) =
        (medium.start_report(), Vec::new(), DataLocationSet::default());
    let mut note = |mut entry: Entry, view: Option<&str>| {
        let is_known =
            entry.data_location.is_some_and(|data| view.is_some() && seen.contains(data));
        entry.data_location.inspect(|&data| seen.insert(data));
        if entry.condition >= Condition::Repaired && !is_known {
            entry.attributes.extend(view.map(|id| ("view".to_owned(), id.to_owned())));
            if !entry.repaired.is_empty() {
                entry.damage = entry
                    .damage
                    .iter()
                    .chain(&entry.repaired)
                    .cloned()
                    .collect::<RangeSet>()
                    .iter()
                    .collect();
            }
            files.push(entry);
        }
        Ok(())
    };
    let sectors = medium.sectors()?;
    let summary = medium
        .walk_and_audit(&report, &mut Checking(|entry| note(entry, None), sectors.as_ref()))?;
    // The data of the other views has been read with the sectors. It is read again only to place damage.
    let is_hit =
        sectors.as_ref().is_some_and(|sectors| sectors.bad_by_region.contains_key(&Region::Files));
    for view in medium.other_views() {
        let (own, id) = (Report::new(&report.observer().progress_only()), &view.info().id);
        let each = |entry| note(entry, Some(id));
        if is_hit {
            medium.walk_view(view, &own, &mut Checking(each, sectors.as_ref()))
        } else {
            medium.walk_view(view, &own, &mut Listing(each))
        }?;
        report.add_from_view(&own, id, false);
    }
    let summary = summary.with_findings(&report);
    let mut reasons = sectors.as_ref().map_or_else(Vec::new, sector_reasons);
    reasons.extend(content_reasons(&summary, &files, sectors.as_ref()));
    reasons.sort_by_key(|(verdict, _)| std::cmp::Reverse(*verdict));
    let has_doubt = reasons.iter().any(|(verdict, _)| *verdict == Verdict::Unknown);
    let verdict = match reasons.first() {
        Some(&(verdict, _)) if verdict.is_at_risk() => verdict,
        _ if has_doubt => Verdict::Unknown,
        _ => {
            let is_confirmed = summary.condition == Condition::Verified
                || sectors.as_ref().is_some_and(|sectors| sectors.with_codes == sectors.total);
            let how = if is_confirmed {
                "and checksums confirm it"
            } else {
                "but the image has no checksum for all of it"
            };
            reasons.insert(0, (Verdict::Good, format!("Everything was read without error, {how}")));
            Verdict::Good
        }
    };
    Ok(Check {
        verdict,
        reasons: reasons.into_iter().map(|(_, reason)| reason).collect(),
        bad_sectors: sectors
            .as_ref()
            .map(|sectors| sectors.bad)
            .or(summary.tape.map(|tape| tape.bad_records))
            .unwrap_or(0),
        sectors,
        files,
        summary,
    })
}

fn sector_reasons(survey: &SectorSurvey) -> Vec<(Verdict, String)> {
    let lost = |region| survey.lost_by_region.get(&region).copied().unwrap_or(0);
    let fault = |fault| survey.faults.get(&fault).copied().unwrap_or(0);
    let harmless = survey
        .bad
        .saturating_sub(survey.saved_by_parity + survey.lost_by_region.values().sum::<u64>());
    let counts = [
        (Verdict::Failed, lost(Region::Files), "Sectors lost in files"),
        (Verdict::Failed, lost(Region::Directories), "Sectors lost in directories"),
        (Verdict::Migrate, survey.saved_by_parity, "Sectors that only their parity saves"),
        (Verdict::Watch, lost(Region::Unused), "Sectors lost in unused space"),
        (Verdict::Watch, harmless, "Sectors with faults that leave their data whole"),
        (Verdict::Good, fault(Fault::Untried), "Sectors never tried, which is no sign of decay"),
        (Verdict::Good, fault(Fault::RunOut), "Sectors of run-out, which is normal"),
        (
            Verdict::Good,
            fault(Fault::NotData),
            "Unread sectors of audio or between sessions, which is no sign of decay",
        ),
        (
            Verdict::Good,
            fault(Fault::Subchannel),
            "Sectors with a bad subchannel Q, of which a few are normal",
        ),
    ];
    counts
        .into_iter()
        .filter(|(_, count, _)| *count > 0)
        .map(|(verdict, count, what)| (verdict, format!("{what}: {count}")))
        .collect()
}

fn content_reasons(
    summary: &Summary,
    files: &[Entry],
    survey: Option<&SectorSurvey>,
) -> Vec<(Verdict, String)> {
    // Where sectors are absent without having failed, what they held is missing and not decayed.
    let is_unfinished = survey.is_some_and(|survey| {
        let is_needed = |range: &&BadRange| range.region != Region::Unused;
        let mut absent = survey.ranges.iter().filter(is_needed);
        survey.lost_by_region.keys().all(|&region| region == Region::Unused)
            && absent.any(|range| matches!(range.kind, Fault::Untried | Fault::NotData))
    });
    let loss = if is_unfinished { Verdict::Unknown } else { Verdict::Failed };
    let conditions = [
        (Condition::Damaged, loss, "Damaged files"),
        (Condition::Truncated, loss, "Files that are cut short"),
        (Condition::Repaired, Verdict::Migrate, "Files that need mending, and can be mended"),
        (
            Condition::Continued,
            Verdict::Unknown,
            "Files that lie partly on a volume or in a session that was not given",
        ),
    ];
    let mut reasons = Vec::new();
    for (condition, verdict, what) in conditions {
        let count = files.iter().filter(|entry| entry.condition == condition).count();
        reasons.extend((count > 0).then(|| (verdict, format!("{what}: {count}"))));
    }
    let meaning = |finding: &Finding| match finding.code {
        Code::FileDamaged | Code::FileTruncated | Code::FileContinued => None,
        Code::VolumeMissing | Code::FileMissing | Code::LimitExceeded => Some(Verdict::Unknown),
        Code::Inconsistent | Code::RedundancyLost => Some(Verdict::Watch),
        Code::Repaired => files.is_empty().then_some(Verdict::Migrate),
        _ => (finding.severity == Severity::Error).then_some(loss),
    };
    for &code in Code::ALL {
        let mut findings = summary.findings.iter().filter(|finding| finding.code == code);
        reasons.extend(
            findings.next().and_then(|first| Some((meaning(first)?, first.message.clone()))),
        );
    }
    if summary.condition == Condition::Unchecked {
        reasons.push((Verdict::Unknown, "It lists files, and does not hold their data".to_owned()));
    }
    reasons
}

/// How many of the files that are hit a reading names.
const MAX_FILES: usize = 1000;

impl Check {
    /// The check as a reading, for the catalog.
    #[doc(hidden)]
    pub fn reading(&self) -> Reading {
        let mut reading = Reading {
            checked: Some(self.verdict),
            notes: self.reasons.clone(),
            ..Reading::new(LogFormat::Check)
        };
        reading.metrics.insert(Measure::BadSectors, Metric::total(self.bad_sectors));
        for entry in self.files.iter().take(MAX_FILES) {
            reading.detail("files", &entry.path, entry.condition.as_str());
        }
        let Some(survey) = &self.sectors else {
            // On a tape, places are offsets in its image.
            let errors =
                self.summary.findings.iter().filter(|finding| finding.severity == Severity::Error);
            let mut offsets: Vec<_> = errors
                .filter(|finding| !finding.code.as_str().starts_with("file-"))
                .filter_map(|finding| finding.place.offset)
                .collect();
            offsets.sort_unstable();
            reading.sectors.insert(
                Measure::BadSectors,
                offsets.into_iter().map(|offset| (offset, offset + 1)).collect(),
            );
            self.summary.tape.inspect(|tape| reading.detail("medium", "bytes", tape.data_bytes));
            return reading;
        };
        reading.detail("medium", "sectors", survey.total);
        let decayed = survey.ranges.iter().filter(|range| range.kind.is_decay());
        let decayed: RangeSet = decayed.map(|range| range.start..range.end).collect();
        reading
            .sectors
            .insert(Measure::BadSectors, decayed.iter().map(|run| (run.start, run.end)).collect());
        // Only a sector that could be mended shows which of its bytes were wrong.
        if survey.with_codes > 0 && (survey.bad == 0 || survey.mending.sectors > 0) {
            let found = survey.mending;
            reading.metrics.extend([
                (
                    Measure::BytesInError,
                    Metric {
                        max: Some(found.worst_sector as f64),
                        ..Metric::total(found.bytes_in_error)
                    },
                ),
                (Measure::CodewordErrors, Metric::max(found.worst_codeword)),
                (Measure::DefectLength, Metric::max(found.longest_defect)),
            ]);
        }
        reading
    }
}
