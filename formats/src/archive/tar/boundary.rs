//! Checking that a member ends where its header says.
//!
//! A member's data has no checksum, so the evidence for it is what comes after it: the padding of
//! its last block (called its fill), and the next header or the end marker. If data was lost, the
//! next member starts too early, inside what should be this member's data.
//!
//! As in tar's own terms, a block is 512 bytes, and a record is the group of blocks that is written
//! at once. Nothing in this file consumes bytes, and all offsets count from the stream's position.

use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::{Stream, StreamEnd};
use unspool_core::{Check, field};

use super::ending::{self, AfterZeros};
use super::fill::FillHabit;
use super::header::{BLOCK_BYTES, END_MARKER_BYTES, Header, RECORD_BYTES};
use super::history::RecentHeaders;
use super::resync;
use crate::archive::chain::{self, Outcome};

/// The last bytes of a member's data, which come next in the stream.
pub(super) struct Tail<'h> {
    pub header: &'h Header,
    /// How many bytes of data are left.
    pub length: usize,
    /// How many bytes fill up the member's last block.
    pub fill_length: usize,
    /// Whether the member is itself a tar archive, so that headers in its data are to be expected.
    pub holds_archive: bool,
    /// Whether the archive is a set of volumes, each of which may end inside a member.
    pub is_in_set: bool,
}

impl Tail<'_> {
    /// Returns the offset at which the next header is due.
    fn end(&self) -> usize {
        self.length + self.fill_length
    }
}

/// The reason to doubt a member.
#[derive(Clone, Copy)]
pub(super) struct Failure {
    pub check: Check,
    /// The offset of the next member, if that starts before it is due.
    pub early_member: Option<usize>,
}

/// What the members so far have shown, by which the end of the next one is judged.
#[derive(Default)]
pub(super) struct BoundaryChecker {
    pub recent_headers: RecentHeaders,
    fill_habit: FillHabit,
}

impl BoundaryChecker {
    /// Checks the end of the member whose `tail` comes next. Returns `None` if nothing is wrong, or
    /// if the member is merely cut off.
    pub fn check(&mut self, stream: &mut Stream<'_>, tail: &Tail<'_>) -> Option<Failure> {
        let available = stream.peek(tail.end()).len();
        if available < tail.end() {
            return check_cut_member(stream, tail, available);
        }

        let check = if !self.is_followed_properly(stream, tail) {
            Check::NextHeader
        } else if let Some(offset) = find_hidden_early_member(stream, tail) {
            return Some(Failure { check: Check::NextHeader, early_member: Some(offset) });
        } else if !self.fill_habit.accepts(stream, tail.header, tail.length..tail.end()) {
            Check::Padding
        } else {
            return None;
        };
        Some(Failure { check, early_member: find_early_member(stream, tail) })
    }

    /// Whether a sound header or the end of the archive comes after the member.
    fn is_followed_properly(&self, stream: &mut Stream<'_>, tail: &Tail<'_>) -> bool {
        let end = tail.end();
        let position = stream.position() + end as u64;
        let block = &stream.peek(end + BLOCK_BYTES)[end..];
        if field::is_zero(block) {
            return self.are_zeros_an_end(stream, tail);
        }
        // The image is cut inside the next header, which says nothing against this member.
        if block.len() < BLOCK_BYTES {
            return true;
        }
        Header::is_valid(block) && !self.recent_headers.is_first_repeat_in_record(block, position)
    }

    /// Whether the zeros after the member end the archive. They may instead have wiped a part of
    /// it, or have been added to each of its records by `dd conv=sync`. They then start inside the
    /// member, and the rest of the archive comes after them.
    fn are_zeros_an_end(&self, stream: &mut Stream<'_>, tail: &Tail<'_>) -> bool {
        let end = tail.end();
        let Some(data) = resync::find_data_block(stream, end) else {
            return !has_run_into_end_marker(stream, tail);
        };
        let zeros_length = data - end;
        if zeros_length < END_MARKER_BYTES {
            return false;
        }

        let zeros_start = start_of_trailing_zeros(stream.peek(end)).next_multiple_of(BLOCK_BYTES);
        let zeros_start_in_member = zeros_start < end;
        let is_padded = ending::is_usual_padding(stream, data, zeros_length as u64);
        match ending::judge(stream, data, zeros_length as u64, &self.recent_headers) {
            AfterZeros::Padding { .. } => true,
            AfterZeros::LeftOver { length, .. } => {
                !zeros_start_in_member || !ending::has_end_marker(stream.peek(data + length))
            }
            // An archive may follow one whose last file ends in zeros. But zeros that start
            // exactly with a record have wiped that record.
            AfterZeros::Members => {
                !zeros_start_in_member || (is_padded && !may_be_wiped_record(stream, zeros_start))
            }
            // Less than a block cannot be the rest of the archive.
            AfterZeros::Unrelated => {
                !zeros_start_in_member || stream.peek_at(data, BLOCK_BYTES).is_none()
            }
            AfterZeros::Data => !zeros_start_in_member && is_padded,
        }
    }
}

/// Judges a member of which only `available` bytes come before a gap or the end of the stream. If
/// the archive's own end lies in those bytes, the image is not cut, and the loss is further back.
fn check_cut_member(stream: &mut Stream<'_>, tail: &Tail<'_>, available: usize) -> Option<Failure> {
    if stream.ending() != Some(StreamEnd::Complete) || tail.is_in_set {
        return None;
    }
    if !ending::has_end_marker(stream.peek(available)) {
        return None;
    }
    let early_member = find_early_member(stream, tail);
    let has_evidence = early_member.is_some() || chain::is_on_tape(stream);
    has_evidence.then_some(Failure { check: Check::NextHeader, early_member })
}

/// Whether the last member, which only zeros follow, has lost data, so that the zeros at its end
/// are really a part of the end marker.
///
/// There are two signs of this. One is that the archive ends with a full record, but has too few
/// zeros left for an end marker. The other is that the last record is short, by no more bytes than
/// there are zeros at the end of the member.
fn has_run_into_end_marker(stream: &mut Stream<'_>, tail: &Tail<'_>) -> bool {
    let data_zeros = tail.length - start_of_trailing_zeros(stream.peek(tail.length));
    if data_zeros == 0 || tail.is_in_set {
        return false;
    }
    let Some(zeros_length) = chain::length_to_end(stream, tail.end(), 2 * RECORD_BYTES) else {
        return false;
    };
    if stream.ending() != Some(StreamEnd::Complete) {
        return false;
    }

    let archive_length = stream.position() + (tail.end() + zeros_length) as u64;
    let missing_bytes = archive_length.next_multiple_of(RECORD_BYTES as u64) - archive_length;
    if !zeros_length.is_multiple_of(BLOCK_BYTES) {
        return missing_bytes <= (data_zeros + tail.fill_length) as u64;
    }
    let fills_record = missing_bytes == 0 || chain::is_on_tape(stream);
    fills_record && zeros_length < END_MARKER_BYTES && data_zeros + tail.fill_length >= BLOCK_BYTES
}

/// Finds a member in the tail, although what follows the tail looks sound. After the loss of a
/// record, a later header or some zeros may lie by chance just where the next header is due.
fn find_hidden_early_member(stream: &mut Stream<'_>, tail: &Tail<'_>) -> Option<usize> {
    let end = tail.end();
    let offset = find_suspect_header(stream, tail)?;
    let chain = resync::follow_chain_up_to(stream, offset, end - 1)?;
    let fits = match chain.outcome {
        // Here `TooLong` means that the chain has reached the end of the tail, or gone past it.
        Outcome::TooLong if chain.end == end => true,
        Outcome::TooLong => {
            let are_zeros_next = stream.peek_at(end, BLOCK_BYTES).is_some_and(field::is_zero);
            are_zeros_next
                && chain.end <= MAX_LOOKAHEAD_BYTES
                && resync::is_member_or_end(stream, chain.end)
        }
        Outcome::Ends => {
            // A member may end with a whole archive, such as that of a script that unpacks itself.
            // The two endings together have more zeros than one archive is given.
            let longest_ending = next_record_length(stream, offset) + BLOCK_BYTES;
            let has_two_endings =
                tail.fill_length == 0 && stream.peek_at(chain.end + longest_ending, 1).is_some();
            !has_two_endings && chain::find_data(stream, chain.end).is_none()
        }
        Outcome::Breaks | Outcome::RunsOut => false,
    };
    fits.then_some(offset)
}

/// Returns the offset of a header in the tail that is unlikely to be the member's own data.
fn find_suspect_header(stream: &mut Stream<'_>, tail: &Tail<'_>) -> Option<usize> {
    let end = tail.end();
    let index = stream.peek(end).chunks_exact(BLOCK_BYTES).position(Header::is_valid)?;
    let offset = index * BLOCK_BYTES;
    if tail.holds_archive {
        // Only a header after the member's own end marker counts, if it is early by one record.
        let suspect = end.checked_sub(next_record_length(stream, offset))?;
        let own_members = resync::follow_chain_up_to(stream, offset, suspect)?;
        return (own_members.outcome == Outcome::Ends).then_some(suspect);
    }

    // A file of whole blocks may be a disk image or a piece of an archive, and hold members of its
    // own. There, only a header that is early by exactly one record counts.
    let is_suspect = tail.fill_length > 0 || end - offset == next_record_length(stream, offset);
    is_suspect.then_some(offset)
}

/// Finds the first header in the tail from which the archive's own members go on.
fn find_early_member(stream: &mut Stream<'_>, tail: &Tail<'_>) -> Option<usize> {
    let mut is_in_inner_archive = tail.holds_archive;
    let mut start = 0;
    loop {
        let offset = resync::find_header(stream, start..tail.end())?;
        let chain = resync::follow_chain(stream, offset)?;
        let reaches_past_member = match chain.outcome {
            Outcome::Ends if chain::is_last_in_stream(stream, chain.end) => true,
            _ => chain.end >= tail.end(),
        };
        if reaches_past_member && !is_in_inner_archive && resync::is_resync_point(stream, offset) {
            return Some(offset);
        }

        if chain.outcome == Outcome::Ends {
            is_in_inner_archive = false;
            start = chain.end;
        } else {
            start = chain.last_header + BLOCK_BYTES;
        }
    }
}

/// Returns the offset just after the last byte of `bytes` that is not zero.
fn start_of_trailing_zeros(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)
}

/// Whether the zeros at `offset` start a record that is long enough to pass for an end marker. In a
/// file, records are taken to have tar's usual length.
fn may_be_wiped_record(stream: &mut Stream<'_>, offset: usize) -> bool {
    if offset > 0 && chain::is_on_tape(stream) {
        let starts_record = stream.chunk_length(offset - 1) == 1;
        return starts_record && stream.chunk_length(offset) > END_MARKER_BYTES;
    }
    (stream.position() + offset as u64).is_multiple_of(RECORD_BYTES as u64)
}

/// Returns the length of the record after the one that holds the byte at `offset`.
fn next_record_length(stream: &mut Stream<'_>, offset: usize) -> usize {
    if !chain::is_on_tape(stream) {
        return RECORD_BYTES;
    }
    let next_record = offset + stream.chunk_length(offset);
    stream.chunk_length(next_record)
}
