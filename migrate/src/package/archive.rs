//! A folder of packages: deciding whether a medium needs a package, and seeing that it gets one.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_catalog::{Attachment, Catalog, CatalogSource, CopyState};
use unspool_core::publish::staging::{self, Staging};
use unspool_core::walk::Summary;
use unspool_core::{ErrorKind, IoContext, Medium, Report, Result};

use super::description::{Description, Settings};
use super::fingerprint::{MediumMatcher, catalogued_fingerprint};
use super::format::PackageOptions;
use super::{build, naming, record};
use crate::fixity;

/// A package that holds a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Package {
    /// The medium's id in the catalog.
    #[serde(rename = "medium")]
    pub id: String,
    /// The package's folder.
    #[serde(rename = "package", serialize_with = "unspool_core::text::serialize_path")]
    pub path: PathBuf,
    /// The name that is recorded on the medium.
    pub label: Option<String>,
    /// The format of the view that was read.
    pub format: String,
    /// Whether this run made the package, rather than finding it done.
    pub is_new: bool,
    /// The outcome of reading the medium.
    #[serde(flatten)]
    pub summary: Summary,
}

/// A complete package in the archive's folder, which may not be in the catalog yet.
struct StoredPackage {
    path: PathBuf,
    description: Description,
    /// Whether this run made the package.
    is_new: bool,
}

/// A folder of packages, and the catalog that records them.
#[derive(Debug)]
pub struct Archive {
    folder: PathBuf,
    catalog: Catalog,
    options: PackageOptions,
    /// The packages that this run has given out. Two sources never share one, however alike.
    claimed: HashSet<PathBuf>,
}

impl Archive {
    /// Opens `folder`, and clears away what killed runs have left in it.
    pub fn open(folder: &Path, catalog: Catalog, options: PackageOptions) -> Self {
        staging::sweep(folder);
        Self { folder: folder.to_owned(), catalog, options, claimed: HashSet::new() }
    }

    /// Returns the catalog that records the packages.
    pub fn catalog(&mut self) -> &mut Catalog {
        &mut self.catalog
    }

    /// Gives `medium` a package and a catalog entry, or whichever of the two it still lacks.
    ///
    /// `id` says which medium of the catalog this is, if the caller knows. Work that is cancelled
    /// leaves neither a package nor an entry. Once a new package has its name, it is too late to
    /// cancel, and the package is recorded.
    pub fn migrate(&mut self, medium: &Medium, id: Option<&str>) -> Result<Package> {
        let observer = &medium.options().observer;
        observer.check_cancelled()?;
        medium.require_data()?;
        medium.refuse_target_inside(&self.folder)?;
        let name = match id {
            Some(id) => naming::folder_name(id),
            None => naming::package_name(medium),
        };
        let settings = Settings::new(medium, self.options);

        // Holding this keeps another run from packaging the same medium at the same time.
        let staging = Staging::acquire(&self.folder, &name)?;
        let earlier = self.find_earlier_package(medium, &name, &settings)?;
        observer.check_cancelled()?;
        let package = match earlier {
            Some(mut package) => {
                let summary = &mut package.description.summary;
                *summary = with_present_checksums(summary.clone(), medium)?;
                package
            }
            None => self.make_package(medium, id.unwrap_or(&name), settings, &staging)?,
        };
        self.claimed.insert(package.path.clone());

        let id = self.record(&package, id)?;
        Ok(Package {
            id,
            path: package.path,
            label: package.description.label,
            format: package.description.format,
            is_new: package.is_new,
            summary: package.description.summary,
        })
    }

    /// Builds a package in `staging`, and publishes it under the id that the catalog chooses.
    fn make_package(
        &self,
        medium: &Medium,
        wanted_id: &str,
        settings: Settings,
        staging: &Staging,
    ) -> Result<StoredPackage> {
        let choose_id = |fingerprint, sources: &[CatalogSource]| {
            let known_fingerprint = catalogued_fingerprint(&self.catalog, wanted_id, sources)?;
            self.catalog.id_for(wanted_id, known_fingerprint.unwrap_or(fingerprint))
        };
        let description = build::build(medium, staging, settings, choose_id)?;

        medium.options().observer.check_cancelled()?;
        let path = staging.publish(&staging.work(), &naming::folder_name(&description.id))?;
        Ok(StoredPackage { path, description, is_new: true })
    }

    /// Returns the package that an earlier run made of this medium with the same settings, if
    /// that package is still whole.
    fn find_earlier_package(
        &self,
        medium: &Medium,
        name: &str,
        settings: &Settings,
    ) -> Result<Option<StoredPackage>> {
        let candidates = self.unclaimed_folders_named(name)?;
        let mut matcher = MediumMatcher::new(medium)?;
        for path in candidates {
            let description = match Description::read(&path) {
                Ok(description) => description,
                Err(error) if error.kind() == ErrorKind::NewerVersion => return Err(error),
                Err(_) => continue,
            };
            if description.settings == *settings
                && !description.had_transient_read_error()
                && matcher.matches(&description)?
                && !is_cleared_of_doubt(&description, medium)?
                && !self.is_known_to_have_changed(&path)?
                && fixity::is_complete(&path)
            {
                return Ok(Some(StoredPackage { path, description, is_new: false }));
            }
        }
        Ok(None)
    }

    /// Lists the folders `name`, `name-2`, ... that this run has not given out, in sorted order.
    fn unclaimed_folders_named(&self, name: &str) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for item in self.folder.read_dir().reading(&self.folder)?.flatten() {
            if let Some(folder_name) = item.file_name().to_str()
                && naming::is_name_or_numbered(folder_name, name)
                && !self.claimed.contains(&item.path())
            {
                paths.push(item.path());
            }
        }
        paths.sort();
        Ok(paths)
    }

    /// Returns whether a scan has found that a package has changed. Its sizes need not show that.
    fn is_known_to_have_changed(&self, package: &Path) -> Result<bool> {
        let location = package.canonicalize().reading(package)?;
        let Some(medium) = self.catalog.medium_at(&location)? else {
            return Ok(false);
        };
        let mut copies = medium.copies.iter();
        Ok(copies.any(|copy| copy.location == location && copy.state == CopyState::Changed))
    }

    /// Enters a package in the catalog unless it is there already, and returns the medium's id.
    ///
    /// The catalog is filled from the package itself. So neither a run that was killed between
    /// publishing and recording nor a new catalog makes it necessary to read the medium again.
    fn record(&mut self, package: &StoredPackage, given_id: Option<&str>) -> Result<String> {
        let description = &package.description;
        let namesakes = self.catalog.media_named(&description.id)?;
        let is_listed = namesakes.iter().any(|known| known.id == description.id);
        let attachment = match given_id {
            Some(id) if id == description.id && is_listed => Attachment::To(id),
            _ => Attachment::Own,
        };

        let location = package.path.canonicalize().reading(&package.path)?;
        let known = self.catalog.medium_at(&location)?;
        if package.is_new {
            return record::catalog_new_package(&mut self.catalog, &location, attachment);
        }
        let fingerprint =
            catalogued_fingerprint(&self.catalog, &description.id, &description.sources)?;
        let fingerprint = fingerprint.unwrap_or(description.fingerprint);
        if let Some(known) = known
            && known.fingerprint == Some(fingerprint)
            && known.condition.is_loss() == description.summary.condition.is_loss()
        {
            return Ok(known.id);
        }
        let summary = &description.summary;
        record::catalog_earlier_package(&mut self.catalog, &location, attachment, summary)
    }
}

/// Adds to the `summary` of an earlier package what the checksums of its image say, since a
/// checksum file may have been put beside the image after the package was made.
fn with_present_checksums(summary: Summary, medium: &Medium) -> Result<Summary> {
    let report = Report::default();
    for finding in &summary.findings {
        report.add(finding.clone());
    }
    medium.confirmed_checksums(&report)?;
    Ok(summary.with_findings(&report))
}

/// Returns whether a package calls its medium damaged because of a checksum file that has been
/// mended since. The medium then deserves a new package.
fn is_cleared_of_doubt(package: &Description, medium: &Medium) -> Result<bool> {
    Ok(package.failed_image_check && !build::fails_image_check(medium)?)
}
