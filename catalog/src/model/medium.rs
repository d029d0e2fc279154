//! A medium, with everything that the catalog knows about it except its files.

use std::path::Path;

use serde::{Deserialize, Serialize};
use unspool_core::walk::Summary;
use unspool_core::{Condition, Container, MediumKind, Sha256, Time};

use super::copy::{CatalogCopy, CopyKind, CopyState, SetCopy};
use super::inventory::Inventory;

/// A medium in the catalog. One that has never been read has only an id and its inventory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogMedium {
    /// The name by which the catalog knows the medium. No other medium has it.
    pub id: String,
    /// The name that is recorded on the medium itself.
    pub label: Option<String>,
    /// What the keeper has recorded about the medium.
    #[serde(flatten)]
    pub inventory: Inventory,
    /// The kind of medium, such as a tape or a disc.
    pub kind: Option<MediumKind>,
    /// The container of the medium's image.
    pub container: Option<Container>,
    /// The format of the view that was read.
    pub format: Option<String>,
    /// The digest that tells this medium's content from that of other media.
    pub fingerprint: Option<Sha256>,
    /// The number of files in the view that was read.
    pub files: u64,
    /// The total size of those files in bytes.
    pub bytes: u64,
    /// The condition of the medium when it was read.
    pub condition: Condition,
    /// When the medium was added to the catalog.
    pub added: Time,
    /// The files that the medium's image consisted of when it was read.
    pub sources: Vec<CatalogSource>,
    /// The medium's packages.
    pub copies: Vec<CatalogCopy>,
    /// The files of the medium's images, and any index or manifest that lists its files.
    pub images: Vec<CatalogCopy>,
    /// The sets of new volumes that hold the medium's package.
    pub sets: Vec<SetCopy>,
    /// The number of its packages, images and sets that were good at their last check.
    pub good_copies: u64,
}

impl CatalogMedium {
    /// Makes a medium of which only the id is known. The caller fills in the rest.
    #[doc(hidden)]
    pub fn new(id: &str, added: Time) -> Self {
        Self {
            id: id.to_owned(),
            label: None,
            inventory: Inventory::default(),
            kind: None,
            container: None,
            format: None,
            fingerprint: None,
            files: 0,
            bytes: 0,
            condition: Condition::Unchecked,
            added,
            sources: Vec::new(),
            copies: Vec::new(),
            images: Vec::new(),
            sets: Vec::new(),
            good_copies: 0,
        }
    }

    /// Takes the number of files, their size and the condition from the summary of a walk.
    #[doc(hidden)]
    pub fn set_content(&mut self, summary: &Summary) {
        self.files = summary.files;
        self.bytes = summary.bytes;
        self.condition = summary.condition;
    }

    /// Returns whether the medium has a package, in a folder or on a set of volumes, that was good
    /// at its last check.
    pub fn is_packaged(&self) -> bool {
        self.copies.iter().any(|copy| copy.state == CopyState::Good)
            || self.sets.iter().any(|set| set.is_good)
    }

    /// Returns the first file of an image whose files were all good at their last check.
    #[doc(hidden)]
    pub fn good_image(&self) -> Option<&Path> {
        for image in &self.images {
            let mut parts = self.images.iter().filter(|part| part.whole == image.whole);
            if image.kind == CopyKind::Image && parts.all(|part| part.state == CopyState::Good) {
                return Some(&image.whole);
            }
        }
        None
    }

    /// Returns the medium's packages, followed by the files of its images.
    pub fn stored(&self) -> impl Iterator<Item = &CatalogCopy> {
        self.copies.iter().chain(&self.images)
    }

    /// Returns whether the medium's content has never been read into the catalog. Such a medium is
    /// known only from its keeper's inventory, or from a listing.
    pub(crate) fn is_never_captured(&self) -> bool {
        self.fingerprint.is_none()
    }
}

/// One of the files from which a medium was read: an image file or a sidecar.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatalogSource {
    /// The name of the file, without the folder that it was in.
    pub name: String,
    /// The size of the file in bytes.
    pub bytes: u64,
    /// The digest of the file.
    pub sha256: Sha256,
}

impl CatalogSource {
    /// Describes a source file by its name, its size and its digest.
    #[doc(hidden)]
    pub fn new(name: String, bytes: u64, sha256: Sha256) -> Self {
        Self { name, bytes, sha256 }
    }
}
