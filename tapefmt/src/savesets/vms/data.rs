//! Copying the data records of one file.
//!
//! Each record says at which disk block of the file its data belongs, so data that follows a loss
//! still lands in the right place.

use unspool_core::walk::FileWriter;
use unspool_core::{Condition, Result};

use super::header::{self, DISK_BLOCK_BYTES, RecordType};
use super::records::{NextRecord, RecordReader};
use super::text::TextConverter;

/// What is known of a file before its data is read.
pub(super) struct FileData<'n> {
    /// The type of the records that hold the data.
    pub record_type: RecordType,
    /// The file's specification, which block headers repeat.
    pub specification: &'n [u8],
    /// Where the file ends, if that is known. BACKUP saves whole disk blocks, which go further.
    pub size: Option<u64>,
    /// The converter, if the file's records are delivered as lines of text.
    pub converter: Option<TextConverter>,
}

impl FileData<'_> {
    /// Copies the records that come next into `file`, for as long as they belong to this file.
    pub fn copy(
        mut self,
        records: &mut RecordReader<'_, '_>,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        // This is the offset in the file as it was on the disk, before any conversion to text.
        let mut position = 0;
        while let Some(next) = records.peek()
            && let Some(offset) = self.offset_of(&next, position)
        {
            let hole_end = offset.min(self.size.unwrap_or(u64::MAX));
            if hole_end > position {
                self.add_missing(Condition::Damaged, hole_end - position, file);
            }
            self.write_record(&next, offset, file)?;
            position = offset + next.data().len() as u64;

            let record = next.record;
            records.consume(record);
        }

        if let Some(size) = self.size
            && position < size
        {
            self.add_missing(records.missing_condition(), size - position, file);
        }
        if let Some(converter) = self.converter {
            file.write(&converter.finish())?;
        }
        Ok(())
    }

    /// Returns the offset in this file at which the data of `next` belongs, or `None` if the record
    /// is not a part of this file. The data so far ends at `position`.
    fn offset_of(&self, next: &NextRecord<'_>, position: u64) -> Option<u64> {
        if next.record.record_type != self.record_type {
            return None;
        }
        // The address in a bad block may be the very thing that is bad about it.
        if next.block.is_lost() && !next.follows_loss {
            return Some(position);
        }
        // The lost records may have included the start of another file. The header of a good block
        // shows whether they did.
        if next.follows_loss && !next.block.is_lost() {
            let current_file = header::current_file_name(&next.block.bytes);
            if !self.specification.starts_with(current_file) {
                return None;
            }
        }

        let first_address = if self.record_type == RecordType::VirtualBlocks { 1 } else { 0 };
        let block_index = u64::from(next.record.address).saturating_sub(first_address);
        let offset = block_index * DISK_BLOCK_BYTES as u64;
        (offset >= position).then_some(offset)
    }

    /// Writes the data of a record that belongs at `offset`, up to the end of the file.
    fn write_record(
        &mut self,
        next: &NextRecord<'_>,
        offset: u64,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        let data = next.data();
        let room = self.size.unwrap_or(u64::MAX).saturating_sub(offset);
        let data = &data[..room.min(data.len() as u64) as usize];

        let block = next.block;
        let is_bad =
            !data.is_empty() && (next.record.is_bad || block.condition == Condition::Damaged);
        match &mut self.converter {
            Some(converter) => file.write_marked(&converter.convert(data), is_bad)?,
            None => file.write_marked(data, is_bad)?,
        }

        // The loss in a block counts only where it touches the file's bytes, and those are marked.
        // But a file with a record in such a block is no longer verified.
        file.record_part_checksum(block.condition == Condition::Verified);
        if !block.is_lost() {
            file.entry.worsen(block.condition);
        }
        Ok(())
    }

    /// Notes that `length` bytes of the file are missing. How much text they held is not known.
    fn add_missing(&self, condition: Condition, length: u64, file: &mut FileWriter<'_, '_>) {
        let delivered_length = if self.converter.is_some() { 0 } else { length };
        file.add_missing(condition, delivered_length);
    }
}
