//! Recognising a medium that has been seen before.
//!
//! A medium's *fingerprint* is one digest that tells it from all other media. It is taken of the
//! image. A mounted medium has no image, so its fingerprint is taken of a list of its entries.
//!
//! Checksum files and the by-products of imaging are left out, because one that is added later does
//! not make another medium.

use sha2::Digest;
use unspool_catalog::{Catalog, CatalogSource};
use unspool_core::source::{ImagingLog, is_checksum_file, is_imaging_by_product};
use unspool_core::walk::{Hashing, Listing};
use unspool_core::{Entry, Medium, MediumKind, Report, Result, Sha256};

use super::description::Description;
use super::sources::{self, SourceFile};

/// Returns the fingerprint of an image that has these source files.
pub(super) fn fingerprint_of_image(sources: &[CatalogSource]) -> Sha256 {
    let mut files = without_checksum_files(sources, |source| &source.name);
    let image = files.next();
    let others = files.filter(|source| !is_imaging_by_product(source.name.as_ref()));
    fingerprint_of_files(image.into_iter().chain(others))
}

/// Returns the digest of the only file, or else a digest of the files' digests.
fn fingerprint_of_files<'a>(sources: impl IntoIterator<Item = &'a CatalogSource>) -> Sha256 {
    // An imaging log has times in it, which differ even when the medium is the same.
    let digests: Vec<Sha256> = sources
        .into_iter()
        .filter(|source| !ImagingLog::has_log_extension(source.name.as_ref()))
        .map(|source| source.sha256)
        .collect();
    if let [only] = digests[..] {
        return only;
    }
    let joined: Vec<u8> = digests.iter().flat_map(Sha256::as_bytes).copied().collect();
    Sha256::of(&joined)
}

/// Returns the fingerprint under which `catalog` knows the image with these `sources`, if it does.
/// `name` is the id that the medium most likely has.
///
/// The fingerprints of Unspool 0.1.0 include checksum files and logs, and they stay valid.
pub fn catalogued_fingerprint(
    catalog: &Catalog,
    name: &str,
    sources: &[CatalogSource],
) -> Result<Option<Sha256>> {
    if sources.is_empty() {
        return Ok(None);
    }
    let fingerprint = fingerprint_of_image(sources);
    let mut candidates = catalog.media_named(name)?;
    candidates.extend(catalog.media_with_fingerprint(fingerprint_of_files(sources))?);
    candidates.extend(catalog.media_with_fingerprint(fingerprint)?);

    let known = candidates.iter().find(|known| fingerprint_of_image(&known.sources) == fingerprint);
    Ok(known.and_then(|known| known.fingerprint))
}

/// Leaves the checksum files out of a medium's source files, of which the first is the image.
fn without_checksum_files<T>(files: &[T], name_of: fn(&T) -> &str) -> impl Iterator<Item = &T> {
    let others = files.iter().skip(1).filter(move |file| !is_checksum_file(name_of(file).as_ref()));
    files.first().into_iter().chain(others)
}

/// Takes the fingerprint of a mounted medium, one entry at a time.
#[derive(Default)]
pub(super) struct EntryHasher {
    hasher: sha2::Sha256,
}

impl EntryHasher {
    /// Adds the entry's path, kind, link target and digest, each preceded by its length.
    pub fn add(&mut self, entry: &Entry) {
        let link_target: &[u8] = match &entry.link_target {
            Some(target) => target.raw(),
            None => &[],
        };
        let digest: &[u8] = match &entry.sha256 {
            Some(digest) => digest.as_bytes(),
            None => &[],
        };
        for field in [entry.path.as_bytes(), entry.kind.as_str().as_bytes(), link_target, digest] {
            self.hasher.update((field.len() as u64).to_be_bytes());
            self.hasher.update(field);
        }
    }

    pub fn fingerprint(self) -> Sha256 {
        sources::finish_sha256(self.hasher)
    }
}

/// Finds out whether packages hold a given medium.
///
/// The medium is read at most once, and only if names and sizes leave a doubt.
pub(super) struct MediumMatcher<'a> {
    medium: &'a Medium,
    files: Vec<SourceFile>,
    /// The fingerprint of the medium, once it has been needed.
    fingerprint: Option<Sha256>,
}

impl<'a> MediumMatcher<'a> {
    pub fn new(medium: &'a Medium) -> Result<Self> {
        Ok(Self { medium, files: sources::list(medium)?, fingerprint: None })
    }

    /// Returns whether the package with this description was made of the medium.
    pub fn matches(&mut self, package: &Description) -> Result<bool> {
        if !self.has_same_names_and_sizes(&package.sources) {
            return Ok(false);
        }
        if self.fingerprint.is_none() {
            self.fingerprint = Some(read_fingerprint(self.medium)?);
        }
        // The fingerprint that a package records may include its checksum files.
        let package_fingerprint = match package.kind {
            MediumKind::Folder => package.fingerprint,
            _ => fingerprint_of_image(&package.sources),
        };
        Ok(self.fingerprint == Some(package_fingerprint))
    }

    /// A by-product of imaging counts here, since it may show damage that a package does not name.
    fn has_same_names_and_sizes(&self, sources: &[CatalogSource]) -> bool {
        let files: Vec<_> = without_checksum_files(&self.files, |file| &file.name).collect();
        let sources: Vec<_> = without_checksum_files(sources, |source| &source.name).collect();
        if files.len() != sources.len() {
            return false;
        }
        files.iter().zip(sources).all(|(file, source)| {
            // A block device has no size in its metadata.
            file.name == source.name && (file.size == source.bytes || file.size == 0)
        })
    }
}

/// Reads all of `medium`, and returns its fingerprint.
fn read_fingerprint(medium: &Medium) -> Result<Sha256> {
    let observer = &medium.options().observer;
    if medium.opened().kind != MediumKind::Folder {
        return Ok(fingerprint_of_image(&sources::hash_sources(medium, observer)?));
    }

    let mut hasher = EntryHasher::default();
    let mut sink = Hashing::all(Listing(|entry| {
        hasher.add(&entry);
        Ok(())
    }));
    let report = Report::new(&observer.progress_only());
    medium.walk_view(medium.view(), &report, &mut sink)?;
    Ok(hasher.fingerprint())
}
