//! Writing a window in the formats that other programs read.

mod envi;
mod preview;
mod tiff;

use std::path::Path;

use serde::Serialize;
use unspool_core::invalid_argument;
use unspool_core::publish::{Written, publish};
use unspool_core::source::extension;
use unspool_core::{Result, Stage};

use super::envi::Notes;
use super::grid::Pass;
use super::window::Region;
use super::{Interleave, Plane, Raster, Shape, Window};

unspool_core::keywords! {
    /// A format in which a window is written.
    #[non_exhaustive]
    pub enum ExportFormat {
        /// Bare samples, with a header beside them.
        Envi = "envi",
        /// Uncompressed TIFF.
        Tiff = "tiff",
        /// A preview of the first band, or of the first three as red, green and blue. Wider samples are scaled to bytes.
        Png = "png",
    }
}

/// What to write of a raster. Start from `ExportOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The part.
    pub window: Window,
    /// The format. By default the target's extension tells, and any but `.tif`, `.tiff` and `.png` is ENVI.
    pub format: Option<ExportFormat>,
    /// The order of the samples in ENVI. By default that of the extension, or else [`Interleave::Bsq`].
    pub interleave: Option<Interleave>,
}

/// What was written of a raster.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Export {
    /// The new files. The findings name the lines whose samples are not right.
    #[serde(flatten)]
    pub written: Written,
    /// The picture in them.
    #[serde(flatten)]
    pub shape: Shape,
    /// How many bytes of the source were read for it.
    pub bytes_read: u64,
}

/// A window as the lines of a picture.
struct Picture<'a> {
    source: &'a Raster,
    region: Region,
    shape: Shape,
    notes: Notes,
    pass: Pass,
}

impl Picture<'_> {
    /// Gives `each` every line: its bands one after another, with the most significant byte first.
    fn each_line(&self, mut each: impl FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let (grid, stored) = (&self.source.grid, &self.source.info.shape);
        self.pass.report.observer().stage(Stage::Reading, Some(self.shape.bytes()));
        for slab in grid.slabs(self.region.clone(), stored.sample) {
            let data = grid.read(&slab, &self.pass);
            self.pass.report_flaws(&slab, &data, stored);
            let mut lines = data.bytes.chunks(
                self.shape.line_bytes() as usize / self.shape.sample.bytes()
                    * stored.sample.bytes(),
            );
            lines.try_for_each(|line| each(&mut stored.sample.widen(line, self.shape.sample)))?;
        }
        Ok(())
    }
}

/// A line whose bands come one after another, with all the bands of each pixel together.
fn by_pixel(line: &[u8], bands: usize, size: usize) -> Vec<u8> {
    let mut pixels = vec![0; line.len()];
    for (band, samples) in line.chunks(line.len() / bands).enumerate() {
        let places = pixels[band * size..].chunks_mut(bands * size);
        places
            .zip(samples.chunks(size))
            .for_each(|(place, sample)| place[..size].copy_from_slice(sample));
    }
    pixels
}

impl Raster {
    /// Writes a window to the file `to`, and reads no more than that needs.
    ///
    /// The file appears whole or not at all, and never replaces another.
    pub fn export(&self, to: impl AsRef<Path>, options: &ExportOptions) -> Result<Export> {
        let (to, window) = (to.as_ref(), &options.window);
        let format = options.format.unwrap_or(match extension(to).as_str() {
            "tif" | "tiff" => ExportFormat::Tiff,
            "png" => ExportFormat::Png,
            _ => ExportFormat::Envi,
        });
        if options.interleave.is_some() && format != ExportFormat::Envi {
            return Err(invalid_argument("only ENVI has a choice of interleave"));
        }
        let (mut region, shape) =
            window.select(&self.info.shape).map_err(|error| error.in_file(&self.path))?;
        let (mut shape, is_across_bands) =
            (window.picture(&shape), matches!(window.plane, Some(Plane::Xz(_) | Plane::Yz(_))));
        if format == ExportFormat::Png && !is_across_bands {
            shape.bands.truncate(if shape.bands.len() < 3 { 1 } else { 3 });
            region.bands.truncate(shape.bands.len());
        }
        let notes = if is_across_bands {
            Notes::default()
        } else {
            self.notes().select(&region, &self.info.shape)
        };
        let picture = Picture { source: self, region, shape, notes, pass: self.pass() };
        let files = match format {
            ExportFormat::Envi => envi::write(
                &picture,
                to,
                options.interleave.or(extension(to).parse().ok()).unwrap_or(Interleave::Bsq),
            )?,
            ExportFormat::Tiff => vec![tiff::write(&picture, to)?],
            ExportFormat::Png => vec![preview::write(&picture, to)?],
        };
        Ok(Export {
            written: publish(files, &picture.pass.report)?,
            bytes_read: picture.pass.bytes_read(),
            shape: picture.shape,
        })
    }
}
