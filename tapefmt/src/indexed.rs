//! Random access to a tape image.
//!
//! LTFS indexes and manifests give the position of each file's data, but an image has no table of
//! its blocks. So the image is read through once, and the byte offsets of some records are kept as
//! checkpoints. To reach a block, a [`Cursor`] reads forward from the checkpoint before it.
//!
//! Blocks are numbered from 0, as a drive numbers them: a tape mark counts as one block.

use std::cmp::Ordering;

use unspool_core::source::{Chunk, ChunkSource, Stream};
use unspool_core::walk::{FileWriter, RecordPosition, TapeCounts};
use unspool_core::{Condition, Observer, Place, Report, Result, Stage};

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

    /// Returns the bytes from `block` to the end of its tape file.
    pub fn stream_from(&self, block: u64) -> Stream<'_> {
        let mut cursor = self.cursor();
        cursor.seek_block(block);
        Stream::new(RestOfTapeFile { tape: cursor.tape })
    }

    /// Returns a cursor whose next record is the one at `checkpoint`.
    fn cursor_at(&self, checkpoint: Checkpoint) -> Cursor<'_> {
        let frames = (self.seeker)(checkpoint.place.offset.unwrap_or(0));
        // The scan has already made the findings, so they are dropped here.
        let tape = Tape::new(frames, self.volume_number, &Report::default());
        Cursor { indexed: self, tape: tape.starting_at(checkpoint.place), block: checkpoint.block }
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

/// The position that a cursor is to go to.
#[derive(Clone, Copy)]
enum SeekTarget {
    /// A block number, as LTFS gives positions.
    Block(u64),
    /// A record of a tape file, as a manifest gives positions. Both count from 1.
    Record { tape_file: u64, record: u64 },
}

impl SeekTarget {
    /// Compares this target with the block that has this number and this place. `Greater` means
    /// that the target is further along the tape.
    fn compare(self, block: u64, place: Place) -> Ordering {
        match self {
            Self::Block(target) => target.cmp(&block),
            Self::Record { tape_file, record } => {
                Some(tape_file).cmp(&place.tape_file).then(Some(record).cmp(&place.record))
            }
        }
    }
}

/// A reading position on an [`IndexedTape`].
pub(crate) struct Cursor<'t> {
    indexed: &'t IndexedTape,
    tape: Tape,
    /// The number of the next block.
    block: u64,
}

impl Cursor<'_> {
    /// Goes to `block`, or to the end of the image if there is no such block.
    pub fn seek_block(&mut self, block: u64) {
        self.seek(SeekTarget::Block(block));
    }

    /// Goes to a record of a tape file. Returns whether there is such a record.
    pub fn seek_record(&mut self, tape_file: u64, record: u64) -> bool {
        let target = SeekTarget::Record { tape_file, record };
        self.seek(target);
        self.tape.peek_record().is_some_and(|next| target.compare(self.block, next.place).is_eq())
    }

    /// Returns the place of the next record, or else that of the last thing that was read.
    pub fn place(&mut self) -> Place {
        self.tape.place()
    }

    /// Returns the condition of a file whose data should be here, but is not.
    pub fn missing_condition(&mut self) -> Condition {
        let is_at_end_of_image = self.tape.peek(0).is_none();
        if is_at_end_of_image { Condition::Truncated } else { Condition::Damaged }
    }

    /// Copies `length` bytes into `file`, starting `skip` bytes into the next record, and also
    /// passes them to `on_bytes`.
    ///
    /// If a tape mark, broken framing or the end of the image comes first, the remaining bytes are
    /// marked as missing.
    pub fn copy(
        &mut self,
        mut skip: u64,
        length: u64,
        file: &mut FileWriter<'_, '_>,
        mut on_bytes: impl FnMut(&[u8]),
    ) -> Result<()> {
        let mut remaining = length;
        while remaining > 0 {
            let Some(record) = self.tape.peek_record() else {
                file.add_missing(self.missing_condition(), remaining);
                return Ok(());
            };
            let record_length = record.data.len() as u64;
            let start = skip.min(record_length);
            let end = skip.saturating_add(remaining).min(record_length);
            let part = &record.data[start as usize..end as usize];

            file.set_record_position(RecordPosition { record: record.place, skip, record_length });
            file.write_marked(part, record.bad)?;
            file.out.report.observer().add_progress(part.len() as u64);
            on_bytes(part);

            skip = skip.saturating_sub(record_length);
            remaining -= part.len() as u64;
            // A record that is only partly used stays, because the next file may start in it.
            if end == record_length {
                self.advance();
            }
        }
        Ok(())
    }

    /// Goes to the first block that is at or beyond `target`.
    fn seek(&mut self, target: SeekTarget) {
        let checkpoint = self.indexed.checkpoint_before(target);
        let can_read_forward = self
            .tape
            .peek_record()
            .is_some_and(|next| target.compare(self.block, next.place).is_ge());
        let is_checkpoint_nearer = checkpoint.is_some_and(|nearest| nearest.block > self.block);
        if !can_read_forward || is_checkpoint_nearer {
            *self = match checkpoint {
                Some(checkpoint) => self.indexed.cursor_at(checkpoint),
                None => self.indexed.cursor(),
            };
        }

        while self.is_before(target) {
            self.advance();
        }
    }

    /// Returns whether there is a next item, and it has to be passed to reach `target`.
    fn is_before(&mut self, target: SeekTarget) -> bool {
        match self.tape.peek(0) {
            Some(Item::Record(record)) => target.compare(self.block, record.place).is_gt(),
            // A mark has a block number but no place, so a search for a record always passes it.
            Some(Item::Mark) => target.compare(self.block, Place::default()).is_gt(),
            Some(Item::Break) => true,
            None => false,
        }
    }

    /// Passes the next item of the tape.
    fn advance(&mut self) {
        if let Some(Item::Record(_) | Item::Mark) = self.tape.next() {
            self.block += 1;
        }
    }
}
