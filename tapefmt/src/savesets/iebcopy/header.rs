//! The on-disk structures of an unload: its two control records, and the count field of a block.

use std::fmt;

use binrw::BinRead;
use unspool_core::source::Stream;
use unspool_core::{RecordFormat, field};

use crate::records::{CarriageControl, Format, RecordLayout};

/// The length of the block and segment descriptor words that come before the first record.
pub(super) const DESCRIPTOR_BYTES: usize = 8;

/// Drives do not write shorter blocks than this, so a shorter one with no descriptor is noise.
pub(super) const MIN_TAPE_BLOCK_BYTES: usize = 18;

/// How much of the start of an unload is looked at to find the first control record.
const PROBE_BYTES: usize = 64;

/// The flags that mark the unload of a PDSE, or an incomplete unload.
const PDSE_OR_INCOMPLETE_FLAGS: u8 = 0xC1;

/// The bits of a RECFM byte.
mod recfm {
    /// The two bits that give the format. If both or neither are set, the format is `U`.
    pub const FORMAT_MASK: u8 = 0xC0;
    pub const FIXED: u8 = 0x80;
    pub const VARIABLE: u8 = 0x40;
    pub const BLOCKED: u8 = 0x10;
    pub const SPANNED: u8 = 0x08;
    pub const ASA_CONTROL: u8 = 0x04;
    pub const MACHINE_CONTROL: u8 = 0x02;
}

/// The first control record, which describes the data set and its disk.
#[derive(BinRead)]
#[br(big)]
pub(super) struct DataSetDescription {
    flags: u8,
    #[br(magic = b"\xCA\x6D\x0F")]
    _dsorg: u16,
    /// The length of the data set's longest block.
    pub blksize: u16,
    /// The length of the data set's records, or of the longest.
    pub lrecl: u16,
    #[br(pad_after = 15)]
    recfm: u8,
    pub tracks_per_cylinder: u16,
}

impl DataSetDescription {
    /// Returns the control record that `stream` starts with, if it starts with one. On a tape, a
    /// noise record may come first.
    pub fn peek(stream: &mut Stream<'_>) -> Option<Self> {
        let first_length = stream.chunk_length(0);
        let is_noise = stream.place().record.is_some() && first_length < MIN_TAPE_BLOCK_BYTES;
        let start = if is_noise { first_length } else { 0 };
        field::parse(stream.peek(start + PROBE_BYTES).get(start + DESCRIPTOR_BYTES..)?)
    }

    /// Whether this is a complete unload of an ordinary partitioned data set.
    pub fn is_complete_pds(&self) -> bool {
        self.flags & PDSE_OR_INCOMPLETE_FLAGS == 0
    }

    /// Returns the members' record format in IBM's spelling, such as `FB`.
    pub fn record_format(&self) -> RecordFormat {
        let mut code = String::from(match self.recfm & recfm::FORMAT_MASK {
            recfm::FIXED => "F",
            recfm::VARIABLE => "V",
            _ => "U",
        });
        let modifiers = [
            (recfm::BLOCKED, 'B'),
            (recfm::SPANNED, 'S'),
            (recfm::ASA_CONTROL, 'A'),
            (recfm::MACHINE_CONTROL, 'M'),
        ];
        for (bit, letter) in modifiers {
            if self.recfm & bit != 0 {
                code.push(letter);
            }
        }
        RecordFormat::new(code, self.lrecl.into(), self.blksize.into())
    }

    /// Returns how the members' blocks are to be split into records.
    pub fn layout(&self) -> RecordLayout {
        let format = match self.recfm & recfm::FORMAT_MASK {
            recfm::FIXED => Format::Fixed { length: self.lrecl.into(), padded: false },
            recfm::VARIABLE => Format::Variable,
            _ => Format::Undefined,
        };
        let control = match self.recfm & (recfm::ASA_CONTROL | recfm::MACHINE_CONTROL) {
            recfm::ASA_CONTROL => CarriageControl::Asa,
            recfm::MACHINE_CONTROL => CarriageControl::Machine,
            _ => CarriageControl::None,
        };
        RecordLayout { format, control, prefix: 0 }
    }
}

/// One of the data set's extents on its disk, from the second control record.
#[derive(BinRead)]
#[br(big)]
pub(super) struct DiskExtent {
    #[br(pad_before = 6)]
    pub start: TrackAddress,
    #[br(pad_before = 4)]
    pub track_count: u16,
}

impl DiskExtent {
    /// The length of an extent, and also of the header that comes before the first one.
    const BYTES: usize = 16;

    /// How many extents the control record has room for.
    const MAX_COUNT: usize = 16;

    /// Returns the extents that the second control record lists.
    pub fn parse_all(record: &[u8]) -> Vec<Self> {
        let slots = record.chunks(Self::BYTES).skip(1).take(Self::MAX_COUNT);
        slots.filter_map(field::parse).collect()
    }
}

/// The address of a track on the disk.
#[derive(BinRead, Clone, Copy)]
#[br(big)]
pub(super) struct TrackAddress {
    cylinder: u16,
    head: u16,
}

impl TrackAddress {
    /// Returns the number of the track, counted from the start of the disk.
    pub fn track_number(self, tracks_per_cylinder: u16) -> u64 {
        let mut cylinder = u64::from(self.cylinder);
        let mut head = u64::from(self.head);
        // Large volumes, which have 15 tracks to a cylinder, keep more bits of the cylinder in the
        // top of the head.
        if tracks_per_cylinder == 15 {
            cylinder |= (head >> 4) << 16;
            head &= 0xF;
        }
        cylinder * u64::from(tracks_per_cylinder) + head
    }
}

/// The count field, which comes before the key and the data of each disk block.
#[derive(BinRead)]
#[br(big)]
pub(super) struct CountField {
    flags: u8,
    /// The index of the extent that holds the block.
    #[br(pad_after = 2)]
    pub extent: u8,
    pub track: TrackAddress,
    /// The number of the block on its track, from 1.
    pub record: u8,
    pub key_length: u8,
    pub data_length: u16,
}

impl CountField {
    /// The length of a count field in an unload.
    pub const BYTES: usize = 12;

    /// The flag of the copy of a note list.
    const NOTE_LIST_FLAG: u8 = 0x80;

    /// Whether the block is a copy of the note list of the member that follows. A note list gives
    /// the addresses of the segments of an overlay module, and is also among the module's blocks.
    pub fn is_note_list_copy(&self) -> bool {
        self.flags & Self::NOTE_LIST_FLAG != 0 && self.data_length > 0
    }
}

/// A TTR: the address of a block within its data set. It prints as six hexadecimal digits.
#[derive(BinRead, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[br(big)]
pub(super) struct Ttr {
    /// The track, counted from the start of the data set.
    pub track: u16,
    /// The number of the block on that track, from 1.
    pub record: u8,
}

impl Ttr {
    /// Whether this block can come directly after `previous`: it has the next address, or it is the
    /// first block on the next track.
    pub fn follows(self, previous: Self) -> bool {
        let starts_next_track =
            self.record == 1 && previous.track.checked_add(1) == Some(self.track);
        self.is_next_on_track(previous) || starts_next_track
    }

    /// Whether this block has the very next address after `previous`, so that none can be between.
    pub fn is_next_on_track(self, previous: Self) -> bool {
        self.as_number() == previous.as_number() + 1
    }

    /// Returns the three bytes of the address as one number.
    fn as_number(self) -> u32 {
        u32::from(self.track) << 8 | u32::from(self.record)
    }
}

impl fmt::Display for Ttr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:06X}", self.as_number())
    }
}
