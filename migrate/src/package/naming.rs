//! Naming the folders of packages, and recognising such folders.

use std::path::Path;

use unspool_core::Medium;
use unspool_core::publish::staging;
use unspool_core::source::without_compression;

use super::description;
use super::format::find_metadata_file;
use crate::tree::NameRules;

/// The start of the name of a folder in which a drive's image waits for its package.
pub const IMAGING_PREFIX: &str = ".unspool-imaging-";

/// The longest name of a package. It leaves room for a number, and for what the name of the
/// staging folder adds.
const MAX_NAME_BYTES: usize = 200;

/// Returns whether `folder` is one of Unspool's packages, or a package that is being made.
pub fn is_package(folder: &Path) -> bool {
    let name = folder.file_name().unwrap_or_default();
    let is_imaging = name.as_encoded_bytes().starts_with(IMAGING_PREFIX.as_bytes());
    is_finished(folder) || staging::is_staging(folder) || is_imaging
}

/// Returns whether `folder` is a finished package of Unspool's.
pub fn is_finished(folder: &Path) -> bool {
    find_metadata_file(folder, description::FILE_NAME).is_file() && !staging::is_staging(folder)
}

/// Returns the name for a medium's package, which is its source's name without the extensions.
///
/// The label would be a poor choice. Archivists name images for their accessions, while half the
/// discs in the world are labelled `CDROM`.
pub fn package_name(medium: &Medium) -> String {
    let path = medium.path();
    if path.is_dir() {
        let folder = path.canonicalize().unwrap_or_default();
        folder_name(&folder.file_name().unwrap_or_default().to_string_lossy())
    } else {
        let image = without_compression(path);
        folder_name(&image.file_stem().unwrap_or_default().to_string_lossy())
    }
}

/// Turns `wanted` into a name for a package's folder that is safe everywhere, and not hidden.
pub fn folder_name(wanted: &str) -> String {
    let clean = NameRules::Portable.clean(wanted);
    let short = &clean[..clean.floor_char_boundary(MAX_NAME_BYTES)];
    let visible = short.trim_start_matches('.');
    if visible.is_empty() {
        return "medium".to_owned();
    }
    NameRules::Portable.candidate(visible, 1)
}

/// Returns whether `folder_name` is `name` followed by nothing but hyphens and digits, as in
/// `name` and `name-2`.
pub(super) fn is_name_or_numbered(folder_name: &str, name: &str) -> bool {
    let Some(suffix) = folder_name.strip_prefix(name) else {
        return false;
    };
    suffix.bytes().all(|byte| byte == b'-' || byte.is_ascii_digit())
}
