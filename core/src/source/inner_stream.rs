//! Decompressing a part of a medium, such as a tape file that holds a `.tar.gz`.

use std::io::{self, BufRead, Read};

use super::decompress::{CompressedInput, Decompressor};
use super::{Chunk, ChunkSource, Compression, Stream};
use crate::model::Place;
use crate::report::Report;

/// The most decompressed bytes that one chunk holds.
const MAX_CHUNK_BYTES: usize = 64 << 10;

impl Stream<'_> {
    /// Returns the decompressed form of the bytes up to the next gap or the end.
    ///
    /// Failed checksums and trailing bytes become findings in `report`. If that is the report of a
    /// walk, the entries that end from now on wait for the checksums, and are damaged if they
    /// fail. So the returned stream must be read to its end, and a probe must use a report of its
    /// own. After a failure, the rest of this stream is left unread.
    ///
    /// Bytes that are flagged as bad are decoded like any others, since the checksums show whether
    /// they were wrong. All the decompressed bytes have the place at which this stream now is.
    pub fn decompressed(&mut self, compression: Compression, report: &Report) -> Stream<'_> {
        let place = self.place();
        let decompressor = Decompressor::new(compression, StreamInput(self), Some(place), report);
        Stream::new(DecompressedChunks { decompressor, place })
    }
}

/// The bytes of a stream, as the input of a decompressor.
struct StreamInput<'s, 'a>(&'s mut Stream<'a>);

impl Read for StreamInput<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.peek_chunk().read(buffer)?;
        self.0.consume(count);
        Ok(count)
    }
}

impl BufRead for StreamInput<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.0.peek_chunk())
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}

impl CompressedInput for StreamInput<'_, '_> {
    fn look_ahead(&mut self, count: usize) -> io::Result<&[u8]> {
        Ok(self.0.peek(count))
    }
}

struct DecompressedChunks<'s, 'a> {
    decompressor: Decompressor<'s, StreamInput<'s, 'a>>,
    place: Place,
}

impl ChunkSource for DecompressedChunks<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let old_length = buffer.len();
        // Only a read of the input can fail, and a stream's reads never do.
        let _ = self.decompressor.append(MAX_CHUNK_BYTES, buffer);
        if buffer.len() == old_length {
            return Chunk::End(self.decompressor.ending());
        }
        Chunk::Bytes { place: self.place, bad: false }
    }
}
