//! Reads an ICB (information control block), which says what a file is and where its data lies.
//!
//! Usually an ICB is a single file entry. Two things can make it longer. On write-once media, an
//! entry may be superseded by a chain of newer ones. And a list of allocation descriptors that is
//! too long for the entry continues in further blocks.

use std::collections::HashSet;
use std::io::Cursor;

use binrw::BinRead;
use unspool_core::{Condition, field};

use super::address_space::{AddressSpace, Descriptor};
use super::layout::{
    Allocation, AllocationExtentDescriptor, ExtentType, FileEntry, IcbTag, IndirectEntry,
    LogicalAddress, Tag, allocation_form, file_type, parse_body, tag_id,
};
use crate::block::{Run, Runs};

/// How many indirect entries, or allocation extents, one file may have. A longer chain is a loop.
const MAX_CHAIN_LENGTH: usize = 1 << 14;

/// All that the volume records about one file, apart from its names.
pub(super) struct Icb {
    /// The newest file entry.
    pub entry: FileEntry,
    /// The extended attributes that are stored in the entry.
    pub extended_attributes: Vec<u8>,
    /// Where the file's data is. The runs have exactly as many bytes as the entry says.
    pub data: Runs,
    /// The blocks that hold the ICB itself.
    pub structures: Runs,
    /// Whether the entry, or a block with more of its allocation descriptors, fails its CRC.
    pub fails_crc: bool,
    /// Whether the entry points to a newer one that cannot be read.
    pub has_lost_successor: bool,
    /// Whether the data may be elsewhere than it seems, because a table of the volume is lost.
    is_place_in_doubt: bool,
    /// Whether the entry had to be taken from the metadata mirror.
    pub is_from_mirror: bool,
}

impl Icb {
    /// Reads the ICB at `address`. If it has no usable entry, the error is the kind of loss.
    pub fn read(space: &AddressSpace, mut address: LogicalAddress) -> Result<Self, Condition> {
        let mut descriptor = space.read_descriptor(address, &tag_id::FILE_ENTRIES)?;
        let mut structures = Runs::default();
        let mut has_lost_successor = false;
        for _ in 0..MAX_CHAIN_LENGTH {
            let Some(pointer) = read_pointer_to_successor(space, &descriptor, address) else {
                break;
            };
            structures.extend(pointer.runs.iter());

            let Some(indirect) = parse_body::<IndirectEntry>(&pointer.bytes) else { break };
            let successor = indirect.indirect_icb.address;
            if !pointer.crc_matches {
                has_lost_successor = true;
                break;
            }
            let Ok(newer) = space.read_descriptor(successor, &tag_id::FILE_ENTRIES) else {
                // A writer may point ahead to a block that it has not needed yet.
                has_lost_successor = !is_blank(space, successor);
                break;
            };
            structures.extend(descriptor.runs.iter());
            descriptor = newer;
            address = successor;
        }
        structures.extend(descriptor.runs.iter());
        let icb = Self::parse(space, &descriptor, address.partition, structures);
        icb.map(|icb| Self { has_lost_successor, ..icb }).ok_or(Condition::Damaged)
    }

    /// Reads the ICB at `address`, and returns it only if all of its CRCs are right.
    pub fn read_sound(space: &AddressSpace, address: LogicalAddress) -> Option<Self> {
        Self::read(space, address).ok().filter(|icb| !icb.fails_crc)
    }

    /// Whether the ICB cannot be trusted to lead to the right data.
    pub fn is_in_doubt(&self) -> bool {
        self.fails_crc || self.has_lost_successor || self.is_place_in_doubt
    }

    /// Parses a file entry that is stored in `partition`, and locates its data. Returns `None` if
    /// the lengths in the entry go beyond its block.
    fn parse(
        space: &AddressSpace,
        descriptor: &Descriptor,
        partition: u16,
        structures: Runs,
    ) -> Option<Self> {
        let is_extended = descriptor.tag.id == tag_id::EXTENDED_FILE_ENTRY;
        let mut cursor = Cursor::new(&descriptor.bytes);
        cursor.set_position(Tag::SIZE as u64);
        let entry = FileEntry::read_args(&mut cursor, (is_extended,)).ok()?;

        let mut rest = &descriptor.bytes[cursor.position() as usize..];
        let extended_attributes = rest.split_off(..entry.extended_attributes_length as usize)?;
        let list_offset = descriptor.bytes.len() - rest.len();
        let list = rest.get(..entry.allocation_descriptors_length as usize)?;

        let form = entry.icb_tag.allocation_form();
        let mut icb = Self {
            entry,
            extended_attributes: extended_attributes.to_vec(),
            data: Runs::default(),
            structures,
            fails_crc: !descriptor.crc_matches,
            has_lost_successor: false,
            is_place_in_doubt: false,
            is_from_mirror: descriptor.is_from_mirror,
        };
        let extents = if form == allocation_form::EMBEDDED {
            descriptor.runs.part(list_offset as u64, list.len() as u64)
        } else {
            icb.follow_allocations(space, Allocation::parse_list(list, form, partition))
        };
        icb.data = extents.part(0, icb.entry.information_length);
        Some(icb)
    }

    /// Returns the extents in `list` and in the lists that continue it, as far as they can be read.
    fn follow_allocations(&mut self, space: &AddressSpace, mut list: Vec<Allocation>) -> Runs {
        let mut extents = Runs::default();
        let mut visited = HashSet::new();
        while visited.len() < MAX_CHAIN_LENGTH {
            let Some(continuation) = self.append_extents(space, &list, &mut extents) else { break };
            if !visited.insert(continuation) {
                break;
            }
            let Some(next_list) = self.read_continuation(space, continuation) else { break };
            list = next_list;
        }
        extents
    }

    /// Adds the extents of one list to `extents`. Returns where the list continues, if it does.
    fn append_extents(
        &mut self,
        space: &AddressSpace,
        list: &[Allocation],
        extents: &mut Runs,
    ) -> Option<LogicalAddress> {
        // The records of a directory have CRCs, which show whether they were found.
        let is_directory = self.entry.icb_tag.file_type == file_type::DIRECTORY;
        for &Allocation { extent_type, length, address } in list {
            if length == 0 {
                break;
            }
            match extent_type {
                ExtentType::Recorded => {
                    self.is_place_in_doubt |=
                        !is_directory && space.is_place_in_doubt(address.partition);
                    extents.extend(space.resolve(address, length).iter());
                }
                ExtentType::Unrecorded => extents.push(Run::Hole { length }),
                ExtentType::Continuation => return Some(address),
            }
        }
        None
    }

    /// Reads a block with more allocation descriptors, and counts it as a part of this ICB.
    fn read_continuation(
        &mut self,
        space: &AddressSpace,
        address: LogicalAddress,
    ) -> Option<Vec<Allocation>> {
        let descriptor = space.read_descriptor(address, &[tag_id::ALLOCATION_EXTENT]).ok()?;
        self.structures.extend(descriptor.runs.iter());
        self.fails_crc |= !descriptor.crc_matches;

        let header: AllocationExtentDescriptor = parse_body(&descriptor.bytes)?;
        let rest = &descriptor.bytes[AllocationExtentDescriptor::LIST_OFFSET..];
        let list = &rest[..rest.len().min(header.list_length as usize)];
        Some(Allocation::parse_list(list, self.entry.icb_tag.allocation_form(), address.partition))
    }
}

/// Returns the indirect entry in the block after the file `entry` at `address`, if that entry uses
/// the write-once strategy and the block has been written.
fn read_pointer_to_successor(
    space: &AddressSpace,
    entry: &Descriptor,
    address: LogicalAddress,
) -> Option<Descriptor> {
    let icb_tag: IcbTag = parse_body(&entry.bytes)?;
    if icb_tag.strategy != IcbTag::STRATEGY_WRITE_ONCE {
        return None;
    }
    space.read_descriptor(address.advanced_by(1), &[tag_id::INDIRECT_ENTRY]).ok()
}

/// Whether the block at `address` was read, and holds only zeros.
fn is_blank(space: &AddressSpace, address: LogicalAddress) -> bool {
    let data = space.disc.read_runs(&space.resolve(address, space.block_size));
    data.loss().is_none() && field::is_zero(&data.bytes)
}
