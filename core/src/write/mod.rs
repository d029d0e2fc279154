//! What the writers of all formats share.

mod repair;

use std::path::{Path, PathBuf};

pub use repair::{Agreement, Repair, RepairCounts, not_the_same_medium, rescue_map};

use crate::{Code, Entry, EntryKind, Error, ErrorKind, Place, Report, Result};

/// Says that the format has no way to hold `entry`.
pub fn report_not_written(entry: &Entry, report: &Report) {
    report.add_finding(
        Code::NotWritten,
        entry.place,
        format!("The {} {:?} is left out: the format has no such thing", entry.kind, entry.path),
    );
}

/// Reports the folders that have nothing in them, for a format that has only files.
#[derive(Default)]
pub struct EmptyFolders(Option<Entry>);

impl EmptyFolders {
    /// Takes each entry as it begins, and then `None`.
    pub fn note_entry(&mut self, next: Option<&Entry>, report: &Report) {
        let is_left =
            |folder: &Entry| next.is_none_or(|next| !next.names.starts_with(&folder.names));
        if let Some(folder) = self.0.take().filter(is_left) {
            report.add_finding(
                Code::NotRestored,
                Place::default(),
                format!("The empty folder {:?} is left out", folder.path),
            );
        }
        self.0 = next.filter(|next| next.kind == EntryKind::Directory).cloned();
    }
}

/// Fails if the source did not give `entry` in full, or gave another size than it announced.
pub fn check_whole(entry: &Entry, announced: u64) -> Result<()> {
    if !entry.condition.is_loss() && (!entry.has_data() || entry.size == announced) {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::Read,
        format!("{:?} cannot be read in full, or changed while it was read", entry.path),
    ))
}

/// `a.tap` with `-2` is `a-2.tap`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// Adds `bytes` to `pending`, and gives each whole block that this makes to `emit`.
pub fn in_blocks(
    pending: &mut Vec<u8>,
    mut bytes: &[u8],
    size: usize,
    mut emit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    while let Some(filling) = bytes.split_off(..size - pending.len()) {
        if pending.is_empty() {
            emit(filling)?;
        } else {
            pending.extend_from_slice(filling);
            emit(pending)?;
            pending.clear();
        }
    }
    pending.extend_from_slice(bytes);
    Ok(())
}
