//! Archives: formats that are a stream of bytes, whether on a tape or in a file of their own.

mod cpio;
mod dump;
mod salvage;
mod tar;

pub use salvage::salvage;

use crate::source::{Ending, Piece, Source, Stream, Supply};
use crate::walk::Output;
use crate::{
    Attributes, Code, Condition, Container, Entry, EntryKind, Joint, MediumKind, Name, Place,
    Recognised, Report, Result, SetAttribute, View, ViewInfo,
};

/// An archive format.
pub struct Format {
    /// Its name in `info` and in attributes.
    pub name: &'static str,
    /// Peeks at a stream, and says whether it is in this format.
    pub probe: fn(&mut Stream<'_>) -> Option<Probe>,
    /// `None` for a format that is only recognised.
    pub unpack: Option<Unpack>,
    /// Whether the bytes of its members lie in the stream just as they are delivered.
    pub is_verbatim: bool,
}

/// Reads a stream to its end. Between two volumes, the stream has a gap of the kind
/// [`Condition::Continued`].
pub type Unpack = fn(&mut Stream<'_>, &mut Output<'_>) -> Result<()>;

impl Format {
    /// A format that is named, and delivered whole.
    pub const fn recognised(
        name: &'static str,
        probe: fn(&mut Stream<'_>) -> Option<Probe>,
    ) -> Self {
        Self { name, probe, unpack: None, is_verbatim: false }
    }

    /// Says that `entry` is in this format, and is not unpacked.
    pub fn report_packed(&self, entry: &Entry, report: &Report) {
        let what = format!(
            "{:?} is in the {} format, which is not unpacked; it is delivered whole",
            entry.path, self.name
        );
        report.find(Code::NotUnpacked, entry.place, what);
    }
}

/// What the start of an archive says about it.
#[derive(Clone, Debug, Default)]
pub struct Probe {
    /// The archive's own name.
    pub label: String,
    /// What else it records about itself.
    pub attributes: Attributes,
    /// Its place in a set, if the format has volumes.
    pub joint: Option<Joint>,
}

impl Probe {
    /// A probe that found one attribute.
    pub fn with(key: &str, value: impl ToString) -> Self {
        let mut probe = Self::default();
        probe.set(key, value);
        probe
    }

    /// Sets an attribute, unless its value is empty.
    pub fn set(&mut self, key: &str, value: impl ToString) {
        self.attributes.set(key, value);
    }
}

/// The archive formats that this crate reads.
pub static FORMATS: &[&Format] =
    &[&tar::FORMAT, &dump::FORMAT, &dump::OTHER_DIALECTS, &cpio::FORMAT];

/// A guess for when no format knows the start of a file: a tar archive whose first header is lost.
pub static DAMAGED_FORMATS: &[&Format] = &[&tar::HEADLESS];

/// A guess for a file that is named as the next volume of a tar archive is.
pub static SEQUEL_FORMATS: &[&Format] = &[&tar::SEQUEL];

/// The first of `formats` that knows `stream`.
pub fn identify(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
) -> Option<(&'static Format, Probe)> {
    formats.into_iter().find_map(|&format| Some((format, (format.probe)(stream)?)))
}

/// Takes the files that hold the volumes of an archive, in order, as a medium.
pub fn open(sources: &[Source], format: &'static Format, probe: Probe) -> Recognised {
    let mut info = ViewInfo::new(format.name, &probe.label);
    info.attributes = probe.attributes;
    let view = ArchiveFiles { sources: sources.to_vec(), format, info };
    Source::recognised(sources, MediumKind::Archive, Container::File, vec![Box::new(view)])
}

struct ArchiveFiles {
    sources: Vec<Source>,
    format: &'static Format,
    info: ViewInfo,
}

impl View for ArchiveFiles {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let supply = self.sources[0].supply(out.report)?;
        let volumes = Volumes { sources: &self.sources, index: 0, supply, report: out.report };
        let mut stream = Stream::new(volumes);
        if let Some(unpack) = self.format.unpack {
            return unpack(&mut stream, out);
        }
        let mut entry = Entry::new(EntryKind::File, vec![Name::plain("file0001")], stream.place());
        entry.set("format", self.format.name);
        let mut file = out.file(entry)?;
        self.format.report_packed(&file.entry, file.out.report);
        stream.copy(u64::MAX, &mut file)?;
        if stream.ending() == Some(Ending::Cut) {
            file.lose(Condition::Truncated, 0);
        }
        file.finish()
    }
}

/// The files of a set, one after another.
struct Volumes<'a> {
    sources: &'a [Source],
    index: usize,
    supply: Box<dyn Supply>,
    report: &'a Report,
}

impl Supply for Volumes<'_> {
    fn supply(&mut self, buffer: &mut Vec<u8>) -> Piece {
        match (self.supply.supply(buffer), self.sources.get(self.index + 1)) {
            (Piece::End(_), Some(next)) => {
                self.index += 1;
                match next.supply(self.report) {
                    Ok(supply) => self.supply = supply,
                    Err(error) => {
                        self.report.find(Code::ReadError, Place::default(), error);
                        return Piece::End(Ending::Cut);
                    }
                }
                Piece::Gap(Condition::Continued)
            }
            (Piece::Bytes { place, bad }, _) if self.sources.len() > 1 => {
                Piece::Bytes { place: Place { volume: Some(self.index as u32 + 1), ..place }, bad }
            }
            (piece, _) => piece,
        }
    }
}
