//! BagIt (RFC 8493).

mod tags;
mod verify;

use std::path::Path;

pub(crate) use tags::manifest_line;
use unspool_core::text;
pub(crate) use verify::check;

pub(crate) const DECLARATION: &str = "bagit.txt";
pub(crate) const INFO: &str = "bag-info.txt";
pub(crate) const PAYLOAD: &str = "data";
pub(crate) const MANIFEST: &str = "manifest-sha256.txt";
pub(crate) const TAG_MANIFEST: &str = "tagmanifest-sha256.txt";

/// What [`DECLARATION`] says.
pub(crate) const DECLARED: &str = "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n";

/// The text of [`INFO`], for a payload of so many bytes and files.
pub(crate) fn info(fields: &[(&str, &str)], bytes: u64, files: u64) -> String {
    let oxum = format!("{bytes}.{files}");
    let lines = fields
        .iter()
        .copied()
        .chain([("Payload-Oxum", oxum.as_str())])
        .filter(|(_, value)| !value.trim().is_empty());
    lines
        .map(|(key, value)| format!("{key}: {}\n", value.replace(text::is_unprintable, "_").trim()))
        .collect()
}

/// Whether `folder` is a bag, or what is left of one.
pub(crate) fn is_bag(folder: &Path) -> bool {
    folder.join(DECLARATION).exists()
        || tags::manifests(folder).is_ok_and(|found| !found.is_empty())
}
