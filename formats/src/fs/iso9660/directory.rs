//! The records of a directory.

use std::collections::VecDeque;

use super::high_sierra;
use super::layout::DirectoryRecord;
use crate::block::Slice;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, RangeSet, field};

/// A directory record with its variable parts.
#[derive(Clone)]
pub(super) struct Record {
    pub fixed: DirectoryRecord,
    pub identifier: Vec<u8>,
    pub system_use: Vec<u8>,
}

impl Record {
    /// The record at the start of `bytes`.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let fixed: DirectoryRecord = field::parse(bytes)?;
        let rest = bytes.get(DirectoryRecord::SIZE..fixed.length.into())?;
        let (identifier, rest) = rest.split_at_checked(fixed.name_length.into())?;
        // A pad byte keeps the system use field at an even offset (9.1.12).
        let system_use = rest.get(1 - identifier.len() % 2..).unwrap_or_default();
        (!identifier.is_empty()).then(|| Self {
            fixed,
            identifier: identifier.to_vec(),
            system_use: system_use.to_vec(),
        })
    }

    /// The record with which the directory at `address` describes itself (6.8.2.2).
    pub fn own(disc: &Slice, address: u64) -> Option<Self> {
        Self::parse(&disc.read(address, u8::MAX.into()).bytes).filter(Self::is_own)
    }

    pub fn is_own(&self) -> bool {
        // High Sierra has the flags in the byte before.
        self.identifier == [0]
            && (self.fixed.has(DirectoryRecord::DIRECTORY)
                || self.fixed.recorded.0[6] == DirectoryRecord::DIRECTORY)
    }

    pub fn is_own_or_parent(&self) -> bool {
        matches!(self.identifier[..], [0 | 1])
    }
}

/// Reads a directory a sector at a time, so that its stated size costs nothing.
pub(super) struct Directory {
    /// Its path, for findings.
    path: String,
    address: u64,
    end: u64,
    queue: VecDeque<Record>,
    /// How many sectors in a row have made no sense.
    strikes: u32,
    /// Whether any record has been read.
    started: bool,
    is_high_sierra: bool,
}

impl Directory {
    /// After this many senseless sectors in a row, the stated size is not believed.
    const PATIENCE: u32 = 16;

    pub fn new(path: String, (address, size): (u64, u64), is_high_sierra: bool) -> Self {
        Self {
            path,
            address,
            end: address + size.max(1).next_multiple_of(512),
            queue: VecDeque::new(),
            strikes: 0,
            started: false,
            is_high_sierra,
        }
    }

    /// The next record other than the directory's own and its parent's.
    /// `visited` holds every directory sector read so far; none is read twice.
    pub fn next(
        &mut self,
        disc: &Slice,
        visited: &mut RangeSet,
        out: &mut Output<'_>,
    ) -> Option<Record> {
        while self.queue.is_empty() && self.address < self.end && self.strikes < Self::PATIENCE {
            self.read_sector(disc, visited, out);
        }
        self.queue.pop_front()
    }

    /// Makes `record` the next one again.
    pub fn put_back(&mut self, record: Record) {
        self.queue.push_front(record);
    }

    fn read_sector(&mut self, disc: &Slice, visited: &mut RangeSet, out: &mut Output<'_>) {
        let address = self.address;
        self.address = self.end.min((address / SECTOR + 1) * SECTOR);
        let problem = if visited.overlaps(address..self.address) {
            self.end = address;
            Some((Condition::Damaged, "leads to a directory that was already read"))
        } else {
            let data = disc.read(address, (self.address - address) as usize);
            let queued = self.queue.len();
            let is_sound = self.parse(&data.bytes);
            // A sector that gives any record is never read twice, or a loop would have no end.
            if is_sound || data.loss().is_some() || self.queue.len() > queued {
                visited.insert(address..self.address);
                disc.claim(address, self.address - address, out);
            }
            match data.loss() {
                Some(Condition::Truncated) => {
                    Some((Condition::Truncated, "lies past the end of the image"))
                }
                Some(Condition::Continued) => {
                    Some((Condition::Continued, "lies in an absent session"))
                }
                Some(loss) => Some((loss, "has an unreadable sector")),
                None => (!is_sound)
                    .then_some((Condition::Damaged, "has a sector that holds no sound records")),
            }
        };
        let Some((loss, how)) = problem else {
            self.strikes = 0;
            return;
        };
        self.strikes += 1;
        let code = match loss {
            Condition::Damaged => Code::DirectoryDamaged,
            Condition::Continued => Code::VolumeMissing,
            _ => Code::ImageTruncated,
        };
        if loss != Condition::Damaged {
            self.end = address;
        }
        out.report.add_finding(
            code,
            disc.place(address),
            format!("The directory {:?} {how}", self.path),
        );
    }

    /// Queues the records in a sector. Returns whether it held nothing else.
    fn parse(&mut self, mut bytes: &[u8]) -> bool {
        while let Some(mut record) =
            Record::parse(bytes).filter(|record| is_plausible(&record.fixed))
        {
            bytes = &bytes[record.fixed.length.into()..];
            self.started = true;
            if self.is_high_sierra {
                high_sierra::adapt(&mut record.fixed);
            }
            if !record.is_own_or_parent() {
                self.queue.push_back(record);
            }
        }
        // Writers may allot more sectors than they fill, but the first always has records.
        bytes.first().is_none_or(|&length| length == 0) && self.started
    }
}

/// Noise can have a record's lengths by chance, but hardly a date or a number in both byte orders.
fn is_plausible(record: &DirectoryRecord) -> bool {
    record.extent.agrees() || record.size.agrees() || record.recorded.get().is_some()
}
