//! TPC: each record behind a 16-bit length and padded to an even size, and a length of zero for a mark.

use unspool_core::source::Stream;
use unspool_core::{Container, field, text};

use super::{Flaw, Framing, Kind, PROBED_BYTES, Parsed, is_fill};

const WORD: usize = 2;
const END_OF_MEDIUM: u16 = 0xFFFF;
pub(super) const LONGEST_RECORD: usize = END_OF_MEDIUM as usize - 1;

pub(super) struct Tpc;

impl Framing for Tpc {
    fn object(&mut self, stream: &mut Stream<'_>, at: usize) -> Parsed {
        let length = match stream
            .peek_at(at, WORD)
            .and_then(|word| field::array(word, 0))
            .map(u16::from_le_bytes)
        {
            None if stream.peek_at(at, 1).is_none() => return Parsed::End,
            None => return Parsed::Cut,
            Some(0) => return Parsed::Sound(Kind::Mark, WORD),
            Some(END_OF_MEDIUM) => return Parsed::Sound(Kind::EndOfMedium, WORD),
            Some(length) => WORD + usize::from(length).next_multiple_of(2),
        };
        stream.peek_at(at, length).map_or(Parsed::Cut, |_| Parsed::Sound(Kind::Record, length))
    }

    fn record(&self, bytes: &[u8]) -> (Vec<u8>, Option<Flaw>) {
        let length = field::array(bytes, 0).map_or(0, u16::from_le_bytes);
        (bytes.iter().skip(WORD).take(length.into()).copied().collect(), None)
    }

    fn container(&self) -> Container {
        Container::Tpc
    }
}

/// Any bytes parse as TPC for a while. A tape is known by ending just where its last mark does,
/// or by records that mostly have the length of one before.
pub(super) fn is_plausible(head: &mut Stream<'_>) -> bool {
    const MAX_MARKS_IN_A_ROW: usize = 32;
    // Each character of UTF-16 reads as a short length.
    if text::marked_encoding(head.peek(4)).is_some() {
        return false;
    }
    let (mut at, mut marks, mut lengths, mut repeats) = (0, 0, Vec::new(), 0);
    let is_whole = loop {
        match Tpc.object(head, at) {
            Parsed::Sound(Kind::Record, length) if at < PROBED_BYTES => {
                if !is_fill(&head.peek(at + length)[at..], WORD) {
                    repeats +=
                        usize::from(lengths.iter().rev().take(4).any(|&earlier| earlier == length));
                    lengths.push(length);
                }
                (at, marks) = (at + length, 0);
            }
            Parsed::Sound(Kind::Mark, length) if marks < MAX_MARKS_IN_A_ROW => {
                (at, marks) = (at + length, marks + 1)
            }
            Parsed::Sound(Kind::Mark, _) => return false,
            Parsed::Sound(Kind::EndOfMedium, length) => {
                break head.peek_at(at + length, 1).is_none();
            }
            other => break other == Parsed::End,
        }
    };
    // Counts in the tables of other binary files repeat too, but they are small.
    let has_blocks = lengths.iter().sum::<usize>() >= 32 * lengths.len();
    !lengths.is_empty()
        && (is_whole && marks > 0 || has_blocks && repeats >= 4 && 2 * repeats >= lengths.len())
}

/// The bytes that stand for a record, or for a mark if there is no data.
pub(super) fn encode(data: &[u8]) -> Vec<u8> {
    [&(data.len() as u16).to_le_bytes(), data, &[0][..data.len() % 2]].concat()
}
