//! P7B, for seven-track tapes: six bits of data and one of parity in each byte, and the top bit
//! set on the first byte of each record. Records are delivered with their parity bits.

use unspool_core::source::Stream;
use unspool_core::{Container, limits};

use super::{Flaw, Framing, Kind, PROBED_BYTES, Parsed};

const START: u8 = 0x80;
/// A tape mark is a record of this one character.
pub(super) const MARK: u8 = 0o17;

pub(super) struct P7b;

/// Binary records have odd parity and BCD records even, so a record with both has errors.
fn parity_errors(record: &[u8]) -> usize {
    let odd = record.iter().filter(|&&byte| (byte & !START).count_ones() % 2 == 1).count();
    odd.min(record.len() - odd)
}

impl Framing for P7b {
    fn object(&mut self, stream: &mut Stream<'_>, at: usize) -> Parsed {
        let first = match stream.peek_at(at, 1) {
            None => return Parsed::End,
            Some(&[first @ START..=u8::MAX]) => first,
            Some(_) => return Parsed::Unsound,
        };
        let mut length = 1;
        while length <= limits::MAX_RECORD_BYTES {
            let more = &stream.peek(at + length + 4096)[at + length..];
            let plain = more.iter().take_while(|&&byte| byte < START).count();
            length += plain;
            if plain < 4096 {
                return Parsed::Sound(
                    if (length, first) == (1, START | MARK) { Kind::Mark } else { Kind::Record },
                    length,
                );
            }
        }
        Parsed::Unsound
    }

    fn record(&self, bytes: &[u8]) -> (Vec<u8>, Option<Flaw>) {
        (
            bytes.iter().map(|byte| byte & !START).collect(),
            (parity_errors(bytes) > 0).then_some(Flaw::Parity),
        )
    }

    fn is_foothold(&mut self, stream: &mut Stream<'_>, at: usize) -> bool {
        stream.peek_at(at, 1).is_some_and(|byte| byte[0] >= START)
    }

    fn container(&self) -> Container {
        Container::P7b
    }
}

/// A tape is known by long records of varied characters that nearly all have the right parity.
pub(super) fn is_plausible(head: &mut Stream<'_>) -> bool {
    /// Noise and short records keep their parity by chance.
    const TELLING_LENGTH: usize = 12;
    let (mut at, mut telling, mut errors, mut seen) = (0, 0, 0, 0_u128);
    while at < PROBED_BYTES
        && let Parsed::Sound(_, length) = P7b.object(head, at)
    {
        let record = &head.peek(at + length)[at..];
        if length >= TELLING_LENGTH && record.iter().skip(1).any(|&byte| byte != 0) {
            (telling, errors) = (telling + length, errors + parity_errors(record));
            seen = record.iter().fold(seen, |seen, byte| seen | 1 << (byte & !START));
        }
        at += length;
    }
    telling >= 2 * TELLING_LENGTH
        && 2 * telling >= at
        && 50 * errors <= telling
        && seen.count_ones() >= 8
}

/// The bytes that stand for a record of seven-bit characters.
pub(super) fn encode(data: &[u8]) -> Vec<u8> {
    data.iter()
        .enumerate()
        .map(|(index, byte)| if index == 0 { byte | START } else { *byte })
        .collect()
}
