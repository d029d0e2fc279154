//! `metadata/medium.yaml`: what the medium is, how it was read, and what that came to.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use unspool_catalog::{CatalogCopy, CatalogMedium, CatalogSource, CopyKind};
use unspool_core::source::Compression;
use unspool_core::walk::Summary;
use unspool_core::{Container, Medium, MediumKind, Records, Result, Sha256, Time, ViewInfo, yaml};
use unspool_core::{Session, Track};

use super::PackageFormat;

pub(super) const NAME: &str = "medium.yaml";

/// The version of the package format as a whole.
pub(super) const VERSION: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Description {
    pub version: u32,
    pub id: String,
    pub label: Option<String>,
    pub kind: MediumKind,
    pub container: Container,
    pub compression: Option<Compression>,
    pub format: String,
    pub fingerprint: Sha256,
    pub packaged: Time,
    pub software: String,
    pub sources: Vec<CatalogSource>,
    pub settings: Settings,
    pub views: Vec<ViewInfo>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sessions: Vec<Session>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tracks: Vec<Track>,
    /// How many files are under `data/other-views`.
    pub other_view_files: u64,
    #[serde(flatten)]
    pub summary: Summary,
}

/// The options that decide what a package holds.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Settings {
    #[serde(default)]
    pub package: PackageFormat,
    pub view: String,
    pub image: bool,
    pub unpack: bool,
    pub records: Option<Records>,
    pub names: Option<String>,
    pub text: Option<String>,
    pub zone: Option<String>,
    /// The container, if it was given rather than told by content.
    pub container: Option<Container>,
}

impl Settings {
    pub fn new(medium: &Medium, image: bool, package: PackageFormat) -> Self {
        let options = medium.options();
        Self {
            package,
            view: medium.view().info().id.clone(),
            image: image && !medium.opened().files.is_empty(),
            unpack: options.unpack,
            container: options.container,
            records: options.records,
            names: options.names.map(|page| page.to_string()),
            text: options.text.map(|page| page.to_string()),
            zone: options.zone.as_ref().map(ToString::to_string),
        }
    }
}

impl Description {
    pub fn read(package: &Path) -> Result<Self> {
        yaml::read(&super::metadata_file(package, NAME), VERSION)
    }

    /// `seal` is the digest of the package's tag manifest.
    pub fn for_catalog(&self, location: PathBuf, seal: Sha256) -> CatalogMedium {
        let mut medium = CatalogMedium::new(&self.id, self.packaged);
        (medium.kind, medium.container) = (Some(self.kind), Some(self.container));
        (medium.format, medium.fingerprint) = (Some(self.format.clone()), Some(self.fingerprint));
        medium.label.clone_from(&self.label);
        medium.set_content(&self.summary);
        medium.sources.clone_from(&self.sources);
        medium.copies.push(CatalogCopy::new(CopyKind::Package, location, seal, self.packaged));
        medium
    }
}
