//! A folder that is filled with a medium's entries, and outside which nothing can be written.
//!
//! Every name is created anew, relative to a handle on its folder. So no symbolic link is ever
//! followed, whether it came from the medium or was there before.
//!
//! An entry has two paths here. Its *path* is the one on the medium. Its *stored path* is where it
//! ended up, relative to the root of the tree. The two differ if a name was unsafe, too long or
//! already taken. Both kinds of path are separated by `/`.

mod file;
mod host;
mod names;

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_fs_ext::DirExt;
use cap_std::fs::Dir;
pub(crate) use file::{CrcHasher, NewFile, SizeAndCrc};
pub(crate) use host::{chunk_buffer, drop_from_cache, read_chunks, set_modified};
pub(crate) use names::NameRules;
use unspool_core::walk::APPLE_DOUBLE_PREFIX;
use unspool_core::{Code, Error, ErrorKind, IoContext, Observer, Place, Report, Result};

/// The longest stored path of a folder that may get subfolders.
///
/// With a name and the tree's own location added, a longer path would pass Linux's limit of 4096
/// bytes, and other programs could not open it.
const MAX_FOLDER_PATH_BYTES: usize = 3000;

/// The folder that takes the subfolders whose stored path would be too long.
const LONG_PATHS_FOLDER: &str = "long-paths";

/// A folder on the host that is being filled with entries.
pub(crate) struct Tree {
    root: Arc<Dir>,
    /// The path of the root on the host.
    location: PathBuf,
    rules: NameRules,
    report: Report,
    /// The folders so far, by their path on the medium.
    folders: HashMap<String, StoredFolder>,
    /// The stored paths of the other entries whose own name had to change, by their path.
    renamed: HashMap<String, String>,
    /// The stored paths that are in use, by [`Self::collision_key`].
    taken: HashMap<u64, TakenName>,
    key_hasher: RandomState,
    /// The folder in which the last entry was made. The next entry is usually in the same one.
    open_folder: Option<OpenFolder>,
}

#[derive(Clone, Copy)]
struct TakenName {
    /// A hash of the path of the first entry that wanted the name.
    first_path_key: u64,
    /// The number of the last candidate that was tried for the name.
    last_number: u32,
}

struct StoredFolder {
    stored_path: String,
    /// Whether this run created the folder, rather than finding it there.
    is_new: bool,
}

struct OpenFolder {
    stored_path: String,
    handle: Dir,
}

/// Something that has been created in a [`Tree`].
pub(crate) struct Placed<T> {
    pub stored_path: String,
    /// What the function that created it returned.
    pub value: T,
}

impl Tree {
    /// Opens the folder at `location`, after creating it if need be.
    ///
    /// Every name that has to change is reported to `report`.
    pub fn open(location: &Path, rules: NameRules, report: &Report) -> Result<Self> {
        std::fs::create_dir_all(location).writing(location)?;
        let root =
            Dir::open_ambient_dir(location, cap_std::ambient_authority()).writing(location)?;
        let root_folder = StoredFolder { stored_path: String::new(), is_new: false };
        Ok(Self {
            root: Arc::new(root),
            location: location.to_owned(),
            rules,
            report: report.clone(),
            folders: HashMap::from([(String::new(), root_folder)]),
            renamed: HashMap::new(),
            taken: HashMap::new(),
            key_hasher: RandomState::new(),
            open_folder: None,
        })
    }

    /// Returns the handle to which stored paths are relative.
    pub fn root(&self) -> &Arc<Dir> {
        &self.root
    }

    /// Returns where a stored path is on the host, for use in messages.
    pub fn locate(&self, stored_path: &str) -> PathBuf {
        self.location.join(stored_path)
    }

    /// Returns the error for a failure to write at `stored_path`.
    pub fn write_error(&self, stored_path: &str, error: &io::Error) -> Error {
        Error::io(ErrorKind::Write, error).in_file(self.locate(stored_path))
    }

    /// Creates the folder for `path` and the folders above it, and returns its stored path.
    pub fn create_folder(&mut self, path: &str) -> Result<String> {
        if let Some(known) = self.folders.get(path) {
            return Ok(known.stored_path.clone());
        }

        let slashes = path.match_indices('/').map(|(index, _)| index);
        let mut stored_path = String::new();
        for end in slashes.chain([path.len()]) {
            let ancestor = &path[..end];
            stored_path = match self.folders.get(ancestor) {
                Some(known) => known.stored_path.clone(),
                None => self.create_subfolder(stored_path, ancestor)?,
            };
        }
        Ok(stored_path)
    }

    /// Returns whether this run created the folder for `path`, rather than finding it there.
    pub fn is_new_folder(&self, path: &str) -> bool {
        self.folders.get(path).is_some_and(|folder| folder.is_new)
    }

    /// Finds a free name for the entry at `path`, and calls `create` with its folder and that name.
    ///
    /// `create` must fail with `AlreadyExists` rather than replace anything. It is then called
    /// again with another name.
    pub fn place<T>(
        &mut self,
        path: &str,
        create: impl FnMut(&Dir, &str) -> io::Result<T>,
    ) -> Result<Placed<T>> {
        let stored_parent = self.create_folder(parent_of(path))?;
        let placed = self.create_under_free_name(&stored_parent, path, create)?;
        if name_of(&placed.stored_path) != name_of(path) {
            self.renamed.insert(path.to_owned(), placed.stored_path.clone());
        }
        Ok(placed)
    }

    /// Creates an empty file for the entry at `path`.
    pub fn create_file(&mut self, path: &str) -> Result<Placed<NewFile>> {
        self.place(path, NewFile::create_in)
    }

    /// Returns the stored path that the entry at `path` has, if that entry was stored.
    ///
    /// The tree does not remember every entry, so a result is no proof that the entry exists.
    pub fn stored_path(&self, path: &str) -> Option<String> {
        if let Some(stored_path) = self.renamed.get(path) {
            return Some(stored_path.clone());
        }
        let parent = self.folders.get(parent_of(path))?;
        Some(join(&parent.stored_path, name_of(path)))
    }

    /// Creates the entry at `path` as a hard link to the file at `stored_target`.
    ///
    /// If the file system cannot make the link, the file is copied instead. The result then has
    /// the size and the CRC of the copy.
    pub fn link(&mut self, stored_target: &str, path: &str) -> Result<Placed<Option<SizeAndCrc>>> {
        let root = self.root.clone();
        let observer = self.report.observer().clone();
        let placed =
            self.place(path, |folder, name| match root.hard_link(stored_target, folder, name) {
                Ok(()) => Ok(None),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
                Err(_) => copy_file(root.open(stored_target)?, folder, name, &observer).map(Some),
            });
        // A cancelled copy shows up as an I/O error, which must not hide the cancellation.
        observer.check_cancelled()?;
        placed
    }

    /// Removes the file that was stored for `path`, and the folders that this leaves empty.
    pub fn discard(&mut self, path: &str, stored_path: &str) -> Result<()> {
        self.root.remove_file(stored_path).writing(self.locate(stored_path))?;
        self.open_folder = None;

        let mut folder_path = parent_of(path);
        while !folder_path.is_empty()
            && let Some(folder) = self.folders.get(folder_path)
            && self.root.remove_dir(&folder.stored_path).is_ok()
        {
            let key = self.collision_key(&folder.stored_path);
            self.taken.remove(&key);
            self.folders.remove(folder_path);
            folder_path = parent_of(folder_path);
        }
        Ok(())
    }

    /// Creates the folder for `path`, whose parent exists, and returns its stored path.
    fn create_subfolder(&mut self, mut stored_parent: String, path: &str) -> Result<String> {
        if stored_parent.len() > MAX_FOLDER_PATH_BYTES {
            stored_parent = self.create_folder(LONG_PATHS_FOLDER)?;
            let what = format!("A folder's path is too long, so it is stored in {stored_parent:?}");
            self.report.add_finding(Code::Renamed, Place::default(), what);
        }

        let placed = self.create_under_free_name(&stored_parent, path, create_or_reuse_folder)?;
        let folder = StoredFolder { stored_path: placed.stored_path.clone(), is_new: placed.value };
        self.folders.insert(path.to_owned(), folder);
        Ok(placed.stored_path)
    }

    /// Calls `create` with `name`, `name~2`, `name~3`, ... until it finds a name that is free.
    fn create_under_free_name<T>(
        &mut self,
        stored_parent: &str,
        path: &str,
        mut create: impl FnMut(&Dir, &str) -> io::Result<T>,
    ) -> Result<Placed<T>> {
        let wanted_name = name_of(path);
        let clean_name = self.clean_name(stored_parent, path);
        let first_choice = join(stored_parent, &self.rules.candidate(&clean_name, 1));
        let first_key = self.collision_key(&first_choice);

        // Going on from the last number keeps many entries of one name from taking quadratic time.
        let mut number = self.taken.get(&first_key).map_or(0, |taken| taken.last_number);
        let newly_taken =
            TakenName { first_path_key: self.key_hasher.hash_one(path), last_number: 1 };
        loop {
            number += 1;
            let name = self.rules.candidate(&clean_name, number);
            let stored_path = join(stored_parent, &name);
            let key = if number == 1 { first_key } else { self.collision_key(&stored_path) };

            let is_taken = self.taken.contains_key(&key);
            self.taken.entry(key).or_insert(newly_taken);
            self.taken.entry(first_key).or_insert(newly_taken).last_number = number;
            if is_taken {
                continue;
            }

            let created = self.folder_handle(stored_parent).and_then(|dir| create(dir, &name));
            let value = match created {
                Ok(value) => value,
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                Err(error) => return Err(self.write_error(&stored_path, &error)),
            };
            if name != wanted_name {
                let what = format!("{path:?} is stored as {stored_path:?}");
                self.report.add_finding(Code::Renamed, Place::default(), what);
            }
            return Ok(Placed { stored_path, value });
        }
    }

    /// Returns the safe name that the entry at `path` should have. An AppleDouble file, `._NAME`,
    /// follows the entry `NAME` if that is stored under another name.
    fn clean_name(&self, stored_parent: &str, path: &str) -> String {
        let name = name_of(path);
        match name.strip_prefix(APPLE_DOUBLE_PREFIX) {
            Some(owner_name) if !owner_name.is_empty() => {
                let owner_path = join(parent_of(path), owner_name);
                format!("{APPLE_DOUBLE_PREFIX}{}", self.stored_name(stored_parent, &owner_path))
            }
            _ => self.rules.clean(name),
        }
    }

    /// Returns the name that the entry at `path` has been given, or else the one that it would be
    /// given next.
    fn stored_name(&self, stored_parent: &str, path: &str) -> String {
        let stored_folder = self.folders.get(path).map(|folder| &folder.stored_path);
        if let Some(stored_path) = self.renamed.get(path).or(stored_folder) {
            return name_of(stored_path).to_owned();
        }
        let clean_name = self.rules.clean(name_of(path));
        let first_choice = self.rules.candidate(&clean_name, 1);
        match self.taken.get(&self.collision_key(&join(stored_parent, &first_choice))) {
            Some(taken) if taken.first_path_key != self.key_hasher.hash_one(path) => {
                self.rules.candidate(&clean_name, taken.last_number + 1)
            }
            _ => first_choice,
        }
    }

    /// Returns a hash that is equal for any two stored paths that a file system may take for one.
    fn collision_key(&self, stored_path: &str) -> u64 {
        self.key_hasher.hash_one(self.rules.fold(stored_path))
    }

    /// Returns a handle on a folder, and keeps that handle open for the next call.
    fn folder_handle(&mut self, stored_path: &str) -> io::Result<&Dir> {
        if stored_path.is_empty() {
            return Ok(&self.root);
        }
        let folder = match self.open_folder.take() {
            Some(folder) if folder.stored_path == stored_path => folder,
            _ => OpenFolder {
                stored_path: stored_path.to_owned(),
                handle: self.root.open_dir(stored_path)?,
            },
        };
        Ok(&self.open_folder.insert(folder).handle)
    }
}

/// Creates the folder `name` in `parent`, and returns whether it is new.
///
/// A folder that was there before is used, but a symbolic link to a folder is not.
fn create_or_reuse_folder(parent: &Dir, name: &str) -> io::Result<bool> {
    let Err(error) = parent.create_dir(name) else {
        return Ok(true);
    };
    if error.kind() == io::ErrorKind::AlreadyExists && parent.open_dir_nofollow(name).is_ok() {
        return Ok(false);
    }
    Err(error)
}

/// Copies `source` to the new file `name` in `folder`. A copy that is cancelled is removed.
fn copy_file(
    source: impl io::Read,
    folder: &Dir,
    name: &str,
    observer: &Observer,
) -> io::Result<SizeAndCrc> {
    let mut copy = NewFile::create_in(folder, name)?;
    let write_chunk = |bytes: &[u8]| {
        if let Err(cancelled) = observer.check_cancelled() {
            let _ = folder.remove_file(name);
            return Err(cancelled.into());
        }
        copy.write(bytes)
    };
    read_chunks(source, &mut chunk_buffer(), |error| error, write_chunk)?;
    Ok(copy.finish()?.written)
}

/// Returns the path of the folder that holds `path`. The root's path is empty.
fn parent_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

/// Returns the last name in `path`.
fn name_of(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// Returns the path of `name` in the folder `parent`.
fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}/{name}") }
}
