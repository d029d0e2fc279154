//! Reading the records of one directory, and reporting its damage.

use std::collections::VecDeque;
use std::ops::Range;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, DISC_SECTOR_BYTES, RangeSet};

use crate::block::Slice;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, RecordHeader};
use crate::fs::iso9660::layout::high_sierra;

/// After this many bad sectors in a row, a directory's stated size is no longer believed.
const MAX_CONSECUTIVE_BAD_SECTORS: u32 = 16;

/// A directory's size is rounded up to a multiple of this, the smallest size of a logical block.
const MIN_BLOCK_BYTES: u64 = 512;

/// Consecutive bytes on the disc that hold a directory or a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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
    const MAX_RECORD_BYTES: usize = u8::MAX as usize;
    let data = disc.read(address, MAX_RECORD_BYTES);
    DirectoryRecord::parse(&data.bytes).filter(DirectoryRecord::is_self_record)
}

/// Reads a directory one sector at a time, so that a false size costs no memory.
#[derive(Clone)]
pub(super) struct DirectoryReader {
    /// The directory's path, for findings.
    path: String,
    format: RecordFormat,
    /// The addresses that are still to be read.
    remaining: Range<u64>,
    /// The records that have been parsed, but not yet returned.
    queue: VecDeque<DirectoryRecord>,
    consecutive_bad_sectors: u32,
    /// Whether any record has been parsed so far.
    has_records: bool,
}

/// What is wrong with one sector of a directory.
struct SectorProblem {
    condition: Condition,
    /// The end of a sentence that starts with the directory's path.
    description: &'static str,
}

impl DirectoryReader {
    /// Prepares to read the directory in `extent`.
    pub fn new(path: String, extent: Extent, format: RecordFormat) -> Self {
        let length = extent.length.max(1).next_multiple_of(MIN_BLOCK_BYTES);
        Self {
            path,
            format,
            remaining: extent.address..extent.address + length,
            queue: VecDeque::new(),
            consecutive_bad_sectors: 0,
            has_records: false,
        }
    }

    /// Returns the next record, leaving out those for the directory itself and its parent.
    ///
    /// `visited` holds the addresses of all directory sectors that have been read so far. None is
    /// read twice, so a loop of directories comes to an end.
    pub fn next_record(
        &mut self,
        disc: &Slice,
        visited: &mut RangeSet,
        out: &mut Output<'_>,
    ) -> Option<DirectoryRecord> {
        while self.queue.is_empty()
            && !self.remaining.is_empty()
            && self.consecutive_bad_sectors < MAX_CONSECUTIVE_BAD_SECTORS
        {
            let address = self.remaining.start;
            match self.read_next_sector(disc, visited, out) {
                Ok(()) => self.consecutive_bad_sectors = 0,
                Err(problem) => {
                    self.consecutive_bad_sectors += 1;
                    let what = format!("The directory {:?} {}", self.path, problem.description);
                    out.report.add_finding(problem.code(), disc.place(address), what);
                }
            }
        }
        self.queue.pop_front()
    }

    /// Makes `record` the next one again.
    pub fn put_back(&mut self, record: DirectoryRecord) {
        self.queue.push_front(record);
    }

    /// Queues the records of the next sector. A sector with a problem may still give some.
    fn read_next_sector(
        &mut self,
        disc: &Slice,
        visited: &mut RangeSet,
        out: &mut Output<'_>,
    ) -> Result<(), SectorProblem> {
        let start = self.remaining.start;
        let end = self.remaining.end.min((start + 1).next_multiple_of(DISC_SECTOR_BYTES));
        self.remaining.start = end;
        if visited.overlaps(start..end) {
            self.skip_the_rest();
            return Err(SectorProblem::damaged("leads to a directory that was already read"));
        }

        let data = disc.read_range(start..end);
        let queued_before = self.queue.len();
        let is_sound = self.queue_records(&data.bytes);
        // A sector that gives any record must count as visited, or a loop would have no end.
        if is_sound || data.loss().is_some() || self.queue.len() > queued_before {
            visited.insert(start..end);
            disc.claim(start, end - start, out);
        }

        if let Some(loss) = data.loss() {
            if loss != Condition::Damaged {
                self.skip_the_rest();
            }
            return Err(SectorProblem::of_loss(loss));
        }
        if !is_sound {
            return Err(SectorProblem::damaged("has a sector that holds no sound records"));
        }
        Ok(())
    }

    /// Gives up on the sectors that have not been read.
    fn skip_the_rest(&mut self) {
        self.remaining.start = self.remaining.end;
    }

    /// Queues the records in `sector`, and returns whether the sector is sound: it has only records
    /// and then padding.
    fn queue_records(&mut self, sector: &[u8]) -> bool {
        let mut rest = sector;
        while let Some(mut record) = DirectoryRecord::parse(rest)
            && is_plausible(&record.header)
        {
            rest = &rest[record.header.record_length.into()..];
            self.has_records = true;
            if self.format == RecordFormat::HighSierra {
                high_sierra::convert_record(&mut record.header);
            }
            if !record.is_self_or_parent() {
                self.queue.push_back(record);
            }
        }

        let ends_cleanly = rest.first().is_none_or(|&record_length| record_length == 0);
        // Writers may allot more sectors than they fill, but the first always has records.
        ends_cleanly && self.has_records
    }
}

impl SectorProblem {
    /// A problem with the content of a sector that the image does hold.
    fn damaged(description: &'static str) -> Self {
        Self { condition: Condition::Damaged, description }
    }

    /// The problem of a sector that could not be read.
    fn of_loss(condition: Condition) -> Self {
        let description = match condition {
            Condition::Truncated => "lies past the end of the image",
            Condition::Continued => "lies in an absent session",
            _ => "has an unreadable sector",
        };
        Self { condition, description }
    }

    /// Returns the code of the finding.
    fn code(&self) -> Code {
        match self.condition {
            Condition::Damaged => Code::DirectoryDamaged,
            Condition::Continued => Code::VolumeMissing,
            _ => Code::ImageTruncated,
        }
    }
}

/// Tells a record from noise. Noise can have a record's lengths by chance, but hardly a valid date
/// or the same number in both byte orders.
fn is_plausible(header: &RecordHeader) -> bool {
    header.extent_location.halves_agree()
        || header.data_length.halves_agree()
        || header.recording_time.get().is_some()
}
