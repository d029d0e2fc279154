//! Takes the records of a file out of its sectors.
//!
//! A file of type `F` has records of one length, each padded to whole sectors. One of type `FB` has
//! records of one length with nothing between them. In one of type `V`, each record follows a
//! prefix that gives its length.

use std::ops::Range;

use unspool_core::walk::FileWriter;
use unspool_core::{Code, Condition, Records, Result, field};
use unspool_formats::block::Slice;
use unspool_tapefmt::{RecordLength, RecordShaper};

use super::description::{Description, FIXED_RECORDS, LENGTH_PREFIX_BYTES, VARIABLE_RECORDS};
use super::geometry::SECTOR_SIZE;

/// How the records of a file lie in its sectors.
#[derive(Clone, Copy)]
pub(super) enum Framing {
    /// Each record has `length` bytes, and is followed by `padding` bytes.
    Fixed { length: u64, padding: u64 },
    /// Each record follows a length prefix.
    Variable,
}

impl Framing {
    /// Returns the framing of a file. A file of an unknown type is taken as plain bytes.
    pub fn of(description: &Description) -> Self {
        let length = description.record_length.max(1);
        match description.file_type.as_str() {
            VARIABLE_RECORDS => Self::Variable,
            FIXED_RECORDS if description.record_length > 0 => {
                let padding = length.next_multiple_of(SECTOR_SIZE.bytes()) - length;
                Self::Fixed { length, padding }
            }
            _ => Self::Fixed { length, padding: 0 },
        }
    }

    /// Returns whether the file is stored without any prefixes or padding.
    pub fn stores_only_data(self) -> bool {
        matches!(self, Self::Fixed { padding: 0, .. })
    }

    /// Returns the state of a reader at the start of a record.
    fn start_of_record(self) -> State {
        match self {
            Self::Fixed { length, .. } => State::Record { remaining: length },
            Self::Variable => State::Prefix { received: Vec::new() },
        }
    }
}

/// Reads the records at the byte addresses `ranges`, and adds them to `file` in the given `shape`.
pub(super) fn copy_records(
    disk: &Slice,
    ranges: Vec<Range<u64>>,
    framing: Framing,
    shape: Records,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let mut reader = RecordReader::new(framing, shape, file);
    for chunk in ranges.into_iter().flat_map(|range| disk.read_chunks(range)) {
        let observer = file.out.report.observer();
        observer.check_cancelled()?;
        observer.add_progress(chunk.bytes.len() as u64);

        let mut position = 0;
        for flaw in &chunk.flaws {
            reader.push(&chunk.bytes[position..flaw.range.start], Condition::Intact, file)?;
            if flaw.condition == Condition::Truncated {
                return reader.finish_truncated(file);
            }
            reader.push(&chunk.bytes[flaw.range.clone()], flaw.condition, file)?;
            position = flaw.range.end;
        }
        reader.push(&chunk.bytes[position..], Condition::Intact, file)?;
        reader.shaper.flush(file)?;
    }
    reader.finish(file)
}

/// What the next stored bytes of a file are.
enum State {
    /// The rest of a length prefix, whose first bytes have been `received`.
    Prefix { received: Vec<u8> },
    /// The `remaining` bytes of a record.
    Record { remaining: u64 },
    /// The `remaining` bytes of the padding after a fixed record.
    Padding { remaining: u64 },
    /// Everything after a bad prefix. The boundaries of the records are lost from there on.
    Unframed,
}

impl State {
    /// Returns how many more bytes belong to this state.
    fn remaining_bytes(&self) -> u64 {
        match self {
            Self::Prefix { received } => (LENGTH_PREFIX_BYTES - received.len()) as u64,
            Self::Record { remaining } | Self::Padding { remaining } => *remaining,
            Self::Unframed => u64::MAX,
        }
    }
}

/// Divides the stored bytes of a file into records. The bytes may come in pieces of any size.
struct RecordReader {
    framing: Framing,
    shaper: RecordShaper,
    state: State,
}

impl RecordReader {
    fn new(framing: Framing, shape: Records, file: &FileWriter<'_, '_>) -> Self {
        let length = match framing {
            Framing::Fixed { length, .. } => RecordLength::Fixed(length as usize),
            Framing::Variable => RecordLength::UpTo(u32::MAX as usize),
        };
        let shaper = RecordShaper::new(shape, length, file.out.options.text);
        Self { framing, shaper, state: framing.start_of_record() }
    }

    /// Takes the next stored bytes, which are all in one condition.
    fn push(
        &mut self,
        mut bytes: &[u8],
        condition: Condition,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        let is_bad = condition.is_loss();
        while !bytes.is_empty() {
            let wanted = self.state.remaining_bytes();
            let (part, later) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            bytes = later;
            let remaining = wanted - part.len() as u64;

            self.state = match &self.state {
                State::Prefix { received } => {
                    let prefix = [received, part].concat();
                    self.read_prefix(prefix, condition, file)?
                }
                State::Record { .. } => {
                    let ends_record = remaining == 0;
                    self.shaper.push(part, ends_record, is_bad, file)?;
                    if ends_record { self.after_record() } else { State::Record { remaining } }
                }
                State::Padding { .. } => {
                    if !is_bad && !field::is_zero(part) {
                        report_data_in_padding(file);
                    }
                    if remaining == 0 {
                        self.framing.start_of_record()
                    } else {
                        State::Padding { remaining }
                    }
                }
                State::Unframed => self.push_unframed(part, file)?,
            };
        }
        Ok(())
    }

    /// Returns the state that follows the last byte of a record.
    fn after_record(&self) -> State {
        match self.framing {
            Framing::Fixed { padding, .. } if padding > 0 => State::Padding { remaining: padding },
            _ => self.framing.start_of_record(),
        }
    }

    /// Acts on as much of a length prefix as has come, and returns the next state. `condition` is
    /// that of the prefix's latest bytes.
    fn read_prefix(
        &mut self,
        prefix: Vec<u8>,
        condition: Condition,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<State> {
        if condition.is_loss() {
            return self.reject_prefix(&prefix, file);
        }
        let Some(complete_prefix) = field::array(&prefix, 0) else {
            return Ok(State::Prefix { received: prefix });
        };

        let length_with_prefix = u64::from(u32::from_be_bytes(complete_prefix));
        match length_with_prefix.checked_sub(LENGTH_PREFIX_BYTES as u64) {
            None => self.reject_prefix(&prefix, file),
            Some(0) => {
                let ends_record = true;
                let is_bad = false;
                self.shaper.push(&[], ends_record, is_bad, file)?;
                Ok(self.framing.start_of_record())
            }
            Some(length) => Ok(State::Record { remaining: length }),
        }
    }

    /// Reports a prefix that is damaged or impossible, and starts one last record with its bytes.
    fn reject_prefix(&mut self, prefix: &[u8], file: &mut FileWriter<'_, '_>) -> Result<State> {
        let what = format!(
            "A record of {:?} has no sound length, so the rest of the file is delivered as one \
             record",
            file.entry.path
        );
        file.out.report.add_finding(Code::RecordDamaged, file.entry.place, what);
        self.push_unframed(prefix, file)
    }

    /// Adds `bytes` to the damaged record that holds everything from a bad prefix on.
    fn push_unframed(&mut self, bytes: &[u8], file: &mut FileWriter<'_, '_>) -> Result<State> {
        let ends_record = false;
        let is_bad = true;
        self.shaper.push(bytes, ends_record, is_bad, file)?;
        Ok(State::Unframed)
    }

    /// Ends a file that goes on beyond the end of the image, by an unknown number of bytes.
    fn finish_truncated(self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        self.shaper.finish(file)?;
        file.add_missing(Condition::Truncated, 0);
        Ok(())
    }

    /// Ends the file, which is damaged if it stops inside a variable record or its prefix.
    fn finish(mut self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        let undelivered: &[u8] = match &self.state {
            State::Prefix { received } if !received.is_empty() => received,
            State::Record { .. } if matches!(self.framing, Framing::Variable) => &[],
            _ => return self.shaper.finish(file),
        };

        let what = format!("{:?} ends inside a record", file.entry.path);
        file.out.report.add_finding(Code::RecordDamaged, file.entry.place, what);
        let ends_record = true;
        let is_bad = true;
        self.shaper.push(undelivered, ends_record, is_bad, file)?;
        file.entry.worsen(Condition::Damaged);
        self.shaper.finish(file)
    }
}

/// Reports that the padding after a fixed record of `file` is not all zeros.
fn report_data_in_padding(file: &FileWriter<'_, '_>) {
    let what = format!(
        "The sectors of {:?} have bytes after their records, which --records blocks delivers",
        file.entry.path
    );
    file.out.report.add_finding(Code::UnreferencedData, file.entry.place, what);
}
