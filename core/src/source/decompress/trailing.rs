//! Telling harmless bytes after a compressed stream from a further stream that is broken.

use std::io;

use super::CompressedInput;
use crate::source::Compression;

/// The most bytes of mixed values that can be padding. A program that fills its last block from
/// an old buffer leaves less than one block.
const MAX_STALE_BYTES: usize = 64 << 10;

/// What follows the last stream, and the zeros after it.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Trailing {
    Nothing,
    /// One value repeated, or a few bytes that look like no stream.
    Padding {
        length: u64,
    },
    /// Bytes that may hold more of the data.
    PossibleStream {
        length: u64,
    },
}

impl Trailing {
    /// Reads `input` to its end.
    pub fn read(input: &mut impl CompressedInput, compression: Compression) -> io::Result<Self> {
        let head = input.look_ahead(MAX_STALE_BYTES)?;
        let Some(&first_byte) = head.first() else { return Ok(Self::Nothing) };
        let resembles_stream = resembles_stream(head, compression.magic());

        let mut length = 0;
        let mut is_filler = true;
        loop {
            let bytes = input.fill_buf()?;
            if bytes.is_empty() {
                break;
            }
            is_filler &= bytes.iter().all(|&byte| byte == first_byte || byte == 0);
            let count = bytes.len();
            input.consume(count);
            length += count as u64;
        }

        let is_stale = length <= MAX_STALE_BYTES as u64 && !resembles_stream;
        if is_filler || is_stale {
            return Ok(Self::Padding { length });
        }
        Ok(Self::PossibleStream { length })
    }
}

/// Returns whether `bytes` start with `magic` but for one byte, or hold it further on.
fn resembles_stream(bytes: &[u8], magic: &[u8]) -> bool {
    let matching = bytes.iter().zip(magic).filter(|(found, wanted)| found == wanted).count();
    matching + 1 >= magic.len() || bytes.windows(magic.len()).any(|window| window == magic)
}
