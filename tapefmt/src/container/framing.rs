//! What a container has to provide so that its images can be recognised, read and written.

use unspool_core::detect::Bid;
use unspool_core::source::Stream;
use unspool_core::{Container, limits};

use super::frame::Flaw;

/// How much of an image is examined to recognise its container.
pub(super) const SAMPLE_BYTES: usize = 4 << 20;

/// One row of the table of containers.
pub(super) struct ContainerFormat {
    pub container: Container,
    /// The usual extensions, in lower case. Messages suggest the first one.
    pub extensions: &'static [&'static str],
    /// Says how strongly the start of a file shows this container.
    pub bid: fn(&mut Stream<'_>) -> Option<Bid<Container>>,
    /// A more lenient test, for a file that is named like a tape image but drew no bid.
    pub guess: Option<Guess>,
    /// Chooses the parser for an image. It is given the start of the image, which may show details
    /// such as the byte order.
    pub choose_framing: fn(&mut Stream<'_>) -> NewFraming,
    /// Returns the bytes that stand for a record or a tape mark.
    pub encode: fn(TapeObject<'_>, &mut EncoderState) -> Vec<u8>,
    /// If the container cannot hold a record, returns words for it, such as "an empty record".
    pub cannot_hold: fn(OutputRecord<'_>) -> Option<String>,
    /// Whether the container can say that a record was read with an error.
    pub has_error_flag: bool,
}

/// Guesses the container of an image. The answer may be a dialect that has a row of its own.
pub(super) type Guess = fn(&mut Stream<'_>) -> Option<Container>;

/// Creates a parser that is ready to start at any frame of an image.
pub(super) type NewFraming = fn() -> Box<dyn Framing>;

/// Decompresses the data of a record. After an error, it returns what came out before the error.
pub(super) type Decompressor = fn(&[u8]) -> RecordData;

/// The parser for one container's framing.
///
/// No method consumes anything. Offsets count from the current position of the stream, so that the
/// same code serves detection, reading and recovery.
pub(super) trait Framing {
    /// Parses the object that starts `offset` bytes ahead.
    fn parse(&mut self, stream: &mut Stream<'_>, offset: usize) -> Parsed;

    /// Takes the framing off a record. The bytes in `framed` may stop before the record does.
    fn record_data(&self, framed: &[u8]) -> RecordData;

    /// Says how to decompress what [`record_data`](Self::record_data) returns for `framed`, if the
    /// record is compressed.
    fn decompressor(&self, _framed: &[u8]) -> Option<Decompressor> {
        None
    }

    /// Whether reading can safely go on `offset` bytes ahead, after broken framing.
    fn is_resync_point(&mut self, _stream: &mut Stream<'_>, _offset: usize) -> bool {
        false
    }

    /// Returns the data of a record that fills `start..end`, if the framing on one side of the
    /// record has survived and gives that length.
    fn salvage(&self, _stream: &mut Stream<'_>, _start: usize, _end: usize) -> Option<Vec<u8>> {
        None
    }

    /// Whether the object after the next record confirms that the record takes `length` bytes.
    fn is_length_confirmed(&self, _stream: &mut Stream<'_>, _length: usize) -> bool {
        true
    }

    /// Returns the container, as far as the objects that were parsed so far show its dialect.
    fn container(&self) -> Container;
}

/// The result of parsing the framing at one offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parsed {
    /// A whole object, which takes `length` bytes with its framing.
    Object { kind: ObjectKind, length: usize },
    /// An object starts well, but the image ends inside it.
    Truncated,
    /// The bytes are not an object of this container.
    Invalid,
    /// The image ends here.
    End,
}

/// The things that a container can store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ObjectKind {
    Record,
    Mark,
    EndOfMedium,
    /// Erased tape.
    Gap,
    /// Something that was never on the tape, such as a description of the image.
    Note,
}

/// The data of a record, without its framing.
pub(super) struct RecordData {
    pub data: Vec<u8>,
    pub flaw: Option<Flaw>,
}

/// Something to be written to an image.
#[derive(Clone, Copy)]
pub(super) enum TapeObject<'a> {
    Record(OutputRecord<'a>),
    Mark,
}

/// A record to be written to an image.
#[derive(Clone, Copy)]
pub(crate) struct OutputRecord<'a> {
    pub data: &'a [u8],
    /// Whether the record is to be marked as read with an error.
    pub is_flagged: bool,
}

impl OutputRecord<'_> {
    /// The longest record that Unspool reads, in any container.
    pub const MAX_LENGTH: usize = limits::MAX_RECORD_BYTES;

    /// Describes the record if it is longer than `max_length`, or if it is empty and would
    /// therefore be read as a tape mark or not at all.
    pub fn describe_bad_length(self, max_length: usize) -> Option<String> {
        if self.data.is_empty() && !self.is_flagged {
            Some("an empty record".to_owned())
        } else if self.data.len() > max_length {
            Some(format!("a record of {} bytes", self.data.len()))
        } else {
            None
        }
    }
}

/// What a writer has to remember from one object to the next.
pub(super) struct EncoderState {
    /// The length of the last AWS chunk, which the next header repeats.
    pub previous_length: u16,
}

/// Whether the bytes of a record only repeat its length word, as a stretch of fill does.
pub(super) fn is_fill(framed: &[u8], word_size: usize) -> bool {
    framed.len() >= 3 * word_size && framed[word_size..] == framed[..framed.len() - word_size]
}
