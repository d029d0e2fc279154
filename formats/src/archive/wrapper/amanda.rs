//! The header that the Amanda backup system writes before each archive.
//!
//! The header is a few lines of text, filled up with zeros to 32 KiB or to a larger tape block. A
//! long archive is split into parts, each of which is a tape file with a header of its own. The
//! label at the start of a tape and the block at its end look similar, but nothing follows them.

use std::cell::Cell;
use std::rc::Rc;

use crc_fast::{CrcAlgorithm, Digest};
use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};
use unspool_core::{Attributes, Code, Condition, Place, Report, field, limits};

use super::chunks::RemainingChunks;
use super::{Contents, Wrapper, WrapperKind};

/// The table row for Amanda's header.
pub(super) static WRAPPER: Wrapper = Wrapper { kind: WrapperKind::Prefix, probe, open };

/// The attribute in which the text of a header is kept.
pub const HEADER_ATTRIBUTE: &str = "amanda_header";

/// How the headers start that have data after them.
const SIGNATURES: [&[u8]; 3] = [b"AMANDA: FILE ", b"AMANDA: SPLIT_FILE ", b"AMANDA: CONT_FILE "];

/// The longest text of a header.
const MAX_TEXT_BYTES: usize = 32 << 10;

/// A header's length is a multiple of this.
const BLOCK_BYTES: usize = 512;

/// The header before an archive, or before one part of it.
pub struct Header {
    /// The lines of the header, without the form feed that ends them.
    pub text: String,
}

/// Which part of which archive a header stands before.
struct Part<'h> {
    /// The start of the first line, which has the date, the host and the disk.
    archive: &'h str,
    number: u64,
}

impl Header {
    /// Returns the header that `bytes` start with, if they do.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        if !SIGNATURES.iter().any(|signature| bytes.starts_with(signature)) {
            return None;
        }
        let text = field::until_nul(&bytes[..bytes.len().min(MAX_TEXT_BYTES)]);
        Some(Self { text: String::from_utf8_lossy(text.trim_ascii_end()).into_owned() })
    }

    /// Returns the header that comes next in `stream`, if one does.
    pub fn peek(stream: &mut Stream<'_>) -> Option<Self> {
        // The signature is tested first, so that other streams are not read far ahead.
        if stream.peek(b"AMANDA".len()) != b"AMANDA" {
            return None;
        }
        Self::parse(stream.peek(MAX_TEXT_BYTES))
    }

    /// Whether this header starts the part that comes after that of `earlier`.
    pub fn follows(&self, earlier: &Self) -> bool {
        let Some(part) = self.part() else { return false };
        let Some(earlier) = earlier.part() else { return false };
        part.archive == earlier.archive && earlier.number.checked_add(1) == Some(part.number)
    }

    /// Reads a first line such as `AMANDA: SPLIT_FILE 20100102 host /home part 2/5 lev 0`.
    fn part(&self) -> Option<Part<'_>> {
        let (archive, rest) = self.text.lines().next()?.rsplit_once(" part ")?;
        let (number, _total) = rest.split_once('/')?;
        Some(Part { archive, number: number.parse().ok()? })
    }

    /// Returns the value in the line `key=value`.
    fn value(&self, key: &str) -> Option<&str> {
        self.text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='))
    }

    /// Starts checking the checksum of all the parts, if this is the first and gives one.
    fn start_checksum(&self) -> Option<Checksum> {
        if self.part().is_some_and(|part| part.number != 1) {
            return None;
        }
        let (crc, length) = self.value("SERVER-CRC")?.split_once(':')?;
        Some(Checksum {
            digest: Digest::new(CrcAlgorithm::Crc32Iscsi),
            expected: u64::from_str_radix(crc, 16).ok()?,
            remaining: length.parse().ok().filter(|&length| length > 0)?,
            holds: Rc::new(Cell::new(false)),
        })
    }
}

fn probe(stream: &mut Stream<'_>) -> Option<Attributes> {
    let header = Header::peek(stream)?;
    Some(Attributes::from([(HEADER_ATTRIBUTE.to_owned(), header.text)]))
}

fn open<'s>(stream: &'s mut Stream<'_>, report: &Report) -> Contents<'s> {
    let place = stream.place();
    let Some(header) = Header::peek(stream) else {
        return Contents::unchecked(RemainingChunks(stream));
    };
    skip_header(stream);
    if header.value("PARTIAL") == Some("YES") {
        let message = "Amanda's header says that the backup was not completed";
        report.add_finding(Code::ImageTruncated, place, message);
    }

    let checksum = header.start_checksum();
    let checksum_holds = checksum.as_ref().map(|checksum| checksum.holds.clone());
    let parts =
        Parts { source: RemainingChunks(stream), header, checksum, place, report: report.clone() };
    Contents { stream: Stream::new(parts), checksum_holds }
}

/// Moves past the header that comes next: its text, and the whole blocks of zeros after that.
fn skip_header(stream: &mut Stream<'_>) {
    let text_length = field::until_nul(stream.peek(MAX_TEXT_BYTES)).len();
    let mut length = text_length.next_multiple_of(BLOCK_BYTES);
    while length < limits::MAX_RECORD_BYTES
        && stream.peek_at(length, BLOCK_BYTES).is_some_and(field::is_zero)
    {
        length += BLOCK_BYTES;
    }
    stream.skip(length as u64);
}

/// The CRC-32C of an archive as Amanda's server stored it, while it is being computed.
struct Checksum {
    digest: Digest,
    expected: u64,
    /// How many more bytes it covers. The last tape block may be filled up after those.
    remaining: u64,
    holds: Rc<Cell<bool>>,
}

/// The data of all the parts of an archive. The source has a volume gap between two parts.
struct Parts<'s, 'a> {
    source: RemainingChunks<'s, 'a>,
    /// The header of the part that is being read.
    header: Header,
    checksum: Option<Checksum>,
    /// Where the first header is.
    place: Place,
    report: Report,
}

impl Parts<'_, '_> {
    /// Moves past the header of the next part if it comes next, and returns whether it did.
    fn start_next_part(&mut self) -> bool {
        let RemainingChunks(stream) = &mut self.source;
        let Some(header) = Header::peek(stream).filter(|next| next.follows(&self.header)) else {
            return false;
        };
        skip_header(stream);
        self.header = header;
        true
    }

    /// Compares the checksum at the end of the data. That of a cut image cannot be tested.
    fn finish_checksum(&mut self, ending: StreamEnd) {
        let Some(checksum) = self.checksum.take() else { return };
        let is_match = checksum.remaining == 0 && checksum.digest.finalize() == checksum.expected;
        let is_cut = checksum.remaining > 0 && ending != StreamEnd::Complete;
        checksum.holds.set(is_match || is_cut);
        if !checksum.holds.get() {
            let message = "The archive does not have the length and the CRC in Amanda's header";
            self.report.add_finding(Code::ChecksumMismatch, self.place, message);
        }
    }
}

impl ChunkSource for Parts<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let start = buffer.len();
        let mut chunk = self.source.next_chunk(buffer);
        while chunk == Chunk::Gap(Condition::Continued) && self.start_next_part() {
            chunk = self.source.next_chunk(buffer);
        }

        if let Some(checksum) = &mut self.checksum {
            let covered = checksum.remaining.min((buffer.len() - start) as u64);
            checksum.digest.update(&buffer[start..][..covered as usize]);
            checksum.remaining -= covered;
        }
        if let Chunk::End(ending) = chunk {
            self.finish_checksum(ending);
        }
        chunk
    }
}
