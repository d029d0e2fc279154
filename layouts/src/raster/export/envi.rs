//! Exporting a picture as bare little-endian samples, with an ENVI header beside them.

use std::path::{Path, PathBuf};

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::source::extension;
use unspool_core::{Result, invalid_argument};

use super::picture::{Picture, interleave_by_pixel};
use crate::raster::envi::header_text;
use crate::raster::sample::ByteOrder;
use crate::raster::shape::{Interleave, Shape};

/// Writes the file of samples that is to be published as `target`, and its header.
pub(super) fn write(
    picture: &Picture<'_>,
    target: &Path,
    interleave: Interleave,
) -> Result<Vec<FinishedFile>> {
    if extension(target) == "hdr" {
        let message =
            "that is the name for the header; give the one for the samples, such as x.bsq";
        return Err(invalid_argument(message).in_file(target));
    }
    let mut header = PendingFile::create(&header_path(target))?;
    let mut samples = PendingFile::create(target)?;

    let shape = &picture.shape;
    header.write(header_text(shape, interleave, ByteOrder::Little, &picture.notes).as_bytes())?;

    let mut line_index = 0;
    picture.visit_lines(|line| {
        shape.sample.swap_bytes(line);
        match interleave {
            Interleave::Bil => samples.write(line)?,
            Interleave::Bsq => write_band_sequential(&mut samples, shape, line_index, line)?,
            Interleave::Bip => samples.write(&interleave_by_pixel(
                line,
                shape.bands.len(),
                shape.sample.bytes(),
            ))?,
        }
        line_index += 1;
        Ok(())
    })?;
    Ok(vec![samples.finish()?, header.finish()?])
}

/// Returns the path for the header of the samples at `target`.
///
/// For `x.bsq` that is `x.hdr`, unless that file exists. It may well be the source's own header.
/// Then `x.bsq.hdr` is used, which readers look for first.
fn header_path(target: &Path) -> PathBuf {
    let short = target.with_extension("hdr");
    if short.exists() { target.with_added_extension("hdr") } else { short }
}

/// Writes each band of one line to its own place in a BSQ file.
fn write_band_sequential(
    file: &mut PendingFile,
    shape: &Shape,
    line_index: u64,
    line: &[u8],
) -> Result<()> {
    let record_bytes = shape.channel_line_bytes();
    for (band, channel_line) in line.chunks(record_bytes as usize).enumerate() {
        let record_index = band as u64 * u64::from(shape.lines.count) + line_index;
        file.write_at(record_index * record_bytes, channel_line)?;
    }
    Ok(())
}
