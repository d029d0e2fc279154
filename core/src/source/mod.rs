//! The bytes of an image, before any format interprets them.
//!
//! A [`Source`] is an image file with its sidecars, or a reader that the caller has supplied. It
//! can be read in two ways:
//!
//! - A [`Stream`] reads forward, through any compression. Tapes and archives need no more.
//! - An [`Image`] reads at any offset, as discs need. A source that can only be read forward is
//!   first copied to a temporary file for that.

mod c2;
pub(crate) mod checksum_files;
mod compression;
mod decompress;
mod image;
mod imaging;
mod inner_stream;
mod input;
mod map_owner;
mod raw_bytes;
mod read_errors;
mod readers;
mod rescue_map;
mod sidecars;
mod source_chunks;
mod stream;

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use checksum_files::{ChecksumIndex, is_checksum_file};
pub use compression::{Compression, extension, without_compression};
pub use image::Image;
pub use imaging::{ImagingLog, ImagingPass};
pub use read_errors::ReadErrors;
pub use rescue_map::{BlockStatus, MapBlock, RescueMap};
pub use sidecars::is_imaging_by_product;
pub use stream::{Chunk, ChunkSource, Stream, StreamEnd};

use self::input::Input;
use self::readers::{ForwardReader, SeekableReader};
use self::source_chunks::SourceChunks;
use crate::model::{Error, ErrorKind, IoContext, Result};
use crate::report::Report;
use crate::text;

/// An image file, or a reader that stands for one.
///
/// A file is opened read-only, and anew for each pass. Clones share a reader.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    input: Input,
    /// The size before any decompression. It is not known for a reader that cannot seek.
    length: Option<u64>,
    compression: Option<Compression>,
    sidecars: Vec<PathBuf>,
    map: Arc<RescueMap>,
    /// Whether the imaging log says that imaging stopped before the end of the medium.
    is_unfinished: bool,
    /// Remembers the first read of this source that has failed.
    pub read_errors: ReadErrors,
}

impl Source {
    /// Opens an image file, and reads the imaging log and the rescue map beside it.
    pub fn open(path: &Path, report: &Report) -> Result<Self> {
        refuse_unseekable(path)?;
        let mut file = File::open(path).reading(path)?;
        let compression = Compression::detect(&mut file).reading(path)?;

        let sidecars = sidecars::find(path, compression);
        let is_unfinished = sidecars::show_unfinished_imaging(&sidecars, report);
        // A block device has no length in its metadata, so the length is found by seeking.
        let length = file.seek(SeekFrom::End(0)).reading(path)?;
        let map = sidecars::read_rescue_map(&sidecars, report);
        Ok(Self {
            path: path.to_owned(),
            input: Input::File,
            length: Some(length),
            compression,
            sidecars,
            map: Arc::new(map),
            is_unfinished,
            read_errors: ReadErrors::new(path),
        })
    }

    /// Takes a reader that cannot seek as a source. `name` stands in for the path.
    ///
    /// The source can be read any number of times until [`finish_opening`](Self::finish_opening)
    /// is called, and once more after that.
    pub fn from_reader(name: &Path, reader: impl Read + Send + 'static) -> Result<Self> {
        let input = Input::Forward(Arc::new(ForwardReader::new(reader)));
        Self::from_input(name, input, None)
    }

    /// Takes a reader that can seek as a source. `name` stands in for the path.
    pub fn from_seekable(
        name: &Path,
        mut reader: impl Read + Seek + Send + 'static,
    ) -> Result<Self> {
        let length = reader.seek(SeekFrom::End(0)).reading(name)?;
        let input = Input::Seekable(Arc::new(SeekableReader::new(reader)));
        Self::from_input(name, input, Some(length))
    }

    /// Makes a source that has no file, and therefore no sidecars.
    fn from_input(name: &Path, input: Input, length: Option<u64>) -> Result<Self> {
        let compression = Compression::detect(input.start_pass(name)?).reading(name)?;
        Ok(Self {
            path: name.to_owned(),
            input,
            length,
            compression,
            sidecars: Vec::new(),
            map: Arc::default(),
            is_unfinished: false,
            read_errors: ReadErrors::new(name),
        })
    }

    /// Says that the medium has been opened, so the next pass over a reader that cannot seek is
    /// the last, and need not be kept. This has no effect on other sources.
    pub fn finish_opening(&self) {
        if let Input::Forward(reader) = &self.input {
            reader.finish_opening();
        }
    }

    /// Returns the path of the file, or the name that the caller gave to a reader.
    ///
    /// Do not open this path unless [`is_file`](Self::is_file) is true. Use
    /// [`stream`](Self::stream) or [`Image::open`] to get at the bytes.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns whether the source is a file on disk, and not a reader of the caller's.
    pub fn is_file(&self) -> bool {
        matches!(self.input, Input::File)
    }

    /// Returns the files beside the image that describe it.
    pub fn sidecars(&self) -> &[PathBuf] {
        &self.sidecars
    }

    /// Returns the map of what the imaging program could not read. It is empty if there is none.
    pub fn map(&self) -> &RescueMap {
        &self.map
    }

    /// Uses the rescue map at `path`, in place of any map beside the image.
    pub fn use_map(&mut self, path: &Path) -> Result<()> {
        let map = RescueMap::parse(&text::read(path)?).map_err(|error| error.in_file(path))?;
        self.map = Arc::new(map);
        if !self.sidecars.iter().any(|known| known == path) {
            self.sidecars.push(path.to_owned());
        }
        Ok(())
    }

    /// Starts a pass over the decompressed bytes.
    pub fn stream(&self, report: &Report) -> Result<Stream<'static>> {
        self.chunks(report).map(Stream::new)
    }

    /// Starts a pass over the decompressed bytes, for a caller that builds its own [`Stream`].
    pub fn chunks(&self, report: &Report) -> Result<Box<dyn ChunkSource>> {
        Ok(Box::new(SourceChunks::new(self, report)?))
    }

    /// Returns the size before any decompression, or zero if that is not known.
    pub fn length(&self) -> u64 {
        self.length.unwrap_or(0)
    }

    /// Returns the size before any decompression, unless the source is a reader that cannot seek.
    pub fn known_length(&self) -> Option<u64> {
        self.length
    }

    /// Returns what the source as a whole is compressed with.
    pub fn compression(&self) -> Option<Compression> {
        self.compression
    }

    /// Returns whether the source can only be read forward, because it is compressed or is a
    /// reader that cannot seek.
    ///
    /// [`Image::open`] has to copy all of such a source, so a probe must not call that.
    pub fn is_forward_only(&self) -> bool {
        self.compression.is_some() || matches!(self.input, Input::Forward(_))
    }

    /// Turns decompression off, unless the file's extension says that the file is compressed.
    #[must_use]
    pub fn trusting_name_for_compression(mut self) -> Self {
        if without_compression(&self.path) == self.path {
            self.compression = None;
        }
        self
    }

    /// Lists the files of `sources`, and then each of their sidecars once. A reader has no file.
    pub fn files(sources: &[Self]) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for source in sources {
            if source.is_file() {
                files.push(source.path.clone());
            }
        }
        for sidecar in sources.iter().flat_map(Self::sidecars) {
            if !files.contains(sidecar) {
                files.push(sidecar.clone());
            }
        }
        files
    }
}

/// Fails unless `path` is a regular file or a block device.
///
/// This comes before opening it, because opening a pipe would wait for a writer, and opening a
/// tape drive could move the tape.
fn refuse_unseekable(path: &Path) -> Result<()> {
    let file_type = path.metadata().reading(path)?.file_type();
    #[cfg(unix)]
    let is_block_device = std::os::unix::fs::FileTypeExt::is_block_device(&file_type);
    #[cfg(not(unix))]
    let is_block_device = false;

    if file_type.is_file() || is_block_device {
        return Ok(());
    }
    let message = "it is not an image file; copy what a pipe gives to a file first, or make one \
                   of a drive with `unspool image`";
    Err(Error::new(ErrorKind::Unrecognised, message).in_file(path))
}
