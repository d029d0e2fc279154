//! What shows that volumes belong together.

/// A point in a file at which one volume ends and the next goes on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SplitPoint {
    /// What tells the file from others. It is empty at a seam between two files.
    pub file_id: Vec<u8>,
    /// How far into the file: a byte offset, or the number of a section.
    pub position: u64,
}

/// What the start of a volume says about its place in a set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VolumeLink {
    /// The format in which it could be a volume of a set.
    pub format: &'static str,
    /// What the set is called, if the volume says.
    pub set: Option<String>,
    /// Whether no other set can have that name, so that the name alone joins its volumes.
    pub is_set_unique: bool,
    /// A key that grows from volume to volume, if the volume has one.
    pub rank: Option<(u64, u64)>,
    /// Where it takes up a file from an earlier volume.
    pub starts_at: Option<SplitPoint>,
}
