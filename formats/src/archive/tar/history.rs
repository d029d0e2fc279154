//! The headers that were read last, by which bytes that merely repeat earlier ones are recognised.

use std::collections::VecDeque;

use super::header::{BLOCK_BYTES, RECORD_BYTES};

/// The length of the longest record that is assumed in a file, which does not show its records.
pub(super) const MAX_RECORD_BYTES: usize = 128 * BLOCK_BYTES;

/// A header that has been read.
struct SeenHeader {
    /// Where the header starts in the stream.
    position: u64,
    block: [u8; BLOCK_BYTES],
}

/// The headers of the members in the last [`MAX_RECORD_BYTES`] of the archive.
#[derive(Default)]
pub(super) struct RecentHeaders {
    headers: VecDeque<SeenHeader>,
    /// Whether the latest header repeats the one that lies a record before it.
    is_repeating: bool,
}

impl RecentHeaders {
    /// Remembers the header `block`, which starts at `position`. Returns whether it is the first in
    /// a row of headers that each repeat the one a record earlier.
    pub fn add(&mut self, block: [u8; BLOCK_BYTES], position: u64) -> bool {
        let was_repeating = self.is_repeating;
        self.is_repeating = self.repeats_previous_record(&block, position);

        let oldest_position = position.saturating_sub(MAX_RECORD_BYTES as u64);
        while self.headers.front().is_some_and(|header| header.position < oldest_position) {
            self.headers.pop_front();
        }
        self.headers.push_back(SeenHeader { position, block });
        self.is_repeating && !was_repeating
    }

    /// Whether `block` equals any of the headers.
    pub fn contains(&self, block: &[u8]) -> bool {
        self.headers.iter().any(|header| header.block == block)
    }

    /// Whether the header `block` at `position` is the first to show a repeated record, and lies
    /// inside that record. The member before it has then taken the record's start for its data.
    pub fn is_first_repeat_in_record(&self, block: &[u8], position: u64) -> bool {
        !self.is_repeating
            && !position.is_multiple_of(RECORD_BYTES as u64)
            && self.repeats_previous_record(block, position)
    }

    /// Whether the header `block` at `position` equals one that lies exactly a record before it.
    fn repeats_previous_record(&self, block: &[u8], position: u64) -> bool {
        let Some(earlier) = position.checked_sub(RECORD_BYTES as u64) else { return false };
        let index = self.headers.binary_search_by_key(&earlier, |header| header.position);
        index.is_ok_and(|index| self.headers[index].block == block)
    }
}
