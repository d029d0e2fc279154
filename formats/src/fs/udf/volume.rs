//! Finding the anchors of a disc, and reading the volume descriptors that they lead to.

use std::collections::BTreeMap;
use std::ops::Range;

use super::layout::{
    self, ANCHOR_BLOCK, Anchor, Extent, LogicalVolume, Partition, PrimaryVolume, Tag, id,
};
use crate::block::CHUNK_BYTES as CHUNK;
use crate::block::Slice;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Code, Report, field};

const BLOCK_SIZES: [u64; 4] = [2048, 512, 4096, 1024];

/// A disc whose session is still open has its only anchor here (UDF 6.11.2).
const EARLY_ANCHOR_BLOCK: u64 = 512;

/// No sequence of volume descriptors is longer, with all that it points to.
const MAX_DESCRIPTORS: usize = 1024;

/// The volume recognition sequence starts this many bytes into a session (2/8.3.1).
pub(super) const RECOGNITION: u64 = 16 * SECTOR;

/// A disc, in the blocks of a volume.
#[derive(Clone, Copy)]
pub(super) struct Blocks<'d> {
    pub disc: &'d Slice,
    pub size: u64,
}

impl Blocks<'_> {
    pub fn read(self, block: u64) -> Vec<u8> {
        self.disc.read(block.saturating_mul(self.size), self.size as usize).bytes
    }

    pub fn end(self) -> u64 {
        self.disc.held().end / self.size
    }

    pub fn anchor(self, block: u64) -> Option<Anchor> {
        anchor_in(&self.read(block), block)
    }

    /// The sound anchors among some blocks, in order.
    fn anchors(self, blocks: Range<u64>) -> impl Iterator<Item = (u64, Anchor)> {
        let chunks = self.disc.held_ranges().into_iter().flat_map(move |held| {
            (held.start.max(blocks.start * self.size)..held.end.min(blocks.end * self.size))
                .step_by(CHUNK as usize)
        });
        chunks.flat_map(move |address| {
            let chunk = self.disc.read(address, CHUNK as usize).bytes;
            let blocks = (address / self.size..).zip(chunk.chunks(self.size as usize));
            blocks
                .filter_map(|(block, bytes)| Some((block, anchor_in(bytes, block)?)))
                .collect::<Vec<_>>()
        })
    }
}

fn anchor_in(bytes: &[u8], block: u64) -> Option<Anchor> {
    bytes
        .starts_with(&id::ANCHOR.to_le_bytes())
        .then(|| Tag::sound(bytes, block))?
        .and_then(|_| layout::body(bytes))
}

/// Whether `bytes`, from the start of the recognition sequence on, announce UDF.
pub(super) fn is_announced(bytes: &[u8]) -> bool {
    bytes
        .chunks(SECTOR as usize)
        .any(|descriptor| matches!(descriptor.get(1..6), Some(b"NSR02" | b"NSR03")))
}

/// Whether a plain image has an anchor where one should be. `bytes` is its start.
pub(super) fn has_anchor(bytes: &[u8]) -> bool {
    BLOCK_SIZES.iter().any(|size| {
        bytes
            .get((ANCHOR_BLOCK * size) as usize..)
            .and_then(|block| anchor_in(block, ANCHOR_BLOCK))
            .is_some()
    })
}

/// How much further out a track belongs, by the location that its anchor gives itself.
pub(crate) fn displacement(disc: &Slice, start: u64) -> Option<u64> {
    let bytes = disc.read_disc_sector(start + ANCHOR_BLOCK)?;
    let tag = Tag::parse(&bytes).filter(|tag| tag.id == id::ANCHOR && tag.has_right_crc(&bytes))?;
    u64::from(tag.location).checked_sub(start + ANCHOR_BLOCK).filter(|&distance| distance > 0)
}

/// What the descriptors of one session say.
#[derive(Clone)]
pub(super) struct Volume {
    pub block_size: u64,
    /// The first block of its session.
    pub start: u64,
    pub anchor: Anchor,
    pub logical: LogicalVolume,
    pub maps: Vec<u8>,
    pub partitions: BTreeMap<u16, Partition>,
    pub volume_set: String,
    /// Runs of blocks that hold these descriptors.
    pub structures: Vec<Extent>,
}

impl Volume {
    /// The volume of the session that starts with a track. `end` is the sector at which it ends.
    pub fn of_track(disc: &Slice, (start, end): (u64, u64), report: &Report) -> Option<Self> {
        let recognition = disc.read(start * SECTOR + RECOGNITION, 32 * SECTOR as usize).bytes;
        let usual = BLOCK_SIZES.map(|size| (size, start * SECTOR / size + ANCHOR_BLOCK));
        let others =
            BLOCK_SIZES.into_iter().filter(|_| is_announced(&recognition)).flat_map(|size| {
                let last = (end * SECTOR).min(disc.held().end) / size;
                // An image may have padding, or unreadable run-out, after the last anchor.
                let near_end = (last.saturating_sub(ANCHOR_BLOCK + 320)..last).rev();
                [start * SECTOR / size + EARLY_ANCHOR_BLOCK]
                    .into_iter()
                    .chain(near_end)
                    .map(move |block| (size, block))
            });
        let found = usual.into_iter().chain(others).find_map(|(size, block)| {
            let (blocks, first) = (Blocks { disc, size }, start * SECTOR / size);
            let volume = Self::read(blocks, first, blocks.anchor(block)?, report)?;
            if ![ANCHOR_BLOCK, EARLY_ANCHOR_BLOCK].contains(&(block - first.min(block))) {
                report.add_finding(
                    Code::Repaired,
                    disc.place((first + ANCHOR_BLOCK) * size),
                    format!("The first UDF anchor is lost, so that in block {block} is used"),
                );
            }
            Some(volume)
        });
        if found.is_none() && is_announced(&recognition) {
            let is_cut = disc.held().end < (start + ANCHOR_BLOCK + 1) * SECTOR;
            let code = if is_cut { Code::ImageTruncated } else { Code::DirectoryDamaged };
            report.add_finding(
                code,
                disc.place((start + ANCHOR_BLOCK) * SECTOR),
                "UDF is announced, but no anchor leads to sound volume descriptors",
            );
        }
        found
    }

    /// The volume of the next session that has its anchor at or after block `from`.
    pub fn following(&self, disc: &Slice, from: u64, report: &Report) -> Option<Self> {
        let blocks = Blocks { disc, size: self.block_size };
        let later = blocks.anchors(from.max(self.start + ANCHOR_BLOCK + 1)..blocks.end());
        later
            .filter(|(_, anchor)| {
                anchor.main.block > self.anchor.main.block && anchor.main != self.anchor.reserve
            })
            .find_map(|(block, anchor)| Self::read(blocks, block - ANCHOR_BLOCK, anchor, report))
    }

    fn read(blocks: Blocks<'_>, start: u64, anchor: Anchor, report: &Report) -> Option<Self> {
        let [main, reserve] =
            [anchor.main, anchor.reserve].map(|extent| Sequence::read(blocks, extent));
        let structures =
            [&main, &reserve].iter().flat_map(|sequence| sequence.extents.clone()).collect();
        let place = blocks.disc.place(u64::from(anchor.main.block) * blocks.size);
        let sequence = match (main.is_whole(), reserve.is_whole()) {
            (true, _) if !main.has_bad_descriptor => main,
            (_, true) => {
                report.add_finding(Code::Repaired, place, "The main sequence of UDF volume descriptors is damaged, so the reserve is used");
                reserve
            }
            _ => main.or(reserve),
        };
        let (logical, maps) = sequence.logical.filter(|(logical, _)| {
            u64::from(logical.block_size) == blocks.size && !sequence.partitions.is_empty()
        })?;
        Some(Self {
            block_size: blocks.size,
            start,
            anchor,
            logical,
            maps,
            partitions: sequence.partitions,
            volume_set: sequence.volume_set,
            structures,
        })
    }

    /// The block after the last of any partition.
    pub fn partitions_end(&self) -> u64 {
        self.partitions
            .values()
            .map(|partition| u64::from(partition.start) + u64::from(partition.length))
            .max()
            .unwrap_or(0)
    }
}

/// The descriptors that prevail in a sequence: of each kind, that with the highest number (3/8.4.3).
#[derive(Default)]
struct Sequence {
    logical: Option<(LogicalVolume, Vec<u8>)>,
    partitions: BTreeMap<u16, Partition>,
    volume_set: String,
    extents: Vec<Extent>,
    has_bad_descriptor: bool,
}

impl Sequence {
    fn read(blocks: Blocks<'_>, first: Extent) -> Self {
        let range = |extent: Extent| {
            u64::from(extent.block)
                ..u64::from(extent.block) + u64::from(extent.length) / blocks.size
        };
        let (mut this, mut left) = (Self { extents: vec![first], ..Self::default() }, range(first));
        for _ in 0..MAX_DESCRIPTORS {
            let Some(block) = left.next() else { break };
            let bytes = blocks.read(block);
            // A logical volume descriptor with many maps goes on in the next block.
            let bytes = if bytes.starts_with(&id::LOGICAL_VOLUME.to_le_bytes()) {
                [bytes, blocks.read(block + 1)].concat()
            } else {
                bytes
            };
            match Tag::sound(&bytes, block).map(|tag| tag.id) {
                Some(id::TERMINATOR) => break,
                Some(id::VOLUME_POINTER) => {
                    let next = field::parse(&bytes[20..]).unwrap_or_default();
                    this.extents.push(next);
                    left = range(next);
                }
                Some(kind) => this.add(kind, &bytes).unwrap_or(()),
                None => this.has_bad_descriptor |= !field::is_zero(&bytes),
            }
        }
        this
    }

    fn add(&mut self, kind: u16, bytes: &[u8]) -> Option<()> {
        match kind {
            id::PRIMARY_VOLUME => {
                self.volume_set =
                    layout::decode_field(&layout::body::<PrimaryVolume>(bytes)?.volume_set)
            }
            id::PARTITION => {
                let partition: Partition = layout::body(bytes)?;
                if self
                    .partitions
                    .get(&partition.number)
                    .is_none_or(|known| known.sequence <= partition.sequence)
                {
                    self.partitions.insert(partition.number, partition);
                }
            }
            id::LOGICAL_VOLUME => {
                let logical: LogicalVolume = layout::body(bytes)?;
                if self.logical.as_ref().is_none_or(|(known, _)| known.sequence <= logical.sequence)
                {
                    let maps = bytes
                        .get(LogicalVolume::MAPS..)?
                        .get(..logical.map_bytes as usize)?
                        .to_vec();
                    self.logical = Some((logical, maps));
                }
            }
            _ => {}
        }
        Some(())
    }

    fn is_whole(&self) -> bool {
        self.logical.is_some() && !self.partitions.is_empty()
    }

    /// What either of two damaged sequences has.
    fn or(mut self, other: Self) -> Self {
        self.logical = self.logical.or(other.logical);
        self.partitions = other.partitions.into_iter().chain(self.partitions).collect();
        self
    }
}
