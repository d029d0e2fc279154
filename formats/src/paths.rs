//! Paths on the host.

use std::path::{Path, PathBuf};

use crate::{IoContext, Result};

/// A path without links as far as it exists, so that it is the same whether its folder is mounted or not.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    let whole = std::path::absolute(path).reading(path)?;
    let resolved = whole.ancestors().find_map(|folder| {
        Some(folder.canonicalize().ok()?.join(whole.strip_prefix(folder).ok()?))
    });
    Ok(resolved.unwrap_or(whole).components().collect())
}
