//! The two forms of a date and time: a short binary one, and a long one in digits.

use std::ops::RangeInclusive;

use binrw::binrw;
use unspool_core::{Time, UtcFields, field};

/// The time in a directory record (9.1.5).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ShortTime {
    years_since_1900: u8,
    month: u8,
    day: u8,
    hour: u8,
    minute: u8,
    second: u8,
    /// The offset from UTC, as a signed number of quarter hours to the east.
    pub zone: u8,
}

impl ShortTime {
    /// The recorded length in bytes.
    pub const BYTES: usize = 7;

    /// The years that this form can hold.
    pub const YEARS: RangeInclusive<i16> = 1900..=2155;

    /// Records `time` in UTC. A year that does not fit becomes the nearest one that does.
    pub fn new(time: Time) -> Self {
        let fields = time.utc_fields();
        let years_since_1900 = (fields.year - 1900).clamp(0, 255) as u8;
        let UtcFields { month, mut day, hour, minute, second, .. } = fields;
        // Neither the first year nor the last has a 29th of February.
        if month == 2 && !Self::YEARS.contains(&fields.year) {
            day = day.min(28);
        }
        Self { years_since_1900, month, day, hour, minute, second, zone: 0 }
    }

    /// Returns the time, or `None` if the fields do not make a valid one.
    pub fn get(self) -> Option<Time> {
        let year = 1900 + i16::from(self.years_since_1900);
        let time =
            Time::civil(year, [self.month, self.day, self.hour, self.minute, self.second], 0)?;
        Some(in_zone(time, self.zone))
    }
}

/// The time in a volume descriptor (8.4.26.1).
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug)]
pub struct LongTime {
    pub digits: TimeDigits,
    /// The offset from UTC, as a signed number of quarter hours to the east.
    pub zone: u8,
}

/// A date and time in sixteen ASCII digits.
#[binrw]
#[brw(little)]
#[derive(Clone, Copy, Debug)]
pub struct TimeDigits {
    year: [u8; 4],
    /// The month, the day, the hour, the minute and the second, in that order.
    month_to_second: [[u8; 2]; 5],
    hundredths: [u8; 2],
}

impl LongTime {
    /// The recorded length in bytes.
    pub const BYTES: usize = 17;

    /// The value that means that no time is given.
    pub const UNSPECIFIED: Self = Self {
        digits: TimeDigits { year: *b"0000", month_to_second: [*b"00"; 5], hundredths: *b"00" },
        zone: 0,
    };

    /// Records `time` in UTC, to the second.
    pub fn new(time: Time) -> Self {
        let fields = time.utc_fields();
        let digits = TimeDigits {
            year: field::padded(format!("{:04}", fields.year), 0),
            month_to_second: [fields.month, fields.day, fields.hour, fields.minute, fields.second]
                .map(|number| field::padded(format!("{number:02}"), 0)),
            hundredths: *b"00",
        };
        Self { digits, zone: 0 }
    }

    /// Returns the time, or `None` if the digits do not make a valid one.
    pub fn get(self) -> Option<Time> {
        const NANOSECONDS_PER_HUNDREDTH: u32 = 10_000_000;

        let year = field::parse_number(&self.digits.year, 10)? as i16;
        let [month, day, hour, minute, second] = self.digits.month_to_second.map(two_digit_number);
        let hundredths = two_digit_number(self.digits.hundredths).unwrap_or(0);
        let nanoseconds = u32::from(hundredths) * NANOSECONDS_PER_HUNDREDTH;
        let time = Time::civil(year, [month?, day?, hour?, minute?, second?], nanoseconds)?;
        Some(in_zone(time, self.zone))
    }
}

/// Parses two decimal digits.
fn two_digit_number(digits: [u8; 2]) -> Option<u8> {
    field::parse_number(&digits, 10).map(|number| number as u8)
}

/// Gives `time` the offset from UTC that a `zone` field states.
fn in_zone(time: Time, zone: u8) -> Time {
    let quarter_hours = i32::from(zone.cast_signed());
    time.with_offset_minutes(quarter_hours * 15)
}
