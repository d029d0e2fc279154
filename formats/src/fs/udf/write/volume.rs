//! Makes the structures at the start of a session, which lie outside the partition.

use unspool_core::{DISC_SECTOR_BYTES, Result, Sha256, field};

use super::{
    FILE_SET_BLOCKS, PARTITION_START_SECTOR, Plan, UDF_DOMAIN, implementation_id, physical_address,
    terminator, udf_id, unique_id, volume_summary,
};
use crate::fs::udf::layout::{
    ANCHOR_BLOCK, Anchor, EntityId, Extent, IntegrityDescriptor, IntegrityImplementationUse,
    LogicalVolumeDescriptor, LogicalVolumeInformation, LongAd, NO_BLOCK, PartitionDescriptor,
    PrimaryVolumeDescriptor, RECOGNITION_OFFSET, Timestamp, Type1Map, Type2Map,
    UnallocatedSpaceDescriptor, VIRTUAL_PARTITION, access_type, encode_dstring, make_descriptor,
    make_padded_descriptor, osta_character_set, tag_id,
};
use crate::fs::write::{Sectors, Tree, Volume};

/// Where the sequences of descriptors are, in sectors from the start of the session.
const MAIN_SEQUENCE_OFFSET: u64 = 32;
const RESERVE_SEQUENCE_OFFSET: u64 = 64;
const INTEGRITY_SEQUENCE_OFFSET: u64 = 96;

/// The room for each of the two sequences of volume descriptors.
const VOLUME_SEQUENCE_SECTORS: u64 = 16;

/// The integrity sequence has one descriptor and a terminator.
const INTEGRITY_SEQUENCE_SECTORS: u64 = 2;

/// The start of each sector of the recognition sequence: a type, an identifier and a version.
const RECOGNITION_SEQUENCE: [&[u8]; 3] = [b"\0BEA01\x01", b"\0NSR03\x01", b"\0TEA01\x01"];

/// A write-once partition is as large as the disc. The size of the disc is not known here, so the
/// largest that UDF can address is given.
const WRITE_ONCE_PARTITION_BLOCKS: u32 = (1 << 31) - 1;

/// The number of the only partition descriptor, to which all the maps refer.
const PARTITION_NUMBER: u16 = 0;

impl Plan {
    /// Writes a session up to and including its first anchor.
    pub(super) fn write_volume_structures(
        &self,
        tree: &Tree,
        volume: &Volume,
        out: &mut Sectors,
    ) -> Result<()> {
        out.skip_to(volume.start + RECOGNITION_OFFSET / DISC_SECTOR_BYTES)?;
        for descriptor in RECOGNITION_SEQUENCE {
            out.put(descriptor)?;
        }

        for offset in [MAIN_SEQUENCE_OFFSET, RESERVE_SEQUENCE_OFFSET] {
            out.skip_to(volume.start + offset)?;
            for descriptor in self.volume_descriptors(volume, volume.start + offset) {
                out.put(&descriptor)?;
            }
        }

        let integrity_sector = volume.start + INTEGRITY_SEQUENCE_OFFSET;
        out.skip_to(integrity_sector)?;
        let integrity = self.integrity(tree, volume);
        out.put(&make_descriptor(tag_id::INTEGRITY, integrity_sector, &integrity))?;
        out.put(&terminator(integrity_sector + 1))?;

        let anchor_sector = volume.start + ANCHOR_BLOCK;
        out.skip_to(anchor_sector)?;
        out.put(&anchor(volume, anchor_sector))
    }

    /// Returns a sequence of volume descriptors, one for each sector from `first_sector` on.
    fn volume_descriptors(&self, volume: &Volume, first_sector: u64) -> [Vec<u8>; 6] {
        let primary = field::to_bytes(&primary_volume(volume));
        let information = field::to_bytes(&logical_volume_information(volume));
        let partition = field::to_bytes(&self.partition());
        let logical = self.logical_volume_with_maps(volume);
        let unallocated =
            field::to_bytes(&UnallocatedSpaceDescriptor { sequence_number: 5, extent_count: 0 });
        [
            make_padded_descriptor(tag_id::PRIMARY_VOLUME, first_sector, &primary),
            make_padded_descriptor(tag_id::IMPLEMENTATION_USE, first_sector + 1, &information),
            make_padded_descriptor(tag_id::PARTITION, first_sector + 2, &partition),
            make_descriptor(tag_id::LOGICAL_VOLUME, first_sector + 3, &logical),
            make_descriptor(tag_id::UNALLOCATED_SPACE, first_sector + 4, &unallocated),
            terminator(first_sector + 5),
        ]
    }

    fn partition(&self) -> PartitionDescriptor {
        const ALLOCATED: u16 = 1;
        let is_write_once = self.recording.is_write_once();
        PartitionDescriptor {
            sequence_number: 3,
            flags: ALLOCATED,
            partition_number: PARTITION_NUMBER,
            contents: EntityId::new("+NSR03", &[]),
            space_tables: Default::default(),
            access_type: if is_write_once {
                access_type::WRITE_ONCE
            } else {
                access_type::READ_ONLY
            },
            start_block: PARTITION_START_SECTOR as u32,
            block_count: self.partition_blocks(),
            implementation: implementation_id(),
        }
    }

    /// Returns the size of the physical partition.
    fn partition_blocks(&self) -> u32 {
        if self.recording.is_write_once() {
            WRITE_ONCE_PARTITION_BLOCKS
        } else {
            physical_address(self.directories_end_sector).block
        }
    }

    /// Returns the body of the logical volume descriptor.
    fn logical_volume_with_maps(&self, volume: &Volume) -> Vec<u8> {
        let mut maps = vec![physical_partition_map()];
        if self.recording.is_write_once() {
            maps.push(virtual_partition_map());
        }
        let map_table = maps.concat();

        let descriptor = LogicalVolumeDescriptor {
            sequence_number: 4,
            character_set: osta_character_set(),
            identifier: encode_dstring(&volume.label),
            block_size: DISC_SECTOR_BYTES as u32,
            domain: udf_id(UDF_DOMAIN),
            file_set: LongAd {
                length: (FILE_SET_BLOCKS * DISC_SECTOR_BYTES) as u32,
                address: self.metadata_address(0),
                unique_id: 0,
            },
            map_table_length: map_table.len() as u32,
            partition_map_count: maps.len() as u32,
            implementation: implementation_id(),
            integrity_sequence: extent(
                volume.start + INTEGRITY_SEQUENCE_OFFSET,
                INTEGRITY_SEQUENCE_SECTORS,
            ),
        };
        [field::to_bytes(&descriptor), map_table].concat()
    }

    /// Returns the body of the integrity descriptor.
    fn integrity(&self, tree: &Tree, volume: &Volume) -> Vec<u8> {
        let mut integrity_type = IntegrityDescriptor::CLOSED;
        let mut free_blocks = vec![0];
        let mut total_blocks = vec![self.partition_blocks()];
        if self.recording.is_write_once() {
            // This descriptor stays open for good. Each VAT closes the volume (UDF 6.11.2.1).
            integrity_type = IntegrityDescriptor::OPEN;
            free_blocks = vec![NO_BLOCK, NO_BLOCK];
            total_blocks.push(NO_BLOCK);
        }
        let implementation_use = field::to_bytes(&IntegrityImplementationUse {
            implementation: implementation_id(),
            summary: volume_summary(tree),
        });

        let mut body = field::to_bytes(&IntegrityDescriptor {
            recording_time: Timestamp::new(volume.time),
            integrity_type,
            next_extent: Extent::default(),
            next_unique_id: unique_id(tree.len()),
            partition_count: total_blocks.len() as u32,
            implementation_use_length: implementation_use.len() as u32,
        });
        for count in free_blocks.into_iter().chain(total_blocks) {
            body.extend(count.to_le_bytes());
        }
        body.extend(implementation_use);
        body
    }
}

/// Returns a copy of the session's anchor that is to be written to `sector`.
pub(super) fn anchor(volume: &Volume, sector: u64) -> Vec<u8> {
    let anchor = Anchor {
        main_sequence: extent(volume.start + MAIN_SEQUENCE_OFFSET, VOLUME_SEQUENCE_SECTORS),
        reserve_sequence: extent(volume.start + RESERVE_SEQUENCE_OFFSET, VOLUME_SEQUENCE_SECTORS),
    };
    make_padded_descriptor(tag_id::ANCHOR, sector, &field::to_bytes(&anchor))
}

fn extent(first_sector: u64, sector_count: u64) -> Extent {
    Extent { length: (sector_count * DISC_SECTOR_BYTES) as u32, block: first_sector as u32 }
}

fn primary_volume(volume: &Volume) -> PrimaryVolumeDescriptor {
    // The first sixteen characters of a volume set's name are meant to be unique (UDF 2.2.2.5).
    let seconds = volume.time.unix_seconds() as u32;
    let label_digest = Sha256::of(volume.label.as_bytes()).to_string();
    let volume_set = format!("{seconds:08x}{label_digest:.8}{}", volume.label);
    PrimaryVolumeDescriptor {
        sequence_number: 1,
        descriptor_number: 0,
        volume_identifier: encode_dstring(&volume.label),
        volume_sequence_number: 1,
        maximum_volume_sequence_number: 1,
        interchange_level: 2,
        maximum_interchange_level: 3,
        character_set_list: 1,
        maximum_character_set_list: 1,
        volume_set_identifier: encode_dstring(&volume_set),
        descriptor_character_set: osta_character_set(),
        explanatory_character_set: osta_character_set(),
        application: implementation_id(),
        recording_time: Timestamp::new(volume.time),
        implementation: implementation_id(),
    }
}

fn logical_volume_information(volume: &Volume) -> LogicalVolumeInformation {
    LogicalVolumeInformation {
        sequence_number: 2,
        identifier: udf_id("*UDF LV Info"),
        character_set: osta_character_set(),
        logical_volume_identifier: encode_dstring(&volume.label),
        implementation: implementation_id(),
    }
}

fn physical_partition_map() -> Vec<u8> {
    field::to_bytes(&Type1Map {
        length: Type1Map::SIZE,
        volume_sequence_number: 1,
        partition_number: PARTITION_NUMBER,
    })
}

fn virtual_partition_map() -> Vec<u8> {
    let mut map = field::to_bytes(&Type2Map {
        length: Type2Map::SIZE,
        identifier: udf_id(VIRTUAL_PARTITION),
        volume_sequence_number: 1,
        partition_number: PARTITION_NUMBER,
    });
    map.resize(Type2Map::SIZE.into(), 0);
    map
}
