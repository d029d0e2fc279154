//! The statistics that ISPF keeps in the user data of a directory entry.
//!
//! Nothing marks user data as statistics, and load modules keep other things there. So the data is
//! taken as statistics only if its length is right and all its dates and times make sense.

use binrw::BinRead;
use unspool_core::{CodePage, Entry, Time, UtcFields, field};

/// The length of ordinary statistics.
const BASIC_BYTES: usize = 30;

/// The length of statistics that have room for 32-bit counts of lines.
const EXTENDED_BYTES: usize = 40;

/// The flag that says that the 32-bit counts are in use.
const EXTENDED_FLAG: u8 = 0x20;

/// The attributes for the three counts of lines, in the order in which the counts are stored.
const LINE_COUNT_KEYS: [&str; 3] = ["ispf.lines", "ispf.initial_lines", "ispf.modified_lines"];

/// The statistics of one member.
#[derive(BinRead)]
#[br(big)]
pub(super) struct Statistics {
    version: u8,
    level: u8,
    flags: u8,
    modified_second: Bcd,
    created: PackedDate,
    modified: PackedDate,
    modified_hour: Bcd,
    modified_minute: Bcd,
    line_counts: [u16; 3],
    user: [u8; 8],
    /// The counts of lines once more, with 32 bits. Ordinary statistics end before them.
    #[br(try)]
    extended_line_counts: Option<[u32; 3]>,
}

impl Statistics {
    /// Takes `user_data` as statistics, if it has the length of such.
    pub fn parse(user_data: &[u8]) -> Option<Self> {
        if !matches!(user_data.len(), BASIC_BYTES | EXTENDED_BYTES) {
            return None;
        }
        field::parse(user_data)
    }

    /// Sets the times, owner and attributes of `entry`, unless a date or time makes no sense.
    pub fn describe(&self, entry: &mut Entry, page: CodePage) {
        let Some(created) = self.created.decode() else { return };
        let Some(modified) = self.modification_time() else { return };
        entry.created = Some(created);
        entry.modified = Some(modified);
        entry.owner.user = Some(field::unpadded(&page.decode(&self.user)).to_owned());
        entry.set_attribute("ispf.version", format!("{:02}.{:02}", self.version, self.level));

        let line_counts = match self.extended_line_counts {
            Some(counts) if self.flags & EXTENDED_FLAG != 0 => counts,
            _ => self.line_counts.map(u32::from),
        };
        for (key, count) in LINE_COUNT_KEYS.into_iter().zip(line_counts) {
            entry.set_attribute(key, count);
        }
    }

    /// Joins the date and the time of day of the last change.
    fn modification_time(&self) -> Option<Time> {
        let date = self.modified.decode()?.utc_fields();
        let UtcFields { month, day, .. } = date;
        let hour = self.modified_hour.decode()?;
        let minute = self.modified_minute.decode()?;
        let second = self.modified_second.decode()?;
        Time::civil(date.year, [month, day, hour, minute, second], 0)
    }
}

/// Two decimal digits in one byte.
#[derive(BinRead, Clone, Copy)]
struct Bcd(u8);

impl Bcd {
    /// Returns the number, or `None` if either half is not a decimal digit.
    fn decode(self) -> Option<u8> {
        let tens = self.0 >> 4;
        let units = self.0 & 0xF;
        (tens < 10 && units < 10).then(|| 10 * tens + units)
    }
}

/// A date in packed decimal, as `0cyydddF`.
#[derive(BinRead)]
struct PackedDate {
    /// The centuries since 1900.
    century: u8,
    year: Bcd,
    /// The first two digits of the day of the year.
    day_tens: Bcd,
    /// The last digit of the day, and the sign.
    day_units_and_sign: u8,
}

impl PackedDate {
    /// Returns the day, or `None` if the bytes are not a date.
    fn decode(&self) -> Option<Time> {
        let is_positive = matches!(self.day_units_and_sign & 0xF, 0xC | 0xF);
        if self.century > 1 || !is_positive {
            return None;
        }
        let year = 1900 + 100 * i16::from(self.century) + i16::from(self.year.decode()?);
        let day_units = Bcd(self.day_units_and_sign >> 4).decode()?;
        let day = 10 * i16::from(self.day_tens.decode()?) + i16::from(day_units);
        Time::ordinal_day(year, day)
    }
}
