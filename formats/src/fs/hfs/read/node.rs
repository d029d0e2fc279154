//! Taking the records out of one leaf node, even if a part of it is lost.

use std::ops::Range;

use unspool_core::field;

use crate::block::Data;
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::btree::{LeafRecord, NodeDescriptor, record_range};
use crate::fs::hfs::layout::catalog::recognise_record;
use crate::fs::hfs::layout::header::SECTOR_BYTES;

/// One record of a B-tree.
pub(super) struct Record {
    /// The key, without its length.
    pub key: Vec<u8>,
    pub data: Vec<u8>,
    /// Whether some of the record may be lost, or it may be left from something that was deleted.
    pub is_in_doubt: bool,
}

/// What could be read of a leaf node through its table of offsets.
pub(super) struct Leaf {
    pub records: Vec<Record>,
    /// How many records the node says that it has.
    pub record_count: u16,
    /// The number of the next leaf, or zero after the last.
    pub forward_link: u32,
    pub is_sound: bool,
}

impl Leaf {
    /// Parses `node`. Returns `None` if it does not start as a leaf does.
    pub fn parse(node: &Data, format: Format) -> Option<Self> {
        let descriptor: NodeDescriptor = field::parse(&node.bytes)?;
        if !descriptor.is_leaf() {
            return None;
        }

        let mut is_sound = node.loss().is_none();
        let mut found = Vec::new();
        for index in 0..usize::from(descriptor.record_count) {
            let range = record_range(&node.bytes, index).unwrap_or_default();
            match LeafRecord::parse(&node.bytes[range.clone()], format) {
                Some(record) if !record.key.is_empty() => found.push((range, record)),
                // HFS marks a deleted record with an empty key. In HFS Plus it has been wiped.
                Some(_) if format == Format::Classic => {}
                _ => is_sound = false,
            }
        }

        let mut records = Vec::new();
        for (range, LeafRecord { key, data }) in found {
            let is_in_doubt = !is_sound && touches_lost_bytes(node, &range);
            records.push(Record { key: key.to_vec(), data: data.to_vec(), is_in_doubt });
        }
        let NodeDescriptor { record_count, forward_link, .. } = descriptor;
        Some(Self { records, record_count, forward_link, is_sound })
    }
}

/// Whether `range` of a damaged `node` has bytes that were not read, or lie in a blank sector.
fn touches_lost_bytes(node: &Data, range: &Range<usize>) -> bool {
    let overlaps = |other: &Range<usize>| other.start < range.end && range.start < other.end;
    if node.flaws.iter().any(|flaw| overlaps(&flaw.range)) {
        return true;
    }
    let sector_bytes = SECTOR_BYTES as usize;
    let sectors =
        range.start / sector_bytes * sector_bytes..range.end.next_multiple_of(sector_bytes);
    node.bytes[sectors].chunks(sector_bytes).any(field::is_zero)
}

/// Finds the catalog records in a node by their form alone, without its table of offsets.
///
/// They are all in doubt, because the unused part of a node may still have older records.
pub(super) fn carve_catalog_records(node: &[u8], format: Format) -> Vec<Record> {
    let mut records = Vec::new();
    let mut rest = node;
    while !rest.is_empty() {
        // Each record starts at an even offset.
        let mut step = 2;
        if let Some(length) = recognise_record(rest, format)
            && let Some(LeafRecord { key, data }) = LeafRecord::parse(&rest[..length], format)
        {
            records.push(Record { key: key.to_vec(), data: data.to_vec(), is_in_doubt: true });
            step = length;
        }
        rest = rest.get(step..).unwrap_or_default();
    }
    records
}
