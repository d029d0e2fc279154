//! Describing packages and images to the catalog.

use std::io;
use std::path::Path;
use std::time::SystemTime;

use unspool_catalog::{Attachment, Catalog, CatalogCopy, CatalogMedium, CatalogSource, CopyKind};
use unspool_core::walk::Summary;
use unspool_core::{IoContext, Medium, Observer, Result, Sha256, Time, threads};
use walkdir::WalkDir;

use super::description::Description;
use super::fingerprint::{catalogued_fingerprint, fingerprint_of_image};
use super::{dfxml, sources};
use crate::{bag, ocfl};

/// Records a package in the catalog from its own metadata, and returns the medium's id.
///
/// `location` must be an absolute path.
pub fn catalog_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
) -> Result<String> {
    let medium = package_record(catalog, location)?;
    record_with_files(catalog, &medium, location, to)
}

/// Does the same as [`catalog_package`] for a package that has just been written and read back.
///
/// Such a package need not be read again until it is due for a check, or until it changes.
pub(super) fn catalog_new_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
) -> Result<String> {
    let mut medium = package_record(catalog, location)?;
    for copy in &mut medium.copies {
        copy.stamp = change_stamp(location);
    }
    record_with_files(catalog, &medium, location, to)
}

/// Does the same as [`catalog_package`], but takes the medium's condition from `summary`. A
/// checksum file that came after the package may have shown that the medium is damaged.
pub(super) fn catalog_earlier_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
    summary: &Summary,
) -> Result<String> {
    let mut medium = package_record(catalog, location)?;
    medium.set_content(summary);
    record_with_files(catalog, &medium, location, to)
}

/// Returns the catalog's record of the medium in a package, with that package as its one copy.
fn package_record(catalog: &Catalog, location: &Path) -> Result<CatalogMedium> {
    let description = Description::read(location)?;
    let package_digest = package_digest(location)?;

    let mut medium = CatalogMedium::new(&description.id, description.packaged);
    medium.kind = Some(description.kind);
    medium.container = Some(description.container);
    medium.format = Some(description.format);
    let known_fingerprint = catalogued_fingerprint(catalog, &description.id, &description.sources)?;
    medium.fingerprint = Some(known_fingerprint.unwrap_or(description.fingerprint));
    medium.label = description.label;
    medium.set_content(&description.summary);
    medium.sources = description.sources;
    medium.copies.push(CatalogCopy::new(
        CopyKind::Package,
        location.to_owned(),
        package_digest,
        description.packaged,
    ));
    Ok(medium)
}

/// Records `medium` with the files in the package's DFXML, which another thread parses meanwhile.
fn record_with_files(
    catalog: &mut Catalog,
    medium: &CatalogMedium,
    package: &Path,
    to: Attachment<'_>,
) -> Result<String> {
    let files = dfxml::Reader::open(package)?;
    threads::prefetching(files, |files| catalog.record(medium, to, files))
}

/// Returns the digest that stands for a whole package.
///
/// This is the digest of the tag manifest or the inventory, which covers all the other files
/// through the digests that it lists.
pub fn package_digest(package: &Path) -> Result<Sha256> {
    let name = if ocfl::is_object(package) { ocfl::INVENTORY } else { bag::TAG_MANIFEST };
    let path = package.join(name);
    if path.exists() {
        return sources::file_digest(&path, &Observer::default());
    }

    // Another program's bag need not have that manifest, so all the files at its top are taken.
    let mut digests = Vec::new();
    for item in WalkDir::new(package).min_depth(1).max_depth(1).sort_by_file_name() {
        let item = item.map_err(io::Error::from).reading(package)?;
        // A hidden file, such as `.DS_Store`, changes whenever someone looks at the folder.
        if item.file_type().is_file() && !item.file_name().as_encoded_bytes().starts_with(b".") {
            digests.extend(sources::file_digest(item.path(), &Observer::default())?.as_bytes());
        }
    }
    Ok(Sha256::of(&digests))
}

/// Returns a short text that shows cheaply whether the files at or below `path` have changed.
///
/// The text gives their number, their total size and their latest modification time. The result
/// is `None` if any of that cannot be read.
pub fn change_stamp(path: &Path) -> Option<String> {
    let mut file_count = 0_u64;
    let mut total_size = 0_u64;
    let mut latest = SystemTime::UNIX_EPOCH;
    for item in WalkDir::new(path) {
        let metadata = item.ok()?.metadata().ok()?;
        if metadata.is_file() {
            file_count += 1;
            total_size += metadata.len();
            latest = latest.max(metadata.modified().ok()?);
        }
    }
    let nanoseconds = latest.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_nanos();
    Some(format!("{file_count} {total_size} {nanoseconds}"))
}

/// Returns the catalog's record of a file that has just been hashed, and so counts as checked.
///
/// `first_file` is the first file of the image that `path` belongs to.
pub fn checked_copy(
    kind: CopyKind,
    path: &Path,
    first_file: &Path,
    sha256: Sha256,
) -> Result<CatalogCopy> {
    let location = path.canonicalize().reading(path)?;
    let mut copy = CatalogCopy::new(kind, location, sha256, Time::now());
    copy.whole = first_file.canonicalize().reading(first_file)?;
    copy.checked = Some(copy.verified);
    copy.stamp = change_stamp(path);
    Ok(copy)
}

/// Returns the catalog's record of an image that has just been hashed and walked.
///
/// `sources` comes from [`hash_sources`](sources::hash_sources), and `summary` from the walk.
pub fn image_record(
    image: &Medium,
    id: &str,
    sources: Vec<CatalogSource>,
    summary: &Summary,
    kind: CopyKind,
) -> Result<CatalogMedium> {
    let opened = image.opened();
    let view = image.view().info();

    let mut medium = CatalogMedium::new(id, Time::now());
    medium.kind = Some(opened.kind);
    medium.container = Some(opened.container);
    medium.label = view.label.clone();
    medium.format = Some(view.format.clone());
    medium.set_content(summary);

    for (path, source) in opened.files.iter().zip(&sources) {
        medium.images.push(checked_copy(kind, path, image.path(), source.sha256)?);
    }
    if kind == CopyKind::Image && !sources.is_empty() {
        medium.fingerprint = Some(fingerprint_of_image(&sources));
        medium.sources = sources;
    }
    Ok(medium)
}
