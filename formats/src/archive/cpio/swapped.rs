//! Telling a binary archive with swapped bytes from one of the other byte order.
//!
//! The numbers in the headers are the same in both, so only the paths can tell.

use unspool_core::limits;
use unspool_core::source::Stream;

use super::header::Header;
use crate::archive::wrapper::swap_pairs;

/// How many members are looked at.
const MAX_MEMBERS: usize = 256;

/// How many bytes of a header and its path are looked at.
const MAX_HEADER_BYTES: usize = 2048;

/// The path `TRAILER!!!` with each pair of bytes swapped.
const SWAPPED_TRAILER_PATH: &[u8] = b"RTIAEL!R!!\0\0";

/// Whether `stream` has a path that makes sense only when its bytes are swapped: the trailer's, or
/// one of odd length, whose final NUL is otherwise not at its end.
pub fn has_swapped_paths(stream: &mut Stream<'_>) -> bool {
    if !Header::peek(stream, 0).is_some_and(|header| header.dialect.is_binary()) {
        return false;
    }
    let mut offset = 0;
    for _ in 0..MAX_MEMBERS {
        let is_sound_unswapped = Header::peek(stream, offset).is_some();
        let Some(swapped) = peek_swapped_header(stream, offset) else {
            // If damage has broken the chain of members, the trailer has to be searched for.
            return !is_sound_unswapped && has_swapped_trailer(stream);
        };
        if swapped.is_trailer() || !is_sound_unswapped {
            return true;
        }
        let next = (offset + swapped.length) as u64 + swapped.padded_size();
        if next > limits::MAX_LOOKAHEAD_BYTES as u64 {
            break;
        }
        offset = next as usize;
    }
    false
}

/// Whether a swapped trailer lies within the look-ahead.
fn has_swapped_trailer(stream: &mut Stream<'_>) -> bool {
    let bytes = stream.peek(limits::MAX_LOOKAHEAD_BYTES);
    bytes.windows(SWAPPED_TRAILER_PATH.len()).any(|window| window == SWAPPED_TRAILER_PATH)
}

/// Returns the header that the bytes `offset` ahead make when they are swapped.
fn peek_swapped_header(stream: &mut Stream<'_>, offset: usize) -> Option<Header> {
    let mut bytes = stream.peek(offset + MAX_HEADER_BYTES).get(offset..)?.to_vec();
    swap_pairs(&mut bytes);
    Header::peek(&mut Stream::new(&bytes[..]), 0)
}
