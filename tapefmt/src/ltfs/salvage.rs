//! Delivers the blocks of a partition that may be the data of files, but that no file has used.

use std::ops::Range;

use unspool_core::Result;
use unspool_core::walk::Output;

use super::cartridge::Cartridge;
use super::index;
use super::label::{self, Label};
use crate::indexed::{self, Cursor};
use crate::labels;
use crate::tape::Item;

/// Returns the runs of image blocks in a partition whose unused blocks are delivered. Each starts
/// with an index, or among the labels.
///
/// They are the runs in which positions are in doubt, and all that follows the last sound index if
/// a newer one cannot be read. If the copies of the index disagree, a file may be anywhere.
pub(super) fn ranges_to_salvage(cartridge: &Cartridge, partition_number: usize) -> Vec<Range<u64>> {
    let partition = &cartridge.partitions[partition_number];
    let block_count = partition.tape.block_count;
    if cartridge.has_disputed_files() {
        return partition.block_map.all_ranges(block_count);
    }
    let mut ranges = partition.block_map.doubtful_ranges(block_count);
    if cartridge.has_lost_newest_index() {
        let own_indexes =
            cartridge.indexes.iter().filter(|index| index.partition_number == partition_number);
        let start = own_indexes.map(|index| index.image_block).max().unwrap_or(0);
        ranges.retain(|range| range.start < start);
        ranges.push(start..block_count);
    }
    ranges
}

/// Delivers the unused blocks of one partition. `cursor` has copied the files from it.
pub(super) fn deliver_partition(
    cartridge: &Cartridge,
    partition_number: usize,
    mut cursor: Cursor<'_>,
    out: &mut Output<'_>,
) -> Result<()> {
    let copied_blocks = cursor.take_copied_blocks();
    let name_prefix = format!("partition-{}", cartridge.partitions[partition_number].id);
    for range in ranges_to_salvage(cartridge, partition_number) {
        cursor.seek_block(range.start);
        skip_labels(&mut cursor);
        skip_index(&mut cursor);
        if cursor.block() >= range.end {
            continue;
        }
        for unused in copied_blocks.gaps(cursor.block()..range.end) {
            indexed::deliver_unused_blocks(&mut cursor, unused, &name_prefix, out)?;
        }
    }
    Ok(())
}

/// Moves past the labels at the start of a partition, if the cursor is among them.
fn skip_labels(cursor: &mut Cursor<'_>) {
    while cursor.block() <= label::MAX_IMAGE_BLOCK {
        match cursor.peek() {
            Some(Item::Mark) => {}
            Some(Item::Record(record))
                if labels::serial_in_volume_label(&record.data).is_some()
                    || Label::parse(&record.data).is_some() => {}
            _ => return,
        }
        cursor.advance();
    }
}

/// Moves past the index that comes next, if one does.
fn skip_index(cursor: &mut Cursor<'_>) {
    let mut is_first_record = true;
    while let Some(Item::Record(record)) = cursor.peek() {
        if is_first_record && !index::is_start_of_index(&record.data) {
            return;
        }
        // The tape mark after the index may be the very thing that is lost.
        let is_last_record = record.data.trim_ascii_end().ends_with(b"ltfsindex>");
        cursor.advance();
        if is_last_record {
            return;
        }
        is_first_record = false;
    }
}
