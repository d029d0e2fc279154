//! The site's calendar: the days and hours at which somebody is there to change media.
//!
//! A *moment* is a number of seconds since 1970 on the site's own clock. That clock has no time
//! zone, so every day has the same length.

use std::collections::BTreeSet;
use std::ops::Range;
use std::str::FromStr;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use unspool_core::table::{self, DateOrder};
use unspool_core::{Error, Result, Time, invalid_argument};

const SECONDS_PER_HOUR: i64 = 3600;
const SECONDS_PER_HALF_DAY: i64 = 12 * SECONDS_PER_HOUR;
pub(super) const SECONDS_PER_DAY: i64 = 24 * SECONDS_PER_HOUR;

/// A weekday's number is its index in this list.
const WEEKDAY_NAMES: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// 1 January 1970 was a Thursday.
const WEEKDAY_OF_EPOCH: i64 = 3;

/// Whether each weekday is a working day, from Monday to Sunday.
type WorkingDays = [bool; 7];

/// A calendar day, stored as the number of days since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Day(i64);

impl Day {
    /// Returns the day on which `time` falls, without regard to its zone.
    pub fn of(time: Time) -> Self {
        Self::containing(time.zoneless().unix_seconds())
    }

    /// Returns the day on which `moment` falls.
    fn containing(moment: i64) -> Self {
        Self(moment.div_euclid(SECONDS_PER_DAY))
    }

    /// Returns the midnight with which the day starts.
    pub fn start(self) -> i64 {
        self.0 * SECONDS_PER_DAY
    }

    /// Returns the day as a date without a time of day.
    pub fn to_date(self) -> Option<Time> {
        Time::unix(self.start(), 0)?.date_string().parse().ok()
    }

    fn previous(self) -> Self {
        Self(self.0 - 1)
    }

    fn next(self) -> Self {
        Self(self.0 + 1)
    }

    /// Returns the day of the week, where Monday is 0.
    fn weekday(self) -> usize {
        (self.0 + WEEKDAY_OF_EPOCH).rem_euclid(7) as usize
    }
}

impl<'de> Deserialize<'de> for Day {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        match table::parse_date(&text, DateOrder::Unknown) {
            Ok(date) => Ok(Self::of(date)),
            Err(why) => Err(D::Error::custom(format!("{text:?} {why}"))),
        }
    }
}

/// The working hours of a site: one shift, which is the same on every working day.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hours {
    /// At least one day is a working day.
    working_days: WorkingDays,
    /// The shift in seconds after midnight. A night shift ends after [`SECONDS_PER_DAY`].
    shift: Range<i64>,
    /// The days on which no shift starts.
    pub holidays: BTreeSet<Day>,
}

impl Default for Hours {
    /// Returns Monday to Friday, from 09:00 to 17:00.
    fn default() -> Self {
        Self {
            working_days: [true, true, true, true, true, false, false],
            shift: 9 * SECONDS_PER_HOUR..17 * SECONDS_PER_HOUR,
            holidays: BTreeSet::new(),
        }
    }
}

impl Hours {
    /// Returns the first moment, from `moment` on, at which somebody is there.
    pub fn next_open(&self, moment: i64) -> i64 {
        self.next_shift(moment).start
    }

    /// Returns when a job of `seconds` can start if somebody must be there until it ends.
    ///
    /// A job that is longer than a shift can never fit, so it starts at the beginning of a shift.
    pub fn next_fitting(&self, moment: i64, seconds: i64) -> i64 {
        let available = self.next_shift(moment);
        let needed = seconds.min(self.shift.end - self.shift.start);
        if available.end - available.start >= needed {
            available.start
        } else {
            self.next_open(available.end)
        }
    }

    /// Returns the rest of the shift that is running at `moment`, or else the whole next shift.
    fn next_shift(&self, moment: i64) -> Range<i64> {
        // The night shift of the day before may still be running.
        let mut day = Day::containing(moment).previous();
        while !self.is_working_day(day) || day.start() + self.shift.end <= moment {
            day = day.next();
        }
        moment.max(day.start() + self.shift.start)..day.start() + self.shift.end
    }

    fn is_working_day(&self, day: Day) -> bool {
        self.working_days[day.weekday()] && !self.holidays.contains(&day)
    }
}

impl FromStr for Hours {
    type Err = Error;

    /// Parses text such as `Mon-Fri 09:00-17:00`, `Mon, Wed 8-12`, `9-17` or `24/7`.
    fn from_str(text: &str) -> Result<Self> {
        let normalised = text.to_lowercase().replace(['–', '—'], "-").replace(" to ", "-");
        parse_hours(&normalised).ok_or_else(|| {
            invalid_argument(format!(
                "{text:?} is not working hours such as Mon-Fri 09:00-17:00, or 24/7"
            ))
        })
    }
}

impl<'de> Deserialize<'de> for Hours {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(|error: Error| D::Error::custom(error.message()))
    }
}

/// Parses weekdays followed by a shift, in lower case. A part that is left out keeps its default.
fn parse_hours(text: &str) -> Option<Hours> {
    let mut hours = Hours::default();
    if ["24/7", "24x7", "always"].contains(&text.trim()) {
        hours.working_days = [true; 7];
        hours.shift = 0..SECONDS_PER_DAY;
        return Some(hours);
    }

    let first_digit = text.find(|c: char| c.is_ascii_digit()).unwrap_or(text.len());
    let (weekdays, shift) = text.split_at(first_digit);
    if !weekdays.trim().is_empty() {
        hours.working_days = parse_weekdays(weekdays)?;
    }
    if !shift.is_empty() {
        hours.shift = parse_shift(shift)?;
    }
    hours.working_days.contains(&true).then_some(hours)
}

/// Parses a list of weekdays and ranges, such as `mon, wed-fri`. A range may span the weekend.
fn parse_weekdays(text: &str) -> Option<WorkingDays> {
    let text = text.replace(" -", "-").replace("- ", "-");
    let mut working_days = [false; 7];
    for range in text.split([',', ' ', ':']).filter(|range| !range.is_empty()) {
        let (first_name, last_name) = range.split_once('-').unwrap_or((range, range));
        let mut day = parse_weekday(first_name)?;
        let last = parse_weekday(last_name)?;
        while day != last {
            working_days[day] = true;
            day = (day + 1) % 7;
        }
        working_days[last] = true;
    }
    Some(working_days)
}

/// Returns the number of the weekday whose name starts with `name`, which needs two letters.
fn parse_weekday(name: &str) -> Option<usize> {
    if name.len() < 2 {
        return None;
    }
    WEEKDAY_NAMES.iter().position(|full_name| full_name.starts_with(name))
}

/// Parses a shift such as `9-17` or `22:00-06:00` into seconds after midnight.
fn parse_shift(text: &str) -> Option<Range<i64>> {
    let (start_text, end_text) = text.split_once('-')?;
    let start = parse_time_of_day(start_text)?;
    let end = parse_time_of_day(end_text)?;
    if start >= SECONDS_PER_DAY {
        return None;
    }
    if end > start {
        return Some(start..end);
    }

    // The end is not after the start. `9-5` ends in the afternoon, but `22:00-06:00` ends on the
    // next day. Only a shift without colons, "am" or "pm" can be of the first kind.
    let has_bare_hours = !text.contains([':', 'm']);
    let afternoon_end = end + SECONDS_PER_HALF_DAY;
    if has_bare_hours && start < SECONDS_PER_HALF_DAY && afternoon_end > start {
        Some(start..afternoon_end)
    } else {
        Some(start..end + SECONDS_PER_DAY)
    }
}

/// Parses a time such as `9`, `09:30`, `9.30` or `5 pm` into seconds after midnight.
fn parse_time_of_day(text: &str) -> Option<i64> {
    let text = text.trim();
    let digits = text.trim_end_matches(['a', 'p', 'm', ' ']);
    let suffix = text[digits.len()..].trim();

    let (hour, minute) = digits.split_once([':', '.']).unwrap_or((digits, "0"));
    let hour: u8 = hour.parse().ok()?;
    let minute: u8 = minute.parse().ok()?;
    let hour = match suffix {
        "" => hour,
        "am" => hour % 12,
        "pm" => hour % 12 + 12,
        _ => return None,
    };

    let seconds = i64::from(hour) * SECONDS_PER_HOUR + i64::from(minute) * 60;
    (minute < 60 && seconds <= SECONDS_PER_DAY).then_some(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = SECONDS_PER_HOUR;
    const MONDAY: i64 = 4 * SECONDS_PER_DAY;
    const TUESDAY: i64 = MONDAY + SECONDS_PER_DAY;
    const FRIDAY: i64 = MONDAY + 4 * SECONDS_PER_DAY;
    const NEXT_MONDAY: i64 = MONDAY + 7 * SECONDS_PER_DAY;

    #[test]
    fn hours_read_as_people_write_them() {
        for text in [
            "Mon-Fri 09:00-17:00",
            "monday – Friday 9am to 5pm",
            "9-5",
            "Mo,Tu,We-Fr 9-17",
            "Mon-Fri",
        ] {
            assert_eq!(text.parse::<Hours>().unwrap(), Hours::default(), "{text}");
        }
        for text in ["Mon-Fri 9", "M-F 9-17", "9-25", "9:60-17", ", 9-17", "8"] {
            assert!(text.parse::<Hours>().is_err(), "{text}");
        }
    }

    #[test]
    fn work_waits_for_the_next_shift() {
        let mut hours = Hours::default();
        assert_eq!(hours.next_open(MONDAY + 10 * HOUR), MONDAY + 10 * HOUR);
        assert_eq!(hours.next_open(FRIDAY + 17 * HOUR), NEXT_MONDAY + 9 * HOUR);
        assert_eq!(hours.next_fitting(MONDAY + 16 * HOUR, 2 * HOUR), TUESDAY + 9 * HOUR);

        hours.holidays.insert(Day::containing(MONDAY));
        assert_eq!(hours.next_open(MONDAY), TUESDAY + 9 * HOUR);

        let nights: Hours = "Sun 22:00-06:00".parse().unwrap();
        assert_eq!(nights.next_open(MONDAY + HOUR), MONDAY + HOUR);
    }
}
