//! Reading the frames of any container, and going on after broken framing.

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::{field, limits};

use super::{Flaw, Frame, Framing, Kind, Parsed, Reel, Unpacker};

pub(super) struct Deframer {
    stream: Stream<'static>,
    framing: Box<dyn Framing>,
    /// What the last frame still has to go through.
    pub unpacker: Option<Unpacker>,
}

impl Deframer {
    pub fn new(stream: Stream<'static>, framing: Box<dyn Framing>) -> Self {
        Self { stream, framing, unpacker: None }
    }

    fn record(&mut self, length: usize) -> (Vec<u8>, Option<Flaw>) {
        self.unpacker = self.framing.unpacker(self.stream.peek(length));
        self.framing.record(self.stream.peek(length))
    }

    fn take_record(&mut self, length: usize) -> Frame {
        let (data, flaw) = self.record(length);
        let flaw = flaw.or(self.stream.is_bad(length).then_some(Flaw::Unread));
        self.stream.consume(length);
        Frame::Record { data, flaw }
    }

    /// A record whose own frame is sound, but after which the framing breaks. The fault may be in
    /// its length or in what follows it.
    fn take_unconfirmed(&mut self, length: usize) -> Frame {
        let foothold = self.foothold();
        let Some(to) = foothold.filter(|&to| to >= length) else {
            return match foothold {
                Some(_) => self.recover(false),
                None => self.take_suspect(length),
            };
        };
        if self.framing.enclosed(&mut self.stream, length, to).is_some() {
            self.take_record(length)
        } else if self.framing.enclosed(&mut self.stream, 0, to).is_some() {
            self.recover(false)
        } else {
            self.take_suspect(length)
        }
    }

    fn take_suspect(&mut self, length: usize) -> Frame {
        match self.take_record(length) {
            Frame::Record { data, flaw } => {
                Frame::Record { data, flaw: flaw.or(Some(Flaw::Frame)) }
            }
            other => other,
        }
    }

    /// The distance to the next place at which reading can go on, if it is within the look-ahead.
    fn foothold(&mut self) -> Option<usize> {
        /// What was not read is zeros, perhaps for gigabytes, and no foothold starts with so many.
        const BLANK: usize = 1024;
        let mut at = 1;
        while at < limits::MAX_LOOKAHEAD_BYTES && self.stream.peek_at(at, 1).is_some() {
            if at % BLANK == 0 && self.stream.peek_at(at, 2 * BLANK).is_some_and(field::is_zero) {
                at += BLANK;
                continue;
            }
            if self.framing.is_foothold(&mut self.stream, at) {
                return Some(at);
            }
            at += 1;
        }
        None
    }

    fn recover(&mut self, looks_cut: bool) -> Frame {
        let mut foothold = self.foothold();
        if let Some(to) = foothold
            && let Some(data) = self.framing.enclosed(&mut self.stream, 0, to)
        {
            self.stream.consume(to);
            return Frame::Record { data, flaw: Some(Flaw::Frame) };
        }
        if foothold.is_none() && looks_cut {
            let (data, _) = self.record(limits::MAX_LOOKAHEAD_BYTES);
            self.stream.skip(u64::MAX);
            return Frame::Cut { data };
        }
        let (start, mut blank) = (self.stream.position(), true);
        loop {
            let passed = self.stream.peek(foothold.unwrap_or(limits::MAX_LOOKAHEAD_BYTES - 1));
            blank &= field::is_zero(passed);
            let count = passed.len();
            self.stream.consume(count);
            let is_last = self.stream.at_gap_or_end();
            if foothold.is_some() || is_last {
                return Frame::Skipped { bytes: self.stream.position() - start, blank, is_last };
            }
            foothold = self.foothold();
        }
    }
}

impl Reel for Deframer {
    fn next(&mut self) -> Option<(u64, Frame)> {
        loop {
            let offset = self.stream.place().offset.unwrap_or_default();
            let (kind, length) = match self.framing.object(&mut self.stream, 0) {
                Parsed::Sound(kind, length) => (kind, length),
                Parsed::Cut => return Some((offset, self.recover(true))),
                Parsed::Unsound => return Some((offset, self.recover(false))),
                Parsed::End => return None,
            };
            let frame = match kind {
                Kind::Record if self.framing.is_confirmed(&mut self.stream, length) => {
                    return Some((offset, self.take_record(length)));
                }
                Kind::Record => return Some((offset, self.take_unconfirmed(length))),
                // The zeros in place of what was not read are no tape marks.
                Kind::Mark if self.stream.is_bad(length) => {
                    return Some((offset, self.recover(false)));
                }
                Kind::Mark => Some(Frame::Mark),
                Kind::EndOfMedium => Some(Frame::EndOfMedium),
                Kind::Aside => Some(Frame::Aside { bytes: length as u64 }),
                Kind::Gap => None,
            };
            self.stream.consume(length);
            if let Some(frame) = frame {
                return Some((offset, frame));
            }
        }
    }

    fn is_cut(&self) -> bool {
        self.stream.ending() == Some(StreamEnd::Cut)
    }
}
