//! Storing a raster as IDAM, or as a pool.

use std::path::Path;

use unspool_core::invalid_argument;
use unspool_core::publish::{Written, publish};
use unspool_core::{Code, Error, ErrorKind, Place, Result, Stage};

use super::envi::Notes;
use super::grid::Pass;
use super::window::Region;
use super::{Raster, RasterFormat, Shape, Window, idam, pool};
use crate::platter::Data;

unspool_core::keywords! {
    /// The form of a pool's extents, each of which has about 64 KiB.
    #[non_exhaustive]
    pub enum Extents {
        /// Samples in their order along the lines of one band.
        Runs = "1d",
        /// Squares of one band.
        Squares = "2d",
        /// Cubes, for a volume whose planes are all to be read.
        Cubes = "3d",
    }
}

/// How to store a raster. Start from [`ImportOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// IDAM, or a pool.
    pub format: RasterFormat,
    /// What to call it. By default, what it was called.
    pub label: Option<String>,
    /// The part to store. Its bands are stored in the order of their numbers.
    pub window: Window,
    /// How many discs a pool is striped over. By default, as many as `capacity` calls for.
    pub discs: Option<u16>,
    /// The most bytes that a disc may have. By default there is no limit.
    pub capacity: Option<u64>,
    /// The form of a pool's extents. By default [`Extents::Squares`].
    pub extents: Option<Extents>,
    /// Whether to code the extents by their runs, where that makes them smaller.
    pub run_length: bool,
    /// Whether to add a disc that makes up for any one of the others.
    pub parity: bool,
    /// Whether to go on, with a finding, where the source is damaged or cut short.
    pub allow_loss: bool,
}

impl ImportOptions {
    /// The defaults for `format`.
    pub fn new(format: RasterFormat) -> Self {
        Self {
            format,
            label: None,
            window: Window::default(),
            discs: None,
            capacity: None,
            extents: None,
            run_length: false,
            parity: false,
            allow_loss: false,
        }
    }
}

/// The part of a raster that is being stored.
pub(super) struct Import<'a> {
    source: &'a Raster,
    pass: Pass,
    /// Where it lies in the source.
    pub region: Region,
    pub shape: Shape,
    pub label: String,
    pub notes: Notes,
    pub options: &'a ImportOptions,
}

impl Raster {
    /// Stores it in the image `to`, or in that and the further discs of a pool beside it.
    ///
    /// The images appear whole or not at all, and never replace a file.
    pub fn import(&self, to: impl AsRef<Path>, options: &ImportOptions) -> Result<Written> {
        let mut window = options.window.clone();
        if window.bands.is_empty() && window.plane.is_none() {
            window.bands.clone_from(&self.info.shape.bands);
        }
        window.bands.sort_unstable();
        window.bands.dedup();
        let (region, shape) =
            window.select(&self.info.shape).map_err(|error| error.in_file(&self.path))?;
        let (label, notes) = (
            options.label.clone().unwrap_or_else(|| self.info.label.clone()),
            self.notes().select(&region, &self.info.shape),
        );
        self.observer.stage(Stage::Reading, Some(shape.bytes()));
        let import =
            Import { source: self, pass: self.pass(), region, shape, label, notes, options };
        let is_for_pool = options.discs.is_some()
            || options.capacity.is_some()
            || options.extents.is_some()
            || options.run_length
            || options.parity;
        let images = match options.format {
            RasterFormat::Raw => Err(invalid_argument("a raster is imported as idam or gigaview")),
            RasterFormat::Idam if is_for_pool => Err(invalid_argument(
                "only a pool has discs, extents, run-length coding and parity",
            )),
            RasterFormat::Idam => idam::write(&import, to.as_ref()),
            RasterFormat::Gigaview => pool::write(&import, to.as_ref()),
        }?;
        if options.format == RasterFormat::Gigaview && self.info.line_ancillary_bytes > 0 {
            let what = format!(
                "A pool does not keep the {} ancillary bytes of each line, as IDAM does",
                self.info.line_ancillary_bytes
            );
            import.pass.report.add_finding(Code::UnreferencedData, Place::default(), what);
        }
        publish(images, &import.pass.report)
    }
}

impl Import<'_> {
    pub fn slabs(&self) -> impl Iterator<Item = Region> {
        self.source.grid.slabs(self.region.clone(), self.shape.sample)
    }

    /// The samples of a region of the source, as they are to be stored.
    pub fn read(&self, slab: &Region) -> Result<Vec<u8>> {
        let (data, stored) = (self.source.grid.read(slab, &self.pass), &self.source.info.shape);
        self.pass.report_flaws(slab, &data, stored).map_or(Ok(()), |what| self.lose(&what))?;
        Ok(if stored.sample == self.shape.sample {
            data.bytes
        } else {
            stored.sample.widen(&data.bytes, self.shape.sample)
        })
    }

    pub fn ancillary(&self) -> Result<Vec<u8>> {
        self.accept(self.source.grid.ancillary())
    }

    pub fn line_ancillary(&self, line: usize) -> Result<Vec<u8>> {
        self.accept(self.source.grid.line_ancillary(self.region.lines.at(line), &self.region.bands))
    }

    fn accept(&self, ancillary: Data) -> Result<Vec<u8>> {
        const WHAT: &str = "Ancillary data is damaged or missing";
        if ancillary.flaws.iter().any(|flaw| flaw.1.is_loss()) {
            self.pass.report.add_finding(Code::FileDamaged, Place::default(), WHAT);
            self.lose(WHAT)?;
        }
        Ok(ancillary.bytes)
    }

    /// The new image cannot say that samples are bad, so they go into it only if that is allowed.
    fn lose(&self, what: &str) -> Result<()> {
        if self.options.allow_loss {
            return Ok(());
        }
        let message = format!(
            "{what}, which the new image could not show; check the description, or give --allow-loss"
        );
        Err(Error::new(ErrorKind::WouldLose, message).in_file(&self.source.path))
    }
}
