//! ECM: a raw image without the bytes that can be computed again, and one EDC for the whole.

use std::io;

use crc_fast::{CrcAlgorithm, Digest};

use crate::cd;
use crate::cd::track::Store;
use unspool_core::source::{Chunk, ChunkSource, Image, Source, Stream, StreamEnd};
use unspool_core::{Code, Condition, Observer, Place, Report, Result, field};

pub(super) const MAGIC: &[u8] = b"ECM\0";

#[derive(Debug)]
pub(super) struct Decoded {
    image: Image,
    is_confirmed: bool,
}

impl Store for Decoded {
    fn length(&self) -> u64 {
        self.image.length()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.image.read(offset, buffer)
    }

    fn best_condition(&self) -> Condition {
        if self.is_confirmed { Condition::Verified } else { Condition::Intact }
    }
}

/// Decodes `source` to a temporary file.
pub(super) fn decode(source: &Source, observer: &Observer, report: &Report) -> Result<Decoded> {
    let mut is_confirmed = false;
    let image = Image::spool(source, observer, report, |mut input, report| {
        input.skip(MAGIC.len() as u64);
        let edc = Digest::new(CrcAlgorithm::Crc32CdRomEdc);
        Stream::new(Decoder { input, report, run: (0, 0), edc, is_confirmed: &mut is_confirmed })
    })?;
    Ok(Decoded { image, is_confirmed })
}

struct Decoder<'a> {
    input: Stream<'static>,
    report: Report,
    /// The type of the run in hand, and how many of its bytes or sectors are left.
    run: (u8, u64),
    edc: Digest,
    is_confirmed: &'a mut bool,
}

impl Decoder<'_> {
    /// A run starts with two bits for its type, and its length less one: five bits, then seven a byte.
    fn start_run(&mut self) -> Option<(u8, u64)> {
        let bytes = self.input.peek(5);
        let length = bytes.iter().position(|&byte| byte < 0x80)? + 1;
        let count =
            bytes[1..length].iter().rfold(0, |count, &byte| count << 7 | u64::from(byte & 0x7F))
                << 5
                | u64::from(bytes[0] >> 2 & 0x1F);
        let kind = bytes[0] & 3;
        self.input.consume(length);
        Some((kind, count + 1))
    }

    /// Appends the next sector, or the next plain bytes.
    fn piece(&mut self, buffer: &mut Vec<u8>) -> Option<()> {
        let mut sector = field::padded(cd::header(0, 1), 0);
        let (taken, units) = match self.run.0 {
            0 => {
                let bytes = Some(self.input.peek(self.run.1.min(64 << 10) as usize))
                    .filter(|bytes| !bytes.is_empty())?;
                buffer.extend_from_slice(bytes);
                (bytes.len(), bytes.len())
            }
            1 => {
                let (address, data) = self.input.peek_at(0, 3 + cd::FORM_1_DATA)?.split_at(3);
                sector[cd::SYNC.len()..cd::MODE].copy_from_slice(address);
                sector[cd::HEADER..][..data.len()].copy_from_slice(data);
                cd::seal_mode1(&mut sector);
                buffer.extend(sector);
                (3 + cd::FORM_1_DATA, 1)
            }
            kind => {
                // One copy of the subheader and the data. The header before them is a plain run.
                let bytes = self
                    .input
                    .peek_at(0, 4 + if kind == 3 { cd::FORM_2_DATA } else { cd::FORM_1_DATA })?;
                sector[cd::HEADER..][..4].copy_from_slice(&bytes[..4]);
                sector[cd::HEADER + 4..][..bytes.len()].copy_from_slice(bytes);
                cd::seal_mode2(&mut sector, kind == 3);
                buffer.extend_from_slice(&sector[cd::HEADER..]);
                (bytes.len(), 1)
            }
        };
        self.input.consume(taken);
        self.run.1 -= units as u64;
        Some(())
    }

    fn end(&mut self) -> Option<Chunk> {
        *self.is_confirmed =
            self.input.peek_at(0, 4)? == (self.edc.finalize() as u32).to_le_bytes();
        if !*self.is_confirmed {
            self.report.add_finding(
                Code::CompressionDamaged,
                Place::default(),
                "The ECM file fails its checksum, so any sector may be wrong",
            );
        }
        Some(Chunk::End(StreamEnd::Complete))
    }

    fn next(&mut self, buffer: &mut Vec<u8>) -> Option<Chunk> {
        const END: u64 = 1 << 32;
        if self.run.1 == 0 {
            self.run = self.start_run()?;
        }
        if self.run.1 == END {
            return self.end();
        }
        let before = buffer.len();
        self.piece(buffer)?;
        self.edc.update(&buffer[before..]);
        Some(Chunk::Bytes { place: Place::default(), bad: false })
    }
}

impl ChunkSource for Decoder<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        self.next(buffer).unwrap_or_else(|| {
            self.report.add_finding(
                Code::ImageTruncated,
                self.input.place(),
                "The ECM file stops making sense, or ends, before its checksum",
            );
            Chunk::End(StreamEnd::Cut)
        })
    }
}
