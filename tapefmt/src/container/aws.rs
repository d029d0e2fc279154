//! AWSTAPE, and HET, which is AWSTAPE with each record compressed before it is cut into chunks.

use std::io::Read;

use binrw::binrw;
use unspool_core::source::Stream;
use unspool_core::{field, limits};

use super::{Container, Flaw, Framing, Kind, Parsed, Unpacker};

#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug)]
struct ChunkHeader {
    length: u16,
    previous_length: u16,
    flags: u8,
    more_flags: u8,
}

const HEADER: usize = 6;

const FIRST: u8 = 0x80;
const MARK: u8 = 0x40;
const LAST: u8 = 0x20;
const ZLIB: u8 = 0x01;
const BZIP2: u8 = 0x02;
/// In the second byte of flags, Bus-Tech's way to say zlib.
const BUS_TECH_ZLIB: u8 = 0x80;

impl ChunkHeader {
    fn at(stream: &mut Stream<'_>, at: usize) -> Option<Self> {
        field::parse(stream.peek_at(at, HEADER)?)
    }

    fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    fn is_mark(self) -> bool {
        self.flags & !(FIRST | LAST) == MARK && self.length == 0 && self.more_flags == 0
    }

    fn is_chunk(self) -> bool {
        self.flags & !(FIRST | LAST | ZLIB | BZIP2) == 0
            && self.flags & (ZLIB | BZIP2) != ZLIB | BZIP2
            && self.more_flags & !BUS_TECH_ZLIB == 0
            && (self.length > 0 || self.has(LAST))
    }

    fn starts_object(self) -> bool {
        self.is_mark() || self.is_chunk() && self.has(FIRST)
    }

    fn compression(self) -> u8 {
        if self.more_flags & BUS_TECH_ZLIB == 0 { self.flags & (ZLIB | BZIP2) } else { ZLIB }
    }
}

#[derive(Default)]
pub(super) struct Aws {
    compressed: bool,
}

impl Framing for Aws {
    fn object(&mut self, stream: &mut Stream<'_>, at: usize) -> Parsed {
        let mut length = 0;
        while length <= limits::MAX_LOOKAHEAD_BYTES {
            let Some(header) = ChunkHeader::at(stream, at + length) else {
                let rest = stream.peek(at + HEADER).get(at..).unwrap_or_default();
                return if rest.is_empty() { Parsed::End } else { Parsed::Cut };
            };
            if length == 0 && header.is_mark() {
                return Parsed::Sound(Kind::Mark, HEADER);
            }
            if !header.is_chunk() || header.has(FIRST) != (length == 0) {
                break;
            }
            length += HEADER + usize::from(header.length);
            if header.has(LAST) {
                self.compressed |= header.compression() != 0;
                return stream
                    .peek_at(at, length)
                    .map_or(Parsed::Cut, |_| Parsed::Sound(Kind::Record, length));
            }
        }
        Parsed::Unsound
    }

    fn record(&self, mut bytes: &[u8]) -> (Vec<u8>, Option<Flaw>) {
        let mut data = Vec::with_capacity(bytes.len());
        while let Some(header) = field::parse::<ChunkHeader>(bytes) {
            let (chunk, rest) =
                bytes[HEADER..].split_at(usize::from(header.length).min(bytes.len() - HEADER));
            data.extend_from_slice(chunk);
            bytes = rest;
        }
        (data, None)
    }

    fn unpacker(&self, bytes: &[u8]) -> Option<Unpacker> {
        match field::parse::<ChunkHeader>(bytes)?.compression() {
            ZLIB => Some(unpack_zlib),
            BZIP2 => Some(unpack_bzip2),
            _ => None,
        }
    }

    fn is_foothold(&mut self, stream: &mut Stream<'_>, mut at: usize) -> bool {
        // Each header repeats the length before it. Two such links are not chance.
        let Some(mut header) = ChunkHeader::at(stream, at).filter(|header| header.starts_object())
        else {
            return false;
        };
        for _ in 0..2 {
            at += HEADER + usize::from(header.length);
            match ChunkHeader::at(stream, at) {
                Some(next)
                    if (next.is_mark() || next.is_chunk())
                        && next.previous_length == header.length =>
                {
                    header = next;
                }
                Some(_) => return false,
                None => return stream.peek(at + 1).len() == at,
            }
        }
        true
    }

    fn enclosed(&self, stream: &mut Stream<'_>, from: usize, to: usize) -> Option<Vec<u8>> {
        let length = usize::from(ChunkHeader::at(stream, to)?.previous_length);
        if length == 0 || from + HEADER + length != to {
            return None;
        }
        // The flags went with the header, so only the data can say whether it is compressed.
        let data = stream.peek_at(from + HEADER, length)?;
        let mut attempts = [unpack_zlib, unpack_bzip2].into_iter().map(|unpack| unpack(data));
        Some(
            attempts
                .find(|(_, flaw)| flaw.is_none())
                .map_or_else(|| data.to_vec(), |(data, _)| data),
        )
    }

    fn is_confirmed(&self, stream: &mut Stream<'_>, length: usize) -> bool {
        let Some(next) = ChunkHeader::at(stream, length) else { return true };
        let last = usize::from(next.previous_length);
        let mut points_back = || {
            let header =
                length.checked_sub(HEADER + last).and_then(|at| ChunkHeader::at(stream, at));
            header.is_some_and(|header| usize::from(header.length) == last && header.has(LAST))
        };
        // Some writers leave the previous length at zero.
        points_back() || last == 0 && next.starts_object()
    }

    fn container(&self) -> Container {
        if self.compressed { Container::Het } else { Container::Aws }
    }
}

fn unpack_zlib(data: &[u8]) -> (Vec<u8>, Option<Flaw>) {
    unpack(flate2::bufread::ZlibDecoder::new(data))
}

fn unpack_bzip2(data: &[u8]) -> (Vec<u8>, Option<Flaw>) {
    unpack(bzip2::bufread::BzDecoder::new(data))
}

fn unpack(decoder: impl Read) -> (Vec<u8>, Option<Flaw>) {
    let mut record = Vec::with_capacity(32 << 10);
    let result = decoder.take(limits::MAX_RECORD_BYTES as u64 + 1).read_to_end(&mut record);
    let failed = result.is_err() || record.len() > limits::MAX_RECORD_BYTES;
    record.shrink_to_fit();
    (record, failed.then_some(Flaw::Compression))
}

/// The bytes that stand for a record, or for a mark if there is no data.
/// `previous` is the length of the last chunk, which this updates.
pub(super) fn encode(record: Option<&[u8]>, compress: bool, previous: &mut u16) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut chunk = |data: &[u8], flags| {
        let length = data.len() as u16;
        let previous_length = std::mem::replace(previous, length);
        bytes.extend(field::bytes(&ChunkHeader { length, previous_length, flags, more_flags: 0 }));
        bytes.extend_from_slice(data);
    };
    let Some(record) = record else {
        chunk(&[], MARK);
        return bytes;
    };
    let mut deflated = Vec::new();
    let is_smaller = compress
        && flate2::bufread::ZlibEncoder::new(record, Default::default())
            .read_to_end(&mut deflated)
            .is_ok_and(|length| length < record.len());
    let (mut rest, mut flags) =
        if is_smaller { (&deflated[..], FIRST | ZLIB) } else { (record, FIRST) };
    while let Some(full) =
        (rest.len() > u16::MAX.into()).then(|| rest.split_off(..usize::from(u16::MAX))).flatten()
    {
        chunk(full, flags);
        flags &= !FIRST;
    }
    chunk(rest, flags | LAST);
    bytes
}
