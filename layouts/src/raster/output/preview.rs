//! A PNG of one band or of three.

use std::io::Write;
use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{IoContext, Result};

use super::{Picture, by_pixel};
use crate::raster::Sample;

pub(super) fn write(picture: &Picture<'_>, target: &Path) -> Result<FinishedFile> {
    let (shape, mut file) = (&picture.shape, PendingFile::create(target)?);
    let (sample, bands, length) =
        (shape.sample, shape.bands.len(), shape.channel_line_bytes() as usize);
    let ranges = if sample == Sample::U8 { vec![(0.0, 255.0); bands] } else { ranges(picture)? };
    let mut encoder = png::Encoder::new(&mut file, shape.pixels.count, shape.lines.count);
    encoder.set_color(if bands == 3 { png::ColorType::Rgb } else { png::ColorType::Grayscale });
    let mut writer = encoder.write_header().map_err(std::io::Error::other).writing(target)?;
    let mut rows = writer.stream_writer().map_err(std::io::Error::other).writing(target)?;
    picture.each_line(|line| {
        let scaled = line.chunks(length).zip(&ranges).flat_map(|(samples, (low, high))| {
            samples.chunks(sample.bytes()).map(move |bytes| {
                ((sample.value(bytes) - low) / (high - low) * 255.0).round() as u8
            })
        });
        rows.write_all(&by_pixel(&scaled.collect::<Vec<_>>(), bands, 1)).writing(target)
    })?;
    rows.finish().and_then(|()| writer.finish()).map_err(std::io::Error::other).writing(target)?;
    file.finish()
}

/// The lowest and the highest value of each band, without the one that stands for no data.
fn ranges(picture: &Picture<'_>) -> Result<Vec<(f64, f64)>> {
    let (shape, no_data) = (
        &picture.shape,
        picture.notes.0.get("data ignore value").and_then(|text| text.parse::<f64>().ok()),
    );
    let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); shape.bands.len()];
    picture.each_line(|line| {
        for (samples, range) in line.chunks(shape.channel_line_bytes() as usize).zip(&mut ranges) {
            let values =
                samples.chunks(shape.sample.bytes()).map(|bytes| shape.sample.value(bytes));
            let values = values.filter(|&value| {
                value.is_finite() && no_data.is_none_or(|none| none as f32 != value as f32)
            });
            *range = values.fold(*range, |(low, high), value| (low.min(value), high.max(value)));
        }
        Ok(())
    })?;
    Ok(ranges)
}
