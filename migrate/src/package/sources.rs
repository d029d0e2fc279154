//! The files that a medium came as: copying them, and knowing them again.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use sha2::Digest;
use unspool_catalog::CatalogSource;
use unspool_core::source::ImagingLog;
use unspool_core::walk::{Hashing, Listing};
use unspool_core::{
    Entry, Error, ErrorKind, IoContext, Medium, MediumKind, Observer, Report, Result, Sha256, Stage,
};

use super::description::Description;
use crate::tree::{self, Tree, Written};

/// One file of a medium, as it was when the work began.
pub(super) struct SourceFile {
    path: PathBuf,
    /// Its name, below the folder that the medium's files have in common.
    pub name: String,
    size: u64,
    modified: Option<SystemTime>,
}

/// A source file that has been hashed, and perhaps copied.
pub(super) struct Captured {
    pub source: CatalogSource,
    /// Its stored path in the image folder, and what was written there.
    pub copy: Option<(String, Written)>,
}

pub(super) fn list(medium: &Medium) -> Result<Vec<SourceFile>> {
    let paths = medium.opened().files.iter().map(|path| std::path::absolute(path).reading(path));
    let paths = paths.collect::<Result<Vec<_>>>()?;
    let above_first = paths.first().into_iter().flat_map(|path| path.ancestors().skip(1));
    let common =
        above_first.into_iter().find(|folder| paths.iter().all(|path| path.starts_with(folder)));
    let describe = |path: &PathBuf| {
        let relative = common.and_then(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
        let names =
            relative.components().filter(|part| matches!(part, std::path::Component::Normal(_)));
        let names: Vec<_> = names.map(|part| part.as_os_str().to_string_lossy()).collect();
        let metadata = path.metadata().reading(path)?;
        Ok(SourceFile {
            path: path.clone(),
            name: names.join("/"),
            size: metadata.len(),
            modified: metadata.modified().ok(),
        })
    };
    paths.iter().map(describe).collect()
}

impl SourceFile {
    /// Hashes the file, and copies it into `images` if there is such a folder.
    /// Gives up once `abandon` is set.
    pub fn capture(
        &self,
        images: Option<&mut Tree>,
        observer: &Observer,
        abandon: &AtomicBool,
    ) -> Result<Captured> {
        let mut copy = match images {
            Some(tree) => Some(
                tree.create(&self.name)
                    .map(|(stored, file)| (tree.locate(&stored), stored, file))?,
            ),
            None => None,
        };
        let (mut hasher, mut size) = (sha2::Sha256::new(), 0);
        let unreadable = |error| Error::io(ErrorKind::Read, &error).in_file(&self.path);
        tree::pour(
            File::open(&self.path).reading(&self.path)?,
            &mut tree::bucket(),
            unreadable,
            |bytes| {
                if abandon.load(Ordering::Relaxed) {
                    return Err(Error::new(ErrorKind::Stopped, "the package was given up"));
                }
                hasher.update(bytes);
                size += bytes.len() as u64;
                observer.advance(bytes.len() as u64);
                copy.iter_mut()
                    .try_for_each(|(location, _, file)| file.write_sparse(bytes).writing(location))
            },
        )?;
        let copy = copy.map(|(location, stored, file)| {
            let (file, written) = file.finish().writing(location)?;
            tree::set_modified(&file, self.modified);
            Ok((stored, written))
        });
        let sha256 = <[u8; 32]>::from(hasher.finalize()).into();
        Ok(Captured {
            source: CatalogSource::new(self.name.clone(), size, sha256),
            copy: copy.transpose()?,
        })
    }

    /// The files and the image are read apart, so they agree only if the source stood still.
    pub fn check_unchanged(&self) -> Result<()> {
        let metadata = self.path.metadata().reading(&self.path)?;
        if (metadata.len(), metadata.modified().ok()) == (self.size, self.modified) {
            return Ok(());
        }
        let message = "it changed while it was being read; try again when it is complete";
        Err(Error::new(ErrorKind::Read, message).in_file(&self.path))
    }
}

/// What tells an image from all others: the digest of its one file, or of its files' digests.
pub fn fingerprint(sources: &[CatalogSource]) -> Sha256 {
    // The log of its imaging has times in it, which differ when the medium is the same.
    let sources: Vec<_> =
        sources.iter().filter(|source| !ImagingLog::is_named(source.name.as_ref())).collect();
    match sources[..] {
        [only] => only.sha256,
        _ => Sha256::of(
            &sources.iter().flat_map(|source| *source.sha256.as_bytes()).collect::<Vec<_>>(),
        ),
    }
}

/// The fingerprint of a mounted medium, which has no image: the digest of a list of its entries.
#[derive(Clone, Default)]
pub(super) struct EntryList(sha2::Sha256);

impl EntryList {
    pub fn add(&mut self, entry: &Entry) {
        let target = entry.link_target.as_ref().map_or(&[][..], |name| name.raw());
        let digest = entry.sha256.as_ref().map_or(&[][..], |digest| digest.as_bytes());
        for field in [entry.path.as_bytes(), entry.kind.as_str().as_bytes(), target, digest] {
            self.0.update((field.len() as u64).to_be_bytes());
            self.0.update(field);
        }
    }

    pub fn fingerprint(self) -> Sha256 {
        <[u8; 32]>::from(self.0.finalize()).into()
    }
}

/// Compares a medium with packages, and reads it only if names and sizes leave a doubt.
pub(super) struct Identity<'m> {
    medium: &'m Medium,
    files: Vec<SourceFile>,
    fingerprint: Option<Sha256>,
}

impl<'m> Identity<'m> {
    pub fn new(medium: &'m Medium) -> Result<Self> {
        Ok(Self { medium, files: list(medium)?, fingerprint: None })
    }

    pub fn matches(&mut self, package: &Description) -> Result<bool> {
        let theirs = package.sources.iter().map(|source| (&source.name, source.bytes));
        // A block device has no size in its metadata.
        let fits = |(file, (name, size)): (&SourceFile, (&String, u64))| {
            file.name == *name && (file.size == size || file.size == 0)
        };
        if self.files.len() != package.sources.len() || !self.files.iter().zip(theirs).all(fits) {
            return Ok(false);
        }
        let fingerprint = self.fingerprint.map_or_else(|| self.read(), Ok)?;
        Ok(*self.fingerprint.insert(fingerprint) == package.fingerprint)
    }

    fn read(&self) -> Result<Sha256> {
        let observer = &self.medium.options().observer;
        if self.medium.opened().kind == MediumKind::Folder {
            let mut list = EntryList::default();
            let mut sink = Hashing::all(Listing(|entry| {
                list.add(&entry);
                Ok(())
            }));
            self.medium.walk_view(
                self.medium.view(),
                &Report::new(&observer.progress_only()),
                &mut sink,
            )?;
            return Ok(list.fingerprint());
        }
        Ok(fingerprint(&hash_sources(self.medium, observer)?))
    }
}

/// The files of a medium's image with their digests, in the order of its own list.
pub fn hash_sources(medium: &Medium, observer: &Observer) -> Result<Vec<CatalogSource>> {
    let files = list(medium)?;
    observer.stage(Stage::Hashing, Some(files.iter().map(|file| file.size).sum()));
    let hash = |file: &SourceFile| {
        let source = file.capture(None, observer, &AtomicBool::new(false))?.source;
        file.check_unchanged().map(|()| source)
    };
    files.iter().map(hash).collect()
}

/// The digest of one file.
pub fn digest(path: &Path, observer: &Observer) -> Result<Sha256> {
    let file = SourceFile { path: path.to_owned(), name: String::new(), size: 0, modified: None };
    Ok(file.capture(None, observer, &AtomicBool::new(false))?.source.sha256)
}

/// Hashes the files of a medium, and copies them into `folder` if there is one.
pub(super) fn capture(
    files: &[SourceFile],
    folder: Option<&Path>,
    report: &Report,
    abandon: &AtomicBool,
) -> Result<Vec<Captured>> {
    let open = |folder: &Path| Tree::open(folder, tree::Rules::Portable, report);
    let mut images = folder.map(open).transpose()?;
    files.iter().map(|file| file.capture(images.as_mut(), &Observer::default(), abandon)).collect()
}
