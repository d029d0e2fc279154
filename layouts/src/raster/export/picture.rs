//! A window as the writers of the export formats see it: a picture that comes a line at a time.

use unspool_core::{Result, Stage};

use crate::raster::envi::Notes;
use crate::raster::opened::Raster;
use crate::raster::region::Region;
use crate::raster::shape::Shape;
use crate::raster::storage::{ReadPass, Slabs};

/// A window that is being exported.
pub(super) struct Picture<'a> {
    pub source: &'a Raster,
    /// Where the samples lie in the source.
    pub region: Region,
    /// The shape of the picture. For a plane across the bands, it differs from that of the region.
    pub shape: Shape,
    /// The notes of the source that still hold for the picture.
    pub notes: Notes,
    pub pass: ReadPass,
}

impl Picture<'_> {
    /// Reads the picture from top to bottom, and calls `visit` with each line. A line has its bands
    /// one after another, and big-endian samples.
    ///
    /// Lines with bad or missing samples are visited too, and are named in findings.
    pub fn visit_lines(&self, mut visit: impl FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let storage = &*self.source.storage;
        let stored = &self.source.info.shape;
        let samples_per_line = self.shape.bands.len() * self.shape.pixels.count as usize;
        let stored_line_bytes = samples_per_line * stored.sample.bytes();

        self.pass.report.observer().begin_stage(Stage::Reading, Some(self.shape.total_bytes()));
        for slab in Slabs::new(storage, self.region.clone(), stored.sample) {
            let data = storage.read_samples(&slab, &self.pass)?;
            self.pass.report_losses(&slab, &data, stored);
            for line in data.bytes.chunks(stored_line_bytes) {
                visit(&mut stored.sample.widen(line, self.shape.sample))?;
            }
        }
        Ok(())
    }
}

/// Reorders a line that has its bands one after another, so that each pixel has its bands together.
pub(super) fn interleave_by_pixel(line: &[u8], bands: usize, sample_bytes: usize) -> Vec<u8> {
    let pixel_bytes = bands * sample_bytes;
    let mut interleaved = vec![0; line.len()];
    for (band, channel_line) in line.chunks(line.len() / bands).enumerate() {
        // Each of these chunks starts with the place for one sample of this band.
        let places = interleaved[band * sample_bytes..].chunks_mut(pixel_bytes);
        for (place, sample) in places.zip(channel_line.chunks(sample_bytes)) {
            place[..sample_bytes].copy_from_slice(sample);
        }
    }
    interleaved
}
