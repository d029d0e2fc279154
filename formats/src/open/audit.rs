//! Accounting for all of a disc that the walk of the chosen view does not read: its other views,
//! the sectors of its structures, and the sectors that no view leads to.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::walk::{Output, SectorUsage};
use unspool_core::{
    Audit, Code, Finding, RangeSet, ReadOptions, Report, Result, SectorSurvey, Severity, View,
};

use super::compare::Comparison;
use super::listing::ViewListing;
use super::salvage::Salvage;
use crate::block::{Slice, Unread, collect_usage};
use crate::cd::{self, Disc, Recording};

/// The audit of a disc. The sectors in use are found by walking all its views.
pub(super) struct DiscAudit {
    pub disc: Arc<Disc>,
    pub recording: Recording,
    pub salvage: Salvage,
}

/// What the views of a disc refer to.
struct DiscUsage {
    all_views: SectorUsage,
    /// The addresses of the chosen view's files. The walk reports any damage there.
    chosen_file_data: RangeSet,
}

impl Audit for DiscAudit {
    fn audit(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
        report: &Report,
    ) -> Result<()> {
        let usage = self.audit_views(chosen, others, options, report)?;
        let disc = self.disc.as_slice();
        let mut scanned = disc.scan_unclaimed(&usage.chosen_file_data, report.observer())?;
        // A rescue map may name sectors that lie past the end of the image.
        for range in disc.unread(disc.held().end..u64::MAX, Unread::All) {
            scanned.bad.extend(usage.chosen_file_data.gaps(range));
        }

        let claimed = &usage.all_views.claimed;
        for range in scanned.with_data.without(claimed).iter() {
            report.add(disc.unreferenced_data_finding(&range));
        }
        for range in scanned.repaired.iter() {
            let sectors = disc.describe_sectors(&range);
            let what = format!("Parity has mended {sectors}, outside the files of this view");
            report.add_finding(Code::Repaired, disc.place(range.start), what);
        }
        let bad_and_unused = scanned.bad.without(claimed);
        for range in bad_and_unused.iter() {
            report.add(self.unused_sectors_finding(&disc, &range));
        }
        disc.report_bad_used_sectors(
            &scanned.bad.without(&bad_and_unused),
            &usage.all_views,
            report,
        );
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

    fn complete_chosen_view(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        out: &mut Output<'_>,
    ) -> Result<()> {
        self.salvage.complete_chosen_view(chosen, others, out)
    }

    fn complete_other_view(
        &self,
        view: &dyn View,
        others: &[&dyn View],
        out: &mut Output<'_>,
    ) -> Result<()> {
        self.salvage.complete_other_view(view, others, out)
    }
}

impl DiscAudit {
    /// Lists every view. Reports the errors that only the other views have, and how those views
    /// differ from the chosen one.
    fn audit_views(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
        report: &Report,
    ) -> Result<DiscUsage> {
        if others.is_empty() {
            let usage = collect_usage([chosen], options)?;
            return Ok(DiscUsage { chosen_file_data: usage.file_data.clone(), all_views: usage });
        }

        let mut usage = SectorUsage::default();
        let chosen_listing = ViewListing::of(chosen, options, &mut usage)?;
        let chosen_file_data = usage.file_data.clone();
        let is_completed_by_salvage = self.salvage.may_lack_files(&chosen_listing);
        let mut comparison = Comparison::new(chosen, &chosen_listing, options, report);
        for &other in others {
            let listing = ViewListing::of(other, options, &mut usage)?;
            report_new_errors(other, &listing, &chosen_listing, report);
            if chosen.is_derived() {
                continue;
            }
            let only_in_other = comparison.compare_with(other, &listing)?;
            if !is_completed_by_salvage {
                only_in_other.report(&other.info().id, report);
            }
        }
        Ok(DiscUsage { all_views: usage, chosen_file_data })
    }

    /// The finding for bad sectors that no view uses.
    fn unused_sectors_finding(&self, disc: &Slice, range: &Range<u64>) -> Finding {
        if !disc.unread(range.clone(), Unread::Untried).is_empty() {
            disc.unread_sectors_finding(Code::UnreadSectors, range, "never tried")
        } else if self.recording.is_run_out(disc, range) {
            disc.unread_sectors_finding(Code::RunOut, range, "unreadable, at the end of a track")
        } else {
            disc.unread_sectors_finding(Code::UnreadSectors, range, "unreadable")
        }
    }
}

/// Reports the errors in the `listing` of `view`, except for kinds that are reported already. The
/// views of a disc share most of their damage.
fn report_new_errors(
    view: &dyn View,
    listing: &ViewListing,
    chosen_listing: &ViewListing,
    report: &Report,
) {
    let mut errors = listing.report.findings();
    errors.retain(|finding| {
        let is_reported = chosen_listing.report.has(finding.code) || report.has(finding.code);
        finding.severity == Severity::Error && !is_reported
    });
    for error in errors {
        report.add(error.in_view(&view.info().id));
    }
}
