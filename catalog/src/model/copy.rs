//! The stored copies of a medium: packages, image files, and sets of new volumes.

use std::path::PathBuf;

use serde::Serialize;
use unspool_core::{Sha256, Time};

unspool_core::keywords! {
    /// The kind of thing that a [`CatalogCopy`] is.
    #[non_exhaustive]
    pub enum CopyKind {
        /// A package.
        Package = "package",
        /// An image, or one of the files of an image.
        Image = "image",
        /// An LTFS index or an interchange manifest, which lists files but does not hold them.
        Listing = "listing",
    }
}

unspool_core::keywords! {
    /// The state that a copy was in when it was last checked.
    #[non_exhaustive]
    pub enum CopyState {
        /// The copy is as it was recorded.
        Good = "good",
        /// The copy has a different checksum, or cannot be read.
        Changed = "changed",
        /// The copy is gone.
        Missing = "missing",
    }
}

/// A package or a file that the catalog watches.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogCopy {
    /// Whether this is a package, a file of an image, or a listing.
    pub kind: CopyKind,
    /// The path of the package's folder, or of the file.
    #[serde(serialize_with = "unspool_core::text::serialize_path")]
    pub location: PathBuf,
    /// For a file of an image that has several, the path of the image's first file. Otherwise this
    /// is the same as `location`.
    #[serde(skip)]
    pub whole: PathBuf,
    /// The digest of the file, or of the package's tag manifest.
    pub sha256: Sha256,
    /// When the copy was last found to be good.
    pub verified: Time,
    /// When a scan last read the copy.
    pub checked: Option<Time>,
    /// The state that the copy was in at that time.
    pub state: CopyState,
    /// What was wrong with the copy, if anything.
    pub problem: Option<String>,
    /// A summary of the copy's file sizes and times at that check. Comparing it reveals most
    /// changes without reading the copy.
    #[doc(hidden)]
    #[serde(skip)]
    pub stamp: Option<String>,
}

impl CatalogCopy {
    /// Describes a copy that was good at the time `verified`, and that no scan has checked yet.
    #[doc(hidden)]
    pub fn new(kind: CopyKind, location: PathBuf, sha256: Sha256, verified: Time) -> Self {
        Self {
            kind,
            whole: location.clone(),
            location,
            sha256,
            verified,
            checked: None,
            state: CopyState::Good,
            problem: None,
            stamp: None,
        }
    }
}

/// A copy of a medium's package on a set of new volumes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SetCopy {
    /// The id of the set.
    pub set: String,
    /// The ids of the volumes that hold the package.
    pub volumes: Vec<String>,
    /// Whether all those volumes are good: none is retired, and none has an image that has changed
    /// or is gone.
    pub is_good: bool,
}
