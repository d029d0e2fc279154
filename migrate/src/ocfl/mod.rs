//! Objects of the Oxford Common File Layout (OCFL), versions 1.0 and 1.1.
//!
//! An object is a folder with a subfolder for each version of its content. Unspool checks objects
//! with any number of versions, and writes objects with one:
//!
//! ```text
//! 0=ocfl_object_1.1          declares the folder to be an object
//! inventory.json             lists every file with its digest
//! inventory.json.sha256      the "sidecar", which gives the digest of the inventory
//! v1/inventory.json          the inventory as of this version, with a sidecar of its own
//! v1/content/                the files that this version added
//! ```

mod inventory;

use std::path::Path;

pub(crate) use inventory::{
    CONTENT_FOLDER, FIRST_VERSION, Inventory, PathsByDigest, first_inventory, version_number,
};
use walkdir::WalkDir;

/// The name of the inventory, both in the object's folder and in a version's folder.
pub(crate) const INVENTORY: &str = "inventory.json";

/// The names that the file with an inventory's digest can have.
pub(crate) const SIDECARS: [&str; 2] = ["inventory.json.sha512", "inventory.json.sha256"];

/// The name of the declaration that Unspool writes.
pub(crate) const DECLARATION: &str = "0=ocfl_object_1.1";

/// The names of the declarations that Unspool reads.
pub(crate) const KNOWN_DECLARATIONS: [&str; 2] = [DECLARATION, "0=ocfl_object_1.0"];

/// Returns the text that a declaration must hold, which repeats its name.
pub(crate) fn declaration_text(name: &str) -> String {
    format!("{}\n", name.trim_start_matches("0="))
}

/// Returns whether `folder` is an object, or what is left of one.
pub(crate) fn is_object(folder: &Path) -> bool {
    let has = |name: &str| folder.join(name).exists();
    let has_versions_inventory = has_sidecar(&folder.join(FIRST_VERSION));
    KNOWN_DECLARATIONS.into_iter().any(has)
        || ((has(INVENTORY) || has_sidecar(folder)) && has(FIRST_VERSION))
        || has_versions_inventory
}

/// Returns whether `folder` has the file that holds the digest of an inventory.
fn has_sidecar(folder: &Path) -> bool {
    SIDECARS.iter().any(|name| folder.join(name).exists())
}

/// Removes the empty folders, which an object may not have. The package's metadata lists them all.
pub(crate) fn remove_empty_folders(object: &Path) {
    let items = WalkDir::new(object).min_depth(1).contents_first(true);
    for item in items.into_iter().flatten() {
        if item.file_type().is_dir() {
            // This fails, as it should, for a folder that holds anything.
            let _ = std::fs::remove_dir(item.path());
        }
    }
}
