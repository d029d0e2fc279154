//! The numbers of Unix device files, which tar, cpio and dump all record.

use std::fmt;

/// The number of a character or block device. It prints as `MAJOR,MINOR`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DeviceNumber {
    pub major: u64,
    pub minor: u64,
}

impl DeviceNumber {
    /// Splits a traditional `dev_t`, whose low byte is the minor number.
    pub fn from_packed(number: u64) -> Self {
        Self { major: number >> 8, minor: number & 0xFF }
    }
}

impl fmt::Display for DeviceNumber {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{},{}", self.major, self.minor)
    }
}
