//! The options for storing a raster, and the source from which the writers read it.

use unspool_core::{Code, Error, ErrorKind, Place, Result, Stage};
use unspool_formats::block::Data;

use super::envi::Notes;
use super::info::RasterFormat;
use super::opened::Raster;
use super::region::Region;
use super::shape::Shape;
use super::storage::{ReadPass, Slabs};
use super::window::{Selection, Window};

unspool_core::keywords! {
    /// The form of a pool's extents, each of which has about 64 KiB.
    #[non_exhaustive]
    pub enum Extents {
        /// Samples in their order along the lines of one band.
        Runs = "1d",
        /// Squares of one band.
        Squares = "2d",
        /// Cubes, for a volume that is to be read in all three planes.
        Cubes = "3d",
    }
}

/// How to store a raster. Start from [`ImportOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// Whether to write an IDAM image or a pool.
    pub format: RasterFormat,
    /// The name of the new raster. The default is the name of the source.
    pub label: Option<String>,
    /// The part to store. Its bands are stored in the order of their numbers.
    pub window: Window,
    /// How many discs a pool is striped over. By default, as many as `capacity` calls for.
    pub discs: Option<u16>,
    /// The most bytes that a disc may have. By default there is no limit.
    pub capacity: Option<u64>,
    /// The form of a pool's extents. The default is [`Extents::Squares`].
    pub extents: Option<Extents>,
    /// Whether to use run-length coding for the extents that it makes smaller.
    pub run_length: bool,
    /// Whether to add a parity disc, which makes up for any one of the others.
    pub parity: bool,
    /// Whether to go on, with a finding, where the source is damaged or cut short.
    pub allow_loss: bool,
}

impl ImportOptions {
    /// Returns the defaults for `format`.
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

    /// Returns whether any option is set that applies only to pools.
    pub(super) fn has_pool_options(&self) -> bool {
        self.discs.is_some()
            || self.capacity.is_some()
            || self.extents.is_some()
            || self.run_length
            || self.parity
    }
}

/// The part of a raster that is being stored, as a writer sees it.
///
/// A new image has no way to say that some of its bytes are bad. So every read here fails on damage
/// in the source, unless the options allow loss.
pub(super) struct Import<'a> {
    source: &'a Raster,
    pub options: &'a ImportOptions,
    pub pass: ReadPass,
    /// Where the part lies in the source.
    pub region: Region,
    /// The shape of the new raster.
    pub shape: Shape,
    /// The name of the new raster.
    pub label: String,
    /// The notes of the source that still hold for the part.
    pub notes: Notes,
}

impl<'a> Import<'a> {
    /// Finds the part of `source` that `options` ask for, and announces that reading begins.
    pub fn start(source: &'a Raster, options: &'a ImportOptions) -> Result<Self> {
        let mut window = options.window.clone();
        if window.bands.is_empty() && window.plane.is_none() {
            window.bands.clone_from(&source.info.shape.bands);
        }
        window.bands.sort_unstable();
        window.bands.dedup();
        let Selection { region, shape } = source.select(&window)?;

        let label = options.label.as_ref().unwrap_or(&source.info.label).clone();
        let notes = source.info.to_notes().for_region(&region, &source.info.shape);
        source.observer.begin_stage(Stage::Reading, Some(shape.total_bytes()));
        let pass = source.start_pass(&source.observer);
        Ok(Self { source, options, pass, region, shape, label, notes })
    }

    /// Divides the part by lines into regions that fit in memory.
    pub fn slabs(&self) -> Slabs {
        Slabs::new(&*self.source.storage, self.region.clone(), self.shape.sample)
    }

    /// Reads the samples of a region of the source, and converts them to the new raster's type.
    pub fn read_samples(&self, slab: &Region) -> Result<Vec<u8>> {
        let stored = &self.source.info.shape;
        let data = self.source.storage.read_samples(slab, &self.pass)?;
        if let Some(loss) = self.pass.report_losses(slab, &data, stored) {
            self.fail_unless_loss_is_allowed(&loss)?;
        }
        if stored.sample == self.shape.sample {
            return Ok(data.bytes);
        }
        Ok(stored.sample.widen(&data.bytes, self.shape.sample))
    }

    /// Reads the ancillary data of the source as a whole.
    pub fn read_ancillary(&self) -> Result<Vec<u8>> {
        self.accept_ancillary(self.source.storage.read_ancillary())
    }

    /// Reads the ancillary data for the line that has the index `line` in the new raster.
    pub fn read_line_ancillary(&self, line: usize) -> Result<Vec<u8>> {
        let source_line = self.region.lines.at(line);
        let data = self.source.storage.read_line_ancillary(source_line, &self.region.bands);
        self.accept_ancillary(data)
    }

    /// Returns the bytes of some ancillary data, after dealing with any loss in them.
    fn accept_ancillary(&self, ancillary: Data) -> Result<Vec<u8>> {
        if ancillary.loss().is_some() {
            let loss = "Ancillary data is damaged or missing";
            self.pass.report.add_finding(Code::FileDamaged, Place::default(), loss);
            self.fail_unless_loss_is_allowed(loss)?;
        }
        Ok(ancillary.bytes)
    }

    /// Turns the message `loss` into an error, unless the caller has allowed loss.
    fn fail_unless_loss_is_allowed(&self, loss: &str) -> Result<()> {
        if self.options.allow_loss {
            return Ok(());
        }
        let message = format!(
            "{loss}, which the new image could not show; check the description, or give \
             --allow-loss"
        );
        Err(Error::new(ErrorKind::WouldLose, message).in_file(&self.source.path))
    }
}
