//! Reading the data records that follow a header, from volume to volume.
//!
//! A volume may end between any two records. The next volume starts with a volume header, and then
//! goes on where the last one stopped.

use unspool_core::source::Stream;
use unspool_core::walk::FileWriter;
use unspool_core::{Code, Condition, Place, Report, Result, limits};

use super::header::{Flag, Header, HeaderType, RECORD_BYTES};

/// The most records in a bitmap. They have a bit for each of 2^32 inodes.
const MAX_BITMAP_RECORDS: u32 = 1 << 19;

/// Reads records, and keeps track of the volumes and of what has been lost.
pub(super) struct RecordReader<'r, 's> {
    pub stream: &'r mut Stream<'s>,
    report: &'r Report,
    /// The number in the last volume header, or zero before the first.
    pub volume: u32,
    /// Whether any volume header has announced the new inode format.
    pub has_new_inode_format: bool,
    /// The worst way in which records have gone missing, if any have.
    pub loss: Option<Condition>,
}

impl<'r, 's> RecordReader<'r, 's> {
    /// Starts before the first volume header.
    pub fn new(stream: &'r mut Stream<'s>, report: &'r Report) -> Self {
        Self { stream, report, volume: 0, has_new_inode_format: false, loss: None }
    }

    /// Notes that records have gone missing in the way that `condition` says.
    pub fn note_loss(&mut self, condition: Condition) {
        self.loss = self.loss.max(Some(condition));
    }

    /// Takes in the volume `header` at `place`, and reports it if volumes have been skipped.
    pub fn start_volume(&mut self, header: &Header, place: Place) {
        let expected = self.volume.saturating_add(1);
        self.volume = header.volume;
        self.has_new_inode_format |= header.has_flag(Flag::NewInodeFormat);

        if header.volume > expected {
            let remark = if expected == 1 { ", which has the names of the files," } else { "" };
            let message = format!(
                "Volume {expected} of the dump{remark} is missing before volume {}",
                header.volume
            );
            self.report.add_finding(Code::VolumeMissing, place, message);
            self.note_loss(Condition::Continued);
        }
    }

    /// Reads the bitmap of inodes that `header` announces, or as much of it as is there.
    pub fn read_bitmap(&mut self, header: &Header) -> Vec<u8> {
        let mut bitmap = Vec::new();
        for _ in 0..header.count.min(MAX_BITMAP_RECORDS) {
            let Some(record) = self.read_record() else { break };
            bitmap.extend(record);
        }
        bitmap
    }

    /// Passes each stored record of the inode that starts with `first` to `visit`. Returns the
    /// condition of the inode's data.
    pub fn visit_data(&mut self, first: &Header, mut visit: impl FnMut(&[u8])) -> Condition {
        let mut condition = Condition::Intact;
        let mut next = Some(first.clone());
        while let Some(header) = next {
            let stored_count = header.stored_flags().filter(|&is_stored| is_stored).count();
            for _ in 0..stored_count {
                // The stream knows about bad bytes only once they have been peeked at.
                self.stream.peek(RECORD_BYTES);
                if self.stream.is_bad(RECORD_BYTES) {
                    condition = Condition::Damaged;
                }
                let Some(record) = self.read_record() else { return self.missing_condition() };
                visit(&record);
            }
            next = self.take_more_data_header(first.inumber);
        }
        condition
    }

    /// Copies the data of the inode that starts with `first` into `file`.
    pub fn copy_data(&mut self, first: &Header, file: &mut FileWriter<'_, '_>) -> Result<()> {
        let mut next = Some(first.clone());
        while let Some(header) = next {
            let start = self.stream.position();
            let start_volume = self.volume;
            let is_complete = self.copy_records(&header, file)?;
            if !is_complete {
                break;
            }
            if self.volume == start_volume && !self.record_numbers_agree(&header, start) {
                file.entry.worsen(Condition::Damaged);
                self.note_loss(Condition::Damaged);
            }
            next = self.take_more_data_header(first.inumber);
        }
        file.add_missing_rest(self.missing_condition());
        Ok(())
    }

    /// Takes the next header, if it belongs to `inode` and `is_wanted` accepts it.
    pub fn take_header_if(
        &mut self,
        inode: u32,
        is_wanted: impl Fn(&Header) -> bool,
    ) -> Option<Header> {
        if !self.advance_to_record() {
            return None;
        }
        let header = Header::peek(self.stream)?;
        if header.inumber != inode || !is_wanted(&header) {
            return None;
        }
        self.stream.consume(RECORD_BYTES);
        Some(header)
    }

    /// Takes the next header, if it announces more data of `inode`.
    fn take_more_data_header(&mut self, inode: u32) -> Option<Header> {
        self.take_header_if(inode, |header| header.header_type == HeaderType::MoreData)
    }

    /// Goes on to the next volume if this one is over. Returns false if nothing follows, or if what
    /// follows is not the volume with the next number.
    fn advance_to_record(&mut self) -> bool {
        if self.stream.skip_volume_gap() {
            let place = self.stream.place();
            let Some(header) = Header::peek(self.stream) else { return false };
            let is_next_volume = header.header_type == HeaderType::Volume
                && header.volume == self.volume.saturating_add(1);
            if !is_next_volume {
                return false;
            }
            self.stream.consume(RECORD_BYTES);
            self.start_volume(&header, place);
        }
        !self.stream.at_gap_or_end()
    }

    /// Reads the next record, if all of it is there.
    fn read_record(&mut self) -> Option<Vec<u8>> {
        if !self.advance_to_record() {
            return None;
        }
        let record = self.stream.peek_at(0, RECORD_BYTES)?.to_vec();
        self.stream.consume(RECORD_BYTES);
        Some(record)
    }

    /// Copies the records and holes that one header covers. Returns whether all were there.
    fn copy_records(&mut self, header: &Header, file: &mut FileWriter<'_, '_>) -> Result<bool> {
        for is_stored in header.stored_flags() {
            // The file may end inside the record.
            let length = (file.entry.size - file.position()).min(RECORD_BYTES as u64);
            if !is_stored {
                file.write_hole(length)?;
                continue;
            }
            if !self.advance_to_record() || self.stream.copy(length, file)? < length {
                return Ok(false);
            }
            self.stream.skip(RECORD_BYTES as u64 - length);
        }
        Ok(true)
    }

    /// Whether the next header of this dump has the record number that it should have. If not,
    /// records are missing after `header`, whose data started at the position `data_start`.
    fn record_numbers_agree(&mut self, header: &Header, data_start: u64) -> bool {
        let data_records = (self.stream.position() - data_start) as usize / RECORD_BYTES;
        for ahead in 0..limits::MAX_LOOKAHEAD_BYTES / RECORD_BYTES {
            let Some(record) = self.stream.peek_at(ahead * RECORD_BYTES, RECORD_BYTES) else {
                break;
            };
            if let Some(next) = Header::parse(record)
                && next.date == header.date
            {
                let distance = 1 + data_records + ahead;
                return next.tapea.wrapping_sub(header.tapea) as usize == distance;
            }
        }
        true
    }

    /// Returns the condition of data whose next record is not where it should be.
    fn missing_condition(&mut self) -> Condition {
        let next = self.stream.peek(RECORD_BYTES);
        if Header::parse(next).is_some_and(|header| header.header_type == HeaderType::Volume) {
            Condition::Continued
        } else if next.len() == RECORD_BYTES {
            Condition::Damaged
        } else {
            self.stream.missing_condition()
        }
    }
}
