//! Telling harmless bytes after a compressed stream from a further stream that is broken.

use std::io;

use super::CompressedInput;
use crate::source::Compression;

/// Some programs pad their last tape block with whatever their buffer held. Such stale bytes are
/// less than one block, so more than this many are not taken for padding.
const MAX_STALE_BYTES: usize = 64 << 10;

/// What is left of the input after the last stream and any zeros that follow it.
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
    /// Reads `input` to its end, and says what kind of bytes it held.
    pub fn read(input: &mut impl CompressedInput, compression: Compression) -> io::Result<Self> {
        let head = input.look_ahead(MAX_STALE_BYTES)?;
        let Some(&first_byte) = head.first() else { return Ok(Self::Nothing) };
        let resembles_stream = resembles_stream(head, compression.magic());

        let mut length = 0;
        let mut is_one_value = true;
        loop {
            let bytes = input.fill_buf()?;
            if bytes.is_empty() {
                break;
            }
            is_one_value &= bytes.iter().all(|&byte| byte == first_byte || byte == 0);
            let count = bytes.len();
            input.consume(count);
            length += count as u64;
        }

        let is_stale = length <= MAX_STALE_BYTES as u64 && !resembles_stream;
        if is_one_value || is_stale {
            return Ok(Self::Padding { length });
        }
        Ok(Self::PossibleStream { length })
    }
}

/// Returns whether `bytes` start with `magic` with at most one byte wrong, or contain it anywhere.
fn resembles_stream(bytes: &[u8], magic: &[u8]) -> bool {
    let matching = bytes.iter().zip(magic).filter(|(found, wanted)| found == wanted).count();
    matching + 1 >= magic.len() || bytes.windows(magic.len()).any(|window| window == magic)
}
