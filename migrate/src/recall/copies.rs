//! Finds the copies of each wanted file, and chooses among them.
//!
//! Files with the same SHA-256 are copies of each other, whatever their names. An undamaged copy
//! always beats a damaged one. After that, a copy on disk beats one on a medium, and a healthy
//! medium beats a failing one.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use unspool_catalog::{Catalog, CatalogFile, CatalogMedium, CopyState, Query};
use unspool_core::{Condition, EntryKind, MediumKind, Result, Sha256};

use super::library::Library;
use super::outcome::{Retrieval, Unavailable};

/// The time that a disk is assumed to need for the first byte of a file.
const DISK_LATENCY_SECONDS: f64 = 0.01;
/// The bytes a second that a disk is assumed to deliver.
const DISK_RATE: f64 = 150e6;

/// The catalog's files that have one and the same content. The list is never empty.
pub(super) type Copies = Vec<CatalogFile>;

/// Where a file is best read from.
pub(super) enum BestCopy {
    /// The file is read from a package or an image.
    OnDisk(Retrieval),
    /// A medium must be mounted, and these copies are equally good.
    OnMedia(Copies),
    /// No copy can be read.
    Unavailable(Unavailable),
}

/// What speaks against a copy on a medium. The lesser value is the better copy, and the first field
/// counts for more than the second.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Drawbacks {
    is_damaged: bool,
    is_on_failing_medium: bool,
}

/// Returns the copies of each distinct content among `files`. Only regular files count.
pub(super) fn find_all(catalog: &Catalog, files: Vec<CatalogFile>) -> Result<Vec<Copies>> {
    let mut seen_digests = HashSet::new();
    let mut seen_paths = HashSet::new();
    let mut all = Vec::new();
    for file in files {
        if file.kind != EntryKind::File {
            continue;
        }
        // Empty files all have one digest, so they are told apart by path, like unhashed files.
        if let Some(digest) = file.sha256
            && file.size > 0
        {
            if !seen_digests.insert(digest) {
                continue;
            }
            let mut copies = files_with_digest(catalog, digest)?;
            // The copy that was asked for comes first, so that it wins a tie.
            copies.sort_by_key(|copy| *copy != file);
            if !copies.is_empty() {
                all.push(copies);
            }
        } else if seen_paths.insert((file.medium.clone(), file.view.clone(), file.path.clone())) {
            all.push(vec![file]);
        }
    }
    Ok(all)
}

/// Returns all the files of the catalog that have this digest.
fn files_with_digest(catalog: &Catalog, digest: Sha256) -> Result<Vec<CatalogFile>> {
    let mut query = Query::default();
    query.digest = Some(digest);
    let mut files = Vec::new();
    catalog.find(&query, |file| {
        files.push(file);
        Result::<()>::Ok(())
    })?;
    Ok(files)
}

/// Decides between the best copy on disk, if there is one, and the `copies` on media.
pub(super) fn choose(
    library: &Library<'_>,
    mut copies: Copies,
    on_disk: Option<Retrieval>,
) -> BestCopy {
    let least_drawbacks = copies.iter().filter_map(|copy| drawbacks(library, copy)).min();

    if let Some(on_disk) = on_disk {
        let has_undamaged_medium = least_drawbacks.is_some_and(|best| !best.is_damaged);
        if !on_disk.file.condition.is_loss() || !has_undamaged_medium {
            return BestCopy::OnDisk(on_disk);
        }
    }
    if least_drawbacks.is_none() {
        let file = copies.swap_remove(0);
        let reason = library.mountable_type(&file).err().unwrap_or_default();
        return BestCopy::Unavailable(Unavailable { file, reason });
    }
    copies.retain(|copy| drawbacks(library, copy) == least_drawbacks);
    BestCopy::OnMedia(copies)
}

/// Returns what speaks against reading `copy` from its medium, or `None` if that is impossible.
fn drawbacks(library: &Library<'_>, copy: &CatalogFile) -> Option<Drawbacks> {
    library.mountable_type(copy).ok()?;
    Some(Drawbacks {
        is_damaged: copy.condition.is_loss(),
        is_on_failing_medium: library.is_on_failing_medium(copy),
    })
}

/// Returns the quickest of the `copies` that are on disk, preferring those that are undamaged.
pub(super) fn best_on_disk(library: &Library<'_>, copies: &[CatalogFile]) -> Option<Retrieval> {
    let is_damaged = |read: &Retrieval| read.file.condition.is_loss();
    let on_disk = copies.iter().filter_map(|copy| read_from_disk(library, copy));
    on_disk.min_by(|a, b| is_damaged(a).cmp(&is_damaged(b)).then(a.latency.total_cmp(&b.latency)))
}

/// Returns how to read `file` from a package of its medium, or else from an image of its medium.
fn read_from_disk(library: &Library<'_>, file: &CatalogFile) -> Option<Retrieval> {
    if file.condition == Condition::Unchecked {
        return None;
    }
    let medium = library.medium_of(file)?;
    if let Some(path) = path_in_package(medium, file) {
        return Some(disk_retrieval(file, &path, 0));
    }

    let image = medium.good_image().filter(|image| image.exists())?;
    // The image of a tape has to be read from its start, but that of a disc does not.
    let is_disc = medium.kind == Some(MediumKind::Disc);
    let bytes_before = if is_disc { 0 } else { file.position.unwrap_or(0) };
    Some(disk_retrieval(file, image, bytes_before))
}

/// Returns the path of `file` in the first good package of `medium` that has the file.
fn path_in_package(medium: &CatalogMedium, file: &CatalogFile) -> Option<PathBuf> {
    let stored = file.stored.as_ref()?;
    let good_packages = medium.copies.iter().filter(|copy| copy.state == CopyState::Good);
    good_packages.map(|package| package.location.join(stored)).find(|path| path.is_file())
}

/// Describes a read from `location` that must pass `bytes_before` other bytes to reach `file`.
fn disk_retrieval(file: &CatalogFile, location: &Path, bytes_before: u64) -> Retrieval {
    Retrieval {
        file: file.clone(),
        location: Some(location.to_owned()),
        latency: DISK_LATENCY_SECONDS + bytes_before as f64 / DISK_RATE,
        bandwidth: DISK_RATE,
        seeks: false,
    }
}
