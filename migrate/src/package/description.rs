//! `metadata/medium.yaml`, which says what the medium is, how it was read, and with what outcome.

use std::path::Path;

use serde::{Deserialize, Serialize};
use unspool_catalog::CatalogSource;
use unspool_core::source::Compression;
use unspool_core::walk::Summary;
use unspool_core::{
    Code, Container, Medium, MediumKind, Records, Result, Session, Sha256, Time, Track, ViewInfo,
    yaml,
};

use super::format::{PackageFormat, PackageOptions, find_metadata_file};

pub(super) const FILE_NAME: &str = "medium.yaml";

/// The version of the package format as a whole.
pub(super) const FORMAT_VERSION: u32 = 1;

/// The name by which metadata refers to this program.
pub(super) const SOFTWARE_NAME: &str = "Unspool";
pub(super) const SOFTWARE_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Returns the name and the version of this program as one text.
pub(crate) fn software() -> String {
    format!("{SOFTWARE_NAME} {SOFTWARE_VERSION}")
}

/// The content of `medium.yaml`.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Description {
    /// The [`FORMAT_VERSION`] with which the package was written.
    pub version: u32,
    /// The medium's id in the catalog at the time of packaging.
    pub id: String,
    /// The name that is recorded on the medium.
    pub label: Option<String>,
    pub kind: MediumKind,
    pub container: Container,
    pub compression: Option<Compression>,
    /// The format of the view that was read.
    pub format: String,
    /// The digest that tells this medium from all others.
    pub fingerprint: Sha256,
    /// When the package was made.
    pub packaged: Time,
    /// The name and the version of the program that made the package.
    pub software: String,
    /// The files that the medium came as.
    pub sources: Vec<CatalogSource>,
    pub settings: Settings,
    /// All the views of the medium, whether chosen or not.
    pub views: Vec<ViewInfo>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sessions: Vec<Session>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tracks: Vec<Track>,
    /// The number of files under `other-views`.
    pub other_view_files: u64,
    /// Whether a checksum of the whole image failed, or could not be used.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub failed_image_check: bool,
    /// The outcome of reading the medium.
    #[serde(flatten)]
    pub summary: Summary,
}

impl Description {
    /// Reads the description of a package of any format.
    pub fn read(package: &Path) -> Result<Self> {
        yaml::read(&find_metadata_file(package, FILE_NAME), FORMAT_VERSION)
    }

    /// Returns whether a read of the image failed while the package was being made.
    ///
    /// The image could still be hashed from end to end, so the fault was only a passing one.
    pub fn had_transient_read_error(&self) -> bool {
        self.kind != MediumKind::Folder
            && self.summary.findings.iter().any(|finding| finding.code == Code::ReadError)
    }
}

/// The options that decide what a package holds. A package is reused only if they are all equal.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Settings {
    #[serde(default)]
    pub package: PackageFormat,
    /// The id of the chosen view.
    pub view: String,
    /// Whether the package holds the image.
    pub image: bool,
    /// This and the remaining fields are the `ReadOptions` of the same names.
    pub unpack: bool,
    pub records: Option<Records>,
    pub names: Option<String>,
    pub text: Option<String>,
    pub zone: Option<String>,
    /// The container, if it was given rather than detected.
    pub container: Option<Container>,
}

impl Settings {
    /// Returns the settings for packaging `medium` with the options that it was opened with.
    pub fn new(medium: &Medium, packaging: PackageOptions) -> Self {
        let options = medium.options();
        let has_image = !medium.opened().files.is_empty();
        Self {
            package: packaging.format,
            view: medium.view().info().id.clone(),
            image: packaging.keeps_image && has_image,
            unpack: options.unpack,
            records: options.records,
            names: options.names.map(|code_page| code_page.to_string()),
            text: options.text.map(|code_page| code_page.to_string()),
            zone: options.zone.as_ref().map(ToString::to_string),
            container: options.container,
        }
    }
}
