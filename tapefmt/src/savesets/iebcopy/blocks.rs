//! Getting the blocks of the disk back out of an unload.
//!
//! There are three layers. Tape blocks hold segments, segments join into records, and each record
//! after the two control records holds whole disk blocks.

use std::collections::VecDeque;

use unspool_core::source::Stream;
use unspool_core::{Code, Place, Report, field, limits};

use super::header::{CountField, DataSetDescription, DiskExtent, MIN_TAPE_BLOCK_BYTES, Ttr};
use crate::records::{self, Deblocker, Format, RecordLayout, Segment};

/// The length of the descriptor word at the start of a tape block.
const BLOCK_DESCRIPTOR_BYTES: usize = 4;

/// The number of records that come before the first disk block.
const CONTROL_RECORDS: u64 = 2;

/// A block as the disk had it. A block with no data ends a member.
pub(super) struct DiskBlock {
    /// The block's address, or `None` if its count field does not fit the data set's extents.
    pub ttr: Option<Ttr>,
    pub data: Vec<u8>,
    /// Whether the block had a key, as the blocks of the directory do.
    pub has_key: bool,
    /// Whether the block is no part of a member, but a copy of the next member's note list.
    pub is_note_list_copy: bool,
    /// Where the tape block lies in which this block's record ended.
    pub place: Place,
    /// Whether this block's record was read with an error, or does not consist of whole blocks.
    pub is_bad: bool,
}

/// What a [`BlockReader`] has next.
pub(super) enum Item {
    Block(DiskBlock),
    /// An unknown number of blocks is missing here.
    Lost,
}

/// A record of the unload, which is put together from its segments.
#[derive(Default)]
struct SpannedRecord {
    data: Vec<u8>,
    /// Whether any of the segments was read with an error.
    is_bad: bool,
}

/// Reads disk blocks, with one of look-ahead.
pub(super) struct BlockReader<'r, 's> {
    pub stream: &'r mut Stream<'s>,
    report: &'r Report,
    tracks_per_cylinder: u16,
    /// The data set's extents, once the second control record has been read.
    extents: Vec<DiskExtent>,
    /// The record whose last segment has not come yet. This is `None` between records.
    open_record: Option<SpannedRecord>,
    /// The last tape block, by which a repeated one is recognised.
    last_tape_block: Vec<u8>,
    /// How many whole records have been read.
    record_count: u64,
    /// Whether there has been a block with no key, which cannot be a part of the directory.
    has_passed_directory: bool,
    /// What has been read but not yet taken.
    queue: VecDeque<Item>,
}

impl<'r, 's> BlockReader<'r, 's> {
    /// Starts at the beginning of an unload, whose first control record is `description`.
    pub fn new(
        stream: &'r mut Stream<'s>,
        description: &DataSetDescription,
        report: &'r Report,
    ) -> Self {
        Self {
            stream,
            report,
            tracks_per_cylinder: description.tracks_per_cylinder,
            extents: Vec::new(),
            open_record: None,
            last_tape_block: Vec::new(),
            record_count: 0,
            has_passed_directory: false,
            queue: VecDeque::new(),
        }
    }

    /// Returns the next item without taking it, or `None` at the end of the unload.
    pub fn peek(&mut self) -> Option<&Item> {
        while self.queue.is_empty() {
            if self.stream.skip_gap().is_some() {
                self.open_record = None;
                self.queue.push_back(Item::Lost);
            } else if self.stream.at_gap_or_end() {
                break;
            } else {
                self.read_tape_block();
            }
        }
        self.queue.front()
    }

    /// Takes the next item, or returns `None` at the end of the unload.
    pub fn next(&mut self) -> Option<Item> {
        self.peek()?;
        self.queue.pop_front()
    }

    /// Reads one tape block, and queues the disk blocks of the records that end in it.
    fn read_tape_block(&mut self) {
        let place = self.stream.place();
        let stated_length = records::block_length(self.stream.peek(BLOCK_DESCRIPTOR_BYTES));
        let length = match stated_length {
            // In a file of its own, only the descriptors show where the tape's blocks were.
            Some(length) if place.record.is_none() => length,
            _ => self.stream.chunk_length(0),
        };
        let block = self.stream.peek(length).to_vec();
        let is_bad = self.stream.is_bad(block.len());
        self.stream.consume(block.len());

        let is_noise = length < MIN_TAPE_BLOCK_BYTES
            && stated_length.is_none_or(|stated| stated > length)
            && !self.stream.at_gap_or_end();
        if is_noise {
            let message = format!("A record of {length} bytes in an IEBCOPY unload is noise");
            self.report.add_finding(Code::StrayBytes, place, message);
            return;
        }
        if self.is_repeat(&block) {
            let message = "A block of an IEBCOPY unload comes twice, and is used once";
            self.report.add_finding(Code::BlockCount, place, message);
            return;
        }

        for segment in segments_of(&block) {
            self.add_segment(segment, place, is_bad);
        }
        self.last_tape_block = block;
    }

    /// Whether `block` is the last tape block again. The blocks of members have addresses, so two
    /// sound tape blocks can be alike only in the middle of one long record, or in the unused part
    /// of the directory.
    fn is_repeat(&self, block: &[u8]) -> bool {
        let is_in_directory = self.record_count > CONTROL_RECORDS && !self.has_passed_directory;
        block == self.last_tape_block
            && !is_in_directory
            && segments_of(block).any(|segment| segment.is_first || segment.is_last)
    }

    /// Adds a segment to the open record, and reads that record if the segment is its last.
    fn add_segment(&mut self, segment: Segment<'_>, place: Place, is_bad: bool) {
        let expects_first = self.open_record.is_none();
        if segment.is_malformed || segment.is_first != expects_first {
            let dropped = self.open_record.take().map_or(0, |record| record.data.len());
            self.report_lost_bytes(dropped + segment.data.len(), place);
            // A first segment that comes too early still starts a record.
            if segment.is_malformed || !segment.is_first {
                return;
            }
        }

        let mut record = self.open_record.take().unwrap_or_default();
        record.data.extend_from_slice(segment.data);
        record.is_bad |= is_bad;
        if segment.is_last || record.data.len() > limits::MAX_RECORD_BYTES {
            self.read_record(&record, place);
        } else {
            self.open_record = Some(record);
        }
    }

    /// Reads a whole record, which is a control record or holds disk blocks.
    fn read_record(&mut self, record: &SpannedRecord, place: Place) {
        self.record_count += 1;
        match self.record_count {
            // The first control record was given to `new`.
            1 => {}
            CONTROL_RECORDS => self.extents = DiskExtent::parse_all(&record.data),
            _ => self.queue_disk_blocks(record, place),
        }
    }

    /// Splits a record into disk blocks. Each is a count field, a key and data.
    fn queue_disk_blocks(&mut self, record: &SpannedRecord, place: Place) {
        let mut blocks = Vec::new();
        let mut rest = record.data.as_slice();
        while !rest.is_empty() {
            let Some(count) = field::parse::<CountField>(rest) else { break };
            let data_start = CountField::BYTES + usize::from(count.key_length);
            let data_end = data_start + usize::from(count.data_length);
            let Some(data) = rest.get(data_start..data_end) else { break };
            blocks.push(DiskBlock {
                ttr: self.relative_address(&count),
                data: data.to_vec(),
                has_key: count.key_length > 0,
                is_note_list_copy: count.is_note_list_copy(),
                place,
                is_bad: record.is_bad,
            });
            rest = &rest[data_end..];
        }

        // If the blocks do not fill the record, a segment anywhere in it may be lost or repeated.
        let is_whole = rest.is_empty();
        for mut block in blocks {
            block.is_bad |= !is_whole;
            self.has_passed_directory |= !block.has_key;
            self.queue.push_back(Item::Block(block));
        }
        if !is_whole {
            self.report_lost_bytes(rest.len(), place);
        }
    }

    /// Turns the disk address in a count field into an address within the data set.
    fn relative_address(&self, count: &CountField) -> Option<Ttr> {
        let index = usize::from(count.extent);
        let extent = self.extents.get(index)?;
        let earlier_tracks: u64 =
            self.extents[..index].iter().map(|extent| u64::from(extent.track_count)).sum();

        let track = count.track.track_number(self.tracks_per_cylinder);
        let first_track = extent.start.track_number(self.tracks_per_cylinder);
        let relative_track = earlier_tracks + track.checked_sub(first_track)?;
        Some(Ttr { track: u16::try_from(relative_track).ok()?, record: count.record })
    }

    /// Reports bytes that cannot be used, and queues the loss.
    fn report_lost_bytes(&mut self, length: usize, place: Place) {
        let message = format!(
            "{length} bytes of an IEBCOPY unload are not whole disk blocks, and are left out"
        );
        self.report.add_finding(Code::RecordDamaged, place, message);
        self.queue.push_back(Item::Lost);
    }
}

/// Takes a tape block apart into its segments.
fn segments_of(block: &[u8]) -> Deblocker<'_> {
    Deblocker::new(block, RecordLayout { format: Format::Variable, ..RecordLayout::default() })
}
