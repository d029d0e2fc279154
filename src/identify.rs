//! Telling by its content what a source is, and opening it as that.

use std::path::{Path, PathBuf};

use unspool_formats::archive::{self, Format, Probe};
use unspool_formats::source::{Source, Stream};
use unspool_formats::{
    Container, Error, ErrorKind, Finding, Joint, Medium, Place, ReadOptions, Recognised, Report,
    Result, disc, folder,
};
use unspool_tapefmt::{self as tapefmt, Volume};

/// Extensions that promise a tape, so that one with a broken start is worth looking for.
const TAPE_EXTENSIONS: [&str; 7] = ["tap", "aws", "het", "tpc", "e11", "p7b", "simh"];
const TAR_EXTENSIONS: [&str; 5] = ["tar", "tgz", "tbz", "tbz2", "txz"];
const DISC_EXTENSIONS: [&str; 9] = ["iso", "img", "bin", "cdr", "udf", "nrg", "chd", "ecm", "mdf"];

/// Whether a file's name says that it is an image, so that not recognising it is a failure.
pub(crate) fn is_named_like_an_image(path: &Path) -> bool {
    let extension = unspool_formats::source::extension(path);
    [&TAPE_EXTENSIONS[..], &TAR_EXTENSIONS, &DISC_EXTENSIONS]
        .iter()
        .any(|list| list.contains(&extension.as_str()))
}

/// A source that a cheap look at its start has recognised.
#[derive(Clone)]
pub(crate) struct Identified {
    pub path: PathBuf,
    kind: Kind,
    findings: Vec<Finding>,
}

#[derive(Clone)]
enum Kind {
    Tape(Volume),
    Disc(Source),
    Archive(Source, &'static Format, Probe),
    Folder,
}

impl Identified {
    fn source(&self) -> Option<&Source> {
        match &self.kind {
            Kind::Tape(Volume { source, .. }) | Kind::Disc(source) | Kind::Archive(source, ..) => {
                Some(source)
            }
            Kind::Folder => None,
        }
    }

    /// The other files that belong to it.
    pub fn companions(&self) -> &[PathBuf] {
        self.source().map_or(&[], Source::sidecars)
    }

    /// What it says about its place in a set, if it can be in one.
    pub fn joint(&self) -> Option<Joint> {
        match &self.kind {
            Kind::Tape(volume) => volume.joint(),
            Kind::Archive(_, _, probe) => probe.joint.clone(),
            Kind::Disc(_) | Kind::Folder => None,
        }
    }
}

pub(crate) fn identify(path: &Path, options: &ReadOptions) -> Result<Identified> {
    let report = Report::default();
    let kind = match options.container {
        Some(Container::Folder) => Kind::Folder,
        _ if path.is_dir() => {
            let message =
                "it is a folder; give an image in it, or read it as a medium with --mounted";
            return Err(Error::new(ErrorKind::Unrecognised, message).in_file(path));
        }
        forced => {
            let (source, probing) = (Source::open(path, &report)?, Report::default());
            let mut head = source.stream(&probing)?;
            by_content(&source, &mut head, forced)
                .ok_or_else(|| unrecognised(path, &mut head, &probing))?
        }
    };
    Ok(Identified { path: path.to_owned(), kind, findings: report.findings() })
}

/// The order is that of the evidence: a checksum or a chain of frames from the first byte on is
/// worth more than a signature further in, which may belong to a file inside the medium.
fn by_content(source: &Source, head: &mut Stream<'_>, forced: Option<Container>) -> Option<Kind> {
    let archive = |formats: &'static [&'static Format], head: &mut Stream<'_>| {
        archive::identify(formats, head)
            .map(|(format, probe)| Kind::Archive(source.clone(), format, probe))
    };
    let tape = |container| Kind::Tape(Volume { source: source.clone(), container });
    let is_named = |extensions: &[&str]| {
        extensions.contains(&unspool_formats::source::extension(source.path()).as_str())
    };
    match forced {
        Some(Container::Iso) => Some(Kind::Disc(source.clone())),
        Some(Container::File) => {
            archive(archive::FORMATS, head).or_else(|| archive(archive::DAMAGED_FORMATS, head))
        }
        Some(container) => Some(tape(container)),
        None => archive(archive::FORMATS, head)
            .or_else(|| tapefmt::detect(head).map(tape))
            .or_else(|| disc::probe(head).then(|| Kind::Disc(source.clone())))
            .or_else(|| {
                is_named(&TAPE_EXTENSIONS)
                    .then(|| tapefmt::detect_damaged(head).map(tape))
                    .flatten()
            })
            .or_else(|| {
                is_named(&TAR_EXTENSIONS).then(|| archive(archive::DAMAGED_FORMATS, head)).flatten()
            }),
    }
}

fn unrecognised(path: &Path, head: &mut Stream<'_>, probing: &Report) -> Error {
    let (message, place) = match probing.findings().pop() {
        Some(finding) => (finding.message, finding.place),
        None if head.is_stopped() => ("it is empty".to_owned(), Place::byte(0)),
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
) -> Result<Recognised> {
    /// What `pick` makes of each volume, all of which must be of its kind.
    fn all<T>(volumes: &[Identified], pick: impl Fn(&Kind) -> Option<T>) -> Result<Vec<T>> {
        let picked = volumes
            .iter()
            .map(|volume| pick(&volume.kind).ok_or_else(|| not_of_the_set(volume, &volumes[0])));
        picked.collect()
    }

    match (&first.kind, volumes.get(1)) {
        (Kind::Tape(_), _) => tapefmt::open(&all(volumes, |kind| match kind {
            Kind::Tape(volume) => Some(volume.clone()),
            _ => None,
        })?),
        (Kind::Archive(_, format, probe), second) if probe.joint.is_some() || second.is_none() => {
            let sources = all(volumes, |kind| match kind {
                Kind::Archive(source, other, _) if other.name == format.name => {
                    Some(source.clone())
                }
                _ => None,
            })?;
            Ok(archive::open(&sources, format, probe.clone()))
        }
        (_, Some(second)) => Err(not_of_the_set(second, first)),
        (Kind::Disc(source), None) => disc::open(source, options, report)?.ok_or_else(|| {
            Error::new(ErrorKind::Unrecognised, "it has no sound volume descriptor")
                .at(Place::byte(16 * disc::SECTOR))
        }),
        (_, None) => folder::open(&first.path),
    }
}

fn not_of_the_set(volume: &Identified, first: &Identified) -> Error {
    let message = format!(
        "it cannot be a volume of one set with {}; read the two apart",
        first.path.display()
    );
    Error::new(ErrorKind::InvalidArgument, message).in_file(&volume.path)
}
