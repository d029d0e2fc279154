//! Chains of members, by which tar and cpio find their way after damage.
//!
//! Each header gives the size of its member, and so the place of the next header. One header proves
//! little, because a member's data may be another archive. So a header is judged by where the
//! chain that starts with it leads. All offsets count from the stream's position.

use unspool_core::field;
use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;

/// How many bytes are searched for members when the start of an archive is lost.
pub(super) const MAX_SEARCHED_BYTES: usize = 4 << 20;

/// How many bytes are looked at in one step of a search.
pub(super) const SEARCH_STEP_BYTES: usize = 64 << 10;

/// A series of members, each of which starts where the one before it ends.
#[derive(Clone, Copy)]
pub(super) struct Chain {
    /// How many headers the chain has. There is at least one.
    pub members: usize,
    /// The offset of the last of those headers.
    pub last_header: usize,
    /// The offset just after the last member, where the next header is due.
    pub end: usize,
    pub outcome: Outcome,
}

/// Why a chain goes no further.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// It has reached tar's end marker, or its last header is cpio's trailer.
    Ends,
    /// It leads to bytes that are no header.
    Breaks,
    /// It leads to a gap or to the end of the stream.
    RunsOut,
    /// It goes further than it can be followed.
    TooLong,
}

/// Returns the offset of the first byte from `offset` on that is not zero. Returns `None` if a gap,
/// the end or the limit of the look-ahead comes first.
pub(super) fn find_data(stream: &mut Stream<'_>, mut offset: usize) -> Option<usize> {
    while offset <= MAX_LOOKAHEAD_BYTES {
        let bytes = stream.peek(offset + SEARCH_STEP_BYTES).get(offset..)?;
        if bytes.is_empty() {
            return None;
        }
        if !field::is_zero(bytes) {
            return Some(offset + bytes.iter().position(|&byte| byte != 0)?);
        }
        offset += bytes.len();
    }
    None
}

/// Whether the stream is read from the records of a tape.
pub(super) fn is_on_tape(stream: &mut Stream<'_>) -> bool {
    stream.place().record.is_some()
}

/// Whether an archive that ends at `offset` is the last thing in the stream.
///
/// Only zeros may follow it, except that old programs filled the last record of a tape with
/// whatever their buffer held. Such a record is as long as the others. On a tape, more zeros than
/// an archiver adds are the free space of something else, such as a disk image.
pub(super) fn is_last_in_stream(stream: &mut Stream<'_>, offset: usize) -> bool {
    /// The two blocks of tar's end marker, and the 20 of its usual record.
    const MAX_USUAL_FILL_BYTES: usize = 22 * 512;

    if !is_on_tape(stream) {
        return find_data(stream, offset).is_none();
    }
    let max_fill = MAX_USUAL_FILL_BYTES + stream.chunk_length(0);
    if stream.peek_at(offset + max_fill, 1).is_some() {
        return false;
    }
    if find_data(stream, offset).is_none() {
        return true;
    }
    let record_end = offset + stream.chunk_length(offset);
    let is_whole_record = record_end.is_multiple_of(stream.chunk_length(0));
    is_whole_record && find_data(stream, record_end).is_none()
}

/// Returns how many bytes are left from `offset` on, if the stream ends within `limit` of them.
pub(super) fn length_to_end(stream: &mut Stream<'_>, offset: usize, limit: usize) -> Option<usize> {
    let length = stream.peek(offset + limit + 1).len().checked_sub(offset)?;
    (length <= limit && stream.ending().is_some()).then_some(length)
}

/// Returns how many bytes are left from `offset` on, if they are only padding: perhaps some zeros,
/// and then copies of one byte. File transfers and formatted disks leave such bytes.
pub(super) fn length_of_padding(stream: &mut Stream<'_>, offset: usize) -> Option<usize> {
    let start = find_data(stream, offset)?;
    let is_uniform = |bytes: &[u8]| bytes.iter().all(|&byte| byte == bytes[0]);
    // The first bytes rule out most data, without a long look ahead.
    if !is_uniform(&stream.peek(start + SEARCH_STEP_BYTES)[start..]) {
        return None;
    }
    let length = length_to_end(stream, offset, MAX_LOOKAHEAD_BYTES)?;
    is_uniform(&stream.peek(offset + length)[start..]).then_some(length)
}
