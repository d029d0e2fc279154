//! Storing a raster as an IDAM image or as a pool.

use std::path::Path;

use unspool_core::publish::{Written, publish};
use unspool_core::{Code, Place, Result, invalid_argument};

use super::import::{Import, ImportOptions};
use super::info::RasterFormat;
use super::opened::Raster;
use super::{idam, pool};

impl Raster {
    /// Stores the raster in the new image `to`. The further discs of a pool are written beside it.
    ///
    /// The images appear whole or not at all, and never replace a file. If the work is cancelled,
    /// none appears.
    pub fn import(&self, to: impl AsRef<Path>, options: &ImportOptions) -> Result<Written> {
        let target = to.as_ref();
        let import = Import::start(self, options)?;
        let report = &import.pass.report;

        let images = match options.format {
            RasterFormat::Raw => {
                return Err(invalid_argument("a raster is imported as idam or gigaview"));
            }
            RasterFormat::Idam if options.has_pool_options() => {
                return Err(invalid_argument(
                    "only a pool has discs, extents, run-length coding and parity",
                ));
            }
            RasterFormat::Idam => vec![idam::write(&import, target)?],
            RasterFormat::Gigaview => pool::write(&import, target)?,
        };

        if options.format == RasterFormat::Gigaview && self.info.line_ancillary_bytes > 0 {
            let message = format!(
                "A pool does not keep the {} ancillary bytes of each line, as IDAM does",
                self.info.line_ancillary_bytes
            );
            report.add_finding(Code::UnreferencedData, Place::default(), message);
        }
        import.pass.check_cancelled()?;
        publish(images, report)
    }
}
