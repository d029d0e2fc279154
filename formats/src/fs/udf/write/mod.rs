//! Writes UDF 2.01: either a session of a closed volume, or one generation of a write-once volume.
//!
//! The blocks are the disc's 2048-byte sectors. They are written in this order:
//!
//! 1. The recognition sequence, the volume descriptors and the first anchor. A generation that is
//!    appended shares those of the first generation.
//! 2. The data of the new files, which the caller writes.
//! 3. The file set descriptor, a terminator, and a file entry for each node of the tree. In a
//!    generation, these have virtual addresses.
//! 4. The data of the directories and the symbolic links.
//! 5. Two more anchors for a closed volume, or the VAT and its file entry for a generation.

mod files;
mod names;
mod volume;

use unspool_core::{DISC_SECTOR_BYTES, Error, ErrorKind, Report, Result};

use super::layout::{
    ANCHOR_BLOCK, EntityId, FileEntry, LogicalAddress, LongAd, VolumeSummary,
    make_padded_descriptor, tag_id,
};
use crate::fs::write::{NodeId, Sectors, Tree, Volume, Writer};

/// The name by which a volume says that Unspool wrote it.
pub(crate) const IMPLEMENTATION: &str = "*Unspool";

/// UDF 2.01, in the form in which descriptors record it.
const REVISION: u16 = 0x0201;

/// The identifier by which a volume says that it follows UDF.
const UDF_DOMAIN: &str = "*OSTA UDF Compliant";

/// How many sectors into a session the data of the files starts.
const DATA_OFFSET_SECTORS: u64 = 288;

/// The partition starts with the first session's data, and later sessions extend it.
const PARTITION_START_SECTOR: u64 = DATA_OFFSET_SECTORS;

/// The indexes of the two partition maps. Only a write-once volume has the second.
const PHYSICAL_PARTITION_INDEX: u16 = 0;
const VIRTUAL_PARTITION_INDEX: u16 = 1;

/// The file set descriptor and its terminator take this many blocks. The file entries follow.
const FILE_SET_BLOCKS: u64 = 2;

/// The most whole sectors that one allocation descriptor can cover, in bytes.
const MAX_EXTENT_BYTES: u64 = (1 << 30) - DISC_SECTOR_BYTES;

/// How many allocation descriptors a file entry has room for.
const MAX_EXTENTS: u64 = (DISC_SECTOR_BYTES - FileEntry::SIZE) / LongAd::SIZE as u64;

/// Lower unique ids are reserved, except that the root has 0 (UDF 3.2.1.1).
const FIRST_UNIQUE_ID: u64 = 16;

/// What is being written.
#[derive(Clone, Copy)]
pub(crate) enum RecordingKind {
    /// A session of a volume that has no VAT.
    ClosedSession,
    /// The start of a write-once volume.
    FirstGeneration,
    /// An addition to a write-once volume, whose last VAT has its file entry in this sector.
    LaterGeneration { previous_vat_sector: u64 },
}

impl RecordingKind {
    fn is_write_once(self) -> bool {
        !matches!(self, Self::ClosedSession)
    }

    /// Whether the recording starts with volume descriptors of its own.
    fn has_volume_descriptors(self) -> bool {
        !matches!(self, Self::LaterGeneration { .. })
    }
}

/// Where the data of a file, a directory or a link goes. It is always in one piece.
#[derive(Clone, Copy, Default)]
struct Placement {
    first_sector: u64,
    bytes: u64,
}

/// Where everything in a session or a generation goes.
pub(crate) struct Plan {
    recording: RecordingKind,
    /// The encoded name of each node.
    names: Vec<Vec<u8>>,
    file_set_sector: u64,
    /// The place of each node's data.
    placements: Vec<Placement>,
    /// The sector after the data of the directories and the links.
    directories_end_sector: u64,
    /// The sector after the last that is written.
    end_sector: u64,
}

impl Plan {
    /// Lays out `tree`, and reports the names that have to be changed.
    pub fn new(
        tree: &mut Tree,
        volume: &Volume,
        recording: RecordingKind,
        report: &Report,
    ) -> Result<Self> {
        let mut data_sector = volume.start;
        if recording.has_volume_descriptors() {
            data_sector += DATA_OFFSET_SECTORS;
        }
        let file_set_sector = tree.allocate(data_sector);
        names::report_changed_link_targets(tree, report);

        let mut plan = Self {
            recording,
            names: names::encode_names(tree, report),
            file_set_sector,
            placements: vec![Placement::default(); tree.len()],
            directories_end_sector: 0,
            end_sector: 0,
        };
        plan.directories_end_sector = plan.place_nodes(tree)?;
        plan.end_sector = plan.directories_end_sector + plan.closing_sectors(tree, volume);
        Ok(plan)
    }

    /// Decides where the data of each node goes. Returns the sector after all the directories.
    fn place_nodes(&mut self, tree: &Tree) -> Result<u64> {
        let mut next_sector = self.file_set_sector + FILE_SET_BLOCKS + tree.len() as u64;
        for id in 0..tree.len() {
            let entry = &tree[id].entry;
            if entry.size > MAX_EXTENTS * MAX_EXTENT_BYTES {
                let path = &entry.path;
                let message =
                    format!("{path:?} has more than the {MAX_EXTENTS} GiB that one file may have");
                return Err(Error::new(ErrorKind::Limit, message));
            }

            // The length of this data does not depend on where it goes, so it can be measured now.
            let bytes = self.generated_data(tree, id).len() as u64;
            self.placements[id] = if bytes > 0 {
                Placement { first_sector: next_sector, bytes }
            } else {
                Placement { first_sector: tree.first_sector(id), bytes: entry.size }
            };
            next_sector += bytes.div_ceil(DISC_SECTOR_BYTES);
        }
        Ok(next_sector)
    }

    /// Returns how many sectors follow the directories.
    fn closing_sectors(&self, tree: &Tree, volume: &Volume) -> u64 {
        if self.recording.is_write_once() {
            // The VAT is followed by its file entry.
            (self.vat(tree, volume).len() as u64).div_ceil(DISC_SECTOR_BYTES) + 1
        } else {
            // One anchor is in the last sector, and the other is 256 sectors before it.
            ANCHOR_BLOCK + 1
        }
    }

    /// Returns the address of the block that is `index` blocks after the file set descriptor.
    fn metadata_address(&self, index: u64) -> LogicalAddress {
        if self.recording.is_write_once() {
            LogicalAddress { block: index as u32, partition: VIRTUAL_PARTITION_INDEX }
        } else {
            physical_address(self.file_set_sector + index)
        }
    }
}

impl Writer for Plan {
    fn end(&self) -> u64 {
        self.end_sector
    }

    fn write_before_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()> {
        if self.recording.has_volume_descriptors() {
            self.write_volume_structures(tree, volume, out)?;
            out.skip_to(volume.start + DATA_OFFSET_SECTORS)?;
        }
        Ok(())
    }

    fn write_after_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()> {
        out.put(&self.file_set_descriptor(tree, volume))?;
        out.put(&terminator(self.metadata_address(1).block.into()))?;
        for id in 0..tree.len() {
            if tree.first_link(id) == id {
                out.put(&self.node_file_entry(tree, id))?;
            } else {
                // The further names of a file share its first entry, so their blocks stay blank.
                out.put(&[0])?;
            }
        }
        for id in 0..tree.len() {
            out.put(&self.generated_data(tree, id))?;
        }

        if self.recording.is_write_once() {
            let vat = self.vat(tree, volume);
            out.put(&vat)?;
            out.put(&self.vat_file_entry(tree, volume, vat.len() as u64))
        } else {
            let last_sector = self.end_sector - 1;
            out.put(&volume::anchor(volume, self.directories_end_sector))?;
            out.skip_to(last_sector)?;
            out.put(&volume::anchor(volume, last_sector))
        }
    }
}

/// Returns the address that a sector of the disc has in the physical partition.
fn physical_address(sector: u64) -> LogicalAddress {
    let block = sector.saturating_sub(PARTITION_START_SECTOR) as u32;
    LogicalAddress { block, partition: PHYSICAL_PARTITION_INDEX }
}

/// Returns the number by which UDF tells a file from all others on the volume.
fn unique_id(id: NodeId) -> u64 {
    if id == Tree::ROOT { 0 } else { FIRST_UNIQUE_ID + id as u64 }
}

/// Returns the entity identifier that names Unspool.
fn implementation_id() -> EntityId {
    EntityId::new(IMPLEMENTATION, &[])
}

/// Returns one of the entity identifiers that UDF defines, with the revision as its suffix.
fn udf_id(identifier: &str) -> EntityId {
    EntityId::new(identifier, &REVISION.to_le_bytes())
}

/// Returns the descriptor that ends a sequence of descriptors, to be written to `block`.
fn terminator(block: u64) -> Vec<u8> {
    make_padded_descriptor(tag_id::TERMINATOR, block, &[])
}

/// Counts the files and the directories in `tree`.
fn volume_summary(tree: &Tree) -> VolumeSummary {
    let directories = (0..tree.len()).filter(|&id| tree[id].is_directory()).count();
    VolumeSummary {
        file_count: (tree.len() - directories) as u32,
        directory_count: directories as u32,
        minimum_read_revision: REVISION,
        minimum_write_revision: REVISION,
        maximum_write_revision: REVISION,
    }
}
