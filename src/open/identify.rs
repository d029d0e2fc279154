//! Telling by its content what a source is, and opening it as that.

use std::path::{Path, PathBuf};

pub(crate) use super::detect::is_named_like_an_image;
use super::detect::{Content, by_content};
use unspool_core::source::{Source, Stream};
use unspool_core::{
    Container, Error, ErrorKind, Finding, Medium, Observer, OpenedMedium, Place, ReadOptions,
    Report, Result, VolumeLink, folder, text,
};
use unspool_formats::archive::{self, DetectedArchive, Format, Probe};
use unspool_formats::disc;
use unspool_formats::disc::DiscImage;
use unspool_layouts::Layout;
use unspool_tapefmt::{self as tapefmt, Volume};

/// A source that a cheap look at its start has recognised.
#[derive(Clone)]
pub(crate) struct Identified {
    pub path: PathBuf,
    kind: Kind,
    findings: Vec<Finding>,
}

#[derive(Clone)]
enum Kind {
    /// One tape, or the partitions of one cartridge.
    Tape(Vec<Volume>),
    Disc(DiscImage),
    Archive(Source, &'static Format, Probe),
    Layout(Source, &'static Layout, Option<VolumeLink>),
    Folder,
}

impl Identified {
    /// The other files that belong to it.
    pub fn companions(&self) -> Vec<PathBuf> {
        let sources = match &self.kind {
            Kind::Tape(volumes) => volumes[0].sources(),
            Kind::Disc(image) => {
                return image.files().into_iter().filter(|file| *file != self.path).collect();
            }
            Kind::Archive(source, ..) | Kind::Layout(source, ..) => std::slice::from_ref(source),
            Kind::Folder => &[],
        };
        sources.iter().flat_map(Source::sidecars).cloned().collect()
    }

    /// What it says about its place in a set, if it can be in one.
    pub fn volume_link(&self) -> Option<VolumeLink> {
        match &self.kind {
            Kind::Tape(volumes) => volumes[0].volume_link().filter(|_| volumes.len() == 1),
            Kind::Archive(_, _, probe) => probe.volume_link.clone(),
            Kind::Layout(.., volume_link) => volume_link.clone(),
            Kind::Disc(_) | Kind::Folder => None,
        }
    }

    /// Starts a report with what was found in identifying it.
    pub fn report(&self, observer: &Observer) -> Report {
        let report = Report::new(observer);
        self.findings.iter().for_each(|finding| report.add(finding.clone()));
        report
    }

    /// Its image, if it is a disc.
    pub fn disc(&self) -> Option<&DiscImage> {
        if let Kind::Disc(image) = &self.kind { Some(image) } else { None }
    }

    /// Its tapes, if it is any.
    pub fn tapes(&self) -> Option<&[Volume]> {
        if let Kind::Tape(volumes) = &self.kind { Some(volumes) } else { None }
    }
}

/// Whether a folder is one medium, rather than a shelf of them.
pub(crate) fn is_medium(folder: &Path, options: &ReadOptions) -> bool {
    matches!(options.container, Some(Container::Folder | Container::Dumps))
        || Volume::is_ltfs_folder(folder)
}

pub(crate) fn identify(path: &Path, options: &ReadOptions) -> Result<Identified> {
    let report = Report::default();
    let kind = match options.container {
        Some(Container::Folder) => Kind::Folder,
        Some(Container::Dumps) => Kind::Tape(vec![Volume::dumps(path, &report)?]),
        Some(Container::LtfsFolder) => Kind::Tape(Volume::ltfs_folder(path)?),
        None if Volume::is_ltfs_folder(path) => Kind::Tape(Volume::ltfs_folder(path)?),
        _ if path.is_dir() => {
            let message = "it is a folder; give an image in it, or read it as a medium with --mounted or --container dumps";
            return Err(Error::new(ErrorKind::Unrecognised, message).in_file(path));
        }
        forced => {
            let (mut source, probing) = (Source::open(path, &report)?, Report::default());
            options.map.iter().try_for_each(|map| source.use_map(map))?;
            if let Some(mut image) =
                forced.is_none().then(|| disc::sheet_beside(&source, &report)).flatten()
            {
                options.map.iter().try_for_each(|map| image.use_map(map))?;
                let path = image.source().path().to_owned();
                return Ok(Identified {
                    path,
                    kind: Kind::Disc(image),
                    findings: report.findings(),
                });
            }
            let mut head = source.stream(&probing)?;
            match by_content(&source, &mut head, forced)
                .ok_or_else(|| unrecognised(path, &mut head, &probing))?
            {
                Content::Tape(container) => {
                    Kind::Tape(vec![Volume::image(&source, container, &mut head)?])
                }
                Content::Disc(container) => {
                    let mut image = DiscImage::new(source, container, &report)?;
                    options.map.iter().try_for_each(|map| image.use_map(map))?;
                    Kind::Disc(image)
                }
                Content::Archive(DetectedArchive { format, probe }) => {
                    Kind::Archive(source, format, probe)
                }
                Content::Layout(layout) => {
                    Kind::Layout(source, layout, (layout.volume_link)(&mut head))
                }
            }
        }
    };
    Ok(Identified { path: path.to_owned(), kind, findings: report.findings() })
}

/// Identifies each of `paths`. One that is nothing by itself may still be a volume of another's set.
pub(crate) fn identify_all(paths: &[PathBuf], options: &ReadOptions) -> Vec<Result<Identified>> {
    if let (Some(map), [_, _, ..]) = (&options.map, paths) {
        let message = "a map is for one image; put each image's map beside it, under its name";
        let refuse = |_| Err(Error::new(ErrorKind::InvalidArgument, message).in_file(map));
        return paths.iter().map(refuse).collect();
    }
    let mut all: Vec<_> = paths.iter().map(|path| identify(path, options)).collect();
    let is_tar = |known: &&Identified| matches!(known.kind, Kind::Archive(_, format, _) if format.name == archive::SEQUEL_FORMATS[0].name);
    let tars: Vec<_> =
        all.iter().flatten().filter(is_tar).map(|known| known.path.clone()).collect();
    for (path, result) in paths.iter().zip(&mut all).filter(|(_, result)| result.is_err()) {
        if let Some(sequel) = tars
            .iter()
            .any(|tar| text::have_consecutive_numbers(tar, path))
            .then(|| sequel(path))
            .flatten()
        {
            *result = Ok(sequel);
        }
    }
    all
}

fn sequel(path: &Path) -> Option<Identified> {
    let source = Source::open(path, &Report::default()).ok()?;
    let DetectedArchive { format, probe } =
        archive::identify(archive::SEQUEL_FORMATS, &mut source.stream(&Report::default()).ok()?)?;
    Some(Identified {
        path: path.to_owned(),
        kind: Kind::Archive(source, format, probe),
        findings: Vec::new(),
    })
}

fn unrecognised(path: &Path, head: &mut Stream<'_>, probing: &Report) -> Error {
    let (message, place) = match probing.findings().pop() {
        Some(finding) => (finding.message, finding.place),
        None if head.at_gap_or_end() => ("it is empty".to_owned(), Place::byte(0)),
        None => (
            "it starts like no tape image, disc image or archive that Unspool reads".to_owned(),
            Place::byte(0),
        ),
    };
    Error::new(ErrorKind::Unrecognised, message).in_file(path).at(place)
}

/// Opens the volumes of one medium, which are in order.
pub(crate) fn open(volumes: &[Identified], options: &ReadOptions) -> Result<Medium> {
    let first = volumes
        .first()
        .ok_or_else(|| Error::new(ErrorKind::InvalidArgument, "no source is given"))?;
    let report = Report::default();
    volumes
        .iter()
        .flat_map(|volume| &volume.findings)
        .for_each(|finding| report.add(finding.clone()));
    let found =
        recognise(first, volumes, options, &report).map_err(|error| error.in_file(&first.path))?;
    Medium::new(&first.path, found, &report, options)
}

fn recognise(
    first: &Identified,
    volumes: &[Identified],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    match (&first.kind, volumes.get(1)) {
        (Kind::Tape(_), _) => tapefmt::open(&tapes(volumes)?, options, report),
        _ if options.manifest.is_some() => Err(not_a_tape(first)),
        (Kind::Archive(_, format, probe), second)
            if probe.volume_link.is_some() || second.is_none() =>
        {
            let source = |volume: &Identified| match &volume.kind {
                Kind::Archive(source, other, _) if other.name == format.name => Ok(source.clone()),
                _ => Err(not_of_the_set(volume, first)),
            };
            let sources = volumes.iter().map(source).collect::<Result<Vec<_>>>()?;
            Ok(archive::open(&sources, format, probe.clone()))
        }
        (Kind::Layout(_, layout, volume_link), second)
            if volume_link.is_some() || second.is_none() =>
        {
            let source = |volume: &Identified| match &volume.kind {
                Kind::Layout(source, other, _) if other.container == layout.container => {
                    Ok(source.clone())
                }
                _ => Err(not_of_the_set(volume, first)),
            };
            (layout.open)(&volumes.iter().map(source).collect::<Result<Vec<_>>>()?, options, report)
        }
        (_, Some(second)) => Err(not_of_the_set(second, first)),
        (Kind::Disc(image), None) => disc::open(image, options, report),
        (_, None) => folder::open(&first.path, folder::HardLinks::Keep),
    }
}

/// The tapes of sources that must all be tapes.
pub(crate) fn tapes(volumes: &[Identified]) -> Result<Vec<Volume>> {
    let tapes = volumes.iter().map(|volume| volume.tapes().ok_or_else(|| not_a_tape(volume)));
    Ok(tapes.collect::<Result<Vec<_>>>()?.concat())
}

fn not_a_tape(source: &Identified) -> Error {
    Error::new(ErrorKind::InvalidArgument, "it is not a tape image").in_file(&source.path)
}

fn not_of_the_set(volume: &Identified, first: &Identified) -> Error {
    let message = format!(
        "it cannot be a volume of one set with {}; read the two apart",
        first.path.display()
    );
    Error::new(ErrorKind::InvalidArgument, message).in_file(&volume.path)
}
