//! Reading the blocks of a save set in order: checked against their CRCs and their numbers, and
//! rebuilt from their redundancy groups where that is possible.

use std::collections::VecDeque;

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::{Code, Condition, Place, Report, field};

use super::header::{BLOCK_HEADER_BYTES, BlockHeader, CrcCheck, FirstHeader, Record};
use super::redundancy::{Block, RedundancyGroup};
use super::summary::Summary;

/// The most data blocks that BACKUP allows in a group.
const MAX_GROUP_SIZE: usize = 100;

/// The most missing blocks in a row that are listed. A longer run is beyond repair anyway.
const MAX_MISSING_BLOCKS: u32 = 2 * MAX_GROUP_SIZE as u32;

/// Enough of a good block to tell whether a later one is a repeat of it.
#[derive(PartialEq, Eq)]
struct RecentBlock {
    number: u32,
    /// The first bytes after the header, which include the header of the first record.
    start_of_records: Vec<u8>,
}

impl RecentBlock {
    /// How many bytes after the header are kept.
    const KEPT_BYTES: usize = 512;

    fn of(block: &Block) -> Self {
        let records = block.bytes.get(BLOCK_HEADER_BYTES..).unwrap_or_default();
        let start_of_records = records[..records.len().min(Self::KEPT_BYTES)].to_vec();
        Self { number: block.number, start_of_records }
    }
}

/// Supplies the data blocks of a save set, with an empty block in the place of each missing one.
pub(super) struct BlockReader<'r, 's> {
    pub stream: &'r mut Stream<'s>,
    pub report: &'r Report,
    block_size: usize,
    /// How many data blocks a group has, if the summary says that the save set has groups.
    group_size: Option<usize>,
    /// The number that the next block should have.
    expected_number: u32,
    group: RedundancyGroup,
    /// The last good blocks, the oldest first.
    recent_blocks: VecDeque<RecentBlock>,
    /// The blocks whose condition is final, and that have not been taken yet.
    ready: VecDeque<Block>,
    /// Whether the stream ended inside the last block.
    pub is_last_block_cut: bool,
}

impl<'r, 's> BlockReader<'r, 's> {
    /// Starts at the beginning of a save set. Returns `None` if `stream` does not hold one.
    pub fn new(stream: &'r mut Stream<'s>, report: &'r Report) -> Option<Self> {
        let first = FirstHeader::find(stream)?;
        let block_size = first.header.block_size();
        let group_size = peek_group_size(stream, &first);
        Some(Self {
            stream,
            report,
            block_size,
            group_size,
            expected_number: 1,
            group: RedundancyGroup::new(block_size),
            recent_blocks: VecDeque::new(),
            ready: VecDeque::new(),
            is_last_block_cut: false,
        })
    }

    /// Takes the next data block, or returns `None` at the end of the save set.
    pub fn next(&mut self) -> Option<Block> {
        while self.ready.is_empty() {
            // A gap needs no handling, because the numbers of the blocks show what is missing.
            if self.stream.skip_gap().is_some() {
                continue;
            }
            if self.stream.at_gap_or_end() {
                self.finish_save_set();
                break;
            }
            self.read_block();
        }
        self.ready.pop_front()
    }

    /// Reads one block from the stream, judges it, and adds it to its group.
    fn read_block(&mut self) {
        let place = self.stream.place();
        let length = self.next_block_length(place);
        let mut bytes = self.stream.peek(length).to_vec();
        let had_read_error = self.stream.is_bad(bytes.len());
        self.stream.consume(bytes.len());

        if place.record.is_some() && self.is_noise(&bytes) {
            let message = format!("A record of {} bytes in the save set is noise", bytes.len());
            self.report.add_finding(Code::StrayBytes, place, message);
            return;
        }
        // Zeros at the very end are only filler.
        if field::is_zero(&bytes) && self.stream.at_gap_or_end() {
            return;
        }
        bytes.truncate(self.block_size);
        let is_short = bytes.len() < self.block_size;

        let header = if is_short { None } else { BlockHeader::parse(&bytes) };
        let condition = match header.as_ref().map(|header| header.check_crc(&bytes)) {
            Some(CrcCheck::Passed) => Condition::Verified,
            Some(CrcCheck::Absent) if !had_read_error => Condition::Intact,
            _ if is_short && self.stream.at_gap_or_end() => self.stream.missing_condition(),
            _ => Condition::Damaged,
        };
        self.is_last_block_cut = condition == Condition::Truncated;

        match header {
            Some(header) if !condition.is_loss() => {
                let block = Block { bytes, condition, place, number: header.number };
                self.add_good_block(block, &header);
            }
            _ => self.add_to_group(Block { bytes, condition, place, number: self.expected_number }),
        }
    }

    /// Returns how many bytes to take for the block at `place`. On tape, a record of about the
    /// right length is one block, so that a record that the drive has lengthened or shortened does
    /// not shift all later blocks.
    fn next_block_length(&mut self, place: Place) -> usize {
        if place.record.is_some() {
            let record_length = self.stream.chunk_length(0);
            if record_length.abs_diff(self.block_size) < self.block_size / 2 {
                return record_length;
            }
            if record_length < self.block_size && self.is_next_block_at(record_length) {
                return record_length;
            }
        }
        self.block_size
    }

    /// Whether the next block starts `offset` bytes ahead, and not a whole block ahead.
    fn is_next_block_at(&mut self, offset: usize) -> bool {
        if !self.has_header_at(offset) || self.has_header_at(self.block_size) {
            return false;
        }
        // A sound block may hold a file that is itself a save set.
        let Some(block) = self.stream.peek_at(0, self.block_size) else { return true };
        !BlockHeader::parse(block).is_some_and(|header| header.check_crc(block) == CrcCheck::Passed)
    }

    fn has_header_at(&mut self, offset: usize) -> bool {
        let header = self.stream.peek_at(offset, BLOCK_HEADER_BYTES).and_then(BlockHeader::parse);
        header.is_some()
    }

    /// Whether the tape record that has just been taken is noise, because it is shorter than a
    /// header. At the end of an image that is cut, such a record is the start of a block.
    fn is_noise(&mut self, record: &[u8]) -> bool {
        if record.len() >= BLOCK_HEADER_BYTES {
            return false;
        }
        let is_at_cut = self.stream.at_gap_or_end() && self.stream.ending() == Some(StreamEnd::Cut);
        !is_at_cut
    }

    /// Adds a block whose number can be trusted, and deals with the repeated or missing blocks that
    /// the number reveals.
    fn add_good_block(&mut self, block: Block, header: &BlockHeader) {
        // After a write error, BACKUP writes the block again. The bad attempts are then no loss.
        while self.group.drop_lost_block_from(block.number) {
            self.expected_number -= 1;
        }
        let is_repeat = block.number < self.expected_number;
        if is_repeat && !self.is_other_save_set(&block) {
            return;
        }
        if is_repeat {
            self.restart_numbering(&block);
        }
        if self.recent_blocks.len() == MAX_GROUP_SIZE {
            self.recent_blocks.pop_front();
        }
        self.recent_blocks.push_back(RecentBlock::of(&block));

        let missing_count = block.number - self.expected_number;
        for _ in 0..missing_count.min(MAX_MISSING_BLOCKS) {
            self.add_to_group(Block::missing(self.expected_number, block.place));
        }
        self.expected_number = block.number;

        if header.is_redundancy_block() {
            // If the summary is lost, the first group shows the size of the others.
            if self.group_size.is_none() && self.group.block_count() + 1 == block.number as usize {
                self.group_size = Some(self.group.block_count());
            }
            self.expected_number = self.expected_number.saturating_add(1);
            self.finish_group(Some(&block));
        } else {
            self.add_to_group(block);
        }
    }

    /// Whether `block`, whose number has been passed, has other data than came under that number.
    /// A block that was missing and comes late is no sign of another save set.
    fn is_other_save_set(&self, block: &Block) -> bool {
        let is_long_past = (self.expected_number - block.number) as usize > MAX_GROUP_SIZE;
        let earlier = self.recent_blocks.iter().rfind(|recent| recent.number == block.number);
        is_long_past || earlier.is_some_and(|earlier| *earlier != RecentBlock::of(block))
    }

    /// Goes on with the number of `block`, which is lower than it should be.
    fn restart_numbering(&mut self, block: &Block) {
        let message = format!(
            "Block {} of the save set comes where block {} is due, and has new data",
            block.number, self.expected_number
        );
        self.report.add_finding(Code::BlockCount, block.place, message);
        self.finish_group(None);
        // The empty block keeps a file from going on across this point unnoticed.
        self.ready.push_back(Block::missing(block.number, block.place));
        self.recent_blocks.clear();
        self.expected_number = block.number;
    }

    /// Adds a good data block, or a lost block of either type.
    fn add_to_group(&mut self, block: Block) {
        self.expected_number = self.expected_number.saturating_add(1);
        if block.condition == Condition::Damaged && self.is_redundancy_block(&block) {
            let message = format!(
                "Block {} of the save set, a redundancy block, is bad or missing",
                block.number
            );
            self.report.add_finding(Code::StructureIrregular, block.place, message);
            self.finish_group(None);
            return;
        }

        // Without this bound, a save set that has no groups could be held in memory whole.
        if self.group.block_count() > MAX_GROUP_SIZE {
            self.finish_group(None);
        }
        if let Some(block) = self.group.add(block) {
            self.ready.push_back(block);
        }
    }

    /// Whether a damaged block is a redundancy block. A full group shows that it is. The last group
    /// is short, so there only the block's own header can tell.
    fn is_redundancy_block(&self, block: &Block) -> bool {
        self.group_size == Some(self.group.block_count())
            || BlockHeader::parse(&block.bytes).is_some_and(|header| header.is_redundancy_block())
    }

    /// Ends the present group, and reports and releases the blocks that it held.
    fn finish_group(&mut self, redundancy: Option<&Block>) {
        let group = std::mem::replace(&mut self.group, RedundancyGroup::new(self.block_size));
        for block in group.finish(redundancy) {
            self.report_condition(&block);
            self.ready.push_back(block);
        }
    }

    /// Ends the last group at the end of the stream. A save set has no end marker, but one that has
    /// groups ends with a redundancy block.
    fn finish_save_set(&mut self) {
        let lacks_redundancy_block = self.group_size.is_some() && self.group.block_count() > 0;
        if lacks_redundancy_block
            && !self.is_last_block_cut
            && self.stream.missing_condition() == Condition::Truncated
        {
            let message =
                "The save set does not end with a redundancy block, so files may be missing";
            self.report.add_finding(Code::ImageTruncated, self.stream.place(), message);
        }
        self.finish_group(None);
    }

    /// Makes a finding for a block that was rebuilt or is lost.
    fn report_condition(&self, block: &Block) {
        let (code, problem) = match block.condition {
            Condition::Repaired => {
                (Code::Repaired, "was bad or missing, and is rebuilt from its redundancy group")
            }
            Condition::Damaged if block.bytes.is_empty() => (Code::BlockCount, "is missing"),
            Condition::Damaged => (Code::ChecksumMismatch, "fails its check"),
            Condition::Truncated => (Code::ImageTruncated, "is cut short"),
            _ => return,
        };
        let message = format!("Block {} of the save set {problem}", block.number);
        self.report.add_finding(code, block.place, message);
    }
}

/// Returns the group size from the summary at the start of the first block. Returns `None` if that
/// block cannot be trusted, or if the save set has no groups.
fn peek_group_size(stream: &mut Stream<'_>, first: &FirstHeader) -> Option<usize> {
    let block = stream.peek_at(0, first.header.block_size())?;
    if first.offset != 0 || first.header.check_crc(block) == CrcCheck::Failed {
        return None;
    }
    let record = Record::parse(block, BLOCK_HEADER_BYTES)?;
    Summary::parse(&block[record.data]).group_size().filter(|&size| size > 0)
}
