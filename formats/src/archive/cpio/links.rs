//! Hard links whose data is stored only once.
//!
//! The `newc` and `crc` dialects usually store the data of a file with the last of its names. The
//! earlier names have a size of zero, so they are held back until the data has been delivered. Some
//! programs store it with the first name instead, and afio does so in the `odc` dialect too.

use std::collections::BTreeMap;

use unspool_core::walk::Output;
use unspool_core::{Condition, Entry, FileEnd, Name, Result};

use super::layout::{Fields, FileId};

/// What all the names of one file have in common. The inode number is not enough, because it may
/// have been cut short, or used again by a program that appended to the archive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct LinkKey {
    file_id: FileId,
    mode: u64,
    modified: u64,
    link_count: u64,
}

impl LinkKey {
    fn new(fields: &Fields) -> Self {
        let Fields { file_id, mode, modified, link_count, .. } = *fields;
        Self { file_id, mode, modified, link_count }
    }
}

/// What is known of a file that has several names.
#[derive(Default)]
struct LinkedFile {
    /// The names that wait for data.
    waiting: Vec<Entry>,
    /// The path under which the data was last delivered.
    target: Option<Vec<Name>>,
    /// How many names have been delivered with that data.
    delivered_names: u64,
}

/// The files with several names that have been met since the last trailer.
#[derive(Default)]
pub(super) struct HardLinks {
    files: BTreeMap<LinkKey, LinkedFile>,
    /// Whether data has been seen to come after the other names of its file.
    is_data_last: bool,
}

impl HardLinks {
    /// Whether the data of the file with these `fields` has been delivered under another name.
    pub fn has_target(&self, fields: &Fields) -> bool {
        self.files.get(&LinkKey::new(fields)).is_some_and(|file| file.target.is_some())
    }

    /// Takes a name that came without data. It is delivered now if its data has been, or else
    /// later.
    pub fn add_name(&mut self, fields: &Fields, entry: Entry, out: &mut Output<'_>) -> Result<()> {
        let key = LinkKey::new(fields);
        let file = self.files.entry(key).or_default();
        // Where data comes last, a name after the data may belong to another file with this key.
        if let Some(target) = &file.target
            && !self.is_data_last
        {
            out.add_hard_link(entry, target, Condition::Damaged)?;
            file.delivered_names += 1;
            self.forget_if_complete(key);
        } else {
            file.waiting.push(entry);
        }
        Ok(())
    }

    /// Notes that a file's data was delivered under `path`, and delivers the names that waited.
    pub fn add_target(
        &mut self,
        fields: &Fields,
        path: Vec<Name>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let key = LinkKey::new(fields);
        let file = self.files.entry(key).or_default();
        self.is_data_last |= !file.waiting.is_empty();
        file.delivered_names = file.waiting.len() as u64 + 1;
        for entry in file.waiting.drain(..) {
            out.add_hard_link(entry, &path, Condition::Damaged)?;
        }
        file.target = Some(path);
        self.forget_if_complete(key);
        Ok(())
    }

    /// Delivers the names that still wait, and forgets all files. Names whose data never came are
    /// empty files. If the archive is not whole, `loss` is their condition.
    pub fn flush(&mut self, loss: Option<Condition>, out: &mut Output<'_>) -> Result<()> {
        for file in std::mem::take(self).files.into_values() {
            for mut entry in file.waiting {
                if let Some(target) = &file.target {
                    out.add_hard_link(entry, target, Condition::Damaged)?;
                    continue;
                }
                if let Some(loss) = loss {
                    entry.worsen(loss);
                }
                out.start_file(entry)?.finish(FileEnd::StatedSize)?;
            }
        }
        Ok(())
    }

    /// Forgets a file once all its names have been delivered. Later names belong to another.
    fn forget_if_complete(&mut self, key: LinkKey) {
        if self.files.get(&key).is_some_and(|file| file.delivered_names >= key.link_count) {
            self.files.remove(&key);
        }
    }
}
