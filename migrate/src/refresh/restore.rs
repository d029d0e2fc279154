//! Puts the packages of a set together again.
//!
//! All the volumes are unpacked into a hidden staging folder. Each package is then verified,
//! compared with the digest in the label, and moved into the target folder. A package that is
//! damaged, or that needs a volume which was not given, is delivered as `NAME.incomplete`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use unspool_catalog::{Attachment, Catalog};
use unspool_core::publish::staging::{self, Staging};
use unspool_core::publish::sync_tree;
use unspool_core::{Error, ErrorKind, IoContext, Medium, Observer, Result, invalid_argument};

use super::label::{Label, ListedPackage, volume_name};
use super::outcome::{Restoration, Restored};
use super::reading::OpenedVolume;
use super::source::SourcePackage;
use super::unpack::Unpacker;
use crate::package::{catalog_package, folder_name, is_finished};

/// The volumes that were given and could be opened, by their numbers in the set.
type OpenedVolumes = BTreeMap<u32, OpenedVolume>;

/// Restores into the folder `to` all that `volumes` have of the packages of their set.
///
/// The volumes may come in any order, but must all be of one set. A volume that cannot be opened is
/// listed as a problem. If none can be opened, the error of the first is returned.
pub fn restore(
    catalog: &mut Catalog,
    volumes: impl Iterator<Item = Result<Medium>>,
    to: &Path,
    observer: &Observer,
) -> Result<Restoration> {
    let mut problems = Vec::new();
    let opened = open_volumes(volumes, &mut problems, observer)?;
    let Some(first_volume) = opened.values().next() else {
        let first_error = problems.into_iter().next();
        return Err(first_error.unwrap_or_else(|| invalid_argument("no volume is given")));
    };
    // Every label lists the whole set, so any one of them will do.
    let label = &first_volume.label;

    staging::sweep(to);
    let staging = Staging::acquire(to, &folder_name(&label.set))?;
    for volume in opened.values() {
        observer.check_cancelled()?;
        problems.extend(unpack_volume(volume, staging.work())?);
    }
    sync_tree(staging.folder()).writing(to)?;

    let mut missing_volumes = Vec::new();
    let mut packages = Vec::new();
    for package in &label.packages {
        observer.check_cancelled()?;
        let missing = missing_volume_names(package, label, &opened);
        let restored = deliver_package(package, &missing, &staging, to, observer)?;
        if restored.problem.is_none()
            && let Some(folder) = &restored.path
        {
            record_package(catalog, folder)?;
        }
        missing_volumes.extend(missing);
        packages.push(restored);
    }
    missing_volumes.sort();
    missing_volumes.dedup();
    Ok(Restoration { set: label.set.clone(), missing_volumes, packages, problems })
}

/// Reads the label of each medium. The error of a medium that cannot be opened goes to `problems`.
///
/// If a volume is given twice, the first medium is used.
fn open_volumes(
    media: impl Iterator<Item = Result<Medium>>,
    problems: &mut Vec<Error>,
    observer: &Observer,
) -> Result<OpenedVolumes> {
    let mut opened = OpenedVolumes::new();
    for medium in media {
        observer.check_cancelled()?;
        let volume = match medium.and_then(OpenedVolume::new) {
            Ok(volume) => volume,
            Err(error) => {
                if matches!(error.kind(), ErrorKind::NewerVersion | ErrorKind::Cancelled) {
                    return Err(error);
                }
                problems.push(error);
                continue;
            }
        };

        if let Some(first) = opened.values().next()
            && volume.label.set != first.label.set
        {
            let message = format!(
                "it is of another set than {}; restore one set at a time",
                first.medium.path().display()
            );
            return Err(invalid_argument(message).in_file(volume.medium.path()));
        }
        opened.entry(volume.label.volume).or_insert(volume);
    }
    Ok(opened)
}

/// Unpacks `volume` into `folder`, and returns an error for each way in which the volume differs
/// from its manifests.
fn unpack_volume(volume: &OpenedVolume, folder: PathBuf) -> Result<Vec<Error>> {
    let checked = volume.check(&mut Unpacker::new(volume, folder))?;
    let mut problems = Vec::new();
    for found in checked.verification.discrepancies {
        let message = format!("{} is {} ({})", found.path, found.kind, found.detail);
        problems.push(Error::new(ErrorKind::Malformed, message).in_file(volume.medium.path()));
    }
    Ok(problems)
}

/// Returns the names of the volumes that `package` needs, but that are not among the `opened` ones.
fn missing_volume_names(
    package: &ListedPackage,
    label: &Label,
    opened: &OpenedVolumes,
) -> Vec<String> {
    let missing = package.volumes.iter().filter(|number| !opened.contains_key(number));
    missing.map(|&number| volume_name(&label.stem, number)).collect()
}

/// Checks a package that has been unpacked into `staging`, and moves it into the folder `to`.
fn deliver_package(
    package: &ListedPackage,
    missing_volumes: &[String],
    staging: &Staging,
    to: &Path,
    observer: &Observer,
) -> Result<Restored> {
    let name = folder_name(&package.name);
    let unpacked = staging.work().join(&name);
    let problem = if missing_volumes.is_empty() {
        find_problem(&unpacked, package, observer)?
    } else {
        Some(format!("it needs {}", missing_volumes.join(", ")))
    };

    // If an earlier run has restored the same package, that copy is kept and no second is made.
    let earlier = to.join(&name);
    let is_restored_already = problem.is_none()
        && earlier.exists()
        && find_problem(&earlier, package, observer)?.is_none();

    let path = if is_restored_already {
        Some(earlier)
    } else if unpacked.exists() {
        let final_name = if problem.is_some() { format!("{name}.incomplete") } else { name };
        Some(staging.publish(&unpacked, &final_name)?)
    } else {
        None
    };
    Ok(Restored { name: package.name.clone(), path, problem })
}

/// Describes how the package in `folder` differs from the one that was written, if it does.
///
/// This fails only if the work is cancelled. Any other error is a problem of the package.
fn find_problem(
    folder: &Path,
    written: &ListedPackage,
    observer: &Observer,
) -> Result<Option<String>> {
    match SourcePackage::read(folder, observer) {
        Ok(found) if found.sha256 == written.sha256 => Ok(None),
        Ok(_) => Ok(Some("its files are not those that were written".to_owned())),
        Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
        Err(error) => Ok(Some(error.message().to_owned())),
    }
}

/// Records the whole package in `folder` as a copy, if it is one of Unspool's own packages.
///
/// A copy that the catalog has already is recorded again only if it had a problem.
fn record_package(catalog: &mut Catalog, folder: &Path) -> Result<()> {
    if !is_finished(folder) {
        return Ok(());
    }
    let location = folder.canonicalize().reading(folder)?;
    let needs_recording = match catalog.medium_at(&location)? {
        Some(known) => {
            known.copies.iter().any(|copy| copy.location == location && copy.problem.is_some())
        }
        None => true,
    };
    if needs_recording {
        catalog_package(catalog, &location, Attachment::Own)?;
    }
    Ok(())
}
