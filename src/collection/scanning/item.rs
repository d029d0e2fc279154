//! Finding the things that can be catalogued among some paths, and cataloguing one of them.

use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_catalog::{Attachment, Catalog};
use unspool_core::{Condition, IoContext, ReadOptions, Result, source};
use unspool_migrate::catalog_foreign_package;
use unspool_tapefmt::manifest;

use crate::collection::migration::Outcome;
use crate::collection::scanning::record::{record_image, record_manifest};
use crate::collection::shelf;
use crate::open::SkipReason;
use crate::open::identify::{self, Identified};

/// An image, a listing or a package that is now in the catalog.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Added {
    /// The path of the image, listing or package.
    #[serde(serialize_with = "unspool_core::text::serialize_path")]
    pub source: PathBuf,
    /// The id of its medium.
    pub medium: String,
    /// False if the catalog had the source already, in which case the source was not read.
    pub is_new: bool,
    /// The condition of the medium.
    pub condition: Condition,
}

/// Something that can be added to the catalog.
pub(super) enum Item {
    /// The volumes of one medium, as images or as an LTFS index.
    Medium(Vec<Identified>),
    /// An interchange manifest, which lists the files of tapes without holding their data.
    Manifest(PathBuf),
    /// One of Unspool's own packages.
    Package(PathBuf),
    /// A bag or an OCFL object that another program has made.
    ForeignPackage(PathBuf),
}

impl Item {
    fn path(&self) -> &Path {
        match self {
            Self::Medium(volumes) => &volumes[0].path,
            Self::Manifest(path) | Self::Package(path) | Self::ForeignPackage(path) => path,
        }
    }

    /// Adds the item to the catalog.
    ///
    /// An item that the catalog has already is not read, unless its new content is being accepted.
    pub(super) fn add(
        &self,
        catalog: &mut Catalog,
        attachment: Attachment<'_>,
        options: &ReadOptions,
    ) -> Result<Added> {
        let source = self.path().canonicalize().reading(self.path())?;
        if let Some(known) = catalog.medium_at(&source)?
            && !matches!(attachment, Attachment::Accepted(_))
        {
            let condition = known.condition;
            return Ok(Added { source, medium: known.id, is_new: false, condition });
        }

        let recorded = match self {
            Self::Package(_) => unspool_migrate::catalog_package(catalog, &source, attachment),
            Self::ForeignPackage(_) => {
                catalog_foreign_package(catalog, &source, attachment, &options.observer)
            }
            Self::Manifest(_) => record_manifest(catalog, &source, attachment, &options.observer),
            Self::Medium(volumes) => {
                let image = identify::open(volumes, options)?;
                record_image(catalog, &image, &volumes[0].checksums, attachment)
            }
        };
        let id = recorded.map_err(|error| error.in_file(&source))?;

        let medium = catalog.medium(&id)?;
        Ok(Added { source, medium: medium.id, is_new: true, condition: medium.condition })
    }
}

/// What lies among some sources.
#[derive(Default)]
pub(super) struct FoundItems {
    /// What can be catalogued, with an error for each file that may be a medium and cannot be read.
    pub items: Vec<Result<Item>>,
    /// The reason for each file that was skipped.
    pub skipped: Vec<SkipReason>,
}

/// Finds Unspool's packages, the media, the manifests and other programs' packages among `sources`,
/// in that order. The `known` paths are left out.
pub(super) fn find_items(
    sources: &[PathBuf],
    known: &[&Path],
    options: &ReadOptions,
) -> FoundItems {
    let mut found = FoundItems::default();
    let mut other_sources = Vec::new();
    for source in sources {
        if !unspool_migrate::is_finished(source) {
            other_sources.push(source.clone());
        } else if !known.contains(&source.as_path()) {
            found.items.push(Ok(Item::Package(source.clone())));
        }
    }

    let shelf = shelf::find_media(&other_sources, known, options);
    for package in shelf.packages {
        found.items.push(Ok(Item::Package(package)));
    }
    for volumes in shelf.media {
        found.items.push(Ok(Item::Medium(volumes)));
    }
    for outcome in shelf.others {
        found.add_other_file(outcome, &shelf.foreign_packages);
    }
    // These come last, because a later scan does not look for images in a package that it knows.
    for package in shelf.foreign_packages {
        found.items.push(Ok(Item::ForeignPackage(package)));
    }
    found
}

impl FoundItems {
    /// Adds a file that is no medium. If it lies in one of `packages`, it is watched as a part of
    /// that, whatever its format.
    fn add_other_file(&mut self, outcome: Outcome, packages: &[PathBuf]) {
        let is_in_package = |file: &Path| packages.iter().any(|package| file.starts_with(package));
        match outcome {
            Outcome::Failed { source, .. } | Outcome::Skipped { source, .. }
                if is_in_package(&source) => {}
            Outcome::Failed { source, .. } if is_yaml(&source) => {
                self.items.push(Ok(Item::Manifest(source)));
            }
            Outcome::Failed { error, .. } => self.items.push(Err(error)),
            // A YAML file that merely lies in a folder counts only if it reads as a manifest.
            Outcome::Skipped { source, reason: SkipReason::Document }
                if is_yaml(&source) && manifest::list(&source).is_ok() =>
            {
                self.items.push(Ok(Item::Manifest(source)));
            }
            Outcome::Skipped { reason, .. } => self.skipped.push(reason),
            Outcome::Packaged { .. } => {}
        }
    }
}

fn is_yaml(path: &Path) -> bool {
    matches!(source::extension(path).as_str(), "yaml" | "yml")
}
