//! The result of planning a recall.

use std::path::PathBuf;

use serde::Serialize;
use unspool_catalog::CatalogFile;
use unspool_core::text;

use super::order::Algorithm;

/// How to get some files back. All times come from a model, and are in seconds from the start.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Recall {
    /// When all the work is done.
    pub seconds: f64,
    /// The files that are on disk, and so need no mount.
    pub online: Vec<Retrieval>,
    /// The media to mount, in order.
    pub mounts: Vec<Mount>,
    /// The files of which no copy can be read.
    pub unavailable: Vec<Unavailable>,
    /// The indexes of the queries that matched no file.
    #[serde(skip)]
    pub unmatched: Vec<usize>,
}

/// One medium's turn in a drive.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mount {
    /// The id of the medium.
    pub medium: String,
    /// The id of the site's drive. Without a site, this is the name of a type of drive.
    pub drive: String,
    /// The algorithm that ordered the reads.
    pub algorithm: Algorithm,
    /// When the medium goes into the drive.
    pub start: f64,
    /// When the medium is out of the drive again.
    pub end: f64,
    /// The files to read from the medium, in order.
    pub reads: Vec<Retrieval>,
}

/// One file to read, with an estimate of how soon and how fast it arrives.
///
/// Such a pair of latency and bandwidth is known as a storage latency estimation descriptor (SLED).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Retrieval {
    /// The copy that was chosen.
    #[serde(flatten)]
    pub file: CatalogFile,
    /// For a copy on disk, the file in a package, or else the image that holds the file.
    #[serde(serialize_with = "text::serialize_optional_path")]
    pub location: Option<PathBuf>,
    /// When the first byte arrives.
    pub latency: f64,
    /// The bytes a second at which the rest arrives.
    pub bandwidth: f64,
    /// Whether the drive seeks to the file, rather than reading through the data before it.
    pub seeks: bool,
}

/// A file of which no copy can be read.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unavailable {
    /// The file, as the catalog lists it.
    #[serde(flatten)]
    pub file: CatalogFile,
    /// Why the file's medium cannot be mounted.
    pub reason: String,
}
