//! Reads the data of a file from the extents that an index lists for it.
//!
//! LTFS files can be sparse: any part of a file that no extent covers is a hole. The data is
//! checked against every digest that the index stores for the file.

use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Check, Code, Condition, DataLocation, FileEnd, Place, Result};

use super::cartridge::Cartridge;
use super::digests::Digests;
use super::index::{Extent, ListedFile};
use super::placement::{self, ExtentStart, FileLayout};
use super::salvage;
use crate::indexed::Cursor;

/// Reads the files of one cartridge.
pub(super) struct ExtentReader<'c> {
    cartridge: &'c Cartridge,
    /// A cursor for each of the cartridge's partitions. Each keeps its position from file to file.
    cursors: Vec<Cursor<'c>>,
    /// Whether unused blocks are to be delivered. Even the files that the sink does not want are
    /// then read, so that the same blocks are left over for every command.
    is_salvaging: bool,
}

/// What is found out about a file while its extents are copied.
struct FileChecks {
    digests: Digests,
    /// Whether an extent has run over a record of a length that LTFS does not write.
    has_wrong_record: bool,
}

impl<'c> ExtentReader<'c> {
    /// Makes a reader that stands at the start of each partition.
    pub fn new(cartridge: &'c Cartridge) -> Self {
        let mut cursors = Vec::new();
        let mut is_salvaging = false;
        for (number, partition) in cartridge.partitions.iter().enumerate() {
            let mut cursor = partition.tape.cursor();
            if !salvage::ranges_to_salvage(cartridge, number).is_empty() {
                cursor = cursor.noting_copied_blocks();
                is_salvaging = true;
            }
            cursors.push(cursor);
        }
        Self { cartridge, cursors, is_salvaging }
    }

    /// Adds a file to `out`, with its data.
    pub fn deliver_file(&mut self, listed: ListedFile, out: &mut Output<'_>) -> Result<()> {
        let is_disputed = self.cartridge.is_disputed(&listed);
        let ListedFile { mut entry, extents, digests } = listed;
        let size = entry.size;
        let Some(extents) = extents else {
            entry.mark_damage(Condition::Damaged, 0..size);
            return out.add_entry(entry);
        };
        entry.data_location = Some(DataLocation::from_identity(&(size, &extents)));
        let layout = FileLayout { size, extents: &extents, digests: &digests };
        let placement = placement::place(self.cartridge, &layout, out.report.observer())?;

        let mut file = out.start_file(entry)?;
        let is_read = file.is_wanted() || self.is_salvaging;
        let wanted_digests = if is_read { digests.as_slice() } else { &[] };
        let mut checks =
            FileChecks { digests: Digests::new(wanted_digests), has_wrong_record: false };
        self.copy_extents(&layout, &placement.starts, &mut file, &mut checks)?;

        file.entry.record_check(Check::Position, placement.is_certain);
        // A digest is better evidence than the lengths of the records, or the index's other copy.
        if digests.is_empty() {
            let is_within_size = |extent: &Extent| extent.file_offset + extent.byte_count <= size;
            let fields_agree = !is_disputed && extents.iter().all(is_within_size);
            file.entry.record_check(Check::DuplicateFields, fields_agree);
            file.entry.record_check(Check::Position, !checks.has_wrong_record);
        }
        if placement.is_certain && !file.entry.condition.is_loss() {
            checks.digests.record_in(&mut file);
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Delivers the blocks that no file has used, where the positions of files are in doubt.
    pub fn deliver_unused_blocks(self, out: &mut Output<'_>) -> Result<()> {
        for (number, cursor) in self.cursors.into_iter().enumerate() {
            salvage::deliver_partition(self.cartridge, number, cursor, out)?;
        }
        Ok(())
    }

    /// Copies the extents of a file from their `starts`, with holes between them.
    fn copy_extents(
        &mut self,
        layout: &FileLayout<'_>,
        starts: &[ExtentStart],
        file: &mut FileWriter<'_, '_>,
        checks: &mut FileChecks,
    ) -> Result<()> {
        for (&extent, &start) in layout.extents.iter().zip(starts) {
            let file_offset = extent.file_offset.min(layout.size);
            let overlaps_previous = file_offset < file.position();
            if overlaps_previous {
                file.entry.mark_damage(Condition::Damaged, file_offset..file.position());
                continue;
            }
            write_hole(file_offset - file.position(), file, &mut checks.digests)?;
            let byte_count = extent.byte_count.min(layout.size - file_offset);
            self.copy_extent(Extent { byte_count, ..extent }, start, file, checks)?;
        }
        write_hole(layout.size - file.position(), file, &mut checks.digests)
    }

    /// Copies one extent into `file`, or marks its bytes as missing if they cannot be found.
    fn copy_extent(
        &mut self,
        extent: Extent,
        start: ExtentStart,
        file: &mut FileWriter<'_, '_>,
        checks: &mut FileChecks,
    ) -> Result<()> {
        let cartridge = self.cartridge;
        let ExtentStart::Block { partition_number, image_block } = start else {
            if matches!(start, ExtentStart::Lost) {
                file.add_missing(Condition::Damaged, extent.byte_count);
                return Ok(());
            }
            let what = format!(
                "Partition {} of the LTFS volume {:?} is missing, and files have data there",
                extent.partition, cartridge.serial
            );
            file.out.report.add_finding(Code::VolumeMissing, Place::default(), what);
            file.add_missing(Condition::Continued, extent.byte_count);
            return Ok(());
        };
        if image_block >= cartridge.partitions[partition_number].tape.block_count {
            file.add_missing(Condition::Truncated, extent.byte_count);
            return Ok(());
        }

        if !file.is_wanted() && !self.is_salvaging {
            file.skip_unwanted(extent.byte_count);
            return Ok(());
        }

        let cursor = &mut self.cursors[partition_number];
        cursor.seek_block(image_block);
        if file.position() == 0 {
            file.entry.place = cursor.place();
        }
        cursor.copy(extent.byte_offset, extent.byte_count, file, |piece| {
            checks.digests.add(piece.bytes);
            checks.has_wrong_record |= placement::has_wrong_length(piece, cartridge);
        })
    }
}

/// Adds a hole of `length` bytes to `file`, and the same number of zeros to its digests.
fn write_hole(length: u64, file: &mut FileWriter<'_, '_>, digests: &mut Digests) -> Result<()> {
    // A file that has lost data is not padded to its full size with its last hole.
    let is_last_hole = length > 0 && file.position() + length == file.entry.size;
    if is_last_hole && file.entry.condition.is_loss() {
        file.add_missing_rest(file.entry.condition);
        return Ok(());
    }

    file.write_hole(length)?;
    // After a loss the digests are never compared, so hashing the hole would be wasted.
    if file.entry.condition.is_loss() {
        return Ok(());
    }
    digests.add_zeros(length, file.out.report.observer())
}
