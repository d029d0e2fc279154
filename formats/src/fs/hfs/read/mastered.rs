//! Checks that are possible only on a volume that a mastering program has written.
//!
//! The size and the place of a file have no checksum. But such a program puts the files one after
//! another, and fills the rest of each last block with zeros. A departure from those habits
//! suggests a damaged record. It proves nothing, so the findings are warnings.

use std::ops::Range;

use unspool_core::{Code, Entry, RangeSet, Report, field};

use super::extents::{Geometry, LocatedFork};
use crate::block::Slice;

/// How many bytes after a file are looked at.
const SAMPLE_BYTES: u64 = 32;

/// How many files must have blank padding before that counts as the program's habit.
const MIN_BLANK_FILES: u64 = 4;

/// What has been seen after the files so far.
#[derive(Default)]
pub(super) struct PaddingCheck {
    blank_files: u64,
    files_with_data: u64,
    /// The last file that has data after it.
    suspect: Option<Entry>,
}

impl PaddingCheck {
    /// Looks at the bytes after `fork`, which is the data fork of `entry`.
    pub fn add_file(&mut self, disc: &Slice, entry: &Entry, fork: &LocatedFork) {
        let size = fork.data.length();
        let length = fork.blocks.length().saturating_sub(size).min(SAMPLE_BYTES);
        // Once two files have data after them, the program is known to leave stale bytes.
        if length == 0 || self.files_with_data > 1 {
            return;
        }
        if field::is_zero(&disc.read_runs(&fork.blocks.part(size, length)).bytes) {
            self.blank_files += 1;
        } else {
            self.files_with_data += 1;
            self.suspect = Some(entry.clone());
        }
    }

    /// Reports a file that is the only one with data after it.
    pub fn report(&self, report: &Report) {
        if self.files_with_data == 1
            && self.blank_files >= MIN_BLANK_FILES
            && let Some(Entry { path, place, .. }) = &self.suspect
        {
            let what = format!(
                "Data follows the end of {path:?}, where every other file has zeros, so its \
                 recorded size may be too small"
            );
            report.add_finding(Code::StrayBytes, *place, what);
        }
    }
}

/// The layout of the files on one volume.
pub(super) struct Layout<'v> {
    pub disc: &'v Slice,
    pub geometry: Geometry,
    /// The addresses of the blocks that the volume uses.
    pub used: &'v RangeSet,
}

impl Layout<'_> {
    /// Reports `entry` if it lies apart from the other files, while unused data beside them fits it
    /// to the byte, and starts at a block whose number differs from its own in a single bit.
    pub fn check_place(&self, entry: &Entry, fork: &LocatedFork, report: &Report) {
        let Some(start) = fork.data.first_address() else { return };
        let size = fork.data.length();
        let length = self.geometry.round_up(size);
        if self.count_used_neighbours(&(start..start.saturating_add(length))) == 2 {
            return;
        }
        let block = (start - self.geometry.first_block_address) / self.geometry.block_bytes;
        for bit in 0..u32::BITS {
            let other_start = self.geometry.block_address(block as u32 ^ (1 << bit));
            let gap = other_start..other_start.saturating_add(length);
            if !self.used.overlaps(gap.clone())
                && self.count_used_neighbours(&gap) > 0
                && self.has_end_of_data_at(other_start + size)
                && !self.has_end_of_data_at(start + size)
            {
                let what = format!(
                    "The unused data in {} has just the size of {:?}, whose recorded place may \
                     be wrong",
                    self.disc.describe_sectors(&gap),
                    entry.path
                );
                report.add_finding(Code::StrayBytes, self.disc.place(gap.start), what);
            }
        }
    }

    /// Returns how many of the two blocks just before and just after `range` are in use.
    fn count_used_neighbours(&self, range: &Range<u64>) -> usize {
        let before = range.start.saturating_sub(1)..range.start;
        let after = range.end..range.end.saturating_add(1);
        usize::from(self.used.overlaps(before)) + usize::from(self.used.overlaps(after))
    }

    /// Whether the byte before `address` is not zero, and the padding from there on is blank.
    fn has_end_of_data_at(&self, address: u64) -> bool {
        let offset = address - self.geometry.first_block_address;
        let padding = (self.geometry.round_up(offset) - offset).min(SAMPLE_BYTES);
        let bytes = self.disc.read(address - 1, 1 + padding as usize).bytes;
        bytes[0] != 0 && field::is_zero(&bytes[1..])
    }
}
