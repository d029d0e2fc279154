//! A medium that is ready to be read.
//!
//! A family of formats opens a source and returns an [`OpenedMedium`], which has one [`View`] for
//! each way to see the files. [`Medium`] adds the caller's options, chooses a view, and runs the
//! walks.

mod checksum_file_check;
pub mod folder;
mod image_check;
mod opened;
mod view;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use checksum_file_check::ChecksumFileCheck;
pub use image_check::{ConfirmedChecksum, ImageCheck, ImageCheckOutcome};
pub use opened::{MediumKind, OpenedMedium};
pub use view::{Audit, View, ViewInfo};

use crate::model::{Check, Code, Error, ErrorKind, Finding, Result, SectorSurvey};
use crate::options::ReadOptions;
use crate::ranges::RangeSet;
use crate::report::{Report, Stage};
use crate::walk::{Output, Sink, Summary};
use crate::{paths, threads};

/// An opened medium, with the options to read it by.
pub struct Medium {
    path: PathBuf,
    opened: OpenedMedium,
    /// The index of the view that the options chose.
    chosen_view: usize,
    /// The findings that were made in opening the medium. Each report starts with them.
    opening_findings: Vec<Finding>,
    /// The bytes of the image whose checksums failed when it was decompressed for opening.
    failed_in_image: RangeSet,
    options: ReadOptions,
    /// The results of the checks of the whole image, once they have run.
    checked_image: OnceLock<CheckedImage>,
}

/// The results of all the checks of the whole image.
struct CheckedImage {
    outcome: ImageCheckOutcome,
    findings: Vec<Finding>,
}

impl Medium {
    /// Chooses the view that `options` asks for. `opening_report` holds the findings that were
    /// made in opening the medium.
    pub fn new(
        path: &Path,
        opened: OpenedMedium,
        opening_report: &Report,
        options: &ReadOptions,
    ) -> Result<Self> {
        let chosen_view = match &options.view {
            Some(name) => find_view(&opened.views, name).map_err(|error| error.in_file(path))?,
            None => 0,
        };
        let mut failed_in_image = opening_report.stream_checksums().failed_in_image.clone();
        // If the image has several files, it is not known which of them the offsets belong to.
        if opened.read_errors.len() > 1 && failed_in_image.count() > 0 {
            failed_in_image.insert(0..u64::MAX);
        }
        Ok(Self {
            failed_in_image,
            path: path.to_owned(),
            opened,
            chosen_view,
            opening_findings: opening_report.findings(),
            options: options.clone(),
            checked_image: OnceLock::new(),
        })
    }

    /// Returns the path of the source, or of the first volume of a set.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the description of the medium, with all its views.
    pub fn opened(&self) -> &OpenedMedium {
        &self.opened
    }

    /// Returns the options that the medium is read by.
    pub fn options(&self) -> &ReadOptions {
        &self.options
    }

    /// Returns the view that the options chose.
    pub fn view(&self) -> &dyn View {
        self.opened.views[self.chosen_view].as_ref()
    }

    /// Returns the views that may hold something that the chosen one does not.
    pub fn other_views(&self) -> impl Iterator<Item = &dyn View> {
        let mut others = Vec::new();
        for (index, view) in self.opened.views.iter().enumerate() {
            if index != self.chosen_view && !view.is_derived() {
                others.push(view.as_ref());
            }
        }
        others.into_iter()
    }

    /// Fails if there is only a description of the medium, from which nothing could be delivered.
    pub fn require_data(&self) -> Result<()> {
        if self.opened.lacks_data {
            return Err(missing_data_error(&self.path, &self.opening_findings));
        }
        Ok(())
    }

    /// Fails if the source is a folder and `target` lies inside it.
    pub fn refuse_target_inside(&self, target: &Path) -> Result<()> {
        if self.opened.is_from_reader {
            return Ok(());
        }
        paths::refuse_inside(&self.path, target)
    }

    /// Starts the report of a piece of work, with the findings of opening the medium.
    pub fn start_report(&self) -> Report {
        let report = Report::new(&self.options.observer);
        for finding in &self.opening_findings {
            report.add(finding.clone());
        }
        report
    }

    /// Returns the checksums of the whole image that have matched, after checking them if that
    /// has not been done yet. Each one that has failed becomes a finding in `report`.
    pub fn confirmed_checksums(&self, report: &Report) -> Result<&[ConfirmedChecksum]> {
        Ok(&self.check_image(report)?.confirmed)
    }

    /// Runs the checks of the whole image the first time, and adds their findings to `report`.
    fn check_image(&self, report: &Report) -> Result<&ImageCheckOutcome> {
        let checked = match self.checked_image.get() {
            Some(checked) => checked,
            None => {
                let checked = self.run_image_checks()?;
                self.checked_image.get_or_init(|| checked)
            }
        };
        for finding in &checked.findings {
            report.add(finding.clone());
        }
        Ok(&checked.outcome)
    }

    fn run_image_checks(&self) -> Result<CheckedImage> {
        let report = Report::new(&self.options.observer.progress_only());
        let mut outcome = ImageCheckOutcome::default();
        for check in &self.opened.image_checks {
            let ImageCheckOutcome { confirmed, puts_files_in_doubt } = check.run(&report)?;
            outcome.confirmed.extend(confirmed);
            outcome.puts_files_in_doubt |= puts_files_in_doubt;
        }
        Ok(CheckedImage { outcome, findings: report.findings() })
    }

    /// Walks one view, as a part of the work that `report` covers. The summary does not have the
    /// findings yet.
    pub fn walk_view(
        &self,
        view: &dyn View,
        report: &Report,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        self.walk_view_with_options(view, &self.options, report, sink)
    }

    /// Walks the chosen view, and leaves the archives on a tape packed whatever the options say.
    pub fn walk_without_unpacking(&self, sink: &mut dyn Sink) -> Result<Summary> {
        let options = ReadOptions { unpack: false, ..self.options.clone() };
        let report = self.start_report();
        let summary = self.walk_view_with_options(self.view(), &options, &report, sink)?;
        Ok(summary.with_findings(&report))
    }

    fn walk_view_with_options(
        &self,
        view: &dyn View,
        options: &ReadOptions,
        report: &Report,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        let mut out = Output::new(sink, options, report);
        self.walk_unless_cancelled(view, &mut out).map_err(|error| error.in_file(&self.path))?;
        for read_errors in &self.opened.read_errors {
            read_errors.report(report);
        }
        Ok(out.finish())
    }

    fn walk_unless_cancelled(&self, view: &dyn View, out: &mut Output<'_>) -> Result<()> {
        out.check_cancelled()?;
        // A listing of a disc reads no data and calls no file intact, so it need not wait.
        let reads_no_data = out.is_listing() && self.opened.kind == MediumKind::Disc;
        if !reads_no_data && self.check_image(out.report)?.puts_files_in_doubt {
            out.doubt_remaining(Check::ImageChecksum);
        }
        out.report.observer().begin_stage(Stage::Reading, self.opened.bytes);
        out.report.stream_checksums().failed_in_image = self.failed_in_image.clone();
        out.walk_with_late_checks(|out| {
            view.walk(out)?;
            self.add_salvaged_entries(view, out)
        })?;
        // The caller may have cancelled after the last entry.
        out.check_cancelled()
    }

    /// Adds to `out` what can be salvaged, if the walk of `view` has shown damage.
    fn add_salvaged_entries(&self, view: &dyn View, out: &mut Output<'_>) -> Result<()> {
        let Some(audit) = &self.opened.audit else { return Ok(()) };
        let mut others: Vec<_> = self.other_views().collect();
        if view.info().id == self.view().info().id {
            return audit.complete_chosen_view(view, &others, out);
        }
        others.push(self.view());
        audit.complete_other_view(view, &others, out)
    }

    /// Does `work`, while another thread accounts for the bytes that no view refers to. The
    /// findings about those bytes come after those of the work.
    pub fn with_audit<T>(&self, report: &Report, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(audit) = &self.opened.audit else { return work() };
        let other_views: Vec<_> = self.other_views().collect();
        let audit_report = Report::new(report.observer());
        let run_audit = || audit.audit(self.view(), &other_views, &self.options, &audit_report);
        let (work_result, audit_result) = threads::join(work, run_audit);
        report.merge(&audit_report);

        let value = work_result?;
        audit_result?;
        self.options.observer.check_cancelled()?;
        Ok(value)
    }

    /// Checks every sector of a disc. Returns `None` for a medium that has no sectors.
    pub fn survey_sectors(&self) -> Result<Option<SectorSurvey>> {
        let Some(audit) = &self.opened.audit else { return Ok(None) };
        self.options.observer.check_cancelled()?;
        let mut views: Vec<_> = self.other_views().collect();
        views.push(self.view());
        let survey = audit.survey_sectors(&views, &self.options)?;
        self.options.observer.check_cancelled()?;
        Ok(survey)
    }

    /// Walks the chosen view.
    pub fn walk(&self, sink: &mut dyn Sink) -> Result<Summary> {
        let report = self.start_report();
        let summary = self.walk_view(self.view(), &report, sink)?;
        Ok(summary.with_findings(&report))
    }

    /// Walks the chosen view, and accounts for the rest of the medium.
    pub fn walk_and_audit(&self, report: &Report, sink: &mut dyn Sink) -> Result<Summary> {
        let summary = self.with_audit(report, || self.walk_view(self.view(), report, sink))?;
        Ok(summary.with_findings(report))
    }
}

/// Returns the index of the view whose id is `name`, or else of the first whose format is `name`.
fn find_view(views: &[Box<dyn View>], name: &str) -> Result<usize> {
    let by_id = views.iter().position(|view| view.info().id.eq_ignore_ascii_case(name));
    let by_format = views.iter().position(|view| view.info().format.eq_ignore_ascii_case(name));
    if let Some(index) = by_id.or(by_format) {
        return Ok(index);
    }

    let ids: Vec<&str> = views.iter().map(|view| view.info().id.as_str()).collect();
    let message = format!("there is no view {name:?}; its views are {}", ids.join(", "));
    Err(Error::new(ErrorKind::NotFound, message))
}

/// Makes the error for a sheet whose files are all missing. The error names the first missing
/// file among `findings`.
pub fn missing_data_error(sheet: &Path, findings: &[Finding]) -> Error {
    let message = match findings.iter().find(|finding| finding.code == Code::FileMissing) {
        Some(finding) => finding.message.as_str(),
        None => "it names no files",
    };
    Error::new(ErrorKind::Malformed, message).in_file(sheet)
}
