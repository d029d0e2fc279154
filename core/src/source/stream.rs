//! Bytes that are read once, forward, and that remember where they came from.

use std::collections::VecDeque;
use std::ops::Range;

use crate::walk::{FileWriter, RecordPosition};
use crate::{Condition, Extent, Place, Result};

/// How a stream ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamEnd {
    /// Where it should: at the end of a file, or at a tape mark.
    Complete,
    /// The image stops.
    Cut,
    /// It goes on on a volume that was not given.
    Continued,
}

/// What a [`ChunkSource`] has next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chunk {
    /// Bytes were added. From a tape, they are one block.
    Bytes {
        /// Where the first of them lies.
        place: Place,
        /// Whether they are known to be unreliable.
        bad: bool,
    },
    /// An unknown number of bytes is missing here, in the way that the condition says.
    Gap(Condition),
    /// There is no more, now or on any later call.
    End(StreamEnd),
}

/// Where a [`Stream`] gets its bytes. It makes a finding of whatever goes wrong, and never fails.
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

impl ChunkSource for &[u8] {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if self.is_empty() {
            return Chunk::End(StreamEnd::Complete);
        }
        buffer.extend_from_slice(std::mem::take(self));
        Chunk::Bytes { place: Place::byte(0), bad: false }
    }
}

#[derive(Clone, Copy)]
enum Barrier {
    Gap(Condition),
    End(StreamEnd),
}

/// The origin of a run of buffered bytes.
struct Run {
    range: Range<u64>,
    place: Place,
    bad: bool,
}

/// A forward reader with look-ahead. It stops at a gap as if at the end, until told to
/// [`resume`](Self::resume), so that no parser reads across one unawares.
pub struct Stream<'a> {
    supply: Box<dyn ChunkSource + 'a>,
    buffer: Vec<u8>,
    /// How much of the buffer has been consumed.
    start: usize,
    position: u64,
    /// These cover the unconsumed bytes. The last is kept even when it is used up.
    origins: VecDeque<Run>,
    barrier: Option<Barrier>,
}

impl<'a> Stream<'a> {
    /// Starts reading from `supply`.
    pub fn new(supply: impl ChunkSource + 'a) -> Self {
        Self {
            supply: Box::new(supply),
            buffer: Vec::new(),
            start: 0,
            position: 0,
            origins: VecDeque::new(),
            barrier: None,
        }
    }

    /// How many bytes have been consumed.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The next `count` bytes, or as many as come before a gap or the end.
    pub fn peek(&mut self, count: usize) -> &[u8] {
        while self.buffered() < count && self.barrier.is_none() {
            self.fetch();
        }
        let bytes = &self.buffer[self.start..];
        &bytes[..count.min(bytes.len())]
    }

    /// Exactly `count` bytes, from `offset` bytes ahead.
    pub fn peek_at(&mut self, offset: usize, count: usize) -> Option<&[u8]> {
        let end = offset.checked_add(count)?;
        self.peek(end).get(offset..end)
    }

    /// The rest of the piece in hand, which on tape is a block. Empty only at a gap or the end.
    pub fn peek_chunk(&mut self) -> &[u8] {
        self.peek(1);
        let count = self.origins.front().map_or(0, |origin| origin.range.end - self.position);
        self.peek(count as usize)
    }

    /// The length of the piece that holds the byte `offset` ahead, from that byte on.
    pub fn chunk_length(&mut self, offset: usize) -> usize {
        self.peek(offset + 1);
        let at = self.position + offset as u64;
        let origin = self.origins.iter().find(|origin| origin.range.contains(&at));
        origin.map_or(0, |origin| (origin.range.end - at) as usize)
    }

    /// Moves past bytes that have been peeked at.
    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.buffered());
        self.start += count;
        self.position += count as u64;
        self.drop_used_origins();
    }

    /// Moves past `count` bytes. Returns how many there were.
    pub fn skip(&mut self, count: u64) -> u64 {
        let start = self.position;
        loop {
            let left = count - (self.position - start);
            match if left == 0 { 0 } else { left.min(self.peek_chunk().len() as u64) } {
                0 => return self.position - start,
                step => self.consume(step as usize),
            }
        }
    }

    /// Moves past zeros. Returns how many there were.
    pub fn skip_zeros(&mut self) -> u64 {
        let start = self.position;
        while let zeros @ 1.. = self.peek_chunk().iter().take_while(|&&byte| byte == 0).count() {
            self.consume(zeros);
        }
        self.position - start
    }

    /// Where the next `length` bytes lie, if the stream is one file with no framing in it.
    pub fn extent(&mut self, length: u64) -> Option<Extent> {
        match self.place() {
            Place { volume: None, record: None, offset: Some(offset), .. } if length > 0 => {
                Some(Extent::new(offset, length))
            }
            _ => None,
        }
    }

    /// Moves `count` bytes into `file`, marking the bad ones. Returns how many there were.
    pub fn copy(&mut self, count: u64, file: &mut FileWriter<'_, '_>) -> Result<u64> {
        self.copy_with(count, file, |_| {})
    }

    /// Like [`copy`](Self::copy), and shows the bytes to `inspect` on their way.
    pub fn copy_with(
        &mut self,
        count: u64,
        file: &mut FileWriter<'_, '_>,
        mut inspect: impl FnMut(&[u8]),
    ) -> Result<u64> {
        let mut left = count;
        while left > 0 && !self.at_gap_or_end() {
            let bad = self.is_bad(1);
            if let Some(Run { range, place, .. }) = self.origins.front() {
                let (skip, record_length) = (self.position - range.start, range.end - range.start);
                file.set_record_position(RecordPosition { record: *place, skip, record_length });
            }
            let bytes = self.peek_chunk();
            let step = left.min(bytes.len() as u64) as usize;
            inspect(&bytes[..step]);
            file.write_marked(&bytes[..step], bad)?;
            self.consume(step);
            left -= step as u64;
        }
        Ok(count - left)
    }

    /// Whether any of the next `count` bytes, which must have been peeked at, is known to be bad.
    pub fn is_bad(&self, count: usize) -> bool {
        let end = self.position + count as u64;
        let near = self.origins.iter().take_while(|origin| origin.range.start < end);
        near.filter(|origin| origin.range.end > self.position).any(|origin| origin.bad)
    }

    /// Where the next byte lies. On tape, that is where its record starts.
    pub fn place(&mut self) -> Place {
        self.peek(1);
        let Some(origin) = self.origins.front() else { return Place::byte(0) };
        match origin.place {
            Place { record: None, offset: Some(offset), .. } => Place {
                offset: Some(offset + (self.position - origin.range.start)),
                ..origin.place
            },
            place => place,
        }
    }

    /// Whether the piece in hand is the last of a stream that is cut, and so perhaps not whole.
    pub fn is_last_before_cut(&mut self) -> bool {
        let length = self.chunk_length(0);
        self.peek(length + 1).len() == length && self.ending() == Some(StreamEnd::Cut)
    }

    /// Whether a gap or the end comes next.
    pub fn at_gap_or_end(&mut self) -> bool {
        self.peek(1).is_empty()
    }

    /// Passes the gap that comes next, and says what kind it was. `None` if there is none.
    pub fn skip_gap(&mut self) -> Option<Condition> {
        match (self.at_gap_or_end(), self.barrier) {
            (true, Some(Barrier::Gap(condition))) => {
                self.barrier = None;
                Some(condition)
            }
            _ => None,
        }
    }

    /// Passes the gap between two volumes, if one comes next.
    pub fn skip_volume_gap(&mut self) -> bool {
        self.at_gap_or_end()
            && self.missing_condition() == Condition::Continued
            && self.skip_gap().is_some()
    }

    /// How the stream ends, once a peek has run into its end.
    pub fn ending(&self) -> Option<StreamEnd> {
        match self.barrier {
            Some(Barrier::End(ending)) => Some(ending),
            _ => None,
        }
    }

    /// The condition of something that needed more bytes than came before the gap or the end.
    pub fn missing_condition(&self) -> Condition {
        match self.barrier {
            Some(Barrier::Gap(condition)) => condition,
            Some(Barrier::End(StreamEnd::Continued)) => Condition::Continued,
            _ => Condition::Truncated,
        }
    }

    fn buffered(&self) -> usize {
        self.buffer.len() - self.start
    }

    fn fetch(&mut self) {
        // Moving no more than was consumed keeps a long look-ahead linear.
        if self.start >= self.buffered() {
            self.buffer.drain(..self.start);
            self.start = 0;
        }
        let from = self.position + self.buffered() as u64;
        match self.supply.next_chunk(&mut self.buffer) {
            Chunk::Bytes { place, bad } => {
                let range = from..self.position + self.buffered() as u64;
                if !range.is_empty() {
                    self.origins.push_back(Run { range, place, bad });
                    self.drop_used_origins();
                }
            }
            Chunk::Gap(condition) => self.barrier = Some(Barrier::Gap(condition)),
            Chunk::End(ending) => self.barrier = Some(Barrier::End(ending)),
        }
    }

    fn drop_used_origins(&mut self) {
        while self.origins.len() > 1 && self.origins[0].range.end <= self.position {
            self.origins.pop_front();
        }
    }
}

/// Reads up to a gap or the end. Bytes that are known to be bad are an error.
impl std::io::Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if !self.at_gap_or_end() && self.is_bad(1) {
            return Err(std::io::Error::other("a bad block is in the way"));
        }
        let count = self.peek_chunk().read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
