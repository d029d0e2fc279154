//! The one ioctl of `<linux/cdrom.h>` that Unspool needs.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use rustix::ioctl::{NoArg, Opcode, ioctl};

/// The ioctl that ejects a removable medium.
const CDROMEJECT: Opcode = 0x5309;

/// Ejects the medium from a drive.
pub(super) fn eject(drive: &File) -> io::Result<()> {
    // SAFETY: CDROMEJECT takes no argument.
    unsafe { ioctl(drive, NoArg::<CDROMEJECT>::new()) }?;
    Ok(())
}
