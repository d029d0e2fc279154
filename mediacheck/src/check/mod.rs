//! Checks an image by reading all of it, and gives one verdict on the medium that it was made from.
//!
//! A check surveys every sector of a disc, and then reads every file to learn which files the bad
//! sectors or records belong to. `reasons` turns the results into a verdict, and `to_reading`
//! converts a finished check for the catalog.

mod reasons;
mod to_reading;

use serde::Serialize;
use unspool_core::walk::{Checking, Listing, Summary};
use unspool_core::{
    Condition, DataLocationSet, Entry, Medium, RangeSet, Region, Report, Result, SectorSurvey,
};

use crate::verdict::Verdict;

/// The result of reading a whole image.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What to do about the medium.
    pub verdict: Verdict,
    /// The reasons for the verdict, as sentences for the user.
    pub reasons: Vec<String>,
    /// The number of sectors that show decay or, on a tape, the number of bad records.
    pub bad_sectors: u64,
    /// The state of the sectors, if the medium has sectors.
    pub sectors: Option<SectorSurvey>,
    /// The entries that needed repair or are worse. Here, an entry's `damage` also includes the
    /// ranges that could be repaired. An entry that is only in another view than the chosen one
    /// names that view in its `view` attribute.
    pub files: Vec<Entry>,
    /// The totals and the findings from reading the chosen view.
    pub summary: Summary,
}

/// Reads every sector or record of `medium` and every file on it, and judges the medium.
pub fn check(medium: &Medium) -> Result<Check> {
    medium.require_data()?;
    let report = medium.start_report();
    let survey = medium.survey_sectors()?;

    let mut affected = AffectedFiles::default();
    let collect = |entry| {
        affected.add_from_chosen_view(entry);
        Ok(())
    };
    let summary = medium
        .walk_and_audit(&report, &mut Checking { on_entry: collect, survey: survey.as_ref() })?;
    check_other_views(medium, survey.as_ref(), &report, &mut affected)?;
    let summary = summary.with_findings(&report);

    let checksums = medium.confirmed_checksums(&report)?;
    let judgement = reasons::judge(&summary, &affected.entries, survey.as_ref(), checksums);
    let bad_sectors = match &survey {
        Some(survey) => survey.bad,
        None => summary.tape.map_or(0, |tape| tape.bad_records),
    };
    Ok(Check {
        verdict: judgement.verdict,
        reasons: judgement.reasons,
        bad_sectors,
        sectors: survey,
        files: affected.entries,
        summary,
    })
}

/// Walks the views other than the chosen one, such as earlier sessions. Their affected files are
/// added to `affected`, and their new errors to `report`.
fn check_other_views(
    medium: &Medium,
    survey: Option<&SectorSurvey>,
    report: &Report,
    affected: &mut AffectedFiles,
) -> Result<()> {
    // The survey has read the data of every view already. The files are read again only if some
    // have bad sectors, in order to find out which.
    let files_have_bad_sectors =
        survey.is_some_and(|survey| survey.bad_by_region.contains_key(&Region::Files));

    for view in medium.other_views() {
        report.observer().check_cancelled()?;
        let view_id = &view.info().id;
        let view_report = Report::new(&report.observer().progress_only());
        let collect = |entry| {
            affected.add_from_other_view(entry, view_id);
            Ok(())
        };
        if files_have_bad_sectors {
            medium.walk_view(view, &view_report, &mut Checking { on_entry: collect, survey })?;
        } else {
            medium.walk_view(view, &view_report, &mut Listing(collect))?;
        }

        report.add_new_errors_from_view(&view_report, view_id);
    }
    Ok(())
}

/// Collects the entries that needed repair or are worse, from all the views of a medium.
#[derive(Default)]
struct AffectedFiles {
    entries: Vec<Entry>,
    /// Where the data of every entry so far is. Views share data, which should be listed only once.
    seen_data: DataLocationSet,
}

impl AffectedFiles {
    /// Adds an entry of the chosen view, if it is affected.
    fn add_from_chosen_view(&mut self, entry: Entry) {
        if let Some(location) = entry.data_location {
            self.seen_data.insert(location);
        }
        if entry.condition >= Condition::Repaired {
            self.push(entry);
        }
    }

    /// Adds an entry of another view, if it is affected and no earlier entry has the same data.
    fn add_from_other_view(&mut self, mut entry: Entry, view_id: &str) {
        let mut is_duplicate = false;
        if let Some(location) = entry.data_location {
            is_duplicate = self.seen_data.contains(location);
            self.seen_data.insert(location);
        }
        if entry.condition >= Condition::Repaired && !is_duplicate {
            entry.attributes.insert("view".to_owned(), view_id.to_owned());
            self.push(entry);
        }
    }

    /// Keeps an entry. Its repaired ranges are added to its damage, since the medium is bad there.
    fn push(&mut self, mut entry: Entry) {
        if !entry.repaired.is_empty() {
            let bad_ranges: RangeSet =
                entry.damage.iter().chain(&entry.repaired).cloned().collect();
            entry.damage = bad_ranges.iter().collect();
        }
        self.entries.push(entry);
    }
}
