//! The commands that ask for the kind, the size and the state of a disc and its tracks.

use binrw::{BinRead, BinWrite};

use crate::scsi::Command;

/// READ CAPACITY, which asks for [`CapacityData`].
#[derive(BinRead, BinWrite, Default)]
#[brw(big, magic = 0x25_u8)]
pub(crate) struct ReadCapacity {
    #[brw(pad_before = 8)]
    control: u8,
}

impl Command for ReadCapacity {
    fn response_bytes(&self) -> usize {
        8
    }
}

/// The response to READ CAPACITY.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct CapacityData {
    pub last_logical_block_address: u32,
}

impl CapacityData {
    /// Returns the number of sectors on the disc.
    pub fn sector_count(&self) -> u64 {
        u64::from(self.last_logical_block_address) + 1
    }
}

/// GET CONFIGURATION, which asks what the drive can do.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x46_u8)]
pub(crate) struct GetConfiguration {
    /// This is 1 to ask only for the features that apply to the disc in the drive.
    pub request_type: u8,
    #[brw(pad_before = 5, pad_after = 1)]
    pub allocation_length: u16,
}

impl GetConfiguration {
    /// The command that asks for the [`FeatureHeader`] alone.
    pub const HEADER_ONLY: Self = Self { request_type: 1, allocation_length: 8 };
}

impl Command for GetConfiguration {
    fn response_bytes(&self) -> usize {
        self.allocation_length.into()
    }
}

/// The header of the response to GET CONFIGURATION.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct FeatureHeader {
    /// The kind of disc that is in the drive.
    #[brw(pad_before = 6)]
    pub current_profile: u16,
}

impl FeatureHeader {
    /// The profiles from this one on are DVDs and Blu-ray discs.
    const FIRST_DVD_PROFILE: u16 = 0x10;

    /// Returns whether the disc in the drive is a CD.
    pub fn is_cd(&self) -> bool {
        self.current_profile < Self::FIRST_DVD_PROFILE
    }
}

/// READ DISC INFORMATION, which asks for [`DiscInformation`].
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x51_u8)]
pub(crate) struct ReadDiscInformation {
    #[brw(pad_before = 6, pad_after = 1)]
    pub allocation_length: u16,
}

impl ReadDiscInformation {
    /// The command that asks for the standard information.
    pub const STANDARD: Self = Self { allocation_length: 34 };
}

impl Command for ReadDiscInformation {
    fn response_bytes(&self) -> usize {
        self.allocation_length.into()
    }
}

/// The response to READ DISC INFORMATION.
#[derive(BinRead, BinWrite, Default)]
#[brw(big)]
pub(crate) struct DiscInformation {
    /// The number of bytes after this field.
    pub data_length: u16,
    /// The status of the disc in the lowest two bits, and other states in the rest.
    pub status: u8,
    #[brw(pad_before = 3)]
    pub last_track_in_last_session_lsb: u8,
    #[brw(pad_before = 4)]
    pub last_track_in_last_session_msb: u8,
}

impl DiscInformation {
    /// The bits that hold the status of the disc.
    const DISC_STATUS_MASK: u8 = 0b11;
    /// The status of a disc on which nothing is recorded.
    pub const EMPTY: u8 = 0;
    /// The status of a disc to which more can be added.
    pub const INCOMPLETE: u8 = 1;

    /// Returns whether nothing is recorded on the disc.
    pub fn is_blank(&self) -> bool {
        self.status & Self::DISC_STATUS_MASK == Self::EMPTY
    }

    /// Returns whether more can be added to the disc, so that its last session may be open.
    pub fn is_open(&self) -> bool {
        self.status & Self::DISC_STATUS_MASK == Self::INCOMPLETE
    }

    /// Returns the number of the last track on the disc.
    pub fn last_track(&self) -> u16 {
        let high = self.last_track_in_last_session_msb;
        let low = self.last_track_in_last_session_lsb;
        u16::from_be_bytes([high, low])
    }
}

/// READ TRACK INFORMATION, which asks for the [`TrackInformation`] of one track.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x52_u8)]
pub(crate) struct ReadTrackInformation {
    /// This is 1 if the next field is the number of a track.
    pub address_type: u8,
    pub address_or_number: u32,
    #[brw(pad_before = 1, pad_after = 1)]
    pub allocation_length: u16,
}

impl ReadTrackInformation {
    /// Makes the command for the track with this number.
    pub fn for_track(number: u16) -> Self {
        Self { address_type: 1, address_or_number: number.into(), allocation_length: 36 }
    }
}

impl Command for ReadTrackInformation {
    fn response_bytes(&self) -> usize {
        self.allocation_length.into()
    }
}

/// The response to READ TRACK INFORMATION.
#[derive(BinRead, BinWrite)]
#[brw(big)]
pub(crate) struct TrackInformation {
    #[brw(pad_before = 3)]
    pub session_number: u8,
    /// The track's control field, in the low four bits.
    #[brw(pad_before = 1)]
    pub track_mode: u8,
    /// Flags such as [`BLANK`](Self::BLANK) in the high four bits, and the data mode in the rest.
    pub flags_and_data_mode: u8,
    /// Flags that say which of the addresses are valid.
    pub validity: u8,
    pub track_start_address: u32,
    pub next_writable_address: u32,
    /// The number of sectors in the track, whether they are recorded or not.
    #[brw(pad_before = 8)]
    pub track_size: u32,
}

impl TrackInformation {
    /// The flag of a track in which nothing is recorded.
    const BLANK: u8 = 0x40;
    /// The flag of a track that has a next writable address, because more can be added to it.
    const NEXT_WRITABLE_ADDRESS_VALID: u8 = 0x01;

    /// Returns the number of sectors that have been recorded in the track.
    pub fn recorded_sectors(&self) -> u32 {
        if self.flags_and_data_mode & Self::BLANK != 0 {
            0
        } else if self.validity & Self::NEXT_WRITABLE_ADDRESS_VALID != 0 {
            self.next_writable_address.saturating_sub(self.track_start_address)
        } else {
            self.track_size
        }
    }
}
