//! Numbers that are recorded twice, once in each byte order (7.2.3, 7.3.3).
//!
//! Some writers get the big-endian half wrong, so the value is taken from the little-endian half.

use binrw::binrw;

/// A 16-bit number in both byte orders.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct BothEndian16 {
    little_endian: u16,
    #[brw(big)]
    big_endian: u16,
}

impl BothEndian16 {
    /// Returns the value.
    pub fn get(self) -> u16 {
        self.little_endian
    }
}

impl From<u16> for BothEndian16 {
    fn from(value: u16) -> Self {
        Self { little_endian: value, big_endian: value }
    }
}

/// A 32-bit number in both byte orders.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct BothEndian32 {
    little_endian: u32,
    #[brw(big)]
    big_endian: u32,
}

impl BothEndian32 {
    /// Returns the value.
    pub fn get(self) -> u32 {
        self.little_endian
    }

    /// Returns whether both halves hold the same value.
    pub fn halves_agree(self) -> bool {
        self.little_endian == self.big_endian
    }
}

impl From<u32> for BothEndian32 {
    fn from(value: u32) -> Self {
        Self { little_endian: value, big_endian: value }
    }
}
