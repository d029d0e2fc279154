//! The evidence that volumes belong to one set, and of the order in which they come.
//!
//! A file that does not fit on one volume continues on the next. The first volume then ends at a
//! [`SplitPoint`], and the [`VolumeLink`] of the next says that it starts at that same point.
//! Where a format does not say so, an [`UnmarkedStart`] holds what other evidence there is.

/// The point in a file at which one volume ends and the next continues.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SplitPoint {
    /// The bytes that identify the file. They are empty if the split falls between two files.
    pub file_id: Vec<u8>,
    /// Where in the file the split is, counted as the format can check it: as a byte offset, as the
    /// number of a file section, or as the number of bytes that are left.
    pub position: u64,
}

impl SplitPoint {
    /// Returns the point for a volume that ends after one file and before the next.
    pub fn between_files() -> Self {
        Self { file_id: Vec::new(), position: 0 }
    }

    /// Returns whether the split falls between two files, and not inside one.
    pub fn is_between_files(&self) -> bool {
        self.file_id.is_empty()
    }
}

/// A sort key that increases from each volume of a set to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VolumeRank {
    /// The volume's number. On a labelled tape, this is the sequence number of its first file.
    pub number: u64,
    /// On a labelled tape, the section number of that file, which may span several volumes.
    pub section: u64,
}

impl VolumeRank {
    /// The rank of a volume that simply has a number.
    pub fn numbered(number: u64) -> Self {
        Self { number, section: 0 }
    }
}

/// The start of a volume that may continue another, although nothing on it says so.
#[derive(Clone, Debug)]
pub enum UnmarkedStart {
    /// The volume starts with a member's header, just as an archive of its own would.
    AtMember,
    /// The volume starts with no header, so it is no archive of its own.
    WithoutHeader,
    /// The volume goes on at whatever byte the one before it stopped.
    MidStream(MidStreamStart),
}

/// The start of a volume that goes on at whatever byte the one before it stopped.
#[derive(Clone, Debug)]
pub struct MidStreamStart {
    /// The volume's first bytes, which may complete a header.
    pub first_bytes: Vec<u8>,
    /// The offset of the volume's first whole header.
    pub first_header: u64,
    /// The format's test of whether that header lies just where it must, if the volume goes on from
    /// the given point.
    pub continues: fn(&Self, &SplitPoint) -> bool,
}

/// What the start of a volume says about the volume's place in a set.
#[derive(Clone, Debug, Default)]
pub struct VolumeLink {
    /// The name of the format in which this could be a volume of a set.
    pub format: &'static str,
    /// The name of the set, if the volume gives one.
    pub set: Option<String>,
    /// Whether no other set can have that name, so that the name alone proves membership.
    ///
    /// For example, the UUID of an LTFS volume is unique. The label of a tar set is not, because
    /// the user may give the same label to every backup.
    pub is_set_unique: bool,
    /// Where the volume comes in the set, if it says.
    pub rank: Option<VolumeRank>,
    /// The point at which this volume continues a file from an earlier volume, if it does.
    pub starts_at: Option<SplitPoint>,
    /// How the volume starts, in a format that does not mark every later volume.
    pub unmarked_start: Option<UnmarkedStart>,
}

impl VolumeLink {
    /// Returns whether the volume could be any but the first of a set.
    pub fn may_follow_another(&self) -> bool {
        self.rank.is_some() || self.starts_at.is_some() || self.unmarked_start.is_some()
    }
}
