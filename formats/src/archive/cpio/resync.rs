//! Finding the place where an archive's members go on after damage.
//!
//! A cpio header has no checksum, and may start at any byte. So a candidate is judged by the chain
//! of members that starts with it. Nothing in this file consumes bytes, and all offsets count from
//! the stream's position.

use std::ops::Range;

use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;

use super::header::{Dialect, Header, MAGIC_BYTES};
use crate::archive::chain::{self, Chain, MAX_SEARCHED_BYTES, Outcome, SEARCH_STEP_BYTES};

/// How many binary headers must come in a row to be believed, if they lead to no trailer. One is
/// easily matched by chance: its magic is only two bytes, and its other fields may hold anything.
const MIN_BINARY_HEADERS: usize = 3;

/// cpio fills an archive with zeros to a multiple of this many bytes.
pub(super) const BLOCK_BYTES: u64 = 512;

/// A header that a search has found, and the chain of members that starts with it.
struct Candidate {
    offset: usize,
    dialect: Dialect,
    chain: Chain,
}

impl Candidate {
    /// Whether the candidate is in the `known` dialect of the archive, and is confirmed by what
    /// follows it. If the dialect is not known, a binary header needs more confirmation.
    fn is_convincing(&self, known: Option<Dialect>) -> bool {
        if known.is_some_and(|known| !known.matches(self.dialect)) {
            return false;
        }
        let Chain { members, outcome, .. } = self.chain;
        if outcome != Outcome::Ends && known.is_none() && self.dialect.is_binary() {
            return members >= MIN_BINARY_HEADERS;
        }
        members > 1 || outcome != Outcome::Breaks
    }

    /// Returns the offset at which to go on searching, if the candidate is only data.
    fn resume_offset(&self) -> usize {
        self.chain.last_header + 1
    }
}

/// Returns the first header that starts in `range`, whatever follows it.
fn find_candidate(stream: &mut Stream<'_>, range: Range<usize>) -> Option<Candidate> {
    let mut offset = range.start;
    while offset < range.end {
        let step_end = range.end.min(offset + SEARCH_STEP_BYTES);
        let bytes = stream.peek(step_end + MAGIC_BYTES - 1).get(offset..)?;
        if bytes.len() < MAGIC_BYTES {
            return None;
        }
        let Some(distance) = Dialect::find_magic(bytes) else {
            offset = step_end;
            continue;
        };

        offset += distance;
        if let Some(header) = Header::peek(stream, offset) {
            let dialect = header.dialect;
            return Some(Candidate {
                offset,
                dialect,
                chain: follow_chain(stream, offset, header),
            });
        }
        offset += 1;
    }
    None
}

/// Follows the chain of members that starts with the `header` at `start`.
fn follow_chain(stream: &mut Stream<'_>, start: usize, mut header: Header) -> Chain {
    let mut last_header;
    let mut end = start;
    let mut members = 0;
    let outcome = loop {
        members += 1;
        last_header = end;
        end += header.length;
        if header.is_trailer() {
            break Outcome::Ends;
        }
        end = end.saturating_add(usize::try_from(header.padded_size()).unwrap_or(usize::MAX));
        if end > MAX_LOOKAHEAD_BYTES {
            break Outcome::TooLong;
        }
        match Header::peek(stream, end) {
            Some(next) if next.dialect.matches(header.dialect) => header = next,
            None if Header::is_cut(stream, end) => break Outcome::RunsOut,
            _ => break Outcome::Breaks,
        }
    };
    Chain { members, last_header, end, outcome }
}

/// Returns the offset of the first of the members that run on to the end of the stream. Ordinary
/// data that merely holds a cpio archive goes on after that archive.
pub(super) fn find_members_up_to_end(stream: &mut Stream<'_>) -> Option<usize> {
    let mut start = 0;
    loop {
        let candidate = find_candidate(stream, start..MAX_SEARCHED_BYTES)?;
        let reaches_end = match candidate.chain.outcome {
            Outcome::Ends => chain::is_last_in_stream(stream, candidate.chain.end),
            Outcome::Breaks => false,
            Outcome::RunsOut | Outcome::TooLong => true,
        };
        if reaches_end && candidate.is_convincing(None) {
            return Some(candidate.offset);
        }
        start = candidate.resume_offset();
    }
}

/// Whether the member of `header`, which comes next, is followed by another header of its dialect,
/// as far as that can be seen.
pub(super) fn is_followed_by_header(stream: &mut Stream<'_>, header: &Header) -> bool {
    let end = header.padded_size().saturating_add(header.length as u64);
    if header.is_trailer() || end > MAX_LOOKAHEAD_BYTES as u64 {
        return true;
    }
    match Header::peek(stream, end as usize) {
        Some(next) => next.dialect.matches(header.dialect),
        None => stream.peek_at(end as usize, 1).is_none(),
    }
}

/// Returns the distance to the next member of the archive, which must be in the `known` dialect.
/// If none is found in one step of the search, returns the number of bytes that were searched.
pub(super) fn distance_to_member(stream: &mut Stream<'_>, known: Option<Dialect>) -> usize {
    let searched = stream.peek(SEARCH_STEP_BYTES).len();
    let mut start = 0;
    while let Some(candidate) = find_candidate(stream, start..searched) {
        if candidate.is_convincing(known) && !is_inner_archive(stream, &candidate) {
            return candidate.offset;
        }
        start = candidate.resume_offset();
    }
    searched.max(start)
}

/// Whether `candidate` starts an archive that is the data of some member, so that further members
/// follow its trailer. An archive that was appended to it would start with a new block instead.
fn is_inner_archive(stream: &mut Stream<'_>, candidate: &Candidate) -> bool {
    if candidate.chain.outcome != Outcome::Ends {
        return false;
    }
    let Some(next) = chain::find_data(stream, candidate.chain.end) else { return false };
    let starts_block =
        |offset: usize| (stream.position() + offset as u64).is_multiple_of(BLOCK_BYTES);
    !starts_block(candidate.offset) && !starts_block(next) && Header::peek(stream, next).is_some()
}

/// Whether the first header in the next `length` bytes leads to a trailer.
pub(super) fn holds_complete_archive(stream: &mut Stream<'_>, length: usize) -> bool {
    let first = find_candidate(stream, 0..length);
    first.is_some_and(|candidate| candidate.chain.outcome == Outcome::Ends)
}

/// Looks for the archive's next member inside the last `length` bytes of the member of `header`. It
/// starts there, too early, if some of this member's data was lost.
///
/// `holds_archive` says whether this member starts like an archive itself. The headers up to the
/// first trailer are then its own data.
pub(super) fn find_early_member(
    stream: &mut Stream<'_>,
    header: &Header,
    length: usize,
    holds_archive: bool,
) -> Option<usize> {
    let is_member_cut = stream.peek(length).len() < length;
    let mut is_in_inner_archive = holds_archive;
    let mut start = 0;
    loop {
        let candidate = find_candidate(stream, start..length)?;
        let Chain { end, outcome, .. } = candidate.chain;
        let reaches_past_member = match outcome {
            Outcome::Ends if chain::is_last_in_stream(stream, end) => true,
            _ => end > length && !is_member_cut,
        };
        if reaches_past_member
            && !is_in_inner_archive
            && candidate.is_convincing(Some(header.dialect))
        {
            return Some(candidate.offset);
        }
        if outcome == Outcome::Ends {
            is_in_inner_archive = false;
        }
        start = candidate.resume_offset();
    }
}
