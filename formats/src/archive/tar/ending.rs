//! Judging what comes after zeros that may be an end marker.
//!
//! Nothing in this file consumes bytes, and all offsets count from the stream's position.

use unspool_core::field;
use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;

use super::header::{BLOCK_BYTES, END_MARKER_BYTES, Header, RECORD_BYTES};
use super::history::{MAX_RECORD_BYTES, RecentHeaders};
use super::resync;
use crate::archive::chain;

/// What comes after the zeros.
#[derive(Clone, Copy)]
pub(super) enum AfterZeros {
    /// This many bytes of padding come before the end of the stream.
    Padding { length: usize },
    /// This many bytes are the rest of the last record. Old tars filled that record with whatever
    /// their buffer held from the one before.
    LeftOver { length: usize, certainty: Certainty },
    /// More members follow.
    Members,
    /// Data follows that has neither a header nor an end marker, so it is no part of the archive.
    Unrelated,
    /// Data follows that may be the rest of a member.
    Data,
}

/// How sure it is that bytes are left over from an earlier record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Certainty {
    /// They repeat an earlier header, or fill a record whose length is known or usual.
    Shown,
    /// They would fill a record of some other length.
    Likely,
}

/// Judges the bytes at `offset`, which come after `zeros_length` bytes of zeros.
pub(super) fn judge(
    stream: &mut Stream<'_>,
    offset: usize,
    zeros_length: u64,
    recent_headers: &RecentHeaders,
) -> AfterZeros {
    if let Some(left_over) = judge_as_left_over(stream, offset, zeros_length, recent_headers) {
        return left_over;
    }
    if let Some(length) = chain::length_of_padding(stream, offset) {
        return AfterZeros::Padding { length };
    }
    // A whole archive after a proper end was appended, even if yet another one follows it.
    let is_appended = is_usual_padding(stream, offset, zeros_length)
        && resync::starts_complete_archive(stream, offset);
    if is_appended || resync::is_resync_point(stream, offset) {
        return AfterZeros::Members;
    }
    if is_unrelated(stream, offset) { AfterZeros::Unrelated } else { AfterZeros::Data }
}

/// Whether all of the stream from `offset` on is in sight, and has no header and no end marker.
fn is_unrelated(stream: &mut Stream<'_>, offset: usize) -> bool {
    let Some(length) = chain::length_to_end(stream, offset, MAX_LOOKAHEAD_BYTES) else {
        return false;
    };
    let end = offset + length;
    !has_end_marker(&stream.peek(end)[offset..])
        && resync::find_header(stream, offset..end).is_none()
}

/// Whether `zeros_length` zeros that stop at `offset` are what tar writes at an archive's end:
/// either the end marker alone, or zeros up to the end of a record.
pub(super) fn is_usual_padding(stream: &mut Stream<'_>, offset: usize, zeros_length: u64) -> bool {
    let position = stream.position() + offset as u64;
    if zeros_length == END_MARKER_BYTES as u64 || position.is_multiple_of(RECORD_BYTES as u64) {
        return true;
    }
    // Only a tape shows records of another length. Zeros that fill whole records have wiped them.
    let record_length = stream.chunk_length(offset) as u64;
    chain::is_on_tape(stream)
        && position.is_multiple_of(record_length)
        && !zeros_length.is_multiple_of(record_length)
        && zeros_length < record_length + END_MARKER_BYTES as u64
}

/// Whether `bytes` end with as many zeros as an end marker has.
pub(super) fn has_end_marker(bytes: &[u8]) -> bool {
    bytes.last_chunk::<END_MARKER_BYTES>().is_some_and(|last| field::is_zero(last))
}

/// Returns [`AfterZeros::LeftOver`] if the bytes at `offset` are only the rest of the last record.
fn judge_as_left_over(
    stream: &mut Stream<'_>,
    offset: usize,
    zeros_length: u64,
    recent_headers: &RecentHeaders,
) -> Option<AfterZeros> {
    let length = chain::length_to_end(stream, offset, MAX_RECORD_BYTES)?;
    if resync::starts_complete_archive(stream, offset) {
        return None;
    }

    let start = stream.position() + offset as u64;
    let end = start + length as u64;
    let ends_record = if chain::is_on_tape(stream) {
        length == stream.chunk_length(offset)
    } else {
        end.is_multiple_of(RECORD_BYTES as u64)
    };
    let fills_record = ends_record && length < RECORD_BYTES;

    let bytes = &stream.peek(offset + length)[offset..];
    let is_member =
        |block: &[u8]| Header::parse(block).is_some_and(|header| !header.typeflag.is_extension());
    let first_header = bytes.chunks_exact(BLOCK_BYTES).find(|block| is_member(block));
    let repeats_header = first_header.is_some_and(|block| recent_headers.contains(block));
    let starts_usual_record = start.is_multiple_of(RECORD_BYTES as u64);
    if fills_record || repeats_header {
        return Some(AfterZeros::LeftOver { length, certainty: Certainty::Shown });
    }

    let is_likely = first_header.is_none()
        && !starts_usual_record
        && !has_end_marker(bytes)
        && could_be_in_last_record(zeros_length + length as u64, end);
    is_likely.then_some(AfterZeros::LeftOver { length, certainty: Certainty::Likely })
}

/// Whether an archive of `archive_length` bytes divides into several records, the last of which
/// holds the last `length` bytes but for the end marker, which may start in the record before.
fn could_be_in_last_record(length: u64, archive_length: u64) -> bool {
    let shortest = length.saturating_sub(END_MARKER_BYTES as u64);
    let longest = (MAX_RECORD_BYTES as u64).min(archive_length / 2);
    (BLOCK_BYTES as u64..=longest)
        .step_by(BLOCK_BYTES)
        .any(|record| record > shortest && archive_length.is_multiple_of(record))
}
