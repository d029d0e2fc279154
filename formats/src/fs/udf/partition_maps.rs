//! Builds a volume's address space from its partition maps.
//!
//! Two kinds of map point to more structures, which are read here. A sparable map points to copies
//! of a table of the packets that were moved. A metadata map points to the metadata file, in which
//! the volume keeps its file entries and directories together.

use std::collections::BTreeMap;
use std::sync::Arc;

use unspool_core::{Code, Place, Report, field};

use super::address_space::{AddressSpace, Partition, PhysicalPartition};
use super::icb::Icb;
use super::layout::{
    LogicalAddress, MetadataMap, NO_BLOCK, PartitionMap, SparableMap, SparingEntry,
    SparingTableHeader, Tag, parse_body, tag_id,
};
use super::volume::{Origin, Volume};
use crate::block::{Run, Runs, Slice};

/// The most bytes that are read of one sparing table.
const MAX_SPARING_TABLE_BYTES: usize = 1 << 20;

/// Returns the address space of `volume`. If it has a virtual partition, no VAT is loaded yet.
pub(super) fn build_address_space(disc: &Slice, volume: &Volume, report: &Report) -> AddressSpace {
    let maps = &volume.maps;
    let mut space = AddressSpace {
        disc: disc.clone(),
        block_size: volume.block_size,
        partitions: vec![Partition::Unreadable; maps.len()],
        vat: Arc::new([]),
        is_layout_guessed: volume.origin == Origin::Guess,
        is_vat_rebuilt: false,
        partition_kinds: Vec::new(),
        structures: Runs::default(),
    };
    add_physical_partitions(&mut space, maps, volume, report);
    add_inner_partitions(&mut space, maps, report);
    space
}

/// Sets up the plain and the sparable partitions.
fn add_physical_partitions(
    space: &mut AddressSpace,
    maps: &[PartitionMap],
    volume: &Volume,
    report: &Report,
) {
    for (index, map) in maps.iter().enumerate() {
        let Some(number) = map.physical_partition_number() else { continue };
        let Some(descriptor) = volume.partitions.get(&number) else { continue };
        let mut partition = PhysicalPartition {
            start_block: descriptor.start_block.into(),
            packet_blocks: 1,
            moved_packets: BTreeMap::new(),
        };
        if let PartitionMap::Sparable(sparable) = map {
            space.partition_kinds.push("sparable");
            partition.packet_blocks = u64::from(sparable.packet_length).max(1);
            partition.moved_packets = read_moved_packets(space, sparable, report);
        } else {
            space.partition_kinds.push("physical");
        }
        space.partitions[index] = Partition::Physical(partition);
    }
}

/// Sets up the virtual and the metadata partitions. Each lies inside the physical partition that
/// has the same partition number.
fn add_inner_partitions(space: &mut AddressSpace, maps: &[PartitionMap], report: &Report) {
    for (index, map) in maps.iter().enumerate() {
        match map {
            PartitionMap::Virtual(map) => {
                let Some(host) = find_host(maps, map.partition_number) else { continue };
                space.partition_kinds.push("virtual");
                space.partitions[index] = Partition::Virtual { host };
            }
            PartitionMap::Metadata(map) => {
                let Some(host) = find_host(maps, map.header.partition_number) else { continue };
                space.partition_kinds.push("metadata");
                space.partitions[index] = read_metadata_partition(space, map, host, report);
            }
            _ => {}
        }
    }
}

/// Returns the index of the first map for the physical partition that has this number.
fn find_host(maps: &[PartitionMap], partition_number: u16) -> Option<u16> {
    maps.iter()
        .position(|map| map.physical_partition_number() == Some(partition_number))
        .map(|index| index as u16)
}

/// One sound copy of a sparing table.
struct SparingTable {
    header: SparingTableHeader,
    /// The whole table, including its tag and its header.
    bytes: Vec<u8>,
}

/// Returns the moved packets that the newest sound copy of the sparing table lists.
fn read_moved_packets(
    space: &mut AddressSpace,
    map: &SparableMap,
    report: &Report,
) -> BTreeMap<u64, u64> {
    let length = map.table_size as usize;
    let length = length.clamp(SparingTableHeader::ENTRIES_OFFSET, MAX_SPARING_TABLE_BYTES);
    let mut tables = Vec::new();
    let mut bad_block = None;
    for &block in map.table_blocks.iter().take(map.table_count.into()) {
        match read_sparing_table(space, block.into(), length) {
            Some(table) => tables.push(table),
            None => bad_block = Some(u64::from(block)),
        }
    }
    let Some(table) = tables.into_iter().max_by_key(|table| table.header.sequence_number) else {
        space.is_layout_guessed = true;
        report.add_finding(
            Code::DirectoryDamaged,
            space.volume_blocks().place(map.table_blocks[0].into()),
            "No copy of the UDF sparing table is sound, so blocks that were moved are read from \
             their old place",
        );
        return BTreeMap::new();
    };
    if let Some(block) = bad_block
        && block < space.volume_blocks().end()
    {
        let place = space.volume_blocks().place(block);
        report.add_finding(
            Code::RedundancyLost,
            place,
            "A copy of the UDF sparing table is damaged",
        );
    }

    table.bytes[SparingTableHeader::ENTRIES_OFFSET..]
        .chunks_exact(SparingEntry::SIZE)
        .take(table.header.entry_count.into())
        .filter_map(field::parse::<SparingEntry>)
        .map(|entry| (entry.original_block.into(), entry.mapped_block.into()))
        .collect()
}

/// Reads one copy of a sparing table. Its blocks count as used even if it is not sound.
fn read_sparing_table(space: &mut AddressSpace, block: u64, length: usize) -> Option<SparingTable> {
    let address = block * space.block_size;
    space.structures.push(Run::Stored { address, length: length as u64 });

    let bytes = space.disc.read(address, length.next_multiple_of(space.block_size as usize)).bytes;
    if Tag::parse_verified(&bytes, block)?.id != tag_id::SPARING_TABLE {
        return None;
    }
    Some(SparingTable { header: parse_body(&bytes)?, bytes })
}

/// Finds the metadata file and its mirror in the physical partition with the index `host`.
fn read_metadata_partition(
    space: &mut AddressSpace,
    map: &MetadataMap,
    host: u16,
    report: &Report,
) -> Partition {
    let in_host = |block| LogicalAddress { block, partition: host };
    let file = locate_metadata_file(space, in_host(map.file_block));
    let mirror = locate_metadata_file(space, in_host(map.mirror_file_block));
    // The bitmap is not needed for reading, but its blocks must be accounted for.
    locate_metadata_file(space, in_host(map.bitmap_file_block));

    if let Some(file) = file {
        if mirror.is_none() && map.mirror_file_block != NO_BLOCK {
            let place = space.place(in_host(map.mirror_file_block));
            let message = "The entry of the UDF metadata mirror is lost";
            report.add_finding(Code::RedundancyLost, place, message);
        }
        return Partition::Metadata { file, mirror };
    }
    let Some(mirror) = mirror else {
        return Partition::Unreadable;
    };
    report.add_finding(
        Code::Repaired,
        Place::default(),
        "The entry of the UDF metadata file is lost, so its mirror is used",
    );
    Partition::Metadata { file: mirror, mirror: None }
}

/// Returns where a file's data is, and counts the file among the volume's own structures. Returns
/// `None` if the file's entry is not sound.
fn locate_metadata_file(space: &mut AddressSpace, address: LogicalAddress) -> Option<Runs> {
    let icb = Icb::read_sound(space, address)?;
    space.structures.extend(icb.structures.iter());
    space.structures.extend(icb.data.iter());
    Some(icb.data)
}
