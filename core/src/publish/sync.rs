//! Making names and contents reach the disk.

use std::fs::File;
use std::io;
use std::path::Path;

/// Puts the list of names in `folder` on the disk, so that a rename into it survives a power cut.
///
/// Only Unix can sync a folder. Elsewhere this does nothing.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}

/// Puts everything at or below `folder` on the disk.
///
/// This makes one call for the whole file system, because a sync for each of many small files
/// would take minutes.
#[cfg(target_os = "linux")]
pub fn sync_tree(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::syncfs(File::open(folder)?)?)
}

/// Puts everything at or below `folder` on the disk, one item at a time.
#[cfg(not(target_os = "linux"))]
pub fn sync_tree(folder: &Path) -> io::Result<()> {
    for item in walkdir::WalkDir::new(folder) {
        let item = item?;
        if item.file_type().is_file() {
            File::options().write(true).open(item.path())?.sync_all()?;
        } else {
            sync_folder(item.path())?;
        }
    }
    Ok(())
}
