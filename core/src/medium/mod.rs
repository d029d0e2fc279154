//! An opened medium and its views.

pub mod folder;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::source::{Compression, ReadErrors};
use crate::walk::{Output, Sink, Summary};
use crate::{
    Attributes, Container, Error, ErrorKind, Finding, ReadOptions, Report, Result, SetAttribute,
    Stage, threads,
};
use crate::{SectorSurvey, Session, Track};

crate::keywords! {
    /// What sort of thing a source holds.
    #[non_exhaustive]
    pub enum MediumKind {
        /// A tape, or the volumes of a set.
        Tape = "tape",
        /// A disc.
        Disc = "disc",
        /// An archive that is a file of its own.
        Archive = "archive",
        /// A mounted medium, or any other folder.
        Folder = "folder",
    }
}

/// One way to see a medium's files: a label set, a name space, a session.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ViewInfo {
    /// What selects it. It is unique on the medium, and safe as a file name.
    pub id: String,
    /// Its format, such as `ibm-sl` or `joliet`.
    pub format: String,
    /// The name that it gives the volume.
    pub label: Option<String>,
    /// What else it records about the volume.
    #[serde(default)]
    pub attributes: Attributes,
}

impl ViewInfo {
    /// A view whose id is its format. An empty label is none.
    #[doc(hidden)]
    pub fn new(format: &str, label: &str) -> Self {
        Self {
            id: format.to_owned(),
            format: format.to_owned(),
            label: (!label.is_empty()).then(|| label.to_owned()),
            attributes: Attributes::new(),
        }
    }

    /// Sets an attribute, unless its value is empty.
    #[doc(hidden)]
    pub fn set_attribute(&mut self, key: &str, value: impl ToString) {
        self.attributes.set(key, value);
    }
}

/// What a format implements to be read.
pub trait View: Send + Sync {
    /// What the view is.
    fn info(&self) -> &ViewInfo;

    /// Gives every entry to `out`. Damage is reported and passed; only `out` can fail the walk,
    /// or a source that can no longer be opened.
    fn walk(&self, out: &mut Output<'_>) -> Result<()>;

    /// Whether it only shows, in another shape, bytes that the default view delivers.
    fn is_derived(&self) -> bool {
        false
    }
}

/// Accounts for the bytes of a medium that the chosen view does not lead to.
pub trait Audit: Send + Sync {
    /// Makes a finding of each stretch that is not blank, or that could not be read.
    fn audit(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
        report: &Report,
    ) -> Result<()>;

    /// Checks every sector, if the medium has sectors.
    fn sectors(
        &self,
        _views: &[&dyn View],
        _options: &ReadOptions,
    ) -> Result<Option<SectorSurvey>> {
        Ok(None)
    }
}

/// What a family of formats makes of a source.
pub struct OpenedMedium {
    /// What sort of thing it is.
    pub kind: MediumKind,
    /// How the source holds it.
    pub container: Container,
    /// What the source as a whole is compressed with.
    pub compression: Option<Compression>,
    /// The files that make up the image, then their sidecars.
    pub files: Vec<PathBuf>,
    /// About how many bytes of progress a walk reports.
    pub bytes: Option<u64>,
    /// The views, best first. There is at least one.
    pub views: Vec<Box<dyn View>>,
    /// The tracks of a disc.
    pub tracks: Vec<Track>,
    /// The sessions of a disc.
    pub sessions: Vec<Session>,
    /// Whether it is a sheet with none of the files that it names.
    pub lacks_data: bool,
    /// For media that are not read from end to end.
    pub audit: Option<Box<dyn Audit>>,
    /// What has gone wrong in reading its files.
    pub read_errors: Vec<ReadErrors>,
}

impl OpenedMedium {
    /// A medium that has nothing but these views.
    pub fn new(kind: MediumKind, container: Container, views: Vec<Box<dyn View>>) -> Self {
        let (files, tracks, sessions) = Default::default();
        Self {
            kind,
            container,
            compression: None,
            files,
            bytes: None,
            views,
            tracks,
            sessions,
            lacks_data: false,
            audit: None,
            read_errors: Vec::new(),
        }
    }
}

/// A source that has been recognised, with the options to read it by.
pub struct Medium {
    path: PathBuf,
    found: OpenedMedium,
    chosen: usize,
    findings: Vec<Finding>,
    options: ReadOptions,
}

impl Medium {
    /// Picks the view that `options` asks for. `opening` holds what recognising the source found.
    pub fn new(
        path: &Path,
        found: OpenedMedium,
        opening: &Report,
        options: &ReadOptions,
    ) -> Result<Self> {
        let infos = || found.views.iter().map(|view| view.info());
        let chosen = match options.view.as_deref() {
            None => 0,
            Some(wanted) => infos()
                .position(|info| info.id.eq_ignore_ascii_case(wanted))
                .or_else(|| infos().position(|info| info.format.eq_ignore_ascii_case(wanted)))
                .ok_or_else(|| {
                    let ids = infos().map(|info| info.id.as_str()).collect::<Vec<_>>().join(", ");
                    let message = format!("there is no view {wanted:?}; its views are {ids}");
                    Error::new(ErrorKind::NotFound, message).in_file(path)
                })?,
        };
        let (findings, options) = (opening.findings(), options.clone());
        Ok(Self { path: path.to_owned(), found, chosen, findings, options })
    }

    /// The source, or the first volume of a set.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What was recognised.
    pub fn opened(&self) -> &OpenedMedium {
        &self.found
    }

    /// The options that it is read by.
    pub fn options(&self) -> &ReadOptions {
        &self.options
    }

    /// The view that the options chose.
    pub fn view(&self) -> &dyn View {
        &*self.found.views[self.chosen]
    }

    /// The views that may hold something that the chosen one does not.
    pub fn other_views(&self) -> impl Iterator<Item = &dyn View> {
        let views = self.found.views.iter().enumerate();
        views
            .filter(|(index, view)| *index != self.chosen && !view.is_derived())
            .map(|(_, view)| &**view)
    }

    /// Fails if there is only a description of the medium, from which nothing could be delivered.
    pub fn require_data(&self) -> Result<()> {
        if self.found.lacks_data { Err(lacks_data(&self.path, &self.findings)) } else { Ok(()) }
    }

    /// Fails if `target` is inside the source.
    pub fn refuse_target_inside(&self, target: &Path) -> Result<()> {
        crate::paths::refuse_inside(&self.path, target)
    }

    /// Starts the report of a piece of work, with what opening the medium found.
    pub fn start_report(&self) -> Report {
        let report = Report::new(&self.options.observer);
        self.findings.iter().for_each(|finding| report.add(finding.clone()));
        report
    }

    /// Walks one view, as a part of the work that `report` covers.
    pub fn walk_view(
        &self,
        view: &dyn View,
        report: &Report,
        sink: &mut dyn Sink,
    ) -> Result<Summary> {
        report.observer().stage(Stage::Reading, self.found.bytes);
        let mut out = Output::new(sink, &self.options, report);
        view.walk(&mut out).map_err(|error| error.in_file(&self.path))?;
        self.found.read_errors.iter().for_each(|faults| faults.report(report));
        Ok(out.finish())
    }

    /// Does `work`, and meanwhile accounts for the bytes that no view leads to. Those findings come after the work's.
    pub fn with_audit<T>(&self, report: &Report, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(audit) = &self.found.audit else { return work() };
        let (others, own) =
            (self.other_views().collect::<Vec<_>>(), Report::new(report.observer()));
        let (done, audited) =
            threads::join(work, || audit.audit(self.view(), &others, &self.options, &own));
        report.merge(&own);
        done.and_then(|done| audited.map(|()| done))
    }

    /// Checks every sector of a disc.
    pub fn sectors(&self) -> Result<Option<SectorSurvey>> {
        let views: Vec<_> = self.other_views().chain([self.view()]).collect();
        self.found.audit.as_ref().map_or(Ok(None), |audit| audit.sectors(&views, &self.options))
    }

    /// Walks the chosen view.
    pub fn walk(&self, sink: &mut dyn Sink) -> Result<Summary> {
        let report = self.start_report();
        Ok(self.walk_view(self.view(), &report, sink)?.with_findings(&report))
    }

    /// Walks the chosen view, and accounts for the rest of the medium.
    pub fn walk_and_audit(&self, report: &Report, sink: &mut dyn Sink) -> Result<Summary> {
        Ok(self
            .with_audit(report, || self.walk_view(self.view(), report, sink))?
            .with_findings(report))
    }
}

/// The error for a sheet with none of its files. `findings` say which those are.
pub fn lacks_data(sheet: &Path, findings: &[Finding]) -> Error {
    let first = findings.iter().find(|finding| finding.code == crate::Code::FileMissing);
    Error::new(ErrorKind::Malformed, first.map_or("it names no files", |finding| &finding.message))
        .in_file(sheet)
}
