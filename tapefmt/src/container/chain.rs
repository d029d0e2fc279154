//! Recognising the containers whose framing checks itself, such as SIMH and AWS.
//!
//! An image is recognised by a chain of sound objects. A short chain can arise by accident in a
//! table of small numbers or in sparse data, so a chain that breaks has to show more than one that
//! holds to the end of the file.

use unspool_core::Container;
use unspool_core::detect::{Bid, Evidence};
use unspool_core::source::Stream;
use unspool_formats::archive;

use super::framing::{Framing, ObjectKind, Parsed, SAMPLE_BYTES, is_fill};

/// Zeros read as tape marks in some containers, so more marks in a row than this prove nothing.
const MAX_MARKS_IN_A_ROW: usize = 64;

/// This many records are not an accident, whatever comes before or after them.
const CONVINCING_RECORDS: usize = 3;

/// Fewer records are enough if they have this many bytes that are not zero.
const CONVINCING_BYTES: usize = 32;

/// How far into a damaged image the search for a chain goes.
const SEARCH_BYTES: usize = 512 << 10;

/// The size of the numbers in the tables that are most easily mistaken for records.
const TABLE_WORD_SIZE: usize = 4;

/// What was found by following a container's framing through a sample of a file.
pub(super) struct Chain {
    /// The dialect that the objects of the chain show.
    pub container: Container,
    /// The number of sound records.
    pub records: usize,
    /// The number of records that are neither empty nor mere fill.
    significant_records: usize,
    /// The bytes other than zero in those records. Counting stops once there are enough.
    nonzero_bytes: usize,
    /// Whether the framing holds to the end of the file or of the sample.
    is_unbroken: bool,
}

impl Chain {
    /// Follows `framing` from `start` bytes ahead, until it breaks or the sample ends.
    pub fn follow(framing: &mut dyn Framing, stream: &mut Stream<'_>, start: usize) -> Self {
        let mut chain = Self::empty(framing.container());
        let mut offset = start;
        let mut marks = 0;
        let mut marks_since_record = 0;
        while offset < start + SAMPLE_BYTES && (chain.records > 0 || marks <= MAX_MARKS_IN_A_ROW) {
            let Parsed::Object { kind, length } = framing.parse(stream, offset) else { break };
            if kind == ObjectKind::Record {
                chain.add_record(framing, &stream.peek(offset + length)[offset..]);
                marks_since_record = 0;
            } else if kind == ObjectKind::Mark {
                marks += 1;
                marks_since_record += 1;
            }
            offset += length;
        }

        // One record could be chance, unless it is all that there is or a mark follows it.
        if chain.records == 1 && marks == 0 && framing.parse(stream, offset) == Parsed::Invalid {
            return Self::empty(framing.container());
        }
        let is_at_end = offset >= start + SAMPLE_BYTES || stream.peek_at(offset, 1).is_none();
        chain.is_unbroken = is_at_end && marks_since_record <= MAX_MARKS_IN_A_ROW;
        chain.container = framing.container();
        chain
    }

    fn empty(container: Container) -> Self {
        Self { container, records: 0, significant_records: 0, nonzero_bytes: 0, is_unbroken: false }
    }

    /// Counts a record, which is given with its framing.
    fn add_record(&mut self, framing: &dyn Framing, framed: &[u8]) {
        self.records += 1;
        if self.significant_records >= CONVINCING_RECORDS || is_fill(framed, TABLE_WORD_SIZE) {
            return;
        }
        let data = framing.record_data(framed).data;
        if !data.is_empty() {
            self.significant_records += 1;
            self.nonzero_bytes += data.iter().filter(|&&byte| byte != 0).count();
        }
    }

    /// Returns the bid for `container`, if the chain shows that dialect and is not an accident.
    pub fn bid_for(&self, container: Container) -> Option<Bid<Container>> {
        let is_convincing = self.significant_records >= CONVINCING_RECORDS
            || self.nonzero_bytes >= CONVINCING_BYTES
            || (self.significant_records > 0 && self.is_unbroken);
        if self.container != container || !is_convincing {
            return None;
        }
        Some(Bid::new(container, Evidence::FrameChain).with_count(self.records))
    }
}

/// Guesses the dialect of an image that is damaged at or near its start.
///
/// The guess rests on a chain after the damage, or else on a chain at the start that was too short
/// for a bid, or else on an archive in a first record that is cut short.
pub(super) fn guess(mut framing: impl Framing + Clone, head: &mut Stream<'_>) -> Option<Container> {
    let at_start = Chain::follow(&mut framing.clone(), head, 0);

    let searched = head.peek(SEARCH_BYTES).len();
    if let Some(offset) = (1..searched).find(|&offset| framing.is_resync_point(head, offset)) {
        let after_damage = Chain::follow(&mut framing, head, offset);
        if after_damage.records >= CONVINCING_RECORDS {
            return Some(after_damage.container);
        }
    }
    let is_more_than_sparse_data = at_start.nonzero_bytes > 0 || at_start.significant_records > 1;
    if is_more_than_sparse_data || starts_with_cut_archive(&mut framing, head) {
        return Some(at_start.container);
    }
    None
}

/// Returns whether the image ends inside its first record, and that record starts an archive.
fn starts_with_cut_archive(framing: &mut impl Framing, head: &mut Stream<'_>) -> bool {
    if framing.parse(head, 0) != Parsed::Truncated {
        return false;
    }
    let data = framing.record_data(head.peek(SAMPLE_BYTES)).data;
    archive::identify(archive::FORMATS, &mut Stream::new(&data[..])).is_some()
}
