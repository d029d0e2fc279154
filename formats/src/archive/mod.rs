//! Archives: formats that are a stream of bytes, whether on a tape or in a file of their own.

mod cpio;
mod dump;
mod salvage;
mod tar;

pub use salvage::salvage;

use unspool_core::detect::{Bid, Evidence, highest_bid};
use unspool_core::source::{Chunk, ChunkSource, Source, Stream, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{
    Attributes, Code, Condition, Container, Entry, EntryKind, MediumKind, Name, OpenedMedium,
    Place, Report, Result, SetAttribute, View, ViewInfo, VolumeLink,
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
    /// What a successful probe rests on, which is the format's bid.
    pub evidence: Evidence,
    /// The usual extensions of a file in this format, in lower case.
    pub extensions: &'static [&'static str],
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
        Self {
            name,
            probe,
            unpack: None,
            is_verbatim: false,
            evidence: Evidence::Signature,
            extensions: &[],
        }
    }

    /// Says that `entry` is in this format, and is not unpacked.
    pub fn report_packed(&self, entry: &Entry, report: &Report) {
        let what = format!(
            "{:?} is in the {} format, which is not unpacked; it is delivered whole",
            entry.path, self.name
        );
        report.add_finding(Code::NotUnpacked, entry.place, what);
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
    pub volume_link: Option<VolumeLink>,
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

/// An archive whose format is known.
#[derive(Clone)]
pub struct DetectedArchive {
    /// Its format.
    pub format: &'static Format,
    /// What its start says about it.
    pub probe: Probe,
}

/// The highest bid of `formats` for `stream`. `extension` is that of its file, if it has one.
pub fn bid(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
    extension: &str,
) -> Option<Bid<DetectedArchive>> {
    let mut bids = Vec::new();
    for &format in formats {
        if let Some(probe) = (format.probe)(stream) {
            let bid = Bid::new(DetectedArchive { format, probe }, format.evidence);
            bids.push(bid.with_extension(extension, format.extensions));
        }
    }
    highest_bid(bids)
}

/// The format among `formats` that bids highest for a stream that has no name.
pub fn identify(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
) -> Option<DetectedArchive> {
    Some(bid(formats, stream, "")?.format)
}

/// Takes the files that hold the volumes of an archive, in order, as a medium.
pub fn open(sources: &[Source], format: &'static Format, probe: Probe) -> OpenedMedium {
    let mut info = ViewInfo::new(format.name, &probe.label);
    info.attributes = probe.attributes;
    let view = ArchiveFiles { sources: sources.to_vec(), format, info };
    Source::opened_medium(sources, MediumKind::Archive, Container::File, vec![Box::new(view)])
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
        let supply = self.sources[0].chunks(out.report)?;
        let volumes = Volumes { sources: &self.sources, index: 0, supply, report: out.report };
        let mut stream = Stream::new(volumes);
        if let Some(unpack) = self.format.unpack {
            return unpack(&mut stream, out);
        }
        let mut entry = Entry::new(EntryKind::File, vec![Name::plain("file0001")], stream.place());
        entry.set_attribute("format", self.format.name);
        let mut file = out.start_file(entry)?;
        self.format.report_packed(&file.entry, file.out.report);
        stream.copy(u64::MAX, &mut file)?;
        if stream.ending() == Some(StreamEnd::Cut) {
            file.add_missing(Condition::Truncated, 0);
        }
        file.finish()
    }
}

/// The files of a set, one after another.
struct Volumes<'a> {
    sources: &'a [Source],
    index: usize,
    supply: Box<dyn ChunkSource>,
    report: &'a Report,
}

impl ChunkSource for Volumes<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        match (self.supply.next_chunk(buffer), self.sources.get(self.index + 1)) {
            (Chunk::End(_), Some(next)) => {
                self.index += 1;
                match next.chunks(self.report) {
                    Ok(supply) => self.supply = supply,
                    Err(error) => {
                        self.report.add_finding(Code::ReadError, Place::default(), error);
                        return Chunk::End(StreamEnd::Cut);
                    }
                }
                Chunk::Gap(Condition::Continued)
            }
            (Chunk::Bytes { place, bad }, _) if self.sources.len() > 1 => Chunk::Bytes {
                place: {
                    let mut changed = place;
                    changed.volume = Some(self.index as u32 + 1);
                    changed
                },
                bad,
            },
            (piece, _) => piece,
        }
    }
}
