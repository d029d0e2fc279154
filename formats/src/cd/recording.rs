//! How a disc was recorded, which decides what unreadable sectors are normal on it.

use std::ops::Range;

use unspool_core::DISC_SECTOR_BYTES;

use super::disc::Disc;
use super::track::is_one_byte_repeated;
use crate::block::{SectorSize, Slice};

/// A track that was written at once ends in two run-out sectors, which no drive can read.
const RUN_OUT_SECTORS: u64 = 2;
/// A packet-written disc ends in as many link sectors as lie between two packets.
const LINK_SECTORS: u64 = 7;
/// Programs pad an image to a block size, of a megabyte at most. A longer stretch of zeros is more
/// likely to stand for sectors that could not be read.
const MAX_PADDING_SECTORS: u64 = 512;

/// What the file systems of a disc show about how it was recorded.
pub(crate) struct Recording {
    /// Whether it was written a packet at a time, as write-once UDF is.
    pub is_packet_written: bool,
    /// The first sector of each session.
    pub sessions: Vec<u64>,
    /// The addresses at the end of a raw image at which it has padding in place of sectors.
    pub padding: Range<u64>,
}

impl Recording {
    /// Finds the [`padding`](Self::padding) of `disc`.
    pub fn find_padding(disc: &Disc) -> Range<u64> {
        let Some(span) = disc.spans.last().filter(|span| span.stored.form.has_edc()) else {
            return 0..0;
        };
        let end = span.held_sectors().end;
        let mut start = end;
        while start > span.first && end - start < MAX_PADDING_SECTORS {
            let mut is_padding = false;
            span.for_each_sector(start - 1..start, |sector| {
                is_padding = !sector.is_unread && is_one_byte_repeated(sector.stored);
            });
            if !is_padding {
                break;
            }
            start -= 1;
        }
        SectorSize::DISC.bytes_of(&(start..end))
    }

    /// Whether the unreadable addresses `range` are only the sectors that end a recorded track,
    /// or the padding after the last one.
    pub fn is_run_out(&self, disc: &Slice, range: &Range<u64>) -> bool {
        if self.padding.contains(&range.start) && range.end <= self.padding.end {
            return true;
        }
        let max_sectors = if self.is_packet_written { LINK_SECTORS } else { RUN_OUT_SECTORS };
        if range.end - range.start > max_sectors * DISC_SECTOR_BYTES {
            return false;
        }
        let touches = |end: u64| (range.start..=range.end).contains(&end);
        touches(disc.held().end)
            || disc.data_tracks().any(|track| touches(track.range().end * DISC_SECTOR_BYTES))
    }
}
