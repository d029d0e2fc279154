//! The types of a manifest, as they are in its YAML.
//!
//! A manifest lists the cartridges of a set, a tree of files, and the segments that say where on
//! the cartridges the bytes of each file lie.

use std::path::Path;

use serde::{Deserialize, Serialize};
use unspool_core::{Condition, EntryKind, Result, Sha256, Time, yaml};

/// The version of the format that is written, which is also the newest that can be read.
pub(super) const VERSION: u32 = 1;

/// A whole manifest.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Manifest {
    pub version: u32,
    #[serde(default)]
    pub system: System,
    pub cartridges: Vec<Cartridge>,
    #[serde(default)]
    pub segments: Vec<Segment>,
    pub tree: Vec<Node>,
}

impl Manifest {
    /// Reads and parses a manifest file, without checking that its parts agree.
    pub fn read(path: &Path) -> Result<Self> {
        yaml::read(path, VERSION)
    }

    /// Returns the id of the first cartridge, which names the set. It is empty if there is none.
    pub fn first_cartridge_id(&self) -> &str {
        self.cartridges.first().map_or("", |first| &first.id)
    }
}

/// The program that exported the manifest.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct System {
    pub name: String,
    pub version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exported: Option<Time>,
    /// The format that the tapes are in.
    pub format: String,
}

/// One tape of the set, with the clues by which its image can be recognised.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cartridge {
    /// The name by which segments refer to the cartridge.
    pub id: String,
    /// The serial in the volume label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The file name of the image.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    /// The digest of the first records, which identifies the tape under any file name and in any
    /// container.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_sha256: Option<Sha256>,
}

/// A run of a file's bytes. It starts in one record, and continues through the following records of
/// the same tape file.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Segment {
    /// The `id` of the file's node.
    pub file: u64,
    /// The position of the run in the file. By default, the run follows the file's previous one.
    pub file_offset: Option<u64>,
    /// The `id` of the cartridge.
    pub cartridge: String,
    /// The tape file that holds the run, counted from 1.
    pub tape_file: u64,
    /// The record of that tape file in which the run starts, counted from 1.
    #[serde(default = "default_record")]
    pub record: u64,
    /// The number of bytes of that record that come before the run.
    #[serde(default)]
    pub skip: u64,
    /// The length of the run, in bytes.
    pub length: u64,
}

/// A segment starts in the first record of its tape file, unless it names another.
fn default_record() -> u64 {
    1
}

/// A file, folder or link in the tree.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Node {
    /// The number by which segments refer to the node. A node without data needs none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<u64>,
    /// The path, with `/` between its names.
    pub path: String,
    #[serde(default = "default_kind")]
    pub kind: EntryKind,
    /// The length of the file. By default, the file ends with its last segment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<Sha256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modified: Option<Time>,
    /// The permissions, in octal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// What a symbolic link points to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// The path of the file for which this node is another name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hard_link: Option<String>,
    /// The damage that the file already had when the manifest was made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<Condition>,
    /// Whether the bytes that no segment covers are zeros, rather than missing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sparse: bool,
}

impl Node {
    /// Returns the permissions as a number, or `None` if they are absent or not octal.
    pub fn permissions(&self) -> Option<u32> {
        u32::from_str_radix(self.mode.as_ref()?, 8).ok()
    }

    /// Returns the stated condition, if it means that bytes are bad or missing.
    pub fn known_loss(&self) -> Option<Condition> {
        self.condition.filter(|condition| condition.is_loss())
    }
}

/// A node is a regular file, unless it names another kind.
fn default_kind() -> EntryKind {
    EntryKind::File
}
