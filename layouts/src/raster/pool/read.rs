//! Opening a pool, and reading a region from the extents that it touches.
//!
//! Each disc is read by a thread of its own, so that all the drives work at once.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::thread;

use unspool_core::limits::{MAX_RASTER_LINE_BYTES, MAX_SPOOL_BYTES};
use unspool_core::source::Source;
use unspool_core::{Condition, Error, ErrorKind, Observer, Report, Result};
use unspool_formats::block::{Data, Flaw};

use super::discs::DiscSet;
use super::extent::{ExtentData, ExtentReader};
use super::label::{PoolDescriptor, SECTOR_BYTES};
use super::preamble::Preamble;
use super::striping::{ExtentPosition, Striping};
use crate::raster::envi::Notes;
use crate::raster::info::{PoolInfo, RasterFormat, RasterInfo};
use crate::raster::region::Region;
use crate::raster::sample::Sample;
use crate::raster::shape::{Shape, consecutive_bands};
use crate::raster::storage::{ReadPass, Storage, StoredRaster};
use crate::seal;

/// The size of the largest preamble that is read.
const MAX_PREAMBLE_BYTES: u64 = 3 * MAX_RASTER_LINE_BYTES;

/// Opens the discs of a pool so that windows of its raster can be read.
pub(in crate::raster) fn open_raster(
    sources: &[Source],
    observer: &Observer,
    report: &Report,
) -> Result<StoredRaster> {
    let pool = Pool::open(sources, observer, report)?;
    Ok(StoredRaster { info: pool.info.clone(), storage: Box::new(pool) })
}

/// An opened pool.
pub(super) struct Pool {
    pub info: RasterInfo,
    pub reader: ExtentReader,
    /// The ancillary data, or `None` if no disc has a good copy of the preamble.
    ancillary: Option<Vec<u8>>,
}

impl Pool {
    /// Opens discs of one pool, in any order, and reads their labels and the preamble.
    pub fn open(sources: &[Source], observer: &Observer, report: &Report) -> Result<Self> {
        let discs = DiscSet::open(sources, observer, report)?;
        let mut shape = shape_from_label(&discs.pool)?;
        let striping = Striping::from_label(&discs.pool, &shape).ok_or_else(impossible_label)?;
        check_sizes(&discs.pool, &striping)?;

        // Without a preamble the samples can still be read, with the bands numbered from 1.
        let mut notes = Notes::default();
        let mut ancillary = None;
        if let Some(preamble) = Preamble::read(&discs, report) {
            shape.bands = preamble.band_numbers;
            notes = Notes::parse(&preamble.notes);
            ancillary = Some(preamble.ancillary);
        }

        let name = seal::field_text(&discs.pool.name);
        let mut info = RasterInfo::new(RasterFormat::Gigaview, name, shape, notes);
        info.ancillary_bytes = discs.pool.ancillary_bytes.into();
        info.pool = Some(describe_discs(&discs));
        let reader = ExtentReader { discs, striping, sample: info.shape.sample };
        Ok(Self { info, reader, ancillary })
    }

    /// Returns whether some disc has a copy of the preamble whose CRC is right.
    pub fn has_good_preamble(&self) -> bool {
        self.ancillary.is_some()
    }

    /// Returns the extents that hold a sample of `region`, grouped by the index of their disc.
    fn extents_by_disc(&self, region: &Region) -> BTreeMap<usize, Vec<ExtentPosition>> {
        let striping = &self.reader.striping;
        let columns = extents_along(region.pixels.iter(), striping.extent_size.pixels);
        let rows = extents_along(region.lines.iter(), striping.extent_size.lines);
        let layers = extents_along(region.bands.iter().copied(), striping.extent_size.bands);

        let mut by_disc: BTreeMap<usize, Vec<ExtentPosition>> = BTreeMap::new();
        for &row in &rows {
            for &layer in &layers {
                for &column in &columns {
                    let extent = ExtentPosition { column, row, layer };
                    by_disc.entry(striping.disc_of(extent)).or_default().push(extent);
                }
            }
        }
        by_disc
    }

    /// Reads some `extents` of one disc into `slab`. Stops early if the work is cancelled.
    fn read_extents(
        &self,
        extents: Vec<ExtentPosition>,
        region: &Region,
        pass: &ReadPass,
        slab: &Mutex<Data>,
    ) {
        for extent in extents {
            if pass.report.observer().is_cancelled() {
                return;
            }
            let data = self.reader.read_extent(extent, pass);
            let mut slab = slab.lock().unwrap_or_else(PoisonError::into_inner);
            self.copy_into_slab(extent, &data, region, &mut slab);
        }
    }

    /// Copies the samples that `region` takes from one extent to their places in `slab`, and marks
    /// them there unless the extent is verified.
    fn copy_into_slab(
        &self,
        extent: ExtentPosition,
        data: &ExtentData,
        region: &Region,
        slab: &mut Data,
    ) {
        let bounds = self.reader.striping.extent_bounds(extent);
        let sample_bytes = self.reader.sample.bytes();
        let slab_lines = region.lines.positions_within(&bounds.lines);
        let slab_pixels = region.pixels.positions_within(&bounds.pixels);
        let extent_pixel = region.pixels.at(slab_pixels.start) - bounds.pixels.start;

        for (slab_band, band) in region.bands.iter().enumerate() {
            if !bounds.bands.contains(band) {
                continue;
            }
            let extent_band = band - bounds.bands.start;
            for slab_line in slab_lines.clone() {
                // An extent is ordered by band and then by line, and a slab the other way round.
                let extent_line = region.lines.at(slab_line) - bounds.lines.start;
                let source_channel_line = extent_band * bounds.lines.len() + extent_line;
                let source_sample = source_channel_line * bounds.pixels.len() + extent_pixel;
                let target_channel_line = slab_line * region.bands.len() + slab_band;
                let target_sample = target_channel_line * region.pixels.count + slab_pixels.start;

                let start = target_sample * sample_bytes;
                let range = start..start + slab_pixels.len() * sample_bytes;
                let source = &data.samples[source_sample * sample_bytes..];
                let target = &mut slab.bytes[range.clone()];
                copy_every_nth_sample(source, region.pixels.step, sample_bytes, target);
                match data.condition {
                    Condition::Verified => {}
                    Condition::Repaired => slab.repaired.push(range),
                    condition => slab.flaws.push(Flaw { range, condition }),
                }
            }
        }
    }
}

impl Storage for Pool {
    fn read_samples(&self, region: &Region, pass: &ReadPass) -> Result<Data> {
        let length = region.lines.count * region.samples_per_line() * self.reader.sample.bytes();
        let slab = Mutex::new(Data::zeros(length, Condition::Intact));
        thread::scope(|scope| {
            for extents in self.extents_by_disc(region).into_values() {
                scope.spawn(|| self.read_extents(extents, region, pass, &slab));
            }
        });
        // If the threads have stopped early, the slab has gaps that nothing marks.
        pass.check_cancelled()?;

        let mut slab = slab.into_inner().unwrap_or_else(PoisonError::into_inner);
        slab.flaws.sort_unstable_by_key(|flaw| flaw.range.start);
        slab.repaired.sort_unstable_by_key(|range| range.start);
        Ok(slab)
    }

    fn read_ancillary(&self) -> Data {
        match &self.ancillary {
            Some(bytes) => Data { bytes: bytes.clone(), ..Data::default() },
            None => Data::zeros(self.info.ancillary_bytes as usize, Condition::Damaged),
        }
    }

    fn lines_per_extent(&self) -> usize {
        self.reader.striping.extent_size.lines
    }

    fn has_checksums(&self) -> bool {
        true
    }
}

/// Returns the shape that a label gives, with the bands numbered from 1.
fn shape_from_label(pool: &PoolDescriptor) -> Result<Shape> {
    let sample = Sample::from_kind(pool.sample_kind, pool.sample_bytes.into());
    let shape = Shape {
        bands: consecutive_bands(pool.band_count),
        lines: pool.lines.to_axis(),
        pixels: pool.pixels.to_axis(),
        sample: sample.ok_or_else(impossible_label)?,
    };
    shape.validate()?;
    Ok(shape)
}

/// Fails if the sizes in a label are beyond the limits, or if it calls for more index slots than
/// the discs have sectors. Every extent takes at least one sector.
fn check_sizes(pool: &PoolDescriptor, striping: &Striping) -> Result<()> {
    if pool.preamble_bytes() > MAX_PREAMBLE_BYTES || pool.disc_bytes > MAX_SPOOL_BYTES {
        return Err(impossible_label());
    }
    let total_sectors = pool.disc_bytes / SECTOR_BYTES * u64::from(pool.data_discs);
    if striping.slots_per_disc() > total_sectors {
        return Err(impossible_label());
    }
    Ok(())
}

/// Returns the error for a label whose CRC is right, but whose fields make no sense.
fn impossible_label() -> Error {
    Error::new(ErrorKind::Malformed, "its label describes no raster that its discs could hold")
}

/// Returns the public description of a pool's discs.
fn describe_discs(discs: &DiscSet) -> PoolInfo {
    let pool = &discs.pool;
    PoolInfo {
        id: hex::encode(pool.id),
        discs: pool.data_discs,
        parity: pool.has_parity(),
        missing: discs.missing().map(|disc| disc as u16 + 1).collect(),
        extent: [pool.extent_pixels, pool.extent_lines, pool.extent_bands],
        row_offset: pool.row_offset,
        run_length: pool.run_length != 0,
    }
}

/// Returns, in order, the columns, rows or layers that hold the pixels, lines or bands with these
/// `indexes`. One extent holds `extent_side` of them.
fn extents_along(indexes: impl Iterator<Item = usize>, extent_side: usize) -> Vec<usize> {
    let mut extents: Vec<usize> = indexes.map(|index| index / extent_side).collect();
    extents.sort_unstable();
    extents.dedup();
    extents
}

/// Fills `target` with one in `step` of the samples in `source`, starting with the first.
fn copy_every_nth_sample(source: &[u8], step: usize, sample_bytes: usize, target: &mut [u8]) {
    if step == 1 {
        target.copy_from_slice(&source[..target.len()]);
        return;
    }
    let strides = source.chunks(step * sample_bytes);
    for (sample, stride) in target.chunks_mut(sample_bytes).zip(strides) {
        sample.copy_from_slice(&stride[..sample_bytes]);
    }
}
