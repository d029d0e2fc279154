//! SIMH's container ("SIMH Magtape Representation and Handling"), and its dialects.

use unspool_core::source::Stream;
use unspool_core::{field, limits};

use super::{Container, Flaw, Framing, Kind, Parsed, is_fill};

const WORD: usize = 4;
const MARK: u32 = 0;
const END_OF_MEDIUM: u32 = 0xFFFF_FFFF;
const ERASE_GAP: u32 = 0xFFFF_FFFE;
/// What a gap reads as when a record has overwritten half of its first word.
const HALF_GAP: u32 = 0xFFFE_FFFF;

/// The top four bits of a word are its class.
const CLASS_SHIFT: u32 = 28;
const GOOD: u32 = 0x0;
const LAST_PRIVATE: u32 = 0x6;
const BAD: u32 = 0x8;
const DESCRIPTION: u32 = 0xE;

#[derive(Clone, Copy)]
pub(super) struct Simh {
    big_endian: bool,
    /// Whether a record of odd length has a pad byte. Only such a record can tell.
    padded: bool,
}

impl Simh {
    pub fn new(big_endian: bool, padded: bool) -> Self {
        Self { big_endian, padded }
    }

    fn decode(self, bytes: &[u8]) -> Option<u32> {
        field::array(bytes, 0).map(if self.big_endian {
            u32::from_be_bytes
        } else {
            u32::from_le_bytes
        })
    }

    fn word(self, stream: &mut Stream<'_>, at: usize) -> Option<u32> {
        self.decode(stream.peek_at(at, WORD)?)
    }

    /// Skips the marks `at` bytes ahead, and parses what follows them.
    fn after_marks(mut self, stream: &mut Stream<'_>, mut at: usize) -> Parsed {
        const MAX_MARKS: usize = 16;
        for _ in 0..MAX_MARKS {
            match self.object(stream, at) {
                Parsed::Sound(Kind::Mark, length) => at += length,
                other => return other,
            }
        }
        Parsed::Unsound
    }
}

/// The length of the data that a word announces, if it announces any.
fn length(word: u32) -> Option<usize> {
    let length = (word & ((1 << CLASS_SHIFT) - 1)) as usize;
    let is_record = matches!(word >> CLASS_SHIFT, GOOD..=LAST_PRIVATE | BAD | DESCRIPTION);
    (is_record && word != MARK && length <= limits::MAX_RECORD_BYTES).then_some(length)
}

impl Framing for Simh {
    fn object(&mut self, stream: &mut Stream<'_>, at: usize) -> Parsed {
        let word = match self.word(stream, at) {
            None if stream.peek_at(at, 1).is_none() => return Parsed::End,
            None => return Parsed::Cut,
            Some(MARK) => return Parsed::Sound(Kind::Mark, WORD),
            Some(END_OF_MEDIUM) => return Parsed::Sound(Kind::EndOfMedium, WORD),
            Some(ERASE_GAP) => return Parsed::Sound(Kind::Gap, WORD),
            Some(HALF_GAP) => return Parsed::Sound(Kind::Gap, WORD / 2),
            Some(word) => word,
        };
        let Some(length) = length(word) else { return Parsed::Unsound };
        let kind =
            if matches!(word >> CLASS_SHIFT, GOOD | BAD) { Kind::Record } else { Kind::Aside };
        let fill =
            |stream: &mut Stream<'_>| is_fill(&stream.peek(at + WORD + length.min(64))[at..], WORD);
        for padded in [self.padded, !self.padded] {
            let trailer = WORD + length + usize::from(padded) * (length % 2);
            if self.word(stream, at + trailer) == Some(word) {
                self.padded = padded;
                return Parsed::Sound(kind, trailer + WORD);
            }
        }
        if length == 0 {
            // Some programs write a bad record with no data as a single word.
            return if kind == Kind::Record { Parsed::Sound(kind, WORD) } else { Parsed::Unsound };
        }
        let whole = 2 * WORD + length + usize::from(self.padded) * (length % 2);
        let is_cut = kind == Kind::Record && stream.peek_at(at, whole).is_none() && !fill(stream);
        if is_cut { Parsed::Cut } else { Parsed::Unsound }
    }

    fn record(&self, bytes: &[u8]) -> (Vec<u8>, Option<Flaw>) {
        let Some(word) = self.decode(bytes) else { return (Vec::new(), None) };
        let data = bytes[WORD..].iter().take(length(word).unwrap_or(0)).copied().collect();
        (data, (word >> CLASS_SHIFT == BAD).then_some(Flaw::Flagged))
    }

    fn is_foothold(&mut self, stream: &mut Stream<'_>, at: usize) -> bool {
        let mut trial = *self;
        match trial.object(stream, at) {
            // Data can look like one record, but hardly like two in a row.
            Parsed::Sound(Kind::Record, length) if length > 2 * WORD => {
                !is_fill(&stream.peek(at + length.min(64))[at..], WORD)
                    && matches!(
                        trial.after_marks(stream, at + length),
                        Parsed::Sound(..) | Parsed::End
                    )
            }
            // Zeros are a mark only between what could be a record's last word and a record.
            Parsed::Sound(Kind::Mark, _) if at >= WORD => {
                let is_trailer = |length| (1..=1 << 16).contains(&length);
                (self.word(stream, at - WORD).and_then(length).is_some_and(is_trailer)
                    || self.enclosed(stream, 0, at).is_some())
                    && matches!(
                        trial.after_marks(stream, at),
                        Parsed::Sound(Kind::Record | Kind::EndOfMedium, _) | Parsed::End
                    )
            }
            _ => false,
        }
    }

    fn enclosed(&self, stream: &mut Stream<'_>, from: usize, to: usize) -> Option<Vec<u8>> {
        let room = (to - from).checked_sub(2 * WORD)?;
        let stated = [from, to - WORD].map(|at| self.word(stream, at).and_then(length));
        let fits = |&length: &usize| {
            length > 0 && (length == room || length % 2 == 1 && length + 1 == room)
        };
        stream.peek_at(from + WORD, stated.into_iter().flatten().find(fits)?).map(<[u8]>::to_vec)
    }

    fn container(&self) -> Container {
        if self.padded { Container::Simh } else { Container::E11 }
    }
}

/// The bytes that stand for a record, or for a mark if there is no data.
pub(super) fn encode(record: Option<(&[u8], bool)>, padded: bool) -> Vec<u8> {
    let Some((data, is_bad)) = record else { return MARK.to_le_bytes().to_vec() };
    let word = (data.len() as u32 | if is_bad { BAD << CLASS_SHIFT } else { GOOD }).to_le_bytes();
    [&word, data, &[0][..usize::from(padded) * (data.len() % 2)], &word].concat()
}
