//! Reading the records of one directory, and noting its damage.

use std::collections::VecDeque;
use std::ops::Range;

use unspool_core::{Code, Condition, DISC_SECTOR_BYTES, RangeSet, field};

use super::records::{FoundRecord, SectorRecords, is_certain_record};
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, MAX_RECORD_BYTES, RecordHeader};
use crate::fs::iso9660::layout::high_sierra;

/// After this many bad sectors in a row, a directory's stated size is no longer believed.
const MAX_CONSECUTIVE_BAD_SECTORS: u32 = 16;

/// A directory's size is rounded up to a multiple of this, the smallest size of a logical block.
const MIN_BLOCK_BYTES: u64 = 512;

/// Consecutive bytes on the disc that hold a directory or a file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Extent {
    pub address: u64,
    pub length: u64,
}

/// The standard whose layout a directory's records have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RecordFormat {
    Iso9660,
    HighSierra,
}

/// Reads the record with which the directory at `address` describes itself.
pub(super) fn read_self_record(disc: &Slice, address: u64) -> Option<DirectoryRecord> {
    let data = disc.read(address, MAX_RECORD_BYTES);
    DirectoryRecord::parse(&data.bytes).filter(DirectoryRecord::is_self_record)
}

/// Reads the first record of the directory at `address`, if that record gives the same address.
///
/// This tells a true directory from one in an image that is merely stored as a file on the disc.
pub(super) fn read_directory_in_place(
    disc: &Slice,
    volume: &VolumeDescriptor,
    address: u64,
) -> Option<DirectoryRecord> {
    read_self_record(disc, address)
        .filter(|record| volume.possible_addresses(&record.header).contains(&address))
}

/// Returns where the directory is that `header` stands for. If the two byte orders disagree, the
/// directory's own first record decides.
pub(super) fn locate(disc: &Slice, volume: &VolumeDescriptor, header: &RecordHeader) -> Extent {
    let mut address = volume.data_address(header);
    if !header.extent_location.halves_agree() {
        let mut addresses = volume.possible_addresses(header).into_iter();
        let confirmed = addresses.find(|&at| read_directory_in_place(disc, volume, at).is_some());
        address = confirmed.unwrap_or(address);
    }
    Extent { address, length: directory_size(header) }
}

/// Returns the size that `header` gives for a directory. Of two that disagree, the smaller one is
/// taken, because the directory's own record can still make it larger.
fn directory_size(header: &RecordHeader) -> u64 {
    let sizes = header.data_length.halves().into_iter().filter(|&size| size > 0);
    sizes.min().unwrap_or(0).into()
}

/// Returns the extent of a directory that no record describes. It runs from the sector at `address`
/// over all the following ones that hold records and do not start another directory.
pub(super) fn measure(disc: &Slice, address: u64) -> Extent {
    if let Some(record) = read_self_record(disc, address) {
        return Extent { address, length: directory_size(&record.header) };
    }
    let mut length = DISC_SECTOR_BYTES;
    while continues_directory(&disc.read(address + length, MAX_RECORD_BYTES).bytes) {
        length += DISC_SECTOR_BYTES;
    }
    Extent { address, length }
}

/// Returns whether `sector` is a sector of a directory other than its first.
pub(super) fn continues_directory(sector: &[u8]) -> bool {
    is_certain_record(sector)
        && DirectoryRecord::parse(sector).is_some_and(|record| !record.is_self_or_parent())
}

/// What the directory readers of one pass over a hierarchy have met.
#[derive(Default)]
pub(super) struct DirectoryLog {
    /// The addresses of the directory sectors that have been read. None is read twice, so a loop of
    /// directories comes to an end.
    pub visited: RangeSet,
    /// The problems that the caller has not taken yet.
    pub problems: Vec<Problem>,
    /// Whether any directory ends with blank sectors that it plainly never needed.
    pub has_spare_sectors: bool,
}

/// What is wrong with one sector of a directory.
pub(super) struct Problem {
    pub address: u64,
    pub kind: ProblemKind,
}

/// The things that can be wrong with a sector of a directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ProblemKind {
    /// The sector could not be read, and this is the condition of its bytes.
    Lost(Condition),
    AlreadyRead,
    Unsound,
    /// The sector is blank, and records follow it.
    Blank,
    /// The directory ends with blank sectors after a full one. They are either wiped or spare.
    BlankEnd,
    /// The records for the directory itself and its parent have byte orders that disagree.
    OwnRecordsDisagree,
}

impl ProblemKind {
    /// Returns the end of a sentence that starts with the directory's path.
    pub fn description(self) -> &'static str {
        match self {
            Self::Lost(Condition::Truncated) => "lies past the end of the image",
            Self::Lost(Condition::Continued) => "lies in an absent session",
            Self::Lost(_) => "has an unreadable sector",
            Self::AlreadyRead => "leads to a directory that was already read",
            Self::Unsound => "has a sector whose records are not sound",
            Self::Blank | Self::BlankEnd => "has a blank sector where records are expected",
            Self::OwnRecordsDisagree => "describes itself in two byte orders that disagree",
        }
    }

    /// Returns the code of the finding.
    pub fn code(self) -> Code {
        match self {
            Self::Lost(Condition::Truncated) => Code::ImageTruncated,
            Self::Lost(Condition::Continued) => Code::VolumeMissing,
            Self::OwnRecordsDisagree => Code::StructureIrregular,
            _ => Code::DirectoryDamaged,
        }
    }
}

/// Reads a directory one sector at a time, so that a false size costs no memory.
#[derive(Clone)]
pub(super) struct DirectoryReader {
    format: RecordFormat,
    /// Where the directory is, according to the record that leads to it.
    stated: Range<u64>,
    /// The addresses that are still to be read.
    remaining: Range<u64>,
    /// The records that have been parsed, but not yet returned.
    queue: VecDeque<FoundRecord>,
    consecutive_bad_sectors: u32,
    /// The first of the blank sectors that follow the last records.
    first_blank: Option<u64>,
    /// Whether the last sector with records may have had no room for another.
    was_full: bool,
}

impl DirectoryReader {
    /// Prepares to read the directory in `extent`.
    pub fn new(extent: Extent, format: RecordFormat) -> Self {
        let length = extent.length.max(1).next_multiple_of(MIN_BLOCK_BYTES);
        let stated = extent.address..extent.address + length;
        Self {
            format,
            remaining: stated.clone(),
            stated,
            queue: VecDeque::new(),
            consecutive_bad_sectors: 0,
            first_blank: None,
            was_full: false,
        }
    }

    /// Returns the next record, leaving out those for the directory itself and its parent.
    pub fn next_record(&mut self, disc: &Slice, log: &mut DirectoryLog) -> Option<FoundRecord> {
        self.peek(disc, log);
        self.queue.pop_front()
    }

    /// Returns the next record without moving past it.
    pub fn peek(&mut self, disc: &Slice, log: &mut DirectoryLog) -> Option<&DirectoryRecord> {
        while self.queue.is_empty()
            && !self.remaining.is_empty()
            && self.consecutive_bad_sectors < MAX_CONSECUTIVE_BAD_SECTORS
        {
            let address = self.remaining.start;
            match self.read_next_sector(disc, log) {
                Ok(()) => self.consecutive_bad_sectors = 0,
                Err(kind) => {
                    self.consecutive_bad_sectors += 1;
                    log.problems.push(Problem { address, kind });
                }
            }
        }
        if self.queue.is_empty() {
            self.note_blank_end(log);
        }
        self.queue.front().map(|found| &found.record)
    }

    /// Queues the records of the next sector. A sector with a problem may still give some.
    fn read_next_sector(
        &mut self,
        disc: &Slice,
        log: &mut DirectoryLog,
    ) -> Result<(), ProblemKind> {
        let start = self.remaining.start;
        let end = self.remaining.end.min((start + 1).next_multiple_of(DISC_SECTOR_BYTES));
        self.remaining.start = end;
        let data = disc.read_range(start..end);
        let is_first = start == self.stated.start;
        let is_blank = data.loss().is_none() && field::is_zero(&data.bytes);
        let sector = SectorRecords::parse(&data.bytes);

        let starts_directory = sector.records.first().is_some_and(|it| it.record.is_self_record());
        let is_something_else = sector.records.is_empty() && !is_blank && data.loss().is_none();
        if start >= self.stated.end && (starts_directory || is_something_else) {
            // Only the directory's own record says that it is this long, and that record is wrong.
            self.skip_the_rest();
            return Ok(());
        }
        if log.visited.overlaps(start..end) || (starts_directory && !is_first) {
            self.skip_the_rest();
            return Err(ProblemKind::AlreadyRead);
        }
        if !is_something_else {
            log.visited.insert(start..end);
        }
        if is_blank && !is_first {
            self.first_blank.get_or_insert(start);
            return Ok(());
        }

        let problem = match data.loss() {
            Some(loss) => Some(ProblemKind::Lost(loss)),
            None if is_blank => Some(ProblemKind::Blank),
            // Only a later sector may hold nothing but padding that was not cleared.
            None if is_first && sector.records.is_empty() => Some(ProblemKind::Unsound),
            None if !sector.is_sound => Some(ProblemKind::Unsound),
            None => None,
        };
        if data.loss().is_some_and(|loss| loss != Condition::Damaged) {
            self.skip_the_rest();
        }
        self.take_in_sector(sector, problem, log);
        problem.map_or(Ok(()), Err)
    }

    /// Queues the records of a sector, which has the given `problem`.
    fn take_in_sector(
        &mut self,
        sector: SectorRecords,
        problem: Option<ProblemKind>,
        log: &mut DirectoryLog,
    ) {
        if !sector.records.is_empty()
            && let Some(address) = self.first_blank.take()
        {
            log.problems.push(Problem { address, kind: ProblemKind::Blank });
        }
        self.was_full = sector.free_bytes < MAX_RECORD_BYTES;
        for found in sector.records {
            self.take_in(FoundRecord { is_in_bad_sector: problem.is_some(), ..found }, log);
        }
    }

    /// Queues a record, unless it is for the directory itself or its parent.
    fn take_in(&mut self, mut found: FoundRecord, log: &mut DirectoryLog) {
        if self.format == RecordFormat::HighSierra {
            high_sierra::convert_record(&mut found.record.header);
        }
        if !found.record.is_self_or_parent() {
            self.queue.push_back(found);
            return;
        }

        let header = &found.record.header;
        if header.has_flipped_bit() {
            let kind = ProblemKind::OwnRecordsDisagree;
            log.problems.push(Problem { address: self.stated.start, kind });
        }
        // The enhanced descriptor of genisoimage gives too small a size for the root.
        let is_in_first_sector = self.remaining.start <= self.stated.start + DISC_SECTOR_BYTES;
        if found.record.is_self_record() && is_in_first_sector {
            let own_size = directory_size(header).next_multiple_of(MIN_BLOCK_BYTES);
            self.remaining.end = self.remaining.end.max(self.stated.start + own_size);
        }
    }

    /// Notes the blank sectors at the end of the directory, if there are any.
    fn note_blank_end(&mut self, log: &mut DirectoryLog) {
        let Some(address) = self.first_blank.take() else { return };
        if self.was_full {
            log.problems.push(Problem { address, kind: ProblemKind::BlankEnd });
        } else {
            log.has_spare_sectors = true;
        }
    }

    /// Gives up on the sectors that have not been read.
    fn skip_the_rest(&mut self) {
        self.remaining.start = self.remaining.end;
    }
}
