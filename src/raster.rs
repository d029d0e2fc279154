//! Multi-band images and volumes: storing them as IDAM or as a GigaView pool, and reading a window.
//!
//! ```
//! use unspool::raster::{self, ImportOptions, RasterFormat, SourceOptions, Window};
//!
//! # let folder = tempfile::tempdir()?;
//! # let bare = folder.path().join("scene.raw");
//! # let stored = folder.path().join("scene.idam");
//! std::fs::write(&bare, [1, 2, 3, 4, 5, 6])?;
//! let mut source = SourceOptions::default();
//! source.raw.width = Some(3);
//! source.raw.height = Some(2);
//! let scene = raster::open_with(&[&bare], &source)?;
//! scene.import(&stored, &ImportOptions::new(RasterFormat::Idam))?;
//!
//! let mut window = Window::default();
//! window.lines = Some(2..=2);
//! window.pixels = Some(2..=3);
//! for line in raster::open(&stored)?.lines(&window)? {
//!     assert_eq!((line.line, line.bytes), (2, vec![5, 6]));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use unspool_core::source::{Source, without_compression};
use unspool_core::{
    Entry, Error, ErrorKind, IoContext, RangeSet, ReadOptions, Records, Report, Result,
    invalid_argument, text,
};
pub use unspool_layouts::raster::{
    Axis, ByteOrder, ChannelLine, Export, ExportFormat, ExportOptions, Extents, IdamUpdate,
    ImportOptions, Interleave, Plane, PoolInfo, Raster, RasterFormat, RasterInfo, RawOptions,
    Sample, Shape, Window,
};
use unspool_layouts::raster::{HeaderText, Opening};

use crate::open::{self, Medium, discovery};

/// Where a raster is, and what it is. Start from `SourceOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SourceOptions {
    /// If this is set, the sources are a medium, and the raster is the file with this path on it.
    pub path: Option<String>,
    /// How to read that medium, and whom to tell of progress.
    pub reading: ReadOptions,
    /// The ENVI header of bare samples. The default is a header of the same name beside them.
    pub header: Option<PathBuf>,
    /// A description of bare samples, for when there is no header or the header is wrong.
    pub raw: RawOptions,
}

/// Opens an IDAM image, a folder with the discs of a pool, or bare samples with an ENVI header.
pub fn open(path: impl AsRef<Path>) -> Result<Raster> {
    open_with(&[path], &SourceOptions::default())
}

/// Opens one file, or the discs of a pool in any order, or a file inside a medium.
pub fn open_with(sources: &[impl AsRef<Path>], options: &SourceOptions) -> Result<Raster> {
    let sources = open::to_path_bufs(sources);
    if let Some(path) = &options.path {
        return open_inside_medium(&sources, path, options);
    }
    match sources.as_slice() {
        [folder] if folder.is_dir() => open_files(&pool_discs(folder, &options.reading)?, options),
        files => open_files(files, options),
    }
}

/// Opens a raster that is one file, or the discs of a pool.
fn open_files(paths: &[PathBuf], options: &SourceOptions) -> Result<Raster> {
    let Some(first_path) = paths.first() else {
        return Err(invalid_argument("no source is given"));
    };

    let report = Report::default();
    let mut sources = Vec::new();
    for path in paths {
        sources.push(Source::open(path, &report)?);
    }
    if let Some(map) = &options.reading.map {
        sources[0].use_map(map)?;
    }

    let header_path = match &options.header {
        Some(path) => Some(path.clone()),
        None => header_candidates(first_path).into_iter().find(|path| path.is_file()),
    };
    let header = match header_path {
        Some(path) => Some(HeaderText { text: text::read(&path)?, path }),
        None => None,
    };

    let opening = Opening {
        sources: &sources,
        path: first_path,
        header,
        raw: &options.raw,
        damage: RangeSet::default(),
        observer: &options.reading.observer,
    };
    opening.open(&report)
}

/// Returns the discs of the GigaView pool in `folder`, which must hold exactly one pool.
fn pool_discs(folder: &Path, options: &ReadOptions) -> Result<Vec<PathBuf>> {
    let mut pools = discovery::find_media(&[folder.to_owned()], &[], options)?.media;
    pools.retain(|discs| {
        discs[0].volume_link().is_some_and(|link| link.format == RasterFormat::Gigaview.as_str())
    });

    let [discs] = pools.as_slice() else {
        let message = format!("it holds {} pools; name the discs of one", pools.len());
        return Err(Error::new(ErrorKind::Unrecognised, message).in_file(folder));
    };
    Ok(discs.iter().map(|disc| disc.path.clone()).collect())
}

/// Returns the paths at which the ENVI header of `samples` may be, in the order to try them.
fn header_candidates(samples: &Path) -> [PathBuf; 4] {
    let path = without_compression(samples);
    [
        path.with_added_extension("hdr"),
        path.with_extension("hdr"),
        path.with_added_extension("HDR"),
        path.with_extension("HDR"),
    ]
}

/// Opens the raster that is the file `path` on a medium.
fn open_inside_medium(sources: &[PathBuf], path: &str, options: &SourceOptions) -> Result<Raster> {
    let mut read_options = options.reading.clone();
    read_options.records.get_or_insert(Records::Data);
    let medium = open::open_with(sources, &read_options)?;

    // A raster needs random access, which a tape does not have.
    let samples = TemporaryCopy::of(&medium, path)?;

    let header = if let Some(header_path) = &options.header {
        Some(HeaderText { text: text::read(header_path)?, path: header_path.clone() })
    } else if options.raw.width.is_some() {
        // Each candidate costs a pass over a tape, and the options describe the raster anyway.
        None
    } else {
        find_header_on_medium(&medium, Path::new(path))?
    };

    let report = Report::default();
    let sources = [Source::open(samples.file.path(), &report)?];
    let opening = Opening {
        sources: &sources,
        path: &medium.path().join(path),
        header,
        raw: &options.raw,
        damage: untrustworthy_bytes(&samples.entry),
        observer: &read_options.observer,
    };
    opening.open(&report)
}

/// Looks on `medium` for the ENVI header of `samples`, and returns its text and its path.
fn find_header_on_medium(medium: &Medium, samples: &Path) -> Result<Option<HeaderText>> {
    for candidate in header_candidates(samples) {
        match TemporaryCopy::of(medium, &candidate.to_string_lossy()) {
            Ok(header) => {
                let text = text::read(header.file.path())?;
                return Ok(Some(HeaderText { text, path: medium.path().join(candidate) }));
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// Returns the bytes of a file whose samples may be wrong.
fn untrustworthy_bytes(entry: &Entry) -> RangeSet {
    let mut ranges = Vec::new();
    for range in &entry.damage {
        if range.is_empty() {
            // This marks a gap of unknown length, after which every sample may be out of place.
            ranges.push(range.start..u64::MAX);
        } else {
            ranges.push(range.clone());
        }
    }
    // Damage whose place is not known may be anywhere.
    if entry.condition.is_loss() && entry.damage.is_empty() {
        ranges.push(0..u64::MAX);
    }
    ranges.into_iter().collect()
}

/// A file of a medium that has been copied to a temporary file.
struct TemporaryCopy {
    file: NamedTempFile,
    /// The file's entry on the medium, which says where the file is damaged.
    entry: Entry,
}

impl TemporaryCopy {
    fn of(medium: &Medium, path: &str) -> Result<Self> {
        let folder = std::env::temp_dir();
        let file = NamedTempFile::new_in(&folder).writing(&folder)?;

        let mut writer = BufWriter::new(file.as_file());
        let entry = medium.read(path, &mut writer)?;
        writer.flush().writing(&folder)?;
        drop(writer);

        Ok(Self { file, entry })
    }
}
