//! Numbers that are recorded twice, once in each byte order (7.2.3, 7.3.3).
//!
//! The two halves may differ because one has decayed, but also because some mastering programs
//! never got one of the byte orders right. [`Agreement`] helps to tell those cases apart.

use binrw::binrw;

/// How the two halves of a number compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    Equal,
    /// One half is zero, or both are in the same byte order. Faulty programs write such numbers.
    Miswritten,
    /// The halves differ in a single bit, and neither is zero. That is typical of decay.
    BitFlipped,
    /// The halves differ in some other way.
    Different,
}

/// Compares two halves. `is_unswapped` says whether both were recorded as the same bytes.
fn compare(little_endian: u32, big_endian: u32, is_unswapped: bool) -> Agreement {
    if little_endian == big_endian {
        Agreement::Equal
    } else if little_endian == 0 || big_endian == 0 || is_unswapped {
        Agreement::Miswritten
    } else if (little_endian ^ big_endian).is_power_of_two() {
        Agreement::BitFlipped
    } else {
        Agreement::Different
    }
}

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
    /// Returns the little-endian half, which is the one that most systems read.
    pub fn get(self) -> u16 {
        self.little_endian
    }

    /// Returns the little-endian half and then the big-endian one.
    pub fn halves(self) -> [u16; 2] {
        [self.little_endian, self.big_endian]
    }

    /// Compares the two halves.
    pub fn agreement(self) -> Agreement {
        let is_unswapped = self.little_endian == self.big_endian.swap_bytes();
        compare(self.little_endian.into(), self.big_endian.into(), is_unswapped)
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
    /// Returns the little-endian half, which most systems read, unless that half was left at zero.
    pub fn get(self) -> u32 {
        if self.little_endian == 0 { self.big_endian } else { self.little_endian }
    }

    /// Returns the little-endian half and then the big-endian one.
    pub fn halves(self) -> [u32; 2] {
        [self.little_endian, self.big_endian]
    }

    /// Returns whether both halves hold the same value.
    pub fn halves_agree(self) -> bool {
        self.little_endian == self.big_endian
    }

    /// Compares the two halves.
    pub fn agreement(self) -> Agreement {
        let is_unswapped = self.little_endian == self.big_endian.swap_bytes();
        compare(self.little_endian, self.big_endian, is_unswapped)
    }
}

impl From<u32> for BothEndian32 {
    fn from(value: u32) -> Self {
        Self { little_endian: value, big_endian: value }
    }
}
