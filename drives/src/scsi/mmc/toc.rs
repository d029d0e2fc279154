//! READ TOC, which asks for the table of contents of a CD, and its responses.
//!
//! Each response is a [`TocHeader`] and a list of descriptors, whose kind depends on the format
//! that was asked for.

use binrw::{BinRead, BinWrite};
use unspool_core::field;

use super::PREGAP_SECTORS;
use crate::scsi::Command;

/// The form in which a drive is asked to give the table of contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TocFormat {
    /// A [`TrackDescriptor`] for each track, and one for the lead-out.
    Formatted = 0,
    /// One [`TrackDescriptor`], for the first track of the last session.
    SessionInformation = 1,
    /// A [`FullTocDescriptor`] for each entry in the lead-in of each session.
    Full = 2,
}

/// The place in the command where a drive looks for the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// The format is in its own field.
    Standard,
    /// The format is in the top two bits of the last byte, where old drives want it.
    Legacy,
}

impl Dialect {
    /// Both dialects, in the order in which to try them.
    pub const ALL: [Self; 2] = [Self::Standard, Self::Legacy];
}

/// The READ TOC command.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x43_u8)]
pub(crate) struct ReadToc {
    /// This is [`MSF`](Self::MSF) or zero.
    pub flags: u8,
    pub format: u8,
    /// The first track or session to describe.
    #[brw(pad_before = 3)]
    pub track_or_session_number: u8,
    pub allocation_length: u16,
    pub control: u8,
}

impl ReadToc {
    /// The flag that asks for addresses as minutes, seconds and frames.
    const MSF: u8 = 0x02;

    /// Makes the command that asks for the whole table in this format.
    pub fn new(format: TocFormat, dialect: Dialect) -> Self {
        let mut command = Self {
            flags: if format == TocFormat::Full { Self::MSF } else { 0 },
            format: 0,
            track_or_session_number: 1,
            allocation_length: 4096,
            control: 0,
        };
        match dialect {
            Dialect::Standard => command.format = format as u8,
            Dialect::Legacy => command.control = (format as u8) << 6,
        }
        command
    }
}

impl Command for ReadToc {
    fn response_bytes(&self) -> usize {
        self.allocation_length.into()
    }
}

/// The header of a response to READ TOC.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct TocHeader {
    /// The number of bytes after this field, which includes the rest of the header.
    pub data_length: u16,
    /// The number of the first track, or of the first session, depending on the format.
    pub first: u8,
    /// The number of the last track, or of the last session.
    pub last: u8,
}

impl TocHeader {
    /// The size of the header.
    const BYTES: usize = 4;

    /// Returns the descriptors that follow this header in `response`, as far as the header says
    /// that they go.
    pub fn descriptor_bytes<'r>(&self, response: &'r [u8]) -> &'r [u8] {
        let stated_end = size_of_val(&self.data_length) + usize::from(self.data_length);
        response.get(Self::BYTES..stated_end.min(response.len())).unwrap_or_default()
    }
}

/// The start of a track or of the lead-out, in the formatted table of contents.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct TrackDescriptor {
    /// The ADR in the high four bits, and the track's control field in the low four.
    #[brw(pad_before = 1)]
    pub adr_and_control: u8,
    pub track_number: u8,
    #[brw(pad_before = 1)]
    pub track_start_address: u32,
}

impl TrackDescriptor {
    /// The size of a descriptor.
    pub const BYTES: usize = 8;

    /// Parses a list of descriptors. An incomplete descriptor at its end is ignored.
    pub fn parse_list(bytes: &[u8]) -> Option<Vec<Self>> {
        bytes.chunks_exact(Self::BYTES).map(field::parse).collect()
    }
}

/// One entry of the lead-in of a session, in the full table of contents.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct FullTocDescriptor {
    pub session_number: u8,
    /// The ADR, which is the kind of the entry, in the high four bits, and the track's control
    /// field in the low four.
    pub adr_and_control: u8,
    /// What the entry is about: the number of a track, or a code such as that for the lead-out.
    #[brw(pad_before = 1)]
    pub point: u8,
    /// The start of that track or lead-out: the fields PMIN, PSEC and PFRAME.
    #[brw(pad_before = 4)]
    pub start: Msf,
}

impl FullTocDescriptor {
    /// The size of a descriptor.
    const BYTES: usize = 11;
    /// The ADR of an entry that gives a position on the disc.
    pub const ADR_POSITION: u8 = 1;
    /// The point of the entry that gives the start of the session's lead-out.
    pub const POINT_LEAD_OUT: u8 = 0xA2;

    /// Parses a list of descriptors.
    ///
    /// Returns `None` unless they fill `bytes` exactly, because some drives respond to any request
    /// with the formatted table, whose descriptors have another size.
    pub fn parse_list(bytes: &[u8]) -> Option<Vec<Self>> {
        if !bytes.len().is_multiple_of(Self::BYTES) {
            return None;
        }
        bytes.chunks_exact(Self::BYTES).map(field::parse).collect()
    }

    /// Returns whether the entry gives the start of a track.
    pub fn is_track(&self) -> bool {
        self.is_position() && (1..=99).contains(&self.point)
    }

    /// Returns whether the entry gives the start of the lead-out of this session.
    pub fn is_lead_out_of(&self, session_number: u8) -> bool {
        self.is_position()
            && self.point == Self::POINT_LEAD_OUT
            && self.session_number == session_number
    }

    /// Returns whether the entry gives a position, rather than any other kind of information.
    fn is_position(&self) -> bool {
        self.adr_and_control >> 4 == Self::ADR_POSITION
    }
}

/// A position on a CD as a playing time, which counts from the start of the first pregap.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct Msf {
    minute: u8,
    second: u8,
    frame: u8,
}

impl Msf {
    /// The number of frames, which are sectors, in a second.
    const FRAMES_PER_SECOND: u64 = 75;

    /// Returns the address of the sector at this time, or `None` if the time is before address 0.
    pub fn address(&self) -> Option<u64> {
        let seconds = u64::from(self.minute) * 60 + u64::from(self.second);
        let frames = seconds * Self::FRAMES_PER_SECOND + u64::from(self.frame);
        frames.checked_sub(PREGAP_SECTORS)
    }

    /// Returns the time of the sector at `address`.
    #[cfg(test)]
    pub fn from_address(address: u64) -> Self {
        let frames = address + PREGAP_SECTORS;
        let seconds = frames / Self::FRAMES_PER_SECOND;
        Self {
            minute: (seconds / 60) as u8,
            second: (seconds % 60) as u8,
            frame: (frames % Self::FRAMES_PER_SECOND) as u8,
        }
    }
}
