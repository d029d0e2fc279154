//! Dividing a raster into extents, and those among discs.

use std::ops::Range;

use crate::raster::{Extents, Shape};

/// The size at which the paper's drives did best.
pub(super) const EXTENT_BYTES: usize = 64 << 10;

/// An extent, by its place along the pixels, the lines and the bands.
pub(super) type Cell = [usize; 3];

#[derive(Clone, Copy)]
pub(super) struct Striping {
    /// The pixels, lines and bands of the raster, and of a whole extent.
    pub size: [usize; 3],
    pub extent: [usize; 3],
    pub discs: usize,
    pub row_offset: usize,
}

impl Striping {
    pub fn new(shape: &Shape, extents: Extents, discs: usize) -> Self {
        let size @ [width, height, bands] =
            [shape.pixels.count as usize, shape.lines.count as usize, shape.bands.len()];
        let samples = EXTENT_BYTES / shape.sample.bytes();
        let depth = if extents == Extents::Cubes {
            (1..=bands).take_while(|side| side.pow(3) <= samples).count()
        } else {
            1
        };
        let across = match extents {
            Extents::Runs => samples,
            Extents::Cubes if depth < bands => depth,
            _ => (samples / depth).isqrt(),
        };
        let down = if extents == Extents::Runs { samples / across.min(width) } else { across };
        Self {
            size,
            extent: [across.min(width), down.min(height), depth],
            discs,
            row_offset: row_offset(discs),
        }
    }

    /// How many extents lie along each axis.
    pub fn cells(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.size[axis].div_ceil(self.extent[axis]))
    }

    /// The pixels, lines and bands that an extent has. One at an edge has fewer.
    pub fn bounds(&self, cell: Cell) -> [Range<usize>; 3] {
        [0, 1, 2].map(|axis| {
            cell[axis] * self.extent[axis]
                ..self.size[axis].min((cell[axis] + 1) * self.extent[axis])
        })
    }

    /// Extents are numbered along the rows, as in the paper's figure 2.
    pub fn number(&self, [x, y, z]: Cell) -> u64 {
        let [across, down, _] = self.cells();
        ((z * down + y) * across + x) as u64
    }

    pub fn disc(&self, [x, y, z]: Cell) -> usize {
        (x + y * self.row_offset + z) % self.discs
    }

    /// Which entry of its disc's index an extent has.
    pub fn slot(&self, [x, y, z]: Cell) -> u64 {
        let [across, down, _] = self.cells();
        ((z * down + y) * across.div_ceil(self.discs) + x / self.discs) as u64
    }

    pub fn slots(&self) -> u64 {
        self.slot([0, 0, self.cells()[2]])
    }
}

/// The paper's offsets, for up to eight discs. Beyond, the first from 3 on by which a column comes to every disc.
fn row_offset(discs: usize) -> usize {
    match discs {
        ..=3 | 6 => 1,
        4..=8 => 3,
        _ => (3..)
            .find(|offset| {
                (2..=*offset).all(|factor| offset % factor != 0 || !discs.is_multiple_of(factor))
            })
            .unwrap_or(1),
    }
}
