//! Finds the volume of a session, and reads its volume descriptors.
//!
//! Both the anchor and the descriptors are recorded more than once. If the first copy is lost,
//! another is used, and a finding says so.

use std::collections::BTreeMap;
use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, Report, field};

use super::anchor::{
    BLOCK_SIZES, Blocks, END_ANCHOR_SEARCH_BLOCKS, OPEN_SESSION_ANCHOR_BLOCK, RECOGNITION_SECTORS,
    announces_udf, parse_anchor,
};
use super::layout::{
    ANCHOR_BLOCK, Anchor, Extent, LogicalVolumeDescriptor, PartitionDescriptor,
    PrimaryVolumeDescriptor, RECOGNITION_OFFSET, Tag, VolumeDescriptorPointer, decode_dstring,
    parse_body, tag_id,
};
use crate::block::{CHUNK_BYTES, Slice};

/// The most descriptors that are read of one sequence, including the extents that it points to.
const MAX_DESCRIPTORS: usize = 1024;

/// What the volume descriptors of one session say.
#[derive(Clone)]
pub(super) struct Volume {
    pub block_size: u64,
    /// The first block of the session.
    pub start_block: u64,
    anchor: Anchor,
    pub logical: LogicalVolumeDescriptor,
    /// The bytes of the logical volume's partition maps.
    pub map_table: Vec<u8>,
    /// The partitions, by their numbers.
    pub partitions: BTreeMap<u16, PartitionDescriptor>,
    /// The name of the set to which the volume belongs.
    pub volume_set: String,
    /// The extents that hold both sequences of descriptors.
    pub descriptor_extents: Vec<Extent>,
}

impl Volume {
    /// Finds the volume of the session that occupies `sectors`.
    pub fn find_in_session(disc: &Slice, sectors: Range<u64>, report: &Report) -> Option<Self> {
        let session_start = sectors.start * DISC_SECTOR_BYTES;
        for size in BLOCK_SIZES {
            let start_block = session_start / size;
            let blocks = Blocks { disc, size };
            let found =
                Self::from_anchor_in(blocks, start_block, start_block + ANCHOR_BLOCK, report);
            if found.is_some() {
                return found;
            }
        }

        // The search for the other anchors is longer, so it is made only if UDF is announced.
        let recognition_bytes = RECOGNITION_SECTORS * DISC_SECTOR_BYTES as usize;
        let recognition = disc.read(session_start + RECOGNITION_OFFSET, recognition_bytes);
        if !announces_udf(&recognition.bytes) {
            return None;
        }
        let found = Self::find_by_other_anchors(disc, &sectors, report);
        if found.is_none() {
            let anchor_address = session_start + ANCHOR_BLOCK * DISC_SECTOR_BYTES;
            let is_cut_off = disc.held().end < anchor_address + DISC_SECTOR_BYTES;
            report.add_finding(
                if is_cut_off { Code::ImageTruncated } else { Code::DirectoryDamaged },
                disc.place(anchor_address),
                "UDF is announced, but no anchor leads to sound volume descriptors",
            );
        }
        found
    }

    /// Tries the anchor of an open session, and then those near the session's end, last first.
    fn find_by_other_anchors(disc: &Slice, sectors: &Range<u64>, report: &Report) -> Option<Self> {
        for size in BLOCK_SIZES {
            let start_block = sectors.start * DISC_SECTOR_BYTES / size;
            let end_block = (sectors.end * DISC_SECTOR_BYTES).min(disc.held().end) / size;
            let near_end = end_block.saturating_sub(END_ANCHOR_SEARCH_BLOCKS)..end_block;
            let open_session = start_block + OPEN_SESSION_ANCHOR_BLOCK;
            for block in std::iter::once(open_session).chain(near_end.rev()) {
                let found = Self::from_anchor_in(Blocks { disc, size }, start_block, block, report);
                if found.is_some() {
                    return found;
                }
            }
        }
        None
    }

    /// Reads the volume to which the anchor in `anchor_block` leads, if there is one.
    fn from_anchor_in(
        blocks: Blocks<'_>,
        start_block: u64,
        anchor_block: u64,
        report: &Report,
    ) -> Option<Self> {
        let anchor = blocks.read_anchor(anchor_block)?;
        let volume = Self::read(blocks, start_block, anchor, report)?;
        let block_in_session = anchor_block.saturating_sub(start_block);
        if !matches!(block_in_session, ANCHOR_BLOCK | OPEN_SESSION_ANCHOR_BLOCK) {
            report.add_finding(
                Code::Repaired,
                blocks.place(start_block + ANCHOR_BLOCK),
                format!("The first UDF anchor is lost, so that in block {anchor_block} is used"),
            );
        }
        Some(volume)
    }

    /// Searches the image from `from_block` on for the anchor of a later session, and returns that
    /// session's volume. This finds the sessions that the image's list of tracks does not show.
    pub fn find_next(&self, disc: &Slice, from_block: u64, report: &Report) -> Option<Self> {
        let blocks = Blocks { disc, size: self.block_size };
        let first_block = from_block.max(self.start_block + ANCHOR_BLOCK + 1);
        for held in disc.held_ranges() {
            let start = held.start.max(first_block * blocks.size);
            let end = held.end.min(blocks.end() * blocks.size);
            for address in (start..end).step_by(CHUNK_BYTES as usize) {
                let found = self.find_next_in_chunk(blocks, address, report);
                if found.is_some() {
                    return found;
                }
            }
        }
        None
    }

    fn find_next_in_chunk(
        &self,
        blocks: Blocks<'_>,
        address: u64,
        report: &Report,
    ) -> Option<Self> {
        let chunk = blocks.disc.read(address, CHUNK_BYTES as usize).bytes;
        for (block, bytes) in (address / blocks.size..).zip(chunk.chunks(blocks.size as usize)) {
            if let Some(anchor) = parse_anchor(bytes, block)
                && self.is_anchor_of_later_session(anchor)
                && let Some(volume) = Self::read(blocks, block - ANCHOR_BLOCK, anchor, report)
            {
                return Some(volume);
            }
        }
        None
    }

    /// Whether `anchor` points to descriptors that lie after this volume's, and are not its own.
    fn is_anchor_of_later_session(&self, anchor: Anchor) -> bool {
        anchor.main_sequence.block > self.anchor.main_sequence.block
            && anchor.main_sequence != self.anchor.reserve_sequence
    }

    /// Reads the descriptors to which `anchor` points. Returns `None` if they lack a partition or a
    /// logical volume, or are for another block size.
    fn read(blocks: Blocks<'_>, start_block: u64, anchor: Anchor, report: &Report) -> Option<Self> {
        let main = Sequence::read(blocks, anchor.main_sequence);
        let reserve = Sequence::read(blocks, anchor.reserve_sequence);
        let descriptor_extents = [&main.extents[..], &reserve.extents[..]].concat();

        let sequence = if main.is_complete() && !main.has_bad_descriptor {
            main
        } else if reserve.is_complete() {
            report.add_finding(
                Code::Repaired,
                blocks.place(anchor.main_sequence.block.into()),
                "The main sequence of UDF volume descriptors is damaged, so the reserve is used",
            );
            reserve
        } else {
            main.completed_from(reserve)
        };

        let logical = sequence.logical?;
        if u64::from(logical.block_size) != blocks.size || sequence.partitions.is_empty() {
            return None;
        }
        Some(Self {
            block_size: blocks.size,
            start_block,
            anchor,
            logical,
            map_table: sequence.map_table,
            partitions: sequence.partitions,
            volume_set: sequence.volume_set,
            descriptor_extents,
        })
    }

    /// Returns the address in bytes at which the session starts.
    pub fn start_address(&self) -> u64 {
        self.start_block * self.block_size
    }

    /// Returns the block after the last of any partition.
    pub fn partitions_end_block(&self) -> u64 {
        self.partitions
            .values()
            .map(|partition| u64::from(partition.start_block) + u64::from(partition.block_count))
            .max()
            .unwrap_or(0)
    }
}

/// The descriptors that prevail in one sequence. Of each kind, that is the one with the highest
/// sequence number (3/8.4.3).
#[derive(Default)]
struct Sequence {
    logical: Option<LogicalVolumeDescriptor>,
    /// The partition maps that belong to `logical`.
    map_table: Vec<u8>,
    partitions: BTreeMap<u16, PartitionDescriptor>,
    volume_set: String,
    /// The extents that hold the sequence.
    extents: Vec<Extent>,
    /// Whether some block was neither blank nor a sound descriptor.
    has_bad_descriptor: bool,
}

impl Sequence {
    /// Reads descriptors from `first_extent` on, until a terminator or the end of an extent.
    fn read(blocks: Blocks<'_>, first_extent: Extent) -> Self {
        let mut sequence = Self { extents: vec![first_extent], ..Self::default() };
        let mut unread = whole_blocks(first_extent, blocks.size);
        for _ in 0..MAX_DESCRIPTORS {
            let Some(block) = unread.next() else { break };
            let mut bytes = blocks.read(block);
            // A logical volume descriptor with many maps continues in the next block.
            if bytes.starts_with(&tag_id::LOGICAL_VOLUME.to_le_bytes()) {
                bytes.extend(blocks.read(block + 1));
            }

            let Some(tag) = Tag::parse_verified(&bytes, block) else {
                sequence.has_bad_descriptor |= !field::is_zero(&bytes);
                continue;
            };
            match tag.id {
                tag_id::TERMINATOR => break,
                tag_id::VOLUME_POINTER => {
                    let pointer: VolumeDescriptorPointer = parse_body(&bytes).unwrap_or_default();
                    sequence.extents.push(pointer.next_extent);
                    unread = whole_blocks(pointer.next_extent, blocks.size);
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

    /// Whether the sequence has all the descriptors that are needed to read files.
    fn is_complete(&self) -> bool {
        self.logical.is_some() && !self.partitions.is_empty()
    }

    /// Takes the logical volume and the partitions that this sequence lacks from `other`.
    fn completed_from(mut self, other: Self) -> Self {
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

/// Returns the numbers of the blocks that `extent` covers in full.
fn whole_blocks(extent: Extent, block_size: u64) -> Range<u64> {
    let first = u64::from(extent.block);
    first..first + u64::from(extent.length) / block_size
}
