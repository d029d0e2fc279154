//! The interchange manifest: where the files of a tape set lie, so that a program that does not
//! know the tapes' format can read them. `docs/manifest.md` defines it.

mod export;
mod read;

use std::path::Path;

pub use export::export;
pub(crate) use read::view;
use serde::{Deserialize, Serialize};
use unspool_core::{Condition, Entry, EntryKind, Result, Sha256, Time, yaml};

use crate::tape::{Item, Tape};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    version: u32,
    #[serde(default)]
    system: System,
    cartridges: Vec<Cartridge>,
    #[serde(default)]
    segments: Vec<Segment>,
    tree: Vec<Node>,
}

/// What exported the manifest.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct System {
    name: String,
    version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    exported: Option<Time>,
    /// The format that the tapes are in.
    format: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cartridge {
    id: String,
    /// The serial in its volume label.
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    /// The name of its image.
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<String>,
    /// The digest of its first records, which knows it under any name and in any container.
    #[serde(skip_serializing_if = "Option::is_none")]
    start_sha256: Option<Sha256>,
}

/// A run of a file's bytes, which goes on through the following records of its tape file.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Segment {
    /// The `id` of a node.
    file: u64,
    /// Where in the file the run belongs. By default, after the one before it.
    file_offset: Option<u64>,
    cartridge: String,
    tape_file: u64,
    #[serde(default = "first")]
    record: u64,
    /// How many bytes of that record come before the run.
    #[serde(default)]
    skip: u64,
    length: u64,
}

fn first() -> u64 {
    1
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Node {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<u64>,
    path: String,
    #[serde(default = "file")]
    kind: EntryKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sha256: Option<Sha256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    modified: Option<Time>,
    /// The permissions, in octal.
    #[serde(skip_serializing_if = "Option::is_none")]
    mode: Option<String>,
    /// What a symbolic link points to.
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    /// The path of the file of which this is another name.
    #[serde(skip_serializing_if = "Option::is_none")]
    hard_link: Option<String>,
    /// How the file was already hurt when the manifest was made.
    #[serde(skip_serializing_if = "Option::is_none")]
    condition: Option<Condition>,
    /// Whether the bytes that no segment covers are zeros, rather than missing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    sparse: bool,
}

fn file() -> EntryKind {
    EntryKind::File
}

/// What a manifest says without its tapes: the id of its first cartridge, their format, and the entries.
pub fn list(path: &Path) -> Result<(String, String, Vec<Entry>)> {
    let Manifest { system, cartridges, tree, .. } = yaml::read(path, VERSION)?;
    let entry = |node: Node| {
        let condition = node.condition.unwrap_or(Condition::Unchecked);
        let mut entry = Entry::new(node.kind, Vec::new(), Default::default());
        (entry.path, entry.size, entry.sha256) = (node.path, node.size.unwrap_or(0), node.sha256);
        (entry.modified, entry.condition) = (node.modified, condition);
        entry
    };
    let first = cartridges.into_iter().next().map(|first| first.id).unwrap_or_default();
    Ok((first, system.format, tree.into_iter().map(entry).collect()))
}

/// The digest of the data of the first sixteen records.
fn start_sha256(mut tape: Tape) -> Sha256 {
    let records = std::iter::from_fn(|| tape.next()).filter_map(|item| match item {
        Item::Record(record) => Some(record.data),
        _ => None,
    });
    Sha256::of(&records.take(16).collect::<Vec<_>>().concat())
}
