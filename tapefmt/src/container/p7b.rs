//! P7B, the container for seven-track tapes.
//!
//! Each byte holds six bits of data and one of parity. The top bit is set on the first byte of each
//! record. Records are delivered with their parity bits. There is no signature, so an image is
//! recognised by the parity of its characters.

use unspool_core::detect::{Bid, Evidence};
use unspool_core::source::Stream;
use unspool_core::{Container, limits};

use super::frame::Flaw;
use super::framing::{
    ContainerFormat, EncoderState, Framing, ObjectKind, OutputRecord, Parsed, RecordData,
    SAMPLE_BYTES, TapeObject,
};
use super::padding::{self, TapeEnd};

/// The row for P7B images.
pub(super) static P7B: ContainerFormat = ContainerFormat {
    container: Container::P7b,
    extensions: &["p7b"],
    bid,
    guess: None,
    choose_framing: |_| || Box::new(P7b),
    encode,
    cannot_hold,
    has_error_flag: false,
};

/// The bit that marks the first byte of a record.
const RECORD_START: u8 = 0x80;

/// A tape mark is a record of this one character.
const TAPE_MARK: u8 = 0o17;

/// The parser for P7B images.
struct P7b;

fn starts_record(byte: u8) -> bool {
    byte & RECORD_START != 0
}

/// Returns the seven bits of a byte that were on the tape.
fn character(byte: u8) -> u8 {
    byte & !RECORD_START
}

fn count_odd_parity(framed: &[u8]) -> usize {
    framed.iter().filter(|&&byte| character(byte).count_ones() % 2 == 1).count()
}

impl Framing for P7b {
    fn parse(&mut self, stream: &mut Stream<'_>, offset: usize) -> Parsed {
        /// How many bytes are searched at a time for the start of the next record.
        const STEP: usize = 4096;

        let Some(&[first]) = stream.peek_at(offset, 1) else { return Parsed::End };
        if !starts_record(first) {
            return Parsed::Invalid;
        }
        // Padding has no bit that starts a record, so it would seem to be a part of the last one.
        let is_mark_before_padding = character(first) == TAPE_MARK
            && padding::length_at(stream, offset + 1, TapeEnd::Closed).is_some();
        if is_mark_before_padding {
            return Parsed::Object { kind: ObjectKind::Mark, length: 1 };
        }
        let mut length = 1;
        while length <= limits::MAX_RECORD_BYTES {
            let ahead = &stream.peek(offset + length + STEP)[offset + length..];
            let in_record = ahead.iter().take_while(|&&byte| !starts_record(byte)).count();
            length += in_record;
            if in_record < STEP {
                let is_mark = length == 1 && character(first) == TAPE_MARK;
                let kind = if is_mark { ObjectKind::Mark } else { ObjectKind::Record };
                return Parsed::Object { kind, length };
            }
        }
        Parsed::Invalid
    }

    fn record_data(&self, framed: &[u8]) -> RecordData {
        // Binary records have odd parity and BCD records even, so a record with both has errors.
        let odd = count_odd_parity(framed);
        let has_errors = odd > 0 && odd < framed.len();
        let data = framed.iter().map(|&byte| character(byte)).collect();
        RecordData { data, flaw: has_errors.then_some(Flaw::Parity) }
    }

    fn is_resync_point(&mut self, stream: &mut Stream<'_>, offset: usize) -> bool {
        matches!(stream.peek_at(offset, 1), Some(&[byte]) if starts_record(byte))
    }

    fn container(&self) -> Container {
        Container::P7b
    }
}

fn bid(head: &mut Stream<'_>) -> Option<Bid<Container>> {
    let mut survey = Survey::default();
    let mut offset = 0;
    while offset < SAMPLE_BYTES {
        match P7b.parse(head, offset) {
            Parsed::Object { kind: ObjectKind::Mark, length }
                if padding::length_at(head, offset + length, TapeEnd::Closed).is_some() =>
            {
                break;
            }
            Parsed::Object { length, .. } => {
                survey.add_record(&head.peek(offset + length)[offset..]);
                offset += length;
            }
            Parsed::End => break,
            Parsed::Invalid | Parsed::Truncated => return None,
        }
    }
    if !survey.is_tape() {
        return None;
    }
    Some(Bid::new(Container::P7b, Evidence::PlausibleLengths).with_count(survey.checked))
}

/// Counts of the characters in a sample of a file that is read as P7B.
///
/// Zeros are left out of every count. They all have even parity, so an empty disk would otherwise
/// look like one long record with hardly an error.
#[derive(Default)]
struct Survey {
    characters: usize,
    /// The characters in records that are long enough for their parity to mean something.
    checked: usize,
    /// How many of the checked characters differ in parity from most of their record.
    parity_errors: usize,
    /// A bit for each of the 128 characters, which is set if the character was among those checked.
    seen: u128,
}

impl Survey {
    /// Shorter records keep their parity by chance.
    const MIN_CHECKED_LENGTH: usize = 12;

    fn add_record(&mut self, framed: &[u8]) {
        let length = framed.iter().filter(|&&byte| character(byte) != 0).count();
        self.characters += length;
        if length < Self::MIN_CHECKED_LENGTH {
            return;
        }
        let odd = count_odd_parity(framed);
        self.checked += length;
        self.parity_errors += odd.min(length - odd);
        for &byte in framed {
            if character(byte) != 0 {
                self.seen |= 1 << character(byte);
            }
        }
    }

    /// A tape is known by long records of varied characters that nearly all have the right parity.
    fn is_tape(&self) -> bool {
        const MIN_CHARACTERS_PER_ERROR: usize = 50;
        const MIN_DISTINCT_CHARACTERS: u32 = 8;

        let is_mostly_checked = 2 * self.checked >= self.characters;
        self.checked >= 2 * Self::MIN_CHECKED_LENGTH
            && is_mostly_checked
            && self.checked >= MIN_CHARACTERS_PER_ERROR * self.parity_errors
            && self.seen.count_ones() >= MIN_DISTINCT_CHARACTERS
    }
}

fn cannot_hold(record: OutputRecord<'_>) -> Option<String> {
    if !record.data.is_ascii() {
        return Some("characters of eight bits".to_owned());
    }
    if record.data == [TAPE_MARK] {
        return Some("a record that is the character of a tape mark".to_owned());
    }
    record.describe_bad_length(OutputRecord::MAX_LENGTH)
}

fn encode(object: TapeObject<'_>, _state: &mut EncoderState) -> Vec<u8> {
    let mut bytes = match object {
        TapeObject::Record(record) => record.data.to_vec(),
        TapeObject::Mark => vec![TAPE_MARK],
    };
    if let Some(first) = bytes.first_mut() {
        *first |= RECORD_START;
    }
    bytes
}
