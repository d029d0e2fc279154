//! Telling a copy that is really gone from one whose storage is merely not mounted.
//!
//! Storage that is not mounted looks like a folder that is missing, empty or unreadable. The copies
//! in such a folder must not be recorded as missing or as moved.

use std::path::{Path, PathBuf};

/// Returns the highest folder above `path` that is gone, cannot be listed, or is empty like a
/// mount point. Returns `None` if the folder that holds `path` has anything in it.
pub(super) fn unreachable_folder(path: &Path) -> Option<&Path> {
    path.ancestors().skip(1).take_while(|folder| !has_entries(folder)).last()
}

/// Returns whether a copy that is no longer at `old` can have been moved to `new`.
///
/// A copy in a folder that is not mounted has not moved. But an unreachable folder that lies inside
/// the same scanned root as `new` is taken to have been renamed or emptied.
pub(super) fn can_have_moved(old: &Path, new: &Path, roots: &[PathBuf]) -> bool {
    let Some(folder) = unreachable_folder(old) else {
        return true;
    };
    roots.iter().any(|root| folder != root && folder.starts_with(root) && new.starts_with(root))
}

fn has_entries(folder: &Path) -> bool {
    folder.read_dir().is_ok_and(|mut entries| entries.next().is_some())
}
