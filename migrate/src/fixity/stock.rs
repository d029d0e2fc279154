//! The files that a package has, and the checksums that they should have.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::checksum::{Algorithm, Check};
use unspool_core::{IoContext, Observer, Result, Sha256, Stage};
use walkdir::WalkDir;

use super::{DiscrepancyKind, Verification};
use crate::tree;

/// How much of a package is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// What a manifest lists outside the payload.
    Structure,
    /// All that a manifest lists.
    Content,
    /// Every file, for its SHA-256.
    Digests,
}

pub(crate) struct Expected {
    /// The number of the manifest that says so.
    pub manifest: usize,
    /// `None` for one that Unspool does not have.
    pub algorithm: Option<Algorithm>,
    pub digest: Vec<u8>,
}

/// A file that is in the package.
pub(crate) struct Present {
    pub location: PathBuf,
    /// `None` for what is not a file inside the package, such as a link that leads out of it.
    pub size: Option<u64>,
    pub is_payload: bool,
    pub expected: Vec<Expected>,
    /// Known only at [`Depth::Digests`].
    pub sha256: Option<Sha256>,
}

/// Manifests are only ever matched against this list, so no path in one can lead anywhere else.
pub(crate) struct Stock {
    pub files: BTreeMap<String, Present>,
    /// The folders that hold nothing.
    pub empty_folders: Vec<String>,
    pub outcome: Verification,
}

impl Stock {
    pub fn take(package: &Path, is_payload: impl Fn(&str) -> bool) -> Result<Self> {
        let mut stock = Self {
            files: BTreeMap::new(),
            empty_folders: Vec::new(),
            outcome: Verification::default(),
        };
        let whole = package.canonicalize().reading(package)?;
        let relative = |path: &Path| {
            let names: Vec<_> = path
                .strip_prefix(package)
                .unwrap_or(path)
                .iter()
                .map(|name| name.to_string_lossy())
                .collect();
            names.join("/")
        };
        for item in WalkDir::new(package).min_depth(1) {
            let item = match item {
                Ok(item) => item,
                Err(error) => {
                    stock.outcome.add(
                        DiscrepancyKind::Unreadable,
                        &relative(error.path().unwrap_or(package)),
                        &error,
                    );
                    continue;
                }
            };
            let path = relative(item.path());
            // What a folder holds comes right after it.
            stock
                .empty_folders
                .pop_if(|folder| path.rsplit_once('/').is_some_and(|(parent, _)| parent == folder));
            if item.file_type().is_dir() {
                stock.empty_folders.push(path);
                continue;
            }
            let stays_inside = !item.path_is_symlink()
                || item.path().canonicalize().is_ok_and(|to| to.starts_with(&whole));
            let size = item
                .path()
                .metadata()
                .ok()
                .filter(|metadata| stays_inside && metadata.is_file())
                .map(|metadata| metadata.len());
            let is_payload = is_payload(&path);
            if is_payload {
                stock.outcome.files += 1;
                stock.outcome.bytes += size.unwrap_or(0);
            }
            stock.files.insert(
                path,
                Present {
                    location: item.into_path(),
                    size,
                    is_payload,
                    expected: Vec::new(),
                    sha256: None,
                },
            );
        }
        Ok(stock)
    }

    pub fn compare(&mut self, depth: Depth, observer: &Observer) {
        observer
            .stage(Stage::Verifying, Some(self.files.values().filter_map(|file| file.size).sum()));
        let mut buffer = tree::bucket();
        for (path, file) in &mut self.files {
            let is_passed =
                file.expected.is_empty() || depth == Depth::Structure && file.is_payload;
            if is_passed && depth != Depth::Digests {
                continue;
            }
            match file.first_mismatch(depth, &mut buffer, observer) {
                Ok(None) => {}
                Ok(Some(detail)) => self.outcome.add(DiscrepancyKind::Changed, path, detail),
                Err(error) => self.outcome.add(DiscrepancyKind::Unreadable, path, error),
            }
        }
    }
}

impl Present {
    fn first_mismatch(
        &mut self,
        depth: Depth,
        buffer: &mut [u8],
        observer: &Observer,
    ) -> io::Result<Option<String>> {
        if self.size.is_none() {
            return Ok(Some("it is no longer a file inside the package".to_owned()));
        }
        let start =
            |expected: &Expected| Some(Check::new(expected.algorithm?, expected.digest.clone()));
        let mut checks: Vec<_> = self.expected.iter().filter_map(start).collect();
        let listed =
            self.expected.iter().find(|expected| expected.algorithm == Some(Algorithm::Sha256));
        let mut hasher = (depth == Depth::Digests && listed.is_none()).then(sha2::Sha256::new);
        let take = |bytes: &[u8]| {
            checks.iter_mut().for_each(|check| check.update(bytes));
            hasher.iter_mut().for_each(|hasher| hasher.update(bytes));
            observer.advance(bytes.len() as u64);
            Ok(())
        };
        tree::pour(File::open(&self.location)?, buffer, |error| error, take)?;
        let listed = listed.and_then(|listed| <[u8; 32]>::try_from(&listed.digest[..]).ok());
        self.sha256 = hasher.map(|hasher| hasher.finalize().into()).or(listed).map(Sha256::from);
        Ok(checks.into_iter().find_map(Check::mismatch))
    }
}
