//! Delivering one file of a tape: as a folder if it is an archive, and as records otherwise.

use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{Check, Condition, Entry, FileEnd, Result};
use unspool_formats::archive::{self, DetectedArchive, Format};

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
    let mut format = None;
    if handling.unpack && !handling.is_start_missing {
        format = describe_archive(&mut stream, &mut entry);
    }

    // A map says where each file's bytes are on the tape, so it needs them to be stored verbatim.
    if let Some(format) = format
        && let Some(unpack) = format.unpack
        && (format.is_verbatim || !out.is_mapping())
    {
        let mut folder = out.enter_archive(entry);
        let trailer_check = has_trailer.then(|| out.begin_late_check(Check::TapeRecords));
        unpack(&mut stream, out)?;
        folder.entry.worsen(loss_at_end(stream).unwrap_or(Condition::Intact));
        if let Some(trailer_check) = trailer_check {
            out.end_late_check(trailer_check, !source.has_unlocated_loss())?;
        }
        source.complete_entry(&mut folder.entry);
        return out.leave_archive(folder);
    }

    let mut file = out.start_file(entry)?;
    if let Some(format) = format {
        format.report_not_unpacked(&file.entry, file.out.report);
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

/// If `stream` holds an archive, notes in `entry` what its start says and returns its format.
fn describe_archive(stream: &mut Stream<'_>, entry: &mut Entry) -> Option<&'static Format> {
    let DetectedArchive { format, probe } = detect_archive(stream)?;
    entry.set_attribute("format", format.name);
    entry.set_attribute("archive_label", probe.label);
    entry.attributes.extend(probe.attributes);
    Some(format)
}

/// Recognises the archive or save set that `stream` starts with. If the first block is bad, it also
/// looks for an archive whose start is lost.
fn detect_archive(stream: &mut Stream<'_>) -> Option<DetectedArchive> {
    let starts_badly = !stream.at_gap_or_end() && stream.is_bad(1);
    let detected = archive::identify(archive::FORMATS.iter().chain(savesets::FORMATS), stream);
    if detected.is_none() && starts_badly {
        return archive::identify(archive::DAMAGED_FORMATS, stream);
    }
    detected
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
