//! Finding a bag's manifests, and parsing their lines.
//!
//! Each line of a manifest is a checksum in hexadecimal, white space, and a path.

use std::io;
use std::path::Path;

use unspool_core::checksum::Algorithm;

use super::split_first_word;

/// A file named `manifest-ALGORITHM.txt` or `tagmanifest-ALGORITHM.txt`.
pub(crate) struct Manifest {
    pub name: String,
    /// This is `None` for an algorithm that Unspool does not have.
    pub algorithm: Option<Algorithm>,
    /// Whether the manifest lists the payload rather than the tag files.
    pub is_for_payload: bool,
}

impl Manifest {
    /// Returns `None` if `name` is not the name of a manifest.
    fn from_file_name(name: &str) -> Option<Self> {
        let (kind, algorithm) = name.strip_suffix(".txt")?.split_once('-')?;
        let is_for_payload = match kind {
            "manifest" => true,
            "tagmanifest" => false,
            _ => return None,
        };
        let algorithm = algorithm.replace('-', "").parse().ok();
        Some(Self { name: name.to_owned(), algorithm, is_for_payload })
    }
}

/// Returns the manifests of a bag, in the order of their names.
pub(crate) fn find_manifests(bag: &Path) -> io::Result<Vec<Manifest>> {
    let mut manifests = Vec::new();
    for item in bag.read_dir()? {
        if let Some(manifest) = Manifest::from_file_name(&item?.file_name().to_string_lossy()) {
            manifests.push(manifest);
        }
    }
    manifests.sort_by(|first, second| first.name.cmp(&second.name));
    Ok(manifests)
}

/// One line of a manifest.
pub(crate) struct ManifestLine<'a> {
    pub digest: Vec<u8>,
    /// The path as the line spells it. [`path_spellings`] gives the paths that it can stand for.
    pub path: &'a str,
}

/// Parses a line of a manifest. Returns `None` if the line is not a checksum and a path.
pub(crate) fn parse_manifest_line(line: &str) -> Option<ManifestLine<'_>> {
    let (checksum, path) = split_first_word(line)?;
    // `md5sum` puts `*` before a path.
    let path = path.strip_prefix('*').unwrap_or(path).trim_start_matches("./");
    if path.is_empty() {
        return None;
    }
    Some(ManifestLine { digest: hex::decode(checksum).ok()?, path })
}

/// Returns the paths that a path in a manifest can stand for, the likeliest first.
///
/// Line breaks in a path are percent-encoded. Version 1.0 encodes `%` itself too, but many programs
/// that claim that version do not.
pub(crate) fn path_spellings(path: &str, is_version_1: bool) -> [String; 5] {
    let line_breaks_decoded =
        path.replace("%0A", "\n").replace("%0a", "\n").replace("%0D", "\r").replace("%0d", "\r");
    let fully_decoded = line_breaks_decoded.replace("%25", "%");
    let [likeliest, second] = if is_version_1 {
        [fully_decoded, line_breaks_decoded]
    } else {
        [line_breaks_decoded, fully_decoded]
    };
    [likeliest, second, path.to_owned(), path.trim_end().to_owned(), path.replace('\\', "/")]
}
