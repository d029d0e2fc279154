//! The results of writing a set of volumes, and of restoring one.

use std::path::PathBuf;

use serde::{Serialize, Serializer};
use unspool_core::{Error, text};

/// A set of volumes that has been written, read back and recorded in the catalog.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct VolumeSet {
    /// The id of the set.
    pub set: String,
    /// The volumes, in order.
    pub volumes: Vec<NewVolume>,
    /// The files that were split, because no volume could hold them whole.
    pub split: Vec<String>,
    /// An error for each package that was left out of the set, which says why.
    #[serde(serialize_with = "serialize_messages")]
    pub left_out: Vec<Error>,
}

/// One volume of a [`VolumeSet`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NewVolume {
    /// The volume's label, which is also its id in the catalog.
    pub id: String,
    /// The files of the volume's image. Only LTFS has a second file, for the index partition.
    #[serde(serialize_with = "text::serialize_paths")]
    pub images: Vec<PathBuf>,
    /// The size of the first of those files.
    pub bytes: u64,
    /// The names of the packages that are on the volume, wholly or in part.
    pub packages: Vec<String>,
}

/// The result of restoring a set of volumes.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Restoration {
    /// The id of the set.
    pub set: String,
    /// The names of the set's volumes that were not given.
    pub missing_volumes: Vec<String>,
    /// The result for each package of the set.
    pub packages: Vec<Restored>,
    /// What is wrong with the volumes that were given.
    #[serde(serialize_with = "serialize_messages")]
    pub problems: Vec<Error>,
}

/// One package of a [`Restoration`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Restored {
    /// The name of the package in the set.
    pub name: String,
    /// The package's folder, or `None` if nothing of the package was found. The folder's name ends
    /// in `.incomplete` unless the package is whole.
    #[serde(serialize_with = "text::serialize_optional_path")]
    pub path: Option<PathBuf>,
    /// How the package differs from the one that was written, or `None` if it is the same.
    pub problem: Option<String>,
}

impl Restoration {
    /// Returns whether every package of the set was restored, and no volume had a problem.
    pub fn is_whole(&self) -> bool {
        self.problems.is_empty() && self.packages.iter().all(|package| package.problem.is_none())
    }
}

/// Serializes errors as a list of their messages.
fn serialize_messages<S: Serializer>(errors: &[Error], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(errors.iter().map(Error::to_string))
}
