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

/// How many binary headers in a row show an archive that has no trailer. Their magic is only two
/// bytes long, and their other fields may hold anything.
const MIN_BINARY_HEADERS: usize = 3;

/// A header that a search has found, and the chain of members that starts with it.
pub(super) struct Candidate {
    pub offset: usize,
    pub dialect: Dialect,
    pub chain: Chain,
}

/// Returns the first header that starts in `range`, whatever follows it.
pub(super) fn find_candidate(stream: &mut Stream<'_>, range: Range<usize>) -> Option<Candidate> {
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
    let mut end = start;
    let mut members = 0;
    let outcome = loop {
        members += 1;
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
    Chain { members, end, outcome }
}

/// Returns the offset of the first of the members that run on to the end of the stream. Ordinary
/// data that merely holds a cpio archive goes on after that archive.
pub(super) fn find_members_up_to_end(stream: &mut Stream<'_>) -> Option<usize> {
    let mut start = 0;
    loop {
        let Candidate { offset, dialect, chain } =
            find_candidate(stream, start..MAX_SEARCHED_BYTES)?;
        let is_convincing = !dialect.is_binary() || chain.members >= MIN_BINARY_HEADERS;
        let reaches_end = match chain.outcome {
            Outcome::Ends => chain::is_last_in_stream(stream, chain.end),
            Outcome::Breaks => false,
            Outcome::RunsOut | Outcome::TooLong => is_convincing,
        };
        if reaches_end {
            return Some(offset);
        }
        start = if chain.members > 1 { chain.end } else { offset + 1 };
    }
}
