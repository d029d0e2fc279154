//! Hashing and copying a medium's *source files*: its image and the sidecars of that image.

use std::fs::File;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use sha2::Digest;
use unspool_catalog::CatalogSource;
use unspool_core::{Error, ErrorKind, IoContext, Medium, Observer, Report, Result, Sha256, Stage};

use crate::tree::{self, NameRules, SizeAndCrc, Tree};

/// One source file, as it was when the work began.
pub(super) struct SourceFile {
    path: PathBuf,
    /// The path below the folder that all the medium's source files have in common.
    pub name: String,
    pub size: u64,
    modified: Option<SystemTime>,
}

/// A source file that has been hashed, and perhaps copied.
pub(super) struct HashedSource {
    pub source: CatalogSource,
    pub copy: Option<SourceCopy>,
}

/// The copy of a source file in a package.
pub(super) struct SourceCopy {
    /// The path of the copy, relative to the package's image folder.
    pub stored_path: String,
    pub written: SizeAndCrc,
}

/// Returns the source files of `medium`, in the order of its own list.
pub(super) fn list(medium: &Medium) -> Result<Vec<SourceFile>> {
    let mut paths = Vec::new();
    for path in &medium.opened().files {
        paths.push(std::path::absolute(path).reading(path)?);
    }
    let common_folder = common_folder(&paths);

    let mut files = Vec::new();
    for path in &paths {
        let metadata = path.metadata().reading(path)?;
        files.push(SourceFile {
            path: path.clone(),
            name: name_below(common_folder, path),
            size: metadata.len(),
            modified: metadata.modified().ok(),
        });
    }
    Ok(files)
}

/// Returns the deepest folder that holds all of `paths`.
fn common_folder(paths: &[PathBuf]) -> Option<&Path> {
    let mut folders = paths.first()?.ancestors().skip(1);
    folders.find(|folder| paths.iter().all(|path| path.starts_with(folder)))
}

/// Returns the part of `path` below `folder`, separated by `/`, without any root or `..`.
fn name_below(folder: Option<&Path>, path: &Path) -> String {
    let relative = folder.and_then(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
    let mut names = Vec::new();
    for component in relative.components() {
        if let Component::Normal(name) = component {
            names.push(name.to_string_lossy());
        }
    }
    names.join("/")
}

impl SourceFile {
    /// Fails if the file's size or time has changed since it was listed.
    ///
    /// The image is read once for its digest and once for its files. The two agree only if the
    /// image stood still.
    pub fn check_unchanged(&self) -> Result<()> {
        let metadata = self.path.metadata().reading(&self.path)?;
        if metadata.len() == self.size && metadata.modified().ok() == self.modified {
            return Ok(());
        }
        let message = "it changed while it was being read; try again when it is complete";
        Err(Error::new(ErrorKind::Read, message).in_file(&self.path))
    }

    /// Hashes the file. Each chunk is also passed to `use_chunk`, which may fail to stop the work.
    fn hash(&self, mut use_chunk: impl FnMut(&[u8]) -> Result<()>) -> Result<CatalogSource> {
        // The bytes are counted, because a block device has no size in its metadata.
        let mut size = 0;
        let sha256 = hash_file(&self.path, |bytes| {
            size += bytes.len() as u64;
            use_chunk(bytes)
        })?;
        Ok(CatalogSource::new(self.name.clone(), size, sha256))
    }

    /// Hashes the file while copying it into `images`. `check_stop` is called before each write.
    fn hash_and_copy(
        &self,
        images: &mut Tree,
        check_stop: impl Fn() -> Result<()>,
    ) -> Result<HashedSource> {
        let mut placed = images.create_file(&self.name)?;
        let location = images.locate(&placed.stored_path);
        let source = self.hash(|bytes| {
            check_stop()?;
            placed.value.write_sparse(bytes).writing(&location)
        })?;

        let complete = placed.value.finish().writing(&location)?;
        tree::set_modified(&complete.file, self.modified);
        let copy = SourceCopy { stored_path: placed.stored_path, written: complete.written };
        Ok(HashedSource { source, copy: Some(copy) })
    }
}

/// Returns the source files of `medium` with their digests, in the order of its own list.
pub fn hash_sources(medium: &Medium, observer: &Observer) -> Result<Vec<CatalogSource>> {
    let files = list(medium)?;
    let total_size = files.iter().map(|file| file.size).sum();
    observer.begin_stage(Stage::Hashing, Some(total_size));

    let mut sources = Vec::new();
    for file in &files {
        sources.push(file.hash(|bytes| report_progress(observer, bytes))?);
        file.check_unchanged()?;
    }
    Ok(sources)
}

/// Returns the SHA-256 of the file at `path`.
pub fn file_digest(path: &Path, observer: &Observer) -> Result<Sha256> {
    hash_file(path, |bytes| report_progress(observer, bytes))
}

/// Hashes source files for a package, and copies them into `image_folder` if that is given.
///
/// This runs beside the walk over the medium, and leaves it to the walk to report progress. It
/// stops once `walk_failed` is set, or once the work is cancelled.
pub(super) fn hash_for_package(
    files: &[SourceFile],
    image_folder: Option<&Path>,
    report: &Report,
    walk_failed: &AtomicBool,
) -> Result<Vec<HashedSource>> {
    let check_stop = || {
        if walk_failed.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Stopped, "the package was given up"));
        }
        report.observer().check_cancelled()
    };
    let mut images = match image_folder {
        Some(folder) => Some(Tree::open(folder, NameRules::Portable, report)?),
        None => None,
    };

    let mut hashed = Vec::new();
    for file in files {
        hashed.push(match &mut images {
            Some(images) => file.hash_and_copy(images, check_stop)?,
            None => HashedSource { source: file.hash(|_| check_stop())?, copy: None },
        });
    }
    Ok(hashed)
}

/// Returns the SHA-256 of a file, and passes each chunk to `use_chunk` on the way.
fn hash_file(path: &Path, mut use_chunk: impl FnMut(&[u8]) -> Result<()>) -> Result<Sha256> {
    let file = File::open(path).reading(path)?;
    let read_error = |error| Error::io(ErrorKind::Read, &error).in_file(path);
    let mut hasher = sha2::Sha256::new();
    tree::read_chunks(file, &mut tree::chunk_buffer(), read_error, |bytes| {
        hasher.update(bytes);
        use_chunk(bytes)
    })?;
    Ok(finish_sha256(hasher))
}

/// Returns the digest of all that `hasher` was given.
pub(super) fn finish_sha256(hasher: sha2::Sha256) -> Sha256 {
    let bytes: [u8; 32] = hasher.finalize().into();
    Sha256::from(bytes)
}

/// Tells `observer` that a chunk is done, and fails if the work has been cancelled.
fn report_progress(observer: &Observer, chunk: &[u8]) -> Result<()> {
    observer.add_progress(chunk.len() as u64);
    observer.check_cancelled()
}
