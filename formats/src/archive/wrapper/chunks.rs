//! Making one stream the source of another.

use unspool_core::limits;
use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};

/// The rest of a stream, whose chunks are consumed as they are passed on.
pub(super) struct RemainingChunks<'s, 'a>(pub &'s mut Stream<'a>);

impl ChunkSource for RemainingChunks<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let Self(stream) = self;
        let old_length = buffer.len();
        let chunk = stream.peek_chunk_at(0, buffer);
        if matches!(chunk, Chunk::Gap(_)) {
            stream.skip_gap();
        } else {
            stream.consume(buffer.len() - old_length);
        }
        chunk
    }
}

/// The chunks ahead in a stream, which are left in it. They seem to be cut at the stream's first
/// gap, and at the limit of the look-ahead.
pub struct ChunksAhead<'s, 'a> {
    stream: &'s mut Stream<'a>,
    /// How far ahead the next chunk starts.
    offset: usize,
}

impl<'s, 'a> ChunksAhead<'s, 'a> {
    /// Starts at the position of `stream`.
    pub fn new(stream: &'s mut Stream<'a>) -> Self {
        Self { stream, offset: 0 }
    }
}

impl ChunkSource for ChunksAhead<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if self.offset > limits::MAX_LOOKAHEAD_BYTES {
            return Chunk::End(StreamEnd::Cut);
        }
        let old_length = buffer.len();
        let chunk = self.stream.peek_chunk_at(self.offset, buffer);
        self.offset += buffer.len() - old_length;
        if matches!(chunk, Chunk::Gap(_)) { Chunk::End(StreamEnd::Cut) } else { chunk }
    }
}
