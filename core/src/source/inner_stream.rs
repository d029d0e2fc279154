//! Decompressing a part of a medium, such as a tape file that holds a `.tar.gz`.

use std::io::{self, BufRead, Read};

use super::decompress::{CompressedInput, Decompressor};
use super::{Chunk, ChunkSource, Compression, Stream};
use crate::model::{Code, Place};
use crate::report::Report;

/// The most decompressed bytes that one chunk holds.
const MAX_CHUNK_BYTES: usize = 64 << 10;

/// How much of a compressed file [`Stream::starts_as_broken_compression`] looks at, and how much
/// it decompresses. Both are more than a block of bzip2 normally has.
const TRIAL_BYTES: usize = 2 << 20;

impl Stream<'_> {
    /// Returns whether the stream has the signature of a compressed file, but turns out to be
    /// broken or cut short within the first two megabytes. Nothing is consumed.
    pub fn starts_as_broken_compression(&mut self) -> bool {
        let signature = self.peek(Compression::SIGNATURE_BYTES);
        let Some(compression) = Compression::of_signature(signature) else { return false };
        let head = self.peek(TRIAL_BYTES);
        let is_whole_file = head.len() < TRIAL_BYTES;

        let report = Report::default();
        let mut trial = Stream::new(head);
        let mut decompressor =
            Decompressor::new(compression, StreamInput(&mut trial), None, &report);
        // `append` fails only if its input cannot be read, and reading a `Stream` never fails.
        let _ = decompressor.append(TRIAL_BYTES, &mut Vec::new());
        decompressor.has_broken_stream() || (is_whole_file && report.has(Code::ImageTruncated))
    }

    /// Returns the decompressed form of the bytes up to the next gap or the end.
    ///
    /// Failed checksums and trailing bytes become findings in `report`. If that is the report of a
    /// walk, the entries that end from now on wait for the checksums, and are damaged if they
    /// fail. So the returned stream must be read to its end, and a caller that only wants to
    /// identify the format must pass a report of its own. After a failure, the rest of this stream
    /// is left unread.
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
        // `append` fails only if its input cannot be read, and reading a `Stream` never fails.
        let _ = self.decompressor.append(MAX_CHUNK_BYTES, buffer);
        if buffer.len() == old_length {
            return Chunk::End(self.decompressor.ending());
        }
        Chunk::Bytes { place: self.place, bad: false }
    }
}
