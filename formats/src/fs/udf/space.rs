//! Partitions: from the blocks that files name to addresses on the disc.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::icb::Icb;
use super::layout::{self, Address, Entity, NO_BLOCK, Tag, VIRTUAL_PARTITION, id};
use super::volume::{Blocks, Volume};
use crate::block::Slice;
use crate::block::{Run, Runs};
use unspool_core::{Code, Condition, Report, field};

#[derive(Clone)]
enum Map {
    /// Blocks from `start` on. A sparable partition has moved some of its packets elsewhere.
    Physical {
        start: u64,
        packet: u64,
        spared: BTreeMap<u64, u64>,
    },
    /// Blocks of the partition `under`, in the order that the virtual allocation table gives.
    Virtual {
        under: u16,
    },
    /// The blocks of a file, and of its mirror.
    Metadata([Option<Runs>; 2]),
    Unknown,
}

/// The logical volume of one session, in one generation.
#[derive(Clone)]
pub(super) struct Space {
    pub disc: Slice,
    pub block_size: u64,
    maps: Vec<Map>,
    pub vat: Arc<[u32]>,
    /// The kinds of partition that it has.
    pub kinds: Vec<&'static str>,
    /// What the maps themselves take up on the disc.
    pub structures: Runs,
}

impl Space {
    pub fn new(disc: &Slice, volume: &Volume, report: &Report) -> Self {
        let mut space = Self {
            disc: disc.clone(),
            block_size: volume.block_size,
            maps: Vec::new(),
            vat: [].into(),
            kinds: Vec::new(),
            structures: Runs::default(),
        };
        let mut rest = &volume.maps[..];
        let maps: Vec<_> = std::iter::from_fn(|| {
            rest.split_off(..usize::from(*rest.get(1).filter(|&&length| length >= 6)?))
        })
        .collect();
        let number = |map: &[u8]| {
            field::array(map, if map[0] == 1 { 4 } else { 38 }).map(u16::from_le_bytes)
        };
        let name = |map: &[u8]| {
            field::parse::<Entity>(&map[4..])
                .filter(|_| map[0] == 2 && map.len() >= 64)
                .map(|entity| entity.name())
        };
        let is_physical = |map: &[u8]| {
            map[0] == 1 || name(map).is_some_and(|name| name == "*UDF Sparable Partition")
        };
        for map in &maps {
            let start = number(map)
                .and_then(|number| volume.partitions.get(&number))
                .map(|partition| u64::from(partition.start));
            let physical =
                start.filter(|_| is_physical(map)).map(|start| space.physical(start, map, report));
            space.maps.push(physical.unwrap_or(Map::Unknown));
        }
        // The other kinds lie inside the physical partition that has their number.
        for (index, map) in maps.iter().enumerate() {
            let Some(under) =
                maps.iter().position(|other| is_physical(other) && number(other) == number(map))
            else {
                continue;
            };
            let (kind, layered) = match name(map).as_deref() {
                Some(VIRTUAL_PARTITION) => ("virtual", Map::Virtual { under: under as u16 }),
                Some("*UDF Metadata Partition") => {
                    ("metadata", space.metadata(under as u16, map, report))
                }
                _ => continue,
            };
            space.kinds.push(kind);
            space.maps[index] = layered;
        }
        space
    }

    pub fn blocks(&self) -> Blocks<'_> {
        Blocks { disc: &self.disc, size: self.block_size }
    }

    /// A sparable map names copies of a table of the packets that were moved (UDF 2.2.12).
    fn physical(&mut self, start: u64, map: &[u8], report: &Report) -> Map {
        const LARGEST_TABLE: usize = 1 << 20;
        const ENTRIES: usize = 56;
        let Some(&[low, high, copies, _, ref rest @ ..]) = map.get(40..).filter(|_| map[0] == 2)
        else {
            self.kinds.push("physical");
            return Map::Physical { start, packet: 1, spared: BTreeMap::new() };
        };
        self.kinds.push("sparable");
        let words: Vec<_> =
            rest.as_chunks().0.iter().map(|&word| u64::from(u32::from_le_bytes(word))).collect();
        let tables = words[1..].iter().take(copies.into()).filter_map(|&block| {
            let length = (words[0] as usize).clamp(ENTRIES, LARGEST_TABLE);
            self.structures
                .push(Run::Stored { address: block * self.block_size, length: length as u64 });
            let bytes = self
                .disc
                .read(block * self.block_size, length.next_multiple_of(self.block_size as usize))
                .bytes;
            Tag::sound(&bytes, block).filter(|tag| tag.id == id::SPARING_TABLE).map(|_| bytes)
        });
        let newest = tables.max_by_key(|table| field::array(table, 52).map(u32::from_le_bytes));
        if newest.is_none() {
            report.add_finding(Code::DirectoryDamaged, self.disc.place(words[1] * self.block_size), "No copy of the UDF sparing table is sound, so blocks that were moved are read from their old place");
        }
        let table = newest.unwrap_or(vec![0; ENTRIES]);
        let count = field::array(&table, 48).map_or(0, u16::from_le_bytes);
        let pairs = table[ENTRIES..]
            .chunks_exact(8)
            .take(count.into())
            .filter_map(field::parse::<layout::Extent>);
        let spared = pairs.map(|pair| (pair.length.into(), pair.block.into())).collect();
        Map::Physical { start, packet: u64::from(u16::from_le_bytes([low, high])).max(1), spared }
    }

    /// A metadata map names the entries of its file, the mirror and a bitmap (UDF 2.2.10).
    fn metadata(&mut self, partition: u16, map: &[u8], report: &Report) -> Map {
        let [main, mirror, _bitmap] = [40, 44, 48].map(|at| {
            let icb = Icb::read(
                self,
                Address { block: u32::from_le_bytes(field::array(map, at)?), partition },
            )
            .ok()
            .filter(|icb| icb.loss.is_none())?;
            self.structures.extend(icb.structures.iter().chain(icb.data.iter()));
            Some(icb.data)
        });
        if main.is_none() && mirror.is_some() {
            report.add_finding(
                Code::Repaired,
                Default::default(),
                "The entry of the UDF metadata file is lost, so its mirror is used",
            );
        }
        Map::Metadata(if main.is_some() { [main, mirror] } else { [mirror, None] })
    }

    /// The physical partition under the virtual one, and its first block.
    pub fn under_virtual(&self) -> Option<(u16, u64)> {
        self.maps.iter().find_map(|map| match map {
            Map::Virtual { under } => match self.maps[usize::from(*under)] {
                Map::Physical { start, .. } => Some((*under, start)),
                _ => None,
            },
            _ => None,
        })
    }

    /// The same, with the metadata mirror in place of the metadata file. `None` if there is none.
    pub fn mirrored(&self) -> Option<Self> {
        let (index, mirror) = self.maps.iter().enumerate().find_map(|(index, map)| match map {
            Map::Metadata([_, Some(mirror)]) => Some((index, mirror.clone())),
            _ => None,
        })?;
        let mut mirrored = self.clone();
        mirrored.maps[index] = Map::Metadata([Some(mirror), None]);
        Some(mirrored)
    }

    /// Where `length` bytes from the start of a block are.
    pub fn resolve(&self, Address { block, partition }: Address, length: u64) -> Runs {
        let (mut runs, mut block, mut left) = (Runs::default(), u64::from(block), length);
        while left > 0 {
            let (part, blocks) = match self.maps.get(usize::from(partition)) {
                Some(Map::Physical { start, packet, spared }) => {
                    let (moved, within) = (spared.get(&(block - block % packet)), block % packet);
                    let until_next =
                        spared.range(block + 1..).next().map_or(u64::MAX, |(next, _)| next - block);
                    let (first, blocks) = moved
                        .map_or((start + block, until_next), |to| (to + within, packet - within));
                    (
                        Runs::one(
                            first * self.block_size,
                            left.min(blocks.saturating_mul(self.block_size)),
                        ),
                        blocks,
                    )
                }
                Some(Map::Virtual { under }) => match self.vat.get(block as usize) {
                    Some(&NO_BLOCK) | None => break,
                    Some(&mapped) => (
                        self.resolve(
                            Address { block: mapped, partition: *under },
                            left.min(self.block_size),
                        ),
                        1,
                    ),
                },
                Some(Map::Metadata([Some(file), _])) => {
                    (file.part(block * self.block_size, left), u64::MAX)
                }
                _ => break,
            };
            (block, left) = (block.saturating_add(blocks), left - part.length());
            runs.extend(part.iter());
        }
        runs.push(Run::Lost { condition: Condition::Damaged, length: left });
        runs
    }
}
