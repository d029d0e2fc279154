//! Multi-band images and volumes, of which a window can be read without the rest.

mod envi;
mod grid;
mod idam;
mod import;
mod output;
mod pool;
mod raw;
mod shape;
mod strided;
mod view;
mod window;

use std::path::{Path, PathBuf};

use envi::Notes;
use grid::{Grid, Pass};
pub use idam::IdamUpdate;
pub(crate) use idam::LAYOUT as IDAM;
pub use import::{Extents, ImportOptions};
pub use output::{Export, ExportFormat, ExportOptions};
pub(crate) use pool::LAYOUT as POOL;
pub use pool::PoolInfo;
pub use raw::{ByteOrder, Interleave, RawOptions};
use serde::Serialize;
pub use shape::{Axis, Sample, Shape};
use unspool_core::invalid_argument;
use unspool_core::source::Source;
use unspool_core::{Attributes, Condition, Finding, Observer, RangeSet, Report, Result};
pub use window::{Plane, Window};

unspool_core::keywords! {
    /// How a raster is stored.
    #[non_exhaustive]
    pub enum RasterFormat {
        /// Bare samples, which a header or options describe.
        Raw = "raw",
        /// The layout of the Image Data Access Method.
        Idam = "idam",
        /// Extents that are striped over the discs of a pool.
        Gigaview = "gigaview",
    }
}

/// What a raster is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RasterInfo {
    /// How it is stored.
    pub format: RasterFormat,
    /// What it is called.
    pub label: String,
    /// Its size, and the numbers of its bands, lines and pixels.
    #[serde(flatten)]
    pub shape: Shape,
    /// How many bytes of ancillary data it has as a whole.
    pub ancillary_bytes: u64,
    /// How many each line has.
    pub line_ancillary_bytes: u64,
    /// What else its ENVI header said, such as `wavelength` and `map info`.
    pub notes: Attributes,
    /// Its discs, if it is a pool.
    pub pool: Option<PoolInfo>,
    /// What was found in opening it.
    pub findings: Vec<Finding>,
}

/// An opened raster.
pub struct Raster {
    path: PathBuf,
    info: RasterInfo,
    grid: Box<dyn Grid>,
    observer: Observer,
}

impl std::fmt::Debug for Raster {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Raster").field("info", &self.info).finish_non_exhaustive()
    }
}

/// What there is to open a raster from.
pub struct Opening<'a> {
    /// One file, or the discs of a pool.
    pub sources: &'a [Source],
    /// What to call it in messages.
    pub path: &'a Path,
    /// The text of its ENVI header, if it has one, and what to call that.
    pub header: Option<(String, PathBuf)>,
    /// What is known of bare samples besides.
    pub raw: &'a RawOptions,
    /// The bytes of the one source that are known to be bad.
    pub damage: RangeSet,
    /// Who is told of progress and findings.
    pub observer: &'a Observer,
}

impl Opening<'_> {
    /// Opens the raster. `report` has what was found before.
    pub fn open(self, report: &Report) -> Result<Raster> {
        let open = || {
            let first =
                self.sources.first().ok_or_else(|| invalid_argument("no source is given"))?;
            let mut head = first.stream(&Report::default())?;
            match self.sources {
                _ if (POOL.probe)(first, &mut head) => {
                    pool::open_raster(self.sources, self.observer, report)
                }
                [only] if (IDAM.probe)(only, &mut head) => {
                    idam::open_raster(self.platter(only, report)?, report)
                }
                [only] => raw::open(
                    self.platter(&only.clone().trusting_name_for_compression(), report)?,
                    &self,
                    report,
                ),
                _ => Err(invalid_argument("only the discs of a pool are read together")),
            }
        };
        let (mut info, grid) = open().map_err(|error| error.in_file(self.path))?;
        info.findings = report.findings();
        Ok(Raster { path: self.path.to_owned(), info, grid, observer: self.observer.clone() })
    }

    fn platter(&self, source: &Source, report: &Report) -> Result<crate::platter::Platter> {
        let mut platter =
            crate::platter::Platter::open(source, idam::LABEL, self.observer, report)?;
        platter.missing.extend(self.damage.iter());
        Ok(platter)
    }
}

/// The samples of one band of one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelLine {
    /// The number of its line.
    pub line: u32,
    /// The number of its band.
    pub band: u32,
    /// What its samples are.
    pub sample: Sample,
    /// Its samples, each with the most significant byte first.
    pub bytes: Vec<u8>,
    /// How far they can be trusted.
    pub condition: Condition,
}

impl ChannelLine {
    /// Its samples as numbers.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.bytes.chunks(self.sample.bytes()).map(|bytes| self.sample.value(bytes))
    }
}

impl Raster {
    /// What it is.
    pub fn info(&self) -> &RasterInfo {
        &self.info
    }

    /// The ancillary data of the whole raster. For bare samples, that is what comes before them.
    pub fn ancillary(&self) -> Result<Vec<u8>> {
        grid::sound(self.grid.ancillary(), "its ancillary data")
            .map_err(|error| error.in_file(&self.path))
    }

    /// The ancillary data of a line. For bare samples, that is the prefix and suffix of each of its records.
    pub fn line_ancillary(&self, line: u32) -> Result<Vec<u8>> {
        let (index, bands) = (
            self.info.shape.lines.index(line, "line")?,
            Vec::from_iter(0..self.info.shape.bands.len()),
        );
        grid::sound(self.grid.line_ancillary(index, &bands), "the line's ancillary data")
            .map_err(|error| error.in_file(&self.path))
    }

    /// Reads a window a channel-line at a time: all its bands of one line, and then of the next.
    pub fn lines(&self, window: &Window) -> Result<impl Iterator<Item = ChannelLine> + use<'_>> {
        let (region, shape) =
            window.select(&self.info.shape).map_err(|error| error.in_file(&self.path))?;
        let (pass, stored, length) = (
            self.pass(),
            self.info.shape.sample,
            shape.pixels.count as usize * self.info.shape.sample.bytes(),
        );
        let mut numbers = shape
            .lines
            .numbers()
            .flat_map(move |line| shape.bands.clone().into_iter().map(move |band| (line, band)));
        let sample = shape.sample;
        Ok(self.grid.slabs(region, stored).flat_map(move |slab| {
            let (data, verified) = (self.grid.read(&slab, &pass), self.grid.has_checksums());
            let channel_line = |((index, bytes), (line, band)): ((usize, &[u8]), _)| {
                let flaws = data.flaws
                    [data.flaws.partition_point(|flaw| flaw.0.end <= index * length)..]
                    .iter();
                let worst = flaws
                    .take_while(|flaw| flaw.0.start < (index + 1) * length)
                    .map(|flaw| flaw.1)
                    .max();
                let condition =
                    worst.unwrap_or(if verified { Condition::Verified } else { Condition::Intact });
                ChannelLine { line, band, sample, bytes: stored.widen(bytes, sample), condition }
            };
            data.bytes
                .chunks(length)
                .enumerate()
                .zip(&mut numbers)
                .map(channel_line)
                .collect::<Vec<_>>()
        }))
    }

    fn pass(&self) -> Pass {
        let report = Report::new(&self.observer);
        self.info.findings.iter().for_each(|finding| report.add(finding.clone()));
        Pass::new(report)
    }

    fn notes(&self) -> Notes {
        Notes(self.info.notes.clone())
    }
}

impl RasterInfo {
    fn new(format: RasterFormat, label: String, shape: Shape, notes: Notes) -> Self {
        Self {
            format,
            label,
            shape,
            ancillary_bytes: 0,
            line_ancillary_bytes: 0,
            notes: notes.0,
            pool: None,
            findings: Vec::new(),
        }
    }
}
