//! Files, folders and links, as a medium records them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};

use crate::{DataLocation, Place, Sha256, Time, limits};

/// Sets attributes, leaving out those that are empty.
pub trait SetAttribute {
    /// Sets an attribute, unless its value is empty.
    fn set(&mut self, key: &str, value: impl ToString);
}

impl SetAttribute for Attributes {
    fn set(&mut self, key: &str, value: impl ToString) {
        let value = value.to_string();
        if !value.is_empty() {
            self.insert(key.to_owned(), value);
        }
    }
}

/// Metadata that only some formats have, by name. `docs/tapes.md` and `docs/discs.md` lists the names.
pub type Attributes = BTreeMap<String, String>;

crate::keywords! {
    /// What an [`Entry`] is.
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

crate::keywords! {
    /// How far an entry, or a whole medium, can be trusted. Later variants are worse.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Condition {
        /// A checksum on the medium confirms it.
        Verified = "verified",
        /// Read in full without error; there was nothing to check it against.
        Intact = "intact",
        /// Listed, but its data was not read.
        Unchecked = "unchecked",
        /// Mended from redundancy, then confirmed.
        Repaired = "repaired",
        /// Part of it is on a volume that was not given.
        Continued = "continued",
        /// The image ends inside it.
        Truncated = "truncated",
        /// Bytes are bad or missing.
        Damaged = "damaged",
    }
}

impl Condition {
    /// Whether bytes are known to be bad or missing.
    pub fn is_loss(self) -> bool {
        self >= Self::Continued
    }
}

/// One component of a path: its bytes on the medium, and what they were decoded to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    raw: Arc<[u8]>,
    text: Arc<str>,
}

impl Name {
    #[doc(hidden)]
    pub fn new(raw: &[u8], text: &str) -> Self {
        let text: Arc<str> = text.into();
        Self { raw: if raw == text.as_bytes() { text.clone().into() } else { raw.into() }, text }
    }

    /// A name that Unspool made up, or that is UTF-8 on the medium.
    #[doc(hidden)]
    pub fn plain(text: &str) -> Self {
        Self::new(text.as_bytes(), text)
    }

    /// The bytes on the medium.
    pub fn raw(&self) -> &[u8] {
        &self.raw
    }

    /// The decoded name.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Whom an entry belonged to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Owner {
    /// The user's number.
    pub uid: Option<u64>,
    /// The group's number.
    pub gid: Option<u64>,
    /// The user's name.
    pub user: Option<String>,
    /// The group's name.
    pub group: Option<String>,
}

/// How a file was divided into records.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RecordFormat {
    /// The format in its own system's spelling, such as `FB`, `VBSA` or `D`.
    pub code: String,
    /// The length of a record, or of the longest.
    pub record_length: Option<u32>,
    /// The length of the longest block.
    pub block_size: Option<u32>,
}

impl RecordFormat {
    /// Zero stands for a length that was not given.
    #[doc(hidden)]
    pub fn new(code: impl Into<String>, record_length: u32, block_size: u32) -> Self {
        let given = |length| (length > 0).then_some(length);
        Self {
            code: code.into(),
            record_length: given(record_length),
            block_size: given(block_size),
        }
    }
}

/// A run of a file's stored bytes in the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extent {
    /// Where the run starts in the image.
    pub offset: u64,
    /// Its length in bytes.
    pub length: u64,
}

impl Extent {
    #[doc(hidden)]
    pub fn new(offset: u64, length: u64) -> Self {
        Self { offset, length }
    }
}

/// A file, folder, link or device on a medium.
///
/// On tape, `size`, `condition` and `damage` are final only once the data has been read, because
/// the trailer label comes last.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The path in its view: unique, relative, separated by `/`, with no `.` or `..`.
    pub path: String,
    /// The components of the path as they were recorded.
    #[serde(rename = "raw_path", serialize_with = "raw_path")]
    pub names: Vec<Name>,
    /// What it is.
    pub kind: EntryKind,
    /// The file's true length, even if fewer bytes could be delivered.
    pub size: u64,
    /// When its content last changed. A tape label's creation date counts as such.
    pub modified: Option<Time>,
    /// When it was created.
    pub created: Option<Time>,
    /// When it was last read.
    pub accessed: Option<Time>,
    /// When its metadata last changed.
    pub changed: Option<Time>,
    /// The Unix permission bits.
    pub mode: Option<u32>,
    /// Whom it belonged to.
    pub owner: Owner,
    /// The target of a symbolic link.
    #[serde(serialize_with = "link_target")]
    pub link_target: Option<Name>,
    /// The path of an earlier file of which this is another name. The data comes with that one.
    pub hard_link: Option<String>,
    /// How it was divided into records.
    pub record_format: Option<RecordFormat>,
    /// Where it starts.
    pub place: Place,
    /// Where its stored bytes lie, in order, if the image holds them with no framing between.
    pub extents: Vec<Extent>,
    /// How far it can be trusted.
    pub condition: Condition,
    /// The bytes that are bad or missing, where that is known.
    #[serde(serialize_with = "pairs")]
    pub damage: Vec<Range<u64>>,
    /// The bytes that lay in bad sectors, and were mended.
    #[serde(serialize_with = "pairs", skip_serializing_if = "Vec::is_empty")]
    pub repaired: Vec<Range<u64>>,
    /// The digest of the bytes delivered, where they were hashed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<Sha256>,
    /// What else its format records.
    pub attributes: Attributes,
    /// What it has in common with an entry of another view that has the same stored bytes.
    #[doc(hidden)]
    #[serde(skip)]
    pub data_location: Option<DataLocation>,
}

impl Entry {
    /// An entry with no metadata. The walk fills in `path`.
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
            condition: Condition::Intact,
            damage: Vec::new(),
            repaired: Vec::new(),
            sha256: None,
            attributes: Attributes::new(),
            data_location: None,
        }
    }

    /// Whether bytes come with this entry: it is a file, and not a further name for one.
    pub fn has_data(&self) -> bool {
        self.kind == EntryKind::File && self.hard_link.is_none()
    }

    /// Whether it is a file that truly has no bytes, rather than one that has lost them all.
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
        self.mode = Some(mode & 0o7777);
        self.kind = match mode & 0o170_000 {
            0o010_000 => EntryKind::Fifo,
            0o020_000 => EntryKind::CharacterDevice,
            0o040_000 => EntryKind::Directory,
            0o060_000 => EntryKind::BlockDevice,
            0o100_000 => EntryKind::File,
            0o120_000 => EntryKind::Symlink,
            0o140_000 => EntryKind::Socket,
            _ => self.kind,
        };
    }

    /// Lowers the condition to `condition`, unless it is already worse.
    #[doc(hidden)]
    pub fn worsen(&mut self, condition: Condition) {
        self.condition = self.condition.max(condition);
    }

    /// Records a loss. An empty range marks the point at which an unknown amount is missing.
    #[doc(hidden)]
    pub fn mark_damage(&mut self, condition: Condition, range: Range<u64>) {
        self.worsen(condition);
        add_range(&mut self.damage, range);
    }

    /// Notes that these bytes were mended.
    #[doc(hidden)]
    pub fn mark_repaired(&mut self, range: Range<u64>) {
        self.worsen(Condition::Repaired);
        add_range(&mut self.repaired, range);
    }

    /// The recorded path, decoded, before it was made unique and relative.
    pub fn original_path(&self) -> String {
        self.names.iter().map(Name::text).collect::<Vec<_>>().join("/")
    }

    /// The recorded path with each component in hexadecimal, if decoding changed its bytes.
    #[doc(hidden)]
    pub fn raw_path(&self) -> Option<String> {
        hex_path(&self.names)
    }
}

fn hex_path(names: &[Name]) -> Option<String> {
    let is_plain = |name: &Name| {
        name.raw() == name.text().as_bytes()
            && !name.text().contains(crate::xml::is_forbidden)
            && !name.text().contains('/')
    };
    (!names.iter().all(is_plain))
        .then(|| names.iter().map(|name| hex::encode(name.raw())).collect::<Vec<_>>().join("/"))
}

fn raw_path<S: Serializer>(names: &[Name], serializer: S) -> Result<S::Ok, S::Error> {
    hex_path(names).serialize(serializer)
}

fn link_target<S: Serializer>(name: &Option<Name>, serializer: S) -> Result<S::Ok, S::Error> {
    name.as_ref().map(Name::text).serialize(serializer)
}

fn add_range(ranges: &mut Vec<Range<u64>>, range: Range<u64>) {
    let is_full = ranges.len() >= limits::MAX_DAMAGE_RANGES;
    match ranges.last_mut() {
        Some(last) if is_full || range.start <= last.end => {
            *last = last.start.min(range.start)..last.end.max(range.end);
        }
        _ => ranges.push(range),
    }
}

fn pairs<S: Serializer>(ranges: &[Range<u64>], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(ranges.iter().map(|range| [range.start, range.end]))
}
