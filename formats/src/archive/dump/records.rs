//! Reading headers and the data records that follow them, from volume to volume.
//!
//! A volume may end between any two records. The next volume starts with a volume header, and then
//! goes on where the last one stopped.

use unspool_core::source::Stream;
use unspool_core::{Check, Code, Condition, Entry, Place, Report};

use super::header::{Flag, Header, HeaderType, RECORD_BYTES};
use super::sequence::{DataLayout, Sequence, Surplus, SurplusKind};

/// Reads the records of one dump, and keeps track of the volumes and of what has been lost.
pub(super) struct RecordReader<'r, 's> {
    pub stream: &'r mut Stream<'s>,
    report: &'r Report,
    pub sequence: Sequence,
    /// The number of the volume that is being read, or zero before the first header.
    pub volume: u32,
    /// Whether the dump is known to have the new inode format. BSD says so in volume headers only.
    pub has_new_inode_format: bool,
    /// Whether the last header was an end record.
    pub is_after_end: bool,
    /// The worst way in which records have gone missing, if any have.
    pub loss: Option<Condition>,
    /// How the data of the last header lies in the stream.
    layout: DataLayout,
    /// How many records of that data have not been read yet.
    remaining_records: u32,
}

/// The data of an inode or a bitmap, held in memory.
pub(super) struct Data {
    pub bytes: Vec<u8>,
    pub condition: Condition,
    /// Whether a header after the data was broken or misplaced.
    pub is_doubtful: bool,
}

impl Data {
    /// Whether nothing speaks against the bytes.
    pub fn is_sound(&self) -> bool {
        !self.is_doubtful && !self.condition.is_loss()
    }

    /// Puts what is known about the bytes into the `entry` that they belong to.
    pub fn add_evidence_to(&self, entry: &mut Entry) {
        entry.worsen(self.condition);
        entry.record_check(Check::NextHeader, !self.is_doubtful);
    }
}

impl<'r, 's> RecordReader<'r, 's> {
    /// Starts on the dump whose first surviving header is `first`.
    pub fn new(stream: &'r mut Stream<'s>, first: &Header, report: &'r Report) -> Self {
        Self {
            stream,
            report,
            sequence: Sequence::new(first),
            volume: 0,
            has_new_inode_format: false,
            is_after_end: false,
            loss: None,
            layout: DataLayout::default(),
            remaining_records: 0,
        }
    }

    /// Notes that records have gone missing in the way that `condition` says.
    pub fn note_loss(&mut self, condition: Condition) {
        self.loss = self.loss.max(Some(condition));
    }

    /// Whether the data of the last header cannot be trusted, as far as is known so far.
    pub fn is_data_doubtful(&self) -> bool {
        self.layout.is_doubtful
    }

    /// Moves past `header`, which comes next, and checks its numbers and its data.
    pub fn take_header(&mut self, mut header: Header) -> Header {
        let block_rest = self.stream.chunk_length(0).saturating_sub(RECORD_BYTES);
        self.pass_header(&header);
        self.has_new_inode_format |= header.has_flag(Flag::NewInodeFormat);
        if self.has_new_inode_format {
            header.set_flag(Flag::NewInodeFormat);
        }

        self.remaining_records = header.announced_records();
        self.layout = DataLayout::default();
        if !matches!(header.header_type, HeaderType::Volume | HeaderType::End) {
            self.layout = self.sequence.examine(self.stream, self.remaining_records);
        }
        if self.layout.is_doubtful && self.is_data_beside_header(block_rest) {
            self.layout.is_doubtful = false;
        }
        header
    }

    /// Takes the next header, if it belongs to `inode` and `is_wanted` accepts it.
    pub fn take_header_if(
        &mut self,
        inode: u32,
        is_wanted: impl Fn(&Header) -> bool,
    ) -> Option<Header> {
        self.advance();
        let header = Header::peek(self.stream)?;
        let is_next = self.sequence.is_of_this_dump(&header) && !self.sequence.has_passed(&header);
        if !is_next || header.inumber != inode || !is_wanted(&header) {
            return None;
        }
        Some(self.take_header(header))
    }

    /// Moves to the next record of the announced data. Returns false if that record is missing. The
    /// caller reads the record from the stream.
    pub fn start_record(&mut self) -> bool {
        if !self.advance() || self.is_at_early_header() {
            return false;
        }
        self.remaining_records = self.remaining_records.saturating_sub(1);
        true
    }

    /// Moves past surplus bytes, and on to the next volume if this one is over. Returns false if
    /// nothing follows, or if what follows is not the volume with the next number.
    pub fn advance(&mut self) -> bool {
        self.skip_surplus();
        let is_after_volume_gap = self.stream.skip_volume_gap();
        let may_change_volume =
            is_after_volume_gap || self.is_at_early_header() || self.remaining_records == 0;
        if may_change_volume && let Some(header) = self.peek_next_volume_header() {
            self.change_volume(&header);
            self.skip_surplus();
        } else if is_after_volume_gap {
            return false;
        }
        !self.stream.at_gap_or_end()
    }

    /// Reads the bitmap or the inode data that `first` announces, up to `max_length` bytes of it.
    pub fn read_data(&mut self, first: &Header, max_length: u64) -> Data {
        let mut data = Data { bytes: Vec::new(), condition: Condition::Intact, is_doubtful: false };
        loop {
            let is_complete = self.read_announced_records(&mut data, max_length);
            data.is_doubtful |= self.layout.is_doubtful;
            if !is_complete {
                data.condition = data.condition.max(self.missing_condition());
                return data;
            }
            let is_more_data = |header: &Header| header.header_type == HeaderType::MoreData;
            if self.take_header_if(first.inumber, is_more_data).is_none() {
                return data;
            }
        }
    }

    /// Returns the condition of data whose next record is not where it should be.
    pub fn missing_condition(&mut self) -> Condition {
        let next = self.stream.peek(RECORD_BYTES);
        if Header::parse(next).is_some_and(|header| header.header_type == HeaderType::Volume) {
            Condition::Continued
        } else if next.len() == RECORD_BYTES {
            Condition::Damaged
        } else {
            self.stream.missing_condition()
        }
    }

    /// Adds the data of the last header to `data`. Returns whether all its records were there.
    fn read_announced_records(&mut self, data: &mut Data, max_length: u64) -> bool {
        while self.remaining_records > 0 {
            if !self.start_record() {
                return false;
            }
            let Some(record) = self.stream.peek_at(0, RECORD_BYTES) else { return false };
            let wanted = (max_length - data.bytes.len() as u64).min(RECORD_BYTES as u64);
            data.bytes.extend_from_slice(&record[..wanted as usize]);
            if self.stream.is_bad(RECORD_BYTES) {
                data.condition = Condition::Damaged;
            }
            self.stream.consume(RECORD_BYTES);
        }
        true
    }

    /// Whether the announced data needs no later header to confirm it. That is so if there is none,
    /// or if it fills the `block_rest` bytes that follow its own header in one tape block.
    fn is_data_beside_header(&mut self, block_rest: usize) -> bool {
        if self.remaining_records == 0 {
            return true;
        }
        let is_on_tape = self.stream.place().record.is_some();
        if !is_on_tape || block_rest != self.remaining_records as usize * RECORD_BYTES {
            return false;
        }
        // If anything but whole blocks is missing, these are not the blocks that `dump` wrote.
        let block_length = self.stream.chunk_length(block_rest) as u64;
        let sequence = &self.sequence;
        let Some(next) = Header::find(self.stream, |header| sequence.is_of_this_dump(header))
        else {
            return true;
        };
        let position = self.stream.position() + next.offset as u64;
        sequence.shift(&next.header, position).unsigned_abs().is_multiple_of(block_length)
    }

    fn is_at_early_header(&self) -> bool {
        self.layout.early_header.is_some_and(|position| self.stream.position() >= position)
    }

    /// Returns the header that comes next, if it starts the volume with the next number.
    fn peek_next_volume_header(&mut self) -> Option<Header> {
        let header = Header::peek(self.stream)?;
        let is_next_volume = header.header_type == HeaderType::Volume
            && header.volume == self.volume.saturating_add(1);
        (is_next_volume && self.sequence.is_of_this_dump(&header)).then_some(header)
    }

    /// Moves past a volume `header`, and checks the rest of the data that it interrupts.
    fn change_volume(&mut self, header: &Header) {
        let was_doubtful = self.layout.is_doubtful;
        self.pass_header(header);
        self.layout = self.sequence.examine(self.stream, self.remaining_records);
        self.layout.is_doubtful |= was_doubtful;
    }

    /// Moves past `header`, and reports it if volumes or records are missing before it.
    fn pass_header(&mut self, header: &Header) {
        let place = self.stream.place();
        let position = self.stream.position();
        let expected_volume = self.volume.saturating_add(1);

        if header.volume > expected_volume {
            self.report_missing_volume(expected_volume, header.volume, place);
        } else if !self.is_after_end {
            self.report_shift(header, self.sequence.shift(header, position), place);
        }
        self.volume = self.volume.max(header.volume);
        self.is_after_end = header.header_type == HeaderType::End;
        self.sequence.pass_header(header, position);
        self.stream.consume(RECORD_BYTES);
    }

    fn report_missing_volume(&mut self, expected: u32, found: u32, place: Place) {
        let remark = if expected == 1 { ", which has the names of the files," } else { "" };
        let message =
            format!("Volume {expected} of the dump{remark} is missing before volume {found}");
        self.report.add_finding(Code::VolumeMissing, place, message);
        self.note_loss(Condition::Continued);
    }

    /// Reports a `header` that comes `shift` bytes later than its number says.
    fn report_shift(&mut self, header: &Header, shift: i64, place: Place) {
        if shift == 0 {
            return;
        }
        let amount = describe_length(shift.unsigned_abs());
        let problem = if shift < 0 { "too few" } else { "too many" };
        let message =
            format!("The dump has {amount} {problem} before its header at block {}", header.tapea);
        self.report.add_finding(Code::BlockCount, place, message);
        self.note_loss(Condition::Damaged);
    }

    /// Moves past the surplus bytes, and reports them, if they come next.
    pub fn skip_surplus(&mut self) {
        let position = self.stream.position();
        let is_next = |surplus: &mut Surplus| surplus.range.start == position;
        let Some(Surplus { kind, range }) = self.layout.surplus.take_if(is_next) else { return };

        let place = self.stream.place();
        let length = self.stream.skip(range.end - range.start);
        self.sequence.pass_surplus(length);
        let amount = describe_length(length);
        match kind {
            SurplusKind::Repeat => {
                let message = format!("The dump repeats {amount}, and the repeat is left out");
                self.report.add_finding(Code::BlockCount, place, message);
            }
            SurplusKind::Noise => {
                let message = format!("A record of {amount} is no part of the dump around it");
                self.report.add_finding(Code::StrayBytes, place, message);
            }
        }
    }
}

/// Gives a length in the blocks of 1024 bytes that `dump` counts, or else in bytes.
pub(super) fn describe_length(bytes: u64) -> String {
    match bytes / RECORD_BYTES as u64 {
        _ if !bytes.is_multiple_of(RECORD_BYTES as u64) => format!("{bytes} bytes"),
        1 => "1 block".to_owned(),
        blocks => format!("{blocks} blocks"),
    }
}
