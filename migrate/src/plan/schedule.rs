//! Giving each medium a drive and a time.

use unspool_core::Time;

use super::hours::{DAY, Hours};
use super::site::{Day, Drive, Site};
use super::technology::MediumType;
use super::{Obstacle, Slot};

/// A medium that is failing takes this many times as long, for its retries.
const RETRIES: f64 = 2.0;

/// The site's drives, and when each is next free.
pub(super) struct Schedule<'a> {
    drives: Vec<(&'a Drive<'a>, i64)>,
    site: &'a Site,
    hours: Hours,
    /// The first second that is too late.
    end: i64,
}

impl<'a> Schedule<'a> {
    pub fn new(drives: &'a [Drive<'a>], site: &'a Site, start: Day, deadline: Option<Day>) -> Self {
        /// The start of the year 9999, after which there are no dates.
        const LAST: i64 = 253_370_764_800;
        let mut drives: Vec<_> = drives.iter().map(|drive| (drive, start.0)).collect();
        // Of two drives that are as quick, the one that can do less is taken.
        drives.sort_by_key(|(drive, _)| drive.kind.reads.len());
        Self { drives, site, hours: site.hours(), end: deadline.map_or(LAST, |day| day.0 + DAY) }
    }

    /// Books the drive that would finish first.
    pub fn book(
        &mut self,
        medium: &MediumType,
        bytes: u64,
        is_failing: bool,
    ) -> Result<Slot, Obstacle> {
        let offers = self.drives.iter().enumerate().filter(|(_, (drive, _))| drive.reads(medium));
        let offers = offers.map(|(index, &(drive, free))| {
            let rate = drive.rate(medium) / if is_failing { RETRIES } else { 1.0 };
            let handling = if drive.is_in_library { 0.0 } else { self.site.handling() };
            let seconds = ((handling + drive.kind.cycle(bytes as f64, rate)).ceil() as i64).max(1);
            let start = match (drive.is_in_library, self.site.attended) {
                (true, _) => free,
                (false, true) => self.hours.next_fitting(free, seconds),
                (false, false) => self.hours.next_open(free),
            };
            (start.saturating_add(seconds), index, start)
        });
        let (end, index, start) = offers.min().ok_or(Obstacle::NoDrive)?;
        let moment = |second| {
            Time::unix(second, 0)
                .filter(|_| end <= self.end)
                .map(Time::zoneless)
                .ok_or(Obstacle::Deadline)
        };
        let drive = self.drives[index].0.id.to_owned();
        let slot = Slot {
            drive,
            start: moment(start)?,
            end: moment(end)?,
            effective_rate: bytes / (end - start).unsigned_abs(),
        };
        self.drives[index].1 = end;
        Ok(slot)
    }
}
