//! How a disc was recorded, which decides what unreadable sectors are normal on it.

use std::ops::Range;

use unspool_core::DISC_SECTOR_BYTES;

use crate::block::Slice;

/// A track that was written at once ends in two run-out sectors, which no drive can read.
const RUN_OUT_SECTORS: u64 = 2;
/// A packet-written disc ends in as many link sectors as lie between two packets.
const LINK_SECTORS: u64 = 7;

/// What the file systems of a disc show about how it was recorded.
pub(crate) struct Recording {
    /// Whether it was written a packet at a time, as write-once UDF is.
    pub is_packet_written: bool,
    /// The first sector of each session.
    pub sessions: Vec<u64>,
}

impl Recording {
    /// Whether the unreadable addresses `range` are only the sectors that end a recorded track.
    pub fn is_run_out(&self, disc: &Slice, range: &Range<u64>) -> bool {
        let max_sectors = if self.is_packet_written { LINK_SECTORS } else { RUN_OUT_SECTORS };
        if range.end - range.start > max_sectors * DISC_SECTOR_BYTES {
            return false;
        }
        let touches = |end: u64| (range.start..=range.end).contains(&end);
        touches(disc.held().end)
            || disc.data_tracks().any(|track| touches(track.range().end * DISC_SECTOR_BYTES))
    }
}
