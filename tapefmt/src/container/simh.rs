//! SIMH's container ("SIMH Magtape Representation and Handling"), and its dialects.
//!
//! A record has the same 32-bit word before and after its data. The top four bits of the word are
//! its class, and the rest are the length. A few words stand alone, such as zero for a tape mark.
//!
//! SIMH pads data of odd length with one byte, and Ersatz-11 (E11) does not. The words are usually
//! little-endian, but big-endian images are read too.

use binrw::Endian;
use unspool_core::source::Stream;
use unspool_core::{Container, field, limits};

use super::chain::{self, Chain};
use super::frame::Flaw;
use super::framing::{
    ContainerFormat, Framing, NewFraming, ObjectKind, OutputRecord, Parsed, RecordData, TapeObject,
    is_fill,
};

/// The row for images that pad their records.
pub(super) static SIMH: ContainerFormat = ContainerFormat {
    container: Container::Simh,
    extensions: &["tap", "simh"],
    bid: |head| longer_chain(head).bid_for(Container::Simh),
    guess: Some(guess),
    choose_framing: choose_padded_framing,
    encode: |object, _| encode(object, Padding::ToEvenLength),
    cannot_hold: |record| record.describe_bad_length(OutputRecord::MAX_LENGTH),
    has_error_flag: true,
};

/// The row for images that do not pad their records. The guess of [`SIMH`] finds these too.
pub(super) static E11: ContainerFormat = ContainerFormat {
    container: Container::E11,
    extensions: &["e11"],
    bid: |head| longer_chain(head).bid_for(Container::E11),
    guess: None,
    choose_framing: choose_unpadded_framing,
    encode: |object, _| encode(object, Padding::None),
    cannot_hold: |record| record.describe_bad_length(OutputRecord::MAX_LENGTH),
    has_error_flag: true,
};

const WORD_SIZE: usize = 4;

// The words that stand alone.
const TAPE_MARK: u32 = 0;
const END_OF_MEDIUM: u32 = 0xFFFF_FFFF;
const ERASE_GAP: u32 = 0xFFFF_FFFE;
/// What a gap reads as when a record has overwritten half of its first word.
const HALF_GAP: u32 = 0xFFFE_FFFF;
/// The private marker with which SCSI2Pi ends the data. It spells "sS2P".
const SCSI2PI_END_OF_DATA: u32 = 0x7353_3250;

// The classes of words. The two classes of markers stand alone. All others have data between two
// equal words, and it is a note unless the class is that of a good or a bad record.
const CLASS_SHIFT: u32 = 28;
const CLASS_GOOD: u32 = 0x0;
const CLASS_PRIVATE_MARKER: u32 = 0x7;
const CLASS_BAD: u32 = 0x8;
const CLASS_RESERVED_MARKER: u32 = 0xF;

/// The most markers in a row that are not taken for other data.
const MAX_MARKERS_IN_A_ROW: usize = 4;

/// How many bytes of a record are examined to decide whether it is only fill.
const FILL_SAMPLE_BYTES: usize = 64;

/// Whether data of odd length is followed by a pad byte.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Padding {
    ToEvenLength,
    None,
}

impl Padding {
    /// Returns the number of bytes that `length` bytes of data take in the image.
    fn stored_length(self, length: usize) -> usize {
        match self {
            Self::ToEvenLength => length + length % 2,
            Self::None => length,
        }
    }

    fn opposite(self) -> Self {
        match self {
            Self::ToEvenLength => Self::None,
            Self::None => Self::ToEvenLength,
        }
    }
}

/// The parser for SIMH and E11 images.
#[derive(Clone, Copy)]
struct Simh {
    endian: Endian,
    /// The padding of the last record of odd length. No other record can show it.
    padding: Padding,
}

impl Simh {
    /// Returns a parser that expects padding until a record shows otherwise.
    fn padded(endian: Endian) -> Self {
        Self { endian, padding: Padding::ToEvenLength }
    }

    /// Returns a parser that expects no padding until a record shows otherwise.
    fn unpadded(endian: Endian) -> Self {
        Self { endian, padding: Padding::None }
    }

    fn first_word(self, bytes: &[u8]) -> Option<u32> {
        let word = field::array(bytes, 0)?;
        match self.endian {
            Endian::Big => Some(u32::from_be_bytes(word)),
            Endian::Little => Some(u32::from_le_bytes(word)),
        }
    }

    fn word_at(self, stream: &mut Stream<'_>, offset: usize) -> Option<u32> {
        self.first_word(stream.peek_at(offset, WORD_SIZE)?)
    }

    /// Returns the length of data that the word `offset` bytes ahead announces.
    fn length_at(self, stream: &mut Stream<'_>, offset: usize) -> Option<usize> {
        data_length(self.word_at(stream, offset)?)
    }

    /// Parses the record or note that starts with `word`, `offset` bytes ahead.
    fn parse_data(&mut self, stream: &mut Stream<'_>, offset: usize, word: u32) -> Parsed {
        let Some(length) = data_length(word) else { return Parsed::Invalid };
        let kind = match word >> CLASS_SHIFT {
            CLASS_GOOD | CLASS_BAD => ObjectKind::Record,
            _ => ObjectKind::Note,
        };
        for padding in [self.padding, self.padding.opposite()] {
            let trailer = WORD_SIZE + padding.stored_length(length);
            if self.word_at(stream, offset + trailer) == Some(word) {
                self.padding = padding;
                return Parsed::Object { kind, length: trailer + WORD_SIZE };
            }
        }

        // The word is not repeated after the data.
        if kind != ObjectKind::Record {
            return Parsed::Invalid;
        }
        if length == 0 {
            // Some programs write a bad record with no data as a single word.
            return Parsed::Object { kind, length: WORD_SIZE };
        }
        let framed_length = 2 * WORD_SIZE + self.padding.stored_length(length);
        if stream.peek_at(offset, framed_length).is_some() {
            return Parsed::Invalid;
        }
        let sample = &stream.peek(offset + WORD_SIZE + length.min(FILL_SAMPLE_BYTES))[offset..];
        if is_fill(sample, WORD_SIZE) { Parsed::Invalid } else { Parsed::Truncated }
    }

    /// Parses the marker `offset` bytes ahead, whose meaning only the program that wrote it knows.
    ///
    /// One in eight arbitrary words looks like a marker. So a sound record, a tape mark or the end
    /// of the image must follow, with at most a few more markers between.
    fn parse_marker(mut self, stream: &mut Stream<'_>, offset: usize) -> Parsed {
        for count in 1..=MAX_MARKERS_IN_A_ROW {
            let next = offset + count * WORD_SIZE;
            let is_confirmed = match self.word_at(stream, next) {
                None => stream.peek_at(next, 1).is_none(),
                Some(END_OF_MEDIUM | ERASE_GAP | SCSI2PI_END_OF_DATA) => true,
                Some(word) if is_marker(word) => continue,
                // A length that is damaged can be followed by data that starts with zeros.
                Some(TAPE_MARK) => self.are_marks_genuine(stream, next),
                Some(word) => matches!(self.parse_data(stream, next, word), Parsed::Object { .. }),
            };
            if !is_confirmed {
                break;
            }
            return Parsed::Object { kind: ObjectKind::Note, length: WORD_SIZE };
        }
        Parsed::Invalid
    }

    /// Whether the zeros `offset` bytes ahead are a few tape marks, followed by something that can
    /// follow one.
    fn are_marks_genuine(mut self, stream: &mut Stream<'_>, offset: usize) -> bool {
        for count in 1..=MAX_MARKERS_IN_A_ROW {
            let next = offset + count * WORD_SIZE;
            match self.word_at(stream, next) {
                Some(TAPE_MARK) => {}
                Some(word) if !is_marker(word) => {
                    return matches!(self.parse_data(stream, next, word), Parsed::Object { .. });
                }
                _ => return true,
            }
        }
        false
    }

    /// Skips any tape marks `offset` bytes ahead, and parses what follows them.
    fn parse_after_marks(mut self, stream: &mut Stream<'_>, mut offset: usize) -> Parsed {
        const MAX_MARKS: usize = 16;
        for _ in 0..MAX_MARKS {
            match self.parse(stream, offset) {
                Parsed::Object { kind: ObjectKind::Mark, length } => offset += length,
                other => return other,
            }
        }
        Parsed::Invalid
    }

    /// Whether the bytes before `offset` could be the end of a record.
    fn follows_record(self, stream: &mut Stream<'_>, offset: usize) -> bool {
        const MAX_USUAL_LENGTH: usize = 1 << 16;
        let trailer = self.length_at(stream, offset - WORD_SIZE);
        matches!(trailer, Some(1..=MAX_USUAL_LENGTH)) || self.salvage(stream, 0, offset).is_some()
    }
}

/// Whether `word` is in one of the classes that stand alone.
fn is_marker(word: u32) -> bool {
    matches!(word >> CLASS_SHIFT, CLASS_PRIVATE_MARKER | CLASS_RESERVED_MARKER)
}

/// Returns the length of the data that a word announces, if it announces any.
fn data_length(word: u32) -> Option<usize> {
    let length = (word & ((1 << CLASS_SHIFT) - 1)) as usize;
    let has_data = !is_marker(word);
    (has_data && word != TAPE_MARK && length <= limits::MAX_RECORD_BYTES).then_some(length)
}

impl Framing for Simh {
    fn parse(&mut self, stream: &mut Stream<'_>, offset: usize) -> Parsed {
        let Some(word) = self.word_at(stream, offset) else {
            let is_at_end = stream.peek_at(offset, 1).is_none();
            return if is_at_end { Parsed::End } else { Parsed::Truncated };
        };
        match word {
            TAPE_MARK => Parsed::Object { kind: ObjectKind::Mark, length: WORD_SIZE },
            END_OF_MEDIUM | SCSI2PI_END_OF_DATA => {
                Parsed::Object { kind: ObjectKind::EndOfMedium, length: WORD_SIZE }
            }
            ERASE_GAP => Parsed::Object { kind: ObjectKind::Gap, length: WORD_SIZE },
            HALF_GAP => Parsed::Object { kind: ObjectKind::Gap, length: WORD_SIZE / 2 },
            _ if is_marker(word) => self.parse_marker(stream, offset),
            _ => self.parse_data(stream, offset, word),
        }
    }

    fn record_data(&self, framed: &[u8]) -> RecordData {
        let Some(word) = self.first_word(framed) else {
            return RecordData { data: Vec::new(), flaw: None };
        };
        let available = &framed[WORD_SIZE..];
        let length = data_length(word).unwrap_or(0).min(available.len());
        let is_bad = word >> CLASS_SHIFT == CLASS_BAD;
        RecordData { data: available[..length].to_vec(), flaw: is_bad.then_some(Flaw::Flagged) }
    }

    fn is_resync_point(&mut self, stream: &mut Stream<'_>, offset: usize) -> bool {
        // A copy does the parsing, so that a false start cannot change the padding.
        let mut trial = *self;
        match trial.parse(stream, offset) {
            // Data can look like one record, but hardly like two in a row.
            Parsed::Object { kind: ObjectKind::Record, length } if length > 2 * WORD_SIZE => {
                let sample = &stream.peek(offset + length.min(FILL_SAMPLE_BYTES))[offset..];
                if is_fill(sample, WORD_SIZE) {
                    return false;
                }
                let next = trial.parse_after_marks(stream, offset + length);
                matches!(next, Parsed::Object { .. } | Parsed::End)
            }
            // Zeros are a mark only between what could be a record's last word and a record.
            Parsed::Object { kind: ObjectKind::Mark, .. } if offset >= WORD_SIZE => {
                if !self.follows_record(stream, offset) {
                    return false;
                }
                matches!(
                    trial.parse_after_marks(stream, offset),
                    Parsed::Object { kind: ObjectKind::Record | ObjectKind::EndOfMedium, .. }
                        | Parsed::End
                )
            }
            _ => false,
        }
    }

    fn salvage(&self, stream: &mut Stream<'_>, start: usize, end: usize) -> Option<Vec<u8>> {
        let room = (end - start).checked_sub(2 * WORD_SIZE)?;
        for word_offset in [start, end - WORD_SIZE] {
            if let Some(length @ 1..) = self.length_at(stream, word_offset)
                && (length == room || Padding::ToEvenLength.stored_length(length) == room)
            {
                return stream.peek_at(start + WORD_SIZE, length).map(<[u8]>::to_vec);
            }
        }
        None
    }

    fn container(&self) -> Container {
        match self.padding {
            Padding::ToEvenLength => Container::Simh,
            Padding::None => Container::E11,
        }
    }
}

/// Follows the framing from the start of a file, with words in one byte order.
fn chain_in(endian: Endian, head: &mut Stream<'_>) -> Chain {
    Chain::follow(&mut Simh::padded(endian), head, 0)
}

/// Returns the byte order in which a file starts with more records.
fn byte_order(head: &mut Stream<'_>) -> Endian {
    if chain_in(Endian::Big, head).records > chain_in(Endian::Little, head).records {
        Endian::Big
    } else {
        Endian::Little
    }
}

/// Follows the framing from the start of a file, in the byte order that suits the file.
fn longer_chain(head: &mut Stream<'_>) -> Chain {
    chain_in(byte_order(head), head)
}

fn guess(head: &mut Stream<'_>) -> Option<Container> {
    chain::guess(Simh::padded(Endian::Little), head)
        .or_else(|| chain::guess(Simh::padded(Endian::Big), head))
}

fn choose_padded_framing(head: &mut Stream<'_>) -> NewFraming {
    match byte_order(head) {
        Endian::Little => || Box::new(Simh::padded(Endian::Little)),
        Endian::Big => || Box::new(Simh::padded(Endian::Big)),
    }
}

fn choose_unpadded_framing(head: &mut Stream<'_>) -> NewFraming {
    match byte_order(head) {
        Endian::Little => || Box::new(Simh::unpadded(Endian::Little)),
        Endian::Big => || Box::new(Simh::unpadded(Endian::Big)),
    }
}

/// Returns the bytes that stand for a record or a tape mark, with little-endian words.
fn encode(object: TapeObject<'_>, padding: Padding) -> Vec<u8> {
    let TapeObject::Record(record) = object else { return TAPE_MARK.to_le_bytes().to_vec() };
    let class = if record.is_flagged { CLASS_BAD } else { CLASS_GOOD };
    let word = (class << CLASS_SHIFT | record.data.len() as u32).to_le_bytes();
    let trailer = WORD_SIZE + padding.stored_length(record.data.len());

    let mut bytes = Vec::with_capacity(trailer + WORD_SIZE);
    bytes.extend_from_slice(&word);
    bytes.extend_from_slice(record.data);
    bytes.resize(trailer, 0);
    bytes.extend_from_slice(&word);
    bytes
}
