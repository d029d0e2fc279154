//! What the catalog holds.

use serde::{Deserialize, Serialize};
use unspool_core::walk::Summary;
use unspool_core::{Condition, Container, Entry, EntryKind, MediumKind, Sha256, Time};

use crate::{CatalogCopy, CopyState, Inventory, SetCopy};

/// A medium in the catalog. One that has never been read has only an id and its inventory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CatalogMedium {
    /// What it is known by.
    pub id: String,
    /// The name recorded on it.
    pub label: Option<String>,
    /// What its keeper has recorded of it.
    #[serde(flatten)]
    pub inventory: Inventory,
    /// What sort of thing it is.
    pub kind: Option<MediumKind>,
    /// The container of its image.
    pub container: Option<Container>,
    /// The format of the view that was read.
    pub format: Option<String>,
    /// The digest by which it is told from other media.
    pub fingerprint: Option<Sha256>,
    /// How many files that view has.
    pub files: u64,
    /// The sum of their sizes.
    pub bytes: u64,
    /// Its condition when it was read.
    pub condition: Condition,
    /// When it came into the catalog.
    pub added: Time,
    /// The files that its image came as.
    pub sources: Vec<CatalogSource>,
    /// Its packages.
    pub copies: Vec<CatalogCopy>,
    /// The files of its images, and of any index or manifest that lists it.
    pub images: Vec<CatalogCopy>,
    /// The sets of new volumes that hold its package.
    pub sets: Vec<SetCopy>,
    /// How many of its packages, images and sets were whole when they were last looked at.
    pub good_copies: u64,
}

impl CatalogMedium {
    /// A medium with nothing on it, to be filled in.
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

    #[doc(hidden)]
    pub fn set_content(&mut self, summary: &Summary) {
        (self.files, self.bytes, self.condition) =
            (summary.files, summary.bytes, summary.condition);
    }

    /// Whether a package of it was whole when it was last looked at, in a folder or on volumes.
    pub fn is_packaged(&self) -> bool {
        self.copies.iter().any(|copy| copy.state == CopyState::Good)
            || self.sets.iter().any(|set| set.is_good)
    }

    /// The first file of an image of it of which every part was whole when it was last looked at.
    #[doc(hidden)]
    pub fn good_image(&self) -> Option<&std::path::Path> {
        let is_whole = |image: &&CatalogCopy| {
            let mut parts = self.images.iter().filter(|part| part.whole == image.whole);
            image.kind == crate::CopyKind::Image && parts.all(|part| part.state == CopyState::Good)
        };
        self.images.iter().find(is_whole).map(|image| image.whole.as_path())
    }

    /// Its packages, and the files of its images.
    pub fn stored(&self) -> impl Iterator<Item = &CatalogCopy> {
        self.copies.iter().chain(&self.images)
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

/// An entry of a medium in the catalog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatalogFile {
    /// The id of its medium.
    pub medium: String,
    /// The id of its view.
    pub view: String,
    /// Its path in that view.
    pub path: String,
    /// Its version on VMS, or the number of its session or generation on a disc. Otherwise 1.
    pub edition: u64,
    /// The name of its owner.
    pub owner: Option<String>,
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
    /// About how many bytes come before it on its medium.
    pub position: Option<u64>,
    /// How many good copies its content has, on all media. Only a search by a [`Selection`](crate::Selection) counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub good_copies: Option<u64>,
    /// For a damaged file, a sound one with its name and size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub twin: Option<Box<CatalogFile>>,
}

impl CatalogFile {
    /// An empty entry, to be filled in.
    #[doc(hidden)]
    pub fn new(view: &str, path: String, kind: EntryKind, condition: Condition) -> Self {
        let number = |text: &str| text.split('-').next()?.parse().ok();
        let of_view = || {
            view.split_once("generation")
                .or(view.split_once("session"))
                .and_then(|(_, rest)| number(rest))
        };
        let edition = split_version(&path).1.or_else(of_view).unwrap_or(1);
        let (medium, view) = (String::new(), view.to_owned());
        Self {
            medium,
            view,
            path,
            edition,
            owner: None,
            kind,
            size: 0,
            sha256: None,
            modified: None,
            condition,
            stored: None,
            position: None,
            good_copies: None,
            twin: None,
        }
    }

    /// An entry of a view, as the catalog keeps it.
    #[doc(hidden)]
    pub fn of(view: &str, entry: Entry) -> Self {
        let Entry {
            path, kind, condition, size, sha256, modified, owner, place, attributes, ..
        } = entry;
        let position = Self::position(place.offset, attributes.get("start").map(String::as_str));
        Self {
            size,
            sha256,
            modified,
            position,
            owner: owner.user,
            ..Self::new(view, path, kind, condition)
        }
    }

    /// The position of an entry that has this offset in its image, or this `start` in an LTFS index.
    #[doc(hidden)]
    pub fn position(offset: Option<u64>, start: Option<&str>) -> Option<u64> {
        /// An index alone does not give its block size. Drives are told to use this one.
        const LTFS_BLOCK: u64 = 512 << 10;
        offset.or_else(|| {
            let block: u64 = start?.split([':', '+']).nth(1)?.parse().ok()?;
            block.checked_mul(LTFS_BLOCK)
        })
    }
}

/// `NOTES.TXT;3` as its name and its version.
pub(crate) fn split_version(text: &str) -> (&str, Option<u64>) {
    let version = text
        .rsplit_once(';')
        .and_then(|(name, version)| Some((name, Some(version.parse::<u32>().ok()?.into()))));
    version.unwrap_or((text, None))
}

/// What the index of names has for a path.
pub(crate) fn name_key(path: &str) -> String {
    split_version(path.rsplit('/').next().unwrap_or(path)).0.to_lowercase()
}
