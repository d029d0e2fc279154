//! `inventory.json`, which lists the files of an OCFL object.
//!
//! The inventory's *manifest* says where each content is stored, by its digest. The *state* of each
//! version says which logical paths have that content in that version.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use unspool_core::{Error, ErrorKind, Result, Sha256, Time};

/// The name of the first version, and of its folder.
pub(crate) const FIRST_VERSION: &str = "v1";

/// The folder that holds a version's files, unless the inventory names another.
pub(crate) const CONTENT_FOLDER: &str = "content";

/// Lists of paths, by the hexadecimal digest of their content.
pub(crate) type PathsByDigest = BTreeMap<String, Vec<String>>;

/// The content of `inventory.json`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Inventory {
    id: String,
    #[serde(rename = "type")]
    kind: String,
    /// The algorithm of the digests in the manifest and in the states.
    pub digest_algorithm: String,
    /// The name of the latest version.
    pub head: String,
    /// The name to use in place of [`CONTENT_FOLDER`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content_directory: Option<String>,
    /// The stored files, with paths that are relative to the object.
    pub manifest: PathsByDigest,
    /// The versions, by their names.
    pub versions: BTreeMap<String, Version>,
    /// Further digests of the stored files, by the name of their algorithm.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub fixity: BTreeMap<String, PathsByDigest>,
}

/// One version of an object's content.
#[derive(Serialize, Deserialize)]
pub(crate) struct Version {
    created: String,
    message: Option<String>,
    user: Option<User>,
    /// The files of this version, with their logical paths.
    state: PathsByDigest,
}

/// Who made a version.
#[derive(Serialize, Deserialize)]
struct User {
    name: String,
    address: Option<String>,
}

impl Inventory {
    /// Describes the first way in which the inventory contradicts itself or the format.
    pub fn first_inconsistency(&self) -> Option<String> {
        let algorithm = self.digest_algorithm.as_str();
        if !matches!(algorithm, "sha256" | "sha512") {
            return Some(format!("its digestAlgorithm is {algorithm:?}, and not sha512 or sha256"));
        }
        if !self.versions_count_up_to_head() {
            return Some("its versions do not count from 1 to its head".to_owned());
        }

        let stored: HashSet<String> =
            self.manifest.keys().map(|digest| digest.to_ascii_lowercase()).collect();
        for (name, version) in &self.versions {
            for digest in version.state.keys() {
                if !stored.contains(&digest.to_ascii_lowercase()) {
                    return Some(format!(
                        "the state of {name} has the content {digest}, which its manifest lacks"
                    ));
                }
            }
        }
        None
    }

    /// Returns whether the versions are numbered 1, 2, 3, ... and the last of them is the head.
    fn versions_count_up_to_head(&self) -> bool {
        let count = self.versions.len();
        let mut numbers: Vec<usize> =
            self.versions.keys().filter_map(|name| version_number(name)).collect();
        numbers.sort_unstable();
        count > 0 && numbers.into_iter().eq(1..=count) && version_number(&self.head) == Some(count)
    }
}

/// Returns the number in a version's name, such as `v1` or `v0001`.
pub(crate) fn version_number(name: &str) -> Option<usize> {
    name.strip_prefix('v')?.parse().ok()
}

/// Returns the text of the inventory for an object with one version, which holds a medium.
///
/// The paths in `files` are relative to the object.
pub(crate) fn first_inventory(
    medium_id: &str,
    software: &str,
    created: Time,
    files: BTreeMap<Sha256, Vec<String>>,
) -> Result<String> {
    let mut manifest = PathsByDigest::new();
    let mut state = PathsByDigest::new();
    for (digest, paths) in files {
        let logical_paths = paths.iter().map(|path| logical_path(path).to_owned()).collect();
        state.insert(digest.to_string(), logical_paths);
        manifest.insert(digest.to_string(), paths);
    }

    let user =
        User { name: software.to_owned(), address: Some("urn:x-unspool:software".to_owned()) };
    let version = Version {
        created: created.to_string(),
        message: Some(format!("The content of the medium {medium_id}")),
        user: Some(user),
        state,
    };
    let inventory = Inventory {
        id: format!("urn:x-unspool:medium:{}", percent_encode(medium_id)),
        kind: "https://ocfl.io/1.1/spec/#inventory".to_owned(),
        digest_algorithm: "sha256".to_owned(),
        head: FIRST_VERSION.to_owned(),
        content_directory: None,
        manifest,
        versions: BTreeMap::from([(FIRST_VERSION.to_owned(), version)]),
        fixity: BTreeMap::new(),
    };
    serde_json::to_string_pretty(&inventory).map_err(|error| Error::new(ErrorKind::Write, error))
}

/// Returns a stored file's path without the leading `v1/content/`.
fn logical_path(stored_path: &str) -> &str {
    stored_path.splitn(3, '/').last().unwrap_or(stored_path)
}

/// Escapes every byte that may have a special meaning in a URI.
fn percent_encode(text: &str) -> String {
    let mut encoded = String::new();
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("%{byte:02X}");
        }
    }
    encoded
}
