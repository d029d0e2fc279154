//! Judging the fill: the bytes between the end of a member's data and the end of its last block.
//!
//! Most programs write zeros there. Other bytes then show that the block belongs to another member,
//! even if a sound header follows it. But old programs left there whatever their buffer held, so
//! the fill is evidence only in an archive whose other members have zeros.

use std::ops::Range;

use unspool_core::field;
use unspool_core::limits::MAX_LOOKAHEAD_BYTES;
use unspool_core::source::Stream;

use super::header::{self, BLOCK_BYTES, Header, RECORD_BYTES, TypeFlag};

/// How many later members are looked at to learn the program's habit.
const MAX_MEMBERS_AHEAD: u64 = 32;

/// A program writes zeros if it has this many fills of zeros for each other one.
const CLEAN_FILLS_PER_DIRTY_ONE: u64 = 8;

/// How many fills of zeros show that habit in a tar older than ustar, where it is rare.
const MIN_CLEAN_FILLS_IN_OLD_TAR: u64 = 3;

/// How many fills of each kind an archive has.
#[derive(Clone, Copy, Default)]
pub(super) struct FillHabit {
    clean: u64,
    dirty: u64,
}

impl FillHabit {
    /// Whether the bytes at the offsets `fill` are what this archive's program would leave after
    /// the member with `header`. They count towards the habit by which later members are judged.
    pub fn accepts(
        &mut self,
        stream: &mut Stream<'_>,
        header: &Header,
        fill: Range<usize>,
    ) -> bool {
        let mut others = *self;
        self.count(stream, header, fill.clone());
        if self.dirty == others.dirty {
            return true;
        }
        // Looking ahead is needless once the members ahead could not change the result.
        if others.dirty * CLEAN_FILLS_PER_DIRTY_ONE > others.clean + MAX_MEMBERS_AHEAD {
            return true;
        }
        if !header.is_gnu() && is_left_in_buffer(stream.peek(fill.end), fill.len()) {
            return true;
        }

        others.count_members_ahead(stream, fill.end);
        let min_clean = if header.is_ustar() { 1 } else { MIN_CLEAN_FILLS_IN_OLD_TAR };
        let writes_zeros = others.clean >= min_clean.max(others.dirty * CLEAN_FILLS_PER_DIRTY_ONE);
        !writes_zeros
    }

    /// Counts the fill at the offsets `fill`, if there is one.
    fn count(&mut self, stream: &mut Stream<'_>, header: &Header, fill: Range<usize>) {
        let is_in_first_record = stream.position() + fill.end as u64 <= RECORD_BYTES as u64;
        let Some(bytes) = stream.peek_at(fill.start, fill.len()) else { return };
        if !field::is_zero(bytes) {
            self.dirty += 1;
            return;
        }
        // A buffer starts out as zeros, so the first record says little about an unknown program.
        if !bytes.is_empty() && (header.is_gnu() || !is_in_first_record) {
            self.clean += 1;
        }
    }

    /// Counts the fills of the members that start at `offset`.
    fn count_members_ahead(&mut self, stream: &mut Stream<'_>, mut offset: usize) {
        for _ in 0..MAX_MEMBERS_AHEAD {
            let Some(header) = Header::peek(stream, offset) else { return };
            let size = header.data_size();
            if size > MAX_LOOKAHEAD_BYTES.saturating_sub(offset) as u64 {
                return;
            }
            let data_start = offset + BLOCK_BYTES;
            offset = data_start + header::padded(size) as usize;
            if header.typeflag == TypeFlag::File {
                self.count(stream, &header, data_start + size as usize..offset);
            }
        }
    }
}

/// Whether the last `fill_length` bytes of `tail` are a copy of those a whole number of blocks
/// earlier, as they are when a buffer is used again. A simple pattern would match anyway, and so
/// does not count.
fn is_left_in_buffer(tail: &[u8], fill_length: usize) -> bool {
    let fill = &tail[tail.len() - fill_length..];
    let is_pattern = (1..=fill_length / 2).any(|period| fill.starts_with(&fill[period..]));
    !is_pattern && tail.rchunks_exact(BLOCK_BYTES).skip(1).any(|block| block.ends_with(fill))
}
