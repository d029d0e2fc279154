//! Resolves and compares paths on the host's file system.

use std::path::{Path, PathBuf};

use crate::model::{IoContext, Result, invalid_argument};

/// Makes a path absolute, and resolves the symbolic links in the part of it that exists.
///
/// The rest need not exist, so the result is the same whether or not its folder is mounted.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    let absolute = std::path::absolute(path).reading(path)?;
    let resolved = resolve_existing_part(&absolute).unwrap_or(absolute);
    // Collecting the components removes any `/` at the end.
    Ok(resolved.components().collect())
}

/// Resolves the longest leading part of `path` that exists, and appends the rest unchanged.
fn resolve_existing_part(path: &Path) -> Option<PathBuf> {
    for ancestor in path.ancestors() {
        if let Ok(resolved) = ancestor.canonicalize()
            && let Ok(rest) = path.strip_prefix(ancestor)
        {
            return Some(resolved.join(rest));
        }
    }
    None
}

/// Fails if `target`, which need not exist yet, is inside the folder `source`.
///
/// Unspool never changes a source. Besides, a folder that is copied into itself would grow as fast
/// as it is read.
pub fn refuse_inside(source: &Path, target: &Path) -> Result<()> {
    let resolved_source = source.canonicalize().reading(source)?;
    let absolute_target = std::path::absolute(target).writing(target)?;
    let nearest_existing = absolute_target.ancestors().find_map(|path| path.canonicalize().ok());

    if nearest_existing.is_some_and(|path| path.starts_with(&resolved_source)) {
        let message =
            format!("it is inside the source {}; choose a place outside it", source.display());
        return Err(invalid_argument(message).in_file(target));
    }
    Ok(())
}
