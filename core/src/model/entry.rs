//! Files, folders, links and devices, as a medium records them.
//!
//! Every reader describes what it finds as an [`Entry`], whatever the format. A field that the
//! format does not have stays empty, and metadata for which there is no field becomes an attribute.

use std::ops::Range;

use serde::{Deserialize, Serialize, Serializer};

use super::attributes::{Attributes, SetAttribute};
use super::condition::Condition;
use super::data_location::DataLocation;
use super::digest::Sha256;
use super::evidence::{Check, EntryEvidence, judge};
use super::name::{Name, hex_path};
use super::place::Place;
use super::time::Time;
use crate::limits;

/// The permission bits of a Unix `st_mode`, including set-user-id, set-group-id and sticky.
const PERMISSION_BITS: u32 = 0o7777;

// The mask for the type bits of a Unix `st_mode`, and the types, named as in `<sys/stat.h>`.
const S_IFMT: u32 = 0o170_000;
const S_IFIFO: u32 = 0o010_000;
const S_IFCHR: u32 = 0o020_000;
const S_IFDIR: u32 = 0o040_000;
const S_IFBLK: u32 = 0o060_000;
const S_IFREG: u32 = 0o100_000;
const S_IFLNK: u32 = 0o120_000;
const S_IFSOCK: u32 = 0o140_000;

crate::keywords! {
    /// The type of an [`Entry`].
    #[non_exhaustive]
    pub enum EntryKind {
        /// A file with data.
        File = "file",
        /// A folder, or an archive that was unpacked.
        Directory = "directory",
        /// A symbolic link.
        Symlink = "symlink",
        /// A character device.
        CharacterDevice = "character-device",
        /// A block device.
        BlockDevice = "block-device",
        /// A named pipe.
        Fifo = "fifo",
        /// A socket.
        Socket = "socket",
    }
}

/// The user and the group to whom an entry belonged.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Owner {
    /// The numeric id of the user.
    pub uid: Option<u64>,
    /// The numeric id of the group.
    pub gid: Option<u64>,
    /// The name of the user.
    pub user: Option<String>,
    /// The name of the group.
    pub group: Option<String>,
}

/// How a file was divided into records.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RecordFormat {
    /// The format as the original system spells it, such as `FB`, `VBSA` or `D`.
    pub code: String,
    /// The length of each record in bytes, or of the longest one if their lengths vary.
    pub record_length: Option<u32>,
    /// The length of the longest block in bytes.
    pub block_size: Option<u32>,
}

impl RecordFormat {
    /// Makes a record format. A length of zero means that the medium does not give that length.
    #[doc(hidden)]
    pub fn new(code: impl Into<String>, record_length: u32, block_size: u32) -> Self {
        Self {
            code: code.into(),
            record_length: (record_length > 0).then_some(record_length),
            block_size: (block_size > 0).then_some(block_size),
        }
    }
}

/// A contiguous run of a file's stored bytes in the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extent {
    /// The byte offset in the image at which the run starts.
    pub offset: u64,
    /// The length of the run in bytes.
    pub length: u64,
}

impl Extent {
    /// Makes an extent of `length` bytes that starts at the byte `offset` of the image.
    #[doc(hidden)]
    pub fn new(offset: u64, length: u64) -> Self {
        Self { offset, length }
    }

    /// Returns the bytes of the image that the extent covers.
    pub(crate) fn range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.length)
    }
}

/// A file, folder, link or device on a medium.
///
/// On tape, `size`, `condition` and `damage` are final only once the data has been read, because
/// the trailer label comes last.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The path of the entry in its view. It is unique and relative, its components are separated
    /// by `/`, and none of them is `.` or `..`.
    pub path: String,
    /// The components of the path as they were recorded.
    #[serde(rename = "raw_path", serialize_with = "serialize_raw_path")]
    pub names: Vec<Name>,
    /// Whether the entry is a file, a folder, a link or something else.
    pub kind: EntryKind,
    /// The file's true length in bytes, even if fewer bytes could be delivered.
    pub size: u64,
    /// When the content last changed. The creation date in a tape label counts as this time.
    pub modified: Option<Time>,
    /// When the entry was created.
    pub created: Option<Time>,
    /// When the entry was last read.
    pub accessed: Option<Time>,
    /// When the entry's metadata last changed.
    pub changed: Option<Time>,
    /// The Unix permission bits.
    pub mode: Option<u32>,
    /// The user and the group to whom the entry belonged.
    pub owner: Owner,
    /// The target of a symbolic link.
    #[serde(serialize_with = "serialize_link_target")]
    pub link_target: Option<Name>,
    /// For a hard link, the path of the earlier file for which this is another name. The data is
    /// delivered with that earlier file.
    pub hard_link: Option<String>,
    /// How the file was divided into records.
    pub record_format: Option<RecordFormat>,
    /// Where the entry starts on the medium.
    pub place: Place,
    /// Where the stored bytes lie in the image, in order. This is filled in only if the image
    /// holds them with no framing in between.
    pub extents: Vec<Extent>,
    /// How far the entry can be trusted.
    pub condition: Condition,
    /// The byte ranges of the file that are bad or missing, where that is known.
    #[serde(serialize_with = "serialize_ranges")]
    pub damage: Vec<Range<u64>>,
    /// The byte ranges of the file that lay in bad sectors, and were mended.
    #[serde(serialize_with = "serialize_ranges", skip_serializing_if = "Vec::is_empty")]
    pub repaired: Vec<Range<u64>>,
    /// The digest of the bytes that were delivered, if they were hashed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<Sha256>,
    /// Any other metadata that the format records.
    pub attributes: Attributes,
    /// Identifies the stored bytes, so that an entry of another view that shares them can be
    /// recognised.
    #[doc(hidden)]
    #[serde(skip)]
    pub data_location: Option<DataLocation>,
    /// What the condition rests on.
    #[serde(skip)]
    pub(crate) evidence: EntryEvidence,
}

impl Entry {
    /// Makes an entry that has no metadata yet. The walk fills in `path` later.
    #[doc(hidden)]
    pub fn new(kind: EntryKind, names: Vec<Name>, place: Place) -> Self {
        Self {
            path: String::new(),
            names,
            kind,
            size: 0,
            modified: None,
            created: None,
            accessed: None,
            changed: None,
            mode: None,
            owner: Owner::default(),
            link_target: None,
            hard_link: None,
            record_format: None,
            place,
            extents: Vec::new(),
            condition: Condition::Unchecked,
            damage: Vec::new(),
            repaired: Vec::new(),
            sha256: None,
            attributes: Attributes::new(),
            data_location: None,
            evidence: EntryEvidence::default(),
        }
    }

    /// Returns whether bytes are delivered with this entry, which is so for a file that is not a
    /// hard link to an earlier one.
    pub fn has_data(&self) -> bool {
        self.kind == EntryKind::File && self.hard_link.is_none()
    }

    /// Returns whether this is a file that truly has no bytes, rather than one that has lost them.
    #[doc(hidden)]
    pub fn is_empty_file(&self) -> bool {
        self.has_data() && self.size == 0 && !self.condition.is_loss()
    }

    /// Sets an attribute, unless its value is empty.
    #[doc(hidden)]
    pub fn set_attribute(&mut self, key: &str, value: impl ToString) {
        self.attributes.set(key, value);
    }

    /// Takes the permissions from a Unix `st_mode`, and the kind too if its type bits name one.
    #[doc(hidden)]
    pub fn set_unix_mode(&mut self, mode: u32) {
        self.mode = Some(mode & PERMISSION_BITS);
        self.kind = match mode & S_IFMT {
            S_IFIFO => EntryKind::Fifo,
            S_IFCHR => EntryKind::CharacterDevice,
            S_IFDIR => EntryKind::Directory,
            S_IFBLK => EntryKind::BlockDevice,
            S_IFREG => EntryKind::File,
            S_IFLNK => EntryKind::Symlink,
            S_IFSOCK => EntryKind::Socket,
            _ => self.kind,
        };
    }

    /// Sets the entry's condition to `condition`, unless it is already worse. `Unchecked` says
    /// that some of the data was not read.
    #[doc(hidden)]
    pub fn worsen(&mut self, condition: Condition) {
        self.evidence.has_unread_data |= condition == Condition::Unchecked;
        self.condition = self.condition.max(condition);
    }

    /// Returns the condition that the entry will have if the rest of it is read without a fault.
    #[doc(hidden)]
    pub fn condition_so_far(&self) -> Condition {
        judge(self.condition, &EntryEvidence { has_reached_end: true, ..self.evidence.clone() })
    }

    /// Sets the condition to what the evidence shows.
    pub(crate) fn settle_condition(&mut self) {
        self.condition = judge(self.condition, &self.evidence);
    }

    /// Hands in the result of a check that bears on the entry. If the check has failed, the entry
    /// is damaged, and the finding about it says why.
    #[doc(hidden)]
    pub fn record_check(&mut self, check: Check, has_passed: bool) {
        if has_passed {
            return;
        }
        let is_in_doubt = self.evidence.add_failure(check);
        if is_in_doubt {
            self.worsen(Condition::Damaged);
        }
    }

    /// Records whether a checksum confirms the next part of the entry. The entry is verified if
    /// every part is confirmed.
    #[doc(hidden)]
    pub fn record_part_checksum(&mut self, is_confirmed: bool) {
        let earlier_parts_confirmed = self.evidence.all_parts_confirmed.unwrap_or(true);
        self.evidence.all_parts_confirmed = Some(earlier_parts_confirmed && is_confirmed);
    }

    /// Records that the bytes in `range` are bad or missing, and worsens the condition.
    ///
    /// An empty range marks the point at which an unknown number of bytes is missing.
    #[doc(hidden)]
    pub fn mark_damage(&mut self, condition: Condition, range: Range<u64>) {
        self.worsen(condition);
        append_range(&mut self.damage, range);
    }

    /// Records that the bytes in `range` were mended.
    #[doc(hidden)]
    pub fn mark_repaired(&mut self, range: Range<u64>) {
        self.worsen(Condition::Repaired);
        append_range(&mut self.repaired, range);
    }

    /// Returns the recorded path as text, as it was before it was made unique and relative.
    pub fn original_path(&self) -> String {
        let components: Vec<&str> = self.names.iter().map(Name::text).collect();
        components.join("/")
    }

    /// Returns the recorded path with each component in hexadecimal, or `None` if the decoded path
    /// already shows the recorded bytes exactly.
    #[doc(hidden)]
    pub fn raw_path(&self) -> Option<String> {
        hex_path(&self.names)
    }
}

/// Adds `range` to the end of a list of ranges.
///
/// The last range is widened instead if `range` does not start beyond its end, or if the list has
/// reached its limit.
fn append_range(ranges: &mut Vec<Range<u64>>, range: Range<u64>) {
    let is_full = ranges.len() >= limits::MAX_DAMAGE_RANGES;
    if let Some(last) = ranges.last_mut()
        && (is_full || range.start <= last.end)
    {
        last.start = last.start.min(range.start);
        last.end = last.end.max(range.end);
    } else {
        ranges.push(range);
    }
}

/// Serialises the names as [`Entry::raw_path`] gives them.
fn serialize_raw_path<S: Serializer>(names: &[Name], serializer: S) -> Result<S::Ok, S::Error> {
    hex_path(names).serialize(serializer)
}

/// Serialises the target of a link as its decoded text.
fn serialize_link_target<S: Serializer>(
    target: &Option<Name>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    target.as_ref().map(Name::text).serialize(serializer)
}

/// Serialises each range as the pair `[start, end]`.
fn serialize_ranges<S: Serializer>(
    ranges: &[Range<u64>],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(ranges.iter().map(|range| [range.start, range.end]))
}
