//! Times as a medium records them.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use crate::{Error, ErrorKind};

/// A time as it was recorded: a day, a wall-clock time, or one with its offset from UTC.
///
/// It prints as ISO 8601 with no more than the medium gave: `1978-01-21`, `1993-11-12T11:24:29`,
/// `2001-02-03T04:05:06+09:00`. The host's time zone never enters into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    clock: DateTime,
    offset: Option<Offset>,
    day_only: bool,
}

/// A time in UTC, taken apart.
pub struct Fields {
    pub year: i16,
    /// Month, day, hour, minute and second.
    pub rest: [u8; 5],
    pub day_of_year: i16,
    pub nanoseconds: u32,
    pub unix: i64,
}

/// XML Schema, and so DFXML, allows no larger offset, and no place on Earth has one.
const MAX_OFFSET_MINUTES: i32 = 14 * 60;

impl Time {
    fn new(clock: DateTime, offset: Option<Offset>, day_only: bool) -> Option<Self> {
        (clock.year() >= 1).then_some(Self { clock, offset, day_only })
    }

    /// An instant, counted from 1970 in UTC.
    #[doc(hidden)]
    pub fn unix(seconds: i64, nanoseconds: u32) -> Option<Self> {
        let instant = jiff::Timestamp::new(seconds, i32::try_from(nanoseconds).ok()?).ok()?;
        Self::new(Offset::UTC.to_datetime(instant), Some(Offset::UTC), false)
    }

    #[doc(hidden)]
    pub fn from_system(time: SystemTime) -> Option<Self> {
        let instant = jiff::Timestamp::try_from(time).ok()?;
        Self::new(Offset::UTC.to_datetime(instant), Some(Offset::UTC), false)
    }

    /// The present, to the second.
    #[doc(hidden)]
    pub fn now() -> Self {
        let clock = Offset::UTC.to_datetime(jiff::Timestamp::now());
        let clock = clock.date().at(clock.hour(), clock.minute(), clock.second(), 0);
        Self { clock, offset: Some(Offset::UTC), day_only: false }
    }

    /// A wall-clock time with no zone, from month, day, hour, minute and second.
    #[doc(hidden)]
    pub fn civil(year: i16, fields: [u8; 5], nanoseconds: u32) -> Option<Self> {
        let [month, day, hour, minute, second] = fields.map(u8::cast_signed);
        let nanoseconds = i32::try_from(nanoseconds).ok()?;
        let clock = DateTime::new(year, month, day, hour, minute, second, nanoseconds).ok()?;
        Self::new(clock, None, false)
    }

    /// A day, given by its number in the year.
    #[doc(hidden)]
    pub fn ordinal_day(year: i16, day: i16) -> Option<Self> {
        let date = Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok()?;
        Self::new(date.at(0, 0, 0, 0), None, true)
    }

    /// The same wall-clock time, this many minutes east of UTC. An impossible offset is dropped.
    #[doc(hidden)]
    #[must_use]
    pub fn with_offset_minutes(self, minutes: i32) -> Self {
        let plausible = minutes.abs() <= MAX_OFFSET_MINUTES;
        let offset = plausible.then(|| Offset::from_seconds(minutes * 60).ok()).flatten();
        Self { offset, ..self }
    }

    /// The same wall-clock time, with no zone.
    #[doc(hidden)]
    #[must_use]
    pub fn zoneless(self) -> Self {
        Self { offset: None, ..self }
    }

    /// Gives a zoneless time the offset that `zone` had then. The clock reading stays as recorded,
    /// even if a change to daylight saving skipped it.
    #[doc(hidden)]
    #[must_use]
    pub fn assuming_zone(self, zone: &Zone) -> Self {
        if self.offset.is_some() {
            return self;
        }
        let (AmbiguousOffset::Unambiguous { offset }
        | AmbiguousOffset::Gap { before: offset, .. }
        | AmbiguousOffset::Fold { before: offset, .. }) =
            zone.rules.to_ambiguous_timestamp(self.clock).offset();
        self.with_offset_minutes(offset.seconds() / 60)
    }

    /// The same instant in UTC. Writers take it apart with this.
    #[doc(hidden)]
    pub fn utc_fields(&self) -> Fields {
        let instant = self
            .offset
            .unwrap_or(Offset::UTC)
            .to_timestamp(self.clock)
            .unwrap_or(jiff::Timestamp::MAX);
        let clock = Offset::UTC.to_datetime(instant);
        Fields {
            year: clock.year(),
            rest: [clock.month(), clock.day(), clock.hour(), clock.minute(), clock.second()]
                .map(i8::cast_unsigned),
            day_of_year: clock.day_of_year(),
            nanoseconds: clock.subsec_nanosecond().cast_unsigned(),
            unix: instant.as_second(),
        }
    }

    /// Whether the medium gave only the day.
    pub fn is_day_only(&self) -> bool {
        self.day_only
    }

    /// Seconds east of UTC, if the medium or the reader's options gave a zone.
    pub fn offset_seconds(&self) -> Option<i32> {
        self.offset.map(Offset::seconds)
    }

    /// The instant. A time with no zone is taken as UTC, and a day as its first moment.
    pub fn to_system_time(&self) -> SystemTime {
        let instant = self.offset.unwrap_or(Offset::UTC).to_timestamp(self.clock);
        instant.ok().and_then(|instant| instant.try_into().ok()).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// The same time with a clock reading, which is midnight if the medium gave only the day.
    #[doc(hidden)]
    #[must_use]
    pub fn with_clock(self) -> Self {
        Self { day_only: false, ..self }
    }
}

impl Time {
    /// Its date, as it was recorded.
    #[doc(hidden)]
    pub fn day(&self) -> String {
        self.clock.date().to_string()
    }

    /// The seconds since 1970.
    #[doc(hidden)]
    pub fn unix_seconds(&self) -> i64 {
        self.utc_fields().unix
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.day_only {
            return write!(f, "{}", self.clock.date());
        }
        write!(f, "{}", self.clock)?;
        match self.offset_seconds().map(|seconds| seconds / 60) {
            None => Ok(()),
            Some(0) => f.write_str("Z"),
            Some(east) => {
                let sign = if east < 0 { '-' } else { '+' };
                write!(f, "{sign}{:02}:{:02}", east.abs() / 60, east.abs() % 60)
            }
        }
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parsed = jiff::fmt::temporal::Pieces::parse(text).ok().and_then(|pieces| {
            let clock = pieces.date().to_datetime(pieces.time().unwrap_or_default());
            Self::new(clock, pieces.to_numeric_offset(), pieces.time().is_none())
        });
        parsed.ok_or_else(|| {
            Error::new(ErrorKind::InvalidArgument, format!("{text:?} is not an ISO 8601 time"))
        })
    }
}

crate::serde_as_text!(Time);

/// The time zone in which a medium's zoneless times were written.
///
/// It parses from a name (`Europe/Berlin`, `UTC`), an offset (`-05:00`) or a POSIX rule.
#[derive(Clone, Debug)]
pub struct Zone {
    name: String,
    rules: TimeZone,
}

impl FromStr for Zone {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let rules = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name);
        let rules = rules.or_else(|_| TimeZone::get(name)).map_err(|_| {
            let message = format!("{name:?} is not a time zone; try Europe/Berlin, UTC or -05:00");
            Error::new(ErrorKind::InvalidArgument, message)
        })?;
        Ok(Self { name: name.to_owned(), rules })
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
