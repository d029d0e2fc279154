//! Checking packages, spreading them over new volumes, and restoring them from those volumes.
//!
//! The `unspool-migrate` crate does the work. That crate cannot detect formats, so the functions
//! here find the packages and open the images of volumes for it.

use std::path::{Path, PathBuf};

use unspool_catalog::Catalog;
use unspool_core::{Container, Medium, Observer, ReadOptions, Result};
use unspool_migrate::refresh::{self, RefreshOptions, Restoration, VolumeSet};
use unspool_migrate::{Verification, is_verifiable};
use walkdir::{DirEntry, WalkDir};

use crate::open::{self, identify};

/// The files that mark a folder as an OCFL storage root, one for each version of OCFL.
const STORAGE_ROOT_MARKERS: [&str; 2] = ["0=ocfl_1.1", "0=ocfl_1.0"];

/// Checks a BagIt bag or an OCFL object, whichever program made it, or the image of a volume that
/// [`refresh()`] wrote.
pub fn verify(package: impl AsRef<Path>, observer: &Observer) -> Result<Verification> {
    let path = package.as_ref();
    if path.is_file() {
        let volume = open_images(&[path.to_owned()], &options_without_findings(observer))?;
        refresh::verify_volume(volume)
    } else {
        unspool_migrate::verify(path, observer)
    }
}

/// Returns what [`verify`] can check at `path`.
///
/// That is the packages in a folder of packages or in an OCFL storage root, or the volumes in a
/// folder of volumes, or else `path` itself.
pub fn packages_in(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = path.as_ref();
    if is_verifiable(path) {
        return vec![path.to_owned()];
    }

    let Candidates { folders, images } = find_candidates(path);
    if folders.iter().any(|folder| is_verifiable(folder)) {
        folders
    } else if images.is_empty() {
        vec![path.to_owned()]
    } else {
        images
    }
}

/// The contents of a folder that may be packages or volumes, in the order of their names.
#[derive(Default)]
struct Candidates {
    /// The objects of an OCFL storage root, or every subfolder of any other folder.
    folders: Vec<PathBuf>,
    /// The files that are named like the image of a volume.
    images: Vec<PathBuf>,
}

/// Lists a folder. Only an OCFL storage root is searched in depth, since it nests its objects.
fn find_candidates(root: &Path) -> Candidates {
    let is_storage_root = STORAGE_ROOT_MARKERS.iter().any(|name| root.join(name).exists());
    let max_depth = if is_storage_root { usize::MAX } else { 1 };
    let mut walk = WalkDir::new(root)
        .min_depth(1)
        .max_depth(max_depth)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| !is_hidden(entry));

    let mut candidates = Candidates::default();
    while let Some(entry) = walk.next() {
        let Ok(entry) = entry else { continue };
        if !entry.path().is_dir() {
            if is_named_like_a_volume(&entry) {
                candidates.images.push(entry.into_path());
            }
        } else if !is_storage_root || is_verifiable(entry.path()) {
            // The walk does not enter a link to a folder, so there is nothing to skip for one.
            if entry.file_type().is_dir() {
                walk.skip_current_dir();
            }
            candidates.folders.push(entry.into_path());
        }
    }
    candidates
}

fn is_hidden(entry: &DirEntry) -> bool {
    entry.file_name().as_encoded_bytes().starts_with(b".")
}

/// Returns whether a file is named like a disc or a tape, other than an LTFS index partition.
fn is_named_like_a_volume(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    name.ends_with(".iso") || (name.ends_with(".tap") && !name.ends_with(".index.tap"))
}

/// Spreads `packages` over new volumes in the folder `to`, reads those volumes back, and records
/// them as copies.
///
/// A folder stands for the packages in it. A package that is not valid is left out, and is named
/// in the result.
pub fn refresh(
    catalog: &mut Catalog,
    packages: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &RefreshOptions,
) -> Result<VolumeSet> {
    let packages: Vec<_> = packages.iter().flat_map(packages_in).collect();
    let read_options = options_without_findings(&options.observer);
    let open_volume = move |images: &[PathBuf]| open_images(images, &read_options);
    refresh::refresh(catalog, &packages, to.as_ref(), options, &open_volume)
}

/// Restores the packages on the volumes of one set into the folder `to`, and checks them.
///
/// A folder stands for the volumes in it, unless the folder is itself a mounted volume.
pub fn restore(
    catalog: &mut Catalog,
    volumes: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    observer: &Observer,
) -> Result<Restoration> {
    let (mount_points, image_paths): (Vec<_>, Vec<_>) = open::to_path_bufs(volumes)
        .into_iter()
        .partition(|path| path.is_dir() && is_verifiable(path));

    let mut options = options_without_findings(observer);
    let images = open::open_each(&image_paths, &options);

    options.container = Some(Container::Folder);
    let mounted = mount_points.iter().map(|folder| {
        let volume = identify::identify(folder, &options)?;
        identify::open(&[volume], &options)
    });
    refresh::restore(catalog, images.chain(mounted), to.as_ref(), observer)
}

/// Returns the default options for reading, which tell `observer` of progress but not of findings.
fn options_without_findings(observer: &Observer) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.observer = observer.progress_only();
    options
}

/// Opens the images that together make up one volume.
fn open_images(images: &[PathBuf], options: &ReadOptions) -> Result<Medium> {
    identify::open(&open::identify_set(images, options)?, options)
}
