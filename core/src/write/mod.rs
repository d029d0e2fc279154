//! Helpers that the writers of all formats share.
//!
//! A writer must not drop anything silently. Most of these helpers report what a format cannot
//! hold, or refuse a file that the source did not deliver in full.

mod repair;

use std::fmt;
use std::path::{Path, PathBuf};

pub use repair::{CopyComparison, Repair, RepairCounts, not_the_same_medium, rescue_map};

use crate::model::{Code, Entry, EntryKind, Error, ErrorKind, Place, Result};
use crate::report::Report;

/// Reports that `entry` is left out, because the format cannot hold an entry of its kind.
pub fn report_not_written(entry: &Entry, report: &Report) {
    let what =
        format!("The {} {:?} is left out: the format has no such thing", entry.kind, entry.path);
    report.add_finding(Code::NotWritten, entry.place, what);
}

/// Reports that a value of `entry` is not written as it is. `change` says what happens to it, and
/// completes a sentence that starts with the entry's path.
pub fn report_changed(entry: &Entry, change: impl fmt::Display, report: &Report) {
    report.add_finding(Code::ValueChanged, entry.place, format!("{:?} {change}", entry.path));
}

/// Reports the extended attributes of `entry`, which none of the writers stores.
pub fn report_extended_attributes(entry: &Entry, report: &Report) {
    let keys = entry.attributes.keys();
    let names: Vec<&str> = keys.filter_map(|key| key.strip_prefix("xattr.")).collect();
    if !names.is_empty() {
        let change = format!("is written without its extended attributes: {}", names.join(", "));
        report_changed(entry, change, report);
    }
}

/// Reports the empty folders, which are lost in a format that stores only files.
///
/// The content of a folder directly follows the folder in a walk. So a folder is empty if the next
/// entry is not inside it.
#[derive(Default)]
pub struct EmptyFolders {
    /// The previous entry, if that was a folder.
    previous_folder: Option<Entry>,
}

impl EmptyFolders {
    /// Looks at the next entry. Call this as each entry begins, and with `None` after the last.
    pub fn note_entry(&mut self, next: Option<&Entry>, report: &Report) {
        if let Some(folder) = self.previous_folder.take() {
            let has_content = next.is_some_and(|next| next.names.starts_with(&folder.names));
            if !has_content {
                let what = format!("The empty folder {:?} is left out", folder.path);
                report.add_finding(Code::NotRestored, Place::default(), what);
            }
        }
        if let Some(entry) = next
            && entry.kind == EntryKind::Directory
        {
            self.previous_folder = Some(entry.clone());
        }
    }
}

/// Fails if the source did not deliver `entry` in full, or if the file's size is no longer the one
/// that was announced when the entry began.
pub fn require_complete(entry: &Entry, announced_size: u64) -> Result<()> {
    let has_changed_size = entry.has_data() && entry.size != announced_size;
    if entry.condition.is_loss() || has_changed_size {
        let message =
            format!("{:?} cannot be read in full, or changed while it was read", entry.path);
        return Err(Error::new(ErrorKind::Read, message));
    }
    Ok(())
}

/// Inserts `suffix` before the extension of `path`, so that `a.tap` with `-2` becomes `a-2.tap`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let extension = path.extension().unwrap_or_default();
    let mut stem = path.file_stem().unwrap_or_default().to_owned();
    stem.push(suffix);
    path.with_file_name(stem).with_added_extension(extension)
}

/// Cuts a stream into blocks of `block_size` bytes, and passes each full block to `emit`.
///
/// `bytes` are the next bytes of the stream. `pending` carries the start of an unfinished block
/// from one call to the next, and holds the stream's short last block at the end.
pub fn emit_full_blocks(
    pending: &mut Vec<u8>,
    mut bytes: &[u8],
    block_size: usize,
    mut emit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    while let Some((rest_of_block, later)) = bytes.split_at_checked(block_size - pending.len()) {
        if pending.is_empty() {
            // The whole block is in `bytes`, so it need not be copied.
            emit(rest_of_block)?;
        } else {
            pending.extend_from_slice(rest_of_block);
            emit(pending)?;
            pending.clear();
        }
        bytes = later;
    }
    pending.extend_from_slice(bytes);
    Ok(())
}
