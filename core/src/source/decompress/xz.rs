//! Decoding one xz stream, in which each block has a checksum of its own.
//!
//! The library checks each block, but does not say where one ends. [`BlockFinder`] works that out
//! from the headers in the compressed bytes, as they pass on their way to the library.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use lzma_rust2::XzReader;

use super::Decoder;
use crate::limits;

const STREAM_HEADER_BYTES: usize = 12;

/// The byte of the stream header whose low four bits name the kind of checksum.
const CHECK_TYPE_OFFSET: usize = 7;

/// Block headers and blocks are padded to a multiple of this many bytes.
const ALIGNMENT: u64 = 4;

// The first byte of an LZMA2 chunk says what kind of chunk it is.
const END_OF_CHUNKS: u8 = 0x00;
const FIRST_COMPRESSED_CHUNK: u8 = 0x80;
const FIRST_CHUNK_WITH_PROPERTIES: u8 = 0xc0;

pub(super) struct XzDecoder<Input: Read> {
    reader: XzReader<BlockFinder<Input>>,
    decoded_bytes: u64,
    confirmed_bytes: u64,
}

impl<Input: BufRead> XzDecoder<Input> {
    pub fn new(input: Input) -> Self {
        let allows_more_streams = false;
        let finder = BlockFinder::new(input);
        let reader =
            XzReader::new_mem_limit(finder, allows_more_streams, limits::MAX_XZ_MEMORY_KIB);
        Self { reader, decoded_bytes: 0, confirmed_bytes: 0 }
    }
}

impl<Input: BufRead> Decoder<Input> for XzDecoder<Input> {
    fn decode(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.reader.read(buffer);
        if let Ok(count) = result {
            self.decoded_bytes += count as u64;
        }
        let block_ends = &mut self.reader.inner_mut().confirmed_block_ends;
        while let Some(end) = block_ends.pop_front_if(|end| *end <= self.decoded_bytes) {
            self.confirmed_bytes = end;
        }
        result
    }

    fn confirmed_bytes(&self) -> u64 {
        self.confirmed_bytes
    }

    fn into_input(self: Box<Self>) -> Input {
        self.reader.into_inner().input
    }
}

/// The next header that a [`BlockFinder`] has to look at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expected {
    StreamHeader,
    /// A block's header, or the index that follows the last block.
    BlockHeader,
    ChunkHeader,
    /// The blocks are over.
    Nothing,
}

/// Passes the compressed bytes through, and follows the headers of their blocks and chunks.
struct BlockFinder<Input> {
    input: Input,
    /// How many compressed bytes have been given to the library.
    position: u64,
    /// Where the expected header starts.
    header_start: u64,
    expected: Expected,
    /// The bytes of that header so far.
    header: Vec<u8>,
    checksum_bytes: u64,
    /// How many bytes the chunks so far decompress to.
    decoded_bytes: u64,
    /// Where each block ends in the decompressed bytes. A block is listed once the library has
    /// read past its checksum, which it does only if that matches.
    confirmed_block_ends: VecDeque<u64>,
}

impl<Input> BlockFinder<Input> {
    fn new(input: Input) -> Self {
        Self {
            input,
            position: 0,
            header_start: 0,
            expected: Expected::StreamHeader,
            header: Vec::new(),
            checksum_bytes: 0,
            decoded_bytes: 0,
            confirmed_block_ends: VecDeque::new(),
        }
    }

    /// Looks at the headers among the next `bytes`.
    fn follow(&mut self, bytes: &[u8]) {
        while self.expected != Expected::Nothing {
            let index = self.header_start + self.header.len() as u64 - self.position;
            let Some(&byte) = bytes.get(index as usize) else { break };
            self.header.push(byte);
            if let Some(length) = self.parse_header() {
                self.header_start += length;
                self.header.clear();
            }
        }
        self.position += bytes.len() as u64;
    }

    /// Returns the distance to the next header, or `None` if more of this one is needed.
    fn parse_header(&mut self) -> Option<u64> {
        match self.expected {
            Expected::StreamHeader => {
                let check_type = self.header.get(CHECK_TYPE_OFFSET)? & 0x0f;
                // The checksum has 4 bytes for types 1 to 3, 8 bytes for types 4 to 6, and so on.
                self.checksum_bytes = if check_type == 0 { 0 } else { 4 << ((check_type - 1) / 3) };
                self.expected = Expected::BlockHeader;
                Some(STREAM_HEADER_BYTES as u64)
            }
            Expected::BlockHeader => {
                // The library has come past the checksum of the block before, so that has matched.
                self.confirmed_block_ends.push_back(self.decoded_bytes);
                let size_field = self.header[0];
                let is_index = size_field == 0;
                self.expected = if is_index { Expected::Nothing } else { Expected::ChunkHeader };
                Some((u64::from(size_field) + 1) * ALIGNMENT)
            }
            Expected::ChunkHeader => self.parse_chunk_header(),
            Expected::Nothing => None,
        }
    }

    fn parse_chunk_header(&mut self) -> Option<u64> {
        // Each size is stored as one less than it is.
        let size = |high: u8, low: u8| u64::from(u16::from_be_bytes([high, low])) + 1;
        let header_bytes = self.header.len() as u64;
        match self.header[..] {
            [END_OF_CHUNKS] => {
                self.expected = Expected::BlockHeader;
                let padded_end = (self.header_start + 1).next_multiple_of(ALIGNMENT);
                Some(padded_end - self.header_start + self.checksum_bytes)
            }
            // A first byte below `FIRST_COMPRESSED_CHUNK` starts a chunk that is stored as it is.
            [..FIRST_COMPRESSED_CHUNK, high, low] => {
                self.decoded_bytes += size(high, low);
                Some(header_bytes + size(high, low))
            }
            // A compressed chunk gives two sizes. The top five bits of the decoded size are in its
            // first byte.
            [control, decoded_high, decoded_low, stored_high, stored_low] => {
                let top_bits = u64::from(control & 0x1f) << 16;
                self.decoded_bytes += top_bits + size(decoded_high, decoded_low);
                let property_bytes = if control >= FIRST_CHUNK_WITH_PROPERTIES { 1 } else { 0 };
                Some(header_bytes + property_bytes + size(stored_high, stored_low))
            }
            _ => None,
        }
    }
}

impl<Input: Read> Read for BlockFinder<Input> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.follow(&buffer[..count]);
        Ok(count)
    }
}
