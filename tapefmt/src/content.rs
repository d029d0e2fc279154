//! Delivering one file of a tape: as a folder if it is an archive, and as records otherwise.

use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{Check, Condition, Entry, FileEnd, Result};
use unspool_formats::archive::{self, DetectedArchive};

use crate::records::{AtGap, FileHandling};
use crate::tape::{Item, Tape};
use crate::{records, savesets};

/// The blocks of one file on a tape.
pub(crate) trait TapeFile: ChunkSource {
    /// Adds to `entry` what is known only after the data, such as what the trailer labels say.
    fn complete_entry(&mut self, _entry: &mut Entry) {}

    /// Whether a trailer may yet show that the data is not as it was written.
    fn has_trailer(&self) -> bool {
        false
    }

    /// Whether the trailer has shown that blocks are lost or repeated, and nothing has shown where.
    fn has_unlocated_loss(&self) -> bool {
        false
    }

    /// Whether broken framing ends the file. The skipped bytes may have held a tape mark. With no
    /// trailer to tell, what follows them is delivered as a file of its own.
    fn at_gap(&self) -> AtGap {
        AtGap::Continue
    }
}

/// Delivers the blocks of `source` as `entry`, or as a folder of that name if they are an archive
/// that is to be unpacked.
pub(crate) fn deliver(
    source: &mut impl TapeFile,
    mut entry: Entry,
    handling: FileHandling,
    out: &mut Output<'_>,
) -> Result<()> {
    let at_gap = source.at_gap();
    let has_trailer = source.has_trailer();
    let mut stream = Stream::new(&mut *source);
    let mut archive = None;
    if handling.unpack && !handling.is_start_missing {
        archive = describe_archive(&mut stream, &mut entry);
        // An archive may be hidden by the very damage that keeps it from being decompressed.
        if archive.as_ref().is_none_or(|archive| archive.format.unpack.is_none()) {
            let is_broken = archive::holds_broken_compression(&mut stream);
            entry.record_check(Check::StreamChecksum, !is_broken);
        }
    }

    if let Some(archive) = &archive
        && can_unpack(archive, out)
    {
        let mut folder = out.enter_archive(entry);
        let trailer_check = has_trailer.then(|| out.begin_late_check(Check::TapeRecords));
        archive.unpack(&mut stream, out)?;
        folder.entry.worsen(loss_at_end(stream).unwrap_or(Condition::Intact));
        if let Some(trailer_check) = trailer_check {
            out.end_late_check(trailer_check, !source.has_unlocated_loss())?;
        }
        source.complete_entry(&mut folder.entry);
        return out.leave_archive(folder);
    }

    let mut file = out.start_file(entry)?;
    if let Some(archive) = archive {
        archive.format.report_not_unpacked(&file.entry, file.out.report);
    }
    if handling.is_start_missing {
        file.add_missing(Condition::Continued, 0);
    }
    records::copy(&mut stream, handling, at_gap, &mut file)?;
    if let Some(condition) = loss_at_end(stream) {
        file.add_missing(condition, 0);
    }
    source.complete_entry(&mut file.entry);
    file.finish(FileEnd::Delimiter)
}

/// Whether `archive` is delivered to `out` as a folder of its members.
pub(crate) fn can_unpack(archive: &DetectedArchive, out: &Output<'_>) -> bool {
    // A map says where each file's bytes are on the tape, so it needs them to be stored verbatim.
    archive.format.unpack.is_some() && (archive.is_verbatim() || !out.is_mapping())
}

/// If `stream` holds an archive, notes in `entry` what its start says and returns it.
fn describe_archive(stream: &mut Stream<'_>, entry: &mut Entry) -> Option<DetectedArchive> {
    let archive = detect_archive(stream)?;
    entry.set_attribute("format", archive.format.name);
    entry.set_attribute("archive_label", &archive.probe.label);
    entry.attributes.extend(archive.probe.attributes.clone());
    Some(archive)
}

/// Recognises the archive or save set in `stream`, or else a wrapper that may hide one.
fn detect_archive(stream: &mut Stream<'_>) -> Option<DetectedArchive> {
    let formats = archive::FORMATS.iter().chain(savesets::FORMATS);
    match archive::bid_through_wrappers(formats, stream, "") {
        Some(bid) => Some(bid.format),
        None => archive::identify(savesets::UNOPENED_WRAPPERS, stream),
    }
}

/// Returns the condition of a file whose stream has been read, if the stream ended too early.
fn loss_at_end(stream: Stream<'_>) -> Option<Condition> {
    match stream.ending() {
        None | Some(StreamEnd::Complete) => None,
        Some(_) => Some(stream.missing_condition()),
    }
}

/// Recognises the archive that starts with the next record of `tape`, without taking any records.
pub(crate) fn peek_archive(tape: &mut Tape) -> Option<DetectedArchive> {
    detect_archive(&mut Stream::new(RecordsAhead { tape, index: 0 }))
}

/// The records ahead on a tape, as a source of chunks that leaves them on the tape.
struct RecordsAhead<'t> {
    tape: &'t mut Tape,
    /// How far ahead the next record is.
    index: usize,
}

impl ChunkSource for RecordsAhead<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let Some(Item::Record(record)) = self.tape.peek(self.index) else {
            return Chunk::End(StreamEnd::Complete);
        };
        self.index += 1;
        buffer.extend_from_slice(&record.data);
        Chunk::Bytes { place: record.place, bad: record.bad }
    }
}
