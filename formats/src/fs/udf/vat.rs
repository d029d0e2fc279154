//! Finds and reads the virtual allocation tables (VATs) of a write-once disc.
//!
//! A VAT is a file whose content gives the physical block for each virtual one. A new VAT is
//! written after every change, with its file entry last of all. Nothing points to the newest, so it
//! is found by searching backwards from the end. Each VAT then points to the one before.

use std::ops::Range;

use unspool_core::{Code, Observer, RangeSet, Report, field, limits};

use super::address_space::{AddressSpace, VatHost};
use super::icb::Icb;
use super::layout::{
    IcbTag, LogicalAddress, NO_BLOCK, Tag, Timestamp, VatHeader, VatTrailer, decode_dstring,
    file_type, parse_body, tag_id,
};
use super::search::{FoundDescriptor, visit_descriptors};
use crate::block::{CHUNK_BYTES, Runs};

/// The most entries that a table can have.
const MAX_ENTRIES: usize = limits::MAX_DIRECTORY_BYTES as usize / size_of::<u32>();

/// One virtual allocation table.
pub(super) struct Vat {
    /// The block of the table's file entry, in the physical partition.
    pub block: u32,
    /// For each virtual block, its block in the physical partition.
    pub entries: Vec<u32>,
    /// The volume's label in this generation, if the table gives one.
    pub label: Option<String>,
    pub written: Timestamp,
    /// The blocks that hold the table and its file entry.
    pub structures: Runs,
    /// The block of the previous table's file entry, in the physical partition.
    pub previous_block: u32,
}

impl Vat {
    /// Reads the table whose file entry is in `block` of the physical partition. Returns `None` if
    /// that is not a table, or if any part of it is damaged.
    pub fn read(space: &AddressSpace, block: u32) -> Option<Self> {
        let partition = space.vat_host()?.partition;
        let icb = Icb::read_sound(space, LogicalAddress { block, partition })?;
        let parse = match icb.entry.icb_tag.file_type {
            file_type::VAT => Content::parse_with_header,
            file_type::UNSPECIFIED => Content::parse_with_trailer,
            _ => return None,
        };
        if icb.entry.information_length > limits::MAX_DIRECTORY_BYTES {
            return None;
        }
        let data = space.disc.read_runs(&icb.data);
        if data.loss().is_some() {
            return None;
        }
        let content = parse(&data.bytes)?;

        let mut structures = icb.structures;
        structures.extend(icb.data.iter());
        Some(Self {
            block,
            entries: content.entries,
            label: content.label,
            written: icb.entry.modification_time,
            structures,
            previous_block: content.previous_block,
        })
    }

    /// Finds the last sound table before `end_block` of the volume.
    ///
    /// The table should be in the very last block, but run-out, padding or a write that was never
    /// finished may follow it.
    pub fn find_last(space: &AddressSpace, end_block: u64) -> Option<Self> {
        let host = space.vat_host()?;
        for held in space.disc.held_ranges().into_iter().rev() {
            let start = held.start.max(host.start_block * space.block_size);
            let end = held.end.min(end_block * space.block_size);
            let chunk_count = end.saturating_sub(start).div_ceil(CHUNK_BYTES);
            for index in (0..chunk_count).rev() {
                let chunk_start = start + index * CHUNK_BYTES;
                let chunk = chunk_start..end.min(chunk_start + CHUNK_BYTES);
                if let Some(vat) = Self::find_last_in_chunk(space, host, chunk) {
                    return Some(vat);
                }
            }
        }
        None
    }

    /// Finds the last sound table whose file entry lies at the byte addresses `chunk`.
    fn find_last_in_chunk(space: &AddressSpace, host: VatHost, chunk: Range<u64>) -> Option<Self> {
        let first_block = chunk.start / space.block_size - host.start_block;
        let bytes = space.disc.read_range(chunk).bytes;
        for (index, block_bytes) in bytes.chunks_exact(space.block_size as usize).enumerate().rev()
        {
            if let Some(tag) = Tag::parse(block_bytes)
                && tag_id::FILE_ENTRIES.contains(&tag.id)
                && let Ok(block) = u32::try_from(first_block + index as u64)
                && let Some(vat) = Self::read(space, block)
            {
                return Some(vat);
            }
        }
        None
    }

    /// Returns the table before this one. If that is lost, returns the last sound one before it.
    pub fn find_previous(&self, space: &AddressSpace, report: &Report) -> Option<Self> {
        let previous = self.previous_block;
        // Some writers make the first table point to itself, or to block 0.
        if previous == NO_BLOCK || previous == 0 || previous == self.block {
            return None;
        }
        let host = space.vat_host()?;
        if previous > self.block {
            return Self::find_last(space, host.volume_block(self.block));
        }
        if let Some(vat) = Self::read(space, previous) {
            return Some(vat);
        }

        let lost_address = host.volume_block(previous) * space.block_size;
        if space.disc.held().contains(&lost_address) {
            report.add_finding(
                Code::DirectoryDamaged,
                space.disc.place(lost_address),
                "An earlier generation's virtual allocation table is lost",
            );
        }
        // The pointer has no checksum, and may be what is damaged.
        Self::find_last(space, host.volume_block(self.block))
    }
}

/// Puts together the entries of a table that is lost, for the generation in the volume's `blocks`.
///
/// It starts from the entries of the table before, and adds each descriptor of the generation under
/// the block number in its tag. Returns `None` if there is no file entry among them.
pub(super) fn rebuild_entries(
    space: &AddressSpace,
    previous: Option<&Vat>,
    blocks: Range<u64>,
    observer: &Observer,
) -> Option<Vec<u32>> {
    let host = space.vat_host()?;
    let mut entries = previous.map(|vat| vat.entries.clone()).unwrap_or_default();
    let mut has_file_entry = false;
    let addresses = space.volume_blocks().addresses(blocks.start.max(host.start_block)..blocks.end);
    visit_descriptors(&space.disc, addresses, RangeSet::default(), observer, |found| {
        let Ok(block) = u32::try_from(found.address / space.block_size - host.start_block) else {
            return;
        };
        let location = found.tag.location;
        // Each virtual block takes up a physical one, so its number cannot be the higher.
        if found.tag.id < tag_id::FILE_SET || location > block || is_table_entry(&found) {
            return;
        }
        has_file_entry |= tag_id::FILE_ENTRIES.contains(&found.tag.id);
        let index = location as usize;
        if index >= entries.len() && index < MAX_ENTRIES {
            entries.resize(index + 1, NO_BLOCK);
        }
        // A descriptor that gives its physical block says nothing about a virtual one in use.
        if let Some(entry) = entries.get_mut(index)
            && (location != block || *entry == NO_BLOCK)
        {
            *entry = block;
        }
    })
    .ok()?;
    has_file_entry.then_some(entries)
}

/// Whether `found` is the file entry of a table, or a copy of one.
fn is_table_entry(found: &FoundDescriptor<'_>) -> bool {
    tag_id::FILE_ENTRIES.contains(&found.tag.id)
        && parse_body::<IcbTag>(found.bytes)
            .is_some_and(|tag| matches!(tag.file_type, file_type::VAT | file_type::UNSPECIFIED))
}

/// What the file of a table holds, in either of its two forms.
struct Content {
    entries: Vec<u32>,
    previous_block: u32,
    label: Option<String>,
}

impl Content {
    /// Parses the form of UDF 2.00 and later.
    fn parse_with_header(bytes: &[u8]) -> Option<Self> {
        let header: VatHeader = field::parse(bytes)?;
        // The content has no checksum, and this is what shows that its first block has been wiped.
        if header.header_length < VatHeader::SIZE {
            return None;
        }
        let label = decode_dstring(&header.logical_volume_identifier);
        Some(Self {
            entries: parse_entries(bytes.get(usize::from(header.header_length)..)?),
            previous_block: header.previous_vat_block,
            label: if label.is_empty() { None } else { Some(label) },
        })
    }

    /// Parses the form of UDF 1.50.
    fn parse_with_trailer(bytes: &[u8]) -> Option<Self> {
        let (entries, trailer) = bytes.split_last_chunk::<{ VatTrailer::SIZE }>()?;
        let trailer: VatTrailer = field::parse(trailer)?;
        if !trailer.entity.identifier.starts_with(VatTrailer::IDENTIFIER) {
            return None;
        }
        Some(Self {
            entries: parse_entries(entries),
            previous_block: trailer.previous_vat_block,
            label: None,
        })
    }
}

fn parse_entries(bytes: &[u8]) -> Vec<u32> {
    let (entries, _partial_entry) = bytes.as_chunks();
    entries.iter().copied().map(u32::from_le_bytes).collect()
}
