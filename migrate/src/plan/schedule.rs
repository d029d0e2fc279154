//! Gives each medium a drive and a time.
//!
//! This is greedy list scheduling. The caller books media in order of urgency, and each medium goes
//! to the drive that would finish it first. A booking is never moved afterwards, so an urgent
//! medium never waits for a less urgent one that would have fitted better.
//!
//! Times are seconds since 1970 on the site's own clock.

use unspool_core::Time;
use unspool_mediacheck::History;

use super::document::{Obstacle, Slot};
use super::hours::{Day, Hours, SECONDS_PER_DAY};
use super::risk::is_failing;
use super::site::{Drive, Site};
use super::technology::MediumType;

/// A failing medium takes this many times as long to read, because the drive has to retry.
const FAILING_SLOWDOWN: f64 = 2.0;

/// The start of the year 9999. Dates end with that year, so a plan without a deadline ends here.
const END_OF_CALENDAR: i64 = 253_370_764_800;

/// The bookings that have been made so far.
pub(super) struct Schedule<'a> {
    drives: Vec<BookedDrive<'a>>,
    site: &'a Site,
    hours: Hours,
    /// No booking may end after this time.
    latest_end: i64,
}

/// A drive of the site, and the time at which its last booking ends.
struct BookedDrive<'a> {
    drive: &'a Drive<'a>,
    free_at: i64,
}

/// The time in which one drive could read a medium.
struct Offer {
    /// An index into [`Schedule::drives`].
    drive_index: usize,
    start: i64,
    end: i64,
}

impl<'a> Schedule<'a> {
    /// Returns a schedule in which all `drives` are free from `first_day` to the end of `last_day`.
    pub fn new(
        drives: &'a [Drive<'a>],
        site: &'a Site,
        first_day: Day,
        last_day: Option<Day>,
    ) -> Self {
        let mut drives: Vec<_> =
            drives.iter().map(|drive| BookedDrive { drive, free_at: first_day.start() }).collect();
        // If two drives would finish together, the one that reads fewer types gets the medium.
        drives.sort_by_key(|booked| booked.drive.drive_type.reads.len());

        let latest_end = last_day.map_or(END_OF_CALENDAR, |day| day.start() + SECONDS_PER_DAY);
        Self { drives, site, hours: site.hours(), latest_end }
    }

    /// Books the drive that would be the first to finish reading `bytes` from a medium.
    ///
    /// `history` tells whether the medium is failing, and so is slow to read.
    pub fn book(
        &mut self,
        medium_type: &MediumType,
        bytes: u64,
        history: &History,
    ) -> Result<Slot, Obstacle> {
        let offers = (0..self.drives.len())
            .filter_map(|drive_index| self.offer(drive_index, medium_type, bytes, history));
        let best = offers.min_by_key(|offer| offer.end).ok_or(Obstacle::NoDrive)?;
        if best.end > self.latest_end {
            return Err(Obstacle::Deadline);
        }

        let booked = &mut self.drives[best.drive_index];
        let slot = Slot {
            drive: booked.drive.id.to_owned(),
            start: site_time(best.start)?,
            end: site_time(best.end)?,
            effective_rate: bytes / (best.end - best.start).unsigned_abs(),
        };
        booked.free_at = best.end;
        Ok(slot)
    }

    /// Returns when one drive could read a medium, or `None` if the drive cannot read its type.
    fn offer(
        &self,
        drive_index: usize,
        medium_type: &MediumType,
        bytes: u64,
        history: &History,
    ) -> Option<Offer> {
        let BookedDrive { drive, free_at } = self.drives[drive_index];
        if !drive.reads(medium_type) {
            return None;
        }

        let mut rate = drive.rate(medium_type);
        if is_failing(history) {
            rate /= FAILING_SLOWDOWN;
        }
        let handling_seconds = if drive.is_in_library { 0.0 } else { self.site.handling_seconds() };
        let drive_seconds = drive.drive_type.cycle_seconds(bytes as f64, rate);
        let seconds = ((handling_seconds + drive_seconds).ceil() as i64).max(1);

        let start = if drive.is_in_library {
            // A robot changes media at any hour.
            free_at
        } else if self.site.attended {
            self.hours.next_fitting(free_at, seconds)
        } else {
            // Somebody has to load the medium, but the drive may then run on after hours.
            self.hours.next_open(free_at)
        };
        Some(Offer { drive_index, start, end: start.saturating_add(seconds) })
    }
}

/// Converts `seconds` to a time without a zone. A time beyond the calendar misses any deadline.
fn site_time(seconds: i64) -> Result<Time, Obstacle> {
    Time::unix(seconds, 0).map(Time::zoneless).ok_or(Obstacle::Deadline)
}
