//! The description of an archive format, and how formats bid for a stream.

use std::cmp::Reverse;

use unspool_core::detect::{Bid, Evidence};
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Attributes, Code, Entry, Report, Result, SetAttribute, VolumeLink};

use super::wrapper::Wrapper;

/// An archive format: one row in a table of formats.
pub struct Format {
    /// The name that `info` and the `format` attribute show.
    pub name: &'static str,
    /// Looks at the start of a stream without consuming any of it. Returns `None` if the stream is
    /// not in this format.
    pub probe: fn(&mut Stream<'_>) -> Option<Probe>,
    /// The reader, or `None` for a format that is recognised but delivered whole.
    pub unpack: Option<Unpack>,
    /// Whether the bytes of the members lie in the stream exactly as they are delivered. Only then
    /// can members be mapped to the records of a tape.
    pub is_verbatim: bool,
    /// What a successful probe rests on. This is the format's bid.
    pub evidence: Evidence,
    /// The usual extensions of a file in this format, in lower case.
    pub extensions: &'static [&'static str],
}

/// A function that reads an archive to the end of its stream, and delivers the members.
///
/// Damage to the archive becomes findings and conditions, and is never an error. Between two
/// volumes, the stream has a gap of the kind [`Continued`](unspool_core::Condition::Continued).
pub type Unpack = fn(&mut Stream<'_>, &mut Output<'_>) -> Result<()>;

impl Format {
    /// Describes a format that is recognised by a signature, and delivered whole.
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

    /// Reports that `entry` is in this format, and is delivered without being unpacked.
    pub fn report_not_unpacked(&self, entry: &Entry, report: &Report) {
        let message = format!(
            "{:?} is in the {} format, which is not unpacked; it is delivered whole",
            entry.path, self.name
        );
        report.add_finding(Code::NotUnpacked, entry.place, message);
    }
}

/// What a probe has learned from the start of an archive.
#[derive(Clone, Debug, Default)]
pub struct Probe {
    /// The archive's own name, which is empty if it has none.
    pub label: String,
    /// What else the archive records about itself, such as its date.
    pub attributes: Attributes,
    /// The archive's place in a set of volumes, if the format has volumes.
    pub volume_link: Option<VolumeLink>,
}

impl Probe {
    /// Returns a probe with one attribute.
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

/// An archive whose format is known.
#[derive(Clone)]
pub struct DetectedArchive {
    /// The format that made the highest bid.
    pub format: &'static Format,
    /// What that format's probe learned.
    pub probe: Probe,
    /// The wrappers around the archive, from the outermost on.
    pub(super) wrappers: Vec<&'static Wrapper>,
}

/// Returns the highest bid that any of `formats` makes for `stream`.
///
/// `extension` is that of the stream's file, in lower case, or empty. It only breaks ties.
pub fn bid(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
    extension: &str,
) -> Option<Bid<DetectedArchive>> {
    // A format's bid is known before its probe runs, so the best bids are tried first and the rest
    // are spared. A needless probe would read ahead, and report a tape's later faults too early.
    let mut candidates: Vec<&'static Format> = formats.into_iter().copied().collect();
    candidates.sort_by_key(|format| {
        let extension_fits = format.extensions.contains(&extension);
        Reverse((format.evidence, extension_fits))
    });

    for format in candidates {
        if let Some(probe) = (format.probe)(stream) {
            let archive = DetectedArchive { format, probe, wrappers: Vec::new() };
            let bid = Bid::new(archive, format.evidence);
            return Some(bid.with_extension(extension, format.extensions));
        }
    }
    None
}

/// Returns the format that bids highest for a stream that has no file name, such as a tape file.
pub fn identify(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
) -> Option<DetectedArchive> {
    Some(bid(formats, stream, "")?.format)
}
