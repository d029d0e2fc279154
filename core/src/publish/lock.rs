//! The file locks that tell a live run from a killed one.
//!
//! A run holds a lock on its hidden output while it works, and the system releases the lock when
//! the run ends for any reason. So hidden output that can be locked is abandoned, and may be
//! removed. On a file system without locks nothing counts as abandoned, and runs must not overlap.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

use crate::{IoContext, Result};

/// Locks `file` until it is closed, after waiting for any other run that holds the lock.
///
/// This succeeds at once on a file system that has no locks.
pub(super) fn hold(file: &File) -> io::Result<()> {
    match file.lock() {
        Err(error) if error.kind() == io::ErrorKind::Unsupported => Ok(()),
        result => result,
    }
}

/// Locks `file` if no live run holds the lock, and returns whether that was so.
pub(super) fn take_if_abandoned(file: &File) -> bool {
    file.try_lock().is_ok()
}

/// Returns whether two files of one folder are the same file.
#[cfg(unix)]
pub(super) fn is_same_file(first: &Metadata, second: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;

    first.ino() == second.ino()
}

/// Guesses from their creation times whether two files of one folder are the same file.
#[cfg(not(unix))]
pub(super) fn is_same_file(first: &Metadata, second: &Metadata) -> bool {
    first.created().ok() == second.created().ok()
}

/// Waits until no other command is appending to the image at `path`.
///
/// Other commands are then kept out until the returned file is dropped.
pub fn lock_for_appending(path: &Path) -> Result<File> {
    loop {
        let file = File::open(path).reading(path)?;
        if hold(&file).is_err() {
            // Where locks do not work, commands must not overlap.
            return Ok(file);
        }

        // The command that had the lock may have put a new file in the place of this one. In that
        // case the new file is the one to lock.
        let locked = file.metadata().reading(path)?;
        let current = path.metadata().reading(path)?;
        if locked.len() == current.len() && locked.modified().ok() == current.modified().ok() {
            return Ok(file);
        }
    }
}
