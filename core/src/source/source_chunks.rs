//! One forward pass over a source: decompressing it, applying its rescue map, and turning
//! failures into findings.

use std::io::{self, Read};

use super::read_errors::is_read_failure;
use super::{Chunk, ChunkSource, ReadErrors, Source, StreamEnd};
use crate::model::{Code, Place, Result};
use crate::report::{Observer, Report};

/// The most bytes that one chunk holds.
const MAX_CHUNK_BYTES: u64 = 256 << 10;

/// Supplies the decompressed bytes of a source. Each chunk is either all good or all bad,
/// according to the rescue map.
pub(super) struct SourceChunks {
    reader: Box<dyn Read>,
    source: Source,
    report: Report,
    /// The offset of the next byte, after decompression.
    offset: u64,
    /// How the pass has ended, once it has.
    ending: Option<StreamEnd>,
}

impl SourceChunks {
    /// Starts a pass over `source`.
    pub(super) fn new(source: &Source, report: &Report) -> Result<Self> {
        let raw = ProgressReader {
            inner: source.input.start_pass(&source.path)?,
            observer: report.observer().clone(),
            read_errors: source.read_errors.clone(),
        };
        let reader = match source.compression {
            Some(compression) => compression.decoder(raw),
            None => Box::new(raw),
        };
        Ok(Self { reader, source: source.clone(), report: report.clone(), offset: 0, ending: None })
    }

    /// Ends the pass because there are no more bytes.
    fn end_at_last_byte(&mut self) {
        if self.source.is_unfinished {
            let message = "Imaging was stopped here, before the end of the medium";
            self.cut(Code::ImagingStopped, message);
        } else {
            self.ending = Some(StreamEnd::Complete);
        }
    }

    /// Ends the pass because reading or decompressing has failed.
    fn end_with_error(&mut self, error: &io::Error) {
        if is_read_failure(error) {
            self.cut(Code::ReadError, &format!("The image cannot be read from here on ({error})"));
        } else if let Some(compression) = self.source.compression
            && error.kind() == io::ErrorKind::UnexpectedEof
        {
            self.cut(Code::ImageTruncated, &format!("The {compression} stream is cut short"));
        } else {
            let message = format!(
                "Decompression fails ({error}); the rest is lost, and what came before may be wrong"
            );
            self.cut(Code::CompressionDamaged, &message);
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
        buffer.reserve(run.length as usize);
        let result = (&mut self.reader).take(run.length).read_to_end(buffer);
        self.offset += (buffer.len() - old_length) as u64;

        match result {
            Ok(0) => self.end_at_last_byte(),
            Ok(count) if run.is_missing => {
                let message = format!("The rescue map says that {count} bytes were not read");
                self.report.add_finding(Code::BadSectors, place, message);
            }
            Ok(_) => {}
            Err(error) => self.end_with_error(&error),
        }
        Chunk::Bytes { place, bad: run.is_missing }
    }
}

/// Reads the raw bytes of a source, retries a read that fails, and reports progress.
struct ProgressReader {
    inner: Box<dyn Read>,
    observer: Observer,
    read_errors: ReadErrors,
}

impl Read for ProgressReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.read_errors.read_with_retry(|| self.inner.read(buffer))?;
        self.observer.add_progress(count as u64);
        Ok(count)
    }
}
