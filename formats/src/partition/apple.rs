//! The Apple partition map.
//!
//! Block 0 of the disk holds a driver descriptor, and each block from 1 on holds one entry of the
//! map. A block has 512 bytes on a hard disk. On a CD it may have 512 or 2048, whatever the driver
//! descriptor says. So the map is looked for with both sizes, and each partition is listed twice:
//! once for each size in which its entry may count.

use binrw::BinRead;
use unspool_core::field;
use unspool_core::source::Stream;

use super::{Partition, PartitionKind, PartitionMap, Scheme};
use crate::block::Slice;

/// The row of the Apple partition map in the table of schemes.
pub(super) static SCHEME: Scheme = Scheme { has_signature, read };

/// The sizes in bytes that a block may have.
const BLOCK_SIZES: [u64; 2] = [512, 2048];

/// The length of an entry, whatever the size of its block.
const ENTRY_BYTES: usize = 512;

/// No more entries than this are read.
const MAX_ENTRIES: u64 = 256;

/// The start of one entry of the map.
#[derive(BinRead)]
#[br(big, magic = b"PM")]
struct MapEntry {
    /// The first block of the partition (`pmPyPartStart`).
    #[br(pad_before = 6)]
    first_block: u32,
    /// The number of blocks in the partition (`pmPartBlkCnt`).
    block_count: u32,
    /// The type of the partition, as text (`pmParType`). The partition's name comes before it.
    #[br(pad_before = 32)]
    partition_type: [u8; 32],
}

impl MapEntry {
    /// Returns the partition that the entry describes if it counts in blocks of `block_bytes`.
    fn partition(&self, block_bytes: u64) -> Partition {
        let is_hfs = self.partition_type.starts_with(b"Apple_HFS");
        Partition {
            offset: u64::from(self.first_block) * block_bytes,
            length: u64::from(self.block_count) * block_bytes,
            kind: if is_hfs { PartitionKind::Hfs } else { PartitionKind::Other },
        }
    }
}

/// Looks in block 1 for an entry's signature, and the two reserved zeros after it.
fn has_signature(head: &mut Stream<'_>) -> bool {
    BLOCK_SIZES.iter().any(|&block_bytes| head.peek_at(block_bytes as usize, 4) == Some(b"PM\0\0"))
}

/// Reads the entries for each size of block, up to the first block that does not hold one.
fn read(disk: &Slice) -> Option<PartitionMap> {
    let mut map = PartitionMap::default();
    for block_bytes in BLOCK_SIZES {
        for block in 1..=MAX_ENTRIES {
            let data = disk.read(block * block_bytes, ENTRY_BYTES);
            let Some(entry) = field::parse::<MapEntry>(&data.bytes) else { break };
            map.length = map.length.max((block + 1) * block_bytes);
            map.partitions.extend(BLOCK_SIZES.map(|unit| entry.partition(unit)));
        }
    }
    if map.partitions.is_empty() { None } else { Some(map) }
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
            let expected = Partition {
                offset: 16 * block_bytes,
                length: 256 * block_bytes,
                kind: PartitionKind::Hfs,
            };
            assert_eq!(entry.partition(block_bytes), expected);
        }
    }
}
