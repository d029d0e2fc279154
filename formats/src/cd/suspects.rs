//! The bytes of a sector that may be wrong.

use unspool_core::field;

use super::raw::C2_BYTES;

/// One bit for each byte of a sector, in the layout of a drive's C2 error pointers.
///
/// Knowing where the errors are doubles how many of them the parity can correct.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Suspects([u8; C2_BYTES]);

impl Suspects {
    pub const NONE: Self = Self([0; C2_BYTES]);
    pub const ALL: Self = Self([0xFF; C2_BYTES]);

    /// The bytes that a drive's C2 `pointers` flag.
    pub fn new(pointers: &[u8]) -> Self {
        Self(field::padded(pointers, 0))
    }

    /// Whether the byte at `offset` is suspect.
    pub fn has(&self, offset: usize) -> bool {
        self.0[offset / 8] & mask(offset) != 0
    }

    pub(super) fn set(&mut self, offset: usize) {
        self.0[offset / 8] |= mask(offset);
    }

    pub(super) fn clear(&mut self, offsets: &[usize]) {
        for &offset in offsets {
            self.0[offset / 8] &= !mask(offset);
        }
    }
}

/// The first byte of a sector has the top bit of the first pointer byte.
fn mask(offset: usize) -> u8 {
    0x80 >> (offset % 8)
}
