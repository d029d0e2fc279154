//! Accounting for the sectors of a disc that no view leads to.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::{Audit, Code, Finding, ReadOptions, Report, Result, SectorSurvey, View};

use super::compare;
use crate::block::{Slice, Unread, collect_usage};
use crate::cd::{self, Disc, Recording};

/// The audit of a disc. The sectors in use are found by walking all its views.
pub(super) struct DiscAudit {
    pub disc: Arc<Disc>,
    pub recording: Recording,
}

impl Audit for DiscAudit {
    fn audit(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
        report: &Report,
    ) -> Result<()> {
        let usage = if others.is_empty() || chosen.is_derived() {
            collect_usage(others.iter().copied().chain([chosen]), options)?
        } else {
            compare::report_differences(chosen, others, options, report)?
        };

        let disc = self.disc.as_slice();
        let mut unclaimed = disc.scan_unclaimed(&usage.claimed, report.observer())?;
        // A rescue map may name sectors that lie past the end of the image.
        for range in disc.unread(disc.held().end..u64::MAX, Unread::All) {
            unclaimed.bad.extend(usage.claimed.gaps(range));
        }

        for range in unclaimed.with_data.iter() {
            report.add(disc.unreferenced_data_finding(&range));
        }
        for range in unclaimed.bad.iter() {
            report.add(self.bad_sectors_finding(&disc, &range));
        }
        Ok(())
    }

    fn survey_sectors(
        &self,
        views: &[&dyn View],
        options: &ReadOptions,
    ) -> Result<Option<SectorSurvey>> {
        let usage = || collect_usage(views.iter().copied(), options);
        cd::survey::run(&self.disc, &self.recording, &options.observer, usage).map(Some)
    }
}

impl DiscAudit {
    /// The finding for bad sectors that no view uses.
    fn bad_sectors_finding(&self, disc: &Slice, range: &Range<u64>) -> Finding {
        if !disc.unread(range.clone(), Unread::Untried).is_empty() {
            disc.unread_sectors_finding(Code::UnreadSectors, range, "never tried")
        } else if self.recording.is_run_out(disc, range) {
            disc.unread_sectors_finding(Code::RunOut, range, "unreadable, at the end of a track")
        } else {
            disc.unread_sectors_finding(Code::UnreadSectors, range, "unreadable")
        }
    }
}
