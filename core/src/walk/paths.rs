//! Turning the names on a medium into unique, relative paths.
//!
//! A medium may record one name twice, or names such as `..` that are not safe in a path. Unsafe
//! names are changed to use `_`. The second entry that wants a path gets the suffix `~2`, the
//! third gets `~3`, and so on. Folders of the same name are merged.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use foldhash::HashMap;

use crate::limits;
use crate::model::{Condition, Entry, EntryKind, Name};

/// What the name of an AppleDouble file has in front of the name of the file that it belongs to.
pub const APPLE_DOUBLE_PREFIX: &str = "._";

/// One of the entries that a medium records under the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Namesake {
    /// The last one that has been delivered.
    Latest,
    /// The next one that will be delivered.
    Next,
}

/// The paths that have been assigned so far in one walk.
///
/// The paths of files are kept as hashes, so that millions of them fit in memory. If two hashes
/// ever collide, one file gets a suffix that it did not need.
#[derive(Default)]
pub(super) struct PathTable {
    /// Makes the keys of `assigned`.
    hasher: RandomState,
    /// What is known about each assigned path, by the hash of the path.
    assigned: HashMap<u64, AssignedPath>,
    /// The path of each folder.
    folders: HashMap<FolderKey, Arc<str>>,
    /// The paths that had to change since the last call to `take_renames`.
    renames: Vec<Rename>,
}

/// What is remembered about the entry that has a path.
#[derive(Clone, Copy)]
struct AssignedPath {
    kind: EntryKind,
    size: u64,
    condition: Condition,
    /// The number in the suffix of the latest entry that wanted this path. It is 1 while only one
    /// entry has wanted the path.
    latest_suffix: u32,
}

impl AssignedPath {
    /// The state of a path whose entry has not ended. It counts as a folder, so that no hard link
    /// can refer to it.
    const NEW: Self = Self {
        kind: EntryKind::Directory,
        size: 0,
        condition: Condition::Unchecked,
        latest_suffix: 1,
    };
}

/// Identifies a folder by its parent's path and by its own name as the medium records it.
#[derive(PartialEq, Eq, Hash)]
struct FolderKey {
    parent: Arc<str>,
    name: Name,
}

/// A path that differs from what the medium records.
pub(super) struct Rename {
    /// The path with the name that the medium records.
    pub recorded: String,
    /// The path that the entry was given.
    pub assigned: Arc<str>,
}

/// The earlier entry that a hard link refers to.
pub(super) struct LinkTarget {
    pub path: String,
    pub kind: EntryKind,
    pub size: u64,
    pub condition: Condition,
}

impl PathTable {
    /// Assigns a path below `root` to an entry. A folder that is named twice gets the same path.
    ///
    /// Returns `None` if `names` lead to `root` itself.
    pub(super) fn assign(
        &mut self,
        root: &Arc<str>,
        names: &[Name],
        kind: EntryKind,
    ) -> Option<Arc<str>> {
        let names = normalize(names);
        let (own_name, folder_names) = names.split_last()?;
        let parent = self.parent_path(root, folder_names);
        if kind == EntryKind::Directory {
            Some(self.folder_path(parent, own_name))
        } else {
            Some(self.assign_unique(&parent, own_name))
        }
    }

    /// Returns the last component of the path that one of the entries with these `names` below
    /// `root` has been given, or will be given.
    pub(super) fn assigned_name(
        &mut self,
        root: &Arc<str>,
        names: &[Name],
        which: Namesake,
    ) -> Option<String> {
        let names = normalize(names);
        let (own_name, folder_names) = names.split_last()?;
        let parent = self.parent_path(root, folder_names);

        let component = safe_component(own_name.text());
        let path = join(&parent, &component);
        let suffix = match (self.get(&path), which) {
            (None, _) => 1,
            (Some(assigned), Namesake::Latest) => assigned.latest_suffix,
            (Some(_), Namesake::Next) => self.next_suffix(&path),
        };
        Some(with_suffix(&component, suffix))
    }

    /// Assigns a path for `name` in `parent` that no other entry has or will get.
    pub(super) fn assign_unique(&mut self, parent: &str, name: &Name) -> Arc<str> {
        let component = safe_component(name.text());
        let mut path = join(parent, &component);
        let mut key = self.key(&path);

        let is_duplicate = self.assigned.contains_key(&key);
        if is_duplicate {
            let suffix = self.take_next_suffix(&path);
            path = with_suffix(&path, suffix);
            key = self.key(&path);
        }
        self.assigned.insert(key, AssignedPath::NEW);

        let path: Arc<str> = path.into();
        if is_duplicate || component != name.text() {
            let recorded = join(parent, name.text());
            self.renames.push(Rename { recorded, assigned: path.clone() });
        }
        path
    }

    /// Records how an entry ended, for the hard links that may follow.
    pub(super) fn record_outcome(&mut self, entry: &Entry) {
        let key = self.key(&entry.path);
        if let Some(assigned) = self.assigned.get_mut(&key) {
            assigned.kind = entry.kind;
            assigned.size = entry.size;
            assigned.condition = entry.condition;
        }
    }

    /// Returns the condition in which the entry at `path` has ended.
    pub(super) fn condition_of(&self, path: &str) -> Condition {
        self.assigned.get(&self.key(path)).unwrap_or(&AssignedPath::NEW).condition
    }

    /// Finds the latest entry below `root` that had these `names`, unless it is a folder.
    pub(super) fn find_link_target(&self, root: &Arc<str>, names: &[Name]) -> Option<LinkTarget> {
        let names = normalize(names);
        let (own_name, folder_names) = names.split_last()?;

        let mut parent = root.clone();
        for name in folder_names {
            parent = self.folders.get(&FolderKey { parent, name: name.clone() })?.clone();
        }
        let wanted_path = join(&parent, &safe_component(own_name.text()));
        let path = with_suffix(&wanted_path, self.get(&wanted_path)?.latest_suffix);

        let AssignedPath { kind, size, condition, .. } = self.get(&path)?;
        if kind == EntryKind::Directory {
            return None;
        }
        Some(LinkTarget { path, kind, size, condition })
    }

    /// Returns the paths that had to change since the last call.
    pub(super) fn take_renames(&mut self) -> Vec<Rename> {
        std::mem::take(&mut self.renames)
    }

    /// Returns the path of the folder that `folder_names` lead to from `root`.
    fn parent_path(&mut self, root: &Arc<str>, folder_names: &[Name]) -> Arc<str> {
        let mut parent = root.clone();
        for name in folder_names {
            parent = self.folder_path(parent, name);
        }
        parent
    }

    /// Returns the path of the folder `name` in `parent`, and assigns one if the folder is new.
    fn folder_path(&mut self, parent: Arc<str>, name: &Name) -> Arc<str> {
        let key = FolderKey { parent, name: name.clone() };
        if let Some(path) = self.folders.get(&key) {
            return path.clone();
        }
        let path = self.assign_unique(&key.parent, name);
        self.folders.insert(key, path.clone());
        path
    }

    /// Returns the next free suffix for `path`, which is already assigned.
    fn next_suffix(&self, path: &str) -> u32 {
        let mut suffix = self.assigned[&self.key(path)].latest_suffix + 1;
        while self.get(&with_suffix(path, suffix)).is_some() {
            suffix += 1;
        }
        suffix
    }

    /// Picks the next free suffix for `path`, which is already assigned.
    fn take_next_suffix(&mut self, path: &str) -> u32 {
        let suffix = self.next_suffix(path);
        let key = self.key(path);
        if let Some(assigned) = self.assigned.get_mut(&key) {
            assigned.latest_suffix = suffix;
        }
        suffix
    }

    fn get(&self, path: &str) -> Option<AssignedPath> {
        self.assigned.get(&self.key(path)).copied()
    }

    fn key(&self, path: &str) -> u64 {
        self.hasher.hash_one(path)
    }
}

/// Drops the names that are empty or `.`, and joins those past the depth limit into one.
fn normalize(names: &[Name]) -> Cow<'_, [Name]> {
    if names.len() <= limits::MAX_DEPTH && names.iter().all(is_significant) {
        return Cow::Borrowed(names);
    }

    let mut names = names.to_vec();
    names.retain(is_significant);
    if names.len() > limits::MAX_DEPTH {
        let too_deep = names.split_off(limits::MAX_DEPTH - 1);
        let texts: Vec<&str> = too_deep.iter().map(Name::text).collect();
        names.push(Name::plain(&texts.join("/")));
    }
    Cow::Owned(names)
}

/// Returns whether `name` adds a level to a path.
fn is_significant(name: &Name) -> bool {
    !matches!(name.text(), "" | ".")
}

/// Makes a name safe as one component of a path.
fn safe_component(name: &str) -> Cow<'_, str> {
    if name == ".." {
        Cow::Borrowed("__")
    } else if name.is_empty() || name == "." {
        Cow::Borrowed("_")
    } else if name.bytes().any(|byte| matches!(byte, b'/' | 0)) {
        Cow::Owned(name.replace(['/', '\0'], "_"))
    } else {
        Cow::Borrowed(name)
    }
}

/// Appends `name` to `parent`, which is empty for the top of the view.
fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { [parent, "/", name].concat() }
}

/// Appends `~2`, `~3` and so on to `path`. The first entry with a path has no suffix.
fn with_suffix(path: &str, suffix: u32) -> String {
    if suffix == 1 { path.to_owned() } else { format!("{path}~{suffix}") }
}
