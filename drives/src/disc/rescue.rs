//! Reads the easy sectors of a medium first, and then narrows in on the bad ones.
//!
//! The phases and the statuses of the sectors are named as in ddrescue:
//!
//! 1. **Copying** reads many sectors at a time. The sectors of a failed read become *non-trimmed*.
//!    A first pass skips ahead after each failure, and a second reads what the first has skipped.
//! 2. **Trimming** reads each non-trimmed range from both ends, one sector at a time, as far as the
//!    first *bad* sector. What lies between those two becomes *non-scraped*.
//! 3. **Scraping** reads each non-scraped sector by itself.
//! 4. **Retrying** reads each bad sector again, as often as the options allow.

use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use unspool_core::source::BlockStatus;
use unspool_core::{Error, ErrorKind, Result};
use unspool_formats::cd::capture::Quality;

use super::count_sectors;
use super::map::{MapState, SectorMap};
use super::reader::{self, Sector, SectorReader};
use super::store::ImageStore;
use crate::job::{CHECKPOINT_INTERVAL, Job};

/// After this many failed reads in a row, the drive must show that it can still read anything.
const FAILURES_BEFORE_DRIVE_CHECK: u32 = 32;

/// One run of all the phases over a medium.
pub(super) struct Rescue<'a, 'd> {
    reader: &'a mut SectorReader<'d>,
    store: &'a mut ImageStore,
    map: &'a mut SectorMap,
    map_path: &'a Path,
    job: &'a Job<'a>,
    /// A sector that this drive has read, by which the drive can be checked.
    readable_sector: u64,
    consecutive_failures: u32,
    last_checkpoint: Instant,
}

/// What the copying phase does after a failed read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AfterFailure {
    /// It leaves some sectors for later, and twice as many after each further failure.
    SkipAhead,
    /// It goes on with the next sector.
    ReadOn,
}

impl<'a, 'd> Rescue<'a, 'd> {
    /// Prepares a run. `readable_sector` is any sector that the drive has just read.
    pub fn new(
        reader: &'a mut SectorReader<'d>,
        store: &'a mut ImageStore,
        map: &'a mut SectorMap,
        map_path: &'a Path,
        job: &'a Job<'a>,
        readable_sector: u64,
    ) -> Self {
        Self {
            reader,
            store,
            map,
            map_path,
            job,
            readable_sector,
            consecutive_failures: 0,
            last_checkpoint: Instant::now(),
        }
    }

    /// Runs all the phases, and saves the map however they end.
    ///
    /// Returns [`MapState::InProgress`] if the caller has stopped the run before its end.
    pub fn run(mut self) -> Result<MapState> {
        let result = self.run_phases();
        let state = if result.is_ok() { MapState::Finished } else { MapState::InProgress };
        self.checkpoint(state)?;
        match result {
            Err(error) if error.kind() != ErrorKind::Stopped => Err(error),
            _ => Ok(state),
        }
    }

    /// Runs all the phases. Fails with `ErrorKind::Stopped` if the caller asks to stop.
    fn run_phases(&mut self) -> Result<()> {
        // The sectors that an earlier run gave up on get one try, even if retries are turned off.
        let bad_in_earlier_runs = self.ranges_with(BlockStatus::Bad);

        self.copy(AfterFailure::SkipAhead)?;
        self.copy(AfterFailure::ReadOn)?;
        self.trim()?;
        self.read_one_by_one(self.ranges_with(BlockStatus::NonScraped))?;
        self.read_one_by_one(bad_in_earlier_runs)?;
        for _ in 0..self.job.options.retries {
            self.read_one_by_one(self.ranges_with(BlockStatus::Bad))?;
        }
        Ok(())
    }

    /// Returns the sectors that have this status and are to be read, as ranges that can each be
    /// read in the same way.
    fn ranges_with(&self, status: BlockStatus) -> Vec<Range<u64>> {
        self.reader.clip_to_segments(&self.map.ranges_with(status))
    }

    /// Reads the sectors that have not been tried, many at a time.
    fn copy(&mut self, after_failure: AfterFailure) -> Result<()> {
        let sectors_per_read = self.reader.sectors_per_read();
        // A skip never goes much further than one per cent of the medium.
        let max_skip = self.reader.sector_count() / 100 + sectors_per_read;

        let mut skip = 0;
        for range in self.ranges_with(BlockStatus::NonTried) {
            let mut start = range.start;
            while start < range.end {
                let end = range.end.min(start + sectors_per_read);
                let is_all_read = self.try_sectors(start..end, BlockStatus::NonTrimmed)?;
                if !is_all_read && after_failure == AfterFailure::SkipAhead {
                    skip = (2 * skip).clamp(sectors_per_read, max_skip);
                } else {
                    skip = 0;
                }
                start = end + skip;
            }
        }
        Ok(())
    }

    /// Reads each range that has failed from its start and from its end, as far as the first bad
    /// sector on each side.
    fn trim(&mut self) -> Result<()> {
        for mut untried in self.ranges_with(BlockStatus::NonTrimmed) {
            for sector in untried.by_ref() {
                if !self.try_sector(sector)? {
                    break;
                }
            }
            for sector in untried.by_ref().rev() {
                if !self.try_sector(sector)? {
                    break;
                }
            }
            self.map.set(untried, BlockStatus::NonScraped);
        }
        Ok(())
    }

    /// Reads each sector in `ranges` by itself.
    fn read_one_by_one(&mut self, ranges: Vec<Range<u64>>) -> Result<()> {
        for sector in ranges.into_iter().flatten() {
            self.try_sector(sector)?;
        }
        Ok(())
    }

    /// Reads one sector, and returns whether it is now finished. If not, it is marked as bad.
    fn try_sector(&mut self, sector: u64) -> Result<bool> {
        self.try_sectors(sector..sector + 1, BlockStatus::Bad)
    }

    /// Reads `sectors` with one command, and returns whether all of them are now finished. Those
    /// that are not get the status `failed_status`.
    fn try_sectors(&mut self, sectors: Range<u64>, failed_status: BlockStatus) -> Result<bool> {
        if self.job.should_stop() {
            return Err(Error::new(ErrorKind::Stopped, "the caller has stopped the imaging"));
        }
        if self.last_checkpoint.elapsed() >= CHECKPOINT_INTERVAL {
            self.checkpoint(MapState::InProgress)?;
        }

        let finished = match self.reader.read(sectors.clone()) {
            Ok(read) => self.store_sectors(sectors.start, &read)?,
            Err(error) if reader::is_medium_gone(&error) => {
                return Err(self.job.resumable_drive_failure(error));
            }
            Err(_) => Vec::new(),
        };

        self.map.set(sectors.clone(), failed_status);
        for range in &finished {
            self.map.set(range.clone(), BlockStatus::Finished);
        }
        let finished_count = count_sectors(&finished);
        self.job.report.observer().add_progress(finished_count * self.reader.sector_bytes() as u64);

        match finished.first() {
            Some(range) => {
                self.readable_sector = range.start;
                self.consecutive_failures = 0;
            }
            None => self.count_failure()?,
        }
        Ok(finished_count == sectors.end - sectors.start)
    }

    /// Writes `sectors` to the image from `first_sector` on. Returns the ranges of those that are
    /// good enough to need no further reading.
    fn store_sectors(&mut self, first_sector: u64, sectors: &[Sector]) -> Result<Vec<Range<u64>>> {
        let mut finished = Vec::new();
        let mut start = first_sector;
        for run in sectors.chunk_by(|a, b| a.quality == b.quality) {
            let quality = run[0].quality;
            let end = start + run.len() as u64;
            // A damaged sector is better than nothing, but a sector from another address is not.
            if quality != Quality::Wrong {
                self.store.write(start, run)?;
            }
            if quality <= Quality::Mendable {
                finished.push(start..end);
            }
            start = end;
        }
        Ok(finished)
    }

    /// Counts a read that has finished no sector. After many of those in a row, this fails unless
    /// the drive can still read a sector that it has read before.
    fn count_failure(&mut self) -> Result<()> {
        self.consecutive_failures += 1;
        if self.consecutive_failures < FAILURES_BEFORE_DRIVE_CHECK {
            return Ok(());
        }
        let sector = self.readable_sector;
        if let Err(error) = self.reader.read(sector..sector + 1) {
            return Err(self.job.resumable_drive_failure(error));
        }
        self.consecutive_failures = 0;
        Ok(())
    }

    /// Flushes the image and then saves the map, so that the map never claims a sector that is not
    /// yet on the disk.
    fn checkpoint(&mut self, state: MapState) -> Result<()> {
        self.store.sync()?;
        self.last_checkpoint = Instant::now();
        self.map.save(self.map_path, state)
    }
}
