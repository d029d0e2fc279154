//! An archive in files of its own, opened as a medium. Each file is one volume.

use unspool_core::source::{Chunk, ChunkSource, Source, Stream, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{
    Code, Condition, Container, Entry, EntryKind, FileEnd, MediumKind, Name, OpenedMedium, Place,
    Report, Result, View, ViewInfo,
};

use super::format::{DetectedArchive, Format};

/// Opens an archive as a medium with one view. `sources` are its volumes, in order.
pub fn open(sources: &[Source], archive: &DetectedArchive) -> OpenedMedium {
    let mut info = ViewInfo::new(archive.format.name, &archive.probe.label);
    info.attributes.clone_from(&archive.probe.attributes);
    let view = ArchiveView { sources: sources.to_vec(), archive: archive.clone(), info };
    Source::opened_medium(sources, MediumKind::Archive, Container::File, vec![Box::new(view)])
}

/// The view that shows the members of the archive.
struct ArchiveView {
    sources: Vec<Source>,
    archive: DetectedArchive,
    info: ViewInfo,
}

impl View for ArchiveView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut stream = Stream::new(VolumeChain::new(&self.sources, out.report)?);
        if self.archive.format.unpack.is_none() {
            return deliver_whole(self.archive.format, &mut stream, out);
        }
        self.archive.unpack(&mut stream, out)
    }
}

/// Delivers an archive that cannot be unpacked as one file, named like the first file of a tape.
fn deliver_whole(format: &Format, stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut entry = Entry::new(EntryKind::File, vec![Name::plain("file0001")], stream.place());
    entry.set_attribute("format", format.name);

    let mut file = out.start_file(entry)?;
    format.report_not_unpacked(&file.entry, file.out.report);
    stream.copy(u64::MAX, &mut file)?;
    if stream.ending() == Some(StreamEnd::Cut) {
        file.add_missing(Condition::Truncated, 0);
    }
    file.finish(FileEnd::Delimiter)
}

/// The bytes of all volumes, one after another, with a gap between each volume and the next.
struct VolumeChain<'a> {
    sources: &'a [Source],
    /// The index in `sources` of the volume that is being read.
    index: usize,
    /// The bytes of that volume.
    current: Box<dyn ChunkSource>,
    report: &'a Report,
}

impl<'a> VolumeChain<'a> {
    /// Opens the first volume. Each later one is opened when the one before it ends.
    fn new(sources: &'a [Source], report: &'a Report) -> Result<Self> {
        Ok(Self { sources, index: 0, current: sources[0].chunks(report)?, report })
    }

    /// Moves on to the next volume. If that cannot be opened, the archive ends as if it were cut.
    fn open_next_volume(&mut self) -> Chunk {
        self.index += 1;
        match self.sources[self.index].chunks(self.report) {
            Ok(chunks) => {
                self.current = chunks;
                Chunk::Gap(Condition::Continued)
            }
            Err(error) => {
                self.report.add_finding(Code::ReadError, Place::default(), error);
                Chunk::End(StreamEnd::Cut)
            }
        }
    }
}

impl ChunkSource for VolumeChain<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        match self.current.next_chunk(buffer) {
            Chunk::End(_) if self.index + 1 < self.sources.len() => self.open_next_volume(),
            Chunk::Bytes { mut place, bad } if self.sources.len() > 1 => {
                place.volume = Some(self.index as u32 + 1);
                Chunk::Bytes { place, bad }
            }
            chunk => chunk,
        }
    }
}
