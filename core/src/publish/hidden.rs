//! The hidden files in which targets are written, and those that killed commands have left.
//!
//! A hidden file's name says which target it is for, and a lock on it that its writer is alive.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Sha256;

const SUFFIX: &str = ".partial";

pub(super) fn folder(target: &Path) -> &Path {
    target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn prefix(target: &Path) -> String {
    format!(
        ".unspool-{:.16}-",
        Sha256::of(target.file_name().unwrap_or_default().as_encoded_bytes())
    )
}

pub(super) fn create(target: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder(target))?;
    let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    let file = tempfile::Builder::new()
        .prefix(&prefix(target))
        .suffix(SUFFIX)
        .make_in(folder(target), open)?;
    // Where there are no locks, nothing is swept either.
    let _ = file.as_file().lock();
    Ok(file)
}

/// Removes what was left for `target`. One that is another name of the target itself stays, and is returned.
pub(super) fn sweep(target: &Path) -> Option<PathBuf> {
    let (prefix, mut link) = (prefix(target), None);
    for item in folder(target).read_dir().ok()?.flatten() {
        let is_ours = item
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(&prefix) && name.ends_with(SUFFIX));
        if is_ours
            && item.file_type().is_ok_and(|kind| kind.is_file())
            && File::open(item.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            if is_same_file(&item.path(), target) {
                link = Some(item.path());
            } else {
                let _ = fs::remove_file(item.path());
            }
        }
    }
    link
}

#[cfg(unix)]
fn is_same_file(first: &Path, second: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    first.symlink_metadata().is_ok_and(|first| {
        second.symlink_metadata().is_ok_and(|second| first.ino() == second.ino())
    })
}

#[cfg(not(unix))]
fn is_same_file(_: &Path, _: &Path) -> bool {
    false
}
