//! The layout of a volume, and the label file in which a volume describes itself and its set.
//!
//! Each volume is a BagIt bag, so that common tools can check a volume that is found alone:
//!
//! ```text
//! unspool-volume.yaml     the label
//! README.txt              how to restore the set without Unspool
//! manifest-sha256.txt     with bagit.txt, bag-info.txt and a tag manifest
//! data/packages/<name>/   files under their own paths
//! data/pieces/<number>    parts of split files, and files whose names some format cannot hold
//! ```

use serde::{Deserialize, Serialize};
use unspool_core::{Sha256, Time};

use crate::bag;

/// The version of the label that is written, and the newest that can be read.
pub(super) const VERSION: u32 = 1;

pub(super) const LABEL_FILE: &str = "unspool-volume.yaml";
pub(super) const README_FILE: &str = "README.txt";
/// All the files that describe a volume, which BagIt calls tag files.
pub(super) const TAG_FILES: [&str; 6] =
    [LABEL_FILE, README_FILE, bag::DECLARATION, bag::INFO, bag::MANIFEST, bag::TAG_MANIFEST];

/// The folder that has a subfolder for each package.
pub(super) const PACKAGES_FOLDER: &str = "data/packages";
/// The folder of the files that are listed as a [`Piece`].
pub(super) const PIECES_FOLDER: &str = "data/pieces";

/// The content of [`README_FILE`].
pub(super) const README_TEXT: &str = "\
    This is one volume of a set that Unspool wrote. It is a BagIt bag.\n\
    \n\
    unspool-volume.yaml says which volume it is, and on which volumes each package of the set \
    lies.\n\
    `sha256sum -c manifest-sha256.txt` checks the files on this one.\n\
    \n\
    To restore the set without Unspool, copy data/packages from every volume into one folder. \
    A file that\n\
    is too large for a volume, or whose name a volume cannot hold, is in data/pieces instead. \
    The list of\n\
    `pieces` says in which file each belongs, and at which offset.\n";

/// The content of [`LABEL_FILE`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Label {
    pub version: u32,
    /// The id of the set.
    pub set: String,
    /// What the names of the set's volumes start with.
    pub stem: String,
    /// The number of this volume, counted from 1.
    pub volume: u32,
    /// How many volumes the set has.
    pub volumes: u32,
    pub written: Time,
    /// The name and version of the program that wrote the set.
    pub software: String,
    /// The packages of the whole set, so that any one volume tells which others are needed.
    pub packages: Vec<ListedPackage>,
    /// The pieces on this volume only.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pieces: Vec<Piece>,
}

/// A package of the set, as the label lists it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(expecting = "struct Listed")]
pub(super) struct ListedPackage {
    /// The name of the package's folder in [`PACKAGES_FOLDER`].
    pub name: String,
    /// How many files the package has.
    pub files: u64,
    /// The total size of those files.
    pub bytes: u64,
    /// The digest of the list of the files' digests and paths, as `sha256sum` would print the list.
    pub sha256: Sha256,
    /// The numbers of the volumes that hold some of the package.
    pub volumes: Vec<u32>,
}

/// A file, a part of a file, or an empty folder that is not stored under its own name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Piece {
    /// The path of the piece on the volume.
    pub stored: String,
    /// Where the piece belongs: the package's name, and the path in the package. The path of a
    /// folder ends in `/`.
    pub path: String,
    /// Where in that file the piece starts.
    pub offset: u64,
}

/// Returns the name of a volume, such as `ARC001`. A stem of three letters gives the six characters
/// of a tape's volume serial.
pub(super) fn volume_name(stem: &str, number: u32) -> String {
    format!("{stem}{number:03}")
}
