//! Decoding one member of a gzip file. Its one CRC, at the end, covers all of it.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use super::Decoder;

/// How far the size at the end of the input may be from the number of decoded bytes, for those
/// four bytes to pass for a gzip trailer. One cut input in 2,000 ends so by chance.
const MAX_SIZE_DIFFERENCE: u32 = 1 << 20;

pub(super) struct GzipDecoder<Input> {
    decoder: GzDecoder<TailKeeper<Input>>,
    decoded_bytes: u64,
}

impl<Input: BufRead> GzipDecoder<Input> {
    pub fn new(input: Input) -> Self {
        let input = TailKeeper { input, tail: [0xff; 4] };
        Self { decoder: GzDecoder::new(input), decoded_bytes: 0 }
    }
}

impl<Input: BufRead> Decoder<Input> for GzipDecoder<Input> {
    fn decode(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer)?;
        self.decoded_bytes += count as u64;
        Ok(count)
    }

    fn confirmed_bytes(&self) -> u64 {
        0
    }

    /// A member ends with its size. If the input ends with about that size, or with zeros, then
    /// the decoder has missed the end of the data, and has taken the trailer or padding for more.
    fn has_overrun_its_end(&self) -> bool {
        let stated_size = u32::from_le_bytes(self.decoder.get_ref().tail);
        let difference = stated_size.wrapping_sub(self.decoded_bytes as u32) as i32;
        stated_size == 0 || difference.unsigned_abs() <= MAX_SIZE_DIFFERENCE
    }

    fn into_input(self: Box<Self>) -> Input {
        self.decoder.into_inner().input
    }
}

/// Passes an input through, and remembers the last four bytes that were consumed.
struct TailKeeper<Input> {
    input: Input,
    tail: [u8; 4],
}

impl<Input: BufRead> BufRead for TailKeeper<Input> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.input.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        // The bytes are in the input's buffer already, so this reads nothing.
        if count > 0
            && let Ok(bytes) = self.input.fill_buf()
        {
            for &byte in &bytes[count.saturating_sub(self.tail.len())..count] {
                self.tail.rotate_left(1);
                self.tail[3] = byte;
            }
        }
        self.input.consume(count);
    }
}

impl<Input: BufRead> Read for TailKeeper<Input> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
