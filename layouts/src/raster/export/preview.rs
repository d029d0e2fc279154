//! Exporting a picture as a PNG preview: one band in grey, or three as red, green and blue.
//!
//! Samples that are wider than a byte are scaled so that each band uses the values 0 to 255. That
//! needs each band's lowest and highest value, so such a picture is read twice.

use std::io::{self, Write};
use std::path::Path;

use png::{ColorType, Encoder};
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{IoContext, Result};

use super::picture::{Picture, interleave_by_pixel};
use crate::raster::sample::Sample;

/// The number of bands in a colour picture.
const RGB_BANDS: usize = 3;

/// The lowest and the highest value of a band.
#[derive(Clone, Copy)]
struct ValueRange {
    low: f64,
    high: f64,
}

impl ValueRange {
    /// The range of a band in which no value has been seen yet.
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
    /// The range that scaling leaves unchanged.
    const BYTE: Self = Self { low: 0.0, high: 255.0 };

    /// Widens the range so that it includes `value`.
    fn include(&mut self, value: f64) {
        self.low = self.low.min(value);
        self.high = self.high.max(value);
    }

    /// Scales `value` so that the low end of the range becomes 0, and the high end 255.
    fn scale(self, value: f64) -> u8 {
        ((value - self.low) / (self.high - self.low) * 255.0).round() as u8
    }
}

/// Returns how many of the first bands a preview shows, if the window has `available` bands.
pub(super) fn bands_shown(available: usize) -> usize {
    if available < RGB_BANDS { 1 } else { RGB_BANDS }
}

/// Writes the PNG that is to be published as `target`. The picture has one band or three.
pub(super) fn write(picture: &Picture<'_>, target: &Path) -> Result<FinishedFile> {
    let shape = &picture.shape;
    let bands = shape.bands.len();
    let mut file = PendingFile::create(target)?;
    let ranges = if shape.sample == Sample::U8 {
        vec![ValueRange::BYTE; bands]
    } else {
        measure_ranges(picture)?
    };

    let mut encoder = Encoder::new(&mut file, shape.pixels.count, shape.lines.count);
    encoder.set_color(if bands == RGB_BANDS { ColorType::Rgb } else { ColorType::Grayscale });
    let mut writer = encoder.write_header().map_err(io::Error::other).writing(target)?;
    let mut rows = writer.stream_writer().map_err(io::Error::other).writing(target)?;
    picture.visit_lines(|line| {
        let scaled = scale_line(line, shape.sample, &ranges);
        rows.write_all(&interleave_by_pixel(&scaled, bands, 1)).writing(target)
    })?;
    rows.finish().map_err(io::Error::other).writing(target)?;
    writer.finish().map_err(io::Error::other).writing(target)?;
    file.finish()
}

/// Scales every sample of `line` to one byte. `ranges` has one range for each band.
fn scale_line(line: &[u8], sample: Sample, ranges: &[ValueRange]) -> Vec<u8> {
    let mut scaled = Vec::with_capacity(line.len() / sample.bytes());
    for (channel_line, range) in line.chunks(line.len() / ranges.len()).zip(ranges) {
        for bytes in channel_line.chunks(sample.bytes()) {
            scaled.push(range.scale(sample.value(bytes)));
        }
    }
    scaled
}

/// Reads the picture, and returns the range of each band's values.
///
/// Values that are not finite are left out, and so is the value that stands for "no data".
fn measure_ranges(picture: &Picture<'_>) -> Result<Vec<ValueRange>> {
    let shape = &picture.shape;
    let no_data_text = picture.notes.fields.get("data ignore value");
    let no_data = no_data_text.and_then(|text| text.parse::<f64>().ok());
    let is_no_data = |value: f64| no_data.is_some_and(|no_data| no_data as f32 == value as f32);

    let mut ranges = vec![ValueRange::EMPTY; shape.bands.len()];
    picture.visit_lines(|line| {
        let channel_lines = line.chunks(shape.channel_line_bytes() as usize);
        for (channel_line, range) in channel_lines.zip(&mut ranges) {
            for bytes in channel_line.chunks(shape.sample.bytes()) {
                let value = shape.sample.value(bytes);
                if value.is_finite() && !is_no_data(value) {
                    range.include(value);
                }
            }
        }
        Ok(())
    })?;
    Ok(ranges)
}
