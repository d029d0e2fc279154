//! The hours at which somebody is there to change media.

use std::collections::BTreeSet;
use std::str::FromStr;

use unspool_core::invalid_argument;
use unspool_core::{Error, Result};

pub(super) const DAY: i64 = 86_400;
const DAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Moments are seconds since 1970 on the site's own clock, which has no zone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hours {
    /// From Monday on.
    days: [bool; 7],
    /// Seconds after midnight. A shift that runs past midnight ends after [`DAY`].
    shift: (i64, i64),
    /// Days since 1970.
    pub holidays: BTreeSet<i64>,
}

impl Default for Hours {
    fn default() -> Self {
        Self {
            days: std::array::from_fn(|day| day < 5),
            shift: (9 * 3600, 17 * 3600),
            holidays: BTreeSet::new(),
        }
    }
}

impl Hours {
    /// The first stretch of work that is not over at `moment`, from then on.
    fn next_shift(&self, moment: i64) -> (i64, i64) {
        let mut day = moment.div_euclid(DAY) - 1;
        // 1 January 1970 was a Thursday.
        while !self.days[(day + 3).rem_euclid(7) as usize]
            || self.holidays.contains(&day)
            || day * DAY + self.shift.1 <= moment
        {
            day += 1;
        }
        (moment.max(day * DAY + self.shift.0), day * DAY + self.shift.1)
    }

    /// The first moment from `moment` on at which somebody is there.
    pub fn next_open(&self, moment: i64) -> i64 {
        self.next_shift(moment).0
    }

    /// When work of so many `seconds` can start, if somebody must be there throughout. What is longer
    /// than a shift starts with one.
    pub fn next_fitting(&self, moment: i64, seconds: i64) -> i64 {
        let (start, end) = self.next_shift(moment);
        if end - start >= seconds.min(self.shift.1 - self.shift.0) {
            start
        } else {
            self.next_open(end)
        }
    }
}

impl FromStr for Hours {
    type Err = Error;

    /// Such as `Mon-Fri 09:00-17:00`, `Mon, Wed 8-12`, `9-17` and `24/7`.
    fn from_str(text: &str) -> Result<Self> {
        let plain = text.to_lowercase().replace(['–', '—'], "-").replace(" to ", "-");
        let mut hours = Self::default();
        if ["24/7", "24x7", "always"].contains(&plain.trim()) {
            return Ok(Self { days: [true; 7], shift: (0, DAY), ..hours });
        }
        let (days, shift) =
            plain.split_at(plain.find(|c: char| c.is_ascii_digit()).unwrap_or(plain.len()));
        let parsed = (|| {
            if !days.trim().is_empty() {
                hours.days = weekdays(days)?;
            }
            if !shift.is_empty() {
                let (from, to) = shift.split_once('-')?;
                let (from, to) = (clock(from).filter(|&from| from < DAY)?, clock(to)?);
                // `9-5` is a day's work, and `22:00-06:00` a night's.
                let is_afternoon =
                    !shift.contains([':', 'm']) && from < DAY / 2 && to + DAY / 2 > from;
                hours.shift = (
                    from,
                    if to > from { to } else { to + if is_afternoon { DAY / 2 } else { DAY } },
                );
            }
            hours.days.contains(&true).then_some(hours)
        })();
        parsed.ok_or_else(|| {
            invalid_argument(format!(
                "{text:?} is not working hours such as Mon-Fri 09:00-17:00, or 24/7"
            ))
        })
    }
}

fn weekdays(text: &str) -> Option<[bool; 7]> {
    let number = |name: &str| DAYS.iter().position(|day| name.len() > 1 && day.starts_with(name));
    let (mut days, text) = ([false; 7], text.replace(" -", "-").replace("- ", "-"));
    for run in text.split([',', ' ', ':']).filter(|run| !run.is_empty()) {
        let (first, last) = run.split_once('-').unwrap_or((run, run));
        let (first, last) = (number(first)?, number(last)?);
        (first..=first + (last + 7 - first) % 7).for_each(|day| days[day % 7] = true);
    }
    Some(days)
}

fn clock(text: &str) -> Option<i64> {
    let (text, bare) = (text.trim(), text.trim().trim_end_matches(['a', 'p', 'm', ' ']));
    let (hour, minute) = bare.split_once([':', '.']).unwrap_or((bare, "0"));
    let (hour, minute): (u8, u8) = (hour.parse().ok()?, minute.parse().ok()?);
    let hour = match text[bare.len()..].trim() {
        "" => hour,
        "am" => hour % 12,
        "pm" => hour % 12 + 12,
        _ => return None,
    };
    Some(i64::from(hour) * 3600 + i64::from(minute) * 60)
        .filter(|&second| minute < 60 && second <= DAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MONDAY: i64 = 4 * DAY;
    const HOUR: i64 = 3600;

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
        assert_eq!(hours.next_open(MONDAY + 4 * DAY + 17 * HOUR), MONDAY + 7 * DAY + 9 * HOUR);
        assert_eq!(hours.next_fitting(MONDAY + 16 * HOUR, 2 * HOUR), MONDAY + DAY + 9 * HOUR);
        hours.holidays.insert(MONDAY / DAY);
        assert_eq!(hours.next_open(MONDAY), MONDAY + DAY + 9 * HOUR);
        let nights: Hours = "Sun 22:00-06:00".parse().unwrap();
        assert_eq!(nights.next_open(MONDAY + HOUR), MONDAY + HOUR);
    }
}
