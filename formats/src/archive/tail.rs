//! The tail of a tar or cpio member, which is held back until the next header has been checked.
//!
//! When bytes are lost from a member, the members after it move up, and the size in its header
//! takes them for its own data. Looking at the tail before it is delivered lets the reader stop at
//! the first header that would be swallowed.

use unspool_core::source::Stream;
use unspool_core::{Check, Condition, Entry};

/// How much of a member is held back. After a longer loss, the first members that follow it are
/// delivered as a part of the damaged one.
pub(super) const TAIL_BYTES: usize = 512 << 10;

/// Returns the length of the tail, if that is all that is left of a member with `remaining` bytes.
/// The tail is shorter than `remaining` only if a gap or the end of the stream cuts it off.
pub(super) fn length_if_reached(stream: &mut Stream<'_>, remaining: u64) -> Option<usize> {
    if remaining <= TAIL_BYTES as u64 {
        return Some(remaining as usize);
    }
    let is_cut_off = stream.peek(TAIL_BYTES).len() < TAIL_BYTES;
    is_cut_off.then_some(TAIL_BYTES)
}

/// Records that `entry` has failed `check`. Its next header is due `distance` bytes ahead.
///
/// Nothing shows where bytes were lost or added, so all of them are in doubt. The exception is a
/// next header in a block that is flagged as bad, because the flag says where the damage is.
pub(super) fn record_failure(
    entry: &mut Entry,
    check: Check,
    stream: &mut Stream<'_>,
    distance: usize,
) {
    entry.record_check(check, false);
    let is_explained = stream.peek_at(distance, 1).is_some() && stream.is_bad(distance + 1);
    if !is_explained && entry.size > 0 {
        entry.damage.clear();
        entry.mark_damage(Condition::Damaged, 0..entry.size);
    }
}
