//! An opened medium.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::source::Compression;
use unspool_core::walk::{Hashing, Listing, Sink, Summary};
use unspool_core::{
    Condition, Container, Entry, EntryKind, Error, ErrorKind, MediumKind, Result, ViewInfo,
};
use unspool_core::{Session, Track};
use unspool_migrate::ExtractOptions;

use crate::{Check, Entries};

/// A tape, a disc or an archive. Each method that reads it makes a pass of its own.
#[derive(Clone)]
pub struct Medium(pub(crate) Arc<unspool_core::Medium>);

impl Medium {
    pub(crate) fn new(inner: unspool_core::Medium) -> Self {
        Self(Arc::new(inner))
    }

    /// Its source, or the first volume of a set.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// What sort of thing it is.
    pub fn kind(&self) -> MediumKind {
        self.0.opened().kind
    }

    /// How its source holds it.
    pub fn container(&self) -> Container {
        self.0.opened().container
    }

    /// What its source as a whole is compressed with.
    pub fn compression(&self) -> Option<Compression> {
        self.0.opened().compression
    }

    /// The files that make up its image, then their sidecars.
    pub fn sources(&self) -> &[PathBuf] {
        &self.0.opened().files
    }

    /// The tracks of a disc. Other media have none.
    pub fn tracks(&self) -> &[Track] {
        &self.0.opened().tracks
    }

    /// The sessions of a disc, by its table of contents and by its file systems.
    pub fn sessions(&self) -> &[Session] {
        &self.0.opened().sessions
    }

    /// Its views, the default one first.
    pub fn views(&self) -> impl Iterator<Item = &ViewInfo> {
        self.0.opened().views.iter().map(|view| view.info())
    }

    /// The view that is read.
    pub fn view(&self) -> &ViewInfo {
        self.0.view().info()
    }

    /// Goes through the entries, with their bytes at hand.
    pub fn entries(&self) -> Entries {
        Entries::new(self.clone())
    }

    /// Calls `each` for every entry, and stops at its first error. On a disc, no data is read.
    pub fn list<E: From<Error>>(
        &self,
        each: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<Summary, E> {
        with_callback(each, |each| self.0.walk(&mut Listing(each)))
    }

    /// Like [`list`](Self::list), but reads every file and fills in [`Entry::sha256`].
    pub fn hash<E: From<Error>>(
        &self,
        each: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<Summary, E> {
        with_callback(each, |each| self.0.walk(&mut Hashing::all(Listing(each))))
    }

    /// Like [`list`](Self::list), and also accounts for the bytes that belong to no entry.
    pub fn survey<E: From<Error>>(
        &self,
        each: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<Summary, E> {
        with_callback(each, |each| {
            self.0.walk_and_audit(&self.0.start_report(), &mut Listing(each))
        })
    }

    /// Reads every sector or record and every file, and gives a verdict on the medium.
    pub fn check(&self) -> Result<Check> {
        unspool_mediacheck::check(&self.0)
    }

    /// Writes the bytes of the file at `path` to `output`, and returns its entry.
    pub fn read(&self, path: &str, mut output: impl Write) -> Result<Entry> {
        let mut read = |path: &str| {
            let mut sink = OneFile { path, output: &mut output, found: None };
            match (self.0.walk(&mut sink), sink.found) {
                (_, Some(entry)) if entry.has_data() && entry.condition == Condition::Unchecked => {
                    Err(self.not_found(format!("it lists {path:?}, but does not hold its data")))
                }
                (_, Some(entry)) if entry.kind == EntryKind::File => Ok(entry),
                (_, Some(entry)) => {
                    Err(self.not_found(format!("{path:?} is a {}, not a file", entry.kind)))
                }
                (Err(error), None) => Err(error),
                (Ok(_), None) => Err(self.not_found(format!("there is no {path:?} in it"))),
            }
        };
        let entry = read(path.trim_start_matches("./").trim_matches('/'))?;
        match &entry.hard_link {
            Some(target) => read(target).map(|data| {
                let mut entry = entry.clone();
                (entry.condition, entry.damage) = (data.condition, data.damage);
                entry
            }),
            None => Ok(entry),
        }
    }

    /// Restores the entries into `folder`, with their times, modes and links.
    ///
    /// Nothing is written outside `folder`, and nothing in it is replaced. The summary counts the
    /// files that were selected.
    pub fn extract(&self, folder: impl AsRef<Path>, options: &ExtractOptions) -> Result<Summary> {
        unspool_migrate::extract(&self.0, folder.as_ref(), options)
    }

    fn not_found(&self, message: String) -> Error {
        Error::new(ErrorKind::NotFound, message).in_file(self.0.path())
    }
}

impl fmt::Debug for Medium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Medium")
            .field("path", &self.0.path())
            .field("view", self.view())
            .finish_non_exhaustive()
    }
}

pub(crate) fn stopped() -> Error {
    Error::new(ErrorKind::Stopped, "no more is wanted")
}

/// Carries the error of a caller's function past a walk, which knows only Unspool's own.
fn with_callback<E: From<Error>>(
    mut each: impl FnMut(Entry) -> Result<(), E>,
    walk: impl FnOnce(&mut dyn FnMut(Entry) -> Result<()>) -> Result<Summary>,
) -> Result<Summary, E> {
    let mut failure = None;
    let walked = walk(&mut |entry| {
        each(entry).map_err(|error| {
            failure = Some(error);
            stopped()
        })
    });
    failure.map_or_else(|| Ok(walked?), Err)
}

/// Takes one entry, and stops the walk there.
struct OneFile<'a, W> {
    path: &'a str,
    output: W,
    found: Option<Entry>,
}

impl<W: Write> Sink for OneFile<'_, W> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok(entry.path == self.path)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.output
            .write_all(bytes)
            .map_err(|error| Error::io(ErrorKind::Write, &error).in_file("the output"))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        if entry.path != self.path {
            return Ok(());
        }
        self.found = Some(entry);
        Err(stopped())
    }
}
