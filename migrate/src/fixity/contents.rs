//! The files that a package really has, and the comparison with the digests they should have.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result, Sha256, Stage};
use walkdir::{DirEntry, WalkDir};

use super::verification::{DiscrepancyKind, Verification};
use crate::tree;

/// How much of a package is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Only the files outside the payload that a manifest lists are read.
    Structure,
    /// All files that a manifest lists are read.
    Content,
    /// All files are read, listed or not, and the SHA-256 of each is kept.
    Digests,
}

/// A digest that a manifest gives for a file.
pub(super) struct ExpectedDigest {
    /// The index of the manifest among those of a bag. It is always 0 in an OCFL object.
    pub manifest: usize,
    /// This is `None` for an algorithm that Unspool does not have.
    pub algorithm: Option<Algorithm>,
    pub digest: Vec<u8>,
}

/// Anything in a package that is not a folder.
pub(crate) struct PackageFile {
    /// The path on the host.
    pub location: PathBuf,
    /// This is `None` for what is not a regular file inside the package, such as a symbolic link
    /// that leads out of it.
    pub size: Option<u64>,
    /// The SHA-256 of the file. It is known for every file only at [`Depth::Digests`].
    pub sha256: Option<Sha256>,
    pub is_payload: bool,
    pub(super) expected: Vec<ExpectedDigest>,
}

/// What a package holds, and what has been found wrong with it so far.
///
/// A path from a manifest is only ever looked up in `files`, and never opened. So no manifest can
/// make the check read anything outside the package.
pub(crate) struct PackageContents {
    /// The files, by their paths relative to the package.
    pub files: BTreeMap<String, PackageFile>,
    /// The paths of the folders that hold nothing.
    pub empty_folders: Vec<String>,
    pub outcome: Verification,
}

impl PackageContents {
    /// Lists everything in `package`. `is_payload` says which paths count towards the totals.
    pub(super) fn list(
        package: &Path,
        is_payload: impl Fn(&str) -> bool,
        observer: &Observer,
    ) -> Result<Self> {
        let mut contents = Self {
            files: BTreeMap::new(),
            empty_folders: Vec::new(),
            outcome: Verification::default(),
        };
        let canonical_package = package.canonicalize().reading(package)?;

        for item in WalkDir::new(package).min_depth(1) {
            observer.check_cancelled()?;
            let item = match item {
                Ok(item) => item,
                Err(error) => {
                    let path = relative_path(package, error.path().unwrap_or(package));
                    contents.outcome.add(DiscrepancyKind::Unreadable, &path, &error);
                    continue;
                }
            };
            let path = relative_path(package, item.path());

            // A folder counts as empty until its first item turns up, which is right after it.
            if let Some((parent, _)) = path.rsplit_once('/') {
                contents.empty_folders.pop_if(|folder| folder == parent);
            }
            if item.file_type().is_dir() {
                contents.empty_folders.push(path);
                continue;
            }

            let file = PackageFile {
                size: size_if_inside(&item, &canonical_package),
                location: item.into_path(),
                sha256: None,
                is_payload: is_payload(&path),
                expected: Vec::new(),
            };
            if file.is_payload {
                contents.outcome.files += 1;
                contents.outcome.bytes += file.size.unwrap_or(0);
            }
            contents.files.insert(path, file);
        }
        Ok(contents)
    }

    /// Reads the files that `depth` asks for, and adds a discrepancy for each one that differs or
    /// cannot be read. This fails only if the work is cancelled.
    pub(super) fn compare_digests(&mut self, depth: Depth, observer: &Observer) -> Result<()> {
        let total_size = self.files.values().filter_map(|file| file.size).sum();
        observer.begin_stage(Stage::Verifying, Some(total_size));

        let mut buffer = tree::chunk_buffer();
        for (path, file) in &mut self.files {
            observer.check_cancelled()?;
            if !file.is_read_at(depth) {
                continue;
            }
            match file.first_mismatch(depth, &mut buffer, observer) {
                Ok(None) => {}
                Ok(Some(detail)) => self.outcome.add(DiscrepancyKind::Changed, path, detail),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => self.outcome.add(DiscrepancyKind::Unreadable, path, error.message()),
            }
        }
        Ok(())
    }
}

impl PackageFile {
    /// Returns whether a manifest gives the file a digest in an algorithm that Unspool has.
    pub fn has_usable_digest(&self) -> bool {
        self.expected.iter().any(|expected| expected.algorithm.is_some())
    }

    /// Returns whether a check of this depth reads the file.
    fn is_read_at(&self, depth: Depth) -> bool {
        let is_listed = !self.expected.is_empty();
        match depth {
            Depth::Structure => is_listed && !self.is_payload,
            Depth::Content => is_listed,
            Depth::Digests => true,
        }
    }

    /// Reads the file once for all its digests, and describes the first digest that differs.
    fn first_mismatch(
        &mut self,
        depth: Depth,
        buffer: &mut [u8],
        observer: &Observer,
    ) -> Result<Option<String>> {
        if self.size.is_none() {
            return Ok(Some("it is no longer a file inside the package".to_owned()));
        }

        let mut checks = Vec::new();
        for expected in &self.expected {
            if let Some(algorithm) = expected.algorithm {
                checks.push(DigestCheck::new(algorithm, expected.digest.clone()));
            }
        }
        // A SHA-256 that a manifest gives is being checked anyway, and need not be taken twice.
        let listed_sha256 =
            self.expected.iter().find(|expected| expected.algorithm == Some(Algorithm::Sha256));
        let needs_sha256 = depth == Depth::Digests && listed_sha256.is_none();
        let mut hasher = needs_sha256.then(sha2::Sha256::new);

        let file = File::open(&self.location).reading(&self.location)?;
        let read_error = |error| Error::io(ErrorKind::Read, &error);
        tree::read_chunks(file, buffer, read_error, |bytes| {
            for check in &mut checks {
                check.update(bytes);
            }
            if let Some(hasher) = &mut hasher {
                hasher.update(bytes);
            }
            observer.add_progress(bytes.len() as u64);
            observer.check_cancelled()
        })?;

        let sha256: Option<[u8; 32]> = match hasher {
            Some(hasher) => Some(hasher.finalize().into()),
            None => listed_sha256.and_then(|listed| listed.digest.as_slice().try_into().ok()),
        };
        self.sha256 = sha256.map(Sha256::from);
        Ok(checks.into_iter().find_map(DigestCheck::mismatch))
    }
}

/// Returns `path` as a manifest would have it: relative to `package`, and separated by `/`.
fn relative_path(package: &Path, path: &Path) -> String {
    let relative = path.strip_prefix(package).unwrap_or(path);
    let names: Vec<_> = relative.iter().map(|name| name.to_string_lossy()).collect();
    names.join("/")
}

/// Returns the size of `item` if it is a regular file, or a link to one inside the package.
fn size_if_inside(item: &DirEntry, canonical_package: &Path) -> Option<u64> {
    if item.path_is_symlink() && !item.path().canonicalize().ok()?.starts_with(canonical_package) {
        return None;
    }
    let metadata = item.path().metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
}
