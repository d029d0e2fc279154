//! Partition maps: from a disk to the places at which its file systems may be.
//!
//! To add a scheme, write a module that defines a `Scheme`, add that to `SCHEMES`, and give
//! [`PartitionKind`] any kinds that it lacks.

mod apple;

use unspool_core::source::Stream;

use crate::block::Slice;

/// Every partition scheme that Unspool reads. A disk may have several at once, so all are tried.
static SCHEMES: &[&Scheme] = &[&apple::SCHEME];

/// One row of the table of partition schemes.
struct Scheme {
    /// Peeks at the start of a plain image, and returns whether it has this scheme's signature.
    has_signature: fn(&mut Stream<'_>) -> bool,
    /// Reads the map at the start of a disk. The result is `None` if there is no such map.
    read: fn(&Slice) -> Option<PartitionMap>,
}

/// What one scheme says about a disk.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PartitionMap {
    /// The number of bytes at the start of the disk that the map itself takes.
    pub length: u64,
    /// The partitions, in the order of the map.
    ///
    /// They are not checked against the disk or each other. If an entry can be understood in
    /// several ways, each is listed, so a file system must still look for its own signature.
    pub partitions: Vec<Partition>,
}

/// A part of a disk that a map sets aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Where the partition starts, in bytes from the start of the disk.
    pub offset: u64,
    /// The length in bytes.
    pub length: u64,
    /// What the map says that the partition holds.
    pub kind: PartitionKind,
}

/// The content of a partition, whichever way its scheme encodes that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartitionKind {
    /// An HFS or HFS Plus volume.
    Hfs,
    /// Anything else, such as a driver, free space or the map itself.
    Other,
}

/// Returns whether a plain image that starts with `head` has the signature of any partition map.
pub fn has_signature(head: &mut Stream<'_>) -> bool {
    SCHEMES.iter().any(|scheme| (scheme.has_signature)(head))
}

/// Reads every partition map at the start of `disk`.
pub fn read_maps(disk: &Slice) -> Vec<PartitionMap> {
    SCHEMES.iter().filter_map(|scheme| (scheme.read)(disk)).collect()
}
