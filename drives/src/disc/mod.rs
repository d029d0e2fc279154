//! Imaging optical discs and other media that have sectors.
//!
//! Each module uses only those that come before it here:
//!
//! | Module | Holds |
//! |---|---|
//! | `toc` | Reading the list of tracks |
//! | `raw` | Reading raw CD sectors, and finding out what a drive really gives with them |
//! | `reader` | Reading the sectors of a medium by their numbers in the image |
//! | `probe` | Choosing which sectors to read, and by which method |
//! | `map` | The status of each sector, as in a ddrescue map |
//! | `paths`, `store` | The names of the files of an image, and writing to those files |
//! | `resume` | Taking up an earlier image, and checking that it is of the same medium |
//! | `rescue` | The order in which sectors are read and retried |
//! | `imaging` | Putting those together |
//!
//! An *address* is the number of a sector on the medium. A plain *sector number* counts in the
//! image. The two differ only in a raw image, which leaves out the gaps between sessions.

mod imaging;
mod map;
mod paths;
mod probe;
mod raw;
mod reader;
mod rescue;
mod resume;
mod store;
mod toc;

use std::ops::Range;

pub(crate) use imaging::image;
pub(crate) use probe::{DriveKind, is_worth_reading_raw};

/// The offset in a raw Mode 1 sector at which the user data ends, and the EDC and ECC begin.
const MODE_1_DATA_END: usize = 2064;

/// Returns the number of sectors in all of `ranges` together.
fn count_sectors(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}
