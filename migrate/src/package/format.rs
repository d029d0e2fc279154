//! The shapes that a package can have.

use std::path::{Path, PathBuf};

unspool_core::keywords! {
    /// How a package is laid out.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum PackageFormat {
        /// A BagIt 1.0 bag, with its metadata in tag files.
        #[default]
        Bagit = "bagit",
        /// An OCFL 1.1 object with one version.
        Ocfl = "ocfl",
        /// A bag that is laid out as a transfer for Archivematica.
        Archivematica = "archivematica",
    }
}

impl PackageFormat {
    /// The folder that holds `files`, `other-views` and `image`.
    pub(super) fn content(self) -> &'static str {
        match self {
            Self::Bagit => "data",
            Self::Ocfl => "v1/content",
            Self::Archivematica => "data/objects",
        }
    }

    pub(super) fn metadata(self) -> &'static str {
        match self {
            Self::Bagit => "metadata",
            Self::Ocfl => "v1/content/metadata",
            Self::Archivematica => "data/metadata",
        }
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Bagit => "A BagIt 1.0 bag",
            Self::Ocfl => "An OCFL 1.1 object",
            Self::Archivematica => "A BagIt 1.0 bag, laid out as a transfer for Archivematica",
        }
    }
}

/// Where a package of any format has this file of its metadata.
pub(super) fn metadata_file(package: &Path, name: &str) -> PathBuf {
    let path = |format: &PackageFormat| package.join(format.metadata()).join(name);
    PackageFormat::ALL
        .iter()
        .map(path)
        .find(|path| path.is_file())
        .unwrap_or_else(|| path(&PackageFormat::default()))
}
