//! Reads the sequence of volume descriptors, of which a volume has a main and a reserve copy.

use std::collections::BTreeMap;

use unspool_core::{Code, Report, field};

use super::anchor::Blocks;
use super::layout::{
    Anchor, Extent, LogicalVolumeDescriptor, PartitionDescriptor, PrimaryVolumeDescriptor, Tag,
    VolumeDescriptorPointer, decode_dstring, parse_body, tag_id,
};

/// The most descriptors that are read of one sequence, including the extents that it points to.
const MAX_DESCRIPTORS: usize = 1024;

/// The descriptors that prevail in one sequence. Of each kind, that is the one with the highest
/// sequence number (3/8.4.3).
#[derive(Default)]
pub(super) struct Sequence {
    pub logical: Option<LogicalVolumeDescriptor>,
    /// The partition maps that belong to `logical`.
    pub map_table: Vec<u8>,
    pub partitions: BTreeMap<u16, PartitionDescriptor>,
    pub volume_set: String,
    /// The extents that hold the sequence.
    pub extents: Vec<Extent>,
    /// Whether some block that should hold a descriptor does not hold a sound one.
    has_bad_descriptor: bool,
}

impl Sequence {
    /// Reads descriptors from `first_extent` on, until a terminator or the end of an extent.
    pub fn read(blocks: Blocks<'_>, first_extent: Extent) -> Self {
        let mut sequence = Self { extents: vec![first_extent], ..Self::default() };
        let mut unread = first_extent.whole_blocks(blocks.size);
        let mut has_passed_blank_block = false;
        for _ in 0..MAX_DESCRIPTORS {
            let Some(block) = unread.next() else { break };
            let mut bytes = blocks.read(block);
            // A logical volume descriptor with many maps continues in the next block.
            if bytes.starts_with(&tag_id::LOGICAL_VOLUME.to_le_bytes()) {
                bytes.extend(blocks.read(block + 1));
            }

            let Some(tag) = Tag::parse_verified(&bytes, block) else {
                if field::is_zero(&bytes) {
                    has_passed_blank_block = true;
                } else {
                    sequence.has_bad_descriptor = true;
                }
                continue;
            };
            // A blank block may end a sequence, but one between two descriptors has been wiped.
            sequence.has_bad_descriptor |= has_passed_blank_block;
            match tag.id {
                tag_id::TERMINATOR => break,
                tag_id::VOLUME_POINTER => {
                    let pointer: VolumeDescriptorPointer = parse_body(&bytes).unwrap_or_default();
                    sequence.extents.push(pointer.next_extent);
                    unread = pointer.next_extent.whole_blocks(blocks.size);
                }
                tag_id::PRIMARY_VOLUME => sequence.add_primary_volume(&bytes),
                tag_id::PARTITION => sequence.add_partition(&bytes),
                tag_id::LOGICAL_VOLUME => sequence.add_logical_volume(&bytes),
                _ => {}
            }
        }
        sequence
    }

    fn add_primary_volume(&mut self, descriptor: &[u8]) {
        if let Some(primary) = parse_body::<PrimaryVolumeDescriptor>(descriptor) {
            self.volume_set = decode_dstring(&primary.volume_set_identifier);
        }
    }

    fn add_partition(&mut self, descriptor: &[u8]) {
        let Some(partition) = parse_body::<PartitionDescriptor>(descriptor) else { return };
        let known = self.partitions.get(&partition.partition_number);
        if known.is_none_or(|known| known.sequence_number <= partition.sequence_number) {
            self.partitions.insert(partition.partition_number, partition);
        }
    }

    fn add_logical_volume(&mut self, descriptor: &[u8]) {
        let Some(logical) = parse_body::<LogicalVolumeDescriptor>(descriptor) else { return };
        if let Some(known) = &self.logical
            && known.sequence_number > logical.sequence_number
        {
            return;
        }
        if let Some(rest) = descriptor.get(LogicalVolumeDescriptor::MAPS_OFFSET..)
            && let Some(map_table) = rest.get(..logical.map_table_length as usize)
        {
            self.map_table = map_table.to_vec();
            self.logical = Some(logical);
        }
    }

    /// Whether the sequence is undamaged, and has all the descriptors that are needed to read
    /// files.
    pub fn is_sound(&self) -> bool {
        !self.has_bad_descriptor && self.logical.is_some() && !self.partitions.is_empty()
    }

    /// Takes the logical volume and the partitions that this sequence lacks from `other`.
    pub fn completed_from(mut self, other: Self) -> Self {
        if self.logical.is_none() {
            self.logical = other.logical;
            self.map_table = other.map_table;
        }
        for (number, partition) in other.partitions {
            self.partitions.entry(number).or_insert(partition);
        }
        self
    }
}

/// Which copies of the sequence are damaged.
#[derive(Clone, Copy)]
pub(super) enum SequenceDamage {
    Main,
    Reserve,
    Both,
}

impl SequenceDamage {
    /// Judges the two sequences to which `anchor` leads. Returns `None` if neither is damaged.
    pub fn find(
        blocks: Blocks<'_>,
        anchor: Anchor,
        main: &Sequence,
        reserve: &Sequence,
    ) -> Option<Self> {
        if !main.is_sound() {
            return Some(if reserve.is_sound() { Self::Main } else { Self::Both });
        }
        // Some writers give block 0 for a reserve that they leave out. And the image of a
        // rewritable disc may stop before a reserve at the disc's end.
        let Extent { length, block } = anchor.reserve_sequence;
        let has_reserve = length > 0 && block > 0 && u64::from(block) < blocks.end();
        (has_reserve && !reserve.is_sound()).then_some(Self::Reserve)
    }

    /// Adds the finding for a volume that could be read in spite of the damage.
    pub fn report(self, blocks: Blocks<'_>, anchor: Anchor, report: &Report) {
        let main = blocks.place(anchor.main_sequence.block.into());
        match self {
            Self::Main => report.add_finding(
                Code::Repaired,
                main,
                "The main sequence of UDF volume descriptors is damaged, so the reserve is used",
            ),
            Self::Reserve => report.add_finding(
                Code::RedundancyLost,
                blocks.place(anchor.reserve_sequence.block.into()),
                "The reserve sequence of UDF volume descriptors is damaged",
            ),
            Self::Both => report.add_finding(
                Code::RedundancyLost,
                main,
                "No sequence of UDF volume descriptors is whole, so the sound descriptors are used",
            ),
        }
    }
}
