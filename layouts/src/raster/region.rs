//! A part of a raster, given by indexes into what is stored.

use std::ops::Range;

use super::shape::{Axis, Shape};

/// Evenly spaced values: `start`, `start + step`, and so on. They are usually the indexes of the
/// stored lines or pixels that a window takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Progression {
    pub start: usize,
    pub count: usize,
    pub step: usize,
}

impl Progression {
    /// Returns the indexes of all the lines or pixels of `axis`.
    fn all_indexes(axis: Axis) -> Self {
        Self { start: 0, count: axis.count as usize, step: 1 }
    }

    /// Returns the value at `position`, which counts from 0 and may lie past the end.
    pub fn at(self, position: usize) -> usize {
        self.start + position * self.step
    }

    /// Returns the last value. There must be at least one.
    pub fn last(self) -> usize {
        self.at(self.count - 1)
    }

    /// Returns the values in order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..self.count).map(move |position| self.at(position))
    }

    /// Returns how many of the values are less than `limit`.
    pub fn count_below(self, limit: usize) -> usize {
        limit.saturating_sub(self.start).div_ceil(self.step).min(self.count)
    }

    /// Returns the positions of the values that lie in `range`.
    pub fn positions_within(self, range: &Range<usize>) -> Range<usize> {
        self.count_below(range.start)..self.count_below(range.end)
    }

    /// Returns only the values at `positions`.
    pub fn part(self, positions: Range<usize>) -> Self {
        Self { start: self.at(positions.start), count: positions.len(), step: self.step }
    }
}

/// The indexes of some bands, lines and pixels of a stored raster. None of the three is empty.
#[derive(Clone, Debug)]
pub(super) struct Region {
    /// The bands, in the order in which they are wanted.
    pub bands: Vec<usize>,
    pub lines: Progression,
    pub pixels: Progression,
}

impl Region {
    /// Returns the region that covers all of `shape`.
    pub fn all(shape: &Shape) -> Self {
        Self {
            bands: (0..shape.bands.len()).collect(),
            lines: Progression::all_indexes(shape.lines),
            pixels: Progression::all_indexes(shape.pixels),
        }
    }

    /// Returns how many samples one line of the region has, in all its bands.
    pub fn samples_per_line(&self) -> usize {
        self.bands.len() * self.pixels.count
    }
}
