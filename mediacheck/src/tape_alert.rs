//! The meanings of the TapeAlert flags.
//!
//! TapeAlert is the standard way in which a tape drive reports trouble. The drive has 64 flags,
//! numbered from 1, and raises one when it notices a problem such as a worn tape or a dirty head.
//! Only some flags say anything about the cartridge, so this table gives the cause of each.

use std::fmt;
use std::ops::RangeInclusive;

use crate::verdict::Verdict;

/// The numbers that a TapeAlert flag can have.
pub(crate) const FLAG_NUMBERS: RangeInclusive<u8> = 1..=64;

/// What causes a drive to raise a flag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The cartridge is at fault.
    Medium,
    /// The flag does not tell whether the cartridge or the drive is at fault.
    MediumOrDrive,
    /// The drive, or the loader around it, is at fault.
    Drive,
    /// The drive needs cleaning, or its cleaning has failed.
    Cleaning,
    /// The flag results from something that a person or the host has done.
    Operator,
}

/// A TapeAlert flag and its meaning.
#[derive(Clone, Copy)]
pub(crate) struct Flag {
    /// One of the [`FLAG_NUMBERS`].
    pub number: u8,
    /// The name as `sg_logs` prints it.
    pub name: &'static str,
    /// What makes the drive raise the flag.
    pub cause: Cause,
    /// The verdict on the medium, if the medium turns out to be the cause.
    pub verdict: Verdict,
}

/// Every flag that has a name.
///
/// Flags 18, 50 and 51 can follow a power cut, and flag 15 loses no data. Those four therefore
/// only call for watching the cartridge.
const KNOWN_FLAGS: [Flag; 58] = [
    Flag::new(1, "Read warning", Cause::MediumOrDrive, Verdict::Watch),
    Flag::new(2, "Write warning", Cause::MediumOrDrive, Verdict::Watch),
    Flag::new(3, "Hard error", Cause::MediumOrDrive, Verdict::Migrate),
    Flag::new(4, "Media", Cause::Medium, Verdict::Failed),
    Flag::new(5, "Read failure", Cause::MediumOrDrive, Verdict::Migrate),
    Flag::new(6, "Write failure", Cause::MediumOrDrive, Verdict::Migrate),
    Flag::new(7, "Media life", Cause::Medium, Verdict::Migrate),
    Flag::new(8, "Not data grade", Cause::Medium, Verdict::Migrate),
    Flag::new(9, "Write protect", Cause::Operator, Verdict::Unknown),
    Flag::new(10, "No removal", Cause::Operator, Verdict::Unknown),
    Flag::new(11, "Cleaning media", Cause::Operator, Verdict::Unknown),
    Flag::new(12, "Unsupported format", Cause::Operator, Verdict::Unknown),
    Flag::new(13, "Recoverable mechanical cartridge failure", Cause::Medium, Verdict::Failed),
    Flag::new(14, "Unrecoverable mechanical cartridge failure", Cause::Medium, Verdict::Failed),
    Flag::new(15, "Memory chip in cartridge failure", Cause::Medium, Verdict::Watch),
    Flag::new(16, "Forced eject", Cause::Operator, Verdict::Unknown),
    Flag::new(17, "Read only format", Cause::Operator, Verdict::Unknown),
    Flag::new(18, "Tape directory corrupted on load", Cause::Medium, Verdict::Watch),
    Flag::new(19, "Nearing media life", Cause::Medium, Verdict::Watch),
    Flag::new(20, "Cleaning required", Cause::Cleaning, Verdict::Unknown),
    Flag::new(21, "Cleaning requested", Cause::Cleaning, Verdict::Unknown),
    Flag::new(22, "Expired cleaning media", Cause::Cleaning, Verdict::Unknown),
    Flag::new(23, "Invalid cleaning tape", Cause::Cleaning, Verdict::Unknown),
    Flag::new(24, "Retension requested", Cause::Medium, Verdict::Watch),
    Flag::new(25, "Dual port interface error", Cause::Drive, Verdict::Unknown),
    Flag::new(26, "Cooling fan failing", Cause::Drive, Verdict::Unknown),
    Flag::new(27, "Power supply failure", Cause::Drive, Verdict::Unknown),
    Flag::new(28, "Power consumption", Cause::Drive, Verdict::Unknown),
    Flag::new(29, "Drive maintenance", Cause::Drive, Verdict::Unknown),
    Flag::new(30, "Hardware A", Cause::Drive, Verdict::Unknown),
    Flag::new(31, "Hardware B", Cause::Drive, Verdict::Unknown),
    Flag::new(32, "Interface", Cause::Drive, Verdict::Unknown),
    Flag::new(33, "Eject media", Cause::Drive, Verdict::Unknown),
    Flag::new(34, "Microcode update fail", Cause::Drive, Verdict::Unknown),
    Flag::new(35, "Drive humidity", Cause::Drive, Verdict::Unknown),
    Flag::new(36, "Drive temperature", Cause::Drive, Verdict::Unknown),
    Flag::new(37, "Drive voltage", Cause::Drive, Verdict::Unknown),
    Flag::new(38, "Predictive failure", Cause::Drive, Verdict::Unknown),
    Flag::new(39, "Diagnostics required", Cause::Drive, Verdict::Unknown),
    Flag::new(40, "Loader hardware A", Cause::Drive, Verdict::Unknown),
    Flag::new(41, "Loader stray tape", Cause::Drive, Verdict::Unknown),
    Flag::new(42, "Loader hardware B", Cause::Drive, Verdict::Unknown),
    Flag::new(43, "Loader door", Cause::Drive, Verdict::Unknown),
    Flag::new(44, "Loader hardware C", Cause::Drive, Verdict::Unknown),
    Flag::new(45, "Loader magazine", Cause::Drive, Verdict::Unknown),
    Flag::new(46, "Loader predictive failure", Cause::Drive, Verdict::Unknown),
    Flag::new(49, "Diminished native capacity", Cause::Operator, Verdict::Unknown),
    Flag::new(50, "Lost statistics", Cause::Medium, Verdict::Watch),
    Flag::new(51, "Tape directory invalid at unload", Cause::Medium, Verdict::Watch),
    Flag::new(52, "Tape system area write failure", Cause::Medium, Verdict::Migrate),
    Flag::new(53, "Tape system area read failure", Cause::Medium, Verdict::Migrate),
    Flag::new(54, "No start of data", Cause::Medium, Verdict::Failed),
    Flag::new(55, "Loading failure", Cause::MediumOrDrive, Verdict::Migrate),
    Flag::new(56, "Unrecoverable unload failure", Cause::MediumOrDrive, Verdict::Migrate),
    Flag::new(57, "Automation interface failure", Cause::Drive, Verdict::Unknown),
    Flag::new(58, "Firmware failure", Cause::Drive, Verdict::Unknown),
    Flag::new(59, "WORM medium - integrity check failed", Cause::Medium, Verdict::Migrate),
    Flag::new(60, "WORM medium - overwrite attempted", Cause::Operator, Verdict::Unknown),
];

impl Flag {
    /// Makes a row of [`KNOWN_FLAGS`].
    const fn new(number: u8, name: &'static str, cause: Cause, verdict: Verdict) -> Self {
        Self { number, name, cause, verdict }
    }

    /// Looks a flag up by its number. An unknown number gives a flag that has no effect on grades.
    pub fn from_number(number: u8) -> Self {
        match KNOWN_FLAGS.iter().find(|flag| flag.number == number) {
            Some(&flag) => flag,
            None => Self::new(number, "Reserved", Cause::Operator, Verdict::Unknown),
        }
    }

    /// Looks a flag up by its name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        KNOWN_FLAGS.iter().find(|flag| flag.name.eq_ignore_ascii_case(name)).copied()
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TapeAlert {} ({})", self.number, self.name)
    }
}

/// Returns `number` as the number of a flag, if it is one of the [`FLAG_NUMBERS`].
pub(crate) fn flag_number(number: u64) -> Option<u8> {
    u8::try_from(number).ok().filter(|number| FLAG_NUMBERS.contains(number))
}

/// Returns the numbers of the flags that are set in a bitmap whose highest bit is flag 1.
pub(crate) fn flags_in_bitmap(bitmap: u64) -> impl Iterator<Item = u8> {
    FLAG_NUMBERS.filter(move |number| (bitmap >> (64 - number)) & 1 == 1)
}
