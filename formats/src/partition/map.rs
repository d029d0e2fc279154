//! What a partition map says about a disk, in the same terms for every scheme.

use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, Finding, Place};

/// The scheme that a map belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchemeName {
    /// The Apple partition map.
    Apple,
    /// The GUID partition table.
    Gpt,
    /// The master boot record of a PC.
    Mbr,
}

impl SchemeName {
    /// Returns the name that is shown to the user.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Apple => "apple",
            Self::Gpt => "gpt",
            Self::Mbr => "mbr",
        }
    }
}

/// What one scheme says about a disk.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartitionMap {
    /// The scheme.
    pub scheme: SchemeName,
    /// The number of bytes at the start of the disk that the map itself takes.
    pub length: u64,
    /// The addresses of any parts of the map that lie further on.
    pub further_structures: Vec<Range<u64>>,
    /// The addresses of the map's spare copy.
    pub spares: Vec<Range<u64>>,
    /// The partitions that hold data, in the order of the map. Free space, drivers and the map's
    /// own partition are left out. They are not checked against the disk or each other.
    pub partitions: Vec<Partition>,
    /// What is wrong with the map. This is worth reporting only if the map is the one that counts.
    pub findings: Vec<Finding>,
}

impl PartitionMap {
    /// Starts a map that takes the first `length` bytes of its disk.
    pub(super) fn new(scheme: SchemeName, length: u64) -> Self {
        Self {
            scheme,
            length,
            further_structures: Vec::new(),
            spares: Vec::new(),
            partitions: Vec::new(),
            findings: Vec::new(),
        }
    }

    pub(super) fn add_finding(&mut self, code: Code, place: Place, what: &str) {
        self.findings.push(Finding::new(code, place, what));
    }
}

/// A part of a disk that a map sets aside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Where the partition starts, in bytes from the start of the disk.
    pub offset: u64,
    /// The length in bytes.
    pub length: u64,
    /// What the map says that the partition holds.
    pub kind: PartitionKind,
    /// The number by which the scheme's own tools know the partition.
    pub entry_number: u32,
    /// The type as the scheme writes it, such as `Apple_HFS`, `0x06` or a GUID.
    pub type_name: String,
    /// The name of the partition. It is empty if it has none.
    pub name: String,
}

impl Partition {
    /// Returns the addresses that the partition covers.
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.length)
    }

    /// Returns whether the partition is meant to cover an ISO 9660 or UDF volume that counts from
    /// the start of the disk, as on a hybrid disc.
    pub fn covers_disc_descriptors(&self) -> bool {
        const FIRST_DESCRIPTOR_ADDRESS: u64 = 16 * DISC_SECTOR_BYTES;
        /// DOS starts its first partition here, so that covers the descriptors only by chance.
        const SECOND_TRACK_ADDRESS: u64 = 63 * 512;
        self.range().contains(&FIRST_DESCRIPTOR_ADDRESS) && self.offset != SECOND_TRACK_ADDRESS
    }
}

/// The content of a partition, whichever way its scheme encodes that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartitionKind {
    /// An HFS or HFS Plus volume.
    Hfs,
    /// Any other data.
    Other,
}
