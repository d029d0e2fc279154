//! Finds the remains of a volume by their tags, when nothing points to them any more.
//!
//! A tag has a checksum, a CRC and the number of its own block, so other data is hardly ever taken
//! for one. Comparing that block number with the tag's address also shows where the partition
//! starts.

use std::ops::Range;

use unspool_core::{DISC_SECTOR_BYTES, Observer, RangeSet, Result, field};

use super::anchor::BLOCK_SIZES;
use super::layout::{
    Anchor, Extent, IcbTag, LogicalAddress, LongAd, MetadataMap, NO_BLOCK, PartitionDescriptor,
    PartitionMap, RECOGNITION_OFFSET, Tag, Type1Map, Type2Map, file_type, parse_body, tag_id,
};
use crate::block::Slice;

/// A descriptor that starts a block lies at a multiple of this, whatever the block size.
const MIN_BLOCK_BYTES: usize = 512;

/// How much of each end of a session is searched for volume descriptors.
const END_SEARCH_BYTES: u64 = 2 << 20;

/// The minimum length of a volume descriptor sequence, in blocks (UDF 2.2.3).
const SEQUENCE_BLOCKS: u64 = 16;

/// The most volume descriptors that are tried as the start of a sequence.
const MAX_SEQUENCES: usize = 64;

/// A session that starts with this many zeros has lost the descriptors of any file system.
pub(super) const WIPED_START_BYTES: usize = (RECOGNITION_OFFSET + 3 * DISC_SECTOR_BYTES) as usize;

/// A descriptor whose tag and CRC are right.
pub(super) struct FoundDescriptor<'a> {
    /// The address of its first byte.
    pub address: u64,
    pub tag: Tag,
    /// The bytes that the CRC covers, after those of the tag.
    pub bytes: &'a [u8],
}

/// Calls `visit` for each sound descriptor that starts a block at `addresses`, outside `excluded`.
pub(super) fn visit_descriptors(
    disc: &Slice,
    addresses: Range<u64>,
    mut excluded: RangeSet,
    observer: &Observer,
    mut visit: impl FnMut(FoundDescriptor<'_>),
) -> Result<()> {
    excluded.insert(0..addresses.start);
    excluded.insert(addresses.end..u64::MAX);
    let sector_bytes = disc.sector_size().bytes();
    disc.visit_nonzero_sectors(&excluded, observer, |sector, sector_data| {
        for offset in (0..sector_data.len()).step_by(MIN_BLOCK_BYTES) {
            let Some(tag) = Tag::parse(&sector_data[offset..]) else { continue };
            let address = sector * sector_bytes + offset as u64;
            let bytes = disc.read(address, Tag::SIZE + usize::from(tag.crc_length)).bytes;
            if tag.crc_length > 0 && tag.crc_matches(&bytes) {
                visit(FoundDescriptor { address, tag, bytes: &bytes });
            }
        }
    })
}

/// Whether the session at the address `session_start` is blank up to the end of the place for a
/// recognition sequence. Sectors that were not read count as blank.
pub(super) fn is_start_wiped(disc: &Slice, session_start: u64) -> bool {
    field::is_zero(&disc.read(session_start, WIPED_START_BYTES).bytes)
}

/// Whether some block in `bytes` starts with a sound descriptor.
pub(super) fn has_descriptor(bytes: &[u8]) -> bool {
    (0..bytes.len()).step_by(MIN_BLOCK_BYTES).any(|offset| {
        let rest = &bytes[offset..];
        Tag::parse(rest).is_some_and(|tag| tag.crc_length > 0 && tag.crc_matches(rest))
    })
}

/// Whether there is a sound descriptor near the start of the session at `addresses`.
pub(super) fn has_descriptor_near_start(disc: &Slice, addresses: &Range<u64>) -> bool {
    let end = addresses.end.min(addresses.start + END_SEARCH_BYTES);
    has_descriptor(&disc.read_range(addresses.start..end).bytes)
}

/// Whether `tag` is that of a volume descriptor from which a sequence is worth reading.
pub(super) fn describes_volume(tag: Tag) -> bool {
    matches!(tag.id, tag_id::PRIMARY_VOLUME | tag_id::PARTITION | tag_id::LOGICAL_VOLUME)
}

/// The place of a volume descriptor to which no anchor leads.
#[derive(Clone, Copy)]
pub(super) struct FoundSequence {
    pub block_size: u64,
    pub block: u64,
}

impl FoundSequence {
    /// Returns an anchor that leads to this sequence. It names no reserve sequence.
    pub fn anchor(self) -> Anchor {
        let length = (SEQUENCE_BLOCKS * self.block_size) as u32;
        Anchor { main_sequence: Extent { length, block: self.block as u32 }, ..Anchor::default() }
    }
}

/// Returns the places of the volume descriptors near both ends of the session at `addresses`.
pub(super) fn find_sequences(
    disc: &Slice,
    addresses: &Range<u64>,
    observer: &Observer,
) -> Vec<FoundSequence> {
    let mut middle = RangeSet::default();
    middle
        .insert(addresses.start + END_SEARCH_BYTES..addresses.end.saturating_sub(END_SEARCH_BYTES));

    let mut sequences = Vec::new();
    let search = visit_descriptors(disc, addresses.clone(), middle, observer, |found| {
        let block = u64::from(found.tag.location);
        if describes_volume(found.tag)
            && sequences.len() < MAX_SEQUENCES
            && let Some(block_size) =
                BLOCK_SIZES.into_iter().find(|size| block * size == found.address)
        {
            sequences.push(FoundSequence { block_size, block });
        }
    });
    // The search fails only if it is cancelled, and the caller's next step notices that.
    if search.is_ok() { sequences } else { Vec::new() }
}

/// What stands in for the lost descriptors of a volume.
pub(super) struct GuessedLayout {
    pub block_size: u64,
    pub partition: PartitionDescriptor,
    pub maps: Vec<PartitionMap>,
    pub file_set: LongAd,
}

/// Works out the layout of the volume at `addresses` from the descriptors of its files.
pub(super) fn guess_layout(
    disc: &Slice,
    addresses: Range<u64>,
    observer: &Observer,
) -> Option<GuessedLayout> {
    let block_size = guess_block_size(disc, addresses.clone(), observer).ok()?;
    let mut landmarks: Option<Landmarks> = None;
    visit_descriptors(disc, addresses.clone(), RangeSet::default(), observer, |found| {
        let is_of_a_file =
            found.tag.id == tag_id::FILE_SET || tag_id::FILE_ENTRIES.contains(&found.tag.id);
        let block = found.address / block_size;
        let Some(start_block) = block.checked_sub(found.tag.location.into()) else { return };
        if !is_of_a_file {
            return;
        }
        // A virtual or a metadata partition, or an image in a file, starts inside the physical
        // partition. So the descriptors that count from the earliest block are the right ones.
        if landmarks.as_ref().is_none_or(|known| start_block < known.start_block) {
            landmarks = Some(Landmarks { start_block, ..Landmarks::default() });
        }
        if let Some(known) = &mut landmarks
            && known.start_block == start_block
        {
            known.note(&found);
        }
    })
    .ok()?;
    landmarks?.into_layout(block_size, addresses.end / block_size)
}

/// Guesses the block size as the distance between the first two descriptors whose tags give
/// consecutive block numbers.
fn guess_block_size(disc: &Slice, addresses: Range<u64>, observer: &Observer) -> Result<u64> {
    let mut block_size = None;
    let mut previous_address = 0;
    let mut previous_location = NO_BLOCK;
    visit_descriptors(disc, addresses, RangeSet::default(), observer, |found| {
        let distance = found.address - previous_address;
        if previous_location.checked_add(1) == Some(found.tag.location)
            && BLOCK_SIZES.contains(&distance)
        {
            block_size.get_or_insert(distance);
        }
        previous_address = found.address;
        previous_location = found.tag.location;
    })?;
    Ok(block_size.unwrap_or(DISC_SECTOR_BYTES))
}

/// The descriptors in a physical partition that show what kind of volume it belongs to.
#[derive(Default)]
struct Landmarks {
    /// The block of the volume at which the partition starts.
    start_block: u64,
    file_set_block: Option<u32>,
    metadata_file_block: Option<u32>,
    metadata_mirror_block: Option<u32>,
    has_vat: bool,
}

impl Landmarks {
    /// Remembers `found` if it is a file set descriptor, a VAT, a metadata file or its mirror.
    fn note(&mut self, found: &FoundDescriptor<'_>) {
        let block = Some(found.tag.location);
        if found.tag.id == tag_id::FILE_SET {
            self.file_set_block = block;
            return;
        }
        match parse_body::<IcbTag>(found.bytes).map(|icb_tag| icb_tag.file_type) {
            // UDF 1.50 gives its VAT no type of its own.
            Some(file_type::VAT | file_type::UNSPECIFIED) => self.has_vat = true,
            Some(file_type::METADATA) => self.metadata_file_block = block,
            Some(file_type::METADATA_MIRROR) => self.metadata_mirror_block = block,
            _ => {}
        }
    }

    /// Returns the usual layout for such a volume, whose partition reaches to `end_block`.
    fn into_layout(self, block_size: u64, end_block: u64) -> Option<GuessedLayout> {
        let mut maps = vec![PartitionMap::Plain(Type1Map::default())];
        // If there is a metadata or a virtual partition, it starts with the file set descriptor.
        let mut address = LogicalAddress { block: 0, partition: 1 };
        if self.metadata_file_block.is_some() || self.metadata_mirror_block.is_some() {
            maps.push(PartitionMap::Metadata(MetadataMap {
                header: Type2Map::default(),
                file_block: self.metadata_file_block.unwrap_or(NO_BLOCK),
                mirror_file_block: self.metadata_mirror_block.unwrap_or(NO_BLOCK),
                bitmap_file_block: NO_BLOCK,
            }));
        } else if self.has_vat {
            maps.push(PartitionMap::Virtual(Type2Map::default()));
        } else {
            address = LogicalAddress { block: self.file_set_block.unwrap_or(0), partition: 0 };
        }

        let partition = PartitionDescriptor {
            start_block: u32::try_from(self.start_block).ok()?,
            block_count: u32::try_from(end_block.checked_sub(self.start_block)?).ok()?,
            ..PartitionDescriptor::default()
        };
        let file_set = LongAd { length: block_size as u32, address, unique_id: 0 };
        Some(GuessedLayout { block_size, partition, maps, file_set })
    }
}
