//! What has been found on a disk. The reader delivers it, and the writer appends after it.

use std::ops::Range;

use unspool_core::{Condition, RangeSet};

use super::description::Description;
use super::header::{DiskHeader, OpeningHeader};

/// A file on the disk.
pub(super) struct FoundFile {
    pub description: Description,
    /// How far the description can be trusted.
    pub condition: Condition,
}

/// The headers, the directory and the files of a disk.
#[derive(Default)]
pub(super) struct Contents {
    /// The last `HDR1`.
    pub opening: Option<OpeningHeader>,
    /// The last `HDR2`. Only a closed disk has one.
    pub closing: Option<DiskHeader>,
    pub files: Vec<FoundFile>,
    /// The slots of the last allocation in the chain, if its header or its trailer confirms them.
    pub last_slots: Option<Range<u64>>,
    /// The number of directory allocations that were read.
    pub allocation_count: u32,
    /// The number of directory entries that a later entry of the same name replaces.
    pub superseded_entries: usize,
    /// The sectors that hold a valid header, trailer or directory entry.
    pub structure_sectors: RangeSet,
    /// The sectors that belong to a file or an allocation, whether they are written or not.
    pub allocated_sectors: RangeSet,
}

impl Contents {
    /// Returns whether the image has no header, directory entry or trailer at all.
    pub fn is_uninitialised(&self) -> bool {
        self.structure_sectors.count() == 0
    }

    /// Returns whether `sector` belongs to a file or an allocation.
    pub fn is_allocated(&self, sector: u64) -> bool {
        self.allocated_sectors.overlaps(sector..sector + 1)
    }

    /// Returns the sectors that hold the data of files.
    pub fn data_sectors(&self) -> RangeSet {
        self.files.iter().flat_map(|file| file.description.data_sectors()).collect()
    }

    /// Adds a file, and counts its sectors as allocated.
    pub fn add_file(&mut self, description: Description, condition: Condition) {
        self.allocated_sectors.extend(description.extents.iter().cloned());
        self.files.push(FoundFile { description, condition });
    }

    /// Notes that `sector` holds a valid header, trailer or directory entry.
    pub fn add_structure(&mut self, sector: u64) {
        self.structure_sectors.insert(sector..sector + 1);
    }
}
