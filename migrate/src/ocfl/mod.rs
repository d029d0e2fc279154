//! Objects of the Oxford Common File Layout, 1.0 and 1.1.

mod verify;

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use unspool_core::{Error, ErrorKind, Result, Sha256, Time};
pub(crate) use verify::check;

pub(crate) const INVENTORY: &str = "inventory.json";
pub(crate) const FIRST: &str = "v1";
/// What the file that declares an object says, and is named after.
pub(crate) const DECLARED: &str = "ocfl_object_1.1";
const DECLARATIONS: [&str; 2] = ["0=ocfl_object_1.1", "0=ocfl_object_1.0"];
const CONTENT: &str = "content";

/// Paths, by the digest of their content.
type Paths = BTreeMap<String, Vec<String>>;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Inventory {
    id: String,
    #[serde(rename = "type")]
    kind: String,
    digest_algorithm: String,
    head: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    content_directory: Option<String>,
    manifest: Paths,
    versions: BTreeMap<String, Version>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    fixity: BTreeMap<String, Paths>,
}

#[derive(Serialize, Deserialize)]
struct Version {
    created: String,
    message: Option<String>,
    user: Option<User>,
    state: Paths,
}

#[derive(Serialize, Deserialize)]
struct User {
    name: String,
    address: Option<String>,
}

/// Whether `folder` is an object, or what is left of one.
pub(crate) fn is_object(folder: &Path) -> bool {
    let has = |name: &str| folder.join(name).exists();
    DECLARATIONS.into_iter().any(has) || has(INVENTORY) && has(FIRST)
}

/// The inventory of an object whose one version has `files`.
pub(crate) fn first_inventory(
    id: &str,
    software: &str,
    created: Time,
    files: BTreeMap<Sha256, Vec<String>>,
) -> Result<String> {
    let logical = |path: &String| path.splitn(3, '/').last().unwrap_or(path).to_owned();
    let state = files
        .iter()
        .map(|(digest, paths)| (digest.to_string(), paths.iter().map(logical).collect()))
        .collect();
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let user =
        User { name: software.to_owned(), address: Some("urn:x-unspool:software".to_owned()) };
    let message = Some(format!("The content of the medium {id}"));
    let inventory = Inventory {
        id: format!("urn:x-unspool:medium:{}", id.bytes().map(escape).collect::<String>()),
        kind: "https://ocfl.io/1.1/spec/#inventory".to_owned(),
        digest_algorithm: "sha256".to_owned(),
        head: FIRST.to_owned(),
        content_directory: None,
        manifest: files.into_iter().map(|(digest, paths)| (digest.to_string(), paths)).collect(),
        versions: [(
            FIRST.to_owned(),
            Version { created: created.to_string(), message, user: Some(user), state },
        )]
        .into(),
        fixity: BTreeMap::new(),
    };
    serde_json::to_string_pretty(&inventory).map_err(|error| Error::new(ErrorKind::Write, error))
}

/// An object may have no empty folder. The metadata has them all.
pub(crate) fn remove_empty_folders(object: &Path) {
    let items =
        walkdir::WalkDir::new(object).min_depth(1).contents_first(true).into_iter().flatten();
    // This fails, as it should, for a folder that holds anything.
    items
        .filter(|item| item.file_type().is_dir())
        .for_each(|folder| drop(std::fs::remove_dir(folder.path())));
}
