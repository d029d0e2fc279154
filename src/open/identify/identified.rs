//! A source whose format is known, but which has not been opened yet.

use std::path::PathBuf;

use unspool_core::source::{ChecksumIndex, Source};
use unspool_core::{Error, ErrorKind, Finding, Observer, Report, Result, VolumeLink};
use unspool_formats::archive::DetectedArchive;
use unspool_formats::container::DiscImage;
use unspool_layouts::Layout;
use unspool_tapefmt::Volume;

/// A source that has been recognised by a cheap look at its start.
#[derive(Clone)]
pub(crate) struct Identified {
    /// The image or the folder. For a disc image that has a sheet, this is the sheet.
    pub path: PathBuf,
    pub(super) kind: SourceKind,
    /// The findings that were made in identifying the source.
    pub(super) findings: Vec<Finding>,
    /// Finds the checksums that are recorded beside the source.
    pub checksums: ChecksumIndex,
}

/// What a source holds, with what its format needs in order to open it.
#[derive(Clone)]
pub(super) enum SourceKind {
    /// One tape, or the partitions of one cartridge.
    Tape(Vec<Volume>),
    /// A disc image.
    Disc(DiscImage),
    /// An archive in a file of its own.
    Archive { source: Source, archive: DetectedArchive },
    /// An image in one of the layouts of the `layouts` crate.
    Layout { source: Source, layout: &'static Layout, volume_link: Option<VolumeLink> },
    /// A mounted medium, or any other folder.
    Folder,
}

impl Identified {
    pub(super) fn new(path: PathBuf, kind: SourceKind, findings: Vec<Finding>) -> Self {
        Self { path, kind, findings, checksums: ChecksumIndex::default() }
    }

    /// Returns the other files that belong to the source: its sidecars, and the files that its
    /// sheet names.
    pub fn companions(&self) -> Vec<PathBuf> {
        match &self.kind {
            SourceKind::Tape(volumes) => {
                volumes[0].sources().iter().flat_map(Source::sidecars).cloned().collect()
            }
            SourceKind::Disc(image) => {
                image.files().into_iter().filter(|file| *file != self.path).collect()
            }
            SourceKind::Archive { source, .. } | SourceKind::Layout { source, .. } => {
                source.sidecars().to_vec()
            }
            SourceKind::Folder => Vec::new(),
        }
    }

    /// Returns what the source says about its place in a set, if it can be a volume of one.
    pub fn volume_link(&self) -> Option<VolumeLink> {
        match &self.kind {
            SourceKind::Tape(volumes) if volumes.len() == 1 => volumes[0].volume_link(),
            SourceKind::Archive { archive, .. } => archive.probe.volume_link.clone(),
            SourceKind::Layout { volume_link, .. } => volume_link.clone(),
            SourceKind::Tape(_) | SourceKind::Disc(_) | SourceKind::Folder => None,
        }
    }

    /// Starts a report with the findings of identifying the source.
    pub fn start_report(&self, observer: &Observer) -> Report {
        let report = Report::new(observer);
        for finding in &self.findings {
            report.add(finding.clone());
        }
        report
    }

    /// Returns the disc image, if the source is one.
    pub fn disc(&self) -> Option<&DiscImage> {
        match &self.kind {
            SourceKind::Disc(image) => Some(image),
            _ => None,
        }
    }

    /// Returns the tape, or the partitions of the cartridge, if the source is one.
    pub fn tapes(&self) -> Option<&[Volume]> {
        match &self.kind {
            SourceKind::Tape(volumes) => Some(volumes),
            _ => None,
        }
    }
}

/// Returns the tapes of all `sources`, and fails if any source is something else.
pub(crate) fn tapes(sources: &[Identified]) -> Result<Vec<Volume>> {
    let mut tapes = Vec::new();
    for source in sources {
        tapes.extend_from_slice(source.tapes().ok_or_else(|| not_a_tape(source))?);
    }
    Ok(tapes)
}

/// Makes the error for a source that has to be a tape and is not.
pub(super) fn not_a_tape(source: &Identified) -> Error {
    Error::new(ErrorKind::InvalidArgument, "it is not a tape image").in_file(&source.path)
}
