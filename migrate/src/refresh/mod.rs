//! Spreads packages over a set of new volumes, and restores the packages from those volumes.
//!
//! A volume is the image of one new tape or disc. [`refresh()`] makes a set in these steps:
//!
//! 1. `source` verifies each package and lists its files.
//! 2. `packing` decides what goes on which volume, using the size estimates of `space`.
//! 3. `naming` chooses an id for the set and names for its volumes.
//! 4. `write` writes each volume from its `contents`, and checks the result with `reading`.
//! 5. `record` enters the volumes in the catalog, and the set as a copy of each package.
//!
//! `label` describes what a volume holds. [`restore()`] reverses the process.

mod contents;
mod label;
mod naming;
mod options;
mod outcome;
mod packing;
mod reading;
mod record;
mod restore;
mod source;
mod space;
mod unpack;
mod write;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use label::{Label, ListedPackage};
pub use options::{Open, RefreshOptions};
pub use outcome::{NewVolume, Restoration, Restored, VolumeSet};
use packing::Volume;
pub use reading::{is_volume_tag_file, verify_volume};
pub use restore::restore;
use source::SourcePackage;
use space::SpaceEstimator;
use unspool_catalog::Catalog;
use unspool_core::{ErrorKind, IoContext, Result, Time, invalid_argument, paths};
use write::SetWriter;

use crate::package::software;

/// Writes `packages` to new volumes in the folder `to`, and records the volumes in `catalog`.
///
/// A package that is not valid is left out and named in the result. If no package is valid, the
/// error of the first is returned. `open` is used to read each volume back.
pub fn refresh(
    catalog: &mut Catalog,
    packages: &[PathBuf],
    to: &Path,
    options: &RefreshOptions,
    open: Open<'_>,
) -> Result<VolumeSet> {
    if !RefreshOptions::FORMATS.contains(&options.format) {
        return Err(invalid_argument(format!("{} cannot hold packages", options.format)));
    }

    let mut sources = Vec::new();
    let mut left_out = Vec::new();
    for package in packages {
        options.observer.check_cancelled()?;
        // A package that does not exist is only left out, like any other that cannot be read.
        if package.exists() {
            paths::refuse_inside(package, to)?;
        }
        match SourcePackage::read(package, &options.observer) {
            Ok(source) => sources.push(source),
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => left_out.push(error),
        }
    }
    if sources.is_empty() {
        let first_error = left_out.into_iter().next();
        return Err(first_error.unwrap_or_else(|| invalid_argument("no package is given")));
    }
    source::sort_and_name(&mut sources);
    let volumes = packing::pack(&sources, SpaceEstimator::new(options.format), options.capacity)?;

    std::fs::create_dir_all(to).writing(to)?;
    let folder = to.canonicalize().reading(to)?;
    let set_id = naming::set_id(&sources, &folder, options);
    let stem = naming::choose_stem(catalog, &set_id, volumes.len() as u32, &folder, options)?;
    let label = set_label(set_id, stem, &sources, &volumes);

    let written = SetWriter { folder: &folder, label: &label, options, open }.write(&volumes)?;
    let new_volumes = record::record_set(catalog, &label, written, &sources, options)?;
    Ok(VolumeSet { set: label.set, volumes: new_volumes, split: split_files(&volumes), left_out })
}

/// Returns the label that all the volumes share. It lists the packages in the order of `sources`,
/// and has no volume number and no pieces yet.
fn set_label(
    set_id: String,
    stem: String,
    sources: &[SourcePackage],
    volumes: &[Volume<'_>],
) -> Label {
    let mut volumes_by_package: HashMap<&str, Vec<u32>> = HashMap::new();
    for (number, volume) in (1..).zip(volumes) {
        for item in &volume.items {
            let numbers = volumes_by_package.entry(&item.package.name).or_default();
            if numbers.last() != Some(&number) {
                numbers.push(number);
            }
        }
    }
    let packages = sources.iter().map(|package| ListedPackage {
        name: package.name.clone(),
        files: package.file_count(),
        bytes: package.total_bytes(),
        sha256: package.sha256,
        volumes: volumes_by_package.remove(package.name.as_str()).unwrap_or_default(),
    });

    Label {
        version: label::VERSION,
        set: set_id,
        stem,
        volume: 0,
        volumes: volumes.len() as u32,
        written: Time::now(),
        software: software(),
        packages: packages.collect(),
        pieces: Vec::new(),
    }
}

/// Returns the paths of the files that are split over several volumes.
fn split_files(volumes: &[Volume<'_>]) -> Vec<String> {
    let items = volumes.iter().flat_map(|volume| &volume.items);
    items.filter(|item| item.starts_split_file()).map(|item| item.restored_path()).collect()
}
