//! Models how long a drive takes to get from one place on a medium to another.
//!
//! On a *serpentine* tape, such as LTO, the data runs to the far end of the tape, comes back on
//! other tracks, and so on. Each pass is called a *wrap*:
//!
//! ```text
//!         load point                far end
//! wrap 0      |---------- A ---------->|
//! wrap 1      |<--------- B -----------|
//! wrap 2      |---------- C ---------->|
//! ```
//!
//! A, B and C are far apart by their addresses, but side by side on the tape. The time of a seek
//! therefore depends on the distance along the tape, and not on the difference of the addresses.
//! Linear tapes, helical tapes and discs are modelled as having a single wrap.
//!
//! The Magstar MP has its load point in the middle of the tape. It fills the wraps on one side of
//! the load point, and then those on the other side.
//!
//! All times are in seconds.

use crate::plan::site::Drive;
use crate::plan::technology::{Layout, MediumType};

/// The figures for the Magstar MP from the paper "Scheduling Non-Contiguous Tape Retrievals".
mod magstar {
    /// The time that the tape takes to move at one speed.
    pub struct Speed {
        pub startup_seconds: f64,
        pub seconds_per_block: f64,
    }

    /// The paper measures distances in blocks of this size.
    pub const BLOCK_BYTES: f64 = 32_768.0;
    /// The number of passes between the load point and an end of the tape, on both sides together.
    /// The paper calls them wrap halves, and the model treats each as a wrap.
    pub const WRAP_HALVES: u32 = 64;

    pub const READING_SPEED: Speed = Speed { startup_seconds: 0.95, seconds_per_block: 0.015 };
    pub const HIGH_SPEED: Speed = Speed { startup_seconds: 2.11, seconds_per_block: 0.006 };

    /// Within one wrap half, the drive stays at reading speed for seeks of up to this many blocks.
    pub const MAX_SLOW_SEEK_BLOCKS: f64 = 230.0;
    /// To reach a block this close to the start of its wrap half, the drive goes to the turn first.
    pub const NEAR_TURN_BLOCKS: f64 = 200.0;

    /// The extra time for a turn between two wrap halves.
    pub const TURN_SECONDS: f64 = 1.6;
    /// The extra time for crossing the load point to the other side of the tape.
    pub const LOAD_POINT_SECONDS: f64 = 2.4;
    /// The extra time for a block that is read while the tape runs toward the load point.
    pub const INBOUND_SECONDS: f64 = 0.75;
}

/// A place on a medium. The default is the load point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Position {
    /// The address, which is the number of bytes that come before this place.
    pub byte: f64,
    wrap: u32,
    /// The distance from the load point along the tape, where 1 is the length of a wrap. It is
    /// negative on the second side of a Magstar MP.
    pub distance: f64,
}

impl Position {
    /// Returns whether reading here moves away from the load point.
    pub fn is_outbound(&self) -> bool {
        self.wrap.is_multiple_of(2)
    }
}

/// The timing of one drive with one medium in it.
pub(super) struct Transport {
    layout: Layout,
    wraps: u32,
    bytes_per_wrap: f64,
    seconds_per_byte: f64,
    /// The time to start and to end a seek, whatever its distance.
    seek_overhead_seconds: f64,
    /// The time to wind along a whole wrap.
    full_wrap_seconds: f64,
    pub mount_seconds: f64,
    pub unmount_seconds: f64,
}

impl Transport {
    /// Derives the model from the figures in the technology table.
    pub fn new(drive: &Drive<'_>, medium: &MediumType) -> Self {
        let wraps = match medium.layout {
            Layout::Linear | Layout::Helical | Layout::Disc => 1,
            Layout::Serpentine => medium.wraps,
            Layout::MagstarMp => magstar::WRAP_HALVES,
        };
        // This share of the mean seek does not depend on the distance. The shares are assumptions.
        let overhead_share = match medium.layout {
            Layout::Linear | Layout::MagstarMp => 0.0,
            Layout::Serpentine => 0.15,
            Layout::Helical => 0.2,
            Layout::Disc => 0.5,
        };

        let mean_seek_seconds = drive.drive_type.mean_seek_seconds;
        Self {
            layout: medium.layout,
            wraps,
            bytes_per_wrap: medium.capacity as f64 / f64::from(wraps),
            seconds_per_byte: 1.0 / drive.rate(medium),
            seek_overhead_seconds: overhead_share * mean_seek_seconds,
            // The mean seek from the load point covers half a wrap.
            full_wrap_seconds: 2.0 * (1.0 - overhead_share) * mean_seek_seconds,
            mount_seconds: drive.drive_type.mount_seconds,
            unmount_seconds: drive.drive_type.unmount_seconds,
        }
    }

    /// Stretches the medium so that `bytes` fit on it. A medium can hold more than its native
    /// capacity if the drive compressed the data.
    pub fn with_room_for(mut self, bytes: u64) -> Self {
        self.bytes_per_wrap = self.bytes_per_wrap.max(bytes as f64 / f64::from(self.wraps));
        self
    }

    /// Returns where the byte with this address lies.
    pub fn position(&self, byte: u64) -> Position {
        let wraps_before = byte as f64 / self.bytes_per_wrap;
        let wrap = (wraps_before as u32).min(self.wraps - 1);
        let share_of_wrap = wraps_before - f64::from(wrap);
        let distance = if wrap.is_multiple_of(2) { share_of_wrap } else { 1.0 - share_of_wrap };
        Position { byte: byte as f64, wrap, distance: self.side(wrap) * distance }
    }

    /// Returns the time to read `bytes` while streaming.
    pub fn read_seconds(&self, bytes: f64) -> f64 {
        bytes * self.seconds_per_byte
    }

    /// Returns the time to get from one place to another, by seeking or by reading through the data
    /// between them, whichever is quicker.
    pub fn travel_seconds(&self, from: &Position, to: &Position) -> f64 {
        let seek = self.seek_seconds(from, to);
        if to.byte >= from.byte { seek.min(self.read_seconds(to.byte - from.byte)) } else { seek }
    }

    /// Returns the time to get back to the load point.
    pub fn rewind_seconds(&self, from: &Position) -> f64 {
        match self.layout {
            Layout::Disc => 0.0,
            Layout::MagstarMp => {
                let speed = magstar::HIGH_SPEED;
                let winding = speed.seconds_per_block * self.magstar_blocks(from.distance);
                speed.startup_seconds + winding + magstar::TURN_SECONDS
            }
            Layout::Linear | Layout::Helical | Layout::Serpentine => {
                self.seek_overhead_seconds + self.full_wrap_seconds * from.distance
            }
        }
    }

    /// Returns the time to seek from one place to another.
    fn seek_seconds(&self, from: &Position, to: &Position) -> f64 {
        let distance = (to.distance - from.distance).abs();
        let direct = self.seek_overhead_seconds + self.full_wrap_seconds * distance;
        match self.layout {
            Layout::MagstarMp => self.magstar_seek_seconds(from, to),
            Layout::Serpentine => {
                // The tape reverses if it was not running in the direction of the seek, and again
                // if the target is read in the other direction. Each time costs half the overhead.
                let seeks_outward = to.distance >= from.distance;
                let reverses_before = from.is_outbound() != seeks_outward;
                let reverses_after = to.is_outbound() != seeks_outward;
                let reversals = u8::from(reverses_before) + u8::from(reverses_after);
                direct + f64::from(reversals) * self.seek_overhead_seconds / 2.0
            }
            Layout::Linear | Layout::Helical | Layout::Disc => direct,
        }
    }

    /// Returns the time for a seek on the Magstar MP.
    fn magstar_seek_seconds(&self, from: &Position, to: &Position) -> f64 {
        use magstar::{HIGH_SPEED, READING_SPEED};

        let blocks = self.magstar_blocks(to.distance - from.distance);
        if from.wrap == to.wrap {
            let is_far = blocks > magstar::MAX_SLOW_SEEK_BLOCKS;
            let speed = if is_far { HIGH_SPEED } else { READING_SPEED };
            return speed.startup_seconds + speed.seconds_per_block * blocks;
        }

        // The target's wrap starts with a turn, at the load point or at an end of the tape.
        let turn_distance = if to.is_outbound() { 0.0 } else { self.side(to.wrap) };
        let blocks_past_turn = self.magstar_blocks(to.distance - turn_distance);
        let winding = if blocks_past_turn < magstar::NEAR_TURN_BLOCKS {
            let blocks_to_turn = self.magstar_blocks(turn_distance - from.distance);
            HIGH_SPEED.seconds_per_block * blocks_to_turn
                + magstar::TURN_SECONDS
                + READING_SPEED.seconds_per_block * blocks_past_turn
        } else {
            HIGH_SPEED.seconds_per_block * blocks
        };

        let mut seconds = HIGH_SPEED.startup_seconds + winding;
        if self.side(from.wrap) != self.side(to.wrap) {
            seconds += magstar::LOAD_POINT_SECONDS;
        }
        if !to.is_outbound() {
            seconds += magstar::INBOUND_SECONDS;
        }
        seconds
    }

    /// Converts a distance along the tape, in either direction, to the Magstar MP's blocks.
    fn magstar_blocks(&self, distance: f64) -> f64 {
        distance.abs() * self.bytes_per_wrap / magstar::BLOCK_BYTES
    }

    /// Returns the sign of the distances in `wrap`: -1 on the second side of a Magstar MP, else 1.
    fn side(&self, wrap: u32) -> f64 {
        if self.layout == Layout::MagstarMp && wrap >= self.wraps / 2 { -1.0 } else { 1.0 }
    }
}
