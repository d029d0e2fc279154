//! Finds out whether a drive can be used, and tells the user what to do if it cannot.

use std::io;
use std::path::Path;

use unspool_core::{Error, ErrorKind, IoContext, Result};

use crate::device::{Access, Device, TapeStatus};
use crate::scsi::sense::{self, SenseKey};
use crate::scsi::spc::TestUnitReady;
use crate::scsi::{self, ScsiDevice, ScsiError};

/// The state of a drive that has a medium in it.
#[derive(Debug)]
pub(crate) enum Readiness {
    /// The drive can be used.
    Ready,
    /// The drive is still loading the medium.
    Loading {
        /// The error to report if the drive takes too long.
        on_timeout: Error,
    },
}

/// Asks the device at `path` whether it is ready. Fails if waiting would not make it so.
pub(crate) fn check(device: &mut Device, path: &Path, access: Access) -> Result<Readiness> {
    match device {
        Device::Tape(drive) => check_tape_drive(drive.status().reading(path)?, path, access),
        Device::Optical(drive) | Device::Block(drive) => check_disc_drive(drive.as_mut(), path),
    }
}

/// Judges a tape drive by its status.
fn check_tape_drive(status: TapeStatus, path: &Path, access: Access) -> Result<Readiness> {
    if status.is_empty {
        let message = "there is no tape in the drive; put one in, and wait for it to load";
        return Err(not_ready(path, message));
    }
    if !status.is_online {
        let message =
            "the drive does not become ready; load the tape again, or put the drive online";
        return Ok(Readiness::Loading { on_timeout: not_ready(path, message) });
    }
    if status.is_write_protected && access == Access::Write {
        return Err(write_protected(path));
    }
    Ok(Readiness::Ready)
}

/// Judges a disc drive by its response to TEST UNIT READY.
///
/// Only the sense key NOT READY counts against the drive, because a block device need not take SCSI
/// commands at all.
fn check_disc_drive(drive: &mut dyn ScsiDevice, path: &Path) -> Result<Readiness> {
    let sense = match scsi::query(drive, &TestUnitReady::default()) {
        Err(ScsiError::Sense(sense)) if sense.key == SenseKey::NOT_READY => sense,
        _ => return Ok(Readiness::Ready),
    };
    if sense.code == sense::MEDIUM_NOT_PRESENT {
        let message = "there is no disc in the drive; put one in, and close the tray";
        return Err(not_ready(path, message));
    }

    let message = "the drive does not accept the disc; clean the disc, or try another drive";
    let error = not_ready(path, message);
    if sense.code == sense::LOGICAL_UNIT_NOT_READY {
        return Ok(Readiness::Loading { on_timeout: error });
    }
    Err(error)
}

/// Makes the error for a device that cannot be opened, with advice for the usual causes.
pub(crate) fn open_error(path: &Path, cause: &io::Error) -> Error {
    let error = Error::io(ErrorKind::Read, cause).in_file(path);
    match cause.kind() {
        io::ErrorKind::PermissionDenied => error.with_advice(
            "join the group that owns the device (usually tape, cdrom or disk), or run this as \
             root",
        ),
        io::ErrorKind::ResourceBusy => {
            error.with_advice("another program has the drive open; `fuser` on the device names it")
        }
        io::ErrorKind::NotFound => {
            error.with_advice("`lsscsi` lists the drives that the system has found")
        }
        io::ErrorKind::ReadOnlyFilesystem => write_protected(path),
        _ => error,
    }
}

/// Makes the error for a drive that has no usable medium.
fn not_ready(path: &Path, message: &str) -> Error {
    Error::new(ErrorKind::NotFound, message).in_file(path)
}

/// Makes the error for an attempt to write on a write-protected tape.
fn write_protected(path: &Path) -> Error {
    let message = "the tape is write-protected; move its tab if you mean to write on it";
    Error::new(ErrorKind::Write, message).in_file(path)
}
