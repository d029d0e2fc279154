//! The public type for an opened medium, with a method for each way to read it.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::source::Compression;
use unspool_core::walk::{Hashing, Listing, Sink, Summary};
use unspool_core::{
    Condition, Container, Entry, EntryKind, Error, ErrorKind, MediumKind, Result, Session, Track,
    ViewInfo,
};
use unspool_mediacheck::Check;
use unspool_migrate::ExtractOptions;

use super::entries::{Entries, stopped};

/// A tape, a disc or an archive that has been opened.
///
/// Each method that reads the medium makes a pass of its own. If the observer in the
/// [`ReadOptions`](crate::ReadOptions) has a [`Cancellation`](crate::Cancellation), cancelling it
/// makes the pass fail with [`ErrorKind::Cancelled`].
#[derive(Clone)]
pub struct Medium(pub(crate) Arc<unspool_core::Medium>);

impl Medium {
    /// Wraps the internal type of medium.
    pub(crate) fn new(inner: unspool_core::Medium) -> Self {
        Self(Arc::new(inner))
    }

    /// Returns the path of the source, or of the first volume of a set. For a medium that was
    /// opened from a reader, this is the name that was given.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Returns what sort of medium this is.
    pub fn kind(&self) -> MediumKind {
        self.0.opened().kind
    }

    /// Returns how the source holds the medium.
    pub fn container(&self) -> Container {
        self.0.opened().container
    }

    /// Returns what the source as a whole is compressed with.
    pub fn compression(&self) -> Option<Compression> {
        self.0.opened().compression
    }

    /// Returns the files that make up the image, followed by their sidecars. A reader is not a
    /// file, and is not listed.
    pub fn sources(&self) -> &[PathBuf] {
        &self.0.opened().files
    }

    /// Returns the tracks of a disc. Other media have none.
    pub fn tracks(&self) -> &[Track] {
        &self.0.opened().tracks
    }

    /// Returns the sessions of a disc, as its table of contents and its file systems show them.
    pub fn sessions(&self) -> &[Session] {
        &self.0.opened().sessions
    }

    /// Returns the medium's views, with the default one first.
    pub fn views(&self) -> impl Iterator<Item = &ViewInfo> {
        self.0.opened().views.iter().map(|view| view.info())
    }

    /// Returns the view that is read.
    pub fn view(&self) -> &ViewInfo {
        self.0.view().info()
    }

    /// Starts a pass in which the caller takes the entries one by one, and may read their bytes.
    pub fn entries(&self) -> Entries {
        Entries::new(self.0.clone())
    }

    /// Calls `each` for every entry, and stops at the first error that it returns. On a disc, the
    /// data of the files is not read.
    pub fn list<E: From<Error>>(
        &self,
        each: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<Summary, E> {
        walk_with_callback(each, |callback| self.0.walk(&mut Listing(callback)))
    }

    /// Does the same as [`list`](Self::list), but reads every file and fills in
    /// [`Entry::sha256`].
    pub fn hash<E: From<Error>>(
        &self,
        each: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<Summary, E> {
        walk_with_callback(each, |callback| self.0.walk(&mut Hashing::all(Listing(callback))))
    }

    /// Does the same as [`list`](Self::list), and also accounts for the bytes that belong to no
    /// entry.
    pub fn survey<E: From<Error>>(
        &self,
        each: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<Summary, E> {
        let report = self.0.start_report();
        walk_with_callback(each, |callback| self.0.walk_and_audit(&report, &mut Listing(callback)))
    }

    /// Reads every sector or record and every file, and gives a verdict on the medium.
    pub fn check(&self) -> Result<Check> {
        unspool_mediacheck::check(&self.0)
    }

    /// Writes the bytes of the file at `path` to `output`, and returns its entry.
    ///
    /// If `path` is the folder into which a file of a tape is unpacked, that file is written whole.
    pub fn read(&self, path: &str, mut output: impl Write) -> Result<Entry> {
        let path = path.trim_start_matches("./").trim_matches('/');
        let mut entry = self.copy_file(path, &mut output)?;

        // A hard link has no data of its own, so a second pass fetches that of its target.
        if let Some(target_path) = &entry.hard_link {
            let target = self.copy_file(target_path, &mut output)?;
            entry.condition = target.condition;
            entry.damage = target.damage;
        }
        Ok(entry)
    }

    /// Restores the entries into `folder`, with their times, modes and links.
    ///
    /// Nothing is written outside `folder`, and nothing in it is replaced. The summary counts the
    /// files that were selected. If the work is cancelled, the files that were finished stay, and
    /// the unfinished one is removed.
    pub fn extract(&self, folder: impl AsRef<Path>, options: &ExtractOptions) -> Result<Summary> {
        self.0.options().observer.check_cancelled()?;
        unspool_migrate::extract(&self.0, folder.as_ref(), options)
    }

    /// Walks the medium as far as the entry at `path`, and writes that entry's bytes to `output`.
    fn copy_file(&self, path: &str, output: impl Write) -> Result<Entry> {
        let mut sink = SingleFileSink { path, output, found: None };
        // A path at the top cannot be that of a member, but may be that of a tape file.
        let mut walk_result = if path.contains('/') {
            self.0.walk(&mut sink)
        } else {
            self.0.walk_without_unpacking(&mut sink)
        };
        // The name in a tape's label may have several parts too.
        let is_folder = sink.found.as_ref().is_some_and(|entry| entry.kind == EntryKind::Directory);
        if is_folder && path.contains('/') && self.kind() == MediumKind::Tape {
            walk_result = self.0.walk_without_unpacking(&mut sink);
        }

        // The sink stops the walk with an error once it has the entry, so the walk's result
        // matters only if the entry was not found.
        let Some(entry) = sink.found else {
            walk_result?;
            return Err(self.not_found(format!("there is no {path:?} in it")));
        };
        if entry.has_data() && entry.condition == Condition::Unchecked {
            return Err(self.not_found(format!("it lists {path:?}, but does not hold its data")));
        }
        if entry.kind != EntryKind::File {
            return Err(self.not_found(format!("{path:?} is a {}, not a file", entry.kind)));
        }
        Ok(entry)
    }

    fn not_found(&self, message: String) -> Error {
        Error::new(ErrorKind::NotFound, message).in_file(self.path())
    }
}

impl fmt::Debug for Medium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Medium")
            .field("path", &self.path())
            .field("view", self.view())
            .finish_non_exhaustive()
    }
}

/// Runs `walk` with a callback that calls the caller's function `each`.
///
/// A walk knows only Unspool's own errors. An error from `each` is therefore put aside while the
/// walk is stopped, and is returned afterwards.
fn walk_with_callback<E: From<Error>>(
    mut each: impl FnMut(Entry) -> Result<(), E>,
    walk: impl FnOnce(&mut dyn FnMut(Entry) -> Result<()>) -> Result<Summary>,
) -> Result<Summary, E> {
    let mut callers_error = None;
    let walk_result = walk(&mut |entry| {
        if let Err(error) = each(entry) {
            callers_error = Some(error);
            return Err(stopped());
        }
        Ok(())
    });
    match callers_error {
        Some(error) => Err(error),
        None => Ok(walk_result?),
    }
}

/// A sink that writes out the bytes of the entry at one path, and then stops the walk.
struct SingleFileSink<'a, W> {
    path: &'a str,
    output: W,
    /// The entry, once it has ended.
    found: Option<Entry>,
}

impl<W: Write> Sink for SingleFileSink<'_, W> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok(entry.path == self.path)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.output
            .write_all(bytes)
            .map_err(|error| Error::io(ErrorKind::Write, &error).in_file("the output"))
    }

    fn postpone(&mut self, _: &mut Entry) -> Result<bool> {
        Ok(true)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        if entry.path != self.path {
            return Ok(());
        }
        self.found = Some(entry);
        Err(stopped())
    }
}
