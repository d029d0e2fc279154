//! Random access to a tape image.
//!
//! LTFS indexes and manifests give the position of each file's data, but an image has no table of
//! its blocks. So the image is read through once, and the byte offsets of some records are kept as
//! checkpoints. To reach a block, a [`Cursor`] reads forward from the checkpoint before it.
//!
//! Blocks are numbered from 0, as a drive numbers them: a tape mark counts as one block.

mod cursor;
mod salvage;

pub(crate) use cursor::{Cursor, Piece};
pub(crate) use salvage::deliver_unused_blocks;
use unspool_core::source::{Chunk, ChunkSource, Stream};
use unspool_core::walk::TapeCounts;
use unspool_core::{Observer, Place, Report, Result, Stage};

use self::cursor::SeekTarget;
use crate::tape::{Item, Record, Tape};
use crate::volume::{Seeker, Volume};

/// When there are this many checkpoints, every other one is dropped, so memory stays bounded.
const MAX_CHECKPOINTS: usize = 1 << 18;

/// The number of data bytes between two checkpoints, until there are too many checkpoints.
const INITIAL_CHECKPOINT_SPACING: usize = 64 << 10;

/// A record at which reading can start.
#[derive(Clone, Copy)]
struct Checkpoint {
    block: u64,
    place: Place,
}

/// Chooses the checkpoints while a tape is scanned.
struct CheckpointRecorder {
    checkpoints: Vec<Checkpoint>,
    /// The least number of data bytes between two checkpoints.
    spacing: usize,
    bytes_since_last: usize,
}

impl CheckpointRecorder {
    /// Makes a recorder that takes the first good record as its first checkpoint.
    fn new() -> Self {
        Self {
            checkpoints: Vec::new(),
            spacing: INITIAL_CHECKPOINT_SPACING,
            bytes_since_last: usize::MAX,
        }
    }

    /// Counts the next record, and makes it a checkpoint if one is due.
    fn add_record(&mut self, block: u64, record: &Record) {
        // A record that had to be mended would not be found again from its own start.
        if self.bytes_since_last >= self.spacing && !record.bad {
            self.checkpoints.push(Checkpoint { block, place: record.place });
            self.bytes_since_last = 0;
        }
        self.bytes_since_last = self.bytes_since_last.saturating_add(record.data.len());

        if self.checkpoints.len() == MAX_CHECKPOINTS {
            self.checkpoints = self.checkpoints.iter().copied().step_by(2).collect();
            self.spacing *= 2;
        }
    }
}

/// A tape that has been read through once, and can now be read from any block.
pub(crate) struct IndexedTape {
    seeker: Seeker,
    /// The position of the volume in its set, if the set has several.
    volume_number: Option<u32>,
    /// The checkpoints, in the order of the tape.
    checkpoints: Vec<Checkpoint>,
    /// The numbers of the blocks that come just after broken framing, in ascending order.
    pub blocks_after_breaks: Vec<u64>,
    /// The number of records and tape marks in the image.
    pub block_count: u64,
    /// The totals for the summary of a walk.
    pub counts: TapeCounts,
}

impl IndexedTape {
    /// Reads `volume` through, and passes each record with its block number to `on_record`.
    /// Damage to the container is added to `report`.
    pub fn scan(
        volume: &Volume,
        volume_number: Option<u32>,
        observer: &Observer,
        report: &Report,
        mut on_record: impl FnMut(u64, &Record),
    ) -> Result<Self> {
        let seeker = volume.seeker(observer, report)?;
        observer
            .begin_stage(Stage::Reading, volume.sources().first().map(|source| source.length()));

        let mut tape = Tape::new(seeker(0), volume_number, report);
        let mut recorder = CheckpointRecorder::new();
        let mut blocks_after_breaks = Vec::new();
        let mut block_count = 0;
        while let Some(item) = tape.next() {
            observer.check_cancelled()?;
            match item {
                Item::Break => blocks_after_breaks.push(block_count),
                Item::Mark => block_count += 1,
                Item::Record(record) => {
                    on_record(block_count, &record);
                    observer.add_progress(record.data.len() as u64);
                    recorder.add_record(block_count, &record);
                    block_count += 1;
                }
            }
        }

        Ok(Self {
            seeker,
            volume_number,
            checkpoints: recorder.checkpoints,
            blocks_after_breaks,
            block_count,
            counts: tape.counts(),
        })
    }

    /// Returns a cursor at the start of the tape.
    pub fn cursor(&self) -> Cursor<'_> {
        self.cursor_at(Checkpoint { block: 0, place: Place::default() })
    }

    /// Whether `block` is a tape mark.
    pub fn is_mark(&self, block: u64) -> bool {
        let mut cursor = self.cursor();
        cursor.seek_block(block);
        matches!(cursor.peek(), Some(Item::Mark))
    }

    /// Returns the bytes from `block` to the end of its tape file.
    pub fn stream_from(&self, block: u64) -> Stream<'_> {
        let mut cursor = self.cursor();
        cursor.seek_block(block);
        Stream::new(RestOfTapeFile { tape: cursor.into_tape() })
    }

    /// Returns a cursor whose next record is the one at `checkpoint`.
    fn cursor_at(&self, checkpoint: Checkpoint) -> Cursor<'_> {
        let frames = (self.seeker)(checkpoint.place.offset.unwrap_or(0));
        // The scan has already made the findings, so they are dropped here.
        let tape = Tape::new(frames, self.volume_number, &Report::default());
        Cursor::new(self, tape.starting_at(checkpoint.place), checkpoint.block)
    }

    /// Returns the last checkpoint that is not beyond `target`.
    fn checkpoint_before(&self, target: SeekTarget) -> Option<Checkpoint> {
        let count = self.checkpoints.partition_point(|checkpoint| {
            target.compare(checkpoint.block, checkpoint.place).is_ge()
        });
        self.checkpoints[..count].last().copied()
    }
}

/// The records up to the next tape mark, as the source of a stream.
struct RestOfTapeFile {
    tape: Tape,
}

impl ChunkSource for RestOfTapeFile {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        self.tape.next_chunk(buffer)
    }
}
