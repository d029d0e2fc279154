//! Storing the entries of a view in a package, and describing each as it goes by.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unspool_core::walk::Sink;
use unspool_core::{DataLocationSet, Entry, EntryKind, IoContext, Report, Result, Sha256};

use super::sources::EntryList;
use super::writer::PackageWriter;
use super::{dfxml, premis};
use crate::tree::{NewFile, Rules, Tree, Written, set_modified};

/// The files of a package that grow with each entry.
pub(super) struct Ledgers {
    pub bag: PackageWriter,
    pub dfxml: dfxml::Writer,
    pub premis: premis::Writer,
    pub entries: EntryList,
    /// What has been stored. It is kept only if there are other views to compare.
    pub known: Option<Known>,
}

/// The content that a package has so far.
#[derive(Default)]
pub(super) struct Known {
    digests: HashSet<Sha256>,
    /// Where on the medium it came from. Views mostly share their data, which need not be read twice.
    places: DataLocationSet,
}

/// Stores one view.
pub(super) struct Payload<'l> {
    ledgers: &'l mut Ledgers,
    /// The view's folder, relative to the bag.
    folder: String,
    location: PathBuf,
    tree: Tree,
    /// Whether to store only content that the package does not have yet.
    is_other_view: bool,
    /// The path of the entry in hand, if it is wanted.
    wanted: Option<String>,
    /// Its file, which is made at its first byte.
    file: Option<(String, NewFile)>,
    pub stored_files: u64,
}

impl<'l> Payload<'l> {
    pub fn new(
        ledgers: &'l mut Ledgers,
        bag: &Path,
        folder: String,
        is_other_view: bool,
        report: &Report,
    ) -> Result<Self> {
        let location = bag.join(&folder);
        let tree = Tree::open(&location, Rules::Portable, report)?;
        Ok(Self {
            ledgers,
            folder,
            location,
            tree,
            is_other_view,
            wanted: None,
            file: None,
            stored_files: 0,
        })
    }

    fn with_file(&mut self, act: impl FnOnce(&mut NewFile) -> std::io::Result<()>) -> Result<()> {
        let open = self
            .file
            .take()
            .map_or_else(|| self.tree.create(self.wanted.as_deref().unwrap_or_default()), Ok)?;
        let (stored, file) = self.file.insert(open);
        act(file).or_else(|error| Err(error).writing(self.location.join(stored)))
    }

    /// Returns the stored path, the stored size and what was written, if anything was stored.
    fn finish_file(&mut self, entry: &Entry) -> Result<Option<(String, u64, Option<Written>)>> {
        if let Some(target) = entry.hard_link.as_ref().and_then(|target| self.tree.stored(target)) {
            let size =
                self.tree.root().metadata(&target).writing(self.location.join(&target))?.len();
            let (stored, written) = self.tree.link(&target, &entry.path)?;
            return Ok(Some((stored, size, written)));
        }
        self.with_file(|_| Ok(()))?;
        let Some((stored, file)) = self.file.take() else { return Ok(None) };
        let (file, written) = file.finish().writing(self.location.join(&stored))?;
        set_modified(&file, entry.modified.map(|time| time.to_system_time()));
        Ok(Some((stored, written.bytes, Some(written))))
    }

    fn store(&mut self, entry: &Entry, sha256: Sha256) -> Result<Option<String>> {
        let Some((stored, size, written)) = self.finish_file(entry)? else { return Ok(None) };
        if let Some(known) = &mut self.ledgers.known {
            entry.data_location.inspect(|&data| known.places.insert(data));
            if !known.digests.insert(sha256) && self.is_other_view {
                return self.tree.discard(&entry.path, &stored).map(|()| None);
            }
        }
        let path = format!("{}/{stored}", self.folder);
        self.ledgers.bag.add(&path, sha256, size, written)?;
        self.ledgers.premis.file(&path, entry, size, sha256, stored != entry.path)?;
        self.stored_files += 1;
        Ok(Some(path))
    }
}

impl Sink for Payload<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let is_known =
            |known: &Known| entry.data_location.is_some_and(|data| known.places.contains(data));
        let is_news = entry.has_data()
            && entry.size > 0
            && !self.ledgers.known.as_ref().is_some_and(is_known);
        self.wanted = (!self.is_other_view || is_news).then(|| entry.path.clone());
        Ok(self.wanted.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.with_file(|file| file.write(bytes))
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        self.with_file(|file| file.hole(length))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        if self.wanted.is_none() {
            return Ok(());
        }
        let stored = match (entry.kind, entry.sha256) {
            (EntryKind::File, Some(sha256)) => self.store(&entry, sha256)?,
            (EntryKind::Directory, _) => {
                Some(format!("{}/{}", self.folder, self.tree.folder(&entry.path)?))
            }
            // Links and devices, and files of which nothing is left, are only described.
            _ => None,
        };
        if !self.is_other_view {
            self.ledgers.entries.add(&entry);
        } else if stored.is_none() {
            return Ok(());
        }
        self.ledgers.dfxml.entry(&entry, stored.as_deref())
    }
}
