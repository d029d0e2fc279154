//! Reading the frames of any container, and going on after broken framing.
//!
//! A *record* is one block of data on the tape. An *object* is one item as the container stores it,
//! with its framing (the headers or length words around it): a record, a tape mark, a gap and so
//! on. A [`Frame`] is what this reader makes of an object, or of bytes that it cannot parse, and
//! is the same for all containers.
//!
//! Where the framing breaks, the reader searches ahead for a resync point: an offset at which the
//! container's parser is confident that sound objects start again. If the bytes before that point
//! are one record with half of its framing left, the record is salvaged and marked as flawed.
//! Otherwise they are skipped and reported.

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::{field, limits};

use super::frame::{Flaw, Frame, FrameReader, LocatedFrame};
use super::framing::{Decompressor, Framing, ObjectKind, Parsed, RecordData};
use super::padding::{self, TapeEnd};

/// Turns the bytes of an image into frames. It leaves compressed records compressed.
pub(super) struct Deframer {
    stream: Stream<'static>,
    framing: Box<dyn Framing>,
    /// The decompressor that the data of the last frame still needs.
    decompressor: Option<Decompressor>,
    tape_end: TapeEnd,
}

impl Deframer {
    pub fn new(stream: Stream<'static>, framing: Box<dyn Framing>) -> Self {
        Self { stream, framing, decompressor: None, tape_end: TapeEnd::Open }
    }

    /// Returns the decompressor for the frame that was just read, if the frame needs one.
    pub fn take_decompressor(&mut self) -> Option<Decompressor> {
        self.decompressor.take()
    }

    /// Reads whatever comes next, which the parser has judged as `parsed`. Returns `None` if that
    /// makes no frame.
    fn read_frame(&mut self, parsed: Parsed) -> Option<Frame> {
        if let Some(length) = self.padding_length(parsed) {
            self.stream.consume(length);
            return Some(Frame::Padding { bytes: length as u64 });
        }
        match parsed {
            Parsed::Object { kind, length } => self.read_object(kind, length),
            Parsed::Truncated => Some(self.read_truncated()),
            Parsed::Invalid => Some(self.recover()),
            Parsed::End => None,
        }
    }

    /// Returns the length of the rest of the file, if it is only padding after the image.
    fn padding_length(&mut self, parsed: Parsed) -> Option<usize> {
        let tape_end = match parsed {
            // Where nothing checks the framing, padding can pass for records. But a real record may
            // consist of padding bytes too, so it is judged by the stricter rule.
            Parsed::Object { kind: ObjectKind::Record, .. } if self.tape_end != TapeEnd::Open => {
                TapeEnd::OneMark
            }
            Parsed::Object { .. } | Parsed::End => return None,
            Parsed::Truncated | Parsed::Invalid => self.tape_end,
        };
        let length = padding::length_at(&mut self.stream, 0, tape_end)?;
        // The zeros that stand in for unread bytes are not padding.
        if self.stream.is_bad(length) { None } else { Some(length) }
    }

    /// Reads the object that comes next, which the parser has found to be whole. Returns `None`
    /// for erased tape, which makes no frame.
    fn read_object(&mut self, kind: ObjectKind, length: usize) -> Option<Frame> {
        let frame = match kind {
            ObjectKind::Record => return Some(self.read_record(length)),
            // The zeros that stand in for unread bytes are not tape marks.
            ObjectKind::Mark if self.stream.is_bad(length) => return Some(self.recover()),
            ObjectKind::Mark => Some(Frame::Mark),
            ObjectKind::EndOfMedium => Some(Frame::EndOfMedium),
            ObjectKind::Note => Some(Frame::Note { bytes: length as u64 }),
            ObjectKind::Gap => None,
        };
        self.stream.consume(length);
        frame
    }

    /// Reads a record whose own framing is sound, and which takes `length` bytes according to it.
    fn read_record(&mut self, length: usize) -> Frame {
        if self.framing.is_length_confirmed(&mut self.stream, length) {
            return self.consume_record(length, None);
        }

        // The framing breaks after the record. The fault is in its length or in what follows it.
        let Some(resync_point) = self.find_resync_point() else {
            // Nothing sound follows against which to test the length.
            return self.consume_record(length, Some(Flaw::BrokenFrame));
        };
        if resync_point < length {
            // Sound objects start inside the supposed record, so its length is too great.
            return self.recover_up_to(Some(resync_point));
        }
        if self.could_salvage_record(length, resync_point) {
            // Exactly one more record fits, so the length is right and the next header is broken.
            self.consume_record(length, None)
        } else if self.could_salvage_record(0, resync_point) {
            // This record itself reaches to the resync point, so it is salvaged with that length.
            self.recover_up_to(Some(resync_point))
        } else {
            // Nothing shows where the fault is. The length is used, but the record is in doubt.
            self.consume_record(length, Some(Flaw::BrokenFrame))
        }
    }

    /// Returns whether the bytes from `start` to `end` ahead are one record with at least half of
    /// its framing left. This only looks ahead, and consumes nothing.
    fn could_salvage_record(&mut self, start: usize, end: usize) -> bool {
        self.framing.salvage(&mut self.stream, start, end).is_some()
    }

    /// Moves past the next record. It gets `default_flaw` unless something else is wrong with it.
    fn consume_record(&mut self, length: usize, default_flaw: Option<Flaw>) -> Frame {
        let RecordData { data, mut flaw } = self.peek_record(length);
        if flaw.is_none() && self.stream.is_bad(length) {
            flaw = Some(Flaw::Unread);
        }
        self.stream.consume(length);
        Frame::Record { data, flaw: flaw.or(default_flaw) }
    }

    /// Returns the data in the next `length` bytes, and notes whether it needs decompressing.
    fn peek_record(&mut self, length: usize) -> RecordData {
        let framed = self.stream.peek(length);
        self.decompressor = self.framing.decompressor(framed);
        self.framing.record_data(framed)
    }

    /// Reads an object that seems to reach past the end of the image. If sound objects follow, the
    /// image is not cut short after all, and the object's length is wrong.
    fn read_truncated(&mut self) -> Frame {
        let resync_point = self.find_resync_point();
        if resync_point.is_some() {
            return self.recover_up_to(resync_point);
        }
        let data = self.peek_record(limits::MAX_LOOKAHEAD_BYTES).data;
        self.stream.skip(u64::MAX);
        Frame::Truncated { data }
    }

    /// Returns the distance to the next resync point, if there is one within the look-ahead.
    fn find_resync_point(&mut self) -> Option<usize> {
        /// What was not read is zeros, perhaps for gigabytes. No resync point starts with this many
        /// zeros, so they can be passed in large steps.
        const ZERO_STEP: usize = 1024;

        let mut offset = 1;
        while offset < limits::MAX_LOOKAHEAD_BYTES && self.stream.peek_at(offset, 1).is_some() {
            if offset % ZERO_STEP == 0
                && self.stream.peek_at(offset, 2 * ZERO_STEP).is_some_and(field::is_zero)
            {
                offset += ZERO_STEP;
                continue;
            }
            if self.framing.is_resync_point(&mut self.stream, offset) {
                return Some(offset);
            }
            offset += 1;
        }
        None
    }

    /// Moves past broken framing, to the next resync point or the end of the image.
    fn recover(&mut self) -> Frame {
        let resync_point = self.find_resync_point();
        self.recover_up_to(resync_point)
    }

    /// Like [`recover`](Self::recover), given the result of the first search for a resync point.
    fn recover_up_to(&mut self, mut resync_point: Option<usize>) -> Frame {
        if let Some(end) = resync_point
            && let Some(data) = self.framing.salvage(&mut self.stream, 0, end)
        {
            self.stream.consume(end);
            return Frame::Record { data, flaw: Some(Flaw::BrokenFrame) };
        }

        let start = self.stream.position();
        let mut is_all_zeros = true;
        loop {
            let skipped = self.stream.peek(resync_point.unwrap_or(limits::MAX_LOOKAHEAD_BYTES - 1));
            is_all_zeros &= field::is_zero(skipped);
            let count = skipped.len();
            self.stream.consume(count);

            let is_last = self.stream.at_gap_or_end();
            if resync_point.is_some() || is_last {
                let bytes = self.stream.position() - start;
                return Frame::Skipped { bytes, is_all_zeros, is_last };
            }
            resync_point = self.find_resync_point();
        }
    }
}

impl FrameReader for Deframer {
    fn next_frame(&mut self) -> Option<LocatedFrame> {
        loop {
            let offset = self.stream.place().offset.unwrap_or_default();
            let parsed = self.framing.parse(&mut self.stream, 0);
            if parsed == Parsed::End {
                return None;
            }
            let Some(frame) = self.read_frame(parsed) else { continue };
            self.tape_end = match frame {
                Frame::Mark => self.tape_end.after_mark(),
                Frame::EndOfMedium => TapeEnd::Closed,
                Frame::Note { .. } => self.tape_end,
                _ => TapeEnd::Open,
            };
            return Some(LocatedFrame { offset, frame });
        }
    }

    fn is_cut(&self) -> bool {
        self.stream.ending() == Some(StreamEnd::Cut)
    }
}
