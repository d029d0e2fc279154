//! Restoring what an entry has besides its content: times, permissions and link targets.

use std::fs::{File, FileTimes};
use std::io;

use cap_std::fs::Dir;
use unspool_core::{Entry, Name, Time};

/// The metadata that is restored on a file or a folder.
///
/// Owners are not restored, because their numbers meant something only on another machine.
pub(super) struct Metadata {
    modified: Option<Time>,
    accessed: Option<Time>,
    mode: Option<u32>,
}

impl Metadata {
    pub fn of(entry: &Entry) -> Self {
        Self { modified: entry.modified, accessed: entry.accessed, mode: entry.mode }
    }

    /// Sets the times and the mode of an open file or folder, as far as they are known.
    pub fn restore(&self, file: &File) -> io::Result<()> {
        if let Some(modified) = self.modified {
            let accessed = self.accessed.unwrap_or(modified);
            let times = FileTimes::new()
                .set_modified(modified.to_system_time())
                .set_accessed(accessed.to_system_time());
            file.set_times(times)?;
        }
        if let Some(mode) = self.mode {
            set_mode(file, mode)?;
        }
        Ok(())
    }
}

/// Sets the permissions and the sticky bit.
///
/// The set-user-id and set-group-id bits are dropped, because they would lend out the rights of
/// the user who extracts.
#[cfg(unix)]
fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::PermissionsExt;

    const RESTORED_BITS: u32 = 0o1777;
    file.set_permissions(Permissions::from_mode(mode & RESTORED_BITS))
}

/// Does nothing, because only Unix has modes.
#[cfg(not(unix))]
fn set_mode(_: &File, _: u32) -> io::Result<()> {
    Ok(())
}

/// Creates the symbolic link `name` in `folder`.
#[cfg(unix)]
pub(super) fn create_symlink(folder: &Dir, name: &str, target: &Name) -> io::Result<()> {
    // The names around the link are decoded, so the target must be the decoded one too.
    folder.symlink_contents(target.text(), name)
}

/// Fails, because symbolic links are restored only on Unix.
#[cfg(not(unix))]
pub(super) fn create_symlink(_: &Dir, _: &str, _: &Name) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Sets the modification time of a symbolic link itself, not that of its target.
#[cfg(unix)]
pub(super) fn set_symlink_time(folder: &Dir, name: &str, time: Option<Time>) -> io::Result<()> {
    // `cap-std` has a function for this, but it panics on a time before 1970.
    use rustix::fs::{AtFlags, Timespec, Timestamps, UTIME_OMIT, utimensat};
    const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;

    let Some(time) = time else { return Ok(()) };
    let nanoseconds = match time.to_system_time().duration_since(std::time::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    let times = Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
        last_modification: Timespec {
            tv_sec: nanoseconds.div_euclid(NANOSECONDS_PER_SECOND) as i64,
            tv_nsec: nanoseconds.rem_euclid(NANOSECONDS_PER_SECOND) as _,
        },
    };
    Ok(utimensat(folder, name, &times, AtFlags::SYMLINK_NOFOLLOW)?)
}

/// Does nothing, because symbolic links are restored only on Unix.
#[cfg(not(unix))]
pub(super) fn set_symlink_time(_: &Dir, _: &str, _: Option<Time>) -> io::Result<()> {
    Ok(())
}
