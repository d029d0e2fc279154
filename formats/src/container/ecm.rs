//! ECM: a raw image without the bytes that can be computed again.
//!
//! After the signature comes a list of runs. A run is either literal bytes, or sectors of one kind
//! without their EDC and ECC. The file ends with an end marker, and one EDC for the whole image.
//!
//! ECM works like a compression, so the data file of a sheet may be in this format too.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use crc_fast::{CrcAlgorithm, Digest};
use unspool_core::source::{Chunk, ChunkSource, Image, RescueMap, Source, Stream, StreamEnd};
use unspool_core::{Code, Condition, Container, Place, Report, Result, field};

use super::bare;
use super::format::{Format, OpenContext, Opener, Probe};
use crate::block::Store;
use crate::cd;
use crate::cd::details::{FailedCheck, ImageChecks};
use crate::cd::track::TrackLayout;

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Ecm,
    extensions: &["ecm"],
    probe: Probe::Signature(has_signature),
    opener: Opener::Image(open),
};

const MAGIC: &[u8] = b"ECM\0";

const MAX_RUN_HEADER_BYTES: usize = 5;
/// A run of this length marks the end of the runs.
const END_MARKER: u64 = 1 << 32;
/// How many literal bytes are decoded at a time.
const LITERAL_STEP_BYTES: u64 = 64 << 10;

/// The size of the address in a sector's header.
const ADDRESS_BYTES: usize = 3;
/// The size of one of the two copies of a Mode 2 sector's subheader.
const SUBHEADER_BYTES: usize = 4;
const EDC_BYTES: usize = 4;

fn has_signature(_source: &Source, head: &mut Stream<'_>) -> bool {
    head.peek(MAGIC.len()) == MAGIC
}

/// Decodes the file, and takes the result for a raw dump, or else for a plain image.
fn open(source: &Source, context: &OpenContext<'_>) -> Result<TrackLayout> {
    let mut checks = ImageChecks::default();
    let store = open_decoded(source, context, &mut checks)?;
    let mut layout = match bare::detect_raw_sectors_in(&*store) {
        Some(track_type) => bare::raw_layout(store, track_type, context)?,
        None => bare::plain_layout(store),
    };
    layout.details.checks = checks;
    Ok(layout)
}

/// Opens a file of sectors. If it is an ECM file, it is first decoded to a temporary file, and
/// a failure of its checksum is added to `checks`.
pub(super) fn open_decoded(
    source: &Source,
    context: &OpenContext<'_>,
    checks: &mut ImageChecks,
) -> Result<Arc<dyn Store>> {
    if !has_signature(source, &mut source.stream(&Report::default())?) {
        return Ok(context.open_image(source)?);
    }
    let mut final_edc = FinalEdc::NotReached;
    let image = Image::spool(source, context.observer, context.report, |mut input, report| {
        input.skip(MAGIC.len() as u64);
        Stream::new(Decoder {
            input,
            report,
            run: Run { kind: RunKind::Literal, remaining: 0 },
            edc: Digest::new(CrcAlgorithm::Crc32CdRomEdc),
            final_edc: &mut final_edc,
        })
    })?;
    if final_edc == FinalEdc::Failed {
        checks.add(FailedCheck);
    }
    Ok(Arc::new(DecodedImage { image, final_edc }))
}

/// What the EDC at the end of an ECM file says about the decoded image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FinalEdc {
    NotReached,
    Matched,
    Failed,
}

/// The image that an ECM file was made from.
#[derive(Debug)]
struct DecodedImage {
    image: Image,
    final_edc: FinalEdc,
}

impl Store for DecodedImage {
    fn length(&self) -> u64 {
        self.image.length()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.image.read(offset, buffer)
    }

    fn rescue_map(&self) -> Option<&RescueMap> {
        Some(self.image.map())
    }

    fn c2_pointers(&self, sectors: Range<u64>) -> Vec<u8> {
        self.image.c2_pointers(sectors)
    }

    /// The decoder has computed the EDC of each sector, so only the final EDC can prove anything.
    ///
    /// That is the same kind of CRC, and so an error in a sector and the EDC that was computed from
    /// it cancel each other in it. The error still shows through the sector's parity, except in
    /// Form 2, which has none.
    fn best_condition(&self, user_data_bytes: usize) -> Condition {
        if self.final_edc == FinalEdc::Matched && user_data_bytes != cd::FORM_2_BYTES {
            Condition::Verified
        } else {
            Condition::Intact
        }
    }
}

/// What a run consists of: bytes that are stored as they are, or sectors of one kind.
#[derive(Clone, Copy)]
enum RunKind {
    Literal,
    Mode1,
    Mode2Form1,
    Mode2Form2,
}

/// The run that is being decoded.
struct Run {
    kind: RunKind,
    /// How many of its literal bytes or of its sectors are left.
    remaining: u64,
}

/// Decodes an ECM file. A method returns `None` if the input ends early or makes no sense.
struct Decoder<'a> {
    input: Stream<'static>,
    report: Report,
    run: Run,
    /// The EDC of all that has been decoded so far.
    edc: Digest,
    /// Is set at the end of the file.
    final_edc: &'a mut FinalEdc,
}

impl ChunkSource for Decoder<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(chunk) = self.decode_next(buffer) {
            return chunk;
        }
        let what = "The ECM file stops making sense, or ends, before its checksum";
        self.report.add_finding(Code::ImageTruncated, self.input.place(), what);
        Chunk::End(StreamEnd::Cut)
    }
}

impl Decoder<'_> {
    /// Appends the next sector, or the next literal bytes, to `output`.
    fn decode_next(&mut self, output: &mut Vec<u8>) -> Option<Chunk> {
        if self.run.remaining == 0 {
            self.run = self.read_run_header()?;
        }
        if self.run.remaining == END_MARKER {
            self.check_final_edc()?;
            return Some(Chunk::End(StreamEnd::Complete));
        }

        let start = output.len();
        match self.run.kind {
            RunKind::Literal => self.copy_literal_bytes(output)?,
            RunKind::Mode1 => self.decode_mode1_sector(output)?,
            RunKind::Mode2Form1 => self.decode_mode2_sector(cd::FORM_1_BYTES, output)?,
            RunKind::Mode2Form2 => self.decode_mode2_sector(cd::FORM_2_BYTES, output)?,
        }
        self.edc.update(&output[start..]);
        Some(Chunk::Bytes { place: Place::default(), bad: false })
    }

    /// Reads the header of a run, which is a number of one to five bytes.
    ///
    /// Each byte has seven bits of the number, the lowest first, and its top bit says that another
    /// byte follows. The number's two lowest bits are the kind, and the rest is the length less
    /// one.
    fn read_run_header(&mut self) -> Option<Run> {
        let bytes = self.input.peek(MAX_RUN_HEADER_BYTES);
        let header_bytes = bytes.iter().position(|&byte| byte & 0x80 == 0)? + 1;
        let mut number = 0;
        for (index, &byte) in bytes[..header_bytes].iter().enumerate() {
            number |= u64::from(byte & 0x7F) << (7 * index);
        }
        self.input.consume(header_bytes);

        let kind = match number & 0b11 {
            0 => RunKind::Literal,
            1 => RunKind::Mode1,
            2 => RunKind::Mode2Form1,
            _ => RunKind::Mode2Form2,
        };
        Some(Run { kind, remaining: (number >> 2) + 1 })
    }

    /// Copies some of the bytes of a literal run.
    fn copy_literal_bytes(&mut self, output: &mut Vec<u8>) -> Option<()> {
        let bytes = self.input.peek(self.run.remaining.min(LITERAL_STEP_BYTES) as usize);
        let count = bytes.len();
        if count == 0 {
            return None;
        }
        output.extend_from_slice(bytes);
        self.input.consume(count);
        self.run.remaining -= count as u64;
        Some(())
    }

    /// Rebuilds a whole Mode 1 sector from its address and its user data.
    fn decode_mode1_sector(&mut self, output: &mut Vec<u8>) -> Option<()> {
        let stored_bytes = ADDRESS_BYTES + cd::FORM_1_BYTES;
        let (address, data) = self.input.peek_at(0, stored_bytes)?.split_at(ADDRESS_BYTES);

        let mut sector = field::padded(cd::header(0, 1), 0);
        sector[cd::SYNC.len()..cd::MODE_OFFSET].copy_from_slice(address);
        sector[cd::HEADER_BYTES..][..data.len()].copy_from_slice(data);
        cd::seal_mode1(&mut sector);
        output.extend_from_slice(&sector);

        self.input.consume(stored_bytes);
        self.run.remaining -= 1;
        Some(())
    }

    /// Rebuilds a Mode 2 sector from one copy of its subheader and `data_bytes` of user data.
    ///
    /// The sector's header is not a part of this run. It comes before, as literal bytes.
    fn decode_mode2_sector(&mut self, data_bytes: usize, output: &mut Vec<u8>) -> Option<()> {
        let stored_bytes = SUBHEADER_BYTES + data_bytes;
        let stored = self.input.peek_at(0, stored_bytes)?;

        let mut sector = [0; cd::RAW_SECTOR_BYTES];
        sector[cd::HEADER_BYTES..][..SUBHEADER_BYTES].copy_from_slice(&stored[..SUBHEADER_BYTES]);
        sector[cd::HEADER_BYTES + SUBHEADER_BYTES..][..stored_bytes].copy_from_slice(stored);
        let is_form2 = data_bytes == cd::FORM_2_BYTES;
        cd::seal_mode2(&mut sector, is_form2);
        output.extend_from_slice(&sector[cd::HEADER_BYTES..]);

        self.input.consume(stored_bytes);
        self.run.remaining -= 1;
        Some(())
    }

    /// Compares the EDC at the end of the file with that of the decoded image.
    fn check_final_edc(&mut self) -> Option<()> {
        let computed = (self.edc.finalize() as u32).to_le_bytes();
        if self.input.peek_at(0, EDC_BYTES)? == computed {
            *self.final_edc = FinalEdc::Matched;
        } else {
            *self.final_edc = FinalEdc::Failed;
            let what = "The ECM file fails its checksum, so any sector may be wrong";
            self.report.add_finding(Code::CompressionDamaged, Place::default(), what);
        }
        self.input.consume(EDC_BYTES);
        if !field::is_zero(self.input.peek(LITERAL_STEP_BYTES as usize)) {
            let what = "The ECM file goes on after its checksum, and the rest is not read";
            self.report.add_finding(Code::StrayBytes, self.input.place(), what);
        }
        Some(())
    }
}
