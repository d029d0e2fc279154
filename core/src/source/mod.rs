//! Image files as bytes: forward through any compression, or at random.

mod c2;
mod compression;
mod faults;
mod image;
mod imaging;
mod rescue_map;
mod stream;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use compression::Compression;
pub use faults::ReadErrors;
pub use image::Image;
pub use imaging::{ImagingLog, ImagingPass};
pub use rescue_map::{Block, BlockStatus, RescueMap};
pub use stream::{Chunk, ChunkSource, Stream, StreamEnd};

use crate::{
    Code, Container, Error, ErrorKind, IoContext, MediumKind, Observer, OpenedMedium, Place,
    Report, Result, View, text,
};

/// The extensions of files that describe the image whose name they share.
const SIDECARS: [&str; 15] = [
    ImagingLog::EXTENSION,
    "map",
    "mapfile",
    "log",
    "logfile",
    "cue",
    "toc",
    "ccd",
    "sub",
    "c2",
    "md5",
    "sha1",
    "sha256",
    "sha512",
    "sfv",
];

/// An image file. It is opened read-only, anew for each pass.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    length: u64,
    compression: Option<Compression>,
    sidecars: Vec<PathBuf>,
    map: Arc<RescueMap>,
    /// Whether its log says that the run that made it did not come to the end.
    is_unfinished: bool,
    /// The first read of it that the system has failed.
    pub read_errors: ReadErrors,
}

impl Source {
    /// Looks at a file and at its sidecars.
    pub fn open(path: &Path, report: &Report) -> Result<Self> {
        refuse_unseekable(path)?;
        let mut file = File::open(path).reading(path)?;
        let mut head = Vec::new();
        (&mut file).take(Compression::SIGNATURE_BYTES).read_to_end(&mut head).reading(path)?;
        let compression = Compression::detect(&head);
        let sidecars = sidecars(path, compression.is_some());
        let is_unfinished = match sidecars
            .iter()
            .find(|path| ImagingLog::is_named(path))
            .map(|path| ImagingLog::read(path))
        {
            Some(Err(error)) => {
                report.add_finding(
                    Code::SidecarIgnored,
                    Place::default(),
                    format!("The log of its imaging is not used: {error}"),
                );
                false
            }
            log => log.is_some_and(|log| log.is_ok_and(|log| !log.complete)),
        };
        Ok(Self {
            path: path.to_owned(),
            // A block device has no length in its metadata.
            length: file.seek(SeekFrom::End(0)).reading(path)?,
            compression,
            map: Arc::new(RescueMap::among(&sidecars, report)),
            sidecars,
            is_unfinished,
            read_errors: ReadErrors::new(path),
        })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The files beside it that describe it.
    pub fn sidecars(&self) -> &[PathBuf] {
        &self.sidecars
    }

    /// What the program that made it could not read.
    pub fn map(&self) -> &RescueMap {
        &self.map
    }

    /// Takes the rescue map at `path`, in place of any beside it.
    pub fn use_map(&mut self, path: &Path) -> Result<()> {
        self.map =
            Arc::new(RescueMap::parse(&text::read(path)?).map_err(|error| error.in_file(path))?);
        if !self.sidecars.iter().any(|known| known == path) {
            self.sidecars.push(path.to_owned());
        }
        Ok(())
    }

    /// Reads it from the start.
    pub fn stream(&self, report: &Report) -> Result<Stream<'static>> {
        self.chunks(report).map(Stream::new)
    }

    /// Reads it from the start, a chunk at a time.
    pub fn chunks(&self, report: &Report) -> Result<Box<dyn ChunkSource>> {
        let file = File::open(&self.path).reading(&self.path)?;
        let counted = Counted(file, report.observer().clone(), self.read_errors.clone());
        let reader = match self.compression {
            Some(compression) => compression.decoder(counted),
            None => Box::new(counted),
        };
        let supply = FileChunks {
            reader,
            source: self.clone(),
            report: report.clone(),
            offset: 0,
            ended: None,
        };
        Ok(Box::new(supply))
    }

    /// Its size as a file.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The same file, not to be decompressed unless its name says that it is compressed.
    #[must_use]
    pub fn trusting_name_for_compression(self) -> Self {
        Self {
            compression: self.compression.filter(|_| without_compression(&self.path) != self.path),
            ..self
        }
    }

    /// The files of `sources`, then their sidecars, each once.
    pub fn files(sources: &[Self]) -> Vec<PathBuf> {
        let mut files: Vec<_> = sources.iter().map(|source| source.path.clone()).collect();
        for sidecar in sources.iter().flat_map(|source| &source.sidecars) {
            if !files.contains(sidecar) {
                files.push(sidecar.clone());
            }
        }
        files
    }

    /// Whether it is compressed as a whole.
    pub fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    /// A medium that is made of `sources`.
    pub fn opened_medium(
        sources: &[Self],
        kind: MediumKind,
        container: Container,
        views: Vec<Box<dyn View>>,
    ) -> OpenedMedium {
        OpenedMedium {
            compression: sources.first().and_then(|source| source.compression),
            files: Self::files(sources),
            bytes: Some(sources.iter().map(|source| source.length).sum()),
            read_errors: sources.iter().map(|source| source.read_errors.clone()).collect(),
            ..OpenedMedium::new(kind, container, views)
        }
    }
}

/// The extension under any that compression added, in lower case.
pub fn extension(path: &Path) -> String {
    without_compression(path).extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// `path` without an extension that only names a compression.
pub fn without_compression(path: &Path) -> PathBuf {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("gz" | "bz2" | "xz") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

/// Opening a pipe would wait for a writer, and opening a tape drive could move the tape.
fn refuse_unseekable(path: &Path) -> Result<()> {
    let kind = path.metadata().reading(path)?.file_type();
    #[cfg(unix)]
    let seekable = kind.is_file() || std::os::unix::fs::FileTypeExt::is_block_device(&kind);
    #[cfg(not(unix))]
    let seekable = kind.is_file();
    if seekable {
        return Ok(());
    }
    let message = "it is not an image file; copy what a pipe gives to a file first, or make one of a drive with `unspool image`";
    Err(Error::new(ErrorKind::Unrecognised, message).in_file(path))
}

/// For `a.iso.gz`, the sidecars are named like `a.iso.gz.map`, `a.iso.map` or `a.map`.
fn sidecars(path: &Path, compressed: bool) -> Vec<PathBuf> {
    let inner = if compressed { without_compression(path) } else { path.to_owned() };
    let inner = if extension(&inner) == "ecm" { inner.with_extension("") } else { inner };
    let mut bases = vec![path.to_owned(), inner.clone(), inner.with_extension("")];
    bases.dedup();
    let candidates = bases.iter().flat_map(|base| SIDECARS.map(|extension| (base, extension)));
    candidates
        .filter_map(|(base, extension)| {
            let spellings = [extension.to_owned(), extension.to_ascii_uppercase()];
            spellings
                .into_iter()
                .map(|extension| base.with_added_extension(extension))
                .find(|path| path.is_file())
        })
        .filter(|sidecar| sidecar != path)
        .collect()
}

/// Reports what is read as progress.
struct Counted(File, Observer, ReadErrors);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.2.attempt(|| self.0.read(buffer))?;
        self.1.advance(count as u64);
        Ok(count)
    }
}

struct FileChunks {
    reader: Box<dyn Read>,
    source: Source,
    report: Report,
    offset: u64,
    ended: Option<StreamEnd>,
}

impl FileChunks {
    const CHUNK: u64 = 256 << 10;

    fn fail(&mut self, error: &io::Error) {
        let (code, what) = match (self.source.compression, error.kind()) {
            _ if error.raw_os_error().is_some() => {
                (Code::ReadError, format!("The image cannot be read from here on ({error})"))
            }
            (Some(compression), io::ErrorKind::UnexpectedEof) => {
                (Code::ImageTruncated, format!("The {compression} stream is cut short"))
            }
            _ => (
                Code::CompressionDamaged,
                format!(
                    "Decompression fails ({error}); the rest is lost, and what came before may be wrong"
                ),
            ),
        };
        self.report.add_finding(code, Place::byte(self.offset), what);
        self.ended = Some(StreamEnd::Cut);
    }
}

impl ChunkSource for FileChunks {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ended {
            return Chunk::End(ending);
        }
        let start = self.offset;
        let (wanted, bad) = self.source.map.run(start, Self::CHUNK);
        let before = buffer.len();
        buffer.reserve(wanted as usize);
        let result = (&mut self.reader).take(wanted).read_to_end(buffer);
        self.offset += (buffer.len() - before) as u64;
        match result {
            Ok(0) if self.source.is_unfinished => {
                self.report.add_finding(
                    Code::ImagingStopped,
                    Place::byte(start),
                    "Imaging was stopped here, before the end of the medium",
                );
                self.ended = Some(StreamEnd::Cut);
            }
            Ok(0) => self.ended = Some(StreamEnd::Complete),
            Ok(_) if bad => {
                let what =
                    format!("The rescue map says that {} bytes were not read", self.offset - start);
                self.report.add_finding(Code::BadSectors, Place::byte(start), what);
            }
            Ok(_) => {}
            Err(error) => self.fail(&error),
        }
        Chunk::Bytes { place: Place::byte(start), bad }
    }
}
