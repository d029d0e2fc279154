//! A tape that has been read through once, and can then be read from any block.

use unspool_core::walk::{FileWriter, RecordPosition, TapeCounts};
use unspool_core::{Condition, Observer, Place, Report, Result, Stage};

use crate::Volume;
use crate::tape::{Item, Record, Tape};
use crate::volume::Seeker;

/// When there are this many checkpoints, every other one is dropped, so memory stays bounded.
const MAX_CHECKPOINTS: usize = 1 << 18;

/// Blocks are numbered from 0 as a drive numbers them: a mark counts as one.
pub(crate) struct IndexedTape {
    seeker: Seeker,
    number: Option<u32>,
    /// Records at which reading can start, with their block numbers.
    checkpoints: Vec<(u64, Place)>,
    /// The numbers of the blocks that come just after broken framing.
    pub breaks: Vec<u64>,
    pub blocks: u64,
    pub counts: TapeCounts,
}

impl IndexedTape {
    /// Reads `volume` through, and shows each record with its block number to `inspect`.
    pub fn scan(
        volume: &Volume,
        number: Option<u32>,
        observer: &Observer,
        report: &Report,
        mut inspect: impl FnMut(u64, &Record),
    ) -> Result<Self> {
        let seeker = volume.seeker(observer, report)?;
        observer.stage(Stage::Reading, volume.sources().first().map(|source| source.length()));
        let mut tape = Tape::new(seeker(0), number, report);
        let (mut checkpoints, mut breaks, mut blocks) = (Vec::new(), Vec::new(), 0);
        let (mut spacing, mut since) = (64 << 10, usize::MAX);
        while let Some(item) = tape.next() {
            match &item {
                Item::Break => breaks.push(blocks),
                Item::Mark => {}
                Item::Record(record) => {
                    inspect(blocks, record);
                    observer.advance(record.data.len() as u64);
                    // A record that had to be mended is not found again from its own start.
                    if since >= spacing && !record.bad {
                        checkpoints.push((blocks, record.place));
                        since = 0;
                    }
                    since = since.saturating_add(record.data.len());
                }
            }
            blocks += u64::from(!matches!(item, Item::Break));
            if checkpoints.len() == MAX_CHECKPOINTS {
                (checkpoints, spacing) =
                    (checkpoints.into_iter().step_by(2).collect(), 2 * spacing);
            }
        }
        Ok(Self { seeker, number, checkpoints, breaks, blocks, counts: tape.counts() })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { index: self, tape: self.open(None), block: 0 }
    }

    /// The scan has made the findings already.
    fn open(&self, place: Option<Place>) -> Tape {
        let place = place.unwrap_or_default();
        Tape::new((self.seeker)(place.offset.unwrap_or(0)), self.number, &Report::default())
            .starting_at(place)
    }
}

/// A position on an [`IndexedTape`].
pub(crate) struct Cursor<'t> {
    index: &'t IndexedTape,
    pub tape: Tape,
    /// The number of the next block.
    block: u64,
}

impl Cursor<'_> {
    pub fn seek_block(&mut self, block: u64) {
        self.seek(block, |number, _| number);
    }

    /// Returns whether there is such a record.
    pub fn seek_record(&mut self, tape_file: u64, record: u64) -> bool {
        let key = |place: Place| (place.tape_file, place.record);
        self.seek((Some(tape_file), Some(record)), |_, place| key(place));
        self.tape
            .peek_record()
            .is_some_and(|next| key(next.place) == (Some(tape_file), Some(record)))
    }

    /// Goes to the first block whose key is at least `target`.
    fn seek<K: Ord + Copy>(&mut self, target: K, key: impl Fn(u64, Place) -> K) {
        let checkpoints = &self.index.checkpoints;
        let nearest = checkpoints
            [..checkpoints.partition_point(|&(block, place)| key(block, place) <= target)]
            .last();
        let here = self.tape.peek_record().map(|record| key(self.block, record.place));
        if here.is_none_or(|here| here > target)
            || nearest.is_some_and(|&(block, _)| block > self.block)
        {
            self.tape = self.index.open(nearest.map(|&(_, place)| place));
            self.block = nearest.map_or(0, |&(block, _)| block);
        }
        loop {
            match self.tape.peek(0) {
                Some(Item::Record(record)) if key(self.block, record.place) >= target => return,
                Some(Item::Mark) if key(self.block, Place::default()) >= target => return,
                None => return,
                Some(_) => self.step(),
            }
        }
    }

    fn step(&mut self) {
        self.block += u64::from(matches!(self.tape.next(), Some(Item::Record(_) | Item::Mark)));
    }

    /// Moves `length` bytes into `file`, from `skip` bytes into the next record on, and shows them
    /// to `inspect`. What a mark, a break or the end of the image cuts off is marked as lost.
    pub fn copy(
        &mut self,
        mut skip: u64,
        mut length: u64,
        file: &mut FileWriter<'_, '_>,
        mut inspect: impl FnMut(&[u8]),
    ) -> Result<()> {
        while length > 0 {
            let Some(Record { data, place, bad }) = self.tape.peek_record() else {
                file.add_missing(
                    if self.tape.peek(0).is_none() {
                        Condition::Truncated
                    } else {
                        Condition::Damaged
                    },
                    length,
                );
                return Ok(());
            };
            let record_length = data.len() as u64;
            let part = &data[skip.min(record_length) as usize
                ..skip.saturating_add(length).min(record_length) as usize];
            file.set_record_position(RecordPosition { record: *place, skip, record_length });
            file.write_marked(part, *bad)?;
            file.out.report.observer().advance(part.len() as u64);
            inspect(part);
            // The next file may start in the rest of this record.
            let is_used_up = skip.saturating_add(length) >= record_length;
            (skip, length) = (skip.saturating_sub(record_length), length - part.len() as u64);
            if is_used_up {
                self.step();
            }
        }
        Ok(())
    }
}
