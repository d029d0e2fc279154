//! Finding the records of files in the blocks of a save set. No record crosses a block's end.

use unspool_core::source::StreamEnd;
use unspool_core::{Code, Condition, Place, field};

use super::blocks::BlockReader;
use super::header::{BLOCK_HEADER_BYTES, RECORD_HEADER_BYTES, Record, RecordType};
use super::redundancy::Block;

/// The record that a [`RecordReader`] has next.
pub(super) struct NextRecord<'b> {
    pub record: Record,
    /// The block that holds the record.
    pub block: &'b Block,
    /// Whether records have been lost between the last one that was taken and this one.
    pub follows_loss: bool,
}

impl<'b> NextRecord<'b> {
    /// Returns the data of the record.
    pub fn data(&self) -> &'b [u8] {
        &self.block.bytes[self.record.data.clone()]
    }
}

/// Reads the records that hold attributes or data of files, with one record of look-ahead.
pub(super) struct RecordReader<'r, 's> {
    blocks: BlockReader<'r, 's>,
    /// The block that is being read. This is `None` before the first and after the last.
    block: Option<Block>,
    /// Where the next record starts in that block.
    offset: usize,
    /// Whether records have been lost since the last one that was taken.
    has_lost_records: bool,
}

impl<'r, 's> RecordReader<'r, 's> {
    /// Starts before the first block of `blocks`.
    pub fn new(blocks: BlockReader<'r, 's>) -> Self {
        Self { blocks, block: None, offset: BLOCK_HEADER_BYTES, has_lost_records: false }
    }

    /// Returns the next record without taking it, or `None` at the end of the save set.
    pub fn peek(&mut self) -> Option<NextRecord<'_>> {
        let record = self.find_record()?;
        Some(NextRecord {
            record,
            block: self.block.as_ref()?,
            follows_loss: self.has_lost_records,
        })
    }

    /// Moves past a `record` that [`peek`](Self::peek) has just returned.
    pub fn consume(&mut self, record: Record) {
        self.offset = record.data.end;
        self.has_lost_records = false;
    }

    /// Forgets that records were lost before the next one, once that loss is accounted for.
    pub fn clear_loss(&mut self) {
        self.has_lost_records = false;
    }

    /// Returns the condition of a file whose data has stopped before its end.
    pub fn missing_condition(&mut self) -> Condition {
        if self.peek().is_some() {
            return Condition::Damaged;
        }
        // If the save set is all there and its last blocks are bad, the data was in those blocks.
        let stream = &self.blocks.stream;
        let is_all_there =
            stream.ending() == Some(StreamEnd::Complete) && !self.blocks.is_last_block_cut;
        if self.has_lost_records && is_all_there {
            Condition::Damaged
        } else {
            stream.missing_condition()
        }
    }

    /// Moves on to the next record that belongs to a file, and returns it.
    fn find_record(&mut self) -> Option<Record> {
        loop {
            let Some(record) = self.record_at_offset() else {
                if !self.start_next_block() {
                    return None;
                }
                continue;
            };
            match record.record_type {
                RecordType::File | RecordType::VirtualBlocks | RecordType::LogicalBlocks => {
                    return Some(record);
                }
                RecordType::Null | RecordType::Summary => self.offset = record.data.end,
                RecordType::Other(code) => {
                    let message = format!(
                        "The save set has records of type {code}, which describe the disk or its \
                         files and are not delivered"
                    );
                    let report = self.blocks.report;
                    report.add_finding(Code::UnreferencedData, Place::default(), message);
                    self.offset = record.data.end;
                }
            }
        }
    }

    /// Leaves the present block for the next. Returns false at the end of the save set.
    fn start_next_block(&mut self) -> bool {
        self.has_lost_records |= self.is_rest_of_block_lost() || self.report_unreadable_rest();
        self.block = self.blocks.next();
        self.offset = BLOCK_HEADER_BYTES;
        self.block.is_some()
    }

    /// Returns the record at the present offset, or `None` if the block has no more records.
    fn record_at_offset(&self) -> Option<Record> {
        let record = Record::parse(&self.block.as_ref()?.bytes, self.offset)?;
        // Zeros read as an empty null record.
        let is_filler = record.record_type == RecordType::Null && record.data.is_empty();
        if is_filler { None } else { Some(record) }
    }

    /// Reports it if a block that is not known to be bad goes on with something that is no record.
    /// Returns whether it does.
    fn report_unreadable_rest(&self) -> bool {
        let Some(block) = &self.block else { return false };
        let rest = block.bytes.get(self.offset..).unwrap_or_default();
        // The end of a block may be too short for a record, and then holds anything.
        let Some(header) = rest.get(..RECORD_HEADER_BYTES) else { return false };
        if block.is_lost() || field::is_zero(header) || Record::parse(rest, 0).is_some() {
            return false;
        }
        let message = format!(
            "The last {} bytes of block {} of the save set are not records, and are left out",
            rest.len(),
            block.number
        );
        self.blocks.report.add_finding(Code::HeaderDamaged, block.place, message);
        true
    }

    /// Whether the present block is bad, and may have held more records than could be found in it.
    fn is_rest_of_block_lost(&self) -> bool {
        let Some(block) = &self.block else { return false };
        let has_no_records = self.offset == BLOCK_HEADER_BYTES;
        let rest = block.bytes.get(self.offset..).unwrap_or_default();
        block.is_lost() && (has_no_records || !field::is_zero(rest))
    }
}
