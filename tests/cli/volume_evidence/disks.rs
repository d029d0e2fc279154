//! Partitioned disks, made without Unspool's help.

use std::ops::Range;

use crate::support::media::disc;
use crate::support::{find, patch};

pub const BLOCK: usize = 512;

pub const FAT16: u8 = 0x06;
pub const EXTENDED: u8 = 0x05;
pub const HFS: u8 = 0xAF;

/// A partition: where it starts, and what it holds.
pub struct Content {
    pub first_block: usize,
    pub bytes: Vec<u8>,
}

impl Content {
    pub fn blocks(&self) -> Range<usize> {
        self.first_block..self.first_block + self.bytes.len() / BLOCK
    }

    /// Puts the content in its place, and lengthens `disk` if need be.
    pub fn write_to(&self, disk: &mut Vec<u8>) {
        disk.resize(disk.len().max(self.blocks().end * BLOCK), 0);
        patch(disk, self.first_block * BLOCK, &self.bytes);
    }
}

/// An HFS volume of 1600 blocks, whose file `Chart` starts with the three bytes of `mark`.
pub fn hfs_volume(first_block: usize, mark: &[u8; 3]) -> Content {
    let mut bytes = disc("floppy.hfs");
    let data_fork = find(&bytes, b"the data fork");
    patch(&mut bytes, data_fork, mark);
    Content { first_block, bytes }
}

/// Writes one entry of the table in the MBR or EBR that lies in `record_block`.
pub fn set_mbr_entry(
    disk: &mut [u8],
    record_block: usize,
    slot: usize,
    partition_type: u8,
    blocks: Range<usize>,
) {
    let record = &mut disk[record_block * BLOCK..][..BLOCK];
    let entry = &mut record[446 + 16 * slot..];
    entry[4] = partition_type;
    patch(entry, 8, &(blocks.start as u32).to_le_bytes());
    patch(entry, 12, &(blocks.len() as u32).to_le_bytes());
    patch(record, 510, &[0x55, 0xAA]);
}

/// A disk with an Apple map, whose entries after the map's own have these types and contents.
pub fn apple_disk(partitions: &[(&str, Content)]) -> Vec<u8> {
    let mut disk = vec![0; 64 * BLOCK];
    patch(&mut disk, 0, b"ER\x02\x00");
    let mut entries = vec![("Apple_partition_map", 1..64)];
    for (type_name, content) in partitions {
        content.write_to(&mut disk);
        entries.push((type_name, content.blocks()));
    }
    for (index, (type_name, blocks)) in entries.iter().enumerate() {
        let entry = &mut disk[(index + 1) * BLOCK..];
        patch(entry, 0, b"PM");
        patch(entry, 4, &(entries.len() as u32).to_be_bytes());
        patch(entry, 8, &(blocks.start as u32).to_be_bytes());
        patch(entry, 12, &(blocks.len() as u32).to_be_bytes());
        patch(entry, 48, type_name.as_bytes());
    }
    disk
}

/// The length of a GPT's array of 128 entries.
pub const GPT_ARRAY_BYTES: usize = 128 * 128;

/// A disk with a GPT and its backup, in sectors of `sector_bytes`.
pub fn gpt_disk(partitions: &[Content], sector_bytes: usize) -> Vec<u8> {
    let mut disk = Vec::new();
    let mut array = vec![0; GPT_ARRAY_BYTES];
    for (content, entry) in partitions.iter().zip(array.chunks_mut(128)) {
        content.write_to(&mut disk);
        let sector_of = |block: usize| (block * BLOCK / sector_bytes) as u64;
        entry[..16].fill(0x11);
        patch(entry, 32, &sector_of(content.blocks().start).to_le_bytes());
        patch(entry, 40, &(sector_of(content.blocks().end) - 1).to_le_bytes());
    }

    let backup_array_sector = disk.len() / sector_bytes;
    let last_sector = backup_array_sector + GPT_ARRAY_BYTES / sector_bytes;
    disk.resize((last_sector + 1) * sector_bytes, 0);
    set_mbr_entry(&mut disk, 0, 0, 0xEE, 1..last_sector + 1);
    for (own, alternate, array_sector) in
        [(1, last_sector, 2), (last_sector, 1, backup_array_sector)]
    {
        let mut header = [0; 92];
        patch(&mut header, 0, b"EFI PART\0\0\x01\0\x5C");
        patch(&mut header, 24, &(own as u64).to_le_bytes());
        patch(&mut header, 32, &(alternate as u64).to_le_bytes());
        patch(&mut header, 72, &(array_sector as u64).to_le_bytes());
        patch(&mut header, 80, &[128, 0, 0, 0, 128, 0, 0, 0]);
        patch(&mut header, 88, &crc32(&array));
        let header_crc = crc32(&header);
        patch(&mut header, 16, &header_crc);
        patch(&mut disk, own * sector_bytes, &header);
        patch(&mut disk, array_sector * sector_bytes, &array);
    }
    disk
}

fn crc32(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}
