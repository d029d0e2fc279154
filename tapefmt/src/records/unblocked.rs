//! Records for formats that frame them in their own way.

use unspool_core::Recfm;
use unspool_core::walk::FileWriter;
use unspool_core::{CodePage, Records, Result};

use super::deblock::DESCRIPTOR;
use super::{Blocking, Cutter, Format, Layout, Segment, Shaper};

/// How long the records of a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordLength {
    /// All have this many bytes.
    Fixed(usize),
    /// None has more than this many.
    UpTo(usize),
}

/// Divides the bytes of a file into records.
pub struct RecordCutter(Cutter);

impl RecordCutter {
    /// A cutter for files that are in `shape`. Text is written in `page`, or else as UTF-8.
    pub fn new(shape: Records, length: RecordLength, page: Option<CodePage>) -> Result<Self> {
        let blocking = match length {
            RecordLength::Fixed(length) => Blocking::unblocked(Recfm::F, length),
            RecordLength::UpTo(length) => Blocking::unblocked(Recfm::V, length + DESCRIPTOR),
        };
        Cutter::new(shape, blocking, page).map(Self)
    }

    /// Takes the next bytes, and gives each record that they complete to `emit`.
    pub fn push(&mut self, bytes: &[u8], emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.0.push(bytes, emit)
    }

    /// Ends the file. The last record of plain data may be short.
    pub fn finish(&mut self, emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.0.finish(emit)
    }
}

/// Delivers records in the shape that was asked for.
pub struct RecordShaper(Shaper);

impl RecordShaper {
    /// A shaper for records of this length. Text is read in `page`.
    pub fn new(shape: Records, length: RecordLength, page: Option<CodePage>) -> Self {
        let format = match length {
            RecordLength::Fixed(length) => Format::Fixed { length, padded: false },
            RecordLength::UpTo(_) => Format::Variable,
        };
        Self(Shaper::new(shape, Layout { format, ..Layout::default() }, page))
    }

    /// Adds the next bytes of a record, which may be its last.
    pub fn push(
        &mut self,
        data: &[u8],
        is_last: bool,
        is_bad: bool,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        self.0.segment(
            Segment { data, is_first: !self.0.is_open(), is_last, is_malformed: false },
            is_bad,
            file,
        )
    }

    /// Writes out the records that are whole.
    pub fn flush(&mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        self.0.flush(file)
    }

    /// Ends the file, with what there is of its last record.
    pub fn finish(mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        self.0.end_record(file)?;
        self.0.finish(file)
    }
}
