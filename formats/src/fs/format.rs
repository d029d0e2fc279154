//! What each file system provides, and what it finds.

use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::{ReadOptions, Report, View};

use crate::block::Slice;

/// One row of the table of file systems.
pub(crate) struct FileSystem {
    /// Peeks at the start of a plain image, and returns the evidence for this file system, if any.
    pub probe: fn(&mut Stream<'_>) -> Option<Evidence>,
    /// Finds every view that this file system has on a slice. Damage becomes findings.
    pub views: fn(&Slice, &ReadOptions, &Report) -> Vec<Candidate>,
    /// Finds out by how many sectors a track lies further out on the disc than the image says.
    ///
    /// Images leave out the gaps between sessions, but a later session's file system still uses the
    /// disc's true addresses. The second argument is the track's first sector. The result is `None`
    /// if the track does not hold this file system, or is already in the right place.
    pub displacement: fn(&Slice, u64) -> Option<u64>,
}

/// A view as its file system found it, before the views of a disc are sorted and named.
pub(crate) struct Candidate {
    /// The first sector of the view's session.
    pub session: u64,
    pub rank: Rank,
    pub view: Box<dyn View>,
}

/// The order of the views within one session. The first is the one that is read by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// All the partitions of a disk together.
    Partitions,
    Udf,
    RockRidge,
    Joliet,
    Supplementary,
    Iso9660,
    Hfs,
    /// A UDF volume whose root cannot be read. It must not hide the ISO 9660 side of a bridge disc.
    BrokenUdf,
    /// The boot images of El Torito.
    Boot,
    /// An earlier generation of a write-once UDF volume, which has this many newer ones.
    Earlier(usize),
}

impl Rank {
    /// Returns whether the view is one of the name spaces of ISO 9660.
    pub fn is_iso9660(self) -> bool {
        matches!(self, Self::RockRidge | Self::Joliet | Self::Supplementary | Self::Iso9660)
    }
}
