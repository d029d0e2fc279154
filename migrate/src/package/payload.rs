//! Storing the entries of a view in a package, and describing each one as it goes by.
//!
//! The chosen view is stored in full. The other views of a medium mostly show the same data under
//! other names, so only their content that the package does not have yet is kept.

use std::collections::{HashSet, VecDeque};
use std::io;

use unspool_core::walk::Sink;
use unspool_core::{DataLocationSet, Entry, EntryKind, Report, Result, Sha256};

use super::fingerprint::EntryHasher;
use super::writer::PackageWriter;
use super::{dfxml, premis};
use crate::tree::{self, NameRules, NewFile, Placed, SizeAndCrc, Tree};

/// The parts of a package that grow with each entry of each view.
pub(super) struct PackageParts {
    pub writer: PackageWriter,
    pub dfxml: dfxml::Writer,
    pub premis: premis::Writer,
    /// This takes the fingerprint that is used if the medium has no image.
    pub entry_hasher: EntryHasher,
    /// This is kept only if the medium has other views to compare with it.
    pub known_content: Option<KnownContent>,
}

/// The content that a package has so far.
#[derive(Default)]
pub(super) struct KnownContent {
    digests: HashSet<Sha256>,
    /// Where on the medium the content came from. Data that views share need not be read twice.
    locations: DataLocationSet,
    /// The links and devices that the metadata describes.
    special_files: HashSet<SpecialFile>,
}

/// What tells one link or device from another.
#[derive(PartialEq, Eq, Hash)]
struct SpecialFile {
    path: String,
    kind: EntryKind,
    link_target: Option<String>,
}

impl SpecialFile {
    /// Returns `None` if `entry` is a file or a folder.
    fn of(entry: &Entry) -> Option<Self> {
        if matches!(entry.kind, EntryKind::File | EntryKind::Directory) {
            return None;
        }
        let link_target = entry.link_target.as_ref().map(|target| target.text().to_owned());
        Some(Self { path: entry.path.clone(), kind: entry.kind, link_target })
    }
}

impl KnownContent {
    /// Adds the content of a file, and returns whether that content is new.
    fn insert(&mut self, entry: &Entry, sha256: Sha256) -> bool {
        if let Some(location) = entry.data_location {
            self.locations.insert(location);
        }
        self.digests.insert(sha256)
    }

    /// Returns whether the place of the entry's data on the medium has been read already.
    fn has_read(&self, entry: &Entry) -> bool {
        entry.data_location.is_some_and(|location| self.locations.contains(location))
    }
}

/// What a view is to the package.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ViewRole {
    /// All the view's entries are stored.
    Chosen,
    /// Only content that the package does not have yet is stored.
    Other,
}

/// A file that has been written or linked in a view's folder.
struct StoredFile {
    /// The path relative to the view's folder.
    stored_path: String,
    size: u64,
    /// This is `None` for a hard link, which has no bytes of its own to read back.
    written: Option<SizeAndCrc>,
}

/// What the package has made of an entry.
enum Stored {
    /// The entry is not wanted, or is a file of another view whose content the package has.
    LeftOut,
    /// Links, devices, and files of which nothing is left are only described.
    OnlyDescribed,
    /// The path is relative to the package.
    Folder { path: String },
    /// The path is relative to the package.
    File { path: String, size: u64, sha256: Sha256, is_renamed: bool },
}

/// The sink that stores one view. It expects the entries to come with their SHA-256.
pub(super) struct ViewSink<'a> {
    parts: &'a mut PackageParts,
    /// The view's folder, relative to the package.
    folder: String,
    tree: Tree,
    role: ViewRole,
    /// The path of the current entry, if that entry is wanted.
    wanted_path: Option<String>,
    /// The file of the current entry. It is created at its first byte.
    file: Option<Placed<NewFile>>,
    stored_files: u64,
    /// The entries that are stored, and will be described once their verdicts come, in order.
    postponed: VecDeque<Stored>,
}

impl<'a> ViewSink<'a> {
    /// Creates `folder` in the package, and prepares to store a view there.
    pub fn new(
        parts: &'a mut PackageParts,
        folder: String,
        role: ViewRole,
        report: &Report,
    ) -> Result<Self> {
        let tree = Tree::open(&parts.writer.root().join(&folder), NameRules::Portable, report)?;
        Ok(Self {
            parts,
            folder,
            tree,
            role,
            wanted_path: None,
            file: None,
            stored_files: 0,
            postponed: VecDeque::new(),
        })
    }

    /// Returns the number of files that have been stored and kept.
    pub fn stored_files(&self) -> u64 {
        self.stored_files
    }

    /// Returns whether `entry` has to be stored or described.
    fn wants(&self, entry: &Entry) -> bool {
        if self.role == ViewRole::Chosen {
            return true;
        }
        let Some(known) = &self.parts.known_content else { return true };
        match SpecialFile::of(entry) {
            Some(special) => !known.special_files.contains(&special),
            None => entry.has_data() && entry.size > 0 && !known.has_read(entry),
        }
    }

    /// Takes the file of the current entry, after creating it if need be.
    fn take_file(&mut self) -> Result<Placed<NewFile>> {
        match self.file.take() {
            Some(file) => Ok(file),
            None => self.tree.create_file(self.wanted_path.as_deref().unwrap_or_default()),
        }
    }

    /// Calls `append` with the file of the current entry.
    fn append(&mut self, append: impl FnOnce(&mut NewFile) -> io::Result<()>) -> Result<()> {
        let file = self.take_file()?;
        let file = self.file.insert(file);
        append(&mut file.value).map_err(|error| self.tree.write_error(&file.stored_path, &error))
    }

    /// Completes the file for `entry`, or creates it as a hard link.
    fn finish_file(&mut self, entry: &Entry) -> Result<StoredFile> {
        if let Some(target) = &entry.hard_link
            && let Some(stored_target) = self.tree.stored_path(target)
        {
            let metadata = self.tree.root().metadata(&stored_target);
            let metadata =
                metadata.map_err(|error| self.tree.write_error(&stored_target, &error))?;
            let link = self.tree.link(&stored_target, &entry.path)?;
            return Ok(StoredFile {
                stored_path: link.stored_path,
                size: metadata.len(),
                written: link.value,
            });
        }

        let Placed { stored_path, value: file } = self.take_file()?;
        let complete =
            file.finish().map_err(|error| self.tree.write_error(&stored_path, &error))?;
        tree::set_modified(&complete.file, entry.modified.map(|time| time.to_system_time()));
        Ok(StoredFile { stored_path, size: complete.written.size, written: Some(complete.written) })
    }

    /// Completes the file or the folder of the entry whose bytes have just ended.
    fn store(&mut self, entry: &Entry) -> Result<Stored> {
        if self.wanted_path.is_none() {
            return Ok(Stored::LeftOut);
        }
        match (entry.kind, entry.sha256) {
            (EntryKind::File, Some(sha256)) => self.store_file(entry, sha256),
            (EntryKind::File, None) if self.role == ViewRole::Other => Ok(Stored::LeftOut),
            (EntryKind::Directory, _) => {
                let stored_path = self.tree.create_folder(&entry.path)?;
                Ok(Stored::Folder { path: self.path_in_package(&stored_path) })
            }
            _ => Ok(Stored::OnlyDescribed),
        }
    }

    /// Enters an entry, with its final condition, in the package's metadata.
    fn describe(&mut self, entry: &Entry, stored: Stored) -> Result<()> {
        let path_in_package = match stored {
            Stored::LeftOut => return Ok(()),
            Stored::OnlyDescribed => None,
            Stored::Folder { path } => Some(path),
            Stored::File { path, size, sha256, is_renamed } => {
                self.parts.premis.add_file(&path, entry, size, sha256, is_renamed)?;
                Some(path)
            }
        };
        if self.role == ViewRole::Chosen {
            self.parts.entry_hasher.add(entry);
        }
        if let Some(known) = &mut self.parts.known_content {
            known.special_files.extend(SpecialFile::of(entry));
        }
        self.parts.dfxml.add_entry(entry, path_in_package.as_deref())
    }

    /// Completes a file, and lists it in the manifest.
    ///
    /// If another view's file turns out to be a duplicate, it is removed.
    fn store_file(&mut self, entry: &Entry, sha256: Sha256) -> Result<Stored> {
        let file = self.finish_file(entry)?;
        if let Some(known) = &mut self.parts.known_content {
            let is_new_content = known.insert(entry, sha256);
            if !is_new_content && self.role == ViewRole::Other {
                self.tree.discard(&entry.path, &file.stored_path)?;
                return Ok(Stored::LeftOut);
            }
        }

        let path = self.path_in_package(&file.stored_path);
        let is_renamed = file.stored_path != entry.path;
        self.parts.writer.add_payload_file(&path, sha256, file.size, file.written)?;
        self.stored_files += 1;
        Ok(Stored::File { path, size: file.size, sha256, is_renamed })
    }

    /// Turns a path that is relative to the view's folder into one relative to the package.
    fn path_in_package(&self, stored_path: &str) -> String {
        format!("{}/{stored_path}", self.folder)
    }
}

impl Sink for ViewSink<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let is_wanted = self.wants(entry);
        self.wanted_path = is_wanted.then(|| entry.path.clone());
        Ok(is_wanted)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(|file| file.write(bytes))
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        self.append(|file| file.hole(length))
    }

    fn postpone(&mut self, entry: &mut Entry) -> Result<bool> {
        let stored = self.store(entry)?;
        self.postponed.push_back(stored);
        Ok(true)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let stored = match self.postponed.pop_front() {
            Some(stored) => stored,
            None => self.store(&entry)?,
        };
        self.describe(&entry, stored)
    }
}
