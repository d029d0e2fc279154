//! Archives: formats that are a stream of bytes, whether on a tape or in a file of their own.

mod salvage;
mod tar;

pub use salvage::salvage;

use crate::source::{Source, Stream};
use crate::walk::Output;
use crate::{Attributes, MediumKind, Recognised, Result, View, ViewInfo};

/// An archive format.
pub struct Format {
    /// Its name in `info` and in attributes.
    pub name: &'static str,
    /// Peeks at a stream. If the stream is in this format, gives what its start says about it;
    /// the attribute `label` becomes the label of a view.
    pub probe: fn(&mut Stream<'_>) -> Option<Attributes>,
    /// Reads the stream to its end.
    pub unpack: fn(&mut Stream<'_>, &mut Output<'_>) -> Result<()>,
}

/// The archive formats that this crate reads.
pub static FORMATS: &[&Format] = &[&tar::FORMAT];

/// A guess for when no format knows the start of a file: a tar archive whose first header is lost.
pub static DAMAGED_FORMATS: &[&Format] = &[&tar::HEADLESS];

/// The first of `formats` that knows `stream`.
pub fn identify(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
) -> Option<(&'static Format, Attributes)> {
    formats.into_iter().find_map(|&format| Some((format, (format.probe)(stream)?)))
}

/// Takes a file that holds an archive as a medium.
pub fn open(source: &Source, format: &'static Format, mut attributes: Attributes) -> Recognised {
    let mut info = ViewInfo::new(format.name, &attributes.remove("label").unwrap_or_default());
    info.attributes = attributes;
    let view = ArchiveFile { source: source.clone(), format, info };
    Source::recognised(std::slice::from_ref(source), MediumKind::Archive, "file", vec![Box::new(view)])
}

struct ArchiveFile {
    source: Source,
    format: &'static Format,
    info: ViewInfo,
}

impl View for ArchiveFile {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        (self.format.unpack)(&mut self.source.stream(out.report)?, out)
    }
}
