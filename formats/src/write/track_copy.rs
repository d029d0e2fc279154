//! Going through the sectors of a track in order, to convert or repair them.
//!
//! An image need not hold all sectors of a track. Its container may leave silence out on purpose,
//! and its file may be cut short.

use std::ops::Range;

use unspool_core::publish::PendingFile;
use unspool_core::{DISC_SECTOR_BYTES, Observer, Result, Track, walk};

use crate::block::{CHUNK_BYTES, split_range};
use crate::cd::Disc;
use crate::cd::track::Span;
use crate::container::cue_writer::SectorCounts;

/// The most sectors in one [`Batch`].
const BATCH_SECTORS: u64 = CHUNK_BYTES / DISC_SECTOR_BYTES;

/// Consecutive sectors that the source holds, and that are few enough to keep in memory.
pub(super) struct Batch<'a> {
    pub track: &'a Track,
    /// The span that stores the sectors.
    pub span: &'a Span,
    /// The addresses of the sectors. There is at least one.
    pub sectors: Range<u64>,
    /// The number of sectors just before these that the source does not store. A file that holds a
    /// track's sectors one after another needs this much silence first.
    pub silence_before: u64,
}

/// Receives the sectors of a track from [`copy_track`].
pub(super) trait TrackSink {
    /// Writes the next sectors.
    fn write_batch(&mut self, batch: &Batch<'_>) -> Result<()>;

    /// Notes that `span` should hold the sectors `missing` of `track`, but that its file ends
    /// first.
    fn note_cut_off(&mut self, track: &Track, span: &Span, missing: Range<u64>) -> Result<()>;
}

/// Gives the pregap of `track`, and then the rest of it, to `sink`.
///
/// Returns how many sectors that makes, including the silence before each batch.
pub(super) fn copy_track(
    disc: &Disc,
    track: &Track,
    observer: &Observer,
    sink: &mut impl TrackSink,
) -> Result<SectorCounts> {
    let pregap = copy_part(disc, track, TrackPart::Pregap, observer, sink)?;
    let body = copy_part(disc, track, TrackPart::Body, observer, sink)?;
    Ok(SectorCounts { pregap, body })
}

/// The two parts of a track, whose sectors a cue sheet counts separately.
#[derive(Clone, Copy)]
enum TrackPart {
    Pregap,
    /// The track from index 1 on.
    Body,
}

/// Gives one part of `track` to `sink`, and returns the number of its sectors in the copy.
fn copy_part(
    disc: &Disc,
    track: &Track,
    part: TrackPart,
    observer: &Observer,
    sink: &mut impl TrackSink,
) -> Result<u64> {
    let addresses = match part {
        TrackPart::Pregap => track.start.saturating_sub(track.pregap)..track.start,
        TrackPart::Body => track.range(),
    };
    let mut copied = 0;
    for span in &disc.spans {
        let wanted = addresses.start.max(span.first)..addresses.end.min(span.range().end);
        let held_end = wanted.end.min(span.held_sectors().end);

        for sectors in split_range(wanted.start..held_end, BATCH_SECTORS) {
            observer.check_cancelled()?;
            let silence_before = match part {
                // A cue sheet can describe a pregap that is not stored, but no gap inside a track.
                TrackPart::Pregap => 0,
                TrackPart::Body => sectors.start.saturating_sub(addresses.start + copied),
            };
            copied += silence_before + (sectors.end - sectors.start);
            sink.write_batch(&Batch { track, span, sectors, silence_before })?;
        }

        let missing = wanted.start.max(held_end)..wanted.end;
        if !missing.is_empty() {
            sink.note_cut_off(track, span, missing)?;
        }
    }
    Ok(copied)
}

/// Adds `length` zeros to `file`. There may be very many, so this can be cancelled.
pub(super) fn write_zeros(file: &mut PendingFile, length: u64, observer: &Observer) -> Result<()> {
    for zeros in walk::zeros(length) {
        observer.check_cancelled()?;
        file.write(zeros)?;
    }
    Ok(())
}
