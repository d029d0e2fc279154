//! What the catalog keeps of an image, and of the state of a copy.

use std::path::Path;
use std::time::SystemTime;

use unspool_catalog::{CatalogCopy, CatalogMedium, CatalogSource, CopyKind};
use unspool_core::walk::Summary;
use unspool_core::{IoContext, Medium, Result, Sha256, Time};
use walkdir::WalkDir;

use super::sources::fingerprint;

/// The number, the total size and the latest time of the files at or below `path`.
pub fn stamp(path: &Path) -> Option<String> {
    let (mut count, mut bytes, mut latest) = (0_u64, 0_u64, SystemTime::UNIX_EPOCH);
    for item in WalkDir::new(path) {
        let file = item.ok()?.metadata().ok()?;
        if file.is_file() {
            (count, bytes, latest) =
                (count + 1, bytes + file.len(), latest.max(file.modified().ok()?));
        }
    }
    Some(format!(
        "{count} {bytes} {}",
        latest.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_nanos()
    ))
}

/// A file that has just been hashed, as a copy. `whole` is the first file of its image.
pub fn fresh_copy(
    kind: CopyKind,
    path: &Path,
    whole: &Path,
    sha256: Sha256,
) -> Result<CatalogCopy> {
    let mut copy = CatalogCopy::new(kind, path.canonicalize().reading(path)?, sha256, Time::now());
    (copy.whole, copy.checked, copy.stamp) =
        (whole.canonicalize().reading(whole)?, Some(copy.verified), stamp(path));
    Ok(copy)
}

/// Describes for the catalog an image whose files have been hashed, and whose walk came to `summary`.
pub fn image_record(
    image: &Medium,
    id: &str,
    sources: Vec<CatalogSource>,
    summary: &Summary,
    kind: CopyKind,
) -> Result<CatalogMedium> {
    let (found, view) = (image.opened(), image.view().info());
    let mut medium = CatalogMedium::new(id, Time::now());
    (medium.kind, medium.container) = (Some(found.kind), Some(found.container));
    (medium.label, medium.format) = (view.label.clone(), Some(view.format.clone()));
    medium.set_content(summary);
    for (path, source) in found.files.iter().zip(&sources) {
        medium.images.push(fresh_copy(kind, path, image.path(), source.sha256)?);
    }
    if kind == CopyKind::Image && !sources.is_empty() {
        (medium.fingerprint, medium.sources) = (Some(fingerprint(&sources)), sources);
    }
    Ok(medium)
}
