//! A folder that is filled with a medium's entries, and outside which nothing can be written.
//!
//! Every name is created anew, relative to a handle on its folder, so neither a link from the
//! medium nor one that was there before is ever followed.

mod file;
mod names;

use std::collections::HashMap;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_fs_ext::DirExt;
use cap_std::fs::{Dir, OpenOptions};
pub(crate) use file::{NewFile, Tally, Written};
pub(crate) use names::Rules;
use unspool_core::{Code, IoContext, Place, Report, Result};

/// With a name and the package's own location added, a longer path would pass Linux's limit of
/// 4096 bytes, and other programs could not open it.
const LONGEST_FOLDER_PATH: usize = 3000;

/// Where folders go that would have a longer one.
const DEEP_FOLDERS: &str = "long-paths";

pub(crate) struct Tree {
    root: Arc<Dir>,
    location: PathBuf,
    rules: Rules,
    report: Report,
    /// The stored path of each folder, by its path on the medium, and whether this run made it.
    folders: HashMap<String, (String, bool)>,
    /// The stored paths of the other entries, where their own name had to change.
    renamed: HashMap<String, String>,
    /// For each folded path that is in use, by its hash, the last suffix tried for it.
    taken: HashMap<u64, u32>,
    keys: RandomState,
    /// The folder in which the last entry was made.
    current: Option<(String, Dir)>,
}

impl Tree {
    /// Opens the folder at `location`, and makes it if need be.
    pub fn open(location: &Path, rules: Rules, report: &Report) -> Result<Self> {
        std::fs::create_dir_all(location).writing(location)?;
        Ok(Self {
            root: Dir::open_ambient_dir(location, cap_std::ambient_authority())
                .writing(location)?
                .into(),
            location: location.to_owned(),
            rules,
            report: report.clone(),
            folders: HashMap::from([(String::new(), (String::new(), false))]),
            renamed: HashMap::new(),
            taken: HashMap::new(),
            keys: RandomState::new(),
            current: None,
        })
    }

    pub fn root(&self) -> &Arc<Dir> {
        &self.root
    }

    /// Where a stored path is, for messages.
    pub fn locate(&self, stored: &str) -> PathBuf {
        self.location.join(stored)
    }

    /// Makes the folder for a path on the medium, and those above it. Returns its stored path.
    pub fn folder(&mut self, path: &str) -> Result<String> {
        if let Some((stored, _)) = self.folders.get(path) {
            return Ok(stored.clone());
        }
        let mut stored = String::new();
        for end in path.match_indices('/').map(|(at, _)| at).chain([path.len()]) {
            stored = match self.folders.get(&path[..end]) {
                Some((known, _)) => known.clone(),
                None => self.new_folder(stored, &path[..end])?,
            };
        }
        Ok(stored)
    }

    /// Whether this run made the folder for `path`, rather than finding it there.
    pub fn made(&self, path: &str) -> bool {
        self.folders.get(path).is_some_and(|&(_, is_new)| is_new)
    }

    /// Finds a free name for the entry at `path`, and has `make` create it. `make` must fail with
    /// `AlreadyExists` rather than replace anything. Returns the stored path.
    pub fn place<T>(
        &mut self,
        path: &str,
        make: impl FnMut(&Dir, &str) -> io::Result<T>,
    ) -> Result<(String, T)> {
        let (parent, name) = split(path);
        let parent = self.folder(parent)?;
        let (stored, made) = self.claim(&parent, path, make)?;
        if split(&stored).1 != name {
            self.renamed.insert(path.to_owned(), stored.clone());
        }
        Ok((stored, made))
    }

    /// Creates the file for the entry at `path`.
    pub fn create(&mut self, path: &str) -> Result<(String, NewFile)> {
        self.place(path, create_new)
    }

    /// Where the entry at `path` was put, if it was put anywhere.
    pub fn stored(&self, path: &str) -> Option<String> {
        let (parent, name) = split(path);
        self.renamed.get(path).cloned().or_else(|| Some(join(&self.folders.get(parent)?.0, name)))
    }

    /// Gives the file that is stored as `target` the further name `path`. Where the file system
    /// has no hard links, it is copied, and what was written is returned.
    pub fn link(&mut self, target: &str, path: &str) -> Result<(String, Option<Written>)> {
        let root = self.root.clone();
        self.place(path, |folder, name| match root.hard_link(target, folder, name) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                copy(root.open(target)?, create_new(folder, name)?).map(Some)
            }
            linked => linked.map(|()| None),
        })
    }

    /// Removes a file, and the folders that this leaves empty.
    pub fn discard(&mut self, path: &str, stored: &str) -> Result<()> {
        self.root.remove_file(stored).writing(self.locate(stored))?;
        self.current = None;
        let mut folder = split(path).0;
        while !folder.is_empty()
            && self
                .folders
                .get(folder)
                .is_some_and(|(stored, _)| self.root.remove_dir(stored).is_ok())
        {
            if let Some((stored, _)) = self.folders.remove(folder) {
                self.taken.remove(&self.key(&stored));
            }
            folder = split(folder).0;
        }
        Ok(())
    }

    fn new_folder(&mut self, mut parent: String, path: &str) -> Result<String> {
        if parent.len() > LONGEST_FOLDER_PATH {
            parent = self.folder(DEEP_FOLDERS)?;
            let what = format!("A folder's path is too long, so it is stored in {parent:?}");
            self.report.add_finding(Code::Renamed, Place::default(), what);
        }
        let (stored, is_new) =
            self.claim(&parent, path, |folder, name| match folder.create_dir(name) {
                // A folder that was there before is used, but not a link to one.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    folder.open_dir_nofollow(name).map(|_| false).map_err(|_| error)
                }
                made => made.map(|()| true),
            })?;
        self.folders.insert(path.to_owned(), (stored.clone(), is_new));
        Ok(stored)
    }

    fn claim<T>(
        &mut self,
        parent: &str,
        path: &str,
        mut make: impl FnMut(&Dir, &str) -> io::Result<T>,
    ) -> Result<(String, T)> {
        let wanted = split(path).1;
        let clean = self.rules.clean(wanted);
        let first = self.key(&join(parent, &self.rules.candidate(&clean, 1)));
        let mut number = self.taken.get(&first).copied().unwrap_or(0);
        loop {
            number += 1;
            let name = self.rules.candidate(&clean, number);
            let stored = join(parent, &name);
            let key = if number == 1 { first } else { self.key(&stored) };
            let is_free = !self.taken.contains_key(&key);
            self.taken.entry(key).or_insert(1);
            self.taken.insert(first, number);
            if !is_free {
                continue;
            }
            match self.enter(parent).and_then(|folder| make(folder, &name)) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                made => {
                    let made = made.writing(self.locate(&stored))?;
                    if name != wanted {
                        self.report.add_finding(
                            Code::Renamed,
                            Place::default(),
                            format!("{path:?} is stored as {stored:?}"),
                        );
                    }
                    return Ok((stored, made));
                }
            }
        }
    }

    fn key(&self, stored: &str) -> u64 {
        self.keys.hash_one(self.rules.fold(stored))
    }

    fn enter(&mut self, stored: &str) -> io::Result<&Dir> {
        if stored.is_empty() {
            return Ok(&self.root);
        }
        let current = match self.current.take().filter(|(path, _)| path == stored) {
            Some(current) => current,
            None => (stored.to_owned(), self.root.open_dir(stored)?),
        };
        Ok(&self.current.insert(current).1)
    }
}

pub(crate) fn create_new(folder: &Dir, name: &str) -> io::Result<NewFile> {
    let file = folder.open_with(name, OpenOptions::new().write(true).create_new(true))?;
    Ok(NewFile::new(file.into_std()))
}

/// Calls `each` with the bytes of `source`, a large piece at a time.
pub(crate) fn pour<E>(
    mut source: impl io::Read,
    buffer: &mut [u8],
    failed: impl FnOnce(io::Error) -> E,
    mut each: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    loop {
        match source.read(buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => each(&buffer[..count])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(failed(error)),
        }
    }
}

/// A buffer for [`pour`].
pub(crate) fn bucket() -> Vec<u8> {
    vec![0; 256 << 10]
}

fn copy(source: impl io::Read, mut target: NewFile) -> io::Result<Written> {
    pour(source, &mut bucket(), |error| error, |bytes| target.write(bytes))?;
    Ok(target.finish()?.1)
}

/// A path's folder and its last name.
fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}/{name}") }
}

/// One call for the whole file system: a sync for each of many small files would take minutes.
#[cfg(target_os = "linux")]
pub(crate) fn sync(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::syncfs(File::open(folder)?)?)
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn sync(folder: &Path) -> io::Result<()> {
    walkdir::WalkDir::new(folder).into_iter().try_for_each(|item| match item? {
        item if item.file_type().is_file() => {
            File::options().write(true).open(item.path())?.sync_all()
        }
        item if cfg!(unix) => File::open(item.path())?.sync_all(),
        _ => Ok(()),
    })
}

/// Starts to write a file to the disk, and drops those of its pages that are there, so that they are read from it. It is only advice.
pub(crate) fn uncache(_file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(_file, 0, None, rustix::fs::Advice::DontNeed);
}

/// A stored file's time is a convenience. The metadata has it exactly, so failure is no loss.
pub(crate) fn set_modified(file: &File, time: Option<std::time::SystemTime>) {
    let _ = time.map(|time| file.set_modified(time));
}
