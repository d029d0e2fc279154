//! The size of a raster, and the numbers of its bands, lines and pixels.

use std::fmt;

use binrw::binrw;
use serde::Serialize;
use unspool_core::limits::MAX_RASTER_LINE_BYTES;
use unspool_core::{Error, ErrorKind, Result, invalid_argument};

use super::sample::Sample;

/// The most bands that a raster may have.
pub(super) const MAX_BANDS: usize = u16::MAX as usize;

unspool_core::keywords! {
    /// The order in which the samples of several bands are stored.
    #[non_exhaustive]
    pub enum Interleave {
        /// Band interleaved by line: each line has a record for each band.
        Bil = "bil",
        /// Band sequential: each band has a record for each line.
        Bsq = "bsq",
        /// Band interleaved by pixel: each line is one record, with the bands of a pixel together.
        Bip = "bip",
    }
}

/// The lines or the pixels that a raster has, by their numbers in the image that it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// The number of the first line or pixel.
    pub first: u32,
    /// How many lines or pixels there are.
    pub count: u32,
    /// The difference between one number and the next, which is also called the skip factor.
    pub step: u32,
}

impl Axis {
    /// Returns the numbers of the lines or pixels, in order.
    pub fn numbers(self) -> impl Iterator<Item = u32> {
        (0..self.count).map(move |index| self.number_at(index as usize))
    }

    /// Returns the number of the line or pixel at `index`.
    pub(super) fn number_at(self, index: usize) -> u32 {
        self.first + index as u32 * self.step
    }

    /// Returns the index of the line or pixel with this number. `noun` is "line" or "pixel", for
    /// the error message.
    pub(super) fn index_of(self, number: u32, noun: &str) -> Result<usize> {
        if let Some(distance) = number.checked_sub(self.first)
            && distance.is_multiple_of(self.step)
            && distance / self.step < self.count
        {
            return Ok((distance / self.step) as usize);
        }
        Err(invalid_argument(format!("it has no {noun} {number}; its {noun}s are {self}")))
    }

    /// Returns whether the axis is not empty, and its numbers rise and fit in 32 bits.
    fn is_valid(self) -> bool {
        if self.count == 0 || self.step == 0 {
            return false;
        }
        let last = u64::from(self.first) + u64::from(self.count - 1) * u64::from(self.step);
        last <= u64::from(u32::MAX)
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let last = self.number_at(self.count as usize - 1);
        write!(f, "{} to {last}", self.first)?;
        if self.step > 1 {
            write!(f, " in steps of {}", self.step)?;
        }
        Ok(())
    }
}

/// An [`Axis`] as the labels of IDAM and pools record it.
#[binrw]
#[derive(Clone, Copy, PartialEq)]
pub(super) struct LabelAxis {
    pub first: u32,
    pub count: u32,
    pub skip_factor: u32,
}

impl LabelAxis {
    /// Returns the fields that record `axis`.
    pub fn new(axis: Axis) -> Self {
        Self { first: axis.first, count: axis.count, skip_factor: axis.step }
    }

    /// Returns the recorded axis, which [`Shape::validate`] has yet to check.
    pub fn to_axis(self) -> Axis {
        Axis { first: self.first, count: self.count, step: self.skip_factor }
    }
}

/// The size of a raster, and the numbers of its bands, lines and pixels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Shape {
    /// The numbers of the bands. The bands of a volume are its slices.
    pub bands: Vec<u32>,
    /// The lines.
    pub lines: Axis,
    /// The pixels of each line.
    pub pixels: Axis,
    /// The type of the samples.
    pub sample: Sample,
}

impl Shape {
    /// Returns the numbers of the bands as a short list, such as `1-3,7`.
    pub fn band_list(&self) -> String {
        let mut parts = Vec::new();
        for run in self.bands.chunk_by(|&band, &next| band.checked_add(1) == Some(next)) {
            parts.push(match run {
                [first, .., last] => format!("{first}-{last}"),
                _ => run[0].to_string(),
            });
        }
        parts.join(",")
    }

    /// Returns the index of the band with this number, if the raster has that band.
    pub(super) fn band_index(&self, number: u32) -> Option<usize> {
        self.bands.iter().position(|&band| band == number)
    }

    /// Returns the size of one band of one line.
    pub(super) fn channel_line_bytes(&self) -> u64 {
        u64::from(self.pixels.count) * self.sample.bytes() as u64
    }

    /// Returns the size of one line with all its bands.
    pub(super) fn line_bytes(&self) -> u64 {
        self.channel_line_bytes() * self.bands.len() as u64
    }

    /// Returns the size of all the samples.
    pub(super) fn total_bytes(&self) -> u64 {
        self.line_bytes() * u64::from(self.lines.count)
    }

    /// Fails if the shape is empty or beyond the limits. All arithmetic on shapes relies on this
    /// check, so every shape that comes from a file or from a caller must pass it.
    pub(super) fn validate(&self) -> Result<()> {
        if self.bands.is_empty() || !self.lines.is_valid() || !self.pixels.is_valid() {
            return Err(Error::new(
                ErrorKind::Malformed,
                "a raster has at least one band, line and pixel, whose numbers fit 32 bits",
            ));
        }
        if self.bands.len() > MAX_BANDS || self.line_bytes() > MAX_RASTER_LINE_BYTES {
            let message = format!(
                "a raster may have {MAX_BANDS} bands, and {} MiB in a line with all of them",
                MAX_RASTER_LINE_BYTES >> 20
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }
}

/// Returns the band numbers from 1 to `count`, where `count` has not been checked yet.
///
/// The list stops just past [`MAX_BANDS`]. So a huge count allocates little, and
/// [`Shape::validate`] still refuses it.
pub(super) fn consecutive_bands(count: u32) -> Vec<u32> {
    (1..=count.min(MAX_BANDS as u32 + 1)).collect()
}
