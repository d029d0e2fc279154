//! AWSTAPE, and Hercules' HET.
//!
//! A record is stored as one or more chunks of up to 65,535 bytes. Each chunk has a six-byte
//! header, which gives its own length and that of the chunk before. A tape mark is a header alone.
//! HET is the same, except that each record may be compressed before it is cut into chunks.

use std::io::Read;

use binrw::binrw;
use unspool_core::source::Stream;
use unspool_core::{Container, field, limits};

use super::chain::{self, Chain};
use super::frame::Flaw;
use super::framing::{
    ContainerFormat, Decompressor, EncoderState, Framing, NewFraming, ObjectKind, Parsed,
    RecordData, TapeObject,
};

/// The row for images with no compressed records.
pub(super) static AWS: ContainerFormat = ContainerFormat {
    container: Container::Aws,
    extensions: &["aws"],
    bid: |head| Chain::follow(&mut Aws::default(), head, 0).bid_for(Container::Aws),
    guess: Some(|head| chain::guess(Aws::default(), head)),
    choose_framing,
    encode,
    cannot_hold: |_| None,
    has_error_flag: false,
};

/// The row for images with compressed records. The guess of [`AWS`] finds these too.
pub(super) static HET: ContainerFormat = ContainerFormat {
    container: Container::Het,
    extensions: &["het"],
    bid: |head| Chain::follow(&mut Aws::default(), head, 0).bid_for(Container::Het),
    guess: None,
    choose_framing,
    encode: encode_compressed,
    cannot_hold: |_| None,
    has_error_flag: false,
};

/// The header before each chunk.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug)]
struct ChunkHeader {
    length: u16,
    previous_length: u16,
    flags1: u8,
    flags2: u8,
}

pub(super) const HEADER_SIZE: usize = 6;
pub(super) const MAX_CHUNK_LENGTH: usize = u16::MAX as usize;

// The bits of `flags1`.
const FIRST_CHUNK: u8 = 0x80;
const TAPE_MARK: u8 = 0x40;
const LAST_CHUNK: u8 = 0x20;
const BZIP2: u8 = 0x02;
const ZLIB: u8 = 0x01;
const COMPRESSION_BITS: u8 = ZLIB | BZIP2;

/// The bit of `flags2` with which Bus-Tech marks zlib compression.
const BUS_TECH_ZLIB: u8 = 0x80;

impl ChunkHeader {
    /// Reads the header that is `offset` bytes ahead, without judging it.
    fn peek(stream: &mut Stream<'_>, offset: usize) -> Option<Self> {
        field::parse(stream.peek_at(offset, HEADER_SIZE)?)
    }

    fn has_flag(self, flag: u8) -> bool {
        self.flags1 & flag != 0
    }

    /// Whether this is a valid header for a tape mark.
    fn is_mark(self) -> bool {
        let other_flags = self.flags1 & !(FIRST_CHUNK | LAST_CHUNK);
        other_flags == TAPE_MARK && self.length == 0 && self.flags2 == 0
    }

    /// Whether this is a valid header for a chunk of a record.
    fn is_chunk(self) -> bool {
        let has_unknown_flags = self.flags1 & !(FIRST_CHUNK | LAST_CHUNK | COMPRESSION_BITS) != 0
            || self.flags2 & !BUS_TECH_ZLIB != 0;
        let has_both_compressions = self.flags1 & COMPRESSION_BITS == COMPRESSION_BITS;
        let has_valid_length = self.length > 0 || self.has_flag(LAST_CHUNK);
        !has_unknown_flags && !has_both_compressions && has_valid_length
    }

    /// Whether this is a tape mark or the first chunk of a record.
    fn starts_object(self) -> bool {
        self.is_mark() || (self.is_chunk() && self.has_flag(FIRST_CHUNK))
    }

    /// Returns the decompressor for the chunk's record, if the record is compressed.
    fn decompressor(self) -> Option<Decompressor> {
        if self.flags2 & BUS_TECH_ZLIB != 0 {
            return Some(decompress_zlib);
        }
        match self.flags1 & COMPRESSION_BITS {
            ZLIB => Some(decompress_zlib),
            BZIP2 => Some(decompress_bzip2),
            _ => None,
        }
    }
}

/// The parser for AWS and HET images.
#[derive(Clone, Default)]
struct Aws {
    /// Whether a compressed record has been seen, which makes the image a HET image.
    has_compressed_record: bool,
}

fn choose_framing(_head: &mut Stream<'_>) -> NewFraming {
    || Box::new(Aws::default())
}

impl Framing for Aws {
    fn parse(&mut self, stream: &mut Stream<'_>, offset: usize) -> Parsed {
        let mut length = 0;
        while length <= limits::MAX_LOOKAHEAD_BYTES {
            let Some(header) = ChunkHeader::peek(stream, offset + length) else {
                let is_at_end = stream.peek_at(offset, 1).is_none();
                return if is_at_end { Parsed::End } else { Parsed::Truncated };
            };
            let is_first = length == 0;
            if is_first && header.is_mark() {
                return Parsed::Object { kind: ObjectKind::Mark, length: HEADER_SIZE };
            }
            if !header.is_chunk() || header.has_flag(FIRST_CHUNK) != is_first {
                return Parsed::Invalid;
            }

            length += HEADER_SIZE + usize::from(header.length);
            if header.has_flag(LAST_CHUNK) {
                self.has_compressed_record |= header.decompressor().is_some();
                if stream.peek_at(offset, length).is_none() {
                    return Parsed::Truncated;
                }
                return Parsed::Object { kind: ObjectKind::Record, length };
            }
        }
        Parsed::Invalid
    }

    fn record_data(&self, framed: &[u8]) -> RecordData {
        let mut data = Vec::with_capacity(framed.len());
        let mut rest = framed;
        while let Some(header) = field::parse::<ChunkHeader>(rest) {
            let chunk_end = (HEADER_SIZE + usize::from(header.length)).min(rest.len());
            data.extend_from_slice(&rest[HEADER_SIZE..chunk_end]);
            rest = &rest[chunk_end..];
        }
        RecordData { data, flaw: None }
    }

    fn decompressor(&self, framed: &[u8]) -> Option<Decompressor> {
        field::parse::<ChunkHeader>(framed)?.decompressor()
    }

    fn is_resync_point(&mut self, stream: &mut Stream<'_>, mut offset: usize) -> bool {
        /// Each header repeats the length of the chunk before. Two such links are not chance.
        const CONVINCING_LINKS: usize = 2;

        let Some(mut header) = ChunkHeader::peek(stream, offset) else { return false };
        if !header.starts_object() {
            return false;
        }
        for _ in 0..CONVINCING_LINKS {
            offset += HEADER_SIZE + usize::from(header.length);
            let Some(next) = ChunkHeader::peek(stream, offset) else {
                // It is as good as a link if the image ends exactly here.
                return stream.peek(offset + 1).len() == offset;
            };
            let is_valid = next.is_mark() || next.is_chunk();
            if !is_valid || next.previous_length != header.length {
                return false;
            }
            header = next;
        }
        true
    }

    fn salvage(&self, stream: &mut Stream<'_>, start: usize, end: usize) -> Option<Vec<u8>> {
        let length = usize::from(ChunkHeader::peek(stream, end)?.previous_length);
        if length == 0 || start + HEADER_SIZE + length != end {
            return None;
        }
        // The flags were lost with the header, so only the data can say whether it is compressed.
        let stored = stream.peek_at(start + HEADER_SIZE, length)?;
        for decompress in [decompress_zlib, decompress_bzip2] {
            let record = decompress(stored);
            if record.flaw.is_none() {
                return Some(record.data);
            }
        }
        Some(stored.to_vec())
    }

    fn is_length_confirmed(&self, stream: &mut Stream<'_>, length: usize) -> bool {
        let Some(next) = ChunkHeader::peek(stream, length) else { return true };
        let last_chunk_size = HEADER_SIZE + usize::from(next.previous_length);
        if let Some(last_offset) = length.checked_sub(last_chunk_size)
            && let Some(last) = ChunkHeader::peek(stream, last_offset)
            && last.length == next.previous_length
            && last.has_flag(LAST_CHUNK)
        {
            return true;
        }
        // Some writers leave the previous length at zero.
        next.previous_length == 0 && next.starts_object()
    }

    fn container(&self) -> Container {
        if self.has_compressed_record { Container::Het } else { Container::Aws }
    }
}

fn decompress_zlib(stored: &[u8]) -> RecordData {
    read_decompressed(flate2::bufread::ZlibDecoder::new(stored))
}

fn decompress_bzip2(stored: &[u8]) -> RecordData {
    read_decompressed(bzip2::bufread::BzDecoder::new(stored))
}

/// Reads a record from `decoder`. A record that would be too long is an error like any other.
fn read_decompressed(decoder: impl Read) -> RecordData {
    let mut data = Vec::with_capacity(32 << 10);
    let result = decoder.take(limits::MAX_RECORD_BYTES as u64 + 1).read_to_end(&mut data);
    let has_failed = result.is_err() || data.len() > limits::MAX_RECORD_BYTES;
    data.shrink_to_fit();
    RecordData { data, flaw: has_failed.then_some(Flaw::Compression) }
}

/// Returns the previous length in the header that `bytes` start with, or zero if they are too few.
pub(super) fn previous_length(bytes: &[u8]) -> u16 {
    /// Only the start of the header is needed, so that a header which is cut short will do.
    const PREVIOUS_LENGTH_OFFSET: usize = 2;
    field::array(bytes, PREVIOUS_LENGTH_OFFSET).map_or(0, u16::from_le_bytes)
}

/// Returns the bytes that stand for a record or a tape mark, without compression.
fn encode(object: TapeObject<'_>, state: &mut EncoderState) -> Vec<u8> {
    match object {
        TapeObject::Record(record) => encode_chunks(record.data, 0, state),
        TapeObject::Mark => {
            let mut bytes = Vec::new();
            append_chunk(&mut bytes, &[], TAPE_MARK, state);
            bytes
        }
    }
}

/// Like [`encode`], but compresses a record with zlib if that makes it smaller.
fn encode_compressed(object: TapeObject<'_>, state: &mut EncoderState) -> Vec<u8> {
    if let TapeObject::Record(record) = object {
        let mut encoder = flate2::bufread::ZlibEncoder::new(record.data, Default::default());
        let mut compressed = Vec::new();
        if encoder.read_to_end(&mut compressed).is_ok() && compressed.len() < record.data.len() {
            return encode_chunks(&compressed, ZLIB, state);
        }
    }
    encode(object, state)
}

/// Cuts the stored form of a record into chunks, each of which gets the `compression` flag.
fn encode_chunks(stored: &[u8], compression: u8, state: &mut EncoderState) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut flags = FIRST_CHUNK | compression;
    let mut rest = stored;
    while rest.len() > MAX_CHUNK_LENGTH {
        append_chunk(&mut bytes, &rest[..MAX_CHUNK_LENGTH], flags, state);
        rest = &rest[MAX_CHUNK_LENGTH..];
        flags = compression;
    }
    append_chunk(&mut bytes, rest, flags | LAST_CHUNK, state);
    bytes
}

fn append_chunk(bytes: &mut Vec<u8>, data: &[u8], flags1: u8, state: &mut EncoderState) {
    let length = data.len() as u16;
    let header = ChunkHeader { length, previous_length: state.previous_length, flags1, flags2: 0 };
    bytes.extend(field::to_bytes(&header));
    bytes.extend_from_slice(data);
    state.previous_length = length;
}
