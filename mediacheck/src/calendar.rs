//! Arithmetic on whole days, for trends and for the date of a medium's next test.

use unspool_core::Time;

/// The length of a day in Unix time, which has no leap seconds.
pub(crate) const SECONDS_PER_DAY: i64 = 86_400;

/// Returns the day, in UTC, that contains the given number of seconds since 1970.
///
/// Returns `None` if that day is outside the range of [`Time`].
pub(crate) fn day_containing(unix_seconds: i64) -> Option<Time> {
    let fields = Time::unix(unix_seconds, 0)?.utc_fields();
    Time::ordinal_day(fields.year, fields.day_of_year)
}
