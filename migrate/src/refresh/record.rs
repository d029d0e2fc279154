//! Enters a finished set in the catalog.
//!
//! Each volume becomes a medium with its files, and the set becomes one copy of each package.

use unspool_catalog::{Attachment, Catalog, Field, PackagePlacement};
use unspool_core::{IoContext, Result, Time, text};

use super::label::Label;
use super::options::RefreshOptions;
use super::outcome::NewVolume;
use super::source::SourcePackage;
use super::write::WrittenVolume;
use crate::package::{catalog_package, is_finished};

/// Records the `written` volumes and their set. `label` lists the `packages` in the same order.
pub(super) fn record_set(
    catalog: &mut Catalog,
    label: &Label,
    written: Vec<WrittenVolume>,
    packages: &[SourcePackage],
    options: &RefreshOptions,
) -> Result<Vec<NewVolume>> {
    let mut volumes = Vec::new();
    for volume in written {
        volumes.push(record_volume(catalog, label, volume)?);
    }
    for volume in &volumes {
        fill_in_inventory(catalog, &volume.id, label, options)?;
    }
    record_copies(catalog, label, packages, &volumes)?;
    Ok(volumes)
}

/// Records one volume as a medium, unless an earlier run has recorded the same image.
fn record_volume(catalog: &mut Catalog, label: &Label, volume: WrittenVolume) -> Result<NewVolume> {
    let WrittenVolume { number, images, medium, files } = volume;
    let files = files.into_iter().map(Ok);
    let id = match catalog.medium_at(&images[0])? {
        Some(known) if known.fingerprint == medium.fingerprint && known.good_image().is_some() => {
            known.id
        }
        Some(known) => catalog.record(&medium, Attachment::Accepted(&known.id), files)?,
        None => catalog.record(&medium, Attachment::To(&medium.id), files)?,
    };

    let bytes = images[0].metadata().reading(&images[0])?.len();
    let on_volume = label.packages.iter().filter(|package| package.volumes.contains(&number));
    let packages = on_volume.map(|package| package.name.clone()).collect();
    Ok(NewVolume { id, images, bytes, packages })
}

/// Gives a volume its date, a note and its type. A field that has a value already is kept.
fn fill_in_inventory(
    catalog: &mut Catalog,
    volume_id: &str,
    label: &Label,
    options: &RefreshOptions,
) -> Result<()> {
    let volume_count = text::counted(u64::from(label.volumes), "volume", "volumes");
    let mut changes = vec![
        (Field::Written, Time::now().date_string()),
        (Field::Notes, format!("One of {volume_count} in the set {}", label.set)),
    ];
    if let Some(medium_type) = &options.medium_type {
        changes.push((Field::Type, medium_type.clone()));
    }

    let inventory = catalog.medium(volume_id)?.inventory;
    changes.retain(|&(field, _)| inventory.get(field).is_none());
    catalog.edit(volume_id, &changes)
}

/// Records which volumes hold each package. A package that the catalog lacks is added first.
fn record_copies(
    catalog: &mut Catalog,
    label: &Label,
    packages: &[SourcePackage],
    volumes: &[NewVolume],
) -> Result<()> {
    let mut placements = Vec::new();
    for (package, listed) in packages.iter().zip(&label.packages) {
        // A bag or an OCFL object from another program has no medium in the catalog.
        if !is_finished(&package.location) {
            continue;
        }
        let medium_id = match catalog.medium_at(&package.location)? {
            Some(known) => known.id,
            None => catalog_package(catalog, &package.location, Attachment::Own)?,
        };
        let volume_id = |&number: &u32| volumes[number as usize - 1].id.clone();
        let volume_ids = listed.volumes.iter().map(volume_id).collect();
        placements.push(PackagePlacement { medium_id, volume_ids });
    }
    catalog.record_set(&label.set, &placements)
}
