//! What the catalog holds.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use unspool_formats::{Condition, Container, EntryKind, MediumKind, Sha256, Time};

/// A medium in the catalog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogMedium {
    /// What it is known by.
    pub id: String,
    /// The name recorded on it.
    pub label: Option<String>,
    /// What sort of thing it is.
    pub kind: MediumKind,
    /// The container of its image.
    pub container: Container,
    /// The format of the view that was migrated.
    pub format: String,
    /// The digest by which it is told from other media.
    pub fingerprint: Sha256,
    /// How many files that view has.
    pub files: u64,
    /// The sum of their sizes.
    pub bytes: u64,
    /// Its condition when it was read.
    pub condition: Condition,
    /// When it was first migrated.
    pub added: Time,
    /// The files that its image came as.
    pub sources: Vec<CatalogSource>,
    /// Its packages.
    pub copies: Vec<CatalogCopy>,
}

impl CatalogMedium {
    /// A medium with nothing on it, to be filled in.
    #[doc(hidden)]
    pub fn new(
        id: &str,
        kind: MediumKind,
        container: Container,
        fingerprint: Sha256,
        added: Time,
    ) -> Self {
        Self {
            id: id.to_owned(),
            label: None,
            kind,
            container,
            format: String::new(),
            fingerprint,
            files: 0,
            bytes: 0,
            condition: Condition::Unchecked,
            added,
            sources: Vec::new(),
            copies: Vec::new(),
        }
    }
}

/// An image file or a sidecar.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatalogSource {
    /// Its name, without the folder that it was in.
    pub name: String,
    /// Its size.
    pub bytes: u64,
    /// Its digest.
    pub sha256: Sha256,
}

impl CatalogSource {
    #[doc(hidden)]
    pub fn new(name: String, bytes: u64, sha256: Sha256) -> Self {
        Self { name, bytes, sha256 }
    }
}

/// A package that holds a medium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogCopy {
    /// Its folder.
    pub location: PathBuf,
    /// When it was last read back in full.
    pub verified: Time,
}

impl CatalogCopy {
    #[doc(hidden)]
    pub fn new(location: PathBuf, verified: Time) -> Self {
        Self { location, verified }
    }
}

/// An entry of a medium in the catalog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogFile {
    /// The id of its medium.
    pub medium: String,
    /// The id of its view.
    pub view: String,
    /// Its path in that view.
    pub path: String,
    /// What it is.
    pub kind: EntryKind,
    /// Its true length.
    pub size: u64,
    /// The digest of the bytes that were delivered.
    pub sha256: Option<Sha256>,
    /// When its content last changed.
    pub modified: Option<Time>,
    /// How far it can be trusted.
    pub condition: Condition,
    /// Its path in the medium's latest package.
    pub stored: Option<String>,
}

impl CatalogFile {
    /// An empty entry, to be filled in.
    #[doc(hidden)]
    pub fn new(view: &str, path: String, kind: EntryKind, condition: Condition) -> Self {
        let (medium, view) = (String::new(), view.to_owned());
        Self {
            medium,
            view,
            path,
            kind,
            size: 0,
            sha256: None,
            modified: None,
            condition,
            stored: None,
        }
    }
}
