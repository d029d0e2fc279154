//! The BagIt format (RFC 8493).
//!
//! A bag is a folder. Its *payload* is in `data/`, and all its other files are *tag files*:
//!
//! ```text
//! bagit.txt                 declares the version, and the encoding of the tag files
//! bag-info.txt              describes the bag in lines of the form "Key: value"
//! manifest-sha256.txt       gives the checksum of each payload file
//! tagmanifest-sha256.txt    gives the checksum of each other tag file
//! data/
//! ```
//!
//! A bag from another program may have manifests for other algorithms, or several manifests.

mod manifest;
mod tags;

use std::path::Path;

pub(crate) use manifest::{
    Manifest, ManifestLine, find_manifests, parse_manifest_line, path_spellings,
};
pub(crate) use tags::TagFiles;
use unspool_core::text;

/// The name of the file that declares a folder to be a bag.
pub(crate) const DECLARATION: &str = "bagit.txt";
/// The name of the file that describes the bag.
pub(crate) const INFO: &str = "bag-info.txt";
/// The name of the folder that holds the payload.
pub(crate) const PAYLOAD: &str = "data";
/// The name of the payload manifest that Unspool writes.
pub(crate) const MANIFEST: &str = "manifest-sha256.txt";
/// The name of the tag manifest that Unspool writes.
pub(crate) const TAG_MANIFEST: &str = "tagmanifest-sha256.txt";

/// The text that Unspool writes in [`DECLARATION`].
pub(crate) const DECLARATION_TEXT: &str =
    "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n";

/// The key in [`INFO`] whose value gives the size of the payload as `BYTES.FILES`.
const PAYLOAD_OXUM: &str = "Payload-Oxum";

/// One field of [`INFO`].
pub(crate) struct InfoField<'a> {
    pub key: &'static str,
    pub value: &'a str,
}

/// Returns the text of [`INFO`] for a payload of so many bytes and files.
///
/// A field with a blank value is left out.
pub(crate) fn info_text(fields: &[InfoField<'_>], bytes: u64, files: u64) -> String {
    let mut lines = String::new();
    for InfoField { key, value } in fields {
        if !value.trim().is_empty() {
            let printable = value.replace(text::is_unprintable, "_");
            lines += &format!("{key}: {}\n", printable.trim());
        }
    }
    lines += &format!("{PAYLOAD_OXUM}: {bytes}.{files}\n");
    lines
}

/// Returns whether `folder` is a bag, or what is left of one.
pub(crate) fn is_bag(folder: &Path) -> bool {
    folder.join(DECLARATION).exists()
        || find_manifests(folder).is_ok_and(|manifests| !manifests.is_empty())
}

/// Returns whether a path in a bag is inside the payload folder.
pub(crate) fn is_payload(path: &str) -> bool {
    path.split_once('/').is_some_and(|(folder, _)| folder == PAYLOAD)
}

/// Splits the first word off a line of a tag file, and returns that word and the rest.
fn split_first_word(line: &str) -> Option<(&str, &str)> {
    let (word, rest) = line.trim_start().split_once([' ', '\t'])?;
    Some((word, rest.trim_start_matches([' ', '\t'])))
}
