//! Leaving out the tape records that are no part of a tar or cpio archive.
//!
//! A drive may take a flaw in the gap between two records for a record of a few bytes, which is
//! called a noise record. After a retry, it may also give one record twice. Either would shift all
//! that follows. The reader still checks each header, so a record that was wrongly left out damages
//! its member and does not pass unnoticed.

use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};
use unspool_core::{Code, Place, Report};

/// tar and cpio write records whose length is a multiple of this. A noise record is shorter.
const BLOCK_BYTES: usize = 512;

/// How many of the following records are looked at to judge a short one.
const MAX_RECORDS_AHEAD: usize = 64;

/// How many bytes are looked at to judge a short record.
const MAX_BYTES_AHEAD: usize = 4 << 20;

/// How many bytes of a noise record its finding shows.
const MAX_SHOWN_BYTES: usize = 32;

/// Supplies the records of a tape file, without the noise records and the repeated ones.
pub(super) struct RecordFilter<'r, 's> {
    tape: &'r mut Stream<'s>,
    report: &'r Report,
    /// Tells whether a record holds a header of the archive's format.
    holds_header: fn(&[u8]) -> bool,
    /// The last record that was passed on. It is empty after a bad record or a gap.
    previous: Vec<u8>,
    /// Whether all records so far have consisted of whole blocks.
    is_blocked: bool,
}

impl<'r, 's> RecordFilter<'r, 's> {
    /// Starts at the next record of `tape`.
    pub fn new(
        tape: &'r mut Stream<'s>,
        report: &'r Report,
        holds_header: fn(&[u8]) -> bool,
    ) -> Self {
        Self { tape, report, holds_header, previous: Vec::new(), is_blocked: true }
    }

    /// Whether the next record, of `length` bytes, is noise among records of whole blocks.
    ///
    /// An archive that went through a pipe or a network may have short records too. But then a
    /// later record makes up for them, and completes the block.
    fn is_noise(&mut self, length: usize) -> bool {
        if length >= BLOCK_BYTES || !self.is_blocked {
            return false;
        }
        let mut offset = length;
        let mut has_full_record = false;
        for _ in 0..MAX_RECORDS_AHEAD {
            let next_length = self.tape.chunk_length(offset);
            if next_length == 0 || offset > MAX_BYTES_AHEAD {
                break;
            }
            offset += next_length;
            if offset.is_multiple_of(BLOCK_BYTES) {
                return false;
            }
            has_full_record |= next_length.is_multiple_of(BLOCK_BYTES);
        }
        has_full_record
    }

    /// Whether the next record repeats the one before it. A file's data may repeat itself too, so
    /// only a record with a header counts.
    fn is_repeated(&mut self) -> bool {
        let record = self.tape.peek_chunk();
        record == self.previous && (self.holds_header)(record)
    }

    /// Reports the next record, at `place`, if it is to be left out. Returns whether it is.
    fn report_if_stray(&mut self, length: usize, place: Place) -> bool {
        let message = if self.is_noise(length) {
            let start = hex::encode(self.tape.peek(length.min(MAX_SHOWN_BYTES)));
            format!("A noise record of {length} bytes, which start with {start}, is left out")
        } else if self.is_repeated() {
            format!("A record of {length} bytes repeats the one before it, and is left out")
        } else {
            return false;
        };
        self.report.add_finding(Code::StrayBytes, place, message);
        true
    }
}

impl ChunkSource for RecordFilter<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        while !self.tape.at_gap_or_end() {
            let length = self.tape.chunk_length(0);
            let place = self.tape.place();
            // A bad record may be all that is left of a whole one, so it is never left out.
            let bad = self.tape.is_bad(length);
            if !bad && self.report_if_stray(length, place) {
                self.tape.consume(length);
                continue;
            }

            let record = self.tape.peek(length);
            buffer.extend_from_slice(record);
            self.previous.clear();
            if !bad {
                self.previous.extend_from_slice(record);
                self.is_blocked &= length.is_multiple_of(BLOCK_BYTES);
            }
            self.tape.consume(length);
            return Chunk::Bytes { place, bad };
        }

        self.previous.clear();
        match self.tape.skip_gap() {
            Some(condition) => Chunk::Gap(condition),
            None => Chunk::End(self.tape.ending().unwrap_or(StreamEnd::Complete)),
        }
    }
}
