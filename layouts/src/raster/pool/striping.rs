//! Dividing a raster into extents, and dealing those out to the discs.
//!
//! The extents form a grid. Its *columns* divide the pixels, its *rows* divide the lines, and its
//! *layers* divide the bands. Along a row, the extents go round the discs in turn. Each row starts
//! a few discs further on than the row before, and each layer one disc further on. So the extents
//! of any window are spread over the discs, whichever way the window lies.
//!
//! The paper is "Performance of a Multiprocessor Multidisk CD-ROM Image Server". Its discs are CD-
//! ROMs. Here, each disc is an image file.

use std::ops::Range;

use super::label::PoolDescriptor;
use crate::raster::import::Extents;
use crate::raster::shape::Shape;

/// The most bytes of samples in an extent. This is the size at which the paper's drives did best.
pub(super) const MAX_EXTENT_BYTES: usize = 64 << 10;

/// How many pixels, lines and bands a raster or an extent has.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub pixels: usize,
    pub lines: usize,
    pub bands: usize,
}

impl Size {
    /// Returns the size of a raster of this shape.
    fn of(shape: &Shape) -> Self {
        Self {
            pixels: shape.pixels.count as usize,
            lines: shape.lines.count as usize,
            bands: shape.bands.len(),
        }
    }
}

/// The indexes of the pixels, lines and bands in an extent, or in a block of extents.
pub(super) struct Bounds {
    pub pixels: Range<usize>,
    pub lines: Range<usize>,
    pub bands: Range<usize>,
}

impl Bounds {
    /// Returns how many samples lie within the bounds.
    pub fn sample_count(&self) -> usize {
        self.pixels.len() * self.lines.len() * self.bands.len()
    }
}

/// The place of an extent in the grid, counted from 0.
#[derive(Clone, Copy)]
pub(super) struct ExtentPosition {
    pub column: usize,
    pub row: usize,
    pub layer: usize,
}

/// Neighbouring extents in one row of the grid.
pub(super) struct ExtentBlock {
    pub columns: Range<usize>,
    pub row: usize,
    pub layers: Range<usize>,
}

impl ExtentBlock {
    /// Returns the extents of the block, a layer at a time.
    pub fn extents(&self) -> impl Iterator<Item = ExtentPosition> {
        self.layers.clone().flat_map(move |layer| {
            self.columns.clone().map(move |column| ExtentPosition { column, row: self.row, layer })
        })
    }
}

/// How one raster is divided into extents, and where each of them is stored.
#[derive(Clone, Copy)]
pub(super) struct Striping {
    raster_size: Size,
    /// The size of a whole extent. An extent at the edge of the raster is cut short.
    pub extent_size: Size,
    pub data_discs: usize,
    /// How many discs further on each row of extents starts than the row before.
    pub row_offset: usize,
}

impl Striping {
    /// Chooses the striping for a new pool, whose extents have the given `form`.
    pub fn choose(shape: &Shape, form: Extents, data_discs: u16) -> Self {
        let raster_size = Size::of(shape);
        let max_samples = MAX_EXTENT_BYTES / shape.sample.bytes();
        Self {
            raster_size,
            extent_size: choose_extent_size(raster_size, form, max_samples),
            data_discs: data_discs.into(),
            row_offset: choose_row_offset(data_discs.into()),
        }
    }

    /// Returns the striping that a label records for a raster of this shape, or `None` if its
    /// extents would be empty or too large.
    pub fn from_label(pool: &PoolDescriptor, shape: &Shape) -> Option<Self> {
        let extent_size = Size {
            pixels: pool.extent_pixels as usize,
            lines: pool.extent_lines as usize,
            bands: pool.extent_bands as usize,
        };
        let extent_bytes = extent_size
            .pixels
            .saturating_mul(extent_size.lines)
            .saturating_mul(extent_size.bands)
            .saturating_mul(shape.sample.bytes());
        if !(1..=MAX_EXTENT_BYTES).contains(&extent_bytes) {
            return None;
        }
        Some(Self {
            raster_size: Size::of(shape),
            extent_size,
            data_discs: pool.data_discs.into(),
            row_offset: pool.row_offset.into(),
        })
    }

    /// Returns how many extents lie side by side along a line.
    pub fn columns(&self) -> usize {
        self.raster_size.pixels.div_ceil(self.extent_size.pixels)
    }

    /// Returns how many extents lie one below the other.
    pub fn rows(&self) -> usize {
        self.raster_size.lines.div_ceil(self.extent_size.lines)
    }

    /// Returns how many extents it takes to cover all the bands of a pixel.
    pub fn layers(&self) -> usize {
        self.raster_size.bands.div_ceil(self.extent_size.bands)
    }

    /// Returns the pixels, lines and bands that one extent holds.
    pub fn extent_bounds(&self, extent: ExtentPosition) -> Bounds {
        let ExtentPosition { column, row, layer } = extent;
        let block = ExtentBlock { columns: column..column + 1, row, layers: layer..layer + 1 };
        self.block_bounds(&block)
    }

    /// Returns the pixels, lines and bands that a block of extents holds.
    pub fn block_bounds(&self, block: &ExtentBlock) -> Bounds {
        let Self { raster_size, extent_size, .. } = self;
        let rows = block.row..block.row + 1;
        Bounds {
            pixels: covered_indexes(&block.columns, extent_size.pixels, raster_size.pixels),
            lines: covered_indexes(&rows, extent_size.lines, raster_size.lines),
            bands: covered_indexes(&block.layers, extent_size.bands, raster_size.bands),
        }
    }

    /// Returns the number of an extent. Numbers run along the rows, as in the paper's figure 2.
    pub fn extent_number(&self, extent: ExtentPosition) -> u64 {
        (self.rows_before(extent) * self.columns() + extent.column) as u64
    }

    /// Returns the index of the disc that holds an extent.
    pub fn disc_of(&self, extent: ExtentPosition) -> usize {
        (extent.column + extent.row * self.row_offset + extent.layer) % self.data_discs
    }

    /// Returns the slot of an extent's entry in the index of its disc.
    pub fn slot_of(&self, extent: ExtentPosition) -> u64 {
        (self.rows_before(extent) * self.slots_per_row() + extent.column / self.data_discs) as u64
    }

    /// Returns how many slots the index of each disc has.
    pub fn slots_per_disc(&self) -> u64 {
        (self.layers() * self.rows() * self.slots_per_row()) as u64
    }

    /// Returns how many slots each disc keeps for one row. A disc may leave the last one unused.
    fn slots_per_row(&self) -> usize {
        self.columns().div_ceil(self.data_discs)
    }

    /// Returns how many rows come before that of `extent`, including those of the earlier layers.
    fn rows_before(&self, extent: ExtentPosition) -> usize {
        extent.layer * self.rows() + extent.row
    }
}

/// Returns the indexes that some consecutive `extents` cover along one side of the raster.
fn covered_indexes(extents: &Range<usize>, extent_side: usize, raster_side: usize) -> Range<usize> {
    extents.start * extent_side..raster_side.min(extents.end * extent_side)
}

/// Returns the size of an extent of this `form` that has at most `max_samples`.
fn choose_extent_size(raster: Size, form: Extents, max_samples: usize) -> Size {
    let square = |side: usize, bands: usize| Size {
        pixels: side.min(raster.pixels),
        lines: side.min(raster.lines),
        bands,
    };
    match form {
        Extents::Runs => {
            // If the lines are short, an extent has several of them.
            let pixels = max_samples.min(raster.pixels);
            Size { pixels, lines: (max_samples / pixels).min(raster.lines), bands: 1 }
        }
        Extents::Squares => square(max_samples.isqrt(), 1),
        Extents::Cubes => {
            let depth = (1..=raster.bands).take_while(|side| side.pow(3) <= max_samples).count();
            if depth < raster.bands {
                square(depth, depth)
            } else {
                // One layer holds all the bands, so the other two sides can use the spare room.
                square((max_samples / depth).isqrt(), depth)
            }
        }
    }
}

/// Returns the row offset for a pool with this many data discs.
///
/// The paper gives the offsets for up to eight discs. Beyond that, the offset is the first from 3
/// on that shares no factor with the number of discs, so that a column visits every disc.
fn choose_row_offset(discs: usize) -> usize {
    match discs {
        ..=3 | 6 => 1,
        4 | 5 | 7 | 8 => 3,
        _ => {
            let mut offset = 3;
            while have_common_factor(offset, discs) {
                offset += 1;
            }
            offset
        }
    }
}

/// Returns whether some number greater than 1 divides both `a` and `b`.
fn have_common_factor(a: usize, b: usize) -> bool {
    (2..=a).any(|factor| a.is_multiple_of(factor) && b.is_multiple_of(factor))
}
