//! An opened raster, and reading it a channel-line at a time.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use unspool_core::{Cancellation, Condition, Error, ErrorKind, Observer, Report, Result};
use unspool_formats::block::Data;

use super::info::RasterInfo;
use super::region::Region;
use super::sample::Sample;
use super::storage::{ReadPass, Slabs, Storage};
use super::window::{Selection, Window};

/// An opened raster.
pub struct Raster {
    /// The path by which error messages name the raster.
    pub(super) path: PathBuf,
    pub(super) info: RasterInfo,
    pub(super) storage: Box<dyn Storage>,
    pub(super) observer: Observer,
}

impl fmt::Debug for Raster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Raster").field("info", &self.info).finish_non_exhaustive()
    }
}

/// The samples of one band of one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelLine {
    /// The number of the line.
    pub line: u32,
    /// The number of the band.
    pub band: u32,
    /// The type of the samples.
    pub sample: Sample,
    /// The samples, each with its most significant byte first.
    pub bytes: Vec<u8>,
    /// How far the samples can be trusted.
    pub condition: Condition,
}

impl ChannelLine {
    /// Returns the samples as numbers.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.bytes.chunks(self.sample.bytes()).map(|bytes| self.sample.value(bytes))
    }
}

impl Raster {
    /// Returns the description of the raster.
    pub fn info(&self) -> &RasterInfo {
        &self.info
    }

    /// Reads the ancillary data of the raster as a whole. For bare samples, that is whatever comes
    /// before them in the file.
    ///
    /// Fails if any of the data is damaged or missing.
    pub fn ancillary(&self) -> Result<Vec<u8>> {
        self.require_whole(self.storage.read_ancillary(), "its ancillary data")
    }

    /// Reads the ancillary data of the line with this number. For bare samples, that is the prefix
    /// and the suffix of each of the line's records.
    ///
    /// Fails if any of the data is damaged or missing.
    pub fn line_ancillary(&self, line: u32) -> Result<Vec<u8>> {
        let line_index = self.info.shape.lines.index_of(line, "line")?;
        let all_bands: Vec<usize> = (0..self.info.shape.bands.len()).collect();
        let data = self.storage.read_line_ancillary(line_index, &all_bands);
        self.require_whole(data, "the line's ancillary data")
    }

    /// Reads a window a channel-line at a time: all its bands of one line, and then of the next.
    ///
    /// The samples are read as the iterator advances. A cancellation does not end the iterator,
    /// because that would look like the end of the window. To stop early, drop the iterator.
    pub fn lines(&self, window: &Window) -> Result<impl Iterator<Item = ChannelLine> + use<'_>> {
        let Selection { region, shape } = self.select(window)?;
        let never_cancelled = self.observer.clone().with_cancellation(&Cancellation::default());
        let pass = self.start_pass(&never_cancelled);

        let slabs = Slabs::new(&*self.storage, region, self.info.shape.sample);
        Ok(slabs.flat_map(move |slab| {
            let data = self.storage.read_samples(&slab, &pass);
            let data = data.expect("a read fails only if it is cancelled");
            self.split_into_channel_lines(&slab, &data, shape.sample)
        }))
    }

    /// Finds `window` in the raster.
    pub(super) fn select(&self, window: &Window) -> Result<Selection> {
        window.select(&self.info.shape).map_err(|error| error.in_file(&self.path))
    }

    /// Starts a piece of work, whose report begins with the findings from opening the raster.
    pub(super) fn start_pass(&self, observer: &Observer) -> ReadPass {
        let report = Report::new(observer);
        for finding in &self.info.findings {
            report.add(finding.clone());
        }
        ReadPass::new(report)
    }

    /// Splits the `data` of `slab` into channel-lines, with samples of the type `sample`.
    fn split_into_channel_lines(
        &self,
        slab: &Region,
        data: &Data,
        sample: Sample,
    ) -> Vec<ChannelLine> {
        let stored = &self.info.shape;
        let length = slab.pixels.count * stored.sample.bytes();
        let good =
            if self.storage.has_checksums() { Condition::Verified } else { Condition::Intact };

        let mut channel_lines = Vec::with_capacity(slab.lines.count * slab.bands.len());
        for line in slab.lines.iter() {
            for &band in &slab.bands {
                let start = channel_lines.len() * length;
                let range = start..start + length;
                channel_lines.push(ChannelLine {
                    line: stored.lines.number_at(line),
                    band: stored.bands[band],
                    sample,
                    condition: worst_condition(data, &range).unwrap_or(good),
                    bytes: stored.sample.widen(&data.bytes[range], sample),
                });
            }
        }
        channel_lines
    }

    /// Returns the bytes of `data`, or an error about `what` if any of them is bad or missing.
    fn require_whole(&self, data: Data, what: &str) -> Result<Vec<u8>> {
        if data.loss().is_some() {
            let message = format!("{what} is damaged or missing");
            return Err(Error::new(ErrorKind::Read, message).in_file(&self.path));
        }
        Ok(data.bytes)
    }
}

/// Returns the worst condition of the bytes of `data` in `range`, or `None` if none of them is
/// flawed or repaired.
fn worst_condition(data: &Data, range: &Range<usize>) -> Option<Condition> {
    // Both lists are in order, and may be long, so they are searched by bisection.
    let first = data.flaws.partition_point(|flaw| flaw.range.end <= range.start);
    let flaws = data.flaws[first..].iter().take_while(|flaw| flaw.range.start < range.end);
    if let Some(loss) = flaws.map(|flaw| flaw.condition).max() {
        return Some(loss);
    }

    let first = data.repaired.partition_point(|repair| repair.end <= range.start);
    match data.repaired.get(first) {
        Some(repair) if repair.start < range.end => Some(Condition::Repaired),
        _ => None,
    }
}
