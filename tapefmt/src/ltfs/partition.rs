//! One partition of an LTFS cartridge: where its indexes are, and whether its blocks have moved.

use unspool_core::{Code, Observer, Place, Report, Result};

use super::block_map::{Anchor, BlockMap};
use super::index;
use super::label::{self, Label};
use crate::indexed::IndexedTape;
use crate::tape::Record;
use crate::volume::Volume;

/// The letter of a partition whose label cannot be read, until an index gives the real letter.
pub(super) const UNKNOWN_PARTITION: char = '?';

/// The number of tape files at the start of a partition that hold its labels.
const LABEL_TAPE_FILES: u64 = 2;

/// A partition whose image has been scanned.
pub(super) struct Partition {
    /// The letter by which labels and indexes name the partition.
    pub id: char,
    pub tape: IndexedTape,
    pub block_map: BlockMap,
    /// Whether the XML label was found, so that it is the first anchor after the start.
    has_label: bool,
    /// The records after the last tape file that starts as an index does.
    unindexed: Option<UnindexedData>,
}

/// A record that starts as an index does. It may be damaged, or be a user's copy of an index.
pub(super) struct IndexCandidate {
    pub image_block: u64,
    pub place: Place,
}

impl IndexCandidate {
    /// Whether a tape mark comes before the record, as one does before every index that has not
    /// lost it.
    pub fn starts_tape_file(&self) -> bool {
        self.place.record == Some(1)
    }
}

/// The result of [`Partition::scan`].
pub(super) struct ScannedPartition {
    pub partition: Partition,
    /// The possible indexes, in the order of the tape.
    pub candidates: Vec<IndexCandidate>,
}

impl ScannedPartition {
    /// Returns the UUID that the last index names, for a partition that has lost its label.
    pub fn uuid_in_last_index(&self) -> Option<String> {
        let last = self.candidates.iter().rfind(|candidate| candidate.starts_tape_file())?;
        let xml = self.partition.tape.stream_from(last.image_block);
        let uuid = index::Header::read_leniently(xml).ok()?.uuid();
        (!uuid.is_empty()).then_some(uuid)
    }
}

impl Partition {
    /// Reads the image through to find its possible indexes and its label.
    pub fn scan(
        id: char,
        volume: &Volume,
        volume_number: Option<u32>,
        observer: &Observer,
        report: &Report,
    ) -> Result<ScannedPartition> {
        let mut finder = IndexFinder::default();
        let tape = IndexedTape::scan(volume, volume_number, observer, report, |block, record| {
            finder.add_record(block, record);
        })?;

        let block_map = BlockMap::new(tape.blocks_after_breaks.clone());
        let has_label = finder.label.is_some();
        let mut partition = Self { id, tape, block_map, has_label, unindexed: finder.unindexed };
        if let Some(FoundLabel { image_block, place }) = finder.label {
            let anchor = Anchor { tape_block: label::TAPE_BLOCK, image_block };
            partition.add_anchor(anchor, place, report);
        } else {
            let what = "The XML label of an LTFS partition is lost or unreadable";
            report.add_finding(Code::RedundancyLost, Place::default(), what);
        }
        Ok(ScannedPartition { partition, candidates: finder.candidates })
    }

    /// Whether an index that gives `location` for itself is where the blocks before it suggest.
    pub fn is_in_place(&self, candidate: &IndexCandidate, location: index::BlockAddress) -> bool {
        self.block_map.last_anchor().project(location.block) == Some(candidate.image_block)
    }

    /// Checks the `location` that an index gives for itself. If it can be an index of this
    /// partition, this learns the partition's letter and numbering from it, and returns true.
    pub fn accept_index_location(
        &mut self,
        candidate: &IndexCandidate,
        location: index::BlockAddress,
        report: &Report,
    ) -> bool {
        if self.id != location.partition && self.id != UNKNOWN_PARTITION {
            return false;
        }
        let anchor = Anchor { tape_block: location.block, image_block: candidate.image_block };
        if !self.has_label && self.block_map.last_anchor().tape_block == 0 {
            self.anchor_end_of_labels(anchor, candidate.place, report);
        }
        if !self.add_anchor(anchor, candidate.place, report) {
            return false;
        }

        self.id = location.partition;
        if !candidate.starts_tape_file() {
            let what = "No tape mark comes before an index";
            report.add_finding(Code::MarkMisplaced, candidate.place, what);
        }
        true
    }

    /// Reports the records after the last index. Call this after every index has been accepted.
    pub fn report_unindexed_data(&self, report: &Report) {
        let Some(UnindexedData { image_block, start, blocks, bytes }) = self.unindexed else {
            return;
        };
        if image_block > self.block_map.last_anchor().image_block {
            let what = format!(
                "{blocks} blocks with {bytes} bytes follow the last index of their partition"
            );
            report.add_finding(Code::UnindexedData, start, what);
        }
    }

    /// Makes an anchor of the tape mark after a lost label, if there is a mark where the
    /// `first_index` puts it. All that is lost before that index is then lost from the labels.
    fn anchor_end_of_labels(&mut self, first_index: Anchor, place: Place, report: &Report) {
        let tape_block = label::TAPE_BLOCK + 1;
        if let Some(image_block) = first_index.project(tape_block)
            && tape_block < first_index.tape_block
            && self.tape.is_mark(image_block)
            && !self.tape.is_mark(image_block + 1)
        {
            self.add_anchor(Anchor { tape_block, image_block }, place, report);
        }
    }

    /// Adds an anchor to the map, and reports it if blocks before it are lost or repeated. Returns
    /// whether the map has accepted it.
    fn add_anchor(&mut self, anchor: Anchor, place: Place, report: &Report) -> bool {
        let previous = self.block_map.last_anchor();
        if !self.block_map.add_anchor(anchor) {
            return false;
        }
        let change = anchor.shift() - previous.shift();
        if change != 0 {
            let comparison = if change < 0 { "fewer" } else { "more" };
            let what = format!(
                "Between blocks {} and {} of an LTFS partition, the image has {} {comparison} \
                 records or tape marks than were written",
                previous.tape_block,
                anchor.tape_block,
                change.abs()
            );
            report.add_finding(Code::BlockCount, place, what);
        }
        true
    }
}

/// The record that holds a partition's XML label.
struct FoundLabel {
    image_block: u64,
    place: Place,
}

/// Records that come after the last index, so that no index can list them.
#[derive(Clone, Copy)]
struct UnindexedData {
    image_block: u64,
    start: Place,
    blocks: u64,
    bytes: u64,
}

/// Watches the records of a partition for its label and the starts of indexes.
#[derive(Default)]
struct IndexFinder {
    candidates: Vec<IndexCandidate>,
    label: Option<FoundLabel>,
    /// The number of the last tape file that has started as an index does.
    index_tape_file: Option<u64>,
    /// The file data since the last candidate, or since the labels.
    unindexed: Option<UnindexedData>,
}

impl IndexFinder {
    /// Looks at the next record of the partition.
    fn add_record(&mut self, image_block: u64, record: &Record) {
        let place = record.place;
        // If the label is repeated, the last copy shows where the blocks after it are. Later in the
        // partition, a label is a user's file.
        let may_be_label = match &self.label {
            Some(label) => image_block == label.image_block + 1,
            None => image_block <= label::MAX_IMAGE_BLOCK,
        };
        if may_be_label && Label::parse(&record.data).is_some() {
            self.label = Some(FoundLabel { image_block, place });
        }
        if index::is_start_of_index(&record.data) {
            let candidate = IndexCandidate { image_block, place };
            if candidate.starts_tape_file() {
                self.index_tape_file = place.tape_file;
            }
            self.candidates.push(candidate);
        }

        let is_label = place.tape_file <= Some(LABEL_TAPE_FILES);
        if is_label || self.index_tape_file == place.tape_file {
            self.unindexed = None;
            return;
        }
        let unindexed = self.unindexed.get_or_insert(UnindexedData {
            image_block,
            start: place,
            blocks: 0,
            bytes: 0,
        });
        unindexed.blocks += 1;
        unindexed.bytes += record.data.len() as u64;
    }
}
