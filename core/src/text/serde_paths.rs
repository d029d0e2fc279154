//! Functions for `#[serde(serialize_with)]` that write paths as text.
//!
//! Serde's own serialisation fails on a path that is not UTF-8. These functions write U+FFFD for
//! the bad bytes instead.

use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

/// Serialises a path as a string.
pub fn serialize_path<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// Serialises a list of paths as a list of strings.
pub fn serialize_paths<S: Serializer>(paths: &[PathBuf], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// Serialises an optional path as an optional string.
pub fn serialize_optional_path<S: Serializer>(
    path: &Option<PathBuf>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(serializer)
}
