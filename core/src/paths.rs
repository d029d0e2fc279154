//! Paths on the host.

use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind, IoContext, Result};

/// A path without links as far as it exists, so that it is the same whether its folder is mounted or not.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    let whole = std::path::absolute(path).reading(path)?;
    let resolved = whole.ancestors().find_map(|folder| {
        Some(folder.canonicalize().ok()?.join(whole.strip_prefix(folder).ok()?))
    });
    Ok(resolved.unwrap_or(whole).components().collect())
}

/// Fails if `target` is inside a folder that is the source. Sources are never changed, and
/// one that is being read would grow as fast as it is copied.
pub fn refuse_inside(source: &Path, target: &Path) -> Result<()> {
    let whole = source.canonicalize().reading(source)?;
    let absolute = std::path::absolute(target).writing(target)?;
    let nearest = absolute.ancestors().find_map(|folder| folder.canonicalize().ok());
    if nearest.is_some_and(|folder| folder.starts_with(&whole)) {
        let message =
            format!("it is inside the source {}; choose a place outside it", source.display());
        return Err(Error::new(ErrorKind::InvalidArgument, message).in_file(target));
    }
    Ok(())
}
