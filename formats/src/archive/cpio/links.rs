//! Hard links in the `newc` and `crc` dialects.
//!
//! These dialects store the data of a file with the last of its names. The earlier names have a
//! size of zero, so they are held back until the data has been delivered.

use std::collections::BTreeMap;

use unspool_core::walk::Output;
use unspool_core::{Condition, Entry, FileEnd, Name, Result};

use super::header::FileId;

/// What is known of a file that has several names.
enum LinkedFile {
    /// The data has not come yet, and these names wait for it.
    Waiting(Vec<Entry>),
    /// The data was delivered under this path.
    Delivered(Vec<Name>),
}

/// The files with several names that have been met since the last trailer.
#[derive(Default)]
pub(super) struct HardLinks {
    files: BTreeMap<FileId, LinkedFile>,
}

impl HardLinks {
    /// Takes a name that came without data. It is delivered now if the data has been, or else
    /// later.
    pub fn add_name(&mut self, id: FileId, entry: Entry, out: &mut Output<'_>) -> Result<()> {
        match self.files.entry(id).or_insert(LinkedFile::Waiting(Vec::new())) {
            LinkedFile::Waiting(entries) => entries.push(entry),
            LinkedFile::Delivered(path) => out.add_hard_link(entry, path, Condition::Damaged)?,
        }
        Ok(())
    }

    /// Notes that a file's data was delivered under `path`, and delivers the names that waited.
    pub fn add_target(&mut self, id: FileId, path: &[Name], out: &mut Output<'_>) -> Result<()> {
        let previous = self.files.insert(id, LinkedFile::Delivered(path.to_vec()));
        if let Some(LinkedFile::Waiting(entries)) = previous {
            for entry in entries {
                out.add_hard_link(entry, path, Condition::Damaged)?;
            }
        }
        Ok(())
    }

    /// Delivers the names whose data never came as empty files in `condition`, and forgets all
    /// files. In a complete archive such files really are empty.
    pub fn flush(&mut self, condition: Condition, out: &mut Output<'_>) -> Result<()> {
        for file in std::mem::take(&mut self.files).into_values() {
            let LinkedFile::Waiting(entries) = file else { continue };
            for mut entry in entries {
                entry.worsen(condition);
                out.start_file(entry)?.finish(FileEnd::StatedSize)?;
            }
        }
        Ok(())
    }
}
