//! Samples that lie at even distances in one file, as bare data and IDAM have them.

use std::ops::Range;
use std::sync::Arc;

use super::Sample;
use super::grid::{Grid, Pass};
use super::window::Region;
use crate::platter::{Data, Platter};

pub(super) struct Strided {
    pub platter: Arc<Platter>,
    pub sample: Sample,
    pub is_little_endian: bool,
    /// The offset of the first sample.
    pub start: u64,
    /// The distance to the next band, line and pixel.
    pub strides: Strides,
    pub ancillary: Range<u64>,
    pub margins: Margins,
}

#[derive(Clone, Copy)]
pub(super) struct Strides {
    pub band: u64,
    pub line: u64,
    pub pixel: u64,
}

/// Where the ancillary data of the lines is.
pub(super) enum Margins {
    /// Before and after the `length` bytes of samples in each record.
    Records { prefix: u64, length: u64, suffix: u64 },
    /// In a table, with `length` bytes for each line.
    Table { start: u64, length: u64 },
}

impl Strided {
    pub fn offset(&self, band: usize, line: usize, pixel: usize) -> u64 {
        self.start
            + band as u64 * self.strides.band
            + line as u64 * self.strides.line
            + pixel as u64 * self.strides.pixel
    }

    /// Whether a record has all the bands of its line.
    fn is_by_pixel(&self) -> bool {
        self.strides.pixel > self.sample.bytes() as u64
    }

    /// Adds `count` samples to `slab`, which are `stride` apart in `span` from `start` on.
    fn pick(&self, span: &Data, start: usize, stride: usize, count: usize, slab: &mut Data) {
        let (size, at) = (self.sample.bytes(), slab.bytes.len());
        if stride == size {
            slab.bytes.extend_from_slice(&span.bytes[start..start + count * size]);
        } else {
            slab.bytes.extend(
                span.bytes[start..].chunks(stride).take(count).flat_map(|bytes| &bytes[..size]),
            );
        }
        for (flaw, condition) in &span.flaws {
            let index = |offset: usize| offset.saturating_sub(start).div_ceil(stride).min(count);
            let hit = at + index((flaw.start + 1).saturating_sub(size)) * size
                ..at + index(flaw.end) * size;
            let hit = hit.start.max(slab.flaws.last().map_or(0, |last| last.0.end))..hit.end;
            slab.flaws.extend((!hit.is_empty()).then_some((hit, *condition)));
        }
    }
}

impl Grid for Strided {
    fn read(&self, region: &Region, pass: &Pass) -> Data {
        let (pixels, mut slab) = (region.pixels, Data::default());
        let together = if self.is_by_pixel() { region.bands.len() } else { 1 };
        for (line, bands) in region
            .lines
            .iter()
            .flat_map(|line| region.bands.chunks(together).map(move |bands| (line, bands)))
        {
            let (lowest, highest) = bands
                .iter()
                .fold((usize::MAX, 0), |(low, high), &band| (low.min(band), high.max(band)));
            let start = self.offset(lowest, line, pixels.start);
            let span = pass.read(
                &self.platter,
                start
                    ..self.offset(highest, line, pixels.at(pixels.count - 1))
                        + self.sample.bytes() as u64,
            );
            for &band in bands {
                let first = (self.offset(band, line, pixels.start) - start) as usize;
                self.pick(
                    &span,
                    first,
                    pixels.step * self.strides.pixel as usize,
                    pixels.count,
                    &mut slab,
                );
            }
        }
        if self.is_little_endian {
            self.sample.swap(&mut slab.bytes);
        }
        slab
    }

    fn ancillary(&self) -> Data {
        self.platter.read(self.ancillary.clone())
    }

    fn line_ancillary(&self, line: usize, bands: &[usize]) -> Data {
        match self.margins {
            Margins::Table { start, length } => {
                self.platter.read(start + line as u64 * length..start + (line as u64 + 1) * length)
            }
            Margins::Records { prefix, length, suffix } => {
                let records = if self.is_by_pixel() { &[0] } else { bands }
                    .iter()
                    .map(|&band| self.offset(band, line, 0));
                let margins =
                    records.flat_map(|at| [at - prefix..at, at + length..at + length + suffix]);
                margins
                    .filter(|margin| !margin.is_empty())
                    .map(|margin| self.platter.read(margin))
                    .collect()
            }
        }
    }
}
