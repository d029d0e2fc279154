//! Random access to an image.
//!
//! A plain file, or a reader that can seek, is read where it is. Any other source is spooled:
//! it is read once from start to end, and copied to a temporary file.

use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use super::c2::C2File;
use super::input::RandomAccess;
use super::{Chunk, ChunkSource, ReadErrors, RescueMap, Source, Stream, StreamEnd};
use crate::late_check::LateCheck;
use crate::model::{Error, ErrorKind, IoContext, Place, Result};
use crate::report::{Observer, Report, Stage};
use crate::{field, limits, sparse};

/// The most bytes that one chunk of [`Image::stream`] holds.
const MAX_CHUNK_BYTES: u64 = 128 << 10;

/// An image that can be read at any offset, and from several threads.
#[derive(Debug)]
pub struct Image {
    data: RandomAccess,
    length: u64,
    map: Arc<RescueMap>,
    c2: Option<C2File>,
    read_errors: ReadErrors,
}

impl Image {
    /// Opens `source`, and spools it first if it can only be read forward.
    pub fn open(source: &Source, observer: &Observer, report: &Report) -> Result<Self> {
        if source.compression.is_some() {
            return Self::spool(source, observer, report, |stream, _| stream);
        }
        let length = match source.length {
            Some(length) => length,
            // A reader that cannot seek keeps its own copy, so reading it through is enough.
            None => read_through(source, observer, report, |stream, _| stream, |_, _| Ok(()))?,
        };
        let data = source.input.random_access(&source.path)?;
        Ok(Self::new(data, length, source, report))
    }

    /// Passes `source` through `decode`, and writes the result to a sparse temporary file.
    ///
    /// `decode` is given the decompressed bytes, and a report for its findings.
    pub fn spool<'a>(
        source: &Source,
        observer: &Observer,
        report: &Report,
        decode: impl FnOnce(Stream<'static>, Report) -> Stream<'a>,
    ) -> Result<Self> {
        let folder = std::env::temp_dir();
        let mut file = tempfile::tempfile_in(&folder).writing(&folder)?;
        let write_chunk = |offset: u64, bytes: &[u8]| {
            // Zeros are left as a hole.
            if !field::is_zero(bytes) {
                file.seek(SeekFrom::Start(offset)).writing(&folder)?;
                file.write_all(bytes).writing(&folder)?;
            }
            Ok(())
        };
        let length = read_through(source, observer, report, decode, write_chunk)?;
        file.set_len(length).writing(&folder)?;
        Ok(Self::new(RandomAccess::File(file), length, source, report))
    }

    fn new(data: RandomAccess, length: u64, source: &Source, report: &Report) -> Self {
        Self {
            data,
            length,
            map: source.map.clone(),
            c2: C2File::find(&source.sidecars, length, report),
            read_errors: source.read_errors.clone(),
        }
    }

    /// Returns the C2 pointers of these raw sectors, as far as a file beside the image has them.
    pub fn c2_pointers(&self, sectors: Range<u64>) -> Vec<u8> {
        match &self.c2 {
            Some(file) => file.read(sectors),
            None => Vec::new(),
        }
    }

    /// Returns the length of the image in bytes, after any decompression.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Returns the ranges of the image that are not holes in its file.
    pub fn stored_ranges(&self) -> Vec<Range<u64>> {
        match &self.data {
            RandomAccess::File(file) => sparse::stored_ranges(file, self.length),
            RandomAccess::Reader(_) => std::iter::once(0..self.length).collect(),
        }
    }

    /// Reads forward from `offset`. A read that fails ends the stream with [`StreamEnd::Cut`].
    pub fn stream(self: &Arc<Self>, offset: u64) -> Stream<'static> {
        Stream::new(ImageChunks { image: self.clone(), offset })
    }

    /// Returns the map of what the imaging program could not read.
    pub fn map(&self) -> &RescueMap {
        &self.map
    }

    /// Fills `buffer` with the bytes at `offset`.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_errors.read_with_retry(|| self.data.read_exact_at(offset, buffer))
    }
}

/// Reads all of `source` through `decode`, and gives each chunk with its offset to `on_chunk`.
/// Returns how many bytes there were.
fn read_through<'a>(
    source: &Source,
    observer: &Observer,
    report: &Report,
    decode: impl FnOnce(Stream<'static>, Report) -> Stream<'a>,
    mut on_chunk: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<u64> {
    // Some views of the medium may still want to stream the source itself.
    source.input.keep_everything();
    observer.begin_stage(Stage::Decompressing, source.length);

    // The rescue map is not applied here. That is done when the disc is read, because only then
    // can files be told from unused sectors.
    let unmapped = Source { map: Arc::default(), ..source.clone() };
    let own_report = Report::new(&observer.progress_only());
    let mut stream = decode(unmapped.stream(&own_report)?, own_report.clone());
    loop {
        observer.check_cancelled()?;
        let offset = stream.position();
        let bytes = stream.peek_chunk();
        if bytes.is_empty() {
            break;
        }
        if offset > limits::MAX_SPOOL_BYTES {
            return Err(too_large_to_spool(source));
        }
        on_chunk(offset, bytes)?;
        let count = bytes.len();
        stream.consume(count);
    }

    let length = stream.position();
    drop(stream);
    // If `decode` has stopped before the end of a compressed source, the checksum is still to come.
    let is_unchecked = own_report.stream_checksums().started.iter().any(LateCheck::is_abandoned);
    if is_unchecked {
        unmapped.stream(&own_report)?.skip(u64::MAX);
    }

    for finding in own_report.findings() {
        report.add(finding);
    }
    for checksums in &own_report.stream_checksums().started {
        // Offsets in the decompressed bytes say nothing about an image that `decode` has changed.
        let is_unchanged = checksums.delivered() == length;
        for range in checksums.failed().iter() {
            let doubted = if is_unchanged { range } else { 0..u64::MAX };
            report.stream_checksums().failed_in_image.insert(doubted);
        }
    }
    Ok(length)
}

fn too_large_to_spool(source: &Source) -> Error {
    let limit = limits::MAX_SPOOL_BYTES >> 30;
    let message = if source.length.is_none() && source.compression.is_none() {
        format!("it has more than {limit} GiB; open it with `open_seekable`")
    } else {
        format!("it decompresses to more than {limit} GiB; decompress it yourself")
    };
    Error::new(ErrorKind::Limit, message).in_file(&source.path)
}

/// Supplies the bytes of an image from some offset on. Each chunk is either all good or all bad,
/// according to the rescue map.
struct ImageChunks {
    image: Arc<Image>,
    /// The offset of the next byte.
    offset: u64,
}

impl ChunkSource for ImageChunks {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let start = self.offset;
        let remaining = self.image.length.saturating_sub(start);
        let run = self.image.map.run_at(start, remaining.min(MAX_CHUNK_BYTES));
        if run.length == 0 {
            return Chunk::End(StreamEnd::Complete);
        }
        self.offset += run.length;

        let old_length = buffer.len();
        buffer.resize(old_length + run.length as usize, 0);
        if self.image.read(start, &mut buffer[old_length..]).is_err() {
            buffer.truncate(old_length);
            return Chunk::End(StreamEnd::Cut);
        }
        Chunk::Bytes { place: Place::byte(start), bad: run.is_missing }
    }
}
