//! Noticing a header whose bytes are swapped.
//!
//! The checksum does not depend on the order of the bytes. So a swapped header still passes if the
//! digits of its checksum happen to come in equal pairs.

use unspool_core::source::Stream;

use super::header::Header;

/// The offsets in a header of the last two bytes of the size, and of the time.
const NUMBER_ENDS: [usize; 2] = [134, 146];

/// Whether `stream` starts with a header whose numbers end with a blank or a NUL and then a digit,
/// instead of the other way round.
pub fn has_swapped_numbers(stream: &mut Stream<'_>) -> bool {
    if Header::peek(stream, 0).is_none() {
        return false;
    }
    let is_swapped = |offset| matches!(stream.peek_at(offset, 2), Some([b' ' | 0, b'0'..=b'7']));
    NUMBER_ENDS.into_iter().all(is_swapped)
}
