//! The Apple partition map.
//!
//! Block 0 of the disk holds a driver descriptor, and each block from 1 on holds one entry of the
//! map. A block has 512 bytes on a hard disk. On a CD it may have 512 or 2048, whatever the driver
//! descriptor says, and the entries may count in the other size than they are stored in. So the map
//! is read in each of these four ways.

use binrw::BinRead;
use unspool_core::source::Stream;
use unspool_core::{Code, CodePage, field};

use super::{Partition, PartitionKind, PartitionMap, Scheme, SchemeName};
use crate::block::Slice;

/// The row of the Apple partition map in the table of schemes.
pub(super) static SCHEME: Scheme = Scheme { has_signature, read };

/// The sizes in bytes that a block may have.
const BLOCK_SIZES: [u64; 2] = [512, 2048];

/// The length of an entry, whatever the size of its block.
const ENTRY_BYTES: usize = 512;

/// No more entries than this are read.
const MAX_ENTRIES: u32 = 256;

/// The starts of the types of partition that hold none of the user's data. The last three cover
/// the ISO 9660 side of a hybrid disc.
const TYPES_WITHOUT_DATA: [&str; 12] = [
    "Apple_partition_map",
    "Apple_Driver",
    "Apple_FWDriver",
    "Apple_Patches",
    "Apple_Free",
    "Apple_Void",
    "Apple_Scratch",
    "Apple_Extra",
    "Apple_Loader",
    "Apple_ISO",
    "ISO9660_",
    "CD_",
];

/// Where the signature of an HFS or HFS Plus volume lies in its partition, and what it may be.
const HFS_SIGNATURE_OFFSET: u64 = 1024;
const HFS_SIGNATURES: [&[u8]; 3] = [b"BD", b"H+", b"HX"];

/// The start of one entry of the map.
#[derive(BinRead)]
#[br(big, magic = b"PM")]
struct MapEntry {
    /// The number of entries in the map (`pmMapBlkCnt`).
    #[br(pad_before = 2)]
    entry_count: u32,
    /// The first block of the partition (`pmPyPartStart`).
    first_block: u32,
    /// The number of blocks in the partition (`pmPartBlkCnt`).
    block_count: u32,
    /// The name of the partition (`pmPartName`).
    name: [u8; 32],
    /// The type of the partition, as text (`pmParType`).
    partition_type: [u8; 32],
}

impl MapEntry {
    fn read(disk: &Slice, address: u64) -> Option<Self> {
        field::parse(&disk.read(address, ENTRY_BYTES).bytes)
    }

    /// Returns the partition that the entry describes if it counts in blocks of `unit_bytes`, or
    /// `None` if that partition holds no data.
    fn partition(&self, entry_number: u32, unit_bytes: u64) -> Option<Partition> {
        let decode = |text| CodePage::MAC_ROMAN.decode(field::until_nul(text)).into_owned();
        let type_name = decode(&self.partition_type);
        let has_no_data = TYPES_WITHOUT_DATA.iter().any(|start| type_name.starts_with(start));
        if has_no_data || self.block_count == 0 {
            return None;
        }
        let is_hfs = type_name.starts_with("Apple_HFS");
        Some(Partition {
            offset: u64::from(self.first_block) * unit_bytes,
            length: u64::from(self.block_count) * unit_bytes,
            kind: if is_hfs { PartitionKind::Hfs } else { PartitionKind::Other },
            entry_number,
            type_name,
            name: decode(&self.name),
        })
    }
}

/// Looks for an entry's signature, and the two reserved zeros after it. If the first entry is lost,
/// the driver descriptor and the second entry are enough.
fn has_signature(head: &mut Stream<'_>) -> bool {
    let has_driver_descriptor = head.peek_at(0, 2) == Some(b"ER");
    let mut has_entry_at = |address: u64| head.peek_at(address as usize, 4) == Some(b"PM\0\0");
    BLOCK_SIZES.iter().any(|&block_bytes| {
        has_entry_at(block_bytes) || (has_driver_descriptor && has_entry_at(2 * block_bytes))
    })
}

/// Reads the map in each way. Those that lead to an HFS volume come first.
fn read(disk: &Slice) -> Vec<PartitionMap> {
    let [small, large] = BLOCK_SIZES;
    let mut maps = Vec::new();
    for (block_bytes, unit_bytes) in
        [(small, small), (large, large), (small, large), (large, small)]
    {
        maps.extend(read_in_one_way(disk, block_bytes, unit_bytes));
    }
    maps.sort_by_cached_key(|map| !leads_to_hfs_volume(disk, map));
    maps
}

/// Reads a map that is stored in blocks of `block_bytes`, and counts in blocks of `unit_bytes`.
fn read_in_one_way(disk: &Slice, block_bytes: u64, unit_bytes: u64) -> Option<PartitionMap> {
    // Every entry has the count, so the second can stand in for a first one that is lost.
    let first =
        MapEntry::read(disk, block_bytes).or_else(|| MapEntry::read(disk, 2 * block_bytes))?;
    let stated_count = if first.entry_count <= MAX_ENTRIES { first.entry_count } else { 0 };

    let mut map = PartitionMap::new(SchemeName::Apple, 0);
    for number in 1..=MAX_ENTRIES {
        let address = u64::from(number) * block_bytes;
        if let Some(entry) = MapEntry::read(disk, address) {
            map.length = address + block_bytes;
            map.partitions.extend(entry.partition(number, unit_bytes));
        } else if number <= stated_count {
            let what = format!("Entry {number} of the Apple partition map is lost");
            map.add_finding(Code::DirectoryDamaged, disk.place(address), &what);
        } else {
            break;
        }
    }
    if map.length == 0 { None } else { Some(map) }
}

fn leads_to_hfs_volume(disk: &Slice, map: &PartitionMap) -> bool {
    map.partitions.iter().any(|partition| {
        let signature = disk.read(partition.offset + HFS_SIGNATURE_OFFSET, 2).bytes;
        partition.kind == PartitionKind::Hfs && HFS_SIGNATURES.contains(&signature.as_slice())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_gives_its_partition_in_either_block_size() {
        let mut bytes = [0; ENTRY_BYTES];
        bytes[..16].copy_from_slice(b"PM\0\0\0\0\0\x02\0\0\0\x10\0\0\x01\0");
        bytes[48..57].copy_from_slice(b"Apple_HFS");
        let entry: MapEntry = field::parse(&bytes).unwrap();

        for block_bytes in BLOCK_SIZES {
            let partition = entry.partition(2, block_bytes).unwrap();
            assert_eq!(partition.range(), 16 * block_bytes..272 * block_bytes);
            assert_eq!(partition.kind, PartitionKind::Hfs);
        }
    }
}
