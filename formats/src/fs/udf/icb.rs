//! Information control blocks: what a file is, and where its data lies.

use std::io::Cursor;

use binrw::BinRead;

use super::layout::{self, Address, Extent, FileEntry, LongAd, Tag, id};
use super::space::Space;
use crate::block::{Run, Runs};
use unspool_core::{Condition, field};

/// How many indirect entries, or allocation extents, one file may have. A longer chain is a loop.
const LONGEST_CHAIN: usize = 1 << 14;

/// The strategy of write-once media, by which each entry is followed by a pointer to its successor.
const WRITE_ONCE: u16 = 4096;

pub(super) struct Icb {
    pub entry: FileEntry,
    /// Its extended attributes.
    pub attributes: Vec<u8>,
    /// Exactly as many bytes as the entry says.
    pub data: Runs,
    /// The blocks that hold all this.
    pub structures: Runs,
    /// What is wrong with those blocks.
    pub loss: Option<Condition>,
    /// Whether the entry had to be taken from the metadata mirror.
    pub is_mirrored: bool,
}

impl Space {
    /// The descriptor in a block, with where it is and how it is hurt. One whose CRC fails is given
    /// only if the mirror has no better. An error says why there is none.
    pub fn descriptor(&self, address: Address, ids: &[u16]) -> Result<Descriptor, Condition> {
        let runs = self.resolve(address, self.block_size);
        let data = self.disc.read_runs(&runs);
        let tag = Tag::parse(&data.bytes)
            .filter(|tag| ids.contains(&tag.id) && self.is_own_location(tag, address));
        let loss = data.loss().filter(|_| tag.is_none());
        let own = tag.map(|tag| Descriptor {
            is_sound: tag.has_right_crc(&data.bytes),
            is_mirrored: false,
            tag,
            bytes: data.bytes,
            runs,
        });
        let mirror =
            own.as_ref().is_none_or(|own| !own.is_sound).then(|| self.mirrored()).flatten();
        let mirrored = mirror
            .and_then(|mirror| mirror.descriptor(address, ids).ok())
            .filter(|copy| copy.is_sound);
        mirrored
            .map(|copy| Descriptor { is_mirrored: true, ..copy })
            .or(own)
            .ok_or(loss.unwrap_or(Condition::Damaged))
    }

    /// In a virtual partition, writers differ on which of a block's two numbers they give.
    fn is_own_location(&self, tag: &Tag, address: Address) -> bool {
        tag.location == address.block || self.vat.get(address.block as usize) == Some(&tag.location)
    }
}

pub(super) struct Descriptor {
    pub tag: Tag,
    pub bytes: Vec<u8>,
    pub runs: Runs,
    pub is_sound: bool,
    pub is_mirrored: bool,
}

impl Icb {
    /// The newest entry of the ICB at `address`. An error says why there is none.
    pub fn read(space: &Space, mut address: Address) -> Result<Self, Condition> {
        const ENTRIES: [u16; 2] = [id::FILE_ENTRY, id::EXTENDED_FILE_ENTRY];
        let (mut descriptor, mut structures) =
            (space.descriptor(address, &ENTRIES)?, Runs::default());
        for _ in 0..LONGEST_CHAIN {
            if field::array(&descriptor.bytes, 20).map(u16::from_le_bytes) != Some(WRITE_ONCE) {
                break;
            }
            let Ok(pointer) = space.descriptor(
                Address { block: address.block.wrapping_add(1), ..address },
                &[id::INDIRECT_ENTRY],
            ) else {
                break;
            };
            structures.extend(pointer.runs.iter());
            let next = field::parse::<LongAd>(&pointer.bytes[36..]).unwrap_or_default().address;
            let Ok(newer) = space.descriptor(next, &ENTRIES) else { break };
            structures.extend(std::mem::replace(&mut descriptor, newer).runs.iter());
            address = next;
        }
        Self::parse(space, address.partition, descriptor, structures).ok_or(Condition::Damaged)
    }

    fn parse(
        space: &Space,
        partition: u16,
        descriptor: Descriptor,
        mut structures: Runs,
    ) -> Option<Self> {
        let mut cursor = Cursor::new(&descriptor.bytes);
        cursor.set_position(Tag::SIZE as u64);
        let entry =
            FileEntry::read_args(&mut cursor, (descriptor.tag.id == id::EXTENDED_FILE_ENTRY,))
                .ok()?;
        let mut rest = &descriptor.bytes[cursor.position() as usize..];
        let attributes = rest.split_off(..entry.attribute_bytes as usize)?.to_vec();
        let (offset, allocations) = (
            (descriptor.bytes.len() - rest.len()) as u64,
            rest.get(..entry.allocation_bytes as usize)?,
        );
        structures.extend(descriptor.runs.iter());
        let loss = (!descriptor.is_sound).then_some(Condition::Damaged);
        let mut icb = Self {
            entry,
            attributes,
            data: Runs::default(),
            structures,
            loss,
            is_mirrored: descriptor.is_mirrored,
        };
        let data = match icb.entry.flags & 7 {
            FileEntry::EMBEDDED => descriptor.runs.part(offset, allocations.len() as u64),
            _ => icb.follow(space, partition, allocations.to_vec()),
        };
        icb.data = data.part(0, icb.entry.size);
        Some(icb)
    }

    /// The extents that a list of allocation descriptors gives, with the lists that it leads to.
    fn follow(&mut self, space: &Space, mut partition: u16, mut list: Vec<u8>) -> Runs {
        const RECORDED: u32 = 0;
        const NEXT_LIST: u32 = 3;
        let (mut runs, mut seen) = (Runs::default(), std::collections::HashSet::new());
        'lists: while seen.len() < LONGEST_CHAIN {
            for (length, address) in
                allocations(&std::mem::take(&mut list), self.entry.flags & 7, partition)
            {
                let (kind, length) = (length >> 30, u64::from(length & 0x3FFF_FFFF));
                match kind {
                    _ if length == 0 => break,
                    RECORDED => runs.extend(space.resolve(address, length).iter()),
                    NEXT_LIST if seen.insert(address) => {
                        let Ok(next) = space.descriptor(address, &[id::ALLOCATION_EXTENT]) else {
                            break;
                        };
                        self.structures.extend(next.runs.iter());
                        self.loss = self.loss.max((!next.is_sound).then_some(Condition::Damaged));
                        let length = layout::body::<Extent>(&next.bytes)
                            .map_or(0, |header| header.block as usize);
                        (list, partition) = (
                            next.bytes[24..].iter().take(length).copied().collect(),
                            address.partition,
                        );
                        continue 'lists;
                    }
                    NEXT_LIST => break,
                    _ => runs.push(Run::Hole { length: length }),
                }
            }
            break;
        }
        runs
    }
}

/// The length, with its type, and the address of each allocation descriptor (4/14.14).
fn allocations(list: &[u8], form: u16, partition: u16) -> Vec<(u32, Address)> {
    let length = |bytes: &[u8]| field::array(bytes, 0).map(u32::from_le_bytes);
    match form {
        FileEntry::SHORT => list
            .chunks_exact(8)
            .filter_map(field::parse)
            .map(|Extent { length, block }| (length, Address { block, partition }))
            .collect(),
        FileEntry::LONG => list
            .chunks_exact(16)
            .filter_map(field::parse)
            .map(|LongAd { length, address, .. }| (length, address))
            .collect(),
        FileEntry::EXTENDED => list
            .chunks_exact(20)
            .filter_map(|bytes| Some((length(bytes)?, field::parse(&bytes[12..])?)))
            .collect(),
        _ => Vec::new(),
    }
}
