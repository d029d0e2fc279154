//! TPC, the container in which DECUS distributed tapes.
//!
//! Each record follows a little-endian 16-bit length, and is padded to an even size. A length of
//! zero is a tape mark. Nothing checks the lengths, so nearly any file parses as TPC. An image is
//! therefore recognised by whether its records look like those of a tape: see [`Survey`].

use std::collections::HashSet;

use unspool_core::detect::{Bid, Evidence};
use unspool_core::source::Stream;
use unspool_core::{Container, field, text};

use super::framing::{
    ContainerFormat, EncoderState, Framing, ObjectKind, Parsed, RecordData, SAMPLE_BYTES,
    TapeObject, is_fill,
};
use super::padding::{self, TapeEnd};

/// The row for TPC images.
pub(super) static TPC: ContainerFormat = ContainerFormat {
    container: Container::Tpc,
    extensions: &["tpc"],
    bid,
    guess: Some(guess),
    choose_framing: |_| || Box::new(Tpc),
    encode,
    cannot_hold: |record| record.describe_bad_length(MAX_RECORD_LENGTH),
    has_error_flag: false,
};

const WORD_SIZE: usize = 2;
const TAPE_MARK: u16 = 0;
const END_OF_MEDIUM: u16 = 0xFFFF;
const MAX_RECORD_LENGTH: usize = END_OF_MEDIUM as usize - 1;

/// The most tape marks that end a tape. Other files end with marks only by running into their final
/// zeros, which makes longer runs.
const MAX_FINAL_MARKS: usize = 3;

/// The parser for TPC images.
struct Tpc;

fn first_word(bytes: &[u8]) -> Option<u16> {
    field::array(bytes, 0).map(u16::from_le_bytes)
}

/// Returns the number of bytes that a record takes with its length word and its padding.
fn framed_length(data_length: usize) -> usize {
    WORD_SIZE + data_length.next_multiple_of(2)
}

impl Framing for Tpc {
    fn parse(&mut self, stream: &mut Stream<'_>, offset: usize) -> Parsed {
        let Some(word) = stream.peek_at(offset, WORD_SIZE).and_then(first_word) else {
            let is_at_end = stream.peek_at(offset, 1).is_none();
            return if is_at_end { Parsed::End } else { Parsed::Truncated };
        };
        match word {
            TAPE_MARK => Parsed::Object { kind: ObjectKind::Mark, length: WORD_SIZE },
            END_OF_MEDIUM => Parsed::Object { kind: ObjectKind::EndOfMedium, length: WORD_SIZE },
            _ => {
                let length = framed_length(word.into());
                if stream.peek_at(offset, length).is_none() {
                    return Parsed::Truncated;
                }
                Parsed::Object { kind: ObjectKind::Record, length }
            }
        }
    }

    fn record_data(&self, framed: &[u8]) -> RecordData {
        let length = first_word(framed).unwrap_or(0);
        let data = framed.iter().skip(WORD_SIZE).take(length.into()).copied().collect();
        RecordData { data, flaw: None }
    }

    fn container(&self) -> Container {
        Container::Tpc
    }
}

fn encode(object: TapeObject<'_>, _state: &mut EncoderState) -> Vec<u8> {
    let TapeObject::Record(record) = object else { return TAPE_MARK.to_le_bytes().to_vec() };
    let length = framed_length(record.data.len());
    let mut bytes = Vec::with_capacity(length);
    bytes.extend_from_slice(&(record.data.len() as u16).to_le_bytes());
    bytes.extend_from_slice(record.data);
    bytes.resize(length, 0);
    bytes
}

fn bid(head: &mut Stream<'_>) -> Option<Bid<Container>> {
    let survey = Survey::take(head)?;
    if survey.starts_with_labels() || survey.has_regular_blocks() || survey.is_whole_tape() {
        return Some(
            Bid::new(Container::Tpc, Evidence::PlausibleLengths).with_count(survey.repeats),
        );
    }
    None
}

/// For a file that is named like a tape, it is enough that it ends just where a tape mark does,
/// or that it starts as a tape does and has only padding after two marks.
fn guess(head: &mut Stream<'_>) -> Option<Container> {
    let survey = Survey::take(head)?;
    let &first_length = survey.lengths.first()?;
    // Sparse data runs into its final zeros, which makes a long run of marks.
    let has_few_marks = survey.longest_run_of_marks <= MAX_FINAL_MARKS;
    let is_padded_tape = survey.is_padded && has_few_marks && !is_unusual_length(first_length);
    (survey.final_marks > 0 || is_padded_tape).then_some(Container::Tpc)
}

/// What a sample of a file looks like when it is read as TPC.
///
/// In a tape, the same few block lengths come again and again. In other files, the parser jumps to
/// arbitrary words, which give long records of lengths that nobody would choose. It finds repeated
/// lengths there only in tables, in runs of blanks, and in other data that repeats itself.
#[derive(Default)]
struct Survey {
    /// The length of each record that is not mere fill.
    lengths: Vec<usize>,
    distinct_lengths: HashSet<usize>,
    /// The number of records that repeat an earlier length in a way that is typical of tapes.
    repeats: usize,
    repeated_bytes: usize,
    /// How many of the repeats came before the first unusual length.
    opening_repeats: usize,
    /// The sum of the distinct lengths that are unusual for a tape.
    unusual_bytes: usize,
    /// The most tape marks that came in a row.
    longest_run_of_marks: usize,
    /// The number of tape marks with which the file ends, if it ends exactly after one.
    final_marks: usize,
    /// Whether the file ends with two tape marks and padding.
    is_padded: bool,
}

impl Survey {
    /// Surveys the start of a file. Returns `None` if the file is certainly something else.
    fn take(head: &mut Stream<'_>) -> Option<Self> {
        /// A longer run of tape marks is a stretch of zeros.
        const MAX_MARKS_IN_A_ROW: usize = 32;

        // Each character of UTF-16 reads as a short length.
        if text::detect_unicode(head.peek(4)).is_some() {
            return None;
        }
        let mut survey = Self::default();
        let mut offset = 0;
        let mut marks = 0;
        let ends_exactly = loop {
            match Tpc.parse(head, offset) {
                Parsed::Object { kind: ObjectKind::Record, length } if offset < SAMPLE_BYTES => {
                    survey.add_record(&head.peek(offset + length)[offset..], marks);
                    offset += length;
                    marks = 0;
                }
                Parsed::Object { kind: ObjectKind::Mark, length } => {
                    offset += length;
                    marks += 1;
                    if marks == 2 {
                        survey.is_padded |=
                            padding::length_at(head, offset, TapeEnd::Closed).is_some();
                    }
                    if marks > MAX_MARKS_IN_A_ROW {
                        return survey.is_padded.then_some(survey);
                    }
                    survey.longest_run_of_marks = survey.longest_run_of_marks.max(marks);
                }
                Parsed::Object { kind: ObjectKind::EndOfMedium, length } => {
                    break head.peek_at(offset + length, 1).is_none();
                }
                other => break other == Parsed::End,
            }
        };
        if ends_exactly {
            survey.final_marks = marks;
        }
        Some(survey)
    }

    /// Counts a record, which is given with its length word.
    fn add_record(&mut self, framed: &[u8], marks_before: usize) {
        /// The length of the shortest DOS-11 label. Smaller numbers repeat in all kinds of tables.
        const MIN_BLOCK_LENGTH: usize = 12;
        /// After more marks than this, the record is more likely the next value in sparse data.
        const MAX_MARKS_BETWEEN_FILES: usize = 2;

        if is_fill(framed, WORD_SIZE) {
            return;
        }
        let length = framed.len() - WORD_SIZE;
        self.lengths.push(length);
        if self.distinct_lengths.insert(length) {
            if is_unusual_length(length) {
                self.unusual_bytes += length;
            }
            return;
        }
        if length < MIN_BLOCK_LENGTH
            || marks_before > MAX_MARKS_BETWEEN_FILES
            || repeats_its_start(framed)
        {
            return;
        }
        self.repeats += 1;
        self.repeated_bytes += length;
        if self.unusual_bytes == 0 {
            self.opening_repeats += 1;
        }
    }

    /// Whether the first two records have the length of IBM and ANSI labels.
    fn starts_with_labels(&self) -> bool {
        const LABEL_LENGTH: usize = 80;
        self.lengths.starts_with(&[LABEL_LENGTH, LABEL_LENGTH])
    }

    /// Whether block lengths repeat as they do on a tape. This also holds for an image that is cut
    /// short, or longer than the sample.
    fn has_regular_blocks(&self) -> bool {
        const MIN_REPEATS: usize = 3;
        /// After so regular a start, any number of unusual lengths may follow.
        const CONVINCING_OPENING_REPEATS: usize = 16;

        let is_a_third_repeated = 3 * self.repeats >= self.lengths.len();
        let outweighs_unusual = self.repeated_bytes >= self.unusual_bytes
            || self.opening_repeats >= CONVINCING_OPENING_REPEATS;
        self.repeats >= MIN_REPEATS && is_a_third_repeated && outweighs_unusual
    }

    /// Whether the file starts and ends as a tape does, even if it has too few blocks to repeat.
    fn is_whole_tape(&self) -> bool {
        /// One record and one mark fit any file of the right size that ends with two zeros.
        const MIN_OBJECTS: usize = 3;

        let Some(&first_length) = self.lengths.first() else { return false };
        self.final_marks > 0
            && self.longest_run_of_marks <= MAX_FINAL_MARKS
            && self.lengths.len() + self.final_marks >= MIN_OBJECTS
            && !is_unusual_length(first_length)
    }
}

/// Whether a length is more typical of two arbitrary bytes than of a block on a tape.
fn is_unusual_length(length: usize) -> bool {
    const MAX_SMALL_BLOCK: usize = 4096;
    const SECTOR_SIZE: usize = 512;
    length > MAX_SMALL_BLOCK && !length.is_multiple_of(SECTOR_SIZE)
}

/// Whether the length word and the bytes after it occur again inside the record. The word is then
/// a piece of repetitive data, and it is no surprise that another record starts with it too.
fn repeats_its_start(framed: &[u8]) -> bool {
    const COMPARED_BYTES: usize = 8;
    let Some(start) = framed.first_chunk::<COMPARED_BYTES>() else { return false };
    framed[1..].windows(COMPARED_BYTES).any(|window| window == start)
}
