//! The names that unfinished output has.
//!
//! Every hidden name is `.unspool-TAG.partial`. The tag tells a later run what the output was for:
//!
//! | Output | Tag |
//! |---|---|
//! | `PendingFile` | A digest of the target's name, a hyphen, and some random characters |
//! | `Staging` | The name of the work |
//! | `PendingSlot` | A random UUID |
//!
//! These names must not change, or a run could not clear what an older version left behind.

use std::ffi::OsStr;
use std::fs::{self, DirEntry, File};
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::Sha256;

const PREFIX: &str = ".unspool-";
const SUFFIX: &str = ".partial";

/// Returns the hidden name that has this tag.
pub(super) fn name(tag: &str) -> String {
    format!("{PREFIX}{tag}{SUFFIX}")
}

/// Returns the tag in a hidden name, or `None` if `name` is not a hidden name.
pub(super) fn tag_of(name: &OsStr) -> Option<&str> {
    name.to_str()?.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)
}

/// Returns the start of the tag that every hidden file for `target` has.
pub(super) fn tag_for_file(target: &Path) -> String {
    let file_name = target.file_name().unwrap_or_default();
    format!("{:.16}-", Sha256::of(file_name.as_encoded_bytes()))
}

/// Returns the folder that holds `target` and its hidden files.
pub(super) fn folder_of(target: &Path) -> &Path {
    match target.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

/// Creates a new hidden file beside `target`, and any folders that are missing above it.
pub(super) fn create_file_for(target: &Path) -> io::Result<NamedTempFile> {
    let folder = folder_of(target);
    fs::create_dir_all(folder)?;

    let prefix = format!("{PREFIX}{}", tag_for_file(target));
    let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    tempfile::Builder::new().prefix(&prefix).suffix(SUFFIX).make_in(folder, create)
}

/// Lists the hidden items in `folder` whose tag begins with `tag_start`.
///
/// Whatever cannot be listed is left out.
pub(super) fn list(folder: &Path, tag_start: &str) -> Vec<DirEntry> {
    let Ok(items) = folder.read_dir() else {
        return Vec::new();
    };
    let is_wanted =
        |item: &DirEntry| tag_of(&item.file_name()).is_some_and(|tag| tag.starts_with(tag_start));
    items.flatten().filter(is_wanted).collect()
}
