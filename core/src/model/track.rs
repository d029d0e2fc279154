//! The tracks and sessions of a disc.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Attributes;

/// The bytes of user data in a sector of a CD, DVD or Blu-ray disc.
pub const DISC_SECTOR_BYTES: u64 = 2048;

crate::keywords! {
    /// What a track holds.
    #[non_exhaustive]
    pub enum TrackMode {
        /// Sound.
        Audio = "audio",
        /// 2048 bytes a sector. The one track of a DVD or a plain image counts as this.
        Mode1 = "mode1",
        /// CD-ROM XA, whose sectors have 2048 bytes in Form 1 and 2324 in Form 2.
        Mode2 = "mode2",
    }
}

/// A track of a disc.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Track {
    /// Its number.
    pub number: u32,
    /// The number of its session, from 1.
    pub session: u32,
    /// What it holds.
    pub mode: TrackMode,
    /// The address of its first sector after the pregap.
    pub start: u64,
    /// How many sectors it has from there on.
    pub sectors: u64,
    /// How many sectors of pregap come before it, whether the image holds them or not.
    pub pregap: u64,
    /// How many bytes of each sector the image holds, besides any subchannel.
    pub sector_bytes: u32,
    /// Whether the image holds its subchannel.
    pub subchannel: bool,
    /// What else the image says of it, such as `title` and `isrc`.
    pub attributes: Attributes,
}

impl Track {
    /// A track at the sector `start` that has no sectors yet.
    #[doc(hidden)]
    pub fn new(number: u32, session: u32, mode: TrackMode, start: u64) -> Self {
        Self {
            number,
            session,
            mode,
            start,
            sectors: 0,
            pregap: 0,
            sector_bytes: 0,
            subchannel: false,
            attributes: Attributes::new(),
        }
    }

    /// The numbers of its sectors, without the pregap.
    #[doc(hidden)]
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.sectors
    }
}

/// A session of a disc.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Session {
    /// Its number, from 1.
    pub number: u32,
    /// The address of its first sector.
    pub start: u64,
}

impl Session {
    /// The session `number`, whose first sector is `start`.
    #[doc(hidden)]
    pub fn new(number: u32, start: u64) -> Self {
        Self { number, start }
    }
}
