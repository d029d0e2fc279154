//! Reading the easy sectors first, and then narrowing in on the bad ones.

use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

use unspool_core::publish::PendingFile;
use unspool_core::source::BlockStatus::{self, Bad, Finished, NonScraped, NonTried, NonTrimmed};
use unspool_core::{Error, ErrorKind, Result};
use unspool_formats::disc::fresh::Quality;

use super::map::Map;
use super::source::Source;
use super::store::Store;
use crate::job::Job;

/// How much work a power cut can undo.
const CHECKPOINT: Duration = Duration::from_secs(5);
/// After this many failures in a row, the drive must show that it can read anything at all.
const DOUBT: u32 = 32;

pub(super) struct Rescue<'a, 'd> {
    source: &'a mut Source<'d>,
    store: &'a mut Store,
    map: &'a mut Map,
    map_path: &'a Path,
    job: &'a Job<'a>,
    /// A sector that this drive has read.
    sound: u64,
    failures: u32,
    saved: Instant,
}

impl<'a, 'd> Rescue<'a, 'd> {
    pub fn new(
        source: &'a mut Source<'d>,
        store: &'a mut Store,
        (map, map_path): (&'a mut Map, &'a Path),
        job: &'a Job<'a>,
        sound: u64,
    ) -> Self {
        Self { source, store, map, map_path, job, sound, failures: 0, saved: Instant::now() }
    }

    /// Says whether it has come to the end. The map is saved whatever happens.
    pub fn run(mut self) -> Result<bool> {
        let done = self.passes();
        self.save(done.is_ok())?;
        match done {
            Err(error) if error.kind() == ErrorKind::Stopped => Ok(false),
            done => done.map(|()| true),
        }
    }

    fn passes(&mut self) -> Result<()> {
        // What another run or another drive gave up on gets a try of this one's, however gentle it is.
        let inherited = self.with(Bad);
        self.copy(true)?;
        self.copy(false)?;
        self.trim()?;
        self.one_by_one(self.with(NonScraped))?;
        self.one_by_one(inherited)?;
        (0..self.job.options.retries).try_for_each(|_| self.one_by_one(self.with(Bad)))
    }

    fn with(&self, status: BlockStatus) -> Vec<Range<u64>> {
        self.source.within(self.map.with(status))
    }

    /// Reads in clusters. If it `leaps`, each failure doubles the distance that is left for later.
    fn copy(&mut self, leaps: bool) -> Result<()> {
        let (cluster, mut leap) = (self.source.cluster(), 0);
        for range in self.with(NonTried) {
            let mut start = range.start;
            while start < range.end {
                let end = range.end.min(start + cluster);
                let is_read = self.read(start..end, NonTrimmed)?;
                leap = if is_read || !leaps {
                    0
                } else {
                    (2 * leap).max(cluster).min(self.map.sectors / 100 + cluster)
                };
                start = end + leap;
            }
        }
        Ok(())
    }

    /// Reads each failed stretch from both its edges, as far as the first bad sector.
    fn trim(&mut self) -> Result<()> {
        for mut range in self.with(NonTrimmed) {
            for take in [Range::next, Range::next_back] {
                while let Some(sector) = take(&mut range)
                    && self.read(sector..sector + 1, Bad)?
                {}
            }
            self.map.set(range, NonScraped);
        }
        Ok(())
    }

    fn one_by_one(&mut self, ranges: Vec<Range<u64>>) -> Result<()> {
        ranges
            .into_iter()
            .flatten()
            .try_for_each(|sector| self.read(sector..sector + 1, Bad).map(drop))
    }

    /// Says whether all of `sectors` are now read. Those that are not get the status `otherwise`.
    fn read(&mut self, sectors: Range<u64>, otherwise: BlockStatus) -> Result<bool> {
        if self.job.is_stopped() {
            return Err(Error::new(ErrorKind::Stopped, ""));
        }
        if self.saved.elapsed() >= CHECKPOINT {
            self.save(false)?;
        }
        let read = match self.source.read(sectors.clone()) {
            Err(fault) if fault.is_fatal => return Err(self.job.dead_drive(fault.why, true)),
            read => read.unwrap_or_default(),
        };
        let (mut at, mut finished) = (sectors.start, Vec::new());
        for run in read.chunk_by(|a, b| a.quality == b.quality) {
            let own = at..at + run.len() as u64;
            // What is hurt is kept, as better than nothing. What is from elsewhere is not.
            if run[0].quality < Quality::Wrong {
                self.store.write(at, run)?;
            }
            finished.extend((run[0].quality <= Quality::Mendable).then(|| own.clone()));
            at = own.end;
        }
        self.map.set(sectors.clone(), otherwise);
        let count: u64 = finished.iter().map(|run| run.end - run.start).sum();
        self.job.report.observer().advance(count * self.source.sector_bytes() as u64);
        (self.sound, self.failures) =
            finished.first().map_or((self.sound, self.failures + 1), |run| (run.start, 0));
        finished.into_iter().for_each(|run| self.map.set(run, Finished));
        if self.failures >= DOUBT {
            self.source
                .read(self.sound..self.sound + 1)
                .map_err(|fault| self.job.dead_drive(fault.why, true))?;
            self.failures = 0;
        }
        Ok(count == sectors.end - sectors.start)
    }

    /// The map never claims what is not on the disk yet.
    fn save(&mut self, is_finished: bool) -> Result<()> {
        self.store.sync()?;
        self.saved = Instant::now();
        PendingFile::write_whole(self.map_path, self.map.text(is_finished).as_bytes())
    }
}
