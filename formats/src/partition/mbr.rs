//! The master boot record (MBR) of a PC, with its extended partitions.
//!
//! Sector 0 ends with a table of four partitions. An extended partition holds a chain of extended
//! boot records (EBRs), which have the same layout. Each describes one logical partition, counted
//! from the EBR itself, and links to the next EBR, counted from the extended partition.

use binrw::BinRead;
use unspool_core::source::Stream;
use unspool_core::{Code, field};

use super::{Partition, PartitionKind, PartitionMap, Scheme, SchemeName};
use crate::block::Slice;

/// The row of the MBR in the table of schemes.
pub(super) static SCHEME: Scheme = Scheme { has_signature, read };

/// The length of a boot record, whatever the size of its sector.
const RECORD_BYTES: usize = 512;

/// The sizes in bytes that a sector may have, the usual one first. The MBR does not record it.
const SECTOR_SIZES: [u64; 3] = [512, 2048, 4096];

/// No more EBRs than this are followed.
const MAX_LOGICAL_PARTITIONS: usize = 256;

/// The number of the first logical partition. The primary ones are 1 to 4.
const FIRST_LOGICAL_NUMBER: u32 = 5;

/// The values of an entry's status.
const INACTIVE: u8 = 0x00;
const BOOTABLE: u8 = 0x80;

mod partition_type {
    pub const EXTENDED: [u8; 3] = [0x05, 0x0F, 0x85];
    pub const HFS: u8 = 0xAF;
    /// The partition covers a disk that has a GPT, to keep old programs away from it.
    pub const GPT_PROTECTIVE: u8 = 0xEE;
}

/// An MBR or an EBR.
#[derive(BinRead)]
#[br(little, assert(signature == [0x55, 0xAA]))]
struct BootRecord {
    #[br(pad_before = 446)]
    entries: [TableEntry; 4],
    #[allow(dead_code, reason = "only the assertion reads it")]
    signature: [u8; 2],
}

/// One entry of the table. Its addresses by cylinder, head and sector are redundant.
#[derive(BinRead, Clone, Copy)]
#[br(little)]
struct TableEntry {
    status: u8,
    #[br(pad_before = 3)]
    partition_type: u8,
    #[br(pad_before = 3)]
    first_sector: u32,
    sector_count: u32,
}

impl BootRecord {
    /// Parses a boot record. The boot sector of a FAT volume has the same signature, but has code
    /// or text in place of the table, which the status bytes give away.
    fn parse(bytes: &[u8]) -> Option<Self> {
        let record: Self = field::parse(bytes)?;
        let has_table =
            record.entries.iter().all(|entry| matches!(entry.status, INACTIVE | BOOTABLE));
        has_table.then_some(record)
    }

    fn read(disk: &Slice, address: u64) -> Option<Self> {
        Self::parse(&disk.read(address, RECORD_BYTES).bytes)
    }

    fn used_entries(&self) -> impl Iterator<Item = &TableEntry> {
        self.entries.iter().filter(|entry| entry.is_used())
    }

    fn protects_gpt(&self) -> bool {
        self.used_entries().any(|entry| entry.partition_type == partition_type::GPT_PROTECTIVE)
    }
}

impl TableEntry {
    /// The type does not tell, because isohybrid gives the type 0 to the partition of the ISO.
    fn is_used(&self) -> bool {
        self.sector_count > 0 && (self.partition_type != 0 || self.status == BOOTABLE)
    }

    fn is_extended(&self) -> bool {
        partition_type::EXTENDED.contains(&self.partition_type)
    }

    /// Returns the partition, for an entry that counts its sectors from the address `base`.
    fn partition(&self, entry_number: u32, base: u64, sector_bytes: u64) -> Partition {
        let is_hfs = self.partition_type == partition_type::HFS;
        Partition {
            offset: base + u64::from(self.first_sector) * sector_bytes,
            length: u64::from(self.sector_count) * sector_bytes,
            kind: if is_hfs { PartitionKind::Hfs } else { PartitionKind::Other },
            entry_number,
            type_name: format!("{:#04x}", self.partition_type),
            name: String::new(),
        }
    }
}

/// Looks for a table that has a partition after sector 0. Some programs give the boot sector of a
/// floppy a table whose one partition is the floppy itself.
fn has_signature(head: &mut Stream<'_>) -> bool {
    let Some(record) = BootRecord::parse(head.peek(RECORD_BYTES)) else { return false };
    record.used_entries().any(|entry| entry.first_sector > 0)
}

/// Returns whether the disk has an MBR with partitions of its own, and none that protects a GPT.
/// Any GPT on such a disk is left from an earlier use.
pub(super) fn overrules_gpt(disk: &Slice) -> bool {
    let Some(record) = BootRecord::read(disk, 0) else { return false };
    record.used_entries().next().is_some() && !record.protects_gpt()
}

/// Returns whether the disk's MBR says that it has a GPT.
pub(super) fn announces_gpt(disk: &Slice) -> bool {
    BootRecord::read(disk, 0).is_some_and(|record| record.protects_gpt())
}

fn read(disk: &Slice) -> Vec<PartitionMap> {
    let Some(record) = BootRecord::read(disk, 0) else { return Vec::new() };
    if record.used_entries().next().is_none() {
        return Vec::new();
    }

    let sector_bytes = guess_sector_size(disk, &record);
    let mut map = PartitionMap::new(SchemeName::Mbr, RECORD_BYTES as u64);
    for (number, entry) in (1..).zip(&record.entries) {
        let is_protective = entry.partition_type == partition_type::GPT_PROTECTIVE;
        if entry.is_used() && !entry.is_extended() && !is_protective {
            map.partitions.push(entry.partition(number, 0, sector_bytes));
        }
    }
    let mut chain = ChainReader { disk, sector_bytes, next_number: FIRST_LOGICAL_NUMBER };
    for entry in record.used_entries().filter(|entry| entry.is_extended()) {
        chain.add_logical_partitions(u64::from(entry.first_sector) * sector_bytes, &mut map);
    }
    if record.protects_gpt() {
        // The GPT comes before this map in the table of schemes, unless it cannot be read.
        let what = "The disk has a GUID partition table, but both copies of it are lost";
        map.add_finding(Code::DirectoryDamaged, disk.place(sector_bytes), what);
    }
    vec![map]
}

/// Returns the first size of sector with which the partitions fit the image, and any of them starts
/// with data.
fn guess_sector_size(disk: &Slice, record: &BootRecord) -> u64 {
    /// A volume has its boot sector or its header within this many bytes of its start.
    const SAMPLE_BYTES: usize = 36 << 10;

    for sector_bytes in SECTOR_SIZES {
        let mut has_data = false;
        for entry in record.used_entries() {
            let partition = entry.partition(0, 0, sector_bytes);
            if partition.range().end > disk.held().end {
                return SECTOR_SIZES[0];
            }
            has_data |= !field::is_zero(&disk.read(partition.offset, SAMPLE_BYTES).bytes);
        }
        if has_data {
            return sector_bytes;
        }
    }
    SECTOR_SIZES[0]
}

/// Follows the chains of EBRs on one disk.
struct ChainReader<'d> {
    disk: &'d Slice,
    sector_bytes: u64,
    next_number: u32,
}

impl ChainReader<'_> {
    /// Adds to `map` the logical partitions of the extended partition at `extended_address`.
    fn add_logical_partitions(&mut self, extended_address: u64, map: &mut PartitionMap) {
        let mut address = extended_address;
        loop {
            let place = self.disk.place(address);
            let addresses = address..address + RECORD_BYTES as u64;
            if address == 0 || map.further_structures.contains(&addresses) {
                let what = "The chain of logical partitions loops, so some may be lost";
                return map.add_finding(Code::DirectoryDamaged, place, what);
            }
            if map.further_structures.len() >= MAX_LOGICAL_PARTITIONS {
                let what = format!("Only {MAX_LOGICAL_PARTITIONS} logical partitions are read");
                return map.add_finding(Code::LimitExceeded, place, &what);
            }
            let Some(record) = BootRecord::read(self.disk, address) else {
                let what =
                    "An extended boot record is lost, with the logical partitions from it on";
                return map.add_finding(Code::DirectoryDamaged, place, what);
            };
            map.further_structures.push(addresses);

            for entry in record.used_entries().filter(|entry| !entry.is_extended()) {
                map.partitions.push(entry.partition(self.next_number, address, self.sector_bytes));
                self.next_number += 1;
            }
            let Some(link) = record.used_entries().find(|entry| entry.is_extended()) else {
                return;
            };
            address = extended_address + u64::from(link.first_sector) * self.sector_bytes;
        }
    }
}
