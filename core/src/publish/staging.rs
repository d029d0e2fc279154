//! The hidden folder in which a package or a set of volumes is built.
//!
//! It holds a lock file and the work. The lock tells a run that is at work from one that was killed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::{IoContext, Result};

const PREFIX: &str = ".unspool-";
const SUFFIX: &str = ".partial";
const LOCK: &str = "lock";
const SCRATCH: &str = "scratch";

/// A staging folder that this run holds. Dropping it removes the folder.
pub struct Staging {
    archive: PathBuf,
    folder: PathBuf,
    _lock: File,
}

impl Staging {
    /// Waits until no other run is working on `name`.
    pub fn acquire(archive: &Path, name: &str) -> Result<Self> {
        let folder = archive.join(format!("{PREFIX}{name}{SUFFIX}"));
        fs::create_dir_all(archive).writing(archive)?;
        let lock = loop {
            // The run that had the lock removes the folder before it lets go.
            let lock = fs::create_dir_all(&folder).and_then(|()| open_lock(&folder));
            match lock
                .and_then(|lock| Ok((wait(&lock).and_then(|()| is_current(&lock, &folder))?, lock)))
            {
                Ok((true, lock)) => break lock,
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(error).writing(archive);
                }
                _ => {}
            }
        };
        let staging = Self { archive: archive.to_owned(), folder, _lock: lock };
        if staging.work().exists() {
            fs::remove_dir_all(staging.work()).writing(staging.work())?;
        }
        Ok(staging)
    }

    /// The hidden folder itself.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The folder inside it that is built.
    pub fn work(&self) -> PathBuf {
        self.folder.join("work")
    }

    /// A file for whatever the work has to remember. Some network file systems fail on one that has no name.
    pub fn scratch(&self) -> PathBuf {
        self.folder.join(SCRATCH)
    }

    /// Renames `built` to the first of `name`, `name-2`, ... that is free.
    pub fn publish(&self, built: &Path, name: &str) -> Result<PathBuf> {
        let (mut path, mut number) = (self.archive.join(name), 1);
        loop {
            // A rename cannot replace another run's package, since that folder is not empty.
            if path.symlink_metadata().is_err() {
                match fs::rename(built, &path) {
                    Ok(()) => break,
                    Err(error) if path.symlink_metadata().is_err() => {
                        return Err(error).writing(path);
                    }
                    Err(_) => {}
                }
            }
            number += 1;
            path = self.archive.join(format!("{name}-{number}"));
        }
        if cfg!(unix) {
            File::open(&self.archive)
                .and_then(|folder| folder.sync_all())
                .writing(&self.archive)?;
        }
        Ok(path)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        remove(&self.folder);
    }
}

/// Whether `folder` is named like a staging folder.
pub fn is_staging(folder: &Path) -> bool {
    let name = folder.file_name().and_then(|name| name.to_str());
    name.is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

/// Removes the staging folders that no run holds.
pub fn sweep(archive: &Path) {
    for item in archive.read_dir().into_iter().flatten().flatten() {
        if is_staging(&item.path())
            && item.file_type().is_ok_and(|kind| kind.is_dir())
            && let Ok(lock) = open_lock(&item.path())
            && lock.try_lock().is_ok()
            && is_current(&lock, &item.path()).unwrap_or(false)
        {
            remove(&item.path());
        }
    }
}

/// The lock file goes last, so that nobody starts work in a folder that is still being emptied.
/// What cannot be removed now does no harm, and the next run tries again.
fn remove(folder: &Path) {
    let _ = fs::remove_dir_all(folder.join("work"));
    let _ = fs::remove_file(folder.join(SCRATCH));
    let _ = fs::remove_file(folder.join(LOCK));
    let _ = fs::remove_dir(folder);
}

fn open_lock(folder: &Path) -> io::Result<File> {
    File::options().create(true).append(true).open(folder.join(LOCK))
}

/// Where the file system has no locks, runs must not overlap.
fn wait(lock: &File) -> io::Result<()> {
    lock.lock().or_else(|error| {
        if error.kind() == io::ErrorKind::Unsupported { Ok(()) } else { Err(error) }
    })
}

/// Whether `lock` is still the lock file of `folder`.
fn is_current(lock: &File, folder: &Path) -> io::Result<bool> {
    let (held, named) = (lock.metadata()?, folder.join(LOCK).metadata()?);
    #[cfg(unix)]
    let identity = std::os::unix::fs::MetadataExt::ino;
    #[cfg(not(unix))]
    let identity = |metadata: &fs::Metadata| metadata.created().ok();
    Ok(identity(&held) == identity(&named))
}
