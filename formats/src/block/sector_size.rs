//! Converting between byte addresses and sector numbers.

use std::ops::Range;

use unspool_core::{DISC_SECTOR_BYTES, RangeSet};

/// About how many bytes are read at a time.
pub const CHUNK_BYTES: u64 = 256 << 10;

/// The number of bytes of user data in one sector of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SectorSize(u64);

impl SectorSize {
    /// The sector size of a CD, a DVD or a Blu-ray disc.
    pub const DISC: Self = Self::new(DISC_SECTOR_BYTES);

    /// A size of `bytes`, which need not be a power of two.
    ///
    /// # Panics
    ///
    /// If `bytes` is zero. Check a size that comes from a medium first.
    pub const fn new(bytes: u64) -> Self {
        assert!(bytes > 0, "a sector has at least one byte");
        Self(bytes)
    }

    /// The size in bytes.
    pub const fn bytes(self) -> u64 {
        self.0
    }

    /// The addresses of the bytes in these sectors.
    pub fn bytes_of(self, sectors: &Range<u64>) -> Range<u64> {
        sectors.start.saturating_mul(self.0)..sectors.end.saturating_mul(self.0)
    }

    /// The numbers of the sectors that hold any of these bytes.
    pub fn sectors_of(self, bytes: &Range<u64>) -> Range<u64> {
        bytes.start / self.0..bytes.end.div_ceil(self.0)
    }

    /// The numbers of the sectors that hold any byte of the set.
    pub fn sectors_of_set(self, bytes: &RangeSet) -> RangeSet {
        bytes.iter().map(|range| self.sectors_of(&range)).collect()
    }

    /// Widens a range of bytes to whole sectors. An empty range stays empty.
    pub fn round_out(self, bytes: &Range<u64>) -> Range<u64> {
        if bytes.is_empty() {
            return 0..0;
        }
        self.bytes_of(&self.sectors_of(bytes))
    }

    /// Splits a range of bytes at every sector boundary.
    pub fn split_at_sectors(self, bytes: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        self.split_aligned(bytes, self.0)
    }

    /// Splits a range of bytes into chunks to be read one at a time. Each chunk but the last ends
    /// on a sector boundary, so no sector is read in two parts.
    pub fn split_into_chunks(self, bytes: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        let sectors_per_chunk = (CHUNK_BYTES / self.0).max(1);
        self.split_aligned(bytes, sectors_per_chunk * self.0)
    }

    /// Splits `bytes` into steps of `step` bytes, counted from the start of its first sector.
    fn split_aligned(
        self,
        bytes: Range<u64>,
        step: u64,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        let first = if bytes.is_empty() { bytes.end } else { bytes.start / self.0 * self.0 };
        split_range(first..bytes.end, step).map(move |part| part.start.max(bytes.start)..part.end)
    }
}

/// Splits `range` into consecutive parts of `step`. The last part may be shorter.
pub fn split_range(range: Range<u64>, step: u64) -> impl Iterator<Item = Range<u64>> {
    let end = range.end;
    range.step_by(step as usize).map(move |start| start..end.min(start.saturating_add(step)))
}
