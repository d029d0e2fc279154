//! What a volume says of itself and of its set.
//!
//! Each volume is a BagIt bag, so that common tools can check one that is found alone.

use serde::{Deserialize, Serialize};
use unspool_core::{Sha256, Time};

pub(super) const NAME: &str = "unspool-volume.yaml";
pub(super) const VERSION: u32 = 1;
/// The folder of the packages, and that of the pieces.
pub(super) const PACKAGES: &str = "data/packages";
pub(super) const PIECES: &str = "data/pieces";

pub(super) const README: &str = "\
This is one volume of a set that Unspool wrote. It is a BagIt bag.

unspool-volume.yaml says which volume it is, and on which volumes each package of the set lies.
`sha256sum -c manifest-sha256.txt` checks the files on this one.

To restore the set without Unspool, copy data/packages from every volume into one folder. A file that
is too large for a volume, or whose name a volume cannot hold, is in data/pieces instead. The list of
`pieces` says in which file each belongs, and at which offset.
";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Label {
    pub version: u32,
    /// The id of the set.
    pub set: String,
    /// What the names of its volumes start with.
    pub stem: String,
    /// From 1.
    pub volume: u32,
    pub volumes: u32,
    pub written: Time,
    pub software: String,
    /// Those of the whole set.
    pub packages: Vec<Listed>,
    /// Those on this volume.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pieces: Vec<Piece>,
}

/// A package of the set.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Listed {
    /// Its folder.
    pub name: String,
    pub files: u64,
    pub bytes: u64,
    /// The digest of the list of its files' digests and paths, as `sha256sum` would print it.
    pub sha256: Sha256,
    pub volumes: Vec<u32>,
}

/// A file or a part of one that does not lie under its own name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Piece {
    /// Its path on the volume.
    pub stored: String,
    /// The package's folder, and the file's path in it. That of a folder ends in `/`.
    pub path: String,
    pub offset: u64,
}

/// The name of a volume. With a stem of three letters, it is a tape's serial.
pub(super) fn volume_name(stem: &str, number: u32) -> String {
    format!("{stem}{number:03}")
}
