//! The SCSI Stream Commands (SSC), which are those of tape drives.
//!
//! The operating system's driver reads, writes and positions the tape. A command is sent past the
//! driver only to learn what the driver does not tell.

use binrw::{BinRead, BinWrite};

use super::sense::SenseKey;
use super::{Command, ScsiDevice, ScsiError};

/// READ (6), which reads the next block of a tape.
#[derive(BinRead, BinWrite)]
#[brw(big, magic = 0x08_u8)]
pub(crate) struct Read6 {
    /// The number of bytes to read. The field has 24 bits, of which the top eight are left zero.
    #[brw(pad_before = 2, pad_after = 1)]
    pub transfer_length: u16,
}

impl Command for Read6 {
    fn response_bytes(&self) -> usize {
        self.transfer_length.into()
    }
}

/// Returns whether the drive says that the tape is blank from here on.
///
/// This tries to read, so if the tape is not blank, it may move past a block.
pub(crate) fn is_blank_ahead(drive: &mut dyn ScsiDevice) -> bool {
    let result = super::send(drive, &Read6 { transfer_length: 1024 });
    matches!(result, Err(ScsiError::Sense(sense)) if sense.key == SenseKey::BLANK_CHECK)
}
