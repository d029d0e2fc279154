//! The sectors that open and close a disk, and the fields that they share with those of files.
//!
//! The paper is "A Report on the ST ScI Optical Disk Workstation".

use std::ops::Range;

use binrw::{BinRead, binrw};
use unspool_core::{Time, UtcFields, field};

use super::geometry::{ALLOCATION_SECTORS, DISK_SECTORS, FIRST_DIRECTORY_SECTOR};
use crate::seal::blank_padded;

/// The size of the field for the name of a disk or a file.
pub(super) const NAME_BYTES: usize = 32;
/// The size of the field for the owner of a disk or a file.
pub(super) const OWNER_BYTES: usize = 12;
/// The version of the format that Unspool writes, which is also the newest that it reads.
pub(super) const VERSION: u16 = 1;
/// What Unspool puts in the format field, before the version.
const FORMAT_PREFIX: &str = "STSCI UNSPOOL ";

/// The name, format, owner and time of a disk or a file. These fields are bytes 4 to 84 of every
/// header, trailer and directory entry.
#[binrw]
#[brw(big)]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    pub name: [u8; NAME_BYTES],
    pub format: [u8; 16],
    pub owner: [u8; OWNER_BYTES],
    /// Text such as `1985-11-06   15:04:05`.
    time: [u8; 21],
}

/// The digits of a time field. The separators are illegible in the paper, so any are accepted.
#[derive(BinRead)]
#[br(big)]
struct TimeDigits {
    year: [u8; 4],
    #[br(pad_before = 1)]
    month: [u8; 2],
    #[br(pad_before = 1)]
    day: [u8; 2],
    #[br(pad_before = 3)]
    hour: [u8; 2],
    #[br(pad_before = 1)]
    minute: [u8; 2],
    #[br(pad_before = 1)]
    second: [u8; 2],
}

impl Identity {
    /// Makes the identity of a new disk or file, in the current version of the format.
    pub fn new(name: &str, owner: &str, time: Time) -> Self {
        Self {
            name: blank_padded(name),
            format: blank_padded(&format!("{FORMAT_PREFIX}{VERSION}")),
            owner: blank_padded(owner),
            time: time_field(time),
        }
    }

    /// Returns the time, or `None` if the field does not hold a valid one.
    pub fn time(&self) -> Option<Time> {
        let digits: TimeDigits = field::parse(&self.time)?;
        let year = field::parse_number(&digits.year, 10)? as i16;
        let month = parse_two_digits(digits.month)?;
        let day = parse_two_digits(digits.day)?;
        let hour = parse_two_digits(digits.hour)?;
        let minute = parse_two_digits(digits.minute)?;
        let second = parse_two_digits(digits.second)?;
        Time::civil(year, [month, day, hour, minute, second], 0)
    }

    /// Returns the bytes of the name without their padding.
    pub fn raw_name(&self) -> &[u8] {
        field::until_nul(&self.name).trim_ascii_end()
    }

    /// Returns the version of the format, or `None` if Unspool did not write the format field.
    pub fn version(&self) -> Option<u64> {
        let digits = self.format.strip_prefix(FORMAT_PREFIX.as_bytes())?;
        field::parse_number(digits, 10)
    }
}

/// Formats `time` in UTC for the time field.
fn time_field(time: Time) -> [u8; 21] {
    let fields = time.utc_fields();
    let year = fields.year;
    let UtcFields { month, day, hour, minute, second, .. } = fields;
    blank_padded(&format!("{year:04}-{month:02}-{day:02}   {hour:02}:{minute:02}:{second:02}"))
}

fn parse_two_digits(digits: [u8; 2]) -> Option<u8> {
    Some(field::parse_number(&digits, 10)? as u8)
}

/// The digit after `HDR`.
#[binrw]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum HeaderKind {
    /// `HDR1`, which opens a disk.
    #[brw(magic = b"1")]
    Opening,
    /// `HDR2`, which closes a disk to further writing.
    #[brw(magic = b"2")]
    Closing,
}

/// An `HDR1` or `HDR2` sector.
#[binrw]
#[brw(big, magic = b"HDR")]
#[derive(Clone, Debug)]
pub(super) struct DiskHeader {
    pub kind: HeaderKind,
    pub identity: Identity,
    blank: [u8; 5],
    /// The first sector of the first directory allocation. `HDR2` has blanks here.
    directory_start: u32,
    /// The number of sectors in that allocation. `HDR2` has blanks here.
    directory_sectors: u32,
    more_blank: [u8; 30],
    reserved: [u8; 384],
    pub comments: [u8; 512],
}

impl DiskHeader {
    /// Makes the `HDR1` of a new disk.
    pub fn opening(identity: Identity) -> Self {
        Self {
            kind: HeaderKind::Opening,
            identity,
            blank: [b' '; _],
            directory_start: FIRST_DIRECTORY_SECTOR as u32,
            directory_sectors: ALLOCATION_SECTORS as u32,
            more_blank: [b' '; _],
            reserved: [0; _],
            comments: [b' '; _],
        }
    }

    /// Makes the `HDR2` that goes with this `HDR1`, for a disk that is closed at `time`.
    pub fn closing(&self, time: Time) -> Self {
        const FOUR_BLANKS: u32 = u32::from_be_bytes(*b"    ");
        let identity = Identity { time: time_field(time), ..self.identity.clone() };
        Self {
            kind: HeaderKind::Closing,
            directory_start: FOUR_BLANKS,
            directory_sectors: FOUR_BLANKS,
            ..Self::opening(identity)
        }
    }

    /// Parses a sector. Returns `None` if it is neither an `HDR1` nor an `HDR2`.
    pub fn parse(sector: &[u8]) -> Option<Self> {
        if !sector.starts_with(b"HDR") {
            return None;
        }
        field::parse(sector)
    }

    /// Returns whether both headers give the same name, format and owner.
    pub fn describes_same_disk(&self, other: &Self) -> bool {
        self.identity.name == other.identity.name
            && self.identity.format == other.identity.format
            && self.identity.owner == other.identity.owner
    }

    /// Returns the sectors of the first directory allocation, cut off at the end of the disk.
    pub fn first_allocation(&self) -> Range<u64> {
        let start = u64::from(self.directory_start);
        let end = start + u64::from(self.directory_sectors);
        start..end.min(DISK_SECTORS)
    }
}

/// An `HDR1`, and where it lies.
#[derive(Clone, Debug)]
pub(super) struct OpeningHeader {
    pub sector: u64,
    pub header: DiskHeader,
}
