//! One tape, read forward as records and marks.

use std::collections::VecDeque;

use unspool_core::source::{Chunk, ChunkSource, Stream, StreamEnd};
use unspool_core::walk::TapeCounts;
use unspool_core::{Code, Condition, Place, Report};
use unspool_formats::archive::{Format, Probe};

use crate::container::{Flaw, Frame, Reel};
use crate::content;

/// The records ahead on a tape, which stay unread.
struct Preview<'t> {
    tape: &'t mut Tape,
    index: usize,
}

impl ChunkSource for Preview<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        let Some(Item::Record(record)) = self.tape.peek(self.index) else {
            return Chunk::End(StreamEnd::Complete);
        };
        self.index += 1;
        buffer.extend_from_slice(&record.data);
        Chunk::Bytes { place: record.place, bad: record.bad }
    }
}

/// A block of a tape.
pub struct Record {
    /// Its bytes.
    pub data: Vec<u8>,
    /// Where it lies.
    pub place: Place,
    /// Whether it cannot be trusted.
    pub bad: bool,
}

/// What comes next on a tape.
pub enum Item {
    /// A record.
    Record(Record),
    /// A tape mark.
    Mark,
    /// Records or marks may be missing here.
    Break,
}

/// Counts what passes, and makes a finding of what is wrong with the container.
pub struct Tape {
    reel: Box<dyn Reel>,
    report: Report,
    ahead: VecDeque<Item>,
    volume: Option<u32>,
    counts: TapeCounts,
    /// The records since the last mark.
    records: u64,
    offset: u64,
    is_cut: bool,
    /// Whether the last frame was an end-of-medium marker.
    at_end_of_medium: bool,
}

impl Tape {
    pub(crate) fn new(reel: Box<dyn Reel>, volume: Option<u32>, report: &Report) -> Self {
        Self {
            reel,
            report: report.clone(),
            ahead: VecDeque::new(),
            volume,
            counts: TapeCounts::default(),
            records: 0,
            offset: 0,
            is_cut: false,
            at_end_of_medium: false,
        }
    }

    /// Counts on from `place`, at whose record the reel starts.
    pub(crate) fn starting_at(mut self, place: Place) -> Self {
        self.counts.tape_marks = place.tape_file.unwrap_or(1) - 1;
        self.records = place.record.unwrap_or(1) - 1;
        self
    }

    /// Whether the image is seen to end inside a record, or could not be read to its end.
    pub fn is_cut(&self) -> bool {
        self.is_cut || self.reel.is_cut()
    }

    /// Whether the container kept the lengths of the blocks, and so their number.
    pub(crate) fn keeps_blocks(&self) -> bool {
        self.reel.keeps_blocks()
    }

    /// The item `index` ahead.
    pub(crate) fn peek(&mut self, index: usize) -> Option<&Item> {
        while self.ahead.len() <= index && self.fetch() {}
        self.ahead.get(index)
    }

    /// The next item, if it is a record.
    pub(crate) fn peek_record(&mut self) -> Option<&Record> {
        match self.peek(0) {
            Some(Item::Record(record)) => Some(record),
            _ => None,
        }
    }

    /// Takes the next item.
    #[expect(clippy::should_implement_trait, reason = "callers look at the tape between items")]
    pub fn next(&mut self) -> Option<Item> {
        self.peek(0)?;
        self.ahead.pop_front()
    }

    /// Passes a tape mark, if one comes next.
    pub(crate) fn pass_mark(&mut self) -> bool {
        matches!(self.peek(0), Some(Item::Mark)) && self.next().is_some()
    }

    /// Passes everything up to the next record. Returns the number of marks.
    pub(crate) fn pass_to_record(&mut self) -> u64 {
        let mut marks = 0;
        while self.peek_record().is_none()
            && let Some(item) = self.next()
        {
            marks += u64::from(matches!(item, Item::Mark));
        }
        marks
    }

    /// The next record of the current tape file as a piece of a stream, or the end of that file.
    /// An image may well end with no mark, so only a visible cut makes the file a cut one.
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

    /// What archive the tape file that starts with the next record is, without reading on.
    pub(crate) fn probe(&mut self) -> Option<(&'static Format, Probe)> {
        content::identify(&mut Stream::new(Preview { tape: self, index: 0 }))
    }

    /// Where the next record is, or else the last thing that was read.
    pub(crate) fn place(&mut self) -> Place {
        match self.peek_record() {
            Some(record) => record.place,
            None => self.last_place(),
        }
    }

    /// Where the last thing that was read is.
    pub fn last_place(&self) -> Place {
        self.frame_place(None)
    }

    pub(crate) fn counts(&self) -> TapeCounts {
        self.counts
    }

    fn frame_place(&self, record: Option<u64>) -> Place {
        let mut place = Place::byte(self.offset);
        (place.volume, place.tape_file, place.record) =
            (self.volume, Some(self.counts.tape_marks + 1), record);
        place
    }

    /// Reads one frame. Returns false at the end of the image.
    fn fetch(&mut self) -> bool {
        let Some((offset, frame)) = self.reel.next() else { return false };
        self.offset = offset;
        let place = self.frame_place(None);
        match frame {
            Frame::Record { data, flaw } => self.record(data, flaw),
            // What follows the marker is often zeros that pad the file.
            Frame::Mark if self.at_end_of_medium => {}
            Frame::Mark => {
                self.counts.tape_marks += 1;
                self.records = 0;
                self.ahead.push_back(Item::Mark);
            }
            Frame::EndOfMedium => self.at_end_of_medium = true,
            Frame::Aside { bytes } => {
                let what = format!(
                    "{bytes} bytes are a note by the program that made the image, and no part of the tape"
                );
                self.report.add_finding(Code::UnreferencedData, place, what);
            }
            Frame::Skipped { blank: true, is_last: true, .. } => {}
            Frame::Skipped { bytes, .. } if self.at_end_of_medium => {
                let what =
                    format!("{bytes} bytes that are not records follow the end-of-medium marker");
                self.report.add_finding(Code::UnreferencedData, place, what);
            }
            Frame::Skipped { bytes, .. } => {
                let what = format!(
                    "The framing breaks, and {bytes} bytes that hold no sound record are skipped"
                );
                self.report.add_finding(Code::FramingBroken, place, what);
                self.ahead.push_back(Item::Break);
            }
            Frame::Cut { data } => {
                let what = format!(
                    "The image ends inside a record, of which {} bytes are there",
                    data.len()
                );
                self.report.add_finding(Code::ImageTruncated, place, what);
                self.is_cut = true;
                if !data.is_empty() {
                    let place = self.frame_place(Some(self.records + 1));
                    self.ahead.push_back(Item::Record(Record { data, place, bad: false }));
                }
            }
        }
        true
    }

    fn record(&mut self, data: Vec<u8>, flaw: Option<Flaw>) {
        self.counts.tape_files += u64::from(self.records == 0);
        self.records += 1;
        self.counts.records += 1;
        self.counts.data_bytes += data.len() as u64;
        let place = self.frame_place(Some(self.records));
        if std::mem::take(&mut self.at_end_of_medium) {
            self.report.add_finding(
                Code::DataAfterEnd,
                place,
                "Records follow the end-of-medium marker",
            );
        }
        if let Some(flaw) = flaw {
            self.counts.bad_records += 1;
            let why = match flaw {
                Flaw::Flagged => "was read with an error",
                Flaw::Unread => "lies partly in what the rescue map calls unread",
                Flaw::Parity => "has parity errors",
                Flaw::Frame => "has a broken frame",
                Flaw::Compression => "does not decompress properly",
            };
            self.report.add_finding(
                Code::BadRecord,
                place,
                format!("A record of {} bytes {why}", data.len()),
            );
        }
        let is_length_unknown =
            flaw == Some(Flaw::Compression) || flaw.is_some() && data.is_empty();
        self.ahead.push_back(Item::Record(Record { data, place, bad: flaw.is_some() }));
        if is_length_unknown {
            self.ahead.push_back(Item::Break);
        }
    }
}
