//! Giving a set of finished files their names.
//!
//! No system call renames several files at once. So the first file of a set is named last, and a
//! set that has its first file is whole. Until then, each of the other files keeps its hidden name
//! as a second hard link. If the run is killed, that link proves to the next run that the file
//! belongs to an unfinished set and may be replaced.

use std::fs::{self, File};
use std::path::PathBuf;

use serde::Serialize;
use tempfile::TempPath;

use super::hidden;
use super::rename::{already_exists, move_replacing, rename_no_replace};
use super::sync::sync_folder;
use crate::{Finding, IoContext, Report, Result};

/// The outcome of writing or converting a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The files that were made, in order.
    #[serde(serialize_with = "crate::text::serialize_paths")]
    pub images: Vec<PathBuf>,
    /// What was found in the source, and what had to change or be left out.
    pub findings: Vec<Finding>,
}

impl Written {
    #[doc(hidden)]
    pub fn new(images: Vec<PathBuf>, report: &Report) -> Self {
        Self { images, findings: report.findings() }
    }
}

/// What was at a target's path when the writing began.
#[derive(PartialEq)]
pub(super) enum Existing {
    Nothing,
    /// A file that the caller wants replaced.
    FileToReplace,
    /// A file of a set whose run was killed before it had named the whole set.
    Leftover {
        /// The hidden name that the file still has too.
        hidden_link: PathBuf,
    },
}

/// A complete file that still has its hidden name. It is removed unless it is published.
pub struct FinishedFile {
    /// The name that the file is to have.
    pub(super) path: PathBuf,
    pub(super) hidden: TempPath,
    pub(super) existing: Existing,
    /// The open file, if it has to stay locked until it is published.
    pub(super) _lock: Option<File>,
}

/// Where a file stands in its set.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    First,
    Later,
}

impl FinishedFile {
    /// Gives the file its name.
    ///
    /// A later file of a set also keeps its hidden name if the file system allows. That name is
    /// returned, and is removed when it is dropped.
    fn give_name(mut self, position: Position) -> Result<Option<TempPath>> {
        let path = &self.path;
        if let Existing::Leftover { hidden_link } = &self.existing {
            fs::remove_file(path).writing(path)?;
            fs::remove_file(hidden_link).writing(path)?;
        }

        if self.existing == Existing::FileToReplace {
            // If the path is a symbolic link, the file to replace is the one that it leads to.
            let old_file = path.canonicalize().reading(path)?;
            move_replacing(&self.hidden, &old_file).writing(path)?;
        } else if position == Position::Later && fs::hard_link(&self.hidden, path).is_ok() {
            return Ok(Some(self.hidden));
        } else {
            rename_no_replace(&self.hidden, path).writing(path)?;
        }
        self.hidden.disable_cleanup(true);
        Ok(None)
    }
}

/// Gives `files` their names. The first is named last, so that a set with a first file is whole.
///
/// If a file cannot be named, the new files that already have their names are removed again.
pub fn publish(files: Vec<FinishedFile>, report: &Report) -> Result<Written> {
    // Only a later file of a set keeps its hidden link. So if the first file is such a leftover, it
    // belongs to some other set, which may well be whole. For example, a run that wrote `a.tap` and
    // `a-2.tap` was killed just before it removed the hidden link of `a-2.tap`. A new set whose
    // first file is `a-2.tap` must not replace that second volume.
    if let Some(first) = files.first()
        && matches!(first.existing, Existing::Leftover { .. })
    {
        return Err(already_exists(&first.path));
    }

    let paths: Vec<PathBuf> = files.iter().map(|file| file.path.clone()).collect();
    let mut new_paths = Vec::new();
    // These names are removed when this function returns.
    let mut hidden_links = Vec::new();
    for (index, file) in files.into_iter().enumerate().rev() {
        let is_new = file.existing != Existing::FileToReplace;
        let position = if index == 0 { Position::First } else { Position::Later };
        match file.give_name(position) {
            Ok(hidden_link) => hidden_links.push(hidden_link),
            Err(error) => {
                for path in new_paths {
                    let _ = fs::remove_file(path);
                }
                return Err(error);
            }
        }
        if is_new {
            new_paths.push(&paths[index]);
        }

        // The folder is synced just before and just after the first file is named. The loop runs
        // backwards, so those moments come after the second file and after the first. A failure is
        // ignored, because the files are whole whether or not their names have reached the disk.
        let is_first_file_next = index == 1;
        if is_first_file_next || position == Position::First {
            let _ = sync_folder(hidden::folder_of(&paths[index]));
        }
    }
    Ok(Written::new(paths, report))
}
