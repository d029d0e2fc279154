//! Times as a medium records them.
//!
//! A tape label gives only a day, many file systems give a clock reading with no time zone, and
//! others give an exact instant. A [`Time`] remembers which of these it is, so that Unspool never
//! claims to know more than the medium says.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::error::{Error, invalid_argument};

/// The largest offset from UTC that is believed. XML Schema, and so DFXML, allows no larger one,
/// and no place on Earth has one.
const MAX_OFFSET_MINUTES: i32 = 14 * 60;

/// A time as it was recorded: a day, a wall-clock time, or a wall-clock time with its offset from
/// UTC.
///
/// It prints as ISO 8601 with no more than the medium gave: `1978-01-21`, `1993-11-12T11:24:29`,
/// `2001-02-03T04:05:06+09:00`. The host's time zone never affects it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    /// The date and the clock reading as recorded. The reading is midnight if there was none.
    clock: DateTime,
    /// The offset of `clock` from UTC, if it is known.
    offset: Option<Offset>,
    /// Whether the medium gave a date and no clock reading.
    day_only: bool,
}

/// An instant in UTC, split into the fields that writers put into their structures.
pub struct UtcFields {
    /// The full year, such as 1998.
    pub year: i16,
    /// The month, counted from 1.
    pub month: u8,
    /// The day of the month, counted from 1.
    pub day: u8,
    /// The hour, from 0 to 23.
    pub hour: u8,
    /// The minute, from 0 to 59.
    pub minute: u8,
    /// The second, from 0 to 59.
    pub second: u8,
    /// The number of the day in its year, counted from 1.
    pub day_of_year: i16,
    /// The fraction of the second, in nanoseconds.
    pub nanoseconds: u32,
    /// The whole instant as seconds since 1970.
    pub unix: i64,
}

impl Time {
    /// Makes a time from a clock reading. Returns `None` if it is before the year 1.
    fn from_clock(clock: DateTime, offset: Option<Offset>) -> Option<Self> {
        if clock.year() < 1 {
            return None;
        }
        Some(Self { clock, offset, day_only: false })
    }

    /// Makes a time that is only a day. Returns `None` if it is before the year 1.
    fn from_date(date: Date, offset: Option<Offset>) -> Option<Self> {
        let midnight = Self::from_clock(date.at(0, 0, 0, 0), offset)?;
        Some(Self { day_only: true, ..midnight })
    }

    /// Makes a time in UTC from an instant. Returns `None` if it is before the year 1.
    fn from_instant(instant: Timestamp) -> Option<Self> {
        Self::from_clock(Offset::UTC.to_datetime(instant), Some(Offset::UTC))
    }

    /// Makes a time in UTC from the seconds since 1970. Returns `None` if it is out of range.
    #[doc(hidden)]
    pub fn unix(seconds: i64, nanoseconds: u32) -> Option<Self> {
        let nanoseconds = i32::try_from(nanoseconds).ok()?;
        Self::from_instant(Timestamp::new(seconds, nanoseconds).ok()?)
    }

    /// Makes a time in UTC from a time of the host. Returns `None` if it is out of range.
    #[doc(hidden)]
    pub fn from_system(time: SystemTime) -> Option<Self> {
        Self::from_instant(Timestamp::try_from(time).ok()?)
    }

    /// Returns the current time in UTC, without the fraction of the second.
    #[doc(hidden)]
    pub fn now() -> Self {
        let exact = Offset::UTC.to_datetime(Timestamp::now());
        let clock = exact.date().at(exact.hour(), exact.minute(), exact.second(), 0);
        Self { clock, offset: Some(Offset::UTC), day_only: false }
    }

    /// Makes a wall-clock time that has no zone. Returns `None` if there is no such time.
    ///
    /// `fields` are the month, the day, the hour, the minute and the second.
    #[doc(hidden)]
    pub fn civil(year: i16, fields: [u8; 5], nanoseconds: u32) -> Option<Self> {
        let [month, day, hour, minute, second] = fields.map(u8::cast_signed);
        let nanoseconds = i32::try_from(nanoseconds).ok()?;
        let clock = DateTime::new(year, month, day, hour, minute, second, nanoseconds).ok()?;
        Self::from_clock(clock, None)
    }

    /// Makes a day from its number in the year, counted from 1. Returns `None` if there is no
    /// such day.
    #[doc(hidden)]
    pub fn ordinal_day(year: i16, day: i16) -> Option<Self> {
        let first_of_january = Date::new(year, 1, 1).ok()?;
        let date = first_of_january.with().day_of_year(day).build().ok()?;
        Self::from_date(date, None)
    }

    /// Returns the same clock reading in the zone that is this many minutes east of UTC.
    ///
    /// If the offset is impossible, the result has no zone.
    #[doc(hidden)]
    #[must_use]
    pub fn with_offset_minutes(self, minutes: i32) -> Self {
        if minutes.abs() > MAX_OFFSET_MINUTES {
            return self.zoneless();
        }
        Self { offset: Offset::from_seconds(minutes * 60).ok(), ..self }
    }

    /// Returns the same clock reading with no zone.
    #[doc(hidden)]
    #[must_use]
    pub fn zoneless(self) -> Self {
        Self { offset: None, ..self }
    }

    /// Gives a time that has no zone the offset that `zone` had at that time.
    ///
    /// The clock reading stays as it was recorded. If a change to or from daylight saving skipped
    /// or repeated that reading, the offset from before the change is used.
    #[doc(hidden)]
    #[must_use]
    pub fn assuming_zone(self, zone: &Zone) -> Self {
        if self.offset.is_some() {
            return self;
        }
        let offset = match zone.rules.to_ambiguous_timestamp(self.clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
        };
        self.with_offset_minutes(offset.seconds() / 60)
    }

    /// Returns the same time with a clock reading, which is midnight if it was only a day.
    #[doc(hidden)]
    #[must_use]
    pub fn with_clock(self) -> Self {
        Self { day_only: false, ..self }
    }

    /// Returns whether the medium gave only the day.
    pub fn is_day_only(&self) -> bool {
        self.day_only
    }

    /// Returns the offset in seconds east of UTC, if the medium or the reader's options gave a
    /// zone.
    pub fn offset_seconds(&self) -> Option<i32> {
        self.offset.map(Offset::seconds)
    }

    /// Returns the date as it was recorded, in the form `1998-02-13`.
    pub fn date_string(&self) -> String {
        self.clock.date().to_string()
    }

    /// Returns the instant. A time with no zone is taken as UTC, and a day as its first moment.
    pub fn to_system_time(&self) -> SystemTime {
        self.instant().and_then(|instant| instant.try_into().ok()).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Returns the instant as seconds since 1970. A time with no zone is taken as UTC.
    pub fn unix_seconds(&self) -> i64 {
        self.utc_fields().unix
    }

    /// Converts the time to UTC and splits it into fields. A time with no zone is taken as UTC.
    #[doc(hidden)]
    pub fn utc_fields(&self) -> UtcFields {
        let instant = self.instant().unwrap_or(Timestamp::MAX);
        let clock = Offset::UTC.to_datetime(instant);
        UtcFields {
            year: clock.year(),
            month: clock.month().cast_unsigned(),
            day: clock.day().cast_unsigned(),
            hour: clock.hour().cast_unsigned(),
            minute: clock.minute().cast_unsigned(),
            second: clock.second().cast_unsigned(),
            day_of_year: clock.day_of_year(),
            nanoseconds: clock.subsec_nanosecond().cast_unsigned(),
            unix: instant.as_second(),
        }
    }

    /// Returns the instant, or `None` if it is out of range. A time with no zone is taken as UTC.
    fn instant(&self) -> Option<Timestamp> {
        let offset = self.offset.unwrap_or(Offset::UTC);
        offset.to_timestamp(self.clock).ok()
    }

    /// Parses an ISO 8601 date, which may have a clock reading and an offset.
    fn parse_iso_8601(text: &str) -> Option<Self> {
        let pieces = Pieces::parse(text).ok()?;
        let offset = pieces.to_numeric_offset();
        match pieces.time() {
            Some(time) => Self::from_clock(pieces.date().to_datetime(time), offset),
            None => Self::from_date(pieces.date(), offset),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.day_only {
            return write!(f, "{}", self.clock.date());
        }
        write!(f, "{}", self.clock)?;

        let Some(seconds_east) = self.offset_seconds() else {
            return Ok(());
        };
        let minutes_east = seconds_east / 60;
        if minutes_east == 0 {
            return f.write_str("Z");
        }
        let sign = if minutes_east < 0 { '-' } else { '+' };
        let hours = minutes_east.abs() / 60;
        let minutes = minutes_east.abs() % 60;
        write!(f, "{sign}{hours:02}:{minutes:02}")
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse_iso_8601(text)
            .ok_or_else(|| invalid_argument(format!("{text:?} is not an ISO 8601 time")))
    }
}

crate::serde_as_text!(Time);

/// A time in a form that serde reads back exactly. The usual text rounds the offset to minutes.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct ExactTime {
    /// The clock reading, as the time since the same clock showed the start of 1970.
    nanoseconds: i128,
    offset_seconds: Option<i32>,
    day_only: bool,
}

impl ExactTime {
    const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
}

impl From<Time> for ExactTime {
    fn from(time: Time) -> Self {
        Self {
            nanoseconds: time.clock.duration_since(Self::EPOCH).as_nanos(),
            offset_seconds: time.offset.map(Offset::seconds),
            day_only: time.day_only,
        }
    }
}

impl From<ExactTime> for Time {
    fn from(exact: ExactTime) -> Self {
        let since_epoch = jiff::SignedDuration::from_nanos_i128(exact.nanoseconds);
        Self {
            clock: ExactTime::EPOCH.saturating_add(since_epoch),
            offset: exact.offset_seconds.and_then(|seconds| Offset::from_seconds(seconds).ok()),
            day_only: exact.day_only,
        }
    }
}

/// The time zone to assume for times that a medium recorded without one.
///
/// It parses from a name (`Europe/Berlin`, `UTC`), an offset (`-05:00`) or a POSIX rule.
#[derive(Clone, Debug)]
pub struct Zone {
    /// The zone as the user wrote it.
    name: String,
    rules: TimeZone,
}

impl FromStr for Zone {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let rules = DateTimeParser::new().parse_time_zone(name).or_else(|_| TimeZone::get(name));
        match rules {
            Ok(rules) => Ok(Self { name: name.to_owned(), rules }),
            Err(_) => Err(invalid_argument(format!(
                "{name:?} is not a time zone; try Europe/Berlin, UTC or -05:00"
            ))),
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_what_it_parsed() {
        for text in [
            "1978-01-21",
            "1993-11-12T11:24:29",
            "2001-02-03T04:05:06Z",
            "2001-02-03T04:05:06.25+13:00",
            "2001-02-03T04:05:06-03:30",
        ] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_zoneless_time_in_a_daylight_saving_gap_is_kept_as_recorded() {
        let skipped = Time::civil(2021, [3, 14, 2, 30, 0], 0).unwrap();
        let new_york = "EST5EDT,M3.2.0,M11.1.0".parse().unwrap();
        assert_eq!(skipped.to_string(), "2021-03-14T02:30:00");
        assert_eq!(skipped.assuming_zone(&new_york).to_string(), "2021-03-14T02:30:00-05:00");
    }

    #[test]
    fn impossible_times_are_none() {
        assert_eq!(Time::civil(1999, [2, 30, 0, 0, 0], 0), None);
        assert_eq!(Time::ordinal_day(1999, 366), None);
        assert_eq!(Time::unix(i64::MAX, 0), None);
    }
}
