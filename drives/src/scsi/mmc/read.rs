//! The commands that read the sectors of a disc.

use binrw::{BinRead, BinWrite};
use unspool_core::DISC_SECTOR_BYTES;
use unspool_formats::cd::capture;

use crate::scsi::Command;

/// READ (10), which reads the user data of sectors.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x28_u8)]
pub(crate) struct Read10 {
    #[brw(pad_before = 1)]
    pub logical_block_address: u32,
    /// The number of sectors to read.
    #[brw(pad_before = 1, pad_after = 1)]
    pub transfer_length: u16,
}

impl Command for Read10 {
    fn response_bytes(&self) -> usize {
        usize::from(self.transfer_length) * DISC_SECTOR_BYTES as usize
    }
}

/// READ CD, which reads raw sectors, and can add their C2 pointers and their subchannel.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0xBE_u8)]
pub(crate) struct ReadCd {
    #[brw(pad_before = 1)]
    pub logical_block_address: u32,
    /// The number of sectors to read. The field has 24 bits, of which the top eight are left zero.
    #[brw(pad_before = 1)]
    pub transfer_length: u16,
    /// The parts of each sector to return, and whether to add C2 pointers.
    pub main_channel_selection: u8,
    #[brw(pad_after = 1)]
    pub subchannel_selection: u8,
}

impl ReadCd {
    /// Selects the sync pattern, the headers, the user data, and the EDC and ECC.
    pub const WHOLE_SECTOR: u8 = 0xF8;
    /// Selects the C2 pointers, which are one bit for each byte that the drive could not correct.
    pub const C2_POINTERS: u8 = 0x02;
    /// Selects no subchannel.
    pub const NO_SUBCHANNEL: u8 = 0;
    /// Selects all eight channels of the subchannel, interleaved as they are on the disc.
    pub const RAW_SUBCHANNEL: u8 = 1;

    /// Returns whether the command asks for C2 pointers.
    pub fn wants_c2(&self) -> bool {
        self.main_channel_selection & Self::C2_POINTERS != 0
    }

    /// Returns whether the command asks for the subchannel.
    pub fn wants_subchannel(&self) -> bool {
        self.subchannel_selection == Self::RAW_SUBCHANNEL
    }
}

impl Command for ReadCd {
    fn response_bytes(&self) -> usize {
        let c2_bytes = if self.wants_c2() { capture::C2_BYTES } else { 0 };
        let subchannel_bytes = if self.wants_subchannel() { capture::SUBCHANNEL_BYTES } else { 0 };
        usize::from(self.transfer_length)
            * (capture::RAW_SECTOR_BYTES + c2_bytes + subchannel_bytes)
    }
}
