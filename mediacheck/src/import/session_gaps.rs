//! Recognises the unreadable sectors that even a sound CD has.
//!
//! A program that reads a CD from its first sector to its last fails on the run-out at the end, on
//! the gaps between sessions, and on any audio. Its log does not show the layout of the disc, so
//! these are recognised by the position and the length of each run of failed sectors.

use std::ops::Range;

use unspool_core::RangeSet;

use crate::reading::Reading;
use crate::reading::curve::SECTORS_PER_SECOND;

/// The number of sectors in 100 minutes. A larger disc is not a CD.
const MAX_CD_SECTORS: u64 = 100 * 60 * SECTORS_PER_SECOND;

/// The number of unreadable sectors that a recorder leaves at the end of a track.
const RUN_OUT_SECTORS: u64 = 2;

/// The possible lengths of the gap after the first session. The gap is a lead-out and a lead-in,
/// with or without the run-out before them and the pregap after them.
const FIRST_GAP_LENGTHS: Range<u64> = 11_250..11_403;

/// The possible lengths of the gap after a later session, whose lead-out is shorter.
const LATER_GAP_LENGTHS: Range<u64> = 6_750..6_903;

/// Leaves those runs of `failed` sectors out of the grading that would fail on a sound CD too.
/// `disc_sectors` is the size of the disc.
pub(super) fn excuse_normal_failures(reading: &mut Reading, failed: &RangeSet, disc_sectors: u64) {
    if disc_sectors > MAX_CD_SECTORS {
        return;
    }

    for run in failed.iter() {
        let length = run.end - run.start;
        if run.end >= disc_sectors {
            if run.start + RUN_OUT_SECTORS >= disc_sectors {
                reading.excuse(run, "run-out");
            }
        } else if run.start == 0 {
            // A run at the start that is longer than a gap can be a session and its gap.
            if length >= FIRST_GAP_LENGTHS.end {
                reading.excuse(run, "a session of audio, which cannot be read as data");
                // Such a log cannot tell whether the audio is sound.
                reading.complete = false;
            }
        } else if FIRST_GAP_LENGTHS.contains(&length) || LATER_GAP_LENGTHS.contains(&length) {
            reading.excuse(run, "the gap between two sessions");
        }
    }
}
