//! Random access to an image.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use super::c2::C2File;
use super::{Chunk, ChunkSource, ReadErrors, RescueMap, Source, Stream, StreamEnd};
use crate::{Error, ErrorKind, IoContext, Observer, Place, Report, Result, Stage, field, limits};

/// An image that can be read anywhere.
#[derive(Debug)]
pub struct Image {
    file: File,
    length: u64,
    map: Arc<RescueMap>,
    c2: Option<C2File>,
    faults: ReadErrors,
}

impl Image {
    /// Opens `source`. A compressed one is first unpacked to a temporary file.
    pub fn open(source: &Source, observer: &Observer, report: &Report) -> Result<Self> {
        if source.compression.is_some() {
            return Self::spool(source, observer, report, |stream, _| stream);
        }
        let file = File::open(&source.path).reading(&source.path)?;
        Ok(Self::new(file, source.length, source, report))
    }

    /// Writes what `decode` makes of `source` to a sparse temporary file.
    pub fn spool<'a>(
        source: &Source,
        observer: &Observer,
        report: &Report,
        decode: impl FnOnce(Stream<'static>, Report) -> Stream<'a>,
    ) -> Result<Self> {
        let folder = std::env::temp_dir();
        let mut file = tempfile::tempfile_in(&folder).writing(&folder)?;
        observer.stage(Stage::Decompressing, Some(source.length));
        let progress = Report::new(&observer.progress_only());
        // The map is applied when the disc is read, which can tell files from unused sectors.
        let mut stream = decode(
            Source { map: Arc::default(), ..source.clone() }.stream(&progress)?,
            progress.clone(),
        );
        loop {
            let (offset, bytes) = (stream.position(), stream.peek_chunk());
            if bytes.is_empty() {
                break;
            }
            if offset > limits::MAX_SPOOL_BYTES {
                let most = limits::MAX_SPOOL_BYTES >> 30;
                let message =
                    format!("it decompresses to more than {most} GiB; decompress it yourself");
                return Err(Error::new(ErrorKind::Limit, message).in_file(&source.path));
            }
            if !field::is_zero(bytes) {
                file.seek(SeekFrom::Start(offset))
                    .and_then(|_| file.write_all(bytes))
                    .writing(&folder)?;
            }
            let count = bytes.len();
            stream.consume(count);
        }
        progress.findings().into_iter().for_each(|finding| report.add(finding));
        file.set_len(stream.position()).writing(&folder)?;
        Ok(Self::new(file, stream.position(), source, report))
    }

    fn new(file: File, length: u64, source: &Source, report: &Report) -> Self {
        Self {
            file,
            length,
            map: source.map.clone(),
            faults: source.read_errors.clone(),
            c2: C2File::among(&source.sidecars, length, report),
        }
    }

    /// The C2 pointers of these raw sectors, as far as a file beside the image has them.
    pub fn c2(&self, sectors: Range<u64>) -> Vec<u8> {
        self.c2.as_ref().map(|file| file.read(sectors)).unwrap_or_default()
    }

    /// Its length in bytes.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The stretches that are not holes in its file.
    pub fn stored(&self) -> Vec<Range<u64>> {
        crate::sparse::stored_ranges(&self.file, self.length)
    }

    /// Reads forward from `offset`. An error of the system ends the stream as a cut.
    pub fn stream(self: &Arc<Self>, offset: u64) -> Stream<'static> {
        Stream::new(Cursor { image: self.clone(), offset })
    }

    /// What the program that made the image could not read.
    pub fn map(&self) -> &RescueMap {
        &self.map
    }

    /// Fills `buffer` from `offset`.
    #[cfg(unix)]
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.faults
            .attempt(|| std::os::unix::fs::FileExt::read_exact_at(&self.file, buffer, offset))
    }

    /// Fills `buffer` from `offset`.
    #[cfg(windows)]
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let count = self
            .faults
            .attempt(|| std::os::windows::fs::FileExt::seek_read(&self.file, buffer, offset))?;
        if count == buffer.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}

struct Cursor {
    image: Arc<Image>,
    offset: u64,
}

impl ChunkSource for Cursor {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let (start, before) = (self.offset, buffer.len());
        let (length, bad) =
            self.image.map.run(start, self.image.length.saturating_sub(start).min(128 << 10));
        buffer.resize(before + length as usize, 0);
        self.offset += length;
        match self.image.read(start, &mut buffer[before..]) {
            Ok(()) if length == 0 => Chunk::End(StreamEnd::Complete),
            Ok(()) => Chunk::Bytes { place: Place::byte(start), bad },
            Err(_) => {
                buffer.truncate(before);
                Chunk::End(StreamEnd::Cut)
            }
        }
    }
}
