//! Writing a window of a raster in the formats that other programs read.

mod envi;
mod picture;
mod preview;
mod tiff;

use std::path::Path;

use picture::Picture;
use serde::Serialize;
use unspool_core::publish::{Written, publish};
use unspool_core::source::extension;
use unspool_core::{Result, invalid_argument};

use super::envi::Notes;
use super::opened::Raster;
use super::shape::{Interleave, Shape};
use super::window::{Selection, Window};

unspool_core::keywords! {
    /// A format in which a window is written.
    #[non_exhaustive]
    pub enum ExportFormat {
        /// Bare samples, with a header beside them.
        Envi = "envi",
        /// Uncompressed TIFF.
        Tiff = "tiff",
        /// A preview of the first band, or of the first three as red, green and blue. Wider samples
        /// are scaled to bytes.
        Png = "png",
    }
}

/// What to write of a raster. Start from `ExportOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The part to write.
    pub window: Window,
    /// The format. By default the target's extension decides: `.tif` and `.tiff` mean TIFF, `.png`
    /// means PNG, and any other means ENVI.
    pub format: Option<ExportFormat>,
    /// The order of the samples in ENVI. The default is the order that the target's extension
    /// names, or else [`Interleave::Bsq`].
    pub interleave: Option<Interleave>,
}

/// The result of writing a window.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Export {
    /// The new files. The findings name the lines whose samples are bad or missing.
    #[serde(flatten)]
    pub written: Written,
    /// The shape of the picture in the new files.
    #[serde(flatten)]
    pub shape: Shape,
    /// How many bytes were read from the source.
    pub bytes_read: u64,
}

impl Raster {
    /// Writes a window to the new file `to`, and reads no more of the raster than that needs.
    ///
    /// The file appears whole or not at all, and never replaces another. If the work is cancelled,
    /// it does not appear.
    pub fn export(&self, to: impl AsRef<Path>, options: &ExportOptions) -> Result<Export> {
        let target = to.as_ref();
        let format = options.format.unwrap_or_else(|| format_from_extension(target));
        if options.interleave.is_some() && format != ExportFormat::Envi {
            return Err(invalid_argument("only ENVI has a choice of interleave"));
        }

        let picture = self.picture(&options.window, format)?;
        let files = match format {
            ExportFormat::Envi => {
                let from_extension = extension(target).parse().unwrap_or(Interleave::Bsq);
                envi::write(&picture, target, options.interleave.unwrap_or(from_extension))?
            }
            ExportFormat::Tiff => vec![tiff::write(&picture, target)?],
            ExportFormat::Png => vec![preview::write(&picture, target)?],
        };

        picture.pass.check_cancelled()?;
        Ok(Export {
            written: publish(files, &picture.pass.report)?,
            bytes_read: picture.pass.bytes_read(),
            shape: picture.shape,
        })
    }

    /// Returns the picture that shows `window` in a file of this format.
    fn picture(&self, window: &Window, format: ExportFormat) -> Result<Picture<'_>> {
        let Selection { mut region, shape } = self.select(window)?;
        let mut shape = window.picture_shape(shape);

        // The notes describe bands and map coordinates, which a plane across the bands has lost.
        let mut notes = Notes::default();
        if !window.is_across_bands() {
            if format == ExportFormat::Png {
                let shown = preview::bands_shown(shape.bands.len());
                shape.bands.truncate(shown);
                region.bands.truncate(shown);
            }
            notes = self.info.to_notes().for_region(&region, &self.info.shape);
        }
        Ok(Picture { source: self, region, shape, notes, pass: self.start_pass(&self.observer) })
    }
}

/// Returns the format that the extension of `target` stands for.
fn format_from_extension(target: &Path) -> ExportFormat {
    match extension(target).as_str() {
        "tif" | "tiff" => ExportFormat::Tiff,
        "png" => ExportFormat::Png,
        _ => ExportFormat::Envi,
    }
}
