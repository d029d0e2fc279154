//! Finds the volume of a session, and reads its volume descriptors.
//!
//! Both the anchor and the descriptors are recorded more than once. If the first copy is lost,
//! another is used, and a finding says so. If all are lost, [`search`] takes over.

use std::collections::BTreeMap;
use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, Report};

use super::anchor::{
    BLOCK_SIZES, Blocks, END_ANCHOR_SEARCH_BLOCKS, OPEN_SESSION_ANCHOR_BLOCK, parse_anchor,
    session_announces_udf,
};
use super::layout::{
    ANCHOR_BLOCK, Anchor, EntityId, Extent, LogicalVolumeDescriptor, LongAd, PartitionDescriptor,
    PartitionMap, Tag, decode_dstring,
};
use super::search::{self, FoundSequence, GuessedLayout};
use super::sequence::{Sequence, SequenceDamage};
use crate::block::{CHUNK_BYTES, Slice};

/// How a volume was found.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Origin {
    /// An anchor leads to its descriptors.
    #[default]
    Anchor,
    /// Its anchors are lost, and its descriptors were found by a search.
    Search,
    /// Its descriptors are lost, and its layout was worked out from where its file entries lie.
    Guess,
}

/// What the volume descriptors of one session say.
#[derive(Clone, Default)]
pub(super) struct Volume {
    pub origin: Origin,
    pub block_size: u64,
    /// The first block of the session.
    pub start_block: u64,
    anchor: Anchor,
    pub label: String,
    /// The standard that the volume follows. The suffix starts with the revision of UDF.
    pub domain: EntityId,
    /// The program that wrote the volume.
    pub implementation: EntityId,
    pub file_set: LongAd,
    pub integrity_sequence: Extent,
    pub maps: Vec<PartitionMap>,
    /// The partitions, by their numbers.
    pub partitions: BTreeMap<u16, PartitionDescriptor>,
    /// The name of the set to which the volume belongs.
    pub volume_set: String,
    /// The extents that hold both sequences of descriptors.
    pub descriptor_extents: Vec<Extent>,
    /// The extents of the main sequence, if that is damaged.
    pub damaged_main_extents: Vec<Extent>,
}

impl Volume {
    /// Finds the volume of the session that occupies `sectors`.
    pub fn find_in_session(disc: &Slice, sectors: Range<u64>, report: &Report) -> Option<Self> {
        let session_start = sectors.start * DISC_SECTOR_BYTES;
        for size in block_sizes_to_try(disc, session_start) {
            let start_block = session_start / size;
            let blocks = Blocks { disc, size };
            let found =
                Self::from_anchor_in(blocks, start_block, start_block + ANCHOR_BLOCK, report);
            if found.is_some() {
                return found;
            }
        }

        // The other ways are slower, so they are tried only on a sign that there was a volume.
        let is_announced = session_announces_udf(disc, session_start);
        if !is_announced && !search::is_start_wiped(disc, session_start) {
            return None;
        }
        if let Some(volume) = Self::find_by_other_anchors(disc, &sectors, report) {
            return Some(volume);
        }

        let addresses = session_start..disc.held().end.min(sectors.end * DISC_SECTOR_BYTES);
        let mut found = Self::find_by_descriptors(disc, &addresses, report);
        if found.is_none() && (is_announced || search::has_descriptor_near_start(disc, &addresses))
        {
            let layout = search::guess_layout(disc, addresses, report.observer());
            found = layout.map(|layout| Self::from_guess(layout, session_start));
        }
        if found.is_some() || is_announced {
            report_no_way_in(disc, session_start, found.as_ref(), report);
        }
        found
    }

    /// Searches both ends of the session at `addresses` for a sequence of volume descriptors.
    fn find_by_descriptors(disc: &Slice, addresses: &Range<u64>, report: &Report) -> Option<Self> {
        for sequence in search::find_sequences(disc, addresses, report.observer()) {
            let blocks = Blocks { disc, size: sequence.block_size };
            let start_block = addresses.start / blocks.size;
            if let Some(volume) = Self::read(blocks, start_block, sequence.anchor(), report) {
                return Some(Self { origin: Origin::Search, ..volume });
            }
        }
        None
    }

    fn from_guess(layout: GuessedLayout, session_start: u64) -> Self {
        Self {
            origin: Origin::Guess,
            block_size: layout.block_size,
            start_block: session_start / layout.block_size,
            file_set: layout.file_set,
            maps: layout.maps,
            partitions: BTreeMap::from([(0, layout.partition)]),
            ..Self::default()
        }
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
        let mut stray_sequence = None;
        for held in disc.held_ranges() {
            let start = held.start.max(first_block * blocks.size);
            let end = held.end.min(blocks.end() * blocks.size);
            for address in (start..end).step_by(CHUNK_BYTES as usize) {
                let found = self.find_next_in_chunk(blocks, address, &mut stray_sequence, report);
                if found.is_some() {
                    return found;
                }
            }
        }
        self.read_later_session_without_anchor(blocks, stray_sequence?, report)
    }

    /// Looks for the anchor of a later session in the chunk at `address`. The first volume
    /// descriptor on the way that is not this volume's own is noted in `stray_sequence`.
    fn find_next_in_chunk(
        &self,
        blocks: Blocks<'_>,
        address: u64,
        stray_sequence: &mut Option<FoundSequence>,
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
            if stray_sequence.is_none()
                && Tag::parse_verified(bytes, block).is_some_and(search::describes_volume)
                && self.is_foreign_descriptor(block)
            {
                *stray_sequence = Some(FoundSequence { block_size: blocks.size, block });
            }
        }
        None
    }

    /// Whether a volume descriptor in `block` is sure not to be one of this volume's. Without an
    /// anchor that cannot be told, because the place of the reserve sequence is unknown.
    fn is_foreign_descriptor(&self, block: u64) -> bool {
        let mut extents = self.descriptor_extents.iter();
        let is_own = extents.any(|extent| extent.whole_blocks(self.block_size).contains(&block));
        self.origin == Origin::Anchor && !is_own
    }

    /// Reads a later session of which the descriptors survive, but no anchor does.
    fn read_later_session_without_anchor(
        &self,
        blocks: Blocks<'_>,
        sequence: FoundSequence,
        report: &Report,
    ) -> Option<Self> {
        // A writer puts the descriptors equally far into each session.
        let own_offset =
            u64::from(self.anchor.main_sequence.block).saturating_sub(self.start_block);
        let start_block = sequence.block.saturating_sub(own_offset).max(self.start_block + 1);
        let volume = Self::read(blocks, start_block, sequence.anchor(), report);
        let found = volume.map(|volume| Self { origin: Origin::Search, ..volume });
        report_no_way_in(blocks.disc, start_block * blocks.size, found.as_ref(), report);
        found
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
        let damaged_main_extents = if main.is_sound() { Vec::new() } else { main.extents.clone() };

        let damage = SequenceDamage::find(blocks, anchor, &main, &reserve);
        let sequence = if main.is_sound() || !reserve.is_sound() {
            main.completed_from(reserve)
        } else {
            reserve
        };
        let logical = sequence.logical?;
        if u64::from(logical.block_size) != blocks.size || sequence.partitions.is_empty() {
            return None;
        }
        if let Some(damage) = damage {
            damage.report(blocks, anchor, report);
        }

        let LogicalVolumeDescriptor { domain, implementation, file_set, .. } = logical;
        Some(Self {
            origin: Origin::Anchor,
            block_size: blocks.size,
            start_block,
            anchor,
            label: decode_dstring(&logical.identifier),
            domain,
            implementation,
            file_set,
            integrity_sequence: logical.integrity_sequence,
            maps: PartitionMap::parse_table(&sequence.map_table),
            partitions: sequence.partitions,
            volume_set: sequence.volume_set,
            descriptor_extents,
            damaged_main_extents,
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

/// Returns the block sizes, starting with one whose anchor leads to a sound main sequence.
///
/// A disk that was formatted again with another block size may still have its older anchor.
fn block_sizes_to_try(disc: &Slice, session_start: u64) -> [u64; BLOCK_SIZES.len()] {
    let is_sound = |&size: &u64| {
        let blocks = Blocks { disc, size };
        let anchor = blocks.read_anchor(session_start / size + ANCHOR_BLOCK);
        anchor.is_some_and(|anchor| Sequence::read(blocks, anchor.main_sequence).is_sound())
    };
    let mut sizes = BLOCK_SIZES;
    if let Some(index) = sizes.iter().position(is_sound) {
        sizes[..=index].rotate_right(1);
    }
    sizes
}

/// Reports that no anchor leads to the volume of the session at `session_start`, and says how the
/// volume was `found`, if it was.
fn report_no_way_in(disc: &Slice, session_start: u64, found: Option<&Volume>, report: &Report) {
    let block_size = found.map_or(DISC_SECTOR_BYTES, |volume| volume.block_size);
    let anchor_address = session_start + ANCHOR_BLOCK * block_size;
    let is_cut_off = disc.held().end < anchor_address + block_size;
    let code = if is_cut_off { Code::ImageTruncated } else { Code::DirectoryDamaged };
    let message = match found.map(|volume| volume.origin) {
        None => "UDF is announced, but no anchor leads to sound volume descriptors",
        Some(Origin::Guess) => {
            "The UDF volume descriptors are lost, so the place of the files' data is a guess"
        }
        Some(_) => "No UDF anchor is sound, so the volume descriptors were found by a search",
    };
    report.add_finding(code, disc.place(anchor_address), message);
}
