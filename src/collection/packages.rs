//! Packages: checking them, spreading them over new volumes, and getting them back.

use std::path::{Path, PathBuf};

use unspool_catalog::Catalog;
use unspool_core::{Observer, ReadOptions, Result};
use unspool_migrate::refresh::{self, RefreshOptions, Restoration, VolumeSet};
use unspool_migrate::{Verification, is_verifiable};

use crate::open::{identify, owned, volumes};

/// Checks a BagIt bag or an OCFL object, whichever program made it, or the image of a volume that
/// [`refresh()`] wrote.
pub fn verify(package: impl AsRef<Path>, observer: &Observer) -> Result<Verification> {
    match package.as_ref() {
        image if image.is_file() => refresh::verify_volume(opener(observer)(&[image.to_owned()])?),
        folder => unspool_migrate::verify(folder, observer),
    }
}

/// What [`verify`] can check at `path`: the packages in a folder of them or in an OCFL storage root, the
/// volumes in a folder of those, or else `path` itself.
pub fn packages_in(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = path.as_ref();
    let is_storage_root = ["0=ocfl_1.1", "0=ocfl_1.0"].iter().any(|name| path.join(name).exists());
    let walk = walkdir::WalkDir::new(path).min_depth(1).max_depth(if is_storage_root {
        usize::MAX
    } else {
        1
    });
    let mut walk = walk
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|item| !item.file_name().as_encoded_bytes().starts_with(b"."));
    let (mut folders, mut images) = (Vec::new(), Vec::new());
    while let Some(item) = walk.next() {
        let Ok(item) = item else { continue };
        if !item.path().is_dir() {
            let name = item.file_name().to_string_lossy();
            images.extend(
                (name.ends_with(".iso") || name.ends_with(".tap") && !name.ends_with(".index.tap"))
                    .then(|| item.path().to_owned()),
            );
        } else if !is_storage_root || is_verifiable(item.path()) {
            if item.file_type().is_dir() {
                walk.skip_current_dir();
            }
            folders.push(item.into_path());
        }
    }
    match folders.iter().any(|folder| is_verifiable(folder)) {
        _ if is_verifiable(path) => vec![path.to_owned()],
        true => folders,
        false if images.is_empty() => vec![path.to_owned()],
        false => images,
    }
}

/// Spreads `packages` over new volumes in the folder `to`, reads those back, and records them as copies.
///
/// A folder stands for the packages in it. One that is not valid is left out, and named in the result.
pub fn refresh(
    catalog: &mut Catalog,
    packages: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &RefreshOptions,
) -> Result<VolumeSet> {
    let packages: Vec<_> = packages.iter().flat_map(packages_in).collect();
    refresh::refresh(catalog, &packages, to.as_ref(), options, &opener(&options.observer))
}

/// Puts the packages on the volumes of one set together again in the folder `to`, and checks them.
///
/// A folder stands for the volumes in it, unless it is a mounted volume itself.
pub fn restore(
    catalog: &mut Catalog,
    volumes: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    observer: &Observer,
) -> Result<Restoration> {
    let (mounted, images): (Vec<_>, Vec<_>) =
        owned(volumes).into_iter().partition(|path| path.is_dir() && is_verifiable(path));
    let mut options = ReadOptions::default();
    options.observer = observer.progress_only();
    let images = crate::open::open_each(&images, &options);
    options.container = Some(crate::Container::Folder);
    let mounted = mounted
        .iter()
        .map(|folder| identify::open(&[identify::identify(folder, &options)?], &options));
    refresh::restore(catalog, images.into_iter().chain(mounted), to.as_ref(), observer)
}

fn opener(observer: &Observer) -> impl Fn(&[PathBuf]) -> Result<unspool_core::Medium> {
    let mut options = ReadOptions::default();
    options.observer = observer.progress_only();
    move |images| identify::open(&volumes(images, &options)?, &options)
}
