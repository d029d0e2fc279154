//! One forward pass over a source: decompressing it, applying its rescue map, and turning
//! failures into findings.

use std::io::{self, Read};

use super::decompress::Decompressor;
use super::raw_bytes::RawBytes;
use super::{Chunk, ChunkSource, Source, StreamEnd};
use crate::model::{Code, Place, Result};
use crate::report::Report;

/// The most bytes that one chunk holds.
const MAX_CHUNK_BYTES: u64 = 256 << 10;

/// Supplies the decompressed bytes of a source. Each chunk is either all good or all bad,
/// according to the rescue map.
pub(super) struct SourceChunks {
    reader: Reader,
    source: Source,
    report: Report,
    /// The offset of the next byte, after decompression.
    offset: u64,
    /// How the pass has ended, once it has.
    ending: Option<StreamEnd>,
}

/// Where the bytes of a pass come from.
enum Reader {
    Plain(RawBytes),
    Compressed(Decompressor<'static, RawBytes>),
}

impl Reader {
    /// Appends `count` bytes to `buffer`, or all that come before the end or an error.
    fn append(&mut self, count: u64, buffer: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Self::Plain(raw) => {
                buffer.reserve(count as usize);
                raw.take(count).read_to_end(buffer).map(drop)
            }
            Self::Compressed(decompressor) => decompressor.append(count as usize, buffer),
        }
    }
}

impl SourceChunks {
    /// Starts a pass over `source`.
    pub(super) fn new(source: &Source, report: &Report) -> Result<Self> {
        let raw = RawBytes::new(source, report.observer())?;
        let reader = match source.compression {
            Some(compression) => {
                Reader::Compressed(Decompressor::new(compression, raw, None, report))
            }
            None => Reader::Plain(raw),
        };
        Ok(Self { reader, source: source.clone(), report: report.clone(), offset: 0, ending: None })
    }

    /// Ends the pass because there are no more bytes.
    fn end_at_last_byte(&mut self) {
        if self.source.is_unfinished {
            let message = "Imaging was stopped here, before the end of the medium";
            self.cut(Code::ImagingStopped, message);
        } else if let Reader::Compressed(decompressor) = &self.reader {
            self.ending = Some(decompressor.ending());
        } else {
            self.ending = Some(StreamEnd::Complete);
        }
    }

    /// Ends the pass before the end of the medium, with a finding that says why.
    fn cut(&mut self, code: Code, message: &str) {
        self.report.add_finding(code, Place::byte(self.offset), message);
        self.ending = Some(StreamEnd::Cut);
    }
}

impl ChunkSource for SourceChunks {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ending {
            return Chunk::End(ending);
        }
        let place = Place::byte(self.offset);
        let run = self.source.map.run_at(self.offset, MAX_CHUNK_BYTES);

        // The bytes that come before an error are still appended, and are delivered.
        let old_length = buffer.len();
        let result = self.reader.append(run.length, buffer);
        let count = buffer.len() - old_length;
        self.offset += count as u64;

        match result {
            Ok(()) if count == 0 => self.end_at_last_byte(),
            Ok(()) if run.is_missing => {
                let message = format!("The rescue map says that {count} bytes were not read");
                self.report.add_finding(Code::BadSectors, place, message);
            }
            Ok(()) => {}
            Err(error) => {
                let message = format!("The image cannot be read from here on ({error})");
                self.cut(Code::ReadError, &message);
            }
        }
        Chunk::Bytes { place, bad: run.is_missing }
    }
}
