//! Translates the logical addresses that files use into places on the disc.
//!
//! A physical partition lies directly on the disc. A virtual or a metadata partition lies inside a
//! physical one, so its addresses take two steps.

use std::collections::BTreeMap;
use std::sync::Arc;

use unspool_core::{Code, Condition, Place, Report};

use super::anchor::Blocks;
use super::layout::{LogicalAddress, NO_BLOCK, Tag};
use crate::block::{Run, Runs, Slice};

/// The partitions of one session's logical volume, in one generation.
#[derive(Clone)]
pub(super) struct AddressSpace {
    pub disc: Slice,
    pub block_size: u64,
    /// A partition for each partition map. A logical address has an index into this list.
    pub partitions: Vec<Partition>,
    /// For each block of the virtual partition, its block in the physical one. This is empty until
    /// a generation is chosen.
    pub vat: Arc<[u32]>,
    /// Whether a table that places the blocks of the physical partition is lost.
    pub is_layout_guessed: bool,
    /// Whether `vat` was put together from the tags of descriptors. It is then out of date for any
    /// virtual block that holds the data of a file.
    pub is_vat_rebuilt: bool,
    /// The kinds of the partitions, as `unspool info` shows them.
    pub partition_kinds: Vec<&'static str>,
    /// What the sparing tables, the metadata files and the VAT take up on the disc.
    pub structures: Runs,
}

/// Where the blocks of one partition are.
#[derive(Clone)]
pub(super) enum Partition {
    Physical(PhysicalPartition),
    /// The blocks are in the physical partition with the index `host`, where the VAT says.
    Virtual {
        host: u16,
    },
    /// The blocks are the content of the metadata file, which may have a second copy.
    Metadata {
        file: Runs,
        mirror: Option<Runs>,
    },
    /// The partition is of an unknown kind, or what describes it is lost.
    Unreadable,
}

/// A run of blocks of the volume. If it is sparable, some of its packets have been moved elsewhere.
#[derive(Clone)]
pub(super) struct PhysicalPartition {
    pub start_block: u64,
    /// The number of blocks that are moved together. This is at least one.
    pub packet_blocks: u64,
    /// For the first block of each packet that was moved, the block of the volume where it is now.
    pub moved_packets: BTreeMap<u64, u64>,
}

/// The physical partition in which a virtual partition lies.
#[derive(Clone, Copy)]
pub(super) struct VatHost {
    /// The index of the partition's map.
    pub partition: u16,
    pub start_block: u64,
}

impl VatHost {
    /// Converts a block of this partition to a block of the volume.
    pub fn volume_block(self, block: u32) -> u64 {
        self.start_block + u64::from(block)
    }
}

/// A descriptor that was read from a block of a partition.
pub(super) struct Descriptor {
    pub tag: Tag,
    /// The whole block, including the tag.
    pub bytes: Vec<u8>,
    /// Where the block is on the disc.
    pub runs: Runs,
    pub crc_matches: bool,
    /// Whether the descriptor had to be taken from the metadata mirror.
    pub is_from_mirror: bool,
}

impl AddressSpace {
    /// Returns a reader for the blocks of the volume, which takes no account of partitions.
    pub fn volume_blocks(&self) -> Blocks<'_> {
        Blocks { disc: &self.disc, size: self.block_size }
    }

    /// Returns the partition that holds the virtual one, or `None` if the volume has no such pair.
    pub fn vat_host(&self) -> Option<VatHost> {
        for partition in &self.partitions {
            if let &Partition::Virtual { host } = partition
                && let Partition::Physical(physical) = &self.partitions[usize::from(host)]
            {
                return Some(VatHost { partition: host, start_block: physical.start_block });
            }
        }
        None
    }

    /// Whether the data of a file that lies in `partition` may be elsewhere than it seems.
    pub fn is_place_in_doubt(&self, partition: u16) -> bool {
        let partition = self.partitions.get(usize::from(partition));
        let is_virtual = matches!(partition, Some(Partition::Virtual { .. }));
        self.is_layout_guessed || (is_virtual && self.is_vat_rebuilt)
    }

    /// Returns the address on the disc of a block, if it can be told.
    pub fn address_on_disc(&self, address: LogicalAddress) -> Option<u64> {
        self.resolve(address, 1).first_address()
    }

    /// Returns a copy that reads the mirror in place of the metadata file, if there is a mirror.
    pub fn with_mirror(&self) -> Option<Self> {
        for (index, partition) in self.partitions.iter().enumerate() {
            if let Partition::Metadata { mirror: Some(mirror), .. } = partition {
                let mut copy = self.clone();
                copy.partitions[index] = Partition::Metadata { file: mirror.clone(), mirror: None };
                return Some(copy);
            }
        }
        None
    }

    /// Returns the place of a block for a finding or an entry. It is empty if it cannot be told.
    pub fn place(&self, address: LogicalAddress) -> Place {
        match self.address_on_disc(address) {
            Some(on_disc) => self.disc.place(on_disc),
            None => Place::default(),
        }
    }

    /// Adds a finding that the structure at `address` cannot be read. `subject` starts the
    /// sentence.
    pub fn report_lost(
        &self,
        address: LogicalAddress,
        loss: Condition,
        subject: &str,
        report: &Report,
    ) {
        let (code, problem) = match loss {
            Condition::Truncated => (Code::ImageTruncated, "lies past the end of the image"),
            Condition::Continued => (Code::VolumeMissing, "lies in an absent session"),
            _ => (Code::DirectoryDamaged, "is damaged"),
        };
        report.add_finding(code, self.place(address), format!("{subject} {problem}"));
    }

    /// Returns where `length` bytes from the start of a block are on the disc. The runs always have
    /// that length: from the first block that cannot be translated, the bytes count as lost.
    pub fn resolve(&self, address: LogicalAddress, length: u64) -> Runs {
        let block = u64::from(address.block);
        let mut runs = match self.partitions.get(usize::from(address.partition)) {
            Some(Partition::Physical(physical)) => physical.resolve(block, length, self.block_size),
            Some(&Partition::Virtual { host }) => self.resolve_virtual(host, block, length),
            Some(Partition::Metadata { file, .. }) => file.part(block * self.block_size, length),
            Some(Partition::Unreadable) | None => Runs::default(),
        };
        runs.push(Run::Lost { condition: Condition::Damaged, length: length - runs.length() });
        runs
    }

    /// Looks up one block after another in the VAT. Stops at the first that the VAT does not have.
    fn resolve_virtual(&self, host: u16, first_block: u64, length: u64) -> Runs {
        let mut runs = Runs::default();
        let mut remaining = length;
        for &block in self.vat.iter().skip(first_block as usize) {
            if remaining == 0 || block == NO_BLOCK {
                break;
            }
            let bytes = remaining.min(self.block_size);
            runs.extend(self.resolve(LogicalAddress { block, partition: host }, bytes).iter());
            remaining -= bytes;
        }
        runs
    }

    /// Reads the descriptor at `address`, which must have one of the tag identifiers `ids`.
    ///
    /// A descriptor that fails its CRC is returned too, unless the metadata mirror has a sound
    /// copy. If there is no such descriptor at all, the error is the kind of loss.
    pub fn read_descriptor(
        &self,
        address: LogicalAddress,
        ids: &[u16],
    ) -> Result<Descriptor, Condition> {
        let original = self.read_descriptor_without_mirror(address, ids);
        if original.as_ref().is_ok_and(|descriptor| descriptor.crc_matches) {
            return original;
        }
        if let Some(mirror) = self.with_mirror()
            && let Ok(copy) = mirror.read_descriptor(address, ids)
            && copy.crc_matches
        {
            return Ok(Descriptor { is_from_mirror: true, ..copy });
        }
        original
    }

    fn read_descriptor_without_mirror(
        &self,
        address: LogicalAddress,
        ids: &[u16],
    ) -> Result<Descriptor, Condition> {
        let runs = self.resolve(address, self.block_size);
        let data = self.disc.read_runs(&runs);
        match Tag::parse(&data.bytes) {
            Some(tag) if ids.contains(&tag.id) && self.tag_belongs_at(&tag, address) => {
                let crc_matches = tag.crc_matches(&data.bytes);
                Ok(Descriptor { tag, bytes: data.bytes, runs, crc_matches, is_from_mirror: false })
            }
            _ => Err(data.loss().unwrap_or(Condition::Damaged)),
        }
    }

    /// Whether the location in `tag` is `address`. In a virtual partition, some writers give the
    /// virtual number of the block and some the physical one, so both are accepted.
    fn tag_belongs_at(&self, tag: &Tag, address: LogicalAddress) -> bool {
        tag.location == address.block || self.vat.get(address.block as usize) == Some(&tag.location)
    }
}

impl PhysicalPartition {
    /// Returns where `length` bytes from the start of `block` are, following the moved packets.
    fn resolve(&self, mut block: u64, length: u64, block_size: u64) -> Runs {
        let mut runs = Runs::default();
        let mut remaining = length;
        while remaining > 0 {
            let span = self.span_at(block);
            let bytes = remaining.min(span.block_count.saturating_mul(block_size));
            runs.push(Run::Stored { address: span.volume_block * block_size, length: bytes });
            remaining -= bytes;
            block = block.saturating_add(span.block_count);
        }
        runs
    }

    /// Returns where `block` is, and how many blocks from it on are sure to lie together.
    fn span_at(&self, block: u64) -> Span {
        let in_packet = block % self.packet_blocks;
        if let Some(moved_to) = self.moved_packets.get(&(block - in_packet)) {
            return Span {
                volume_block: moved_to + in_packet,
                block_count: self.packet_blocks - in_packet,
            };
        }
        let block_count = match self.moved_packets.range(block + 1..).next() {
            Some((next_moved, _)) => next_moved - block,
            None => u64::MAX,
        };
        Span { volume_block: self.start_block + block, block_count }
    }
}

/// Consecutive blocks of a partition that are also consecutive on the volume.
struct Span {
    volume_block: u64,
    block_count: u64,
}
