//! Virtual allocation tables. A write-once disc ends with a new one after every change, and each
//! names the one before, so each is a state that the disc has been in.

use super::icb::Icb;
use super::layout::{self, Address, NO_BLOCK, Tag, Timestamp, VatHeader, file_type, id};
use super::space::Space;
use crate::block::CHUNK_BYTES as CHUNK;
use crate::block::Runs;
use unspool_core::{Code, Report, field, limits};

/// The form of UDF 1.50 ends with this identifier, and then the block of the table before.
const OLD_TRAILER: usize = 36;
const OLD_IDENTIFIER: &[u8] = b"*UDF Virtual Alloc Tbl";

pub(super) struct Vat {
    /// The block of its entry, in the physical partition.
    pub block: u32,
    pub entries: Vec<u32>,
    pub label: Option<String>,
    pub written: Timestamp,
    pub structures: Runs,
    previous: u32,
}

impl Vat {
    pub fn read(space: &Space, block: u32) -> Option<Self> {
        let icb = Icb::read(space, Address { block, partition: space.under_virtual()?.0 })
            .ok()
            .filter(|icb| icb.loss.is_none())?;
        let is_table = matches!(icb.entry.file_type, file_type::VAT | file_type::UNSPECIFIED)
            && icb.entry.size <= limits::MAX_DIRECTORY_BYTES;
        let data = is_table
            .then(|| space.disc.read_runs(&icb.data))
            .filter(|data| data.loss().is_none())?;
        let (table, previous, label) = if icb.entry.file_type == file_type::VAT {
            let header: VatHeader = field::parse(&data.bytes)?;
            (
                data.bytes.get(header.length.into()..)?,
                header.previous,
                Some(layout::decode_field(&header.volume)),
            )
        } else {
            let (table, trailer) = data.bytes.split_at(data.bytes.len().checked_sub(OLD_TRAILER)?);
            (
                table,
                u32::from_le_bytes(
                    field::array(trailer, 32)
                        .filter(|_| trailer[1..].starts_with(OLD_IDENTIFIER))?,
                ),
                None,
            )
        };
        let (entries, mut structures) = (
            table.as_chunks().0.iter().map(|&entry| u32::from_le_bytes(entry)).collect(),
            icb.structures,
        );
        structures.extend(icb.data.iter());
        Some(Self {
            block,
            entries,
            label: label.filter(|label| !label.is_empty()),
            written: icb.entry.modified,
            structures,
            previous,
        })
    }

    /// The last sound table before the block `end` of the volume. It should be in the very last
    /// block, but run-out, padding or a write that was never finished may follow it.
    pub fn last(space: &Space, end: u64) -> Option<Self> {
        let (start, size) = (space.under_virtual()?.1, space.block_size);
        let held = space
            .disc
            .held_ranges()
            .into_iter()
            .rev()
            .map(|held| held.start.max(start * size)..held.end.min(end * size));
        let mut chunks = held.flat_map(|held| {
            (0..(held.end.saturating_sub(held.start)).div_ceil(CHUNK)).rev().map(move |index| {
                held.start + index * CHUNK..held.end.min(held.start + (index + 1) * CHUNK)
            })
        });
        chunks.find_map(|chunk| {
            let bytes = space.disc.read(chunk.start, (chunk.end - chunk.start) as usize).bytes;
            let is_entry = |block: &[u8]| {
                Tag::parse(block)
                    .is_some_and(|tag| matches!(tag.id, id::FILE_ENTRY | id::EXTENDED_FILE_ENTRY))
            };
            let entries = bytes
                .chunks_exact(size as usize)
                .enumerate()
                .rev()
                .filter(|(_, block)| is_entry(block));
            entries.into_iter().find_map(|(index, _)| {
                Self::read(space, u32::try_from(chunk.start / size + index as u64 - start).ok()?)
            })
        })
    }

    /// The table before this one. Where that is lost, the last sound one before it.
    pub fn earlier(&self, space: &Space, report: &Report) -> Option<Self> {
        let previous = Some(self.previous)
            .filter(|&previous| previous != NO_BLOCK && previous < self.block && previous > 0)?;
        Self::read(space, previous).or_else(|| {
            let block = space.under_virtual()?.1 + u64::from(previous);
            if space.disc.held().contains(&(block * space.block_size)) {
                report.add_finding(
                    Code::DirectoryDamaged,
                    space.disc.place(block * space.block_size),
                    "An earlier generation's virtual allocation table is lost",
                );
            }
            Self::last(space, block)
        })
    }
}
