//! How long a drive takes to get from one place on a medium to another. Times are in seconds.

use crate::plan::site::Drive;
use crate::plan::technology::{Layout, MediumType};

/// The model in "Scheduling Non-Contiguous Tape Retrievals", for blocks of 32 KiB.
mod magstar {
    pub const BLOCK: f64 = 32_768.0;
    pub const WRAP_HALVES: u32 = 64;
    /// The start, and the time for each block, at reading speed and at high speed.
    pub const SLOW: (f64, f64) = (0.95, 0.015);
    pub const FAST: (f64, f64) = (2.11, 0.006);
    /// Up to this many blocks away in one wrap half, it stays at reading speed.
    pub const NEAR: f64 = 230.0;
    /// Up to this many blocks past a wrap turn, it goes to the turn first.
    pub const PAST_TURN: f64 = 200.0;
    pub const TURN: f64 = 1.6;
    pub const LOAD_POINT: f64 = 2.4;
    pub const INBOUND: f64 = 0.75;
}

/// A place on a medium.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Spot {
    /// How many bytes come before it.
    pub byte: f64,
    wrap: u32,
    /// How far it is from the load point, in lengths of a wrap. The Magstar's second half is below zero.
    pub along: f64,
}

impl Spot {
    pub fn is_outbound(&self) -> bool {
        self.wrap.is_multiple_of(2)
    }
}

/// A drive with a medium in it.
pub(super) struct Transport {
    layout: Layout,
    wraps: u32,
    wrap_bytes: f64,
    /// The time for one byte.
    pace: f64,
    /// The time to start a search and to end it.
    settle: f64,
    /// The time to search along a whole wrap.
    traverse: f64,
    pub mount: f64,
    pub unmount: f64,
}

impl Transport {
    pub fn new(drive: &Drive<'_>, medium: &MediumType) -> Self {
        // The share of the mean seek that does not depend on its distance. These are assumptions.
        let (wraps, fixed) = match medium.layout {
            Layout::Linear => (1, 0.0),
            Layout::Helical => (1, 0.2),
            Layout::Serpentine => (medium.wraps, 0.15),
            Layout::MagstarMp => (magstar::WRAP_HALVES, 0.0),
            Layout::Disc => (1, 0.5),
        };
        let kind = drive.kind;
        Self {
            layout: medium.layout,
            wraps,
            wrap_bytes: medium.capacity as f64 / f64::from(wraps),
            pace: 1.0 / drive.rate(medium),
            settle: fixed * kind.seek,
            traverse: 2.0 * (1.0 - fixed) * kind.seek,
            mount: kind.mount,
            unmount: kind.unmount,
        }
    }

    /// Makes room for `bytes`, which a medium can have beyond its capacity if the drive compressed them.
    pub fn holding(mut self, bytes: u64) -> Self {
        self.wrap_bytes = self.wrap_bytes.max(bytes as f64 / f64::from(self.wraps));
        self
    }

    pub fn spot(&self, byte: u64) -> Spot {
        let wraps = byte as f64 / self.wrap_bytes;
        let wrap = (wraps as u32).min(self.wraps - 1);
        let into = wraps - f64::from(wrap);
        let along = if wrap.is_multiple_of(2) { into } else { 1.0 - into };
        Spot { byte: byte as f64, wrap, along: self.side(wrap) * along }
    }

    fn side(&self, wrap: u32) -> f64 {
        if self.layout == Layout::MagstarMp && wrap >= self.wraps / 2 { -1.0 } else { 1.0 }
    }

    pub fn read(&self, bytes: f64) -> f64 {
        bytes * self.pace
    }

    /// The quicker of seeking and reading through.
    pub fn travel(&self, from: &Spot, to: &Spot) -> f64 {
        let seek = self.locate(from, to);
        if to.byte >= from.byte { seek.min(self.read(to.byte - from.byte)) } else { seek }
    }

    pub fn rewind(&self, from: &Spot) -> f64 {
        match self.layout {
            Layout::Disc => 0.0,
            Layout::MagstarMp => {
                magstar::FAST.0 + magstar::FAST.1 * self.blocks(from.along) + magstar::TURN
            }
            _ => self.settle + self.traverse * from.along,
        }
    }

    pub fn locate(&self, from: &Spot, to: &Spot) -> f64 {
        let search = self.settle + self.traverse * (to.along - from.along).abs();
        match self.layout {
            Layout::MagstarMp => self.locate_magstar(from, to),
            Layout::Serpentine => {
                // The tape turns round if it is not going the way of the search, and again for the read.
                let is_outbound = to.along >= from.along;
                let turns = u8::from(from.is_outbound() != is_outbound)
                    + u8::from(to.is_outbound() != is_outbound);
                search + f64::from(turns) * self.settle / 2.0
            }
            _ => search,
        }
    }

    fn blocks(&self, wraps: f64) -> f64 {
        wraps.abs() * self.wrap_bytes / magstar::BLOCK
    }

    fn locate_magstar(&self, from: &Spot, to: &Spot) -> f64 {
        use magstar::{FAST, INBOUND, LOAD_POINT, NEAR, PAST_TURN, SLOW, TURN};
        let distance = self.blocks(to.along - from.along);
        if from.wrap == to.wrap {
            let (start, each) = if distance > NEAR { FAST } else { SLOW };
            return start + each * distance;
        }
        let turn = if to.is_outbound() { 0.0 } else { self.side(to.wrap) };
        let motion = match self.blocks(to.along - turn) {
            past if past < PAST_TURN => {
                FAST.1 * self.blocks(turn - from.along) + TURN + SLOW.1 * past
            }
            _ => FAST.1 * distance,
        };
        let crossing = if self.side(from.wrap) == self.side(to.wrap) { 0.0 } else { LOAD_POINT };
        FAST.0 + motion + crossing + if to.is_outbound() { 0.0 } else { INBOUND }
    }
}
