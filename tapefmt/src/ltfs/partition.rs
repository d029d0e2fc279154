//! One partition of an LTFS cartridge, and the mapping from its block numbers to its image.
//!
//! An index gives the numbers that blocks had on the tape. Where the framing of an image is broken,
//! an unknown number of blocks is lost, so later blocks have lower numbers in the image. Here a
//! *tape block* is a number on the tape, an *image block* is a number in the image, and a *stretch*
//! is the part of the image between two breaks. Every index states its own tape block, so an index
//! in a stretch shows how many blocks were lost before that stretch.

use unspool_core::{Code, Observer, Place, Report, Result};

use super::index;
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
    /// For each stretch, the number of blocks that were lost before it, if that is known.
    blocks_lost_before: Vec<Option<u64>>,
}

/// A tape file that starts as an index does. It may be damaged, or be a user's copy of an index.
pub(super) struct IndexCandidate {
    pub image_block: u64,
    pub place: Place,
}

/// The result of [`Partition::scan`].
pub(super) struct ScannedPartition {
    pub partition: Partition,
    /// The possible indexes, in the order of the tape.
    pub candidates: Vec<IndexCandidate>,
}

impl Partition {
    /// Reads the image through to find its possible indexes, and reports any data after the last.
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
        if let Some(UnindexedData { start, blocks, bytes }) = finder.unindexed {
            let what = format!(
                "{blocks} blocks with {bytes} bytes follow the last index of their partition"
            );
            report.add_finding(Code::UnindexedData, start, what);
        }

        let mut blocks_lost_before = vec![None; tape.blocks_after_breaks.len() + 1];
        blocks_lost_before[0] = Some(0);
        let partition = Self { id, tape, blocks_lost_before };
        Ok(ScannedPartition { partition, candidates: finder.candidates })
    }

    /// Converts a tape block to an image block. The result may lie beyond the end of the image.
    ///
    /// Returns `None` if the block is lost, or lies in a stretch whose numbering is unknown.
    pub fn image_block(&self, tape_block: u64) -> Option<u64> {
        for (stretch, &lost) in self.blocks_lost_before.iter().enumerate() {
            if let Some(lost) = lost
                && let Some(image_block) = tape_block.checked_sub(lost)
                && self.stretch_of(image_block) == stretch
            {
                return Some(image_block);
            }
        }
        None
    }

    /// Checks the `location` that the index at `image_block` gives for itself.
    ///
    /// If the location agrees with all that is known so far, this learns the partition's letter and
    /// the numbering of the stretch from it, and returns true.
    pub fn accept_index_location(
        &mut self,
        image_block: u64,
        location: index::BlockAddress,
    ) -> bool {
        if self.id != location.partition && self.id != UNKNOWN_PARTITION {
            return false;
        }
        let Some(lost) = location.block.checked_sub(image_block) else { return false };
        let stretch = self.stretch_of(image_block);
        if self.blocks_lost_before[stretch].is_some_and(|known| known != lost) {
            return false;
        }

        self.blocks_lost_before[stretch] = Some(lost);
        self.id = location.partition;
        true
    }

    /// Returns the number of the stretch that holds `image_block`, counted from 0.
    fn stretch_of(&self, image_block: u64) -> usize {
        self.tape.blocks_after_breaks.partition_point(|&first| first <= image_block)
    }
}

/// Records that come after the last index, so that no index can list them.
struct UnindexedData {
    start: Place,
    blocks: u64,
    bytes: u64,
}

/// Watches the records of a partition for the starts of indexes.
#[derive(Default)]
struct IndexFinder {
    candidates: Vec<IndexCandidate>,
    /// The file data since the last candidate, or since the labels.
    unindexed: Option<UnindexedData>,
}

impl IndexFinder {
    /// Looks at the next record of the partition.
    fn add_record(&mut self, image_block: u64, record: &Record) {
        let place = record.place;
        if place.record == Some(1) && index::is_start_of_index(&record.data) {
            self.candidates.push(IndexCandidate { image_block, place });
        }

        let is_label = place.tape_file <= Some(LABEL_TAPE_FILES);
        let is_index =
            self.candidates.last().is_some_and(|last| last.place.tape_file == place.tape_file);
        if is_label || is_index {
            self.unindexed = None;
            return;
        }
        let unindexed =
            self.unindexed.get_or_insert(UnindexedData { start: place, blocks: 0, bytes: 0 });
        unindexed.blocks += 1;
        unindexed.bytes += record.data.len() as u64;
    }
}
