//! Writing a new IDAM image.

use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Error, ErrorKind, Result};

use super::label::{LABEL_BYTES, Label, MAX_BAND_NUMBER, VERSION, channel_bit};
use crate::raster::import::Import;
use crate::raster::shape::LabelAxis;
use crate::seal;

/// Writes the image that is to be published as `target`.
pub(in crate::raster) fn write(import: &Import<'_>, target: &Path) -> Result<FinishedFile> {
    let shape = &import.shape;
    let channel_mask = channel_mask(&shape.bands).map_err(|error| error.in_file(target))?;
    let mut file = PendingFile::create(target)?;

    let ancillary = import.read_ancillary()?;
    let comments = import.notes.to_text();
    let label = Label {
        version: VERSION,
        bits_per_sample: 8 * shape.sample.bytes() as u16,
        channel_mask,
        name: seal::blank_padded(&import.label),
        sample_kind: shape.sample.kind(),
        lines: LabelAxis::new(shape.lines),
        pixels: LabelAxis::new(shape.pixels),
        ancillary_bytes: ancillary.len() as u32,
        comment_bytes: comments.len() as u32,
        // Every line has as much ancillary data as the first.
        line_ancillary_bytes: import.read_line_ancillary(0)?.len() as u32,
    };
    file.write(&seal::to_sealed_bytes(&label, LABEL_BYTES as usize))?;
    file.write(&ancillary)?;
    file.write(comments.as_bytes())?;

    for line in 0..shape.lines.count as usize {
        import.pass.check_cancelled()?;
        file.write(&import.read_line_ancillary(line)?)?;
    }
    for slab in import.slabs() {
        file.write(&import.read_samples(&slab)?)?;
    }
    file.finish()
}

/// Returns the channel mask for the bands with these numbers. Fails if one has no bit in the mask.
fn channel_mask(bands: &[u32]) -> Result<u64> {
    let mut mask = 0;
    for &band in bands {
        if !(1..=MAX_BAND_NUMBER).contains(&band) {
            let message = format!(
                "IDAM numbers its bands from 1 to {MAX_BAND_NUMBER}; choose among those with \
                 --bands, or write a pool"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        mask |= channel_bit(band);
    }
    Ok(mask)
}
