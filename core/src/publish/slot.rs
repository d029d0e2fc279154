//! Publishing a long series of files inside an open directory handle.

use std::fs::File;
use std::io;
use std::sync::Arc;

use cap_std::fs::{Dir, OpenOptions};
use uuid::Uuid;

use super::hidden;
use super::rename::{Rename, Renamer};

/// One hidden name in a folder, under which one file after another is written and then renamed.
///
/// This is for many small files, so each file costs only its creation and its rename. It is not
/// synced, and it is not locked. Without a lock, a later run cannot tell whether the file is
/// abandoned, so the one file that a killed run leaves here is never swept away.
///
/// Dropping the slot removes a file that was not published.
pub struct PendingSlot {
    folder: Arc<Dir>,
    hidden_name: String,
    renamer: Renamer,
}

impl PendingSlot {
    /// Chooses a hidden name in `folder`. Nothing is created yet.
    pub fn new(folder: Arc<Dir>) -> Self {
        let hidden_name = hidden::name(&Uuid::new_v4().simple().to_string());
        Self { folder, hidden_name, renamer: Renamer::default() }
    }

    /// Creates the next file. The previous file must have been published.
    pub fn create(&self) -> io::Result<File> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        Ok(self.folder.open_with(&self.hidden_name, &options)?.into_std())
    }

    /// Gives the current file the name `name` in `folder`.
    ///
    /// If the name is taken, this fails with `AlreadyExists` and the caller may try another.
    pub fn publish(&mut self, folder: &Dir, name: &str) -> io::Result<()> {
        self.renamer.rename(Rename::InFolders {
            from_folder: &self.folder,
            from: &self.hidden_name,
            to_folder: folder,
            to: name,
        })
    }
}

impl Drop for PendingSlot {
    fn drop(&mut self) {
        // There is a file only if the work has failed, and that failure is the one to report.
        let _ = self.folder.remove_file(&self.hidden_name);
    }
}
