//! The layouts that a package can have, and where each one keeps content and metadata.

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
    /// Returns the folder of a package that holds `files`, `other-views` and `image`.
    pub(super) fn content_folder(self) -> &'static str {
        match self {
            Self::Bagit => "data",
            Self::Ocfl => "v1/content",
            Self::Archivematica => "data/objects",
        }
    }

    /// Returns the folder of a package that holds `medium.yaml`, `dfxml.xml` and `premis.xml`.
    pub(super) fn metadata_folder(self) -> &'static str {
        match self {
            Self::Bagit => "metadata",
            Self::Ocfl => "v1/content/metadata",
            Self::Archivematica => "data/metadata",
        }
    }

    /// Returns the words in which a package's PREMIS events describe the format.
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Bagit => "A BagIt 1.0 bag",
            Self::Ocfl => "An OCFL 1.1 object",
            Self::Archivematica => "A BagIt 1.0 bag, laid out as a transfer for Archivematica",
        }
    }
}

/// Returns the path of the metadata file `name` in a package of any format.
///
/// If there is no such file, the result is the path that the default format would use.
pub(super) fn find_metadata_file(package: &Path, name: &str) -> PathBuf {
    let path_in = |format: PackageFormat| package.join(format.metadata_folder()).join(name);
    for &format in PackageFormat::ALL {
        let path = path_in(format);
        if path.is_file() {
            return path;
        }
    }
    path_in(PackageFormat::default())
}

/// How new packages are made.
#[derive(Clone, Copy, Debug)]
pub struct PackageOptions {
    /// How a package is laid out.
    pub format: PackageFormat,
    /// Whether a package holds the image as well as the files.
    pub keeps_image: bool,
}
