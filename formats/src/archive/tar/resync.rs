//! Finding the place where an archive's members go on after damage.
//!
//! A header with a right checksum proves little here, because a member's data may be another tar
//! archive. So a candidate is judged by where the chain of members that starts with it leads.
//! Nothing in this file consumes bytes, and all offsets count from the stream's position.

use unspool_core::field;
use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;

use super::header::{self, BLOCK_BYTES, END_MARKER_BYTES, Header, RECORD_BYTES, TypeFlag};

/// Where a chain of members leads.
enum Chain {
    /// There is no valid header at the start.
    Empty,
    /// The chain leads to an end marker.
    Ends { offset: usize },
    /// The chain leads to a block that is neither a header nor zeros.
    Breaks { offset: usize, members: usize },
    /// The chain leads to a gap or to the end of the stream.
    RunsOut,
    /// The chain goes further than it can be followed.
    TooLong,
}

/// Follows the chain of members whose first header would be at `start`.
fn follow_chain(stream: &mut Stream<'_>, start: usize) -> Chain {
    let mut offset = start;
    let mut members = 0;
    while offset <= MAX_LOOKAHEAD_BYTES {
        let Some(block) = stream.peek_at(offset, BLOCK_BYTES) else {
            return if members == 0 { Chain::Empty } else { Chain::RunsOut };
        };
        let header = match Header::parse(block) {
            Some(header) => header,
            None if members == 0 => return Chain::Empty,
            None if field::is_zero(block) => return Chain::Ends { offset },
            None => return Chain::Breaks { offset, members },
        };
        // The size of a sparse member does not count the further blocks of its map.
        if header.typeflag == TypeFlag::Sparse {
            return Chain::TooLong;
        }

        let data_length = usize::try_from(header::padded(header.data_size())).unwrap_or(usize::MAX);
        offset = offset.saturating_add(BLOCK_BYTES).saturating_add(data_length);
        members += 1;
    }
    if members == 0 { Chain::Empty } else { Chain::TooLong }
}

/// The end of a run of blocks of zeros.
struct EndOfZeros {
    offset: usize,
    /// Whether a block with data lies there, rather than a gap, the end or the look-ahead's limit.
    has_data: bool,
}

/// Finds the end of the blocks of zeros that start at `offset`.
fn find_end_of_zeros(stream: &mut Stream<'_>, mut offset: usize) -> EndOfZeros {
    while offset <= MAX_LOOKAHEAD_BYTES
        && let Some(block) = stream.peek_at(offset, BLOCK_BYTES)
    {
        if !field::is_zero(block) {
            return EndOfZeros { offset, has_data: true };
        }
        offset += BLOCK_BYTES;
    }
    EndOfZeros { offset, has_data: false }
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
    match follow_chain(stream, offset) {
        Chain::Empty => Verdict::Data { length: BLOCK_BYTES },
        Chain::RunsOut | Chain::TooLong => Verdict::ResyncPoint,
        Chain::Breaks { offset: break_offset, members } => {
            // Several members in a row, or a damaged header at the break, show further damage to
            // the archive. One header that leads nowhere is only data.
            let is_further_damage = members > 1
                || stream.peek_at(break_offset, BLOCK_BYTES).is_some_and(Header::is_plausible);
            if is_further_damage {
                Verdict::ResyncPoint
            } else {
                Verdict::Data { length: BLOCK_BYTES }
            }
        }
        Chain::Ends { offset: marker } => {
            if is_inner_archive(stream, offset, marker, context) {
                Verdict::Data { length: marker - offset }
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
    let zeros_end = find_end_of_zeros(stream, marker);
    if zeros_end.has_data {
        let chain = follow_chain(stream, zeros_end.offset);
        return matches!(chain, Chain::Ends { .. } | Chain::TooLong);
    }

    // Only zeros follow. There must be enough of them for the padding and a second end marker.
    let padded_length = (marker - start + END_MARKER_BYTES).next_multiple_of(RECORD_BYTES);
    let has_second_marker = zeros_end.offset >= start + padded_length + END_MARKER_BYTES;
    context == Context::AfterLostHeader && has_second_marker
}

/// Whether the archive's own members go on `offset` bytes ahead.
pub(super) fn is_resync_point(stream: &mut Stream<'_>, offset: usize) -> bool {
    judge_block(stream, offset, Context::Anywhere) == Verdict::ResyncPoint
}

/// Whether a chain of members starts here, and leads to an end marker.
pub(super) fn starts_complete_archive(stream: &mut Stream<'_>) -> bool {
    matches!(follow_chain(stream, 0), Chain::Ends { .. })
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
        !find_end_of_zeros(stream, member_end).has_data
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
        match follow_chain(stream, start) {
            Chain::Empty => {}
            Chain::Ends { offset } | Chain::Breaks { offset, .. } => return offset >= member_end,
            Chain::RunsOut | Chain::TooLong => return true,
        }
    }
    false
}
