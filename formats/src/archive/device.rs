//! The numbers of Unix device files, which tar, cpio and dump all record.

use std::fmt;

/// The number of a character or block device. It prints as `MAJOR,MINOR`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DeviceNumber {
    pub major: u64,
    pub minor: u64,
}

impl DeviceNumber {
    /// Splits a traditional `dev_t`, whose low byte is the minor number.
    pub fn from_packed(number: u64) -> Self {
        Self { major: number >> 8, minor: number & 0xFF }
    }

    /// Splits a 32-bit number as Linux does. The low 8 bits and the high 12 bits are the minor
    /// number, and the 12 bits between them are the major number.
    pub fn from_linux(number: u64) -> Self {
        Self { major: (number >> 8) & 0xFFF, minor: (number & 0xFF) | ((number >> 12) & !0xFF) }
    }
}

impl fmt::Display for DeviceNumber {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{},{}", self.major, self.minor)
    }
}
