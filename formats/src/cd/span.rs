//! Reading a span sector by sector: what is stored, what it holds, and how far that can be trusted.

use std::ops::Range;

use super::disc::DEAD_SECTOR_MARKER;
use super::track::{Form, Span, Strided};
use crate::block::CHUNK_BYTES as CHUNK;
use crate::cd::{self, Expected, RAW, Suspects};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::{Condition, field};

/// One sector, as it is stored and as what it holds.
pub(crate) struct Sector<'a> {
    pub number: u64,
    pub stored: &'a [u8],
    /// 2048 bytes, or 2324 in Form 2, or 2352 of sound with the low byte of each sample first.
    /// If the sector is `Repaired`, these are the mended bytes.
    pub payload: &'a [u8],
    pub condition: Condition,
    /// Whether the program that made the image could not read it.
    pub is_unread: bool,
    /// The drive's C2 pointers for it, if they were kept and any is set.
    pub c2: Option<&'a [u8]>,
}

impl Sector<'_> {
    pub fn suspects(&self) -> Suspects {
        self.c2.map_or(Suspects::NONE, Suspects::new)
    }
}

impl Span {
    /// Calls `each` for the sectors among `numbers` that the store has, in whole or in part.
    /// One that is cut short is filled up with zeros, and called truncated.
    pub fn each_sector(&self, numbers: Range<u64>, mut each: impl FnMut(Sector<'_>)) {
        let (form, stride) = (self.stored.form, self.stored.sectors.stride);
        let end = numbers.end.min(self.first + self.count.min(self.stored.available()));
        let mut bytes = Vec::new();
        for first in (numbers.start.max(self.first)..end).step_by((CHUNK / SECTOR) as usize) {
            let Strided { store, offset, .. } = self.stored.sectors.from(first - self.first);
            let count = (end - first).min(CHUNK / SECTOR);
            bytes.resize((count * stride) as usize, 0);
            let length = bytes.len().min((store.length() - offset) as usize);
            let is_read = store.read(offset, &mut bytes[..length]).is_ok();
            bytes[if is_read { length } else { 0 }..].fill(0);
            let has_c2 = form.bytes() == RAW;
            let c2 = if has_c2 {
                store.c2_pointers(offset / stride..offset / stride + count)
            } else {
                Vec::new()
            };
            for (index, stored) in bytes.chunks_mut(stride as usize).enumerate() {
                let skipped = index * stride as usize;
                let (at, held) = (offset + skipped as u64, form.bytes().min(length - skipped));
                let stored = &mut stored[..form.bytes()];
                let is_unread = !is_read && store.read(at, &mut stored[..held]).is_err()
                    || store
                        .rescue_map()
                        .is_some_and(|map| map.missing().overlaps(at..at + held as u64))
                    || stored.starts_with(DEAD_SECTOR_MARKER);
                if form == (Form::Audio { is_big_endian: true }) {
                    stored.as_chunks_mut::<2>().0.iter_mut().for_each(|sample| sample.reverse());
                }
                let number = first + index as u64;
                let c2 = c2.chunks(cd::C2).nth(index).filter(|pointers| !field::is_zero(pointers));
                let (payload, condition) = self.decode(number, stored);
                let condition = match condition {
                    _ if held < form.bytes() => Condition::Truncated,
                    _ if is_unread => Condition::Damaged,
                    Condition::Intact if c2.is_some() => Condition::Damaged,
                    _ => condition.max(store.best_condition()),
                };
                let sector =
                    Sector { number, stored: &stored[..held], payload, condition, is_unread, c2 };
                match (condition == Condition::Damaged).then(|| self.mend(&sector)).flatten() {
                    Some(mended) => each(Sector {
                        payload: cd::decode(&mended).0,
                        condition: Condition::Repaired,
                        ..sector
                    }),
                    None => each(sector),
                }
            }
        }
    }

    fn decode<'s>(&self, number: u64, stored: &'s [u8]) -> (&'s [u8], Condition) {
        let is_misplaced = |address: u64| cd::address(stored) != Some(address.cast_signed());
        match self.stored.form {
            Form::Data | Form::Form2 | Form::Audio { .. } => (stored, Condition::Intact),
            Form::Mode2 => cd::decode_mode2(stored),
            Form::Raw if self.expected(number).address.is_some_and(is_misplaced) => {
                (cd::decode(stored).0, Condition::Damaged)
            }
            Form::Raw => cd::decode(stored),
        }
    }

    pub fn expected(&self, number: u64) -> Expected {
        Expected {
            address: self.header_offset.and_then(|offset| number.checked_add_signed(offset)),
        }
    }

    /// All 2352 bytes of a sector that has codes, and was read in full.
    pub fn raw(&self, sector: &Sector<'_>) -> Option<[u8; RAW]> {
        match self.stored.form {
            _ if sector.is_unread => None,
            Form::Raw => sector.stored.try_into().ok(),
            Form::Mode2 => [&cd::header(sector.number, 2), sector.stored].concat().try_into().ok(),
            _ => None,
        }
    }

    /// The sector as it was recorded, if its own codes can tell.
    pub fn mend(&self, sector: &Sector<'_>) -> Option<[u8; RAW]> {
        let raw = self
            .raw(sector)
            .filter(|raw| !field::is_zero(raw) && !self.has_slipped(sector.number, raw))?;
        cd::mend(&raw, sector.suspects(), self.expected(sector.number))
    }

    /// Whether a drive gave a sector from another place, rather than one whose header is hurt.
    /// In Mode 2 no code covers the address. But a slip repeats a sector, or shifts a neighbour too.
    pub fn has_slipped(&self, number: u64, raw: &[u8; RAW]) -> bool {
        let Some((found, expected)) = cd::address(raw).zip(self.expected(number).address) else {
            return false;
        };
        let shift = found - expected.cast_signed();
        let other = |distance: i64| {
            self.stored.sectors.peek::<RAW>((number - self.first).checked_add_signed(distance)?)
        };
        let is_shifted_alike =
            |step| other(step).is_some_and(|other| cd::address(&other) == Some(found + step));
        shift != 0
            && (other(shift).as_ref() == Some(raw) || is_shifted_alike(-1) || is_shifted_alike(1))
    }
}
