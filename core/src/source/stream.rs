//! Bytes that are read once, forward, and that remember where they came from.
//!
//! A [`ChunkSource`] supplies chunks, which are the blocks of a tape or pieces of a file. A
//! [`Stream`] joins them into one series of bytes, in which a parser can look ahead. For each byte
//! that has not been consumed, the stream knows its place on the medium and whether it is bad.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use crate::model::{Condition, Extent, Place, Result};
use crate::walk::{FileWriter, RecordPosition};

/// How a stream ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamEnd {
    /// The stream ends where it should: at the end of a file, or at a tape mark.
    Complete,
    /// The image stops before the stream's proper end.
    Cut,
    /// The stream continues on a volume that was not given.
    Continued,
}

/// What a [`ChunkSource`] has next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chunk {
    /// Bytes were appended to the buffer. From a tape, they are one block.
    Bytes {
        /// Where the first of the bytes lies.
        place: Place,
        /// Whether the bytes are known to be unreliable.
        bad: bool,
    },
    /// An unknown number of bytes is missing here. The condition is that of a file that needs
    /// those bytes.
    Gap(Condition),
    /// There are no more bytes, now or on any later call.
    End(StreamEnd),
}

/// Supplies a [`Stream`] with bytes.
///
/// A chunk source never fails. It makes a finding of whatever goes wrong, and returns bad bytes, a
/// gap or the end.
pub trait ChunkSource {
    /// Appends the next bytes, if there are any, to `buffer`.
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk;
}

impl<S: ChunkSource + ?Sized> ChunkSource for &mut S {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        (**self).next_chunk(buffer)
    }
}

impl<S: ChunkSource + ?Sized> ChunkSource for Box<S> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        (**self).next_chunk(buffer)
    }
}

/// A slice supplies all its bytes as one chunk.
impl ChunkSource for &[u8] {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if self.is_empty() {
            return Chunk::End(StreamEnd::Complete);
        }
        buffer.extend_from_slice(self);
        *self = &[];
        Chunk::Bytes { place: Place::byte(0), bad: false }
    }
}

/// What follows the buffered bytes, and keeps the stream from fetching more.
#[derive(Clone, Copy)]
enum Barrier {
    Gap(Condition),
    End(StreamEnd),
}

/// What is known about a chunk that has been fetched.
struct ChunkInfo {
    /// The positions in the stream that the chunk covers.
    range: Range<u64>,
    /// Where on the medium the chunk starts.
    place: Place,
    is_bad: bool,
}

impl ChunkInfo {
    /// Returns where the byte at `position` in the stream lies. On tape, that is where its record
    /// starts.
    fn place_of(&self, position: u64) -> Place {
        let mut place = self.place;
        if place.record.is_none()
            && let Some(offset) = &mut place.offset
        {
            *offset += position - self.range.start;
        }
        place
    }
}

/// A forward reader with look-ahead.
///
/// It stops at a gap as if at the end, until [`skip_gap`](Self::skip_gap) is called, so that no
/// parser reads across a gap without noticing.
pub struct Stream<'a> {
    source: Box<dyn ChunkSource + 'a>,
    buffer: Vec<u8>,
    /// How many bytes at the start of `buffer` have been consumed.
    buffer_start: usize,
    /// How many bytes have been consumed in all.
    position: u64,
    /// The chunks that cover the unconsumed bytes. The last one is kept even when it is used up,
    /// so that the end of the stream has a place.
    chunks: VecDeque<ChunkInfo>,
    barrier: Option<Barrier>,
}

impl<'a> Stream<'a> {
    /// Starts reading from `source`.
    pub fn new(source: impl ChunkSource + 'a) -> Self {
        Self {
            source: Box::new(source),
            buffer: Vec::new(),
            buffer_start: 0,
            position: 0,
            chunks: VecDeque::new(),
            barrier: None,
        }
    }

    /// Returns how many bytes have been consumed.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Returns the next `count` bytes without consuming them, or as many as come before a gap or
    /// the end.
    pub fn peek(&mut self, count: usize) -> &[u8] {
        self.fill(count);
        let bytes = &self.buffer[self.buffer_start..];
        &bytes[..count.min(bytes.len())]
    }

    /// Returns exactly `count` bytes from `offset` bytes ahead, or `None` if a gap or the end
    /// comes first.
    pub fn peek_at(&mut self, offset: usize, count: usize) -> Option<&[u8]> {
        let end = offset.checked_add(count)?;
        self.peek(end).get(offset..end)
    }

    /// Returns the rest of the current chunk, which on tape is a block. The result is empty only
    /// at a gap or the end.
    pub fn peek_chunk(&mut self) -> &[u8] {
        self.fill(1);
        let count = self.chunks.front().map_or(0, |chunk| chunk.range.end - self.position);
        self.peek(count as usize)
    }

    /// Returns the number of bytes from the byte `offset` ahead to the end of that byte's chunk.
    /// The result is zero if a gap or the end comes first.
    pub fn chunk_length(&mut self, offset: usize) -> usize {
        self.fill(offset + 1);
        let position = self.position + offset as u64;
        let index = self.chunks.partition_point(|chunk| chunk.range.end <= position);
        self.chunks.get(index).map_or(0, |chunk| (chunk.range.end - position) as usize)
    }

    /// Appends to `buffer` the bytes from `offset` ahead to the end of their chunk, without
    /// consuming them. Returns what is known of them, or else the gap or the end that comes first.
    pub fn peek_chunk_at(&mut self, offset: usize, buffer: &mut Vec<u8>) -> Chunk {
        self.fill(offset + 1);
        let position = self.position + offset as u64;
        let index = self.chunks.partition_point(|chunk| chunk.range.end <= position);
        let Some(chunk) = self.chunks.get(index) else {
            return match self.barrier {
                Some(Barrier::Gap(condition)) => Chunk::Gap(condition),
                _ => Chunk::End(self.ending().unwrap_or(StreamEnd::Cut)),
            };
        };
        let length = (chunk.range.end - position) as usize;
        buffer.extend_from_slice(&self.buffer[self.buffer_start + offset..][..length]);
        Chunk::Bytes { place: chunk.place_of(position), bad: chunk.is_bad }
    }

    /// Moves past `count` bytes that have been peeked at.
    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.buffered());
        self.buffer_start += count;
        self.position += count as u64;
        self.drop_consumed_chunks();
    }

    /// Moves past `count` bytes, or up to a gap or the end. Returns how many bytes were skipped.
    pub fn skip(&mut self, count: u64) -> u64 {
        let mut remaining = count;
        while remaining > 0 {
            let available = self.peek_chunk().len() as u64;
            if available == 0 {
                break;
            }
            let step = remaining.min(available);
            self.consume(step as usize);
            remaining -= step;
        }
        count - remaining
    }

    /// Moves past zeros, and returns how many there were.
    pub fn skip_zeros(&mut self) -> u64 {
        let start = self.position;
        loop {
            let zeros = self.peek_chunk().iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                return self.position - start;
            }
            self.consume(zeros);
        }
    }

    /// Returns where the next `length` bytes lie in the image, if the stream is one file with no
    /// framing in it.
    pub fn extent(&mut self, length: u64) -> Option<Extent> {
        let place = self.place();
        if length == 0 || place.volume.is_some() || place.record.is_some() {
            return None;
        }
        Some(Extent::new(place.offset?, length))
    }

    /// Copies `count` bytes into `file`, and marks the bad ones as damaged. Returns how many bytes
    /// came before a gap or the end.
    pub fn copy(&mut self, count: u64, file: &mut FileWriter<'_, '_>) -> Result<u64> {
        self.copy_with(count, file, |_| {})
    }

    /// Does the same as [`copy`](Self::copy), and also shows the bytes to `inspect`.
    pub fn copy_with(
        &mut self,
        count: u64,
        file: &mut FileWriter<'_, '_>,
        mut inspect: impl FnMut(&[u8]),
    ) -> Result<u64> {
        let mut remaining = count;
        while remaining > 0 && !self.at_gap_or_end() {
            if let Some(position) = self.record_position() {
                file.set_record_position(position);
            }
            let is_bad = self.is_bad(1);
            let chunk = self.peek_chunk();
            let step = remaining.min(chunk.len() as u64) as usize;
            inspect(&chunk[..step]);
            file.write_marked(&chunk[..step], is_bad)?;

            self.consume(step);
            remaining -= step as u64;
        }
        Ok(count - remaining)
    }

    /// Returns whether any of the next `count` bytes is known to be bad. The bytes must have been
    /// peeked at.
    pub fn is_bad(&self, count: usize) -> bool {
        let end = self.position + count as u64;
        for chunk in &self.chunks {
            if chunk.range.start >= end {
                break;
            }
            if chunk.is_bad && chunk.range.end > self.position {
                return true;
            }
        }
        false
    }

    /// Returns where the next byte lies. On tape, that is where its record starts.
    pub fn place(&mut self) -> Place {
        self.fill(1);
        let Some(chunk) = self.chunks.front() else { return Place::byte(0) };
        chunk.place_of(self.position)
    }

    /// Returns whether the current chunk is the last of a stream that is cut. Such a chunk may not
    /// be whole.
    pub fn is_last_before_cut(&mut self) -> bool {
        let length = self.chunk_length(0);
        let is_last = self.peek(length + 1).len() == length;
        is_last && self.ending() == Some(StreamEnd::Cut)
    }

    /// Returns whether a gap or the end comes next.
    pub fn at_gap_or_end(&mut self) -> bool {
        self.peek(1).is_empty()
    }

    /// Moves past the gap that comes next, and returns its condition. Returns `None` if bytes or
    /// the end come next.
    pub fn skip_gap(&mut self) -> Option<Condition> {
        if !self.at_gap_or_end() {
            return None;
        }
        let Some(Barrier::Gap(condition)) = self.barrier else { return None };
        self.barrier = None;
        Some(condition)
    }

    /// Moves past the gap between two volumes if one comes next, and returns whether one did.
    pub fn skip_volume_gap(&mut self) -> bool {
        if !self.at_gap_or_end() || self.missing_condition() != Condition::Continued {
            return false;
        }
        self.skip_gap().is_some()
    }

    /// Returns how the stream ends, once a peek has run into its end.
    pub fn ending(&self) -> Option<StreamEnd> {
        match self.barrier {
            Some(Barrier::End(ending)) => Some(ending),
            _ => None,
        }
    }

    /// Returns the condition of a file that needed more bytes than came before the gap or the end.
    pub fn missing_condition(&self) -> Condition {
        match self.barrier {
            Some(Barrier::Gap(condition)) => condition,
            Some(Barrier::End(StreamEnd::Continued)) => Condition::Continued,
            _ => Condition::Truncated,
        }
    }

    /// Returns where the next byte lies within its chunk.
    fn record_position(&self) -> Option<RecordPosition> {
        let chunk = self.chunks.front()?;
        Some(RecordPosition {
            record: chunk.place,
            skip: self.position - chunk.range.start,
            record_length: chunk.range.end - chunk.range.start,
        })
    }

    /// Returns how many bytes have been fetched and not yet consumed.
    fn buffered(&self) -> usize {
        self.buffer.len() - self.buffer_start
    }

    /// Fetches chunks until `count` bytes are buffered, or a gap or the end is reached.
    fn fill(&mut self, count: usize) {
        while self.buffered() < count && self.barrier.is_none() {
            self.fetch_chunk();
        }
    }

    fn fetch_chunk(&mut self) {
        // Dropping the consumed bytes moves the others. Doing so only when no more are moved than
        // were consumed keeps the cost of a long look-ahead linear.
        if self.buffer_start >= self.buffered() {
            self.buffer.drain(..self.buffer_start);
            self.buffer_start = 0;
        }

        let start = self.position + self.buffered() as u64;
        match self.source.next_chunk(&mut self.buffer) {
            Chunk::Bytes { place, bad } => {
                let end = self.position + self.buffered() as u64;
                if end > start {
                    self.chunks.push_back(ChunkInfo { range: start..end, place, is_bad: bad });
                    self.drop_consumed_chunks();
                }
            }
            Chunk::Gap(condition) => self.barrier = Some(Barrier::Gap(condition)),
            Chunk::End(ending) => self.barrier = Some(Barrier::End(ending)),
        }
    }

    fn drop_consumed_chunks(&mut self) {
        while self.chunks.len() > 1 && self.chunks[0].range.end <= self.position {
            self.chunks.pop_front();
        }
    }
}

/// Reads up to a gap or the end. Bytes that are known to be bad are an error.
impl io::Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.at_gap_or_end() && self.is_bad(1) {
            return Err(io::Error::other("a bad block is in the way"));
        }
        let count = self.peek_chunk().read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
