//! Choosing a part of a raster by the numbers of its bands, lines and pixels.

use std::ops::RangeInclusive;

use unspool_core::{Result, invalid_argument};

use super::region::{Progression, Region};
use super::sample::Sample;
use super::shape::{Axis, Shape};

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

/// A part of a raster, given by the numbers that its bands, lines and pixels had in the original
/// image. `Window::default()` is the whole raster.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Window {
    /// The bands, in the order that is wanted. An empty list means all of them.
    pub bands: Vec<u32>,
    /// The first and the last line.
    pub lines: Option<RangeInclusive<u32>>,
    /// The first and the last pixel.
    pub pixels: Option<RangeInclusive<u32>>,
    /// Takes only one in this many of the stored lines.
    pub line_skip: Option<u32>,
    /// Takes only one in this many of the stored pixels.
    pub pixel_skip: Option<u32>,
    /// Takes only one in this many, both across and down.
    pub zoom: Option<u32>,
    /// Takes only one plane.
    pub plane: Option<Plane>,
    /// Widens each sample to this many bytes, without changing its value.
    pub sample_bytes: Option<usize>,
}

/// What a window takes from one particular raster.
pub(super) struct Selection {
    /// Where the samples lie in the stored raster.
    pub region: Region,
    /// The shape of the window itself.
    pub shape: Shape,
}

/// The lines, or the pixels, that a window takes.
struct AxisSelection {
    /// Their indexes in the stored raster.
    indexes: Progression,
    /// Their numbers.
    axis: Axis,
}

impl Window {
    /// Finds the window in a raster of the shape `stored`. Fails if the window does not fit.
    pub(super) fn select(&self, stored: &Shape) -> Result<Selection> {
        if [self.zoom, self.line_skip, self.pixel_skip].contains(&Some(0)) {
            return Err(invalid_argument("a zoom or skip factor is 1 or more"));
        }
        let window = self.narrowed_to_plane()?;
        let zoom = self.zoom.unwrap_or(1);

        // In a plane, the bands are one side of the picture, so the zoom applies to them too.
        let band_skip = if self.plane.is_some() { zoom } else { 1 };
        let line_skip = self.line_skip.unwrap_or(1).saturating_mul(zoom);
        let pixel_skip = self.pixel_skip.unwrap_or(1).saturating_mul(zoom);
        let bands = select_bands(stored, &window.bands, band_skip)?;
        let lines = select_on_axis(stored.lines, window.lines, line_skip, "line")?;
        let pixels = select_on_axis(stored.pixels, window.pixels, pixel_skip, "pixel")?;

        let shape = Shape {
            bands: bands.iter().map(|&index| stored.bands[index]).collect(),
            lines: lines.axis,
            pixels: pixels.axis,
            sample: self.widened_sample(stored.sample)?,
        };
        shape.validate()?;
        let region = Region { bands, lines: lines.indexes, pixels: pixels.indexes };
        Ok(Selection { region, shape })
    }

    /// Returns a copy of the window that asks for just the band, line or pixel of its plane.
    fn narrowed_to_plane(&self) -> Result<Self> {
        let mut window = self.clone();
        match self.plane {
            None => {}
            Some(Plane::Xy(band)) if self.bands.is_empty() => window.bands = vec![band],
            Some(Plane::Xz(line)) if self.lines.is_none() => window.lines = Some(line..=line),
            Some(Plane::Yz(pixel)) if self.pixels.is_none() => window.pixels = Some(pixel..=pixel),
            Some(_) => {
                return Err(invalid_argument(
                    "a plane fixes one band, line or pixel, so no others can be chosen",
                ));
            }
        }
        Ok(window)
    }

    /// Returns the type in which the window delivers samples of the type `stored`.
    fn widened_sample(&self, stored: Sample) -> Result<Sample> {
        let bytes = self.sample_bytes.unwrap_or(stored.bytes());
        match Sample::from_kind(stored.kind(), bytes) {
            Some(sample) if bytes >= stored.bytes() => Ok(sample),
            _ => Err(invalid_argument(format!(
                "its {stored} samples cannot be widened to {bytes} bytes"
            ))),
        }
    }

    /// Returns whether the window is a plane that has the bands as one of its sides.
    pub(super) fn is_across_bands(&self) -> bool {
        matches!(self.plane, Some(Plane::Xz(_) | Plane::Yz(_)))
    }

    /// Returns the shape of the picture that shows the `selected` samples.
    ///
    /// A plane across the bands becomes a picture with one band. Its samples are already in the
    /// right order for that, so only the shape changes.
    pub(super) fn picture_shape(&self, selected: Shape) -> Shape {
        let bands = bands_as_axis(&selected.bands);
        match self.plane {
            Some(Plane::Xz(_)) => Shape { bands: vec![1], lines: bands, ..selected },
            Some(Plane::Yz(_)) => Shape { bands: vec![1], pixels: bands, ..selected },
            Some(Plane::Xy(_)) | None => selected,
        }
    }
}

/// Returns the indexes of one in `skip` of the `wanted` bands. An empty list stands for all bands.
fn select_bands(stored: &Shape, wanted: &[u32], skip: u32) -> Result<Vec<usize>> {
    let mut indexes = Vec::new();
    if wanted.is_empty() {
        indexes.extend(0..stored.bands.len());
    }
    for &number in wanted {
        let Some(index) = stored.band_index(number) else {
            let bands = stored.band_list();
            return Err(invalid_argument(format!(
                "it has no band {number}; its bands are {bands}"
            )));
        };
        indexes.push(index);
    }
    Ok(indexes.into_iter().step_by(skip as usize).collect())
}

/// Selects one in `skip` of the stored lines or pixels whose numbers are in `wanted`. `noun` is
/// "line" or "pixel", for the error message.
fn select_on_axis(
    stored: Axis,
    wanted: Option<RangeInclusive<u32>>,
    skip: u32,
    noun: &str,
) -> Result<AxisSelection> {
    let numbers = Progression {
        start: stored.first as usize,
        count: stored.count as usize,
        step: stored.step as usize,
    };
    let first = wanted.as_ref().map_or(numbers.start, |range| *range.start() as usize);
    let last = wanted.as_ref().map_or(numbers.last(), |range| *range.end() as usize);

    // The wanted range may reach past either end of the axis, but only by less than one step.
    let starts_too_early = first + numbers.step <= numbers.start;
    let ends_too_late = last >= numbers.last() + numbers.step;
    let indexes = numbers.positions_within(&(first..last + 1));
    if indexes.is_empty() || starts_too_early || ends_too_late {
        return Err(invalid_argument(format!(
            "it does not have {noun}s {first} to {last}; its {noun}s are {stored}"
        )));
    }

    let count = indexes.len().div_ceil(skip as usize);
    let step = if count > 1 { skip } else { 1 };
    Ok(AxisSelection {
        indexes: Progression { start: indexes.start, count, step: step as usize },
        axis: Axis {
            first: stored.number_at(indexes.start),
            count: count as u32,
            step: stored.step * step,
        },
    })
}

/// Returns `bands` as one side of a picture. They keep their numbers if those rise evenly, and are
/// otherwise numbered from 1.
fn bands_as_axis(bands: &[u32]) -> Axis {
    let count = bands.len() as u32;
    let step = match bands {
        [first, second, ..] if second > first => second - first,
        _ => 1,
    };
    let rises_evenly = bands.windows(2).all(|pair| pair[0].checked_add(step) == Some(pair[1]));
    if rises_evenly {
        Axis { first: bands[0], count, step }
    } else {
        Axis { first: 1, count, step: 1 }
    }
}
