//! Finding the place where an archive's members go on after damage.
//!
//! A candidate is judged by the chain of members that starts with it. Nothing in this file consumes
//! bytes, and all offsets count from the stream's position.

use std::ops::Range;

use unspool_core::field;
use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;

use super::header::{self, BLOCK_BYTES, END_MARKER_BYTES, Header, RECORD_BYTES, TypeFlag};
use crate::archive::chain::{self, Chain, MAX_SEARCHED_BYTES, Outcome};

/// Follows the chain of members whose first header is at `start`. Returns `None` if no valid header
/// is there.
pub(super) fn follow_chain(stream: &mut Stream<'_>, start: usize) -> Option<Chain> {
    follow_chain_up_to(stream, start, MAX_LOOKAHEAD_BYTES)
}

/// Does the same as [`follow_chain`], but gives up at the first header that is due beyond `limit`.
pub(super) fn follow_chain_up_to(
    stream: &mut Stream<'_>,
    start: usize,
    limit: usize,
) -> Option<Chain> {
    let mut last_header = start;
    let mut end = start;
    let mut members = 0;
    let outcome = loop {
        if end > limit {
            break Outcome::TooLong;
        }
        let Some(block) = stream.peek_at(end, BLOCK_BYTES) else { break Outcome::RunsOut };
        let Some(header) = Header::parse(block) else {
            break if field::is_zero(block) { Outcome::Ends } else { Outcome::Breaks };
        };
        members += 1;
        last_header = end;
        let data_length = usize::try_from(header::padded(header.data_size())).unwrap_or(usize::MAX);
        end = end.saturating_add(BLOCK_BYTES).saturating_add(data_length);

        // The size of a sparse member does not count the further blocks of its map.
        if header.typeflag == TypeFlag::Sparse {
            break Outcome::TooLong;
        }
    };
    (members > 0).then_some(Chain { members, last_header, end, outcome })
}

/// Returns the offset of the first block from `offset` on that is not all zeros. Returns `None` if
/// a gap, the end or the limit of the look-ahead comes first.
pub(super) fn find_data_block(stream: &mut Stream<'_>, offset: usize) -> Option<usize> {
    let data = chain::find_data(stream, offset)?;
    Some(data - (data - offset) % BLOCK_BYTES)
}

/// Returns the offset of the first valid header that starts at any byte in `range`.
pub(super) fn find_header(stream: &mut Stream<'_>, range: Range<usize>) -> Option<usize> {
    let bytes = stream.peek(range.end + BLOCK_BYTES - 1).get(range.start..)?;
    let distance = bytes.windows(BLOCK_BYTES).position(Header::is_valid)?;
    Some(range.start + distance)
}

/// Returns how many of the next bytes are data, where no member starts with the next block.
///
/// That is less than the block if the archive's members go on inside it. They are shifted like that
/// when the bytes that were lost or added are not whole blocks.
pub(super) fn length_before_shifted_member(stream: &mut Stream<'_>) -> usize {
    let Some(offset) = find_header(stream, 1..BLOCK_BYTES) else { return BLOCK_BYTES };
    let Some(chain) = follow_chain(stream, offset) else { return BLOCK_BYTES };
    // An archive that lies inside some other data may start at any byte too.
    let is_inner = chain.outcome == Outcome::Ends && !chain::is_last_in_stream(stream, chain.end);
    if !is_inner && is_resync_point(stream, offset) {
        return offset;
    }
    chain.last_header.next_multiple_of(BLOCK_BYTES)
}

/// Whether a valid header or a block of zeros lies at `offset`.
pub(super) fn is_member_or_end(stream: &mut Stream<'_>, offset: usize) -> bool {
    let block = stream.peek_at(offset, BLOCK_BYTES);
    block.is_some_and(|block| Header::is_valid(block) || field::is_zero(block))
}

/// Whether members that run on to the end of the stream start somewhere after its first block.
/// Ordinary data that merely holds a tar archive goes on after that archive.
pub(super) fn has_members_up_to_end(stream: &mut Stream<'_>) -> bool {
    let mut offset = BLOCK_BYTES;
    while offset < MAX_SEARCHED_BYTES && stream.peek_at(offset, BLOCK_BYTES).is_some() {
        let Some(chain) = follow_chain(stream, offset) else {
            offset = next_block_on_tape(stream, offset);
            continue;
        };
        let reaches_end = match chain.outcome {
            Outcome::Ends => {
                chain::is_last_in_stream(stream, chain.end)
                    && !is_padded_by_itself(stream, offset, chain.end)
            }
            Outcome::Breaks => false,
            Outcome::RunsOut | Outcome::TooLong => true,
        };
        if reaches_end {
            return true;
        }
        offset = match chain.outcome {
            // A noise record in the last member may have shifted the header after it.
            Outcome::Breaks => chain.last_header + BLOCK_BYTES,
            _ => chain.end,
        };
    }
    false
}

/// Returns the offset of the block after the one at `offset`. If the records are made of whole
/// blocks, each record starts with a block, even after a noise record.
fn next_block_on_tape(stream: &mut Stream<'_>, offset: usize) -> usize {
    if !stream.chunk_length(0).is_multiple_of(BLOCK_BYTES) {
        return offset + BLOCK_BYTES;
    }
    offset + stream.chunk_length(offset).clamp(1, BLOCK_BYTES)
}

/// Whether the members from `start` to `marker` end the stream with padding that is counted from
/// `start`, and not from the start of the tape file. They are then a whole archive behind something
/// else, and have lost nothing.
fn is_padded_by_itself(stream: &mut Stream<'_>, start: usize, marker: usize) -> bool {
    let end = start + (marker - start + END_MARKER_BYTES).next_multiple_of(RECORD_BYTES);
    stream.peek(end + 1).len() == end && !end.is_multiple_of(stream.chunk_length(0))
}

/// What is known of the position of a block that is being judged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    /// The block directly follows a lost header, so a member's data would start there.
    AfterLostHeader,
    /// The block may lie anywhere.
    Anywhere,
}

/// What a block turns out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// The archive's own members go on at this block.
    ResyncPoint,
    /// This many bytes, from the start of the block on, are some member's data.
    Data { length: usize },
}

/// Judges the block that lies `offset` bytes ahead.
pub(super) fn judge_block(stream: &mut Stream<'_>, offset: usize, context: Context) -> Verdict {
    let Some(chain) = follow_chain(stream, offset) else {
        return Verdict::Data { length: BLOCK_BYTES };
    };
    match chain.outcome {
        Outcome::RunsOut | Outcome::TooLong => Verdict::ResyncPoint,
        Outcome::Breaks => {
            // Several members in a row, or a damaged header at the break, show further damage to
            // the archive. One header that leads nowhere is only data.
            let is_further_damage = chain.members > 1
                || stream.peek_at(chain.end, BLOCK_BYTES).is_some_and(Header::is_plausible);
            if is_further_damage {
                Verdict::ResyncPoint
            } else {
                Verdict::Data { length: BLOCK_BYTES }
            }
        }
        Outcome::Ends => {
            if is_inner_archive(stream, offset, chain.end, context) {
                Verdict::Data { length: chain.end - offset }
            } else {
                Verdict::ResyncPoint
            }
        }
    }
}

/// Whether the members from `start` to the end marker at `marker` are an archive inside a member.
/// If they are, the outer archive's members or its own end marker come after them.
fn is_inner_archive(
    stream: &mut Stream<'_>,
    start: usize,
    marker: usize,
    context: Context,
) -> bool {
    if let Some(data) = find_data_block(stream, marker) {
        let outcome = follow_chain(stream, data).map(|chain| chain.outcome);
        return matches!(outcome, Some(Outcome::Ends | Outcome::TooLong));
    }

    // Only zeros follow. There must be enough of them for the padding and a second end marker.
    let padded_length = (marker - start + END_MARKER_BYTES).next_multiple_of(RECORD_BYTES);
    let has_second_marker = stream.peek_at(start + padded_length, END_MARKER_BYTES).is_some();
    context == Context::AfterLostHeader && has_second_marker
}

/// Whether the archive's own members go on `offset` bytes ahead.
pub(super) fn is_resync_point(stream: &mut Stream<'_>, offset: usize) -> bool {
    judge_block(stream, offset, Context::Anywhere) == Verdict::ResyncPoint
}

/// Whether a chain of members starts at `offset`, and leads to an end marker.
pub(super) fn starts_complete_archive(stream: &mut Stream<'_>, offset: usize) -> bool {
    follow_chain(stream, offset).is_some_and(|chain| chain.outcome == Outcome::Ends)
}

/// Returns the damaged header that comes next, if its size can be trusted: the size must lead to
/// another member, or to the end of the archive.
pub(super) fn peek_damaged_header(stream: &mut Stream<'_>) -> Option<Header> {
    let block = stream.peek_at(0, BLOCK_BYTES)?;
    if !Header::is_plausible(block) {
        return None;
    }
    let header = Header::parse_unchecked(block)?;
    let member_length = header::padded(header.data_size()).saturating_add(BLOCK_BYTES as u64);
    if header.stated_size().is_none() || member_length > MAX_LOOKAHEAD_BYTES as u64 {
        return None;
    }

    let member_end = member_length as usize;
    let size_fits = if field::is_zero(stream.peek_at(member_end, BLOCK_BYTES)?) {
        find_data_block(stream, member_end).is_none()
    } else {
        is_resync_point(stream, member_end)
    };
    let hides_members = would_hide_members(stream, member_end);
    (size_fits && !hides_members).then_some(header)
}

/// Whether the first chain of members that starts before `member_end` reaches that far. The damage
/// has then made the size grow, and trusting the size would swallow those members.
fn would_hide_members(stream: &mut Stream<'_>, member_end: usize) -> bool {
    for start in (BLOCK_BYTES..member_end).step_by(BLOCK_BYTES) {
        if let Some(chain) = follow_chain(stream, start) {
            let is_open_ended = matches!(chain.outcome, Outcome::RunsOut | Outcome::TooLong);
            return is_open_ended || chain.end >= member_end;
        }
    }
    false
}
