//! Restoring a medium's entries into a folder.

use std::collections::HashMap;
use std::fs::{File, FileTimes};
use std::io;
use std::path::Path;

use cap_fs_ext::{DirExt, SystemTimeSpec};
use cap_std::fs::Dir;
use unspool_core::walk::{Sink, Summary, relayed};
use unspool_core::{
    Code, Entry, EntryKind, Error, ErrorKind, Glob, IoContext, Medium, Name, Report, Result, Time,
};

use crate::tree::{self, NewFile, Rules, Tree};

/// What to extract. Start from `ExtractOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// If there are any, only the entries that one of these selects.
    pub only: Vec<Glob>,
}

impl ExtractOptions {
    fn selects(&self, path: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|glob| glob.selects(path))
    }
}

/// Restores the entries of `medium` into `folder`. The summary counts those that were selected.
pub fn extract(medium: &Medium, folder: &Path, options: &ExtractOptions) -> Result<Summary> {
    medium.require_data()?;
    medium.refuse_target_inside(folder)?;
    let (report, own) = (medium.start_report(), Report::new(&medium.options().observer));
    let mut sink = Extraction {
        tree: Tree::open(folder, Rules::HOST, &own)?,
        report: &own,
        options,
        scratch: format!(".unspool-{}.partial", uuid::Uuid::new_v4().simple()),
        file: None,
        folders: Vec::new(),
        stranded_links: HashMap::new(),
        is_second_pass: false,
        selected: (0, 0, 0),
    };
    let mut walk = || {
        relayed(
            &mut sink,
            |entry| options.selects(&entry.path),
            |sink| medium.walk_view(medium.view(), &report, sink),
        )
    };
    let mut summary =
        if options.only.is_empty() { medium.with_audit(&report, walk) } else { walk() }?;
    if !sink.stranded_links.is_empty() {
        sink.is_second_pass = true;
        medium.walk_view(medium.view(), &report, &mut sink)?;
    }
    sink.restore_folders();
    report.merge(&own);
    let entries;
    (entries, summary.files, summary.bytes) = sink.selected;
    if entries == 0 && !options.only.is_empty() {
        return Err(
            Error::new(ErrorKind::NotFound, "no entry fits the pattern").in_file(medium.path())
        );
    }
    Ok(summary.with_findings(&report))
}

struct Extraction<'a> {
    tree: Tree,
    report: &'a Report,
    options: &'a ExtractOptions,
    /// The name that a file has until it is whole.
    scratch: String,
    file: Option<NewFile>,
    /// Folders get their times and modes last, since filling them changes the one and needs the other.
    folders: Vec<(String, Metadata)>,
    /// Selected hard links whose target was not selected, by that target's path.
    stranded_links: HashMap<String, Vec<String>>,
    is_second_pass: bool,
    /// How many entries were selected, how many of them are files, and their bytes.
    selected: (u64, u64, u64),
}

impl Extraction<'_> {
    fn selects(&self, path: &str) -> bool {
        match self.is_second_pass {
            false => self.options.selects(path),
            true => self.stranded_links.contains_key(path),
        }
    }

    fn open(&mut self) -> io::Result<&mut NewFile> {
        let file = self.file.take().map_or_else(
            || tree::create_new(self.tree.root(), &self.scratch).map(NewFile::without_checksum),
            Ok,
        )?;
        Ok(self.file.insert(file))
    }

    /// Gives the scratch file its metadata, and the name for `path`.
    fn finish_file(&mut self, entry: &Entry, path: &str) -> Result<Option<String>> {
        let location = self.tree.locate(path);
        if entry.is_empty_file() {
            self.open().writing(&location)?;
        }
        let Some(file) = self.file.take() else { return Ok(None) };
        let (file, _) = file.finish().writing(&location)?;
        self.note(path, Metadata::of(entry).restore(&file));
        let (root, scratch) = (self.tree.root().clone(), &self.scratch);
        let (stored, ()) =
            self.tree.place(path, |folder, name| rename_new(&root, scratch, folder, name))?;
        Ok(Some(stored))
    }

    fn hard_link(&mut self, entry: Entry, target: String) -> Result<()> {
        if !self.selects(&target) {
            self.stranded_links.entry(target).or_default().push(entry.path);
        } else if let Some(stored) = self
            .tree
            .stored(&target)
            .filter(|stored| self.tree.root().symlink_metadata(stored).is_ok())
        {
            self.tree.link(&stored, &entry.path)?;
        }
        Ok(())
    }

    fn symlink(&mut self, entry: &Entry, target: &Name) -> Result<()> {
        let time =
            entry.modified.map(|time| cap_std::time::SystemTime::from_std(time.to_system_time()));
        let (_, made) =
            self.tree.place(&entry.path, |folder, name| match symlink(folder, target, name) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
                made => Ok(made.and_then(|()| {
                    folder.set_symlink_times(name, None, time.map(SystemTimeSpec::Absolute))
                })),
            })?;
        self.note(&entry.path, made);
        Ok(())
    }

    fn restore_folders(&mut self) {
        let mut folders = std::mem::take(&mut self.folders);
        folders.sort_by_key(|(stored, _)| std::cmp::Reverse(stored.len()));
        for (stored, metadata) in folders {
            let folder = self.tree.root().open(&stored);
            self.note(&stored, folder.and_then(|folder| metadata.restore(&folder.into_std())));
        }
    }

    /// Some file systems have no modes or links, which is no reason to stop.
    fn note(&self, path: &str, restored: io::Result<()>) {
        if let Err(error) = restored {
            let what = format!("The times, mode or link of {path:?} cannot be restored ({error})");
            self.report.add_finding(Code::NotRestored, Default::default(), what);
        }
    }
}

impl Sink for Extraction<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok(self.selects(&entry.path))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.open().and_then(|file| file.write(bytes));
        written.or_else(|error| Err(error).writing(self.tree.locate("")))
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        let written = self.open().and_then(|file| file.hole(length));
        written.or_else(|error| Err(error).writing(self.tree.locate("")))
    }

    fn end(&mut self, mut entry: Entry) -> Result<()> {
        if !self.selects(&entry.path) {
            return Ok(());
        }
        if let Some(links) = self.stranded_links.remove(&entry.path) {
            let Some(first) = self.finish_file(&entry, &links[0])? else { return Ok(()) };
            return links[1..].iter().try_for_each(|link| self.tree.link(&first, link).map(drop));
        }
        let (entries, files, bytes) = &mut self.selected;
        *entries += 1;
        *files += u64::from(entry.kind == EntryKind::File);
        *bytes = bytes.saturating_add(entry.size);
        match (entry.kind, entry.hard_link.take(), &entry.link_target) {
            (EntryKind::File | EntryKind::Symlink, Some(target), _) => {
                self.hard_link(entry, target)?
            }
            (EntryKind::File, ..) => drop(self.finish_file(&entry, &entry.path)?),
            (EntryKind::Symlink, _, Some(target)) => self.symlink(&entry, target)?,
            (EntryKind::Directory, ..) => {
                let stored = self.tree.folder(&entry.path)?;
                if self.tree.made(&entry.path) {
                    self.folders.push((stored, Metadata::of(&entry)));
                }
            }
            (kind, ..) => {
                self.report.add_finding(
                    Code::NotRestored,
                    entry.place,
                    format!("The {kind} {:?} is not created", entry.path),
                );
            }
        }
        Ok(())
    }
}

impl Drop for Extraction<'_> {
    fn drop(&mut self) {
        // There is a scratch file only if the work failed, and that error is the one to report.
        let _ = self.tree.root().remove_file(&self.scratch);
    }
}

/// What is restored of an entry besides its content. Owners are not: their numbers meant
/// something on another machine. Nor are the set-id bits, which would lend the user's rights.
struct Metadata {
    modified: Option<Time>,
    accessed: Option<Time>,
    mode: Option<u32>,
}

impl Metadata {
    fn of(entry: &Entry) -> Self {
        Self { modified: entry.modified, accessed: entry.accessed, mode: entry.mode }
    }

    fn restore(&self, file: &File) -> io::Result<()> {
        if let Some(modified) = self.modified {
            let accessed = self.accessed.unwrap_or(modified).to_system_time();
            file.set_times(
                FileTimes::new().set_modified(modified.to_system_time()).set_accessed(accessed),
            )?;
        }
        match self.mode {
            #[cfg(unix)]
            Some(mode) => {
                file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode & 0o1777))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(unix)]
fn symlink(folder: &Dir, target: &Name, name: &str) -> io::Result<()> {
    // The decoded target is the one that fits the decoded names around it.
    folder.symlink_contents(target.text(), name)
}

#[cfg(not(unix))]
fn symlink(_: &Dir, _: &Name, _: &str) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Renames, unless the new name exists.
fn rename_new(from_folder: &Dir, from: &str, folder: &Dir, name: &str) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::renameat_with(
        from_folder,
        from,
        folder,
        name,
        rustix::fs::RenameFlags::NOREPLACE,
    ) {
        // Network file systems do not have this flag.
        Err(rustix::io::Errno::INVAL | rustix::io::Errno::NOSYS) => {}
        renamed => return Ok(renamed?),
    }
    match folder.symlink_metadata(name) {
        Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
        Err(_) => from_folder.rename(from, folder, name),
    }
}
