//! The interchange manifest, which `docs/manifest.md` defines.
//!
//! A manifest is a YAML document that says where the files of a tape set lie, so that a program
//! that does not know the tapes' format can read them. `document` has its types, and `export`
//! writes one. `view` reads tapes by a manifest, after `validate` has checked the manifest and
//! `matching` has found which image is which cartridge. `shift` finds files that have moved
//! because records are lost or repeated.

mod document;
mod export;
mod matching;
mod shift;
mod validate;
mod view;

use std::path::Path;

use document::{Manifest, Node};
pub use export::export;
use unspool_core::{Condition, Entry, Place, Result};
pub(crate) use view::view;

/// What a manifest says about its tapes and their files.
pub struct ManifestListing {
    /// The id of the first cartridge, which may be empty.
    pub first_cartridge: String,
    /// The format of the tapes.
    pub format: String,
    /// The entries on the tapes, whose data has not been read.
    pub entries: Vec<Entry>,
}

/// Reads a manifest without its tapes.
pub fn list(path: &Path) -> Result<ManifestListing> {
    let manifest = Manifest::read(path)?;
    let first_cartridge = manifest.first_cartridge_id().to_owned();
    let entries = manifest.tree.into_iter().map(listed_entry).collect();
    Ok(ManifestListing { first_cartridge, format: manifest.system.format, entries })
}

/// Makes the entry for a node whose data has not been read.
fn listed_entry(node: Node) -> Entry {
    let mut entry = Entry::new(node.kind, Vec::new(), Place::default());
    entry.path = node.path;
    entry.size = node.size.unwrap_or(0);
    entry.sha256 = node.sha256;
    entry.modified = node.modified;
    entry.condition = node.condition.unwrap_or(Condition::Unchecked);
    entry
}
