//! The sink that turns the entries of a walk into files, folders and links.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::{io, mem};

use unspool_core::publish::PendingSlot;
use unspool_core::walk::Sink;
use unspool_core::{Code, Entry, EntryKind, IoContext, Name, Place, Report, Result};

use super::ExtractOptions;
use super::metadata::{self, Metadata};
use crate::tree::{NewFile, Tree};

/// How much of a medium was selected.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    /// The number of entries of any kind.
    pub entries: u64,
    pub files: u64,
    pub bytes: u64,
}

/// A folder that this run has created, and whose metadata is still to be restored.
struct CreatedFolder {
    stored_path: String,
    metadata: Metadata,
}

/// An extraction under way.
pub(super) struct Extraction<'a> {
    tree: Tree,
    options: &'a ExtractOptions,
    report: &'a Report,
    /// The file of the current entry. It is created at its first byte.
    file: Option<NewFile>,
    /// Where `file` is until it is complete.
    slot: PendingSlot,
    folders: Vec<CreatedFolder>,
    /// The paths of the selected hard links whose target was not selected, by the target's path.
    waiting_links: HashMap<String, Vec<String>>,
    is_second_pass: bool,
    selected: Totals,
}

impl<'a> Extraction<'a> {
    pub fn new(tree: Tree, options: &'a ExtractOptions, report: &'a Report) -> Self {
        Self {
            slot: PendingSlot::new(tree.root().clone()),
            tree,
            options,
            report,
            file: None,
            folders: Vec::new(),
            waiting_links: HashMap::new(),
            is_second_pass: false,
            selected: Totals::default(),
        }
    }

    /// Returns how much has been selected so far.
    pub fn selected(&self) -> Totals {
        self.selected
    }

    /// Returns whether any hard links still wait for the data of their targets.
    pub fn needs_second_pass(&self) -> bool {
        !self.waiting_links.is_empty()
    }

    /// Makes the next walk select only the targets of the waiting hard links.
    pub fn start_second_pass(&mut self) {
        self.is_second_pass = true;
    }

    /// Gives the folders their times and modes, each folder before its parent.
    ///
    /// This comes last, because filling a folder changes its time and needs permission to write.
    pub fn restore_folder_metadata(&mut self) {
        let mut folders = mem::take(&mut self.folders);
        folders.sort_by_key(|folder| Reverse(folder.stored_path.len()));
        for folder in folders {
            let opened = self.tree.root().open(&folder.stored_path);
            let restored = opened.and_then(|handle| folder.metadata.restore(&handle.into_std()));
            self.report_if_not_restored(&folder.stored_path, restored);
        }
    }

    /// Returns whether the current pass wants the entry at `path`.
    fn selects(&self, path: &str) -> bool {
        if self.is_second_pass {
            self.waiting_links.contains_key(path)
        } else {
            self.options.selects(path)
        }
    }

    /// Returns the file of the current entry, after creating it if need be.
    fn current_file(&mut self) -> io::Result<&mut NewFile> {
        let file = match self.file.take() {
            Some(file) => file,
            None => NewFile::without_checksum(self.slot.create()?),
        };
        Ok(self.file.insert(file))
    }

    /// Gives the current file the metadata of `entry`, and publishes it at `path`.
    ///
    /// Returns the stored path, or `None` if nothing is left of the entry's data.
    fn finish_file(&mut self, entry: &Entry, path: &str) -> Result<Option<String>> {
        let location = self.tree.locate(path);
        if entry.is_empty_file() {
            self.current_file().writing(&location)?;
        }
        let Some(file) = self.file.take() else {
            return Ok(None);
        };

        let file = file.finish().writing(&location)?.file;
        self.report_if_not_restored(path, Metadata::of(entry).restore(&file));
        drop(file);

        let placed = self.tree.place(path, |folder, name| self.slot.publish(folder, name))?;
        Ok(Some(placed.stored_path))
    }

    /// Stores the data of `target` under the paths of the hard links that were waiting for it.
    fn finish_waiting_links(&mut self, target: &Entry, links: &[String]) -> Result<()> {
        if let Some((first, others)) = links.split_first()
            && let Some(stored_path) = self.finish_file(target, first)?
        {
            for link in others {
                self.tree.link(&stored_path, link)?;
            }
        }
        Ok(())
    }

    /// Creates a hard link at `path`, or keeps it for the second pass.
    fn add_hard_link(&mut self, path: String, target: String) -> Result<()> {
        if !self.selects(&target) {
            self.waiting_links.entry(target).or_default().push(path);
            return Ok(());
        }
        if let Some(stored_target) = self.tree.stored_path(&target)
            && self.tree.root().symlink_metadata(&stored_target).is_ok()
        {
            self.tree.link(&stored_target, &path)?;
        }
        Ok(())
    }

    fn add_symlink(&mut self, entry: &Entry, target: &Name) -> Result<()> {
        // The tree has to hear only of a name that is taken. Any other failure becomes a finding.
        let mut restored = Ok(());
        self.tree.place(&entry.path, |folder, name| {
            restored = match metadata::create_symlink(folder, name, target) {
                Ok(()) => metadata::set_symlink_time(folder, name, entry.modified),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Err(error),
                Err(error) => Err(error),
            };
            Ok(())
        })?;
        self.report_if_not_restored(&entry.path, restored);
        Ok(())
    }

    /// Creates a folder. A folder that was there before keeps its own times and mode.
    fn add_folder(&mut self, entry: &Entry) -> Result<()> {
        let stored_path = self.tree.create_folder(&entry.path)?;
        if self.tree.is_new_folder(&entry.path) {
            self.folders.push(CreatedFolder { stored_path, metadata: Metadata::of(entry) });
        }
        Ok(())
    }

    /// Turns a failure into a finding. Some file systems have no modes or links, and that is no
    /// reason to stop.
    fn report_if_not_restored(&self, path: &str, restored: io::Result<()>) {
        if let Err(error) = restored {
            let what = format!("The times, mode or link of {path:?} cannot be restored ({error})");
            self.report.add_finding(Code::NotRestored, Place::default(), what);
        }
    }
}

impl Sink for Extraction<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok(self.selects(&entry.path))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.current_file().and_then(|file| file.write(bytes));
        written.map_err(|error| self.tree.write_error("", &error))
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        let written = self.current_file().and_then(|file| file.hole(length));
        written.map_err(|error| self.tree.write_error("", &error))
    }

    fn end(&mut self, mut entry: Entry) -> Result<()> {
        if !self.selects(&entry.path) {
            return Ok(());
        }
        if let Some(links) = self.waiting_links.remove(&entry.path) {
            return self.finish_waiting_links(&entry, &links);
        }

        self.selected.entries += 1;
        if entry.kind == EntryKind::File {
            self.selected.files += 1;
        }
        self.selected.bytes = self.selected.bytes.saturating_add(entry.size);

        if matches!(entry.kind, EntryKind::File | EntryKind::Symlink)
            && let Some(target) = entry.hard_link.take()
        {
            return self.add_hard_link(entry.path, target);
        }
        match (entry.kind, &entry.link_target) {
            (EntryKind::File, _) => {
                self.finish_file(&entry, &entry.path)?;
            }
            (EntryKind::Symlink, Some(target)) => self.add_symlink(&entry, target)?,
            (EntryKind::Directory, _) => self.add_folder(&entry)?,
            (kind, _) => {
                let what = format!("The {kind} {:?} is not created", entry.path);
                self.report.add_finding(Code::NotRestored, entry.place, what);
            }
        }
        Ok(())
    }
}
