//! Converts a check into a reading, so that the catalog can keep it in the medium's history.

use unspool_core::walk::Summary;
use unspool_core::{RangeSet, SectorSurvey, Severity};

use super::Check;
use crate::measure::Measure;
use crate::metric::Metric;
use crate::reading::{LogFormat, MEDIUM_SECTION, Reading, SectorRun};

/// The greatest number of affected files that a reading names.
const MAX_FILES: usize = 1000;

impl Check {
    /// Returns the check as a reading. The reasons for its verdict become the reading's notes.
    #[doc(hidden)]
    pub fn reading(&self) -> Reading {
        let mut reading = Reading::new(LogFormat::Check);
        reading.check_verdict = Some(self.verdict);
        reading.notes = self.reasons.clone();
        reading.metrics.insert(Measure::BadSectors, Metric::from_total(self.bad_sectors));
        for entry in self.files.iter().take(MAX_FILES) {
            reading.add_detail("files", &entry.path, entry.condition.as_str());
        }

        match &self.sectors {
            Some(survey) => {
                add_disc_damage(&mut reading, survey);
                add_byte_errors(&mut reading, survey);
            }
            None => add_tape_damage(&mut reading, &self.summary),
        }
        reading
    }
}

/// Records the size of a disc, and which of its sectors have decayed.
fn add_disc_damage(reading: &mut Reading, survey: &SectorSurvey) {
    reading.add_detail(MEDIUM_SECTION, "sectors", survey.total);

    let decayed: RangeSet = survey
        .ranges
        .iter()
        .filter(|range| range.kind.is_decay())
        .map(|range| range.start..range.end)
        .collect();
    reading.listed_sectors.insert(Measure::BadSectors, decayed.iter().map(SectorRun).collect());
}

/// Records how many bytes of a disc are wrong, if the survey can tell.
fn add_byte_errors(reading: &mut Reading, survey: &SectorSurvey) {
    // Only a sector that could be mended shows which of its bytes were wrong. If there are bad
    // sectors and none could be mended, a count of zero would mislead.
    let mending = survey.mending;
    let is_known = survey.with_codes > 0 && (survey.bad == 0 || mending.sectors > 0);
    if !is_known {
        return;
    }

    let mut bytes_in_error = Metric::from_total(mending.bytes_in_error);
    bytes_in_error.max = Some(mending.worst_sector as f64);
    reading.metrics.insert(Measure::BytesInError, bytes_in_error);
    reading.metrics.insert(Measure::CodewordErrors, Metric::from_max(mending.worst_codeword));
    reading.metrics.insert(Measure::DefectLength, Metric::from_max(mending.longest_defect));
}

/// Records the size of a tape, and where its errors are. A tape has no sectors, so the places are
/// byte offsets in its image.
fn add_tape_damage(reading: &mut Reading, summary: &Summary) {
    let mut offsets = Vec::new();
    for finding in &summary.findings {
        let is_about_a_file = finding.code.as_str().starts_with("file-");
        if finding.severity == Severity::Error
            && !is_about_a_file
            && let Some(offset) = finding.place.offset
        {
            offsets.push(offset);
        }
    }
    offsets.sort_unstable();
    let places = offsets.into_iter().map(|offset| SectorRun(offset..offset + 1)).collect();
    reading.listed_sectors.insert(Measure::BadSectors, places);

    if let Some(tape) = summary.tape {
        reading.add_detail(MEDIUM_SECTION, "bytes", tape.data_bytes);
    }
}
