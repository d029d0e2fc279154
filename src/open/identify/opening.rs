//! Handing identified sources to their format, which opens them as one medium.

use unspool_core::folder::{self, HardLinks};
use unspool_core::source::Source;
use unspool_core::{
    ChecksumFileCheck, Error, ErrorKind, Medium, OpenedMedium, ReadOptions, Report, Result,
};
use unspool_formats::archive;

use super::identified::{Identified, SourceKind, not_a_tape, tapes};

/// Opens the `volumes` of one medium, which must be in order.
pub(crate) fn open(volumes: &[Identified], options: &ReadOptions) -> Result<Medium> {
    open_for(Purpose::Reading, volumes, options)
}

/// Opens one volume to find out how it ends. Its checksums are not computed, because that is done
/// when its whole set is read.
pub(crate) fn open_to_probe(volume: &Identified, options: &ReadOptions) -> Result<Medium> {
    open_for(Purpose::Probing, std::slice::from_ref(volume), options)
}

/// What a medium is opened for.
#[derive(PartialEq, Eq)]
enum Purpose {
    Reading,
    Probing,
}

fn open_for(purpose: Purpose, volumes: &[Identified], options: &ReadOptions) -> Result<Medium> {
    let Some(first) = volumes.first() else {
        return Err(Error::new(ErrorKind::InvalidArgument, "no source is given"));
    };
    let report = Report::default();
    for finding in volumes.iter().flat_map(|volume| &volume.findings) {
        report.add(finding.clone());
    }

    let mut opened = open_unless_cancelled(volumes, options, &report)
        .map_err(|error| error.in_file(&first.path))?;
    if purpose == Purpose::Reading {
        opened.image_checks.push(Box::new(ChecksumFileCheck::new(&first.checksums, &opened.files)));
    }
    Medium::new(&first.path, opened, &report, options)
}

fn open_unless_cancelled(
    volumes: &[Identified],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    options.observer.check_cancelled()?;
    let result = open_by_format(volumes, options, report);
    // A format that was stopped early may have misjudged the medium, so its result is dropped.
    options.observer.check_cancelled()?;
    result
}

/// Opens `volumes` in the format of the first. There is at least one.
fn open_by_format(
    volumes: &[Identified],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let first = &volumes[0];
    if first.tapes().is_none() {
        if options.manifest.is_some() {
            return Err(not_a_tape(first));
        }
        if let Some(second) = volumes.get(1)
            && first.volume_link().is_none()
        {
            return Err(not_in_set(second, first));
        }
    }

    match &first.kind {
        SourceKind::Tape(_) => unspool_tapefmt::open(&tapes(volumes)?, options, report),
        SourceKind::Archive { archive, .. } => {
            Ok(archive::open(&sources_of_set(volumes)?, archive))
        }
        SourceKind::Layout { layout, .. } => {
            (layout.open)(&sources_of_set(volumes)?, options, report)
        }
        SourceKind::Disc(image) => unspool_formats::open::open(image, options, report),
        SourceKind::Folder => folder::open(&first.path, HardLinks::Keep),
    }
}

/// Returns the sources of a set of archives or of layouts. Fails if a volume is not in the same
/// format as the first.
fn sources_of_set(volumes: &[Identified]) -> Result<Vec<Source>> {
    let first = &volumes[0];
    let mut sources = Vec::new();
    for volume in volumes {
        let source = match (&volume.kind, &first.kind) {
            (
                SourceKind::Archive { source, archive },
                SourceKind::Archive { archive: first_archive, .. },
            ) if archive.format.name == first_archive.format.name => source,
            (
                SourceKind::Layout { source, layout, .. },
                SourceKind::Layout { layout: first_layout, .. },
            ) if layout.container == first_layout.container => source,
            _ => return Err(not_in_set(volume, first)),
        };
        sources.push(source.clone());
    }
    Ok(sources)
}

/// Makes the error for a `volume` that cannot be in one set with `first`.
fn not_in_set(volume: &Identified, first: &Identified) -> Error {
    let message = format!(
        "it cannot be a volume of one set with {}; read the two apart",
        first.path.display()
    );
    Error::new(ErrorKind::InvalidArgument, message).in_file(&volume.path)
}
