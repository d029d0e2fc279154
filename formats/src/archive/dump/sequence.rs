//! Checking the numbers of a dump's records.
//!
//! Data has no checksum. But every header gives its own number in the dump (`c_tapea`), and says
//! how many records follow it. The next header therefore shows whether any of those were lost or
//! repeated. Nothing in this file consumes bytes.

use std::ops::Range;

use unspool_core::source::Stream;

use super::header::{FoundHeader, Header, HeaderType, RECORD_BYTES};

/// The longest run of data whose next header is looked for. Only a bitmap can be longer.
const MAX_EXAMINED_BYTES: usize = 4 << 20;

/// The most extra copies of one tape block that can be recognised and skipped.
const MAX_REPEATS: usize = 4;

/// `dump` writes no block shorter than this, so a shorter one is noise that the drive has read.
const MIN_BLOCK_BYTES: usize = 512;

/// What is known about the numbers of the records that come next.
pub(super) struct Sequence {
    /// The date that all headers of this dump have. A header with another date is a part of some
    /// file's data, or of another dump.
    date: i32,
    /// The last header that was taken. This is `None` before the first.
    last: Option<LastHeader>,
    /// The number that the next header should have.
    due_number: u32,
}

/// The header from which the records are counted.
#[derive(Clone, Copy)]
struct LastHeader {
    number: u32,
    /// Where in the stream the header lies, plus the surplus bytes that have been skipped since.
    /// Distances from here therefore count only the bytes of the dump itself.
    position: u64,
    /// Whether the header starts a later volume. If the tape before it ended unexpectedly, `dump`
    /// has already numbered the next records, and their numbers leave this header out.
    starts_later_volume: bool,
}

/// How the data that a header announces really lies in the stream.
#[derive(Default)]
pub(super) struct DataLayout {
    /// Whether the next header is broken or misplaced, so that the data cannot be trusted.
    pub is_doubtful: bool,
    /// The position in the stream of a header that comes before the end of the data.
    pub early_header: Option<u64>,
    /// Bytes that are known not to belong to the dump.
    pub surplus: Option<Surplus>,
}

/// Extra bytes in the stream. If they are skipped, the next header is just where it should be.
pub(super) struct Surplus {
    pub kind: SurplusKind,
    /// The positions of the bytes in the stream.
    pub range: Range<u64>,
}

/// How surplus bytes came into a dump.
#[derive(Clone, Copy)]
pub(super) enum SurplusKind {
    /// A block was read or written more than once.
    Repeat,
    /// The drive took noise for a short block.
    Noise,
}

impl Sequence {
    /// Starts on the dump whose first surviving header is `first`.
    pub fn new(first: &Header) -> Self {
        Self { date: first.date, last: None, due_number: first.tapea }
    }

    /// Whether `header` belongs to this dump.
    pub fn is_of_this_dump(&self, header: &Header) -> bool {
        header.date == self.date
    }

    /// Whether `header` belongs to a part of the dump that has been passed.
    pub fn has_passed(&self, header: &Header) -> bool {
        self.last.is_some_and(|last| numbers_between(last.number, header.tapea) <= 0)
    }

    /// Returns how many records the dump had between the announced data and `header`. Those are
    /// headers that are lost, and their data.
    pub fn records_before(&self, header: &Header) -> u64 {
        numbers_between(self.due_number, header.tapea).max(0) as u64
    }

    /// Returns how many bytes too late `header` comes, if it lies at `position` in the stream. The
    /// result is negative if bytes are missing.
    pub fn shift(&self, header: &Header, position: u64) -> i64 {
        let Some(last) = self.last else { return 0 };
        let expected = numbers_between(last.number, header.tapea) * RECORD_BYTES as i64;
        let shift = (position - last.position) as i64 - expected;
        if last.starts_later_volume && shift == RECORD_BYTES as i64 { 0 } else { shift }
    }

    /// Notes that `header` was read at `position` in the stream, and works out the next number.
    pub fn pass_header(&mut self, header: &Header, position: u64) {
        let starts_later_volume = header.header_type == HeaderType::Volume && header.volume > 1;
        self.last = Some(LastHeader { number: header.tapea, position, starts_later_volume });
        self.due_number = if starts_later_volume {
            // This header interrupts the data that an earlier one has announced.
            self.due_number.wrapping_add(1)
        } else {
            header.tapea.wrapping_add(1).wrapping_add(header.announced_records())
        };
    }

    /// Leaves `length` surplus bytes out of the count.
    pub fn pass_surplus(&mut self, length: u64) {
        if let Some(last) = &mut self.last {
            last.position += length;
        }
    }

    /// Looks at the `records` of announced data that come next, and at the header after them.
    pub fn examine(&self, stream: &mut Stream<'_>, records: u32) -> DataLayout {
        let length = (records as usize).saturating_mul(RECORD_BYTES);
        if length > MAX_EXAMINED_BYTES || self.is_due_at(stream, length) {
            return DataLayout::default();
        }
        let Some(next) = Header::find(stream, |header| self.is_of_this_dump(header)) else {
            // Where the volume or the image ends first, there is no header to contradict the data.
            let is_doubtful = stream.peek_at(length, RECORD_BYTES).is_some();
            return DataLayout { is_doubtful, ..DataLayout::default() };
        };

        let position = stream.position() + next.offset as u64;
        let shift = self.shift(&next.header, position);
        if shift > 0
            && let Some(surplus) = self.find_surplus(stream, length, &next, shift as usize)
        {
            return DataLayout { surplus: Some(surplus), ..DataLayout::default() };
        }
        let is_early = next.offset < length;
        // Volumes that were copied into one file have their headers in the midst of the data.
        let is_next_volume = next.header.header_type == HeaderType::Volume && shift == 0;
        let is_interrupted_by_volume = is_next_volume && next.offset <= length;
        DataLayout {
            is_doubtful: !is_interrupted_by_volume,
            early_header: is_early.then_some(position),
            surplus: None,
        }
    }

    /// Whether the header that should come next lies `offset` bytes ahead.
    fn is_due_at(&self, stream: &mut Stream<'_>, offset: usize) -> bool {
        let header = stream.peek_at(offset, RECORD_BYTES).and_then(Header::parse);
        header.is_some_and(|header| self.is_due(&header))
    }

    /// Whether `header` has the number that should come next. After the header of a later volume it
    /// may be one less: see [`LastHeader::starts_later_volume`].
    fn is_due(&self, header: &Header) -> bool {
        let lag = numbers_between(header.tapea, self.due_number);
        let may_lag = self.last.is_some_and(|last| last.starts_later_volume);
        self.is_of_this_dump(header) && (lag == 0 || (lag == 1 && may_lag))
    }

    /// Finds the bytes that make the `next` header come `shift` bytes late, after `length` bytes of
    /// announced data. Returns `None` unless there is only one answer.
    fn find_surplus(
        &self,
        stream: &mut Stream<'_>,
        length: usize,
        next: &FoundHeader,
        shift: usize,
    ) -> Option<Surplus> {
        if shift > MAX_EXAMINED_BYTES {
            return None;
        }
        // If `next` lies in the first copy of a repeated block, `shift` is the length of one copy,
        // and more copies may follow.
        let mut extra_lengths = (1..=MAX_REPEATS).map(|repeats| repeats * shift);
        let extra = extra_lengths.find(|extra| self.is_due_at(stream, length + extra))?;
        let due_offset = length + extra;

        let (kind, start) = if next.offset < due_offset {
            let start = find_repeated_block(stream, next.offset, shift, extra)?;
            (SurplusKind::Repeat, start)
        } else if extra < MIN_BLOCK_BYTES {
            (SurplusKind::Noise, find_only_block(stream, length, extra)?)
        } else {
            (SurplusKind::Repeat, find_repeated_data(stream.peek(due_offset), extra)?)
        };
        if start > length || !start.is_multiple_of(RECORD_BYTES) {
            return None;
        }
        let start = stream.position() + start as u64;
        Some(Surplus { kind, range: start..start + extra as u64 })
    }
}

/// Returns how far the number `later` lies after `earlier`. The numbers of a huge dump wrap around.
fn numbers_between(earlier: u32, later: u32) -> i64 {
    later.wrapping_sub(earlier).cast_signed().into()
}

/// Returns the offset of the tape block in which a header comes again, `header_offset` bytes ahead.
/// The block must have `block_length` bytes, and its copies must fill `extra` bytes.
fn find_repeated_block(
    stream: &mut Stream<'_>,
    header_offset: usize,
    block_length: usize,
    extra: usize,
) -> Option<usize> {
    let block_end = header_offset + stream.chunk_length(header_offset);
    let start = block_end.checked_sub(block_length)?;
    if start > header_offset || stream.chunk_length(start) != block_length {
        return None;
    }
    let copies = stream.peek_at(start, extra)?;
    let first_copy = copies.get(..block_length)?;
    copies.chunks(block_length).all(|copy| copy == first_copy).then_some(start)
}

/// Returns the offset of the tape block that has `block_length` bytes, if there is just one such
/// block among those that start within the next `length` bytes or right after them.
fn find_only_block(stream: &mut Stream<'_>, length: usize, block_length: usize) -> Option<usize> {
    let mut matches = Vec::new();
    let mut offset = 0;
    while offset <= length {
        let this_length = stream.chunk_length(offset);
        if this_length == 0 {
            break;
        }
        if this_length == block_length {
            matches.push(offset);
        }
        offset += this_length;
    }
    if matches.len() == 1 { Some(matches[0]) } else { None }
}

/// Returns the offset in `data` of `extra` bytes that repeat those before them. If there are
/// several such places, it must make no difference which of them is left out.
fn find_repeated_data(data: &[u8], extra: usize) -> Option<usize> {
    let last_start = data.len().checked_sub(extra)?;
    let mut repeats = Vec::new();
    for start in (extra..=last_start).step_by(RECORD_BYTES) {
        if data[start - extra..start] == data[start..start + extra] {
            repeats.push(start);
        }
    }
    let first = *repeats.first()?;
    let last = *repeats.last()?;
    let is_one_run = data[first..last] == data[first + extra..last + extra];
    is_one_run.then_some(first)
}
