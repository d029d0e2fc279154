//! Looking at a path or a reader to find out what it holds.

use std::path::{Path, PathBuf};

use unspool_core::source::{ChecksumIndex, Source, Stream};
use unspool_core::{Container, Error, ErrorKind, Place, ReadOptions, Report, Result, text};
use unspool_formats::archive;
use unspool_formats::container::{self, DiscImage};
use unspool_tapefmt::Volume;

use super::identified::{Identified, SourceKind};
use crate::open::detect::{self, Content};
use crate::open::file_type::FileType;

/// Returns whether `folder` is one medium, and not a folder in which media lie.
pub(crate) fn is_medium(folder: &Path, options: &ReadOptions) -> bool {
    matches!(options.container, Some(Container::Folder | Container::Dumps))
        || Volume::is_ltfs_folder(folder)
}

/// Identifies the image or the folder at `path`.
pub(crate) fn identify(path: &Path, options: &ReadOptions) -> Result<Identified> {
    options.observer.check_cancelled().map_err(|error| error.in_file(path))?;
    let report = Report::default();
    let kind = match options.container {
        Some(Container::Folder) => SourceKind::Folder,
        Some(Container::Dumps) => SourceKind::Tape(vec![Volume::dumps(path, &report)?]),
        Some(Container::LtfsFolder) => SourceKind::Tape(Volume::ltfs_folder(path)?),
        None if Volume::is_ltfs_folder(path) => SourceKind::Tape(Volume::ltfs_folder(path)?),
        _ if path.is_dir() => {
            let message = "it is a folder; give an image in it, or read it as a medium with \
                           --mounted or --container dumps";
            return Err(Error::new(ErrorKind::Unrecognised, message).in_file(path));
        }
        _ => return identify_source(Source::open(path, &report)?, options, &report),
    };
    Ok(Identified::new(path.to_owned(), kind, report.findings()))
}

/// Identifies a source that is a reader of the caller's. Nothing is looked up under its name.
pub(crate) fn identify_reader(source: Source, options: &ReadOptions) -> Result<Identified> {
    identify_source(source, options, &Report::default())
}

/// Identifies an image. `report` holds the findings about its sidecars.
fn identify_source(
    mut source: Source,
    options: &ReadOptions,
    report: &Report,
) -> Result<Identified> {
    if let Some(map) = &options.map {
        source.use_map(map)?;
    }

    // A sheet that names the file knows more about it than its content shows.
    if options.container.is_none()
        && let Some(image) = container::sheet_beside(&source, options.names, report)
    {
        let path = image.source().path().to_owned();
        let kind = disc_with_map(image, options)?;
        return Ok(Identified::new(path, kind, report.findings()));
    }

    let path = source.path().to_owned();
    let kind = identify_content(source, options, report)?;
    Ok(Identified::new(path, kind, report.findings()))
}

/// Identifies an image by its bytes.
fn identify_content(source: Source, options: &ReadOptions, report: &Report) -> Result<SourceKind> {
    // Findings about the first bytes are kept apart, because a walk will make them again.
    let probe_report = Report::default();
    let mut head = source.stream(&probe_report)?;
    let content = detect::by_content(&source, &mut head, options.container);
    options.observer.check_cancelled().map_err(|error| error.in_file(source.path()))?;

    match content {
        None => Err(unrecognised(&source, &mut head, &probe_report)),
        Some(Content::Tape(container)) => {
            Ok(SourceKind::Tape(vec![Volume::image(&source, container, &mut head)?]))
        }
        Some(Content::Disc(container)) => {
            disc_with_map(DiscImage::new(source, container, options.names, report)?, options)
        }
        Some(Content::Archive(archive)) => Ok(SourceKind::Archive { source, archive: *archive }),
        Some(Content::Layout(layout)) => {
            let volume_link = (layout.volume_link)(&mut head);
            Ok(SourceKind::Layout { source, layout, volume_link })
        }
    }
}

/// Applies the rescue map that `options` names, if any, to a disc image.
fn disc_with_map(mut image: DiscImage, options: &ReadOptions) -> Result<SourceKind> {
    if let Some(map) = &options.map {
        image.use_map(map)?;
    }
    Ok(SourceKind::Disc(image))
}

/// Makes the error for an image that no format recognises. The error says what the file is, if
/// that is known, or else why its start could not be read or decompressed.
fn unrecognised(source: &Source, head: &mut Stream<'_>, probe_report: &Report) -> Error {
    let path = source.path();
    if let Some(file_type) = FileType::of(source, head) {
        let message = format!("it is {}, which Unspool does not read", file_type.description);
        return Error::new(ErrorKind::Unrecognised, message).in_file(path);
    }
    if let Some(finding) = probe_report.findings().pop() {
        let error = Error::new(ErrorKind::Unrecognised, finding.message);
        return error.in_file(path).at(finding.place);
    }
    let message = if head.at_gap_or_end() {
        "it is empty"
    } else {
        "it starts like no tape image, disc image or archive that Unspool reads"
    };
    Error::new(ErrorKind::Unrecognised, message).in_file(path).at(Place::byte(0))
}

/// Identifies each of `paths`, and returns the results in the same order.
///
/// A later volume of a tar set may have no header of its own, so it is recognised from the volume
/// before it.
pub(crate) fn identify_all(paths: &[PathBuf], options: &ReadOptions) -> Vec<Result<Identified>> {
    if let Some(map) = &options.map
        && paths.len() > 1
    {
        let message = "a map is for one image; put each image's map beside it, under its name";
        let refusal = || Error::new(ErrorKind::InvalidArgument, message).in_file(map);
        return paths.iter().map(|_| Err(refusal())).collect();
    }
    let mut results: Vec<_> = paths.iter().map(|path| identify(path, options)).collect();

    let mut tar_paths = Vec::new();
    for identified in results.iter().flatten() {
        if is_tar(identified) {
            tar_paths.push(identified.path.clone());
        }
    }
    for (path, result) in paths.iter().zip(&mut results) {
        if result.is_ok() || options.observer.is_cancelled() {
            continue;
        }
        let follows_a_tar = tar_paths.iter().any(|tar| text::have_consecutive_numbers(tar, path));
        if follows_a_tar && let Some(volume) = identify_later_tar_volume(path) {
            *result = Ok(volume);
        }
    }

    // The sources share one index, so that a list that names them all is parsed only once.
    let checksums = ChecksumIndex::default();
    for identified in results.iter_mut().flatten() {
        identified.checksums = checksums.clone();
    }
    results
}

fn is_tar(identified: &Identified) -> bool {
    let SourceKind::Archive { archive, .. } = &identified.kind else { return false };
    archive.format.name == archive::LATER_VOLUME_FORMATS[0].name
}

/// Tries to take the file at `path` as a later volume of a tar set.
fn identify_later_tar_volume(path: &Path) -> Option<Identified> {
    let source = Source::open(path, &Report::default()).ok()?;
    let mut head = source.stream(&Report::default()).ok()?;
    let archive = archive::identify(archive::LATER_VOLUME_FORMATS, &mut head)?;
    Some(Identified::new(path.to_owned(), SourceKind::Archive { source, archive }, Vec::new()))
}
