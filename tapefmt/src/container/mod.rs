//! Containers: the ways a file holds the records and marks of a tape.

mod aws;
mod blocks;
mod deframe;
mod dumps;
mod p7b;
mod simh;
mod tpc;
mod unpack;
mod write;

pub(crate) use blocks::BlockFiles;
use deframe::Deframer;
pub(crate) use dumps::Dumps;
use unpack::Unpacking;
use unspool_core::Container;
use unspool_core::detect::{Bid, Evidence};
use unspool_core::source::Stream;
pub use write::{Encoder, for_target};
pub(crate) use write::{TapeWriter, cost};

/// How much of an image a probe looks at.
const PROBED_BYTES: usize = 4 << 20;

/// What comes next in an image.
pub(crate) enum Frame {
    Record {
        data: Vec<u8>,
        /// Why it cannot be trusted.
        flaw: Option<Flaw>,
    },
    Mark,
    /// The point at which the program that made the image found the tape to end.
    EndOfMedium,
    /// Something that was never a part of the tape's data, such as a note about the image.
    Aside {
        bytes: u64,
    },
    /// Bytes in which no sound record starts.
    Skipped {
        bytes: u64,
        blank: bool,
        is_last: bool,
    },
    /// The image ends inside a record, of which this much is there.
    Cut {
        data: Vec<u8>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// The drive reported an error.
    Flagged,
    /// The rescue map says that part of it was not read.
    Unread,
    /// The bytes around it do not agree on its length.
    Frame,
    /// Some of its characters have the wrong parity.
    Parity,
    /// It does not decompress, so its length is unknown too.
    Compression,
}

/// A source of frames: an image, in its container.
pub(crate) trait Reel {
    /// The next frame, and its offset in the image.
    fn next(&mut self) -> Option<(u64, Frame)>;

    /// Whether the image itself could not be read to its end.
    fn is_cut(&self) -> bool;

    /// Whether its records are the tape's own blocks, and not a guess at them.
    fn keeps_blocks(&self) -> bool {
        true
    }
}

/// Gives what comes out of a record before any error.
type Unpacker = fn(&[u8]) -> (Vec<u8>, Option<Flaw>);

/// What a container knows of its own framing. Offsets count from the stream's position, so that
/// one piece of code serves detection, reading and recovery.
trait Framing {
    /// The object that starts `at` bytes ahead.
    fn object(&mut self, stream: &mut Stream<'_>, at: usize) -> Parsed;

    /// The frame for the bytes of an object that is a record, which may be cut short.
    fn record(&self, bytes: &[u8]) -> (Vec<u8>, Option<Flaw>);

    /// How to decompress the data that [`record`](Self::record) gives for these bytes, if it is compressed.
    fn unpacker(&self, _bytes: &[u8]) -> Option<Unpacker> {
        None
    }

    /// Whether reading can safely go on `at` bytes ahead, after broken framing.
    fn is_foothold(&mut self, _stream: &mut Stream<'_>, _at: usize) -> bool {
        false
    }

    /// The data of the one record that lies in `from..to`, if one side of its frame still says so.
    fn enclosed(&self, _stream: &mut Stream<'_>, _from: usize, _to: usize) -> Option<Vec<u8>> {
        None
    }

    /// Whether what follows bears out the length of the record that comes next.
    fn is_confirmed(&self, _stream: &mut Stream<'_>, _length: usize) -> bool {
        true
    }

    /// The container, as far as the objects seen so far tell its dialect.
    fn container(&self) -> Container;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Parsed {
    Sound(Kind, usize),
    /// It starts well, but the image ends inside it.
    Cut,
    Unsound,
    /// The image ends here.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Record,
    Mark,
    EndOfMedium,
    /// Erased tape.
    Gap,
    Aside,
}

fn framings() -> [Box<dyn Framing>; 3] {
    [
        Box::new(simh::Simh::new(false, true)),
        Box::new(simh::Simh::new(true, true)),
        Box::new(aws::Aws::default()),
    ]
}

/// How many sound records a stream starts with, as far as a probe looks.
fn score(framing: &mut dyn Framing, stream: &mut Stream<'_>, mut at: usize) -> usize {
    // Zeros read as tape marks in some containers, and are no evidence.
    const MAX_LEADING_MARKS: usize = 64;
    let (mut records, mut marks, end) = (0, 0, at + PROBED_BYTES);
    while at < end && (records > 0 || marks <= MAX_LEADING_MARKS) {
        let Parsed::Sound(kind, length) = framing.object(stream, at) else { break };
        at += length;
        match kind {
            Kind::Record => records += 1,
            Kind::Mark => marks += 1,
            _ => {}
        }
    }
    // One record could be chance, unless it is all that there is or a mark follows it.
    let is_chance =
        records == 1 && marks == 0 && matches!(framing.object(stream, at), Parsed::Unsound);
    if is_chance { 0 } else { records }
}

/// The framing among `candidates` that finds the most records from the start of `stream`.
fn best(
    candidates: impl IntoIterator<Item = Box<dyn Framing>>,
    stream: &mut Stream<'_>,
) -> Option<(usize, Box<dyn Framing>)> {
    let scored =
        candidates.into_iter().map(|mut framing| (score(&mut *framing, stream, 0), framing));
    scored.reduce(|best, other| if other.0 > best.0 { other } else { best })
}

/// The container that the start of an image shows.
fn detect(head: &mut Stream<'_>) -> Option<Container> {
    best(framings(), head)
        .filter(|(records, _)| *records > 0)
        .map(|(_, framing)| framing.container())
}

/// The container, among those whose framing has no redundancy, that the start of an image fits.
/// Nearly anything can be read as one of them, so they are tried last and judged by plausibility.
fn detect_plain(head: &mut Stream<'_>) -> Option<Container> {
    p7b::is_plausible(head)
        .then_some(Container::P7b)
        .or_else(|| tpc::is_plausible(head).then_some(Container::Tpc))
}

/// A guess for when nothing knows the start of an image: a tape whose first record is broken.
pub fn detect_damaged(head: &mut Stream<'_>) -> Option<Container> {
    const SEARCHED_BYTES: usize = 512 << 10;
    const CONVINCING_RECORDS: usize = 3;
    let length = head.peek(SEARCHED_BYTES).len();
    framings().into_iter().find_map(|mut framing| {
        let at = (1..length).find(|&at| framing.is_foothold(head, at))?;
        (score(&mut *framing, head, at) >= CONVINCING_RECORDS).then(|| framing.container())
    })
}

/// A container, and what else must be known to start reading in the middle of an image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    pub container: Container,
    big_endian: bool,
}

impl Dialect {
    /// `None` if `container` is not one for a tape in a single file.
    pub fn of(container: Container, head: &mut Stream<'_>) -> Option<Self> {
        let big_endian = match container {
            Container::Simh | Container::E11 => {
                score(&mut simh::Simh::new(true, true), head, 0)
                    > score(&mut simh::Simh::new(false, true), head, 0)
            }
            Container::Aws | Container::Het | Container::Tpc | Container::P7b => false,
            _ => return None,
        };
        Some(Self { container, big_endian })
    }

    /// Starts reading at the frame that `stream` starts with.
    pub fn reel(self, stream: Stream<'static>) -> Box<dyn Reel> {
        let framing: Box<dyn Framing> = match self.container {
            Container::Simh | Container::E11 => {
                Box::new(simh::Simh::new(self.big_endian, self.container == Container::Simh))
            }
            Container::Tpc => Box::new(tpc::Tpc),
            Container::P7b => Box::new(p7b::P7b),
            _ => Box::new(aws::Aws::default()),
        };
        Box::new(Unpacking::new(Deframer::new(stream, framing)))
    }
}

/// Whether a record's data only repeats its length word, as a stretch of fill does.
fn is_fill(bytes: &[u8], word: usize) -> bool {
    bytes.len() >= 3 * word && bytes.iter().zip(&bytes[word..]).all(|(a, b)| a == b)
}

/// The highest bid of the tape containers for a file that starts with `head`.
pub fn bid(head: &mut Stream<'_>, _extension: &str) -> Option<Bid<Container>> {
    if let Some(container) = detect(head) {
        return Some(Bid::new(container, Evidence::FrameChain));
    }
    Some(Bid::new(detect_plain(head)?, Evidence::PlausibleLengths))
}

/// Whether a file with this extension, in lower case, claims to be a tape image.
pub fn is_tape_extension(extension: &str) -> bool {
    ["tap", "aws", "het", "tpc", "e11", "p7b", "simh"].contains(&extension)
}
