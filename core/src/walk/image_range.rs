//! Keeping track of where in the image the bytes of a file came from.
//!
//! A compressed image has a checksum for each of its parts. If it is known where a file lay, only
//! the checksums of those parts bear on it.

use std::ops::Range;

use super::RecordPosition;
use crate::model::Place;

/// The most bytes that a tape's container puts before the data of a record, with room to spare
/// for one that splits a long record into several pieces.
const MAX_FRAMING_BYTES: u64 = 512;

/// The part of the image, after decompression, that the bytes of a file have come from.
#[derive(Clone, Debug)]
pub(super) enum ImageRange {
    /// There have been no bytes.
    Empty,
    /// All the bytes have come from this range of one volume.
    Known { volume: Option<u32>, range: Range<u64> },
    /// The reader has not said where some of the bytes came from.
    Unknown,
}

impl ImageRange {
    /// Widens the range to hold `length` bytes from `origin`.
    pub fn add(&mut self, origin: Option<RecordPosition>, length: u64) {
        let Some(RecordPosition { record: place, skip, .. }) = origin else {
            *self = Self::Unknown;
            return;
        };
        // The offset of a tape record is that of the container's header for it. The data starts a
        // little later, so the range is made longer by the most that such a header can take.
        let is_on_tape = place.record.is_some();
        let framing = if is_on_tape { MAX_FRAMING_BYTES } else { 0 };
        self.add_relative_to(place, skip..skip + length + framing);
    }

    /// Returns the range, widened to hold the header at `place` too, if both are known.
    pub fn with_header(mut self, place: Place) -> Option<Range<u64>> {
        self.add_relative_to(place, 0..1);
        match self {
            Self::Known { range, .. } => Some(range),
            Self::Empty | Self::Unknown => None,
        }
    }

    /// Widens the range to hold the bytes at `relative`, which counts from `place`.
    fn add_relative_to(&mut self, place: Place, relative: Range<u64>) {
        let Some(offset) = place.offset else {
            *self = Self::Unknown;
            return;
        };
        let added = offset.saturating_add(relative.start)..offset.saturating_add(relative.end);
        match self {
            Self::Empty => *self = Self::Known { volume: place.volume, range: added },
            Self::Known { volume, range } if *volume == place.volume => {
                *range = range.start.min(added.start)..range.end.max(added.end);
            }
            Self::Known { .. } | Self::Unknown => *self = Self::Unknown,
        }
    }
}
