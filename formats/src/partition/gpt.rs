//! The GUID partition table (GPT) of the UEFI specification.
//!
//! Sector 1 holds a header, which points to an array of entries. The last sector of the disk holds
//! a backup header, which has an array of its own. Each header has a CRC of itself, and one of its
//! array.

use std::ops::Range;

use binrw::BinRead;
use crc::{CRC_32_ISO_HDLC, Crc};
use unspool_core::source::Stream;
use unspool_core::{Code, field};

use super::{Partition, PartitionKind, PartitionMap, Scheme, SchemeName, mbr};
use crate::block::Slice;

/// The row of the GPT in the table of schemes.
pub(super) static SCHEME: Scheme = Scheme { has_signature, read };

static CRC_32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The sizes in bytes that a sector may have.
const SECTOR_SIZES: [u64; 4] = [512, 4096, 2048, 1024];

const PRIMARY_HEADER_SECTOR: u64 = 1;
const MIN_HEADER_BYTES: usize = 92;
const MIN_ENTRY_BYTES: u32 = 128;

/// Where a header has its own CRC. These bytes count as zeros when that CRC is computed.
const HEADER_CRC_FIELD: Range<usize> = 16..20;

/// No larger array than this is read. The usual one has 16 KiB.
const MAX_ARRAY_BYTES: u64 = 1 << 20;

const HFS_TYPE: &str = "48465300-0000-11AA-AA11-00306543ECAC";

#[derive(BinRead)]
#[br(little, magic = b"EFI PART")]
struct Header {
    #[br(pad_before = 4)]
    header_size: u32,
    header_crc32: u32,
    #[br(pad_before = 4)]
    my_lba: u64,
    alternate_lba: u64,
    /// The usable sectors and the disk's GUID come before this.
    #[br(pad_before = 32)]
    partition_entry_lba: u64,
    number_of_partition_entries: u32,
    size_of_partition_entry: u32,
    partition_entry_array_crc32: u32,
}

#[derive(BinRead)]
#[br(little)]
struct PartitionEntry {
    partition_type: Guid,
    /// The partition's own GUID comes before this.
    #[br(pad_before = 16)]
    starting_lba: u64,
    /// The last sector of the partition.
    ending_lba: u64,
    /// The name in UTF-16. The attributes come before it.
    #[br(pad_before = 8)]
    partition_name: [u16; 36],
}

/// A GUID, of which only the first three fields are little-endian.
#[derive(BinRead, Default, PartialEq, Eq)]
#[br(little)]
struct Guid {
    time_low: u32,
    time_mid: u16,
    time_high: u16,
    #[br(big)]
    rest: u64,
}

impl std::fmt::Display for Guid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { time_low, time_mid, time_high, rest } = self;
        let rest = format!("{rest:016X}");
        let (clock_sequence, node) = rest.split_at(4);
        write!(f, "{time_low:08X}-{time_mid:04X}-{time_high:04X}-{clock_sequence}-{node}")
    }
}

impl PartitionEntry {
    /// Returns `None` if the entry is unused.
    fn partition(&self, entry_number: u32, sector_bytes: u64) -> Option<Partition> {
        if self.partition_type == Guid::default() {
            return None;
        }
        let type_name = self.partition_type.to_string();
        let name = String::from_utf16_lossy(&self.partition_name);
        let sector_count = self.ending_lba.saturating_add(1).saturating_sub(self.starting_lba);
        Some(Partition {
            offset: self.starting_lba.saturating_mul(sector_bytes),
            length: sector_count.saturating_mul(sector_bytes),
            kind: if type_name == HFS_TYPE { PartitionKind::Hfs } else { PartitionKind::Other },
            entry_number,
            type_name,
            name: name.split('\0').next().unwrap_or_default().to_owned(),
        })
    }
}

impl Header {
    /// Reads the header in `sector`, if its CRC holds and it says that it belongs there.
    fn read(disk: &Slice, sector: u64, sector_bytes: u64) -> Option<Self> {
        let mut bytes = disk.read(sector.checked_mul(sector_bytes)?, sector_bytes as usize).bytes;
        let header: Self = field::parse(&bytes)?;
        bytes[HEADER_CRC_FIELD].fill(0);
        let covered = bytes.get(..header.header_size as usize)?;
        let is_sound = covered.len() >= MIN_HEADER_BYTES
            && CRC_32.checksum(covered) == header.header_crc32
            && header.my_lba == sector;
        is_sound.then_some(header)
    }
}

/// One of the two copies of the table, with both its CRCs confirmed.
struct Table {
    header_addresses: Range<u64>,
    array_addresses: Range<u64>,
    partitions: Vec<Partition>,
}

impl Table {
    fn read(disk: &Slice, header: &Header, sector_bytes: u64) -> Option<Self> {
        let entry_bytes = header.size_of_partition_entry;
        let array_bytes = u64::from(header.number_of_partition_entries) * u64::from(entry_bytes);
        if entry_bytes < MIN_ENTRY_BYTES || array_bytes > MAX_ARRAY_BYTES {
            return None;
        }
        let array_address = header.partition_entry_lba.checked_mul(sector_bytes)?;
        let array_addresses = array_address..array_address.checked_add(array_bytes)?;
        let array = disk.read_range(array_addresses.clone()).bytes;
        if CRC_32.checksum(&array) != header.partition_entry_array_crc32 {
            return None;
        }

        let mut partitions = Vec::new();
        for (number, bytes) in (1..).zip(array.chunks(entry_bytes as usize)) {
            partitions
                .extend(field::parse::<PartitionEntry>(bytes)?.partition(number, sector_bytes));
        }
        let header_address = header.my_lba * sector_bytes;
        let header_addresses = header_address..header_address + sector_bytes;
        Some(Self { header_addresses, array_addresses, partitions })
    }

    fn addresses(&self) -> Vec<Range<u64>> {
        vec![self.header_addresses.clone(), self.array_addresses.clone()]
    }
}

fn has_signature(head: &mut Stream<'_>) -> bool {
    SECTOR_SIZES.iter().any(|&size| head.peek_at(size as usize, 8) == Some(b"EFI PART"))
}

fn read(disk: &Slice) -> Vec<PartitionMap> {
    if mbr::overrules_gpt(disk) {
        return Vec::new();
    }
    let map = SECTOR_SIZES.iter().find_map(|&size| read_with_sector_size(disk, size));
    map.into_iter().collect()
}

fn read_with_sector_size(disk: &Slice, sector_bytes: u64) -> Option<PartitionMap> {
    let primary_header = Header::read(disk, PRIMARY_HEADER_SECTOR, sector_bytes);
    // In an image that is larger than its disk, only the primary header leads to the backup.
    let backup_sector = match &primary_header {
        Some(header) => header.alternate_lba,
        None if mbr::announces_gpt(disk) => (disk.held().end / sector_bytes).checked_sub(1)?,
        None => return None,
    };
    let backup_header = Header::read(disk, backup_sector, sector_bytes);
    let primary = primary_header.and_then(|header| Table::read(disk, &header, sector_bytes));
    let backup = backup_header.and_then(|header| Table::read(disk, &header, sector_bytes));

    let mut map = PartitionMap::new(SchemeName::Gpt, (PRIMARY_HEADER_SECTOR + 1) * sector_bytes);
    let Some(primary) = primary else {
        let backup = backup?;
        let what = "The GUID partition table fails its CRC, so its backup is read";
        map.add_finding(Code::ChecksumMismatch, disk.place(sector_bytes), what);
        map.further_structures = backup.addresses();
        map.partitions = backup.partitions;
        return Some(map);
    };

    let backup_place = disk.place(backup_sector.saturating_mul(sector_bytes));
    if let Some(backup) = backup {
        map.spares = backup.addresses();
        if backup.partitions != primary.partitions {
            let what = "The backup of the GUID partition table lists other partitions";
            map.add_finding(Code::StructureIrregular, backup_place, what);
        }
    } else {
        let what = "The backup of the GUID partition table is missing, or fails its CRC";
        map.add_finding(Code::RedundancyLost, backup_place, what);
    }
    map.further_structures = primary.addresses();
    map.partitions = primary.partitions;
    Some(map)
}
