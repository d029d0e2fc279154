//! Unique, relative paths for the names on a medium.

use std::borrow::Cow;

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use foldhash::HashMap;

use crate::{Condition, Entry, EntryKind, Name, limits};

/// What a hard link needs to know of the entry that it names.
#[derive(Clone, Copy)]
pub(super) struct Taken {
    pub(super) kind: EntryKind,
    pub(super) size: u64,
    pub(super) condition: Condition,
    /// The number in the suffix of the latest entry that wanted this path; 1 for none.
    latest: u32,
}

/// The paths given out so far.
///
/// Paths of files are kept as hashes, so that millions fit. If two ever collide, one file gets a
/// suffix that it did not need.
#[derive(Default)]
pub(super) struct Paths {
    hasher: RandomState,
    taken: HashMap<u64, Taken>,
    folders: HashMap<(Arc<str>, Name), Arc<str>>,
    /// The paths that differ from what the medium recorded, since the last call to `take_renamed`.
    renamed: Vec<(String, Arc<str>)>,
}

impl Paths {
    /// The path of an entry below `root`. A folder that is named twice has one path.
    /// `None` if the names lead to `root` itself.
    pub(super) fn assign(
        &mut self,
        root: &Arc<str>,
        names: &[Name],
        kind: EntryKind,
    ) -> Option<Arc<str>> {
        let names = significant(names);
        let (last, parents) = names.split_last()?;
        let parent = parents.iter().fold(root.clone(), |parent, name| self.folder(parent, name));
        Some(match kind {
            EntryKind::Directory => self.folder(parent, last),
            _ => self.claim(&parent, last),
        })
    }

    /// A path in `parent` that nothing else has or will get.
    pub(super) fn claim(&mut self, parent: &str, name: &Name) -> Arc<str> {
        let component = component(name.text());
        let mut path = join(parent, &component);
        let (key, fresh) = (
            self.hasher.hash_one(&path),
            Taken { kind: EntryKind::Directory, size: 0, condition: Condition::Intact, latest: 1 },
        );
        let is_taken = self.taken.contains_key(&key);
        if is_taken {
            let is_free = |number: &u32| {
                !self.taken.contains_key(&self.hasher.hash_one(suffixed(&path, *number)))
            };
            let number = (self.taken[&key].latest + 1..).find(is_free).unwrap_or_default();
            self.taken.entry(key).and_modify(|taken| taken.latest = number);
            path = suffixed(&path, number);
        }
        self.taken.insert(if is_taken { self.hasher.hash_one(&path) } else { key }, fresh);
        let path: Arc<str> = path.into();
        if is_taken || component != name.text() {
            self.renamed.push((join(parent, name.text()), path.clone()));
        }
        path
    }

    /// Notes how an entry ended, for the hard links that may follow.
    pub(super) fn record(&mut self, entry: &Entry) {
        if let Some(taken) = self.taken.get_mut(&self.hasher.hash_one(&entry.path)) {
            (taken.kind, taken.size, taken.condition) = (entry.kind, entry.size, entry.condition);
        }
    }

    /// The latest entry other than a folder that these names were given for.
    pub(super) fn find(&self, root: &Arc<str>, names: &[Name]) -> Option<(String, Taken)> {
        let names = significant(names);
        let (last, parents) = names.split_last()?;
        let parent = parents.iter().try_fold(root.clone(), |parent, name| {
            self.folders.get(&(parent, name.clone())).cloned()
        })?;
        let wanted = join(&parent, &component(last.text()));
        let path = suffixed(&wanted, self.taken.get(&self.hasher.hash_one(&wanted))?.latest);
        let taken = *self.taken.get(&self.hasher.hash_one(&path))?;
        (taken.kind != EntryKind::Directory).then_some((path, taken))
    }

    /// What was wanted and what was given, for each path that had to change.
    pub(super) fn take_renamed(&mut self) -> Vec<(String, Arc<str>)> {
        std::mem::take(&mut self.renamed)
    }

    fn folder(&mut self, parent: Arc<str>, name: &Name) -> Arc<str> {
        let key = (parent, name.clone());
        if let Some(path) = self.folders.get(&key) {
            return path.clone();
        }
        let path = self.claim(&key.0, name);
        self.folders.insert(key, path.clone());
        path
    }
}

/// The names that count: no empty ones, no `.`, and those past the depth limit joined into one.
fn significant(names: &[Name]) -> Cow<'_, [Name]> {
    let counts = |name: &&Name| !matches!(name.text(), "" | ".");
    if names.len() <= limits::MAX_DEPTH && names.iter().all(|name| counts(&name)) {
        return names.into();
    }
    let mut names: Vec<_> = names.iter().filter(counts).cloned().collect();
    if names.len() > limits::MAX_DEPTH {
        let deep = names.split_off(limits::MAX_DEPTH - 1);
        names.push(Name::plain(&deep.iter().map(Name::text).collect::<Vec<_>>().join("/")));
    }
    names.into()
}

fn component(text: &str) -> Cow<'_, str> {
    match text {
        ".." => "__".into(),
        "" | "." => "_".into(),
        _ if text.bytes().any(|byte| matches!(byte, b'/' | 0)) => {
            text.replace(['/', '\0'], "_").into()
        }
        _ => text.into(),
    }
}

fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { [parent, "/", name].concat() }
}

fn suffixed(path: &str, number: u32) -> String {
    if number == 1 { path.to_owned() } else { format!("{path}~{number}") }
}
