//! Multi-band images and volumes: storing them as IDAM or as a GigaView pool, and reading a window of one.
//!
//! ```
//! use unspool::raster::{self, ImportOptions, RasterFormat, SourceOptions, Window};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (bare, stored) = (folder.path().join("scene.raw"), folder.path().join("scene.idam"));
//! std::fs::write(&bare, [1, 2, 3, 4, 5, 6])?;
//! let mut source = SourceOptions::default();
//! (source.raw.width, source.raw.height) = (Some(3), Some(2));
//! raster::open_with(&[&bare], &source)?.import(&stored, &ImportOptions::new(RasterFormat::Idam))?;
//!
//! let mut window = Window::default();
//! (window.lines, window.pixels) = (Some(2..=2), Some(2..=3));
//! for line in raster::open(&stored)?.lines(&window)? {
//!     assert_eq!((line.line, line.bytes), (2, vec![5, 6]));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::io::BufWriter;
use std::path::{Path, PathBuf};

use unspool_core::invalid_argument;
use unspool_core::source::{Source, without_compression};
use unspool_core::{Error, ErrorKind, IoContext, ReadOptions, Records, Report, Result, text};
use unspool_layouts::raster::Opening;
pub use unspool_layouts::raster::{
    Axis, ByteOrder, ChannelLine, Export, ExportFormat, ExportOptions, Extents, IdamUpdate,
    ImportOptions, Interleave, Plane, PoolInfo, Raster, RasterFormat, RasterInfo, RawOptions,
    Sample, Shape, Window,
};

/// Where a raster is, and what it is. Start from `SourceOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SourceOptions {
    /// The raster is the file with this path inside the medium that the sources are.
    pub path: Option<String>,
    /// How to read that medium, and whom to tell of progress.
    pub reading: ReadOptions,
    /// The ENVI header of bare samples. By default, one beside them that has their name.
    pub header: Option<PathBuf>,
    /// What bare samples are, where no header says or it is wrong.
    pub raw: RawOptions,
}

/// Opens an IDAM image, a folder with the discs of a pool, or bare samples with an ENVI header.
pub fn open(path: impl AsRef<Path>) -> Result<Raster> {
    open_with(&[path], &SourceOptions::default())
}

/// Opens one file, or the discs of a pool in any order, or a file inside a medium.
pub fn open_with(sources: &[impl AsRef<Path>], options: &SourceOptions) -> Result<Raster> {
    if let Some(path) = &options.path {
        return open_inside(sources, path, options);
    }
    let (paths, report) =
        (discs_in(crate::open::owned(sources), &options.reading)?, Report::default());
    let mut sources =
        paths.iter().map(|path| Source::open(path, &report)).collect::<Result<Vec<_>>>()?;
    let (path, first) = paths
        .first()
        .zip(sources.first_mut())
        .ok_or_else(|| invalid_argument("no source is given"))?;
    options.reading.map.iter().try_for_each(|map| first.use_map(map))?;
    let header =
        header(options.header.clone().or_else(|| header_names(path).find(|name| name.is_file())))?;
    Opening {
        sources: &sources,
        path,
        header,
        raw: &options.raw,
        damage: Default::default(),
        observer: &options.reading.observer,
    }
    .open(&report)
}

/// A folder stands for the one pool in it.
fn discs_in(sources: Vec<PathBuf>, options: &ReadOptions) -> Result<Vec<PathBuf>> {
    let [folder] = &sources[..] else { return Ok(sources) };
    if !folder.is_dir() {
        return Ok(sources);
    }
    let mut pools = crate::open::shelf::survey(&sources, &[], options).media;
    pools.retain(|discs| {
        discs[0]
            .volume_link()
            .is_some_and(|volume_link| volume_link.format == RasterFormat::Gigaview.as_str())
    });
    match &pools[..] {
        [discs] => Ok(discs.iter().map(|disc| disc.path.clone()).collect()),
        _ => Err(Error::new(
            ErrorKind::Unrecognised,
            format!("it holds {} pools; name the discs of one", pools.len()),
        )
        .in_file(folder)),
    }
}

fn header_names(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let path = without_compression(path);
    ["hdr", "HDR"].into_iter().flat_map(move |extension| {
        [path.with_added_extension(extension), path.with_extension(extension)]
    })
}

fn header(path: Option<PathBuf>) -> Result<Option<(String, PathBuf)>> {
    path.map(|path| Ok((text::read(&path)?, path))).transpose()
}

/// A tape cannot be read here and there, so the file is first copied to a temporary one.
fn open_inside(
    sources: &[impl AsRef<Path>],
    path: &str,
    options: &SourceOptions,
) -> Result<Raster> {
    let (mut reading, folder) = (options.reading.clone(), std::env::temp_dir());
    reading.records.get_or_insert(Records::Data);
    let medium = crate::open_with(sources, &reading)?;
    let copy = |path: &str| {
        let file = tempfile::NamedTempFile::new_in(&folder).writing(&folder)?;
        let mut writer = BufWriter::new(file.as_file());
        let entry = medium.read(path, &mut writer)?;
        std::io::Write::flush(&mut writer).writing(&folder)?;
        drop(writer);
        Ok::<_, Error>((file, entry))
    };
    let ((file, entry), mut header) = (copy(path)?, header(options.header.clone())?);
    // Each name costs a pass over a tape, so none is tried if the options describe the raster.
    for name in header_names(Path::new(path)).filter(|_| options.raw.width.is_none()) {
        match header.is_none().then(|| copy(&name.to_string_lossy())) {
            Some(Ok((text, _))) => {
                header = Some((text::read(text.path())?, medium.path().join(name)))
            }
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => {}
        }
    }
    // After a gap of unknown length, every sample may be out of its place.
    let damage = entry
        .damage
        .iter()
        .map(|range| if range.is_empty() { range.start..u64::MAX } else { range.clone() });
    let everything = (entry.condition.is_loss() && entry.damage.is_empty()).then_some(0..u64::MAX);
    let (report, path) = (Report::default(), &medium.path().join(path));
    let sources = &[Source::open(file.path(), &report)?];
    Opening {
        sources,
        path,
        header,
        raw: &options.raw,
        damage: damage.chain(everything).collect(),
        observer: &reading.observer,
    }
    .open(&report)
}
