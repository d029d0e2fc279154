//! Choosing a part of a raster.

use std::ops::{Range, RangeInclusive};

use unspool_core::Result;
use unspool_core::invalid_argument;

use super::{Axis, Sample, Shape};

/// A plane of a volume, whose slices are the bands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plane {
    /// The band with this number: pixels across, lines down.
    Xy(u32),
    /// The line with this number: pixels across, bands down.
    Xz(u32),
    /// The pixel with this number: bands across, lines down.
    Yz(u32),
}

/// A part of a raster, by the original numbers. `Window::default()` is all of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Window {
    /// The bands, in the order that is wanted. By default all.
    pub bands: Vec<u32>,
    /// The first and the last line.
    pub lines: Option<RangeInclusive<u32>>,
    /// The first and the last pixel.
    pub pixels: Option<RangeInclusive<u32>>,
    /// Takes only one line in so many.
    pub line_skip: Option<u32>,
    /// Takes only one pixel in so many.
    pub pixel_skip: Option<u32>,
    /// Takes only one in so many, both across and down.
    pub zoom: Option<u32>,
    /// Takes only one plane.
    pub plane: Option<Plane>,
    /// Widens each sample to so many bytes.
    pub sample_bytes: Option<usize>,
}

/// Evenly spaced lines or pixels, by their places in what is stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steps {
    pub start: usize,
    pub count: usize,
    pub step: usize,
}

impl Steps {
    pub fn at(self, index: usize) -> usize {
        self.start + index * self.step
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..self.count).map(move |index| self.at(index))
    }

    /// Which of them lie in `places`.
    pub fn within(self, places: &Range<usize>) -> Range<usize> {
        let index =
            |place: usize| place.saturating_sub(self.start).div_ceil(self.step).min(self.count);
        index(places.start)..index(places.end)
    }

    pub fn part(self, indexes: Range<usize>) -> Self {
        Self { start: self.at(indexes.start), count: indexes.len(), ..self }
    }
}

/// A window, by places in what is stored.
#[derive(Clone, Debug)]
pub(super) struct Region {
    pub bands: Vec<usize>,
    pub lines: Steps,
    pub pixels: Steps,
}

impl Region {
    pub fn all(shape: &Shape) -> Self {
        let all = |axis: Axis| Steps { start: 0, count: axis.count as usize, step: 1 };
        Self {
            bands: (0..shape.bands.len()).collect(),
            lines: all(shape.lines),
            pixels: all(shape.pixels),
        }
    }
}

impl Window {
    /// Where the window lies in `shape`, and its own shape.
    pub(super) fn select(&self, shape: &Shape) -> Result<(Region, Shape)> {
        let zoom = self.zoom.unwrap_or(1);
        let (mut bands, mut lines, mut pixels) =
            (self.bands.clone(), self.lines.clone(), self.pixels.clone());
        let is_given_twice = match self.plane {
            Some(Plane::Xz(line)) => lines.replace(line..=line).is_some(),
            Some(Plane::Yz(pixel)) => pixels.replace(pixel..=pixel).is_some(),
            Some(Plane::Xy(band)) => !std::mem::replace(&mut bands, vec![band]).is_empty(),
            None => false,
        };
        if [self.zoom, self.line_skip, self.pixel_skip].contains(&Some(0)) {
            return Err(invalid_argument("a zoom or skip factor is 1 or more"));
        } else if is_given_twice {
            return Err(invalid_argument(
                "a plane fixes one band, line or pixel, so no others can be chosen",
            ));
        }
        let place = |number: &u32| {
            shape.bands.iter().position(|own| own == number).ok_or_else(|| {
                invalid_argument(format!(
                    "it has no band {number}; its bands are {}",
                    listed(&shape.bands)
                ))
            })
        };
        let bands: Vec<_> = if bands.is_empty() {
            (0..shape.bands.len()).collect()
        } else {
            bands.iter().map(place).collect::<Result<_>>()?
        };
        // In a plane, the bands are a side of the picture, and are zoomed with it.
        let band_step = if self.plane.is_some() { zoom } else { 1 };
        let bands: Vec<_> = bands.into_iter().step_by(band_step as usize).collect();
        let (lines, line_axis) =
            along(shape.lines, lines, self.line_skip.unwrap_or(1).saturating_mul(zoom), "line")?;
        let (pixels, pixel_axis) = along(
            shape.pixels,
            pixels,
            self.pixel_skip.unwrap_or(1).saturating_mul(zoom),
            "pixel",
        )?;
        let (stored, bytes) = (shape.sample, self.sample_bytes.unwrap_or(shape.sample.bytes()));
        let sample = Sample::of(stored.kind(), bytes).filter(|_| bytes >= stored.bytes());
        let sample = sample.ok_or_else(|| {
            invalid_argument(format!("its {stored} samples cannot be widened to {bytes} bytes"))
        })?;
        let own = Shape {
            bands: bands.iter().map(|&band| shape.bands[band]).collect(),
            lines: line_axis,
            pixels: pixel_axis,
            sample,
        };
        Ok((Region { bands, lines, pixels }, own.checked()?))
    }

    /// The picture that the samples of `shape` make. A plane across the bands is one band, with no sample moved.
    pub(super) fn picture(&self, shape: &Shape) -> Shape {
        let step = shape
            .bands
            .get(1)
            .and_then(|second| second.checked_sub(shape.bands[0]))
            .filter(|&step| step > 0)
            .unwrap_or(1);
        let is_even = shape.bands.windows(2).all(|pair| pair[0].checked_add(step) == Some(pair[1]));
        let count = shape.bands.len() as u32;
        let bands = if is_even {
            Axis { first: shape.bands[0], count, step }
        } else {
            Axis { first: 1, count, step: 1 }
        };
        match self.plane {
            Some(Plane::Xz(_)) => Shape { bands: vec![1], lines: bands, ..*shape },
            Some(Plane::Yz(_)) => Shape { bands: vec![1], pixels: bands, ..*shape },
            _ => shape.clone(),
        }
    }
}

/// One in `skip` of the stored lines or pixels whose numbers are `wanted`.
fn along(
    axis: Axis,
    wanted: Option<RangeInclusive<u32>>,
    skip: u32,
    noun: &str,
) -> Result<(Steps, Axis)> {
    let all =
        Steps { start: axis.first as usize, count: axis.count as usize, step: axis.step as usize };
    let (first, last) = wanted.map_or((all.start, all.at(all.count - 1)), |range| {
        (*range.start() as usize, *range.end() as usize)
    });
    let indexes = all.within(&(first..last + 1));
    if indexes.is_empty() || first + all.step <= all.start || last >= all.at(all.count) {
        return Err(invalid_argument(format!(
            "it does not have {noun}s {first} to {last}; its {noun}s are {axis}"
        )));
    }
    let count = indexes.len().div_ceil(skip as usize);
    let step = if count > 1 { skip } else { 1 };
    Ok((
        Steps { start: indexes.start, count, step: step as usize },
        Axis { first: axis.number(indexes.start), count: count as u32, step: axis.step * step },
    ))
}

/// `1-3,7`.
pub(super) fn listed(numbers: &[u32]) -> String {
    let runs = numbers.chunk_by(|&a, &b| a.checked_add(1) == Some(b)).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(",")
}

impl Shape {
    /// The numbers of its bands, as in `1-3,7`.
    pub fn band_list(&self) -> String {
        listed(&self.bands)
    }
}
