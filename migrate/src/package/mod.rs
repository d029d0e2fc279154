//! Archival packages: one for each medium, and its entry in the catalog.

mod build;
mod description;
mod dfxml;
mod format;
mod payload;
mod premis;
mod record;
mod sources;
mod writer;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use description::{Description, Settings};
pub use format::PackageFormat;
use format::metadata_file;
pub use record::{fresh_copy, image_record, stamp};
use serde::Serialize;
pub use sources::{digest, hash_sources};
use unspool_catalog::{Attachment, Catalog, CopyState};
use unspool_core::source::without_compression;
use unspool_core::walk::Summary;
use unspool_core::{
    Code, ErrorKind, IoContext, Medium, MediumKind, Observer, Result, Sha256, threads,
};

use crate::tree::Rules;
use crate::{bag, fixity, ocfl};
use unspool_core::publish::staging::{self, Staging};

/// What made a package.
pub(crate) const SOFTWARE: (&str, &str) = ("Unspool", env!("CARGO_PKG_VERSION"));

/// The start of the name of a folder in which a drive's image waits for its package.
pub const IMAGING_PREFIX: &str = ".unspool-imaging-";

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
    /// The name recorded on the medium.
    pub label: Option<String>,
    /// The format of the view that was read.
    pub format: String,
    /// Whether this run made it, rather than finding it done.
    pub is_new: bool,
    /// What reading the medium came to.
    #[serde(flatten)]
    pub summary: Summary,
}

/// Whether `folder` is one of Unspool's packages, or one that is being built.
pub fn is_package(folder: &Path) -> bool {
    let is_imaging = folder
        .file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(IMAGING_PREFIX.as_bytes()));
    is_finished(folder) || staging::is_staging(folder) || is_imaging
}

/// Whether `folder` is one of Unspool's packages.
pub fn is_finished(folder: &Path) -> bool {
    metadata_file(folder, description::NAME).is_file() && !staging::is_staging(folder)
}

/// A folder of packages, and the catalog that records them.
#[derive(Debug)]
pub struct Archive {
    folder: PathBuf,
    catalog: Catalog,
    keeps_image: bool,
    format: PackageFormat,
    /// The packages that this run has given out. Two sources never share one, however alike.
    claimed: HashSet<PathBuf>,
}

impl Archive {
    /// Opens `folder`, and clears away what a killed run left in it.
    pub fn open(folder: &Path, catalog: Catalog, keeps_image: bool, format: PackageFormat) -> Self {
        staging::sweep(folder);
        Self { folder: folder.to_owned(), catalog, keeps_image, format, claimed: HashSet::new() }
    }

    /// The catalog.
    pub fn catalog(&mut self) -> &mut Catalog {
        &mut self.catalog
    }

    /// Gives `medium` a package and a catalog entry, doing whichever it does not have yet. `id` says which
    /// medium of the catalog it is, if somebody knows.
    pub fn migrate(&mut self, medium: &Medium, id: Option<&str>) -> Result<Package> {
        medium.require_data()?;
        medium.refuse_target_inside(&self.folder)?;
        let name = id.map_or_else(|| name(medium), folder_name);
        let settings = Settings::new(medium, self.keeps_image, self.format);
        // Holding this keeps another run from packaging the same medium at the same time.
        let staging = Staging::acquire(&self.folder, &name)?;
        let (path, description, is_new) = match self.finished(medium, &name, &settings)? {
            Some((path, description)) => (path, description, false),
            None => {
                let choose_id = |fingerprint| self.catalog.id_for(id.unwrap_or(&name), fingerprint);
                let description = build::build(medium, &staging, settings, choose_id)?;
                (
                    staging.publish(&staging.work(), &folder_name(&description.id))?,
                    description,
                    true,
                )
            }
        };
        self.claimed.insert(path.clone());
        let is_listed = self
            .catalog
            .media_named(&description.id)?
            .iter()
            .any(|known| known.id == description.id);
        let to = id
            .filter(|id| *id == description.id && is_listed)
            .map_or(Attachment::Own, Attachment::To);
        let id = self.record(&path, &description, is_new, to)?;
        let Description { label, format, summary, .. } = description;
        Ok(Package { id, path, label, format, is_new, summary })
    }

    /// The package that an earlier run made of this medium in the same way, if it is still whole.
    fn finished(
        &self,
        medium: &Medium,
        name: &str,
        settings: &Settings,
    ) -> Result<Option<(PathBuf, Description)>> {
        let is_numbered =
            |rest: &str| rest.bytes().all(|byte| byte == b'-' || byte.is_ascii_digit());
        let items = self.folder.read_dir().reading(&self.folder)?.flatten();
        let mut paths: Vec<_> = items
            .filter(|item| {
                item.file_name()
                    .to_str()
                    .and_then(|other| other.strip_prefix(name))
                    .is_some_and(is_numbered)
            })
            .map(|item| item.path())
            .filter(|path| !self.claimed.contains(path))
            .collect();
        paths.sort();
        let mut identity = sources::Identity::new(medium)?;
        for path in paths {
            let description = match Description::read(&path) {
                Ok(description) => description,
                Err(error) if error.kind() == ErrorKind::NewerVersion => return Err(error),
                Err(_) => continue,
            };
            // An image that could be copied whole had only a passing fault.
            let had_read_error = description.kind != MediumKind::Folder
                && description
                    .summary
                    .findings
                    .iter()
                    .any(|finding| finding.code == Code::ReadError);
            if description.settings == *settings
                && !had_read_error
                && identity.matches(&description)?
                && !self.is_known_bad(&path)?
                && fixity::is_complete(&path)
            {
                return Ok(Some((path, description)));
            }
        }
        Ok(None)
    }

    /// Whether a scan has found that a package has changed, which its sizes need not show.
    fn is_known_bad(&self, package: &Path) -> Result<bool> {
        let location = package.canonicalize().reading(package)?;
        let known = self.catalog.medium_at(&location)?.into_iter().flat_map(|medium| medium.copies);
        Ok(known
            .into_iter()
            .any(|copy| copy.location == location && copy.state == CopyState::Changed))
    }

    /// The catalog is filled from the package itself, so a run that was killed between the two
    /// steps, or a new catalog, needs no second reading of the medium.
    fn record(
        &mut self,
        package: &Path,
        description: &Description,
        is_new: bool,
        to: Attachment<'_>,
    ) -> Result<String> {
        let location = package.canonicalize().reading(package)?;
        match self.catalog.medium_at(&location)? {
            Some(known) if !is_new && known.fingerprint == Some(description.fingerprint) => {
                Ok(known.id)
            }
            _ => record_package(&mut self.catalog, &location, to, is_new),
        }
    }
}

/// Records the package at `location`, which is an absolute path, from its own metadata.
pub fn catalog_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
) -> Result<String> {
    record_package(catalog, location, to, false)
}

/// A package that has just been read back need not be read again until it is due, or changes.
fn record_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
    is_read_back: bool,
) -> Result<String> {
    let mut medium = Description::read(location)?.for_catalog(location.to_owned(), seal(location)?);
    for copy in medium.copies.iter_mut().filter(|_| is_read_back) {
        copy.stamp = stamp(location);
    }
    threads::prefetching(dfxml::Reader::open(location)?, |files| catalog.record(&medium, to, files))
}

/// The digest of a package's tag manifest or inventory, which through the digests in it covers all of it.
pub fn seal(package: &Path) -> Result<Sha256> {
    let name = if ocfl::is_object(package) { ocfl::INVENTORY } else { bag::TAG_MANIFEST };
    sources::digest(&package.join(name), &Observer::default())
}

/// The name of the source, without its extensions: archivists name images for their accessions,
/// while half the discs in the world are labelled `CDROM`.
pub fn name(medium: &Medium) -> String {
    let path = medium.path();
    let name = match path.is_dir() {
        true => path.canonicalize().unwrap_or_default().file_name().map(ToOwned::to_owned),
        false => without_compression(path).file_stem().map(ToOwned::to_owned),
    };
    folder_name(&name.unwrap_or_default().to_string_lossy())
}

/// A name that is safe for a package's folder.
pub fn folder_name(wanted: &str) -> String {
    /// Leaves room for a number, and for the name of the staging folder.
    const LONGEST: usize = 200;
    let name = Rules::Portable.clean(wanted);
    match name[..name.floor_char_boundary(LONGEST)].trim_start_matches('.') {
        "" => "medium".to_owned(),
        name => Rules::Portable.candidate(name, 1),
    }
}
