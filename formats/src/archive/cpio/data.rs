//! Reading the data of one member, which may span volumes, and checking the header after it.

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Condition, Result, SplitPoint};

use super::header::Header;
use super::{resync, volume};
use crate::archive::tail::{self, TAIL_BYTES};

/// How the data of a member ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DataEnd {
    /// The next header follows, or else the stream stops before that header is complete.
    Complete,
    /// As many bytes were read as the header states, but no header follows them.
    NoNextHeader,
    /// The next member starts too early, so bytes are lost.
    Short,
    /// The data ran into a gap or the end of the stream, which gives the rest this condition.
    Cut(Condition),
}

/// Takes the data of a member.
pub(super) trait DataSink<'a> {
    /// Takes the next `count` bytes of `stream`. Returns how many came before a gap or the end.
    fn take(&mut self, stream: &mut Stream<'_>, count: u64) -> Result<u64>;

    /// Returns the output that the member belongs to.
    fn output(&mut self) -> &mut Output<'a>;
}

/// Takes the data of a file, and adds up its bytes.
pub(super) struct FileSink<'o, 'a> {
    pub file: FileWriter<'o, 'a>,
    /// The checksum of the `crc` dialect, which is a plain sum despite its name. This is `None` in
    /// the other dialects.
    pub sum: Option<u32>,
}

impl<'a> DataSink<'a> for FileSink<'_, 'a> {
    fn take(&mut self, stream: &mut Stream<'_>, count: u64) -> Result<u64> {
        let Some(sum) = &mut self.sum else { return stream.copy(count, &mut self.file) };
        stream.copy_with(count, &mut self.file, |bytes| {
            *sum = bytes.iter().fold(*sum, |sum, &byte| sum.wrapping_add(byte.into()));
        })
    }

    fn output(&mut self) -> &mut Output<'a> {
        self.file.out
    }
}

/// Takes data that is short enough to be kept in memory, such as the target of a link.
pub(super) struct MemorySink<'o, 'a> {
    pub out: &'o mut Output<'a>,
    pub bytes: Vec<u8>,
    /// Whether any of the bytes lay in a block that is flagged as bad.
    pub is_bad: bool,
}

impl<'a> DataSink<'a> for MemorySink<'_, 'a> {
    fn take(&mut self, stream: &mut Stream<'_>, count: u64) -> Result<u64> {
        let part = stream.peek(count as usize);
        let length = part.len();
        self.bytes.extend_from_slice(part);
        self.is_bad |= length > 0 && stream.is_bad(length);
        stream.consume(length);
        Ok(length as u64)
    }

    fn output(&mut self) -> &mut Output<'a> {
        self.out
    }
}

/// Gives `sink` the data of the member whose `header` has just been consumed, and moves on to where
/// the next header is.
pub(super) fn read<'a>(
    stream: &mut Stream<'_>,
    header: &Header,
    sink: &mut impl DataSink<'a>,
) -> Result<DataEnd> {
    let size = header.fields.size;
    let padded_size = header.padded_size();
    let holds_archive = size > 0 && Header::peek(stream, 0).is_some();
    let mut position = 0;
    loop {
        let step = plan_step(stream, header, padded_size - position, holds_archive);
        let stop = position + step.length;
        if position < size {
            position += sink.take(stream, stop.min(size) - position)?;
        }
        if position >= size {
            position += stream.skip(stop - position);
        }
        if position == stop {
            match step.end {
                Some(end) => return Ok(end),
                None => continue,
            }
        }

        // The stream knows why it stopped only until the gap has been passed.
        let loss = stream.missing_condition();
        let distance = padded_size - position;
        if !volume::resume_member(stream, header, distance, sink.output().report) {
            let split_point = SplitPoint { file_id: header.path.clone(), position: distance };
            sink.output().report_split_point(split_point);
            return Ok(if position < size { DataEnd::Cut(loss) } else { DataEnd::Complete });
        }
    }
}

/// How far to read next.
struct Step {
    length: u64,
    /// How the member ends after that many bytes, if it does.
    end: Option<DataEnd>,
}

/// Decides how far to read in the member of `header`, of which `remaining` bytes are left.
fn plan_step(
    stream: &mut Stream<'_>,
    header: &Header,
    remaining: u64,
    holds_archive: bool,
) -> Step {
    let Some(length) = tail::length_if_reached(stream, remaining) else {
        return Step { length: remaining - TAIL_BYTES as u64, end: None };
    };
    let next = Header::peek(stream, length);
    if next.is_some_and(|next| next.dialect.matches(header.dialect)) {
        return Step { length: remaining, end: Some(DataEnd::Complete) };
    }

    let is_cut = Header::is_cut(stream, length);
    // If the image is known to be cut, that explains why there is no next header.
    let may_be_short = !is_cut || stream.ending() == Some(StreamEnd::Complete);
    if may_be_short
        && let Some(offset) = resync::find_early_member(stream, header, length, holds_archive)
    {
        return Step { length: offset as u64, end: Some(DataEnd::Short) };
    }
    let end = if is_cut { DataEnd::Complete } else { DataEnd::NoNextHeader };
    Step { length: remaining, end: Some(end) }
}
