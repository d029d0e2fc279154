//! Archival packages: one bag for each medium, and its entry in the catalog.

mod build;
mod description;
mod dfxml;
mod payload;
mod premis;
mod sources;
mod staging;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use description::{Description, Settings};
use serde::Serialize;
pub use sources::{digest, fingerprint, hash_sources};
use staging::Staging;
use unspool_catalog::{Attachment, Catalog};
use unspool_formats::source::without_compression;
use unspool_formats::walk::Summary;
use unspool_formats::{ErrorKind, IoContext, Medium, Observer, Result, Sha256};

use crate::bag;
use crate::tree::Rules;

/// What made a package.
const SOFTWARE: (&str, &str) = ("Unspool", env!("CARGO_PKG_VERSION"));

/// A package that holds a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Package {
    /// The medium's id in the catalog.
    #[serde(rename = "medium")]
    pub id: String,
    /// The package's folder.
    #[serde(rename = "package", serialize_with = "lossy")]
    pub path: PathBuf,
    /// The name recorded on the medium.
    pub label: Option<String>,
    /// The format of the view in `data/files`.
    pub format: String,
    /// Whether this run made it, rather than finding it done.
    pub is_new: bool,
    /// What reading the medium came to.
    #[serde(flatten)]
    pub summary: Summary,
}

fn lossy<S: serde::Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// Whether `folder` is one of Unspool's packages, or one that is being built.
pub fn is_package(folder: &Path) -> bool {
    is_finished(folder) || staging::is_staging(folder)
}

/// Whether `folder` is one of Unspool's packages.
pub fn is_finished(folder: &Path) -> bool {
    folder.join(description::PATH).is_file() && !staging::is_staging(folder)
}

/// A folder of packages, and the catalog that records them.
#[derive(Debug)]
pub struct Archive {
    folder: PathBuf,
    catalog: Catalog,
    keeps_image: bool,
    /// The packages that this run has given out. Two sources never share one, however alike.
    claimed: HashSet<PathBuf>,
}

impl Archive {
    /// Opens `folder`, and clears away what a killed run left in it.
    pub fn open(folder: &Path, catalog: Catalog, keeps_image: bool) -> Self {
        staging::sweep(folder);
        Self { folder: folder.to_owned(), catalog, keeps_image, claimed: HashSet::new() }
    }

    /// Gives `medium` a package and a catalog entry, doing whichever it does not have yet.
    pub fn migrate(&mut self, medium: &Medium) -> Result<Package> {
        medium.require_data()?;
        medium.refuse_inside(&self.folder)?;
        let name = name(medium);
        let settings = Settings::new(medium, self.keeps_image);
        // Holding this keeps another run from packaging the same medium at the same time.
        let staging = Staging::acquire(&self.folder, &name)?;
        let (path, description, is_new) = match self.finished(medium, &name, &settings)? {
            Some((path, description)) => (path, description, false),
            None => {
                let choose_id = |fingerprint| self.catalog.id_for(&name, fingerprint);
                let description = build::build(medium, &staging, settings, choose_id)?;
                (staging.publish(&description.id)?, description, true)
            }
        };
        self.claimed.insert(path.clone());
        let id = self.record(&path, &description, is_new)?;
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
            if description.settings == *settings
                && identity.matches(&description)?
                && bag::is_complete(&path)
            {
                return Ok(Some((path, description)));
            }
        }
        Ok(None)
    }

    /// The catalog is filled from the package itself, so a run that was killed between the two
    /// steps, or a new catalog, needs no second reading of the medium.
    fn record(
        &mut self,
        package: &Path,
        description: &Description,
        is_new: bool,
    ) -> Result<String> {
        let location = package.canonicalize().reading(package)?;
        match self.catalog.medium_at(&location)? {
            Some(known) if !is_new && known.fingerprint == Some(description.fingerprint) => {
                Ok(known.id)
            }
            _ => catalog_package(&mut self.catalog, &location, Attachment::Own),
        }
    }
}

/// Records the package at `location`, which is an absolute path, from its own metadata.
pub fn catalog_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
) -> Result<String> {
    let medium = Description::read(location)?.for_catalog(location.to_owned(), seal(location)?);
    catalog.record(&medium, to, dfxml::Reader::open(location)?)
}

/// The digest of a package's tag manifest, which through the manifest covers all of it.
pub fn seal(package: &Path) -> Result<Sha256> {
    sources::digest(&package.join("tagmanifest-sha256.txt"), &Observer::default())
}

/// The name of the source, without its extensions: archivists name images for their accessions,
/// while half the discs in the world are labelled `CDROM`.
pub fn name(medium: &Medium) -> String {
    /// Leaves room for a number, and for the name of the staging folder.
    const LONGEST: usize = 200;
    let path = medium.path();
    let name = match path.is_dir() {
        true => path.canonicalize().unwrap_or_default().file_name().map(ToOwned::to_owned),
        false => without_compression(path).file_stem().map(ToOwned::to_owned),
    };
    let name = Rules::Portable.clean(&name.unwrap_or_default().to_string_lossy());
    match name[..name.floor_char_boundary(LONGEST)].trim_start_matches('.') {
        "" => "medium".to_owned(),
        name => Rules::Portable.candidate(name, 1),
    }
}
