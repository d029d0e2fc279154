//! The user data of a disc, addressed in bytes from the disc's start.

use std::ops::Range;

use crate::source::Image;
use crate::walk::{FileWriter, Output};
use crate::{Condition, Extent, Place, RangeSet, Result};

/// The user data in a sector.
pub const SECTOR: u64 = 2048;

/// How much is read at a time.
pub(super) const CHUNK: u64 = 128 * SECTOR;

/// What dvdisaster writes in place of a sector that it could not read.
const DEAD_SECTOR_START: &[u8] = b"dvdisaster dead sector marker\nThis sector could not be read";

/// Bytes from a disc, with zeros where there are none.
pub(super) struct Data {
    pub bytes: Vec<u8>,
    /// The stretches of `bytes` that cannot be trusted, in order.
    pub flaws: Vec<(Range<usize>, Condition)>,
}

impl Data {
    /// The worst of its flaws.
    pub fn loss(&self) -> Option<Condition> {
        self.flaws.iter().map(|flaw| flaw.1).max()
    }
}

/// A disc, or as much of one as an image holds.
#[derive(Debug)]
pub struct Disc {
    image: Image,
    /// The address of the image's first byte: not zero if it holds a later session alone.
    origin: u64,
}

impl Disc {
    pub(super) fn new(image: Image) -> Self {
        Self { image, origin: 0 }
    }

    pub(super) fn set_origin(&mut self, origin: u64) {
        self.origin = origin;
    }

    /// The addresses that the image holds.
    pub(super) fn range(&self) -> Range<u64> {
        self.origin..self.origin + self.image.length()
    }

    pub(super) fn place(&self, address: u64) -> Place {
        let offset = self.range().contains(&address).then(|| address - self.origin);
        Place { sector: Some(address / SECTOR), offset, ..Place::default() }
    }

    /// The parts of `range` that the rescue map calls failed or untried.
    pub(super) fn unread(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let in_image =
            range.start.saturating_sub(self.origin)..range.end.saturating_sub(self.origin);
        let parts = self.image.map().missing().within(in_image);
        parts.map(|part| part.start + self.origin..part.end + self.origin)
    }

    /// Whether the rescue never got to `address`.
    pub(super) fn is_untried(&self, address: u64) -> bool {
        let offset = address.saturating_sub(self.origin);
        self.image.map().untried().overlaps(offset..offset + 1)
    }

    /// Reads `length` bytes, which the caller has bounded.
    pub(super) fn read(&self, address: u64, length: usize) -> Data {
        let mut bytes = vec![0; length];
        let wanted = address..address.saturating_add(length as u64);
        let held = self.held(&wanted);
        let index =
            |range: &Range<u64>| (range.start - address) as usize..(range.end - address) as usize;

        let mut bad = RangeSet::default();
        self.unread(held.clone()).for_each(|range| bad.insert(range));
        if !held.is_empty() {
            let failed =
                self.image.read(held.start - self.origin, &mut bytes[index(&held)]).is_err();
            for sector in held.start / SECTOR..held.end.div_ceil(SECTOR) {
                let range = held.start.max(sector * SECTOR)..held.end.min((sector + 1) * SECTOR);
                let part = &mut bytes[index(&range)];
                let unreadable =
                    failed && self.image.read(range.start - self.origin, part).is_err();
                if unreadable || self.is_dead(sector * SECTOR, &range, part) {
                    part.fill(0);
                    bad.insert(range);
                }
            }
        }
        let flaws = std::iter::once((wanted.start..held.start, Condition::Continued))
            .chain(bad.iter().map(|range| (range, Condition::Damaged)))
            .chain([(held.end..wanted.end, Condition::Truncated)])
            .filter(|(range, _)| !range.is_empty())
            .map(|(range, condition)| (index(&range), condition))
            .collect();
        Data { bytes, flaws }
    }

    /// A whole sector, if it is there and good.
    pub(super) fn sector(&self, number: u64) -> Option<Vec<u8>> {
        let data = self.read(number.checked_mul(SECTOR)?, SECTOR as usize);
        data.loss().is_none().then_some(data.bytes)
    }

    /// Notes that a view leads to the sectors under these bytes.
    pub(super) fn claim(&self, address: u64, length: u64, out: &mut Output<'_>) {
        if length > 0 {
            let end = address.saturating_add(length).checked_next_multiple_of(SECTOR);
            out.claim(address / SECTOR * SECTOR..end.unwrap_or(u64::MAX));
        }
    }

    /// Where these bytes lie in the image, if they start in it.
    pub(super) fn extent(&self, address: u64, length: u64) -> Option<Extent> {
        self.place(address).offset.filter(|_| length > 0).map(|offset| Extent::new(offset, length))
    }

    /// Moves `length` bytes into `file`, or only what is known of them if nobody wants them.
    pub(super) fn copy(
        &self,
        address: u64,
        length: u64,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        self.claim(address, length, file.out);
        let wanted = address..address.saturating_add(length);
        let held = self.held(&wanted);
        if wanted.start < held.start {
            file.lose(Condition::Continued, held.start - wanted.start);
        }
        if file.is_wanted() {
            for start in held.clone().step_by(CHUNK as usize) {
                let data = self.read(start, CHUNK.min(held.end - start) as usize);
                for (range, condition) in data.flaws {
                    let at = file.position();
                    file.entry.mark(condition, at + range.start as u64..at + range.end as u64);
                }
                file.write(&data.bytes)?;
                file.out.report.observer().advance(data.bytes.len() as u64);
            }
        } else {
            for range in self.unread(held.clone()) {
                let at = file.position() + (range.start - held.start);
                file.entry.mark(Condition::Damaged, at..at + (range.end - range.start));
            }
            file.skip(held.end - held.start);
        }
        if held.end < wanted.end {
            file.lose(Condition::Truncated, wanted.end - held.end);
        }
        Ok(())
    }

    /// The part of `wanted` that is in the image.
    fn held(&self, wanted: &Range<u64>) -> Range<u64> {
        let clamp = |address: u64| address.clamp(wanted.start, wanted.end);
        clamp(self.range().start)..clamp(self.range().end)
    }

    /// Whether the sector at `start`, of which `part` is the stretch `range`, holds only a marker.
    fn is_dead(&self, start: u64, range: &Range<u64>, part: &[u8]) -> bool {
        if range.start == start && part.len() >= DEAD_SECTOR_START.len() {
            return part.starts_with(DEAD_SECTOR_START);
        }
        let mut head = [0; DEAD_SECTOR_START.len()];
        self.image.read(start - self.origin, &mut head).is_ok() && head == DEAD_SECTOR_START
    }
}
