//! Dates and times.

use binrw::BinRead;
use unspool_core::Time;

/// The number of seconds from the start of 1904 to the start of 1970.
const SECONDS_FROM_1904_TO_1970: i64 = 2_082_844_800;

/// A number of seconds since 1904. HFS counts in local time, and HFS Plus mostly in UTC.
#[derive(BinRead, Clone, Copy)]
#[br(big)]
pub struct MacTime(u32);

impl MacTime {
    /// Returns the time if it counts in UTC, or `None` if it is not set.
    pub fn utc(self) -> Option<Time> {
        if self.0 == 0 {
            return None;
        }
        Time::unix(i64::from(self.0) - SECONDS_FROM_1904_TO_1970, 0)
    }

    /// Returns the time if it counts in an unknown local zone, or `None` if it is not set.
    pub fn local(self) -> Option<Time> {
        self.utc().map(Time::zoneless)
    }
}
