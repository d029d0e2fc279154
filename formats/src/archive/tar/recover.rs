//! Accounting for the blocks that stand where a header should be.
//!
//! They may be the end marker, zeros that have wiped members, left-over bytes in the last record,
//! or the data of a member whose header is lost. Data is salvaged into `lost+found`.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Place, Report, Result, field};

use super::header::{BLOCK_BYTES, END_MARKER_BYTES, RECORD_BYTES};
use super::resync::{self, Context, Verdict};
use crate::archive::salvage::{Salvaged, salvage};

/// The state of an archive at the end of its stream.
pub(super) enum ArchiveEnd {
    /// Nothing is left to report.
    Complete,
    /// The stream ends after the first of the end marker's two blocks.
    HalfMarker,
    /// The stream ends without an end marker.
    NoMarker,
}

/// A run of blocks of zeros that has been skipped.
struct Zeros {
    length: u64,
    /// Whether any of the blocks was read with an error, so that the zeros may stand for data.
    is_bad: bool,
}

/// Moves past blocks that are not a member, and accounts for them. `gap` is the kind of gap that
/// came just before them, if one did.
///
/// Returns how the archive ended, or `None` if a header or a gap comes next.
pub(super) fn read_stray_blocks(
    stream: &mut Stream<'_>,
    gap: Option<Condition>,
    out: &mut Output<'_>,
) -> Result<Option<ArchiveEnd>> {
    let place = stream.place();
    // A single block of zeros is a wiped header, and what follows it is that member's data.
    if field::is_zero(stream.peek(END_MARKER_BYTES)) {
        return read_zeros(stream, place, gap, out);
    }

    // The stream is cut inside a header.
    let is_partial_block = stream.peek(BLOCK_BYTES).len() < BLOCK_BYTES;
    if is_partial_block && stream.ending().is_some() && gap.is_none() {
        stream.skip(BLOCK_BYTES as u64);
        return Ok(Some(ArchiveEnd::NoMarker));
    }

    let salvaged = salvage_blocks(stream, gap.unwrap_or(Condition::Damaged), out)?;
    let end = end_of_stream(stream);
    report_lost_header(&salvaged, place, gap, out.report);
    Ok(end)
}

/// Does the work of [`read_stray_blocks`] where zeros, or nothing at all, come next at `place`.
fn read_zeros(
    stream: &mut Stream<'_>,
    place: Place,
    gap: Option<Condition>,
    out: &mut Output<'_>,
) -> Result<Option<ArchiveEnd>> {
    let zeros = skip_zero_blocks(stream);
    if stream.at_gap_or_end() {
        return Ok(match stream.ending() {
            None => None,
            Some(_) if zeros.length == 0 => Some(ArchiveEnd::NoMarker),
            Some(_) if zeros.length == BLOCK_BYTES as u64 => Some(ArchiveEnd::HalfMarker),
            Some(_) => Some(ArchiveEnd::Complete),
        });
    }
    if !zeros.is_bad && skip_left_over_bytes(stream, out.report) {
        return Ok(Some(ArchiveEnd::Complete));
    }

    // An archive is padded to a whole record. Zeros that stop anywhere else have wiped something.
    let is_aligned = zeros.length == END_MARKER_BYTES as u64
        || stream.position().is_multiple_of(RECORD_BYTES as u64);
    let is_end_marker = is_aligned && !zeros.is_bad;

    if resync::is_resync_point(stream, 0) {
        if is_end_marker {
            let message = "More tar members follow the end marker";
            out.report.add_finding(Code::DataAfterEnd, place, message);
        } else {
            let message = format!("{} bytes of zeros stand where members should be", zeros.length);
            out.report.add_finding(Code::HeaderDamaged, place, message);
        }
        return Ok(None);
    }

    let condition =
        if is_end_marker { Condition::Intact } else { gap.unwrap_or(Condition::Damaged) };
    let salvaged = salvage_blocks(stream, condition, out)?;
    let end = end_of_stream(stream);
    if is_end_marker && end.is_some() {
        let Salvaged { path, length } = salvaged;
        let message =
            format!("{length} bytes follow the end of the tar archive; they are in {path:?}");
        out.report.add_finding(Code::DataAfterEnd, place, message);
    } else {
        report_lost_header(&salvaged, place, gap, out.report);
    }
    Ok(end)
}

/// Moves past all the blocks of zeros that come next.
fn skip_zero_blocks(stream: &mut Stream<'_>) -> Zeros {
    let mut zeros = Zeros { length: 0, is_bad: false };
    while !stream.at_gap_or_end() && field::is_zero(stream.peek(BLOCK_BYTES)) {
        zeros.is_bad |= stream.is_bad(BLOCK_BYTES);
        zeros.length += stream.skip(BLOCK_BYTES as u64);
    }
    zeros
}

/// Moves past the rest of the last record, if that is all that follows the end marker. Returns
/// whether it did. Old tars filled that record with whatever their buffer held from the one before.
fn skip_left_over_bytes(stream: &mut Stream<'_>, report: &Report) -> bool {
    let length = stream.peek(RECORD_BYTES).len();
    let place = stream.place();
    let rest_of_record = if place.record.is_some() {
        stream.chunk_length(0)
    } else {
        RECORD_BYTES - (stream.position() % RECORD_BYTES as u64) as usize
    };

    let is_left_over = length < RECORD_BYTES
        && length == rest_of_record
        && stream.ending().is_some()
        && !resync::starts_complete_archive(stream);
    if is_left_over {
        let message = format!("{length} left-over bytes fill the tar archive's last record");
        report.add_finding(Code::UnreferencedData, place, message);
        stream.consume(length);
    }
    is_left_over
}

/// Salvages at least one block, and then all up to where the archive's members go on.
fn salvage_blocks(
    stream: &mut Stream<'_>,
    condition: Condition,
    out: &mut Output<'_>,
) -> Result<Salvaged> {
    let start = stream.position();
    salvage(stream, out, condition, |stream| {
        let done = stream.position() - start;
        let context =
            if done == BLOCK_BYTES as u64 { Context::AfterLostHeader } else { Context::Anywhere };
        match resync::judge_block(stream, 0, context) {
            Verdict::Data { length } => length,
            Verdict::ResyncPoint if done == 0 => BLOCK_BYTES,
            Verdict::ResyncPoint => 0,
        }
    })
}

/// Returns [`ArchiveEnd::Complete`] if salvaging has reached the end of the stream.
fn end_of_stream(stream: &mut Stream<'_>) -> Option<ArchiveEnd> {
    let is_over = stream.at_gap_or_end() && stream.ending().is_some();
    is_over.then_some(ArchiveEnd::Complete)
}

/// Reports salvaged bytes as damage, unless they start a volume, which need not have a header.
fn report_lost_header(salvaged: &Salvaged, place: Place, gap: Option<Condition>, report: &Report) {
    if gap == Some(Condition::Continued) {
        return;
    }
    let Salvaged { path, length } = salvaged;
    let message = format!("{length} bytes have no sound tar header; they are in {path:?}");
    report.add_finding(Code::HeaderDamaged, place, message);
}
