//! The table of contents of an optical disc: its sessions, and the tracks in them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::attributes::Attributes;

/// The number of bytes of user data in a sector of a CD, DVD or Blu-ray disc.
pub const DISC_SECTOR_BYTES: u64 = 2048;

crate::keywords! {
    /// The kind of sectors that a track has.
    #[non_exhaustive]
    pub enum TrackMode {
        /// The sectors hold audio.
        Audio = "audio",
        /// Each sector holds 2048 bytes of data. The single track of a DVD or of a plain image
        /// also counts as Mode 1.
        Mode1 = "mode1",
        /// The sectors are CD-ROM XA, and hold 2048 bytes in Form 1 or 2324 bytes in Form 2.
        Mode2 = "mode2",
    }
}

/// A track of a disc.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Track {
    /// The number of the track on its disc.
    pub number: u32,
    /// The number of the session that the track is in, counted from 1.
    pub session: u32,
    /// The kind of sectors that the track has.
    pub mode: TrackMode,
    /// The address of the first sector after the pregap.
    pub start: u64,
    /// The number of sectors from `start` to the end of the track.
    pub sectors: u64,
    /// The number of sectors in the pregap before `start`, whether or not the image holds them.
    pub pregap: u64,
    /// The number of bytes that the image holds of each sector, not counting the subchannel.
    pub sector_bytes: u32,
    /// Whether the image holds the track's subchannel.
    pub subchannel: bool,
    /// Anything else that the image says about the track, such as `title` and `isrc`.
    pub attributes: Attributes,
}

impl Track {
    /// Makes a track that starts at the sector `start`, and has no sectors yet.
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

    /// Returns the addresses of the track's sectors, without the pregap.
    #[doc(hidden)]
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.sectors
    }
}

/// A session of a disc.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Session {
    /// The number of the session, counted from 1.
    pub number: u32,
    /// The address of the session's first sector.
    pub start: u64,
}

impl Session {
    /// Makes the session `number`, whose first sector is `start`.
    #[doc(hidden)]
    pub fn new(number: u32, start: u64) -> Self {
        Self { number, start }
    }
}
