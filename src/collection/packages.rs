//! Checking packages, spreading them over new volumes, and restoring them from those volumes.
//!
//! The `unspool-migrate` crate does the work. That crate cannot detect formats, so the functions
//! here find the packages and open the images of volumes for it.

use std::path::{Path, PathBuf};

use unspool_catalog::Catalog;
use unspool_core::{Container, Medium, Observer, ReadOptions, Result};
use unspool_migrate::refresh::{self, RefreshOptions, Restoration, VolumeSet};
use unspool_migrate::{Verification, is_verifiable};

use super::package_search::packages_in;
use crate::open::{self, identify};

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
    let packages: Vec<_> = packages.iter().flat_map(packages_to_refresh).collect();
    let read_options = options_without_findings(&options.observer);
    let open_volume = move |images: &[PathBuf]| open_images(images, &read_options);
    refresh::refresh(catalog, &packages, to.as_ref(), options, &open_volume)
}

/// Returns the packages at `path`. The images of volumes that lie among them are left out.
fn packages_to_refresh(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut packages = packages_in(path);
    if packages.iter().any(|package| package.is_dir()) {
        packages.retain(|package| package.is_dir());
    }
    packages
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
    let images = open::open_images_among(&image_paths, &options);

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
