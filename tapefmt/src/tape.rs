//! One tape, read forward as records and tape marks.

use std::collections::VecDeque;

use unspool_core::source::{Chunk, StreamEnd};
use unspool_core::walk::TapeCounts;
use unspool_core::{Code, Condition, Name, Place, Report};

use crate::container::{Flaw, Frame, FrameReader, LocatedFrame};

/// A block of a tape.
pub struct Record {
    /// The bytes of the block.
    pub data: Vec<u8>,
    /// Where the block is.
    pub place: Place,
    /// Whether the data cannot be trusted.
    pub bad: bool,
}

/// What comes next on a tape.
pub enum Item {
    /// A record.
    Record(Record),
    /// A tape mark.
    Mark,
    /// A point at which records or tape marks may be missing.
    Break,
}

/// A tape that is being read.
///
/// It counts the records and tape marks that pass, and makes a finding of whatever is wrong with
/// the container. Both happen when an item is first looked at, which may be before it is taken.
pub struct Tape {
    reader: Box<dyn FrameReader>,
    report: Report,
    /// The items that have been looked at but not taken.
    lookahead: VecDeque<Item>,
    /// The position of the tape in a set of several.
    volume: Option<u32>,
    counts: TapeCounts,
    /// The number of records since the last tape mark.
    records_in_file: u64,
    /// The offset of the last frame in the image.
    offset: u64,
    ends_inside_record: bool,
    /// Whether an end-of-medium marker has been read, with no record after it.
    is_past_end_of_medium: bool,
}

impl Tape {
    /// Reads the frames of `reader` as the start of a tape.
    pub(crate) fn new(reader: Box<dyn FrameReader>, volume: Option<u32>, report: &Report) -> Self {
        Self {
            reader,
            report: report.clone(),
            lookahead: VecDeque::new(),
            volume,
            counts: TapeCounts::default(),
            records_in_file: 0,
            offset: 0,
            ends_inside_record: false,
            is_past_end_of_medium: false,
        }
    }

    /// Numbers the records from `place` on, for a reader that starts at the record there.
    pub(crate) fn starting_at(mut self, place: Place) -> Self {
        self.counts.tape_marks = place.tape_file.unwrap_or(1) - 1;
        self.records_in_file = place.record.unwrap_or(1) - 1;
        self
    }

    /// Whether the image is seen to end inside a record, or could not be read to its end.
    pub fn is_cut(&self) -> bool {
        self.ends_inside_record || self.reader.is_cut()
    }

    /// Whether the container kept the lengths of the blocks, and so their number.
    pub(crate) fn keeps_blocks(&self) -> bool {
        self.reader.keeps_blocks()
    }

    /// Returns the item that is `index` ahead, without taking it. The next item has index zero.
    pub(crate) fn peek(&mut self, index: usize) -> Option<&Item> {
        while self.lookahead.len() <= index {
            let frame = self.reader.next_frame()?;
            self.add_frame(frame);
        }
        self.lookahead.get(index)
    }

    /// Returns the next item without taking it, if it is a record.
    pub(crate) fn peek_record(&mut self) -> Option<&Record> {
        match self.peek(0) {
            Some(Item::Record(record)) => Some(record),
            _ => None,
        }
    }

    /// Takes the next item. Returns `None` at the end of the image.
    #[expect(clippy::should_implement_trait, reason = "callers look at the tape between items")]
    pub fn next(&mut self) -> Option<Item> {
        self.peek(0)?;
        self.lookahead.pop_front()
    }

    /// Moves past a tape mark if one comes next, and says whether it did.
    pub(crate) fn skip_mark(&mut self) -> bool {
        let is_mark = matches!(self.peek(0), Some(Item::Mark));
        if is_mark {
            self.next();
        }
        is_mark
    }

    /// Moves past everything before the next record. Returns the number of tape marks passed.
    pub(crate) fn skip_to_record(&mut self) -> u64 {
        let mut marks = 0;
        while self.peek_record().is_none() {
            match self.next() {
                Some(Item::Mark) => marks += 1,
                Some(_) => {}
                None => break,
            }
        }
        marks
    }

    /// Appends the next record of the current tape file to `buffer`, or says that the file ends.
    ///
    /// An image may well end with no tape mark, so only a visible cut makes the file a cut one.
    pub(crate) fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        match self.next() {
            Some(Item::Record(Record { data, place, bad })) => {
                if buffer.is_empty() {
                    *buffer = data;
                } else {
                    buffer.extend_from_slice(&data);
                }
                Chunk::Bytes { place, bad }
            }
            Some(Item::Break) => Chunk::Gap(Condition::Damaged),
            None if self.is_cut() => Chunk::End(StreamEnd::Cut),
            Some(Item::Mark) | None => Chunk::End(StreamEnd::Complete),
        }
    }

    /// Returns the place of the next item if it is a record, and otherwise of the last frame read.
    pub(crate) fn place(&mut self) -> Place {
        match self.peek_record() {
            Some(record) => record.place,
            None => self.last_place(),
        }
    }

    /// Returns the place of the last frame that was read from the image.
    pub fn last_place(&self) -> Place {
        let mut place = Place::byte(self.offset);
        place.volume = self.volume;
        place.tape_file = Some(self.counts.tape_marks + 1);
        place
    }

    /// Returns the totals of everything that has been read from the image so far.
    pub(crate) fn counts(&self) -> TapeCounts {
        self.counts
    }

    /// Returns the place of a record that is in the last frame and has not been counted yet.
    fn new_record_place(&self) -> Place {
        let mut place = self.last_place();
        place.record = Some(self.records_in_file + 1);
        place
    }

    /// Turns a frame into items and findings.
    fn add_frame(&mut self, located: LocatedFrame) {
        self.offset = located.offset;
        match located.frame {
            Frame::Record { data, flaw } => self.add_record(data, flaw),
            // The end-of-medium marker is often followed by zeros that pad the file.
            Frame::Mark if self.is_past_end_of_medium => {}
            Frame::Mark => {
                self.counts.tape_marks += 1;
                self.records_in_file = 0;
                self.lookahead.push_back(Item::Mark);
            }
            Frame::EndOfMedium => self.is_past_end_of_medium = true,
            Frame::Note { bytes } => {
                let message = format!(
                    "{bytes} bytes are a note by the program that made the image, and no part of \
                     the tape"
                );
                self.report.add_finding(Code::UnreferencedData, self.last_place(), message);
            }
            Frame::Padding { bytes } => {
                let message = format!("{bytes} bytes of padding follow the end of the image");
                self.report.add_finding(Code::StrayBytes, self.last_place(), message);
            }
            Frame::Skipped { is_all_zeros: true, is_last: true, .. } => {}
            Frame::Skipped { bytes, .. } => self.add_skipped(bytes),
            Frame::Truncated { data } => self.add_truncated_record(data),
        }
    }

    fn add_record(&mut self, data: Vec<u8>, flaw: Option<Flaw>) {
        let place = self.new_record_place();
        if self.records_in_file == 0 {
            self.counts.tape_files += 1;
        }
        self.records_in_file += 1;
        self.counts.records += 1;
        self.counts.data_bytes += data.len() as u64;

        if self.is_past_end_of_medium {
            self.is_past_end_of_medium = false;
            let message = "Records follow the end-of-medium marker";
            self.report.add_finding(Code::DataAfterEnd, place, message);
        }
        if let Some(flaw) = flaw {
            self.counts.bad_records += 1;
            let message = format!("A record of {} bytes {}", data.len(), describe_flaw(flaw));
            self.report.add_finding(Code::BadRecord, place, message);
        }

        let bad = flaw.is_some();
        let is_length_unknown = flaw == Some(Flaw::Compression) || (bad && data.is_empty());
        self.lookahead.push_back(Item::Record(Record { data, place, bad }));
        if is_length_unknown {
            self.lookahead.push_back(Item::Break);
        }
    }

    fn add_skipped(&mut self, bytes: u64) {
        if self.is_past_end_of_medium {
            let message =
                format!("{bytes} bytes that are not records follow the end-of-medium marker");
            self.report.add_finding(Code::UnreferencedData, self.last_place(), message);
            return;
        }
        let message =
            format!("The framing breaks, and {bytes} bytes that hold no sound record are skipped");
        self.report.add_finding(Code::FramingBroken, self.last_place(), message);
        self.lookahead.push_back(Item::Break);
    }

    fn add_truncated_record(&mut self, data: Vec<u8>) {
        let message =
            format!("The image ends inside a record, of which {} bytes are there", data.len());
        self.report.add_finding(Code::ImageTruncated, self.last_place(), message);
        self.ends_inside_record = true;
        if !data.is_empty() {
            let place = self.new_record_place();
            self.lookahead.push_back(Item::Record(Record { data, place, bad: false }));
        }
    }
}

/// Returns the end of a sentence about a record that has `flaw`.
fn describe_flaw(flaw: Flaw) -> &'static str {
    match flaw {
        Flaw::Flagged => "was read with an error",
        Flaw::Unread => "lies partly in what the rescue map calls unread",
        Flaw::Parity => "has parity errors",
        Flaw::BrokenFrame => "has a broken frame",
        Flaw::Compression => "does not decompress properly",
    }
}

/// Returns a name such as `file0003` for the tape file at `place`, for when no label gives one.
pub(crate) fn numbered_file_name(place: Place) -> Name {
    let file = format!("file{:04}", place.tape_file.unwrap_or(1));
    match place.volume {
        Some(volume @ 2..) => Name::plain(&format!("volume{volume}-{file}")),
        _ => Name::plain(&file),
    }
}
