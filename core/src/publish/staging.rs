//! The hidden folder in which a package or a set of volumes is built.
//!
//! ```text
//! .unspool-NAME.partial/
//!   lock       locked for as long as the run is alive
//!   scratch    an optional temporary file
//!   work/      what is being built
//! ```

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::{io, iter};

use super::rename::move_to_free_name;
use super::sync::sync_folder;
use super::{hidden, lock};
use crate::{IoContext, Result};

const LOCK_FILE: &str = "lock";
const SCRATCH_FILE: &str = "scratch";
const WORK_FOLDER: &str = "work";

/// A staging folder that this run holds. Dropping it removes the folder.
pub struct Staging {
    /// The folder that holds the staging folder, and into which the work is published.
    archive: PathBuf,
    folder: PathBuf,
    _lock: File,
}

impl Staging {
    /// Takes the staging folder for `name` in `archive`, once no other run is working in it.
    ///
    /// Any work that a killed run has left there is removed.
    pub fn acquire(archive: &Path, name: &str) -> Result<Self> {
        fs::create_dir_all(archive).writing(archive)?;
        let folder = archive.join(hidden::name(name));
        let lock = create_and_lock(&folder).writing(archive)?;
        let staging = Self { archive: archive.to_owned(), folder, _lock: lock };

        let work = staging.work();
        if work.exists() {
            fs::remove_dir_all(&work).writing(&work)?;
        }
        Ok(staging)
    }

    /// Returns the path of the hidden folder itself.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Returns the path at which to build the work. The caller creates that folder.
    pub fn work(&self) -> PathBuf {
        self.folder.join(WORK_FOLDER)
    }

    /// Returns a path for a temporary file.
    ///
    /// The file has a name because some network file systems fail on a file without one.
    pub fn scratch(&self) -> PathBuf {
        self.folder.join(SCRATCH_FILE)
    }

    /// Moves `built` into the archive as the first of `name`, `name-2`, ... that is free, and
    /// returns its new path.
    pub fn publish(&self, built: &Path, name: &str) -> Result<PathBuf> {
        let numbered = (2..).map(|number| format!("{name}-{number}"));
        let names = iter::once(name.to_owned()).chain(numbered);
        let path = move_to_free_name(built, names.map(|name| self.archive.join(name)))?;
        sync_folder(&self.archive).writing(&self.archive)?;
        Ok(path)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        remove(&self.folder);
    }
}

/// Returns whether `folder` is named like a staging folder.
pub fn is_staging(folder: &Path) -> bool {
    folder.file_name().and_then(hidden::tag_of).is_some()
}

/// Removes the staging folders in `archive` that no live run holds.
pub fn sweep(archive: &Path) {
    for item in hidden::list(archive, "") {
        let folder = item.path();
        if item.file_type().is_ok_and(|kind| kind.is_dir())
            && let Ok(lock_file) = open_lock_file(&folder)
            && lock::take_if_abandoned(&lock_file)
            && is_lock_file_of(&lock_file, &folder).unwrap_or(false)
        {
            remove(&folder);
        }
    }
}

/// Creates `folder` if need be, waits for its lock, and returns the locked file.
///
/// A run removes its folder before it releases the lock. A run that was waiting then holds a file
/// that is gone, and has to start again.
fn create_and_lock(folder: &Path) -> io::Result<File> {
    loop {
        match create_and_lock_once(folder) {
            Ok(Some(lock_file)) => return Ok(lock_file),
            Ok(None) => {}
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
}

/// Makes one attempt. Returns `None` if the lock file was replaced while this run waited.
fn create_and_lock_once(folder: &Path) -> io::Result<Option<File>> {
    fs::create_dir_all(folder)?;
    let lock_file = open_lock_file(folder)?;
    lock::hold(&lock_file)?;
    if !is_lock_file_of(&lock_file, folder)? {
        return Ok(None);
    }
    Ok(Some(lock_file))
}

fn open_lock_file(folder: &Path) -> io::Result<File> {
    File::options().create(true).append(true).open(folder.join(LOCK_FILE))
}

/// Returns whether the open `file` is still the lock file of `folder`.
fn is_lock_file_of(file: &File, folder: &Path) -> io::Result<bool> {
    let held = file.metadata()?;
    let current = folder.join(LOCK_FILE).metadata()?;
    Ok(lock::is_same_file(&held, &current))
}

/// Removes a staging folder. What cannot be removed does no harm, and the next run tries again.
///
/// The lock file goes last, so that nobody starts work in a folder that is still being emptied.
fn remove(folder: &Path) {
    let _ = fs::remove_dir_all(folder.join(WORK_FOLDER));
    let _ = fs::remove_file(folder.join(SCRATCH_FILE));
    let _ = fs::remove_file(folder.join(LOCK_FILE));
    let _ = fs::remove_dir(folder);
}
