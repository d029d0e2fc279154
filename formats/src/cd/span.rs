//! Reading a span sector by sector, checking each sector and mending it where that is possible.

use std::ops::Range;

use unspool_core::{Condition, DISC_SECTOR_BYTES, field};

use super::mend::mend;
use super::raw::{self, C2_BYTES, Decoded, RAW_SECTOR_BYTES};
use super::suspects::Suspects;
use super::track::{Span, StoredForm};
use crate::block::{CHUNK_BYTES, split_range};

/// How many sectors are read from a store at a time.
pub(crate) const SECTORS_PER_CHUNK: u64 = CHUNK_BYTES / DISC_SECTOR_BYTES;

/// What dvdisaster writes at the start of a sector that it could not read.
pub(super) const DEAD_SECTOR_MARKER: &[u8] =
    b"dvdisaster dead sector marker\nThis sector could not be read";

/// One sector that has been read and checked.
pub(crate) struct Sector<'a> {
    pub number: u64,
    /// The bytes that the image has for it. They are fewer than usual if the image ends inside it.
    pub stored: &'a [u8],
    /// The user data: 2048 bytes, 2324 in Form 2, or 2352 of audio in little-endian samples. If the
    /// sector is `Repaired`, these are the mended bytes.
    pub payload: &'a [u8],
    pub condition: Condition,
    /// Whether the program that made the image could not read it.
    pub is_unread: bool,
    /// The drive's C2 error pointers for it, if they were kept and any of them is set.
    pub c2: Option<&'a [u8]>,
}

impl Sector<'_> {
    /// The bytes that the drive doubted.
    pub fn suspects(&self) -> Suspects {
        self.c2.map_or(Suspects::NONE, Suspects::new)
    }
}

/// One sector's bytes in a buffer, before they are checked.
struct UncheckedSector<'a> {
    number: u64,
    /// As many bytes as the span's form has. Zeros stand for those that the image lacks.
    bytes: &'a [u8],
    /// How many of those bytes the image has.
    held: usize,
    is_unread: bool,
    c2: Option<&'a [u8]>,
}

impl Span {
    /// Calls `visit` for each sector among `numbers` that the image holds, in whole or in part.
    pub fn for_each_sector(&self, numbers: Range<u64>, mut visit: impl FnMut(Sector<'_>)) {
        let held = self.held_sectors();
        let wanted = numbers.start.max(held.start)..numbers.end.min(held.end);
        let mut buffer = Vec::new();
        for chunk in split_range(wanted, SECTORS_PER_CHUNK) {
            self.read_chunk(chunk, &mut buffer, &mut visit);
        }
    }

    /// Whether the user data or the samples of all the sectors are zeros.
    pub fn is_blank(&self) -> bool {
        let mut is_blank = true;
        self.for_each_sector(self.range(), |sector| is_blank &= field::is_zero(sector.payload));
        is_blank
    }

    fn read_chunk(
        &self,
        numbers: Range<u64>,
        buffer: &mut Vec<u8>,
        visit: &mut impl FnMut(Sector<'_>),
    ) {
        let form = self.stored.form;
        let store = &*self.stored.sectors.store;
        let stride = self.stored.sectors.stride;
        let chunk_offset = self.stored.sectors.offset_of(numbers.start - self.first);
        let count = numbers.end - numbers.start;

        buffer.resize((count * stride) as usize, 0);
        let rest_of_store = self.stored.sectors.starting_at(numbers.start - self.first);
        let bytes_in_store = buffer.len().min(rest_of_store.bytes_in_store() as usize);
        let is_chunk_read = store.read(chunk_offset, &mut buffer[..bytes_in_store]).is_ok();
        let valid_bytes = if is_chunk_read { bytes_in_store } else { 0 };
        buffer[valid_bytes..].fill(0);

        let mut c2_pointers = Vec::new();
        if form.bytes() == RAW_SECTOR_BYTES {
            let first_in_store = chunk_offset / stride;
            c2_pointers = store.c2_pointers(first_in_store..first_in_store + count);
        }

        for (index, bytes) in buffer.chunks_mut(stride as usize).enumerate() {
            let offset_in_chunk = index * stride as usize;
            let offset = chunk_offset + offset_in_chunk as u64;
            let held = form.bytes().min(bytes_in_store - offset_in_chunk);
            let bytes = &mut bytes[..form.bytes()];

            // If the chunk could not be read as a whole, each of its sectors is tried alone.
            let is_read = is_chunk_read || store.read(offset, &mut bytes[..held]).is_ok();
            let is_unread_in_map = store
                .rescue_map()
                .is_some_and(|map| map.missing().overlaps(offset..offset + held as u64));
            let is_unread = !is_read || is_unread_in_map || bytes.starts_with(DEAD_SECTOR_MARKER);

            if form == (StoredForm::Audio { is_big_endian: true }) {
                raw::swap_bytes(bytes);
            }
            let c2 = c2_pointers
                .chunks(C2_BYTES)
                .nth(index)
                .filter(|pointers| !field::is_zero(pointers));
            let number = numbers.start + index as u64;
            self.check_and_visit(UncheckedSector { number, bytes, held, is_unread, c2 }, visit);
        }
    }

    /// Works out a sector's condition, mends it if it needs that, and passes it to `visit`.
    fn check_and_visit(&self, unchecked: UncheckedSector<'_>, visit: &mut impl FnMut(Sector<'_>)) {
        let UncheckedSector { number, bytes, held, is_unread, c2 } = unchecked;
        let decoded = self.decode(number, bytes);
        // Without an EDC, the drive's doubts are all that there is to go by.
        let is_doubted = decoded.condition == Condition::Intact && c2.is_some();
        let condition = if held < bytes.len() && self.unfilled_bytes() == 0 {
            Condition::Truncated
        } else if is_unread || is_doubted {
            Condition::Damaged
        } else {
            decoded.condition.max(self.stored.sectors.store.best_condition(decoded.data.len()))
        };

        let stored = &bytes[..held];
        let sector = Sector { number, stored, payload: decoded.data, condition, is_unread, c2 };
        if condition == Condition::Damaged
            && let Some(mended) = self.mend(&sector)
        {
            let payload = raw::decode_raw(&mended).data;
            visit(Sector { payload, condition: Condition::Repaired, ..sector });
        } else {
            visit(sector);
        }
    }

    fn decode<'s>(&self, number: u64, stored: &'s [u8]) -> Decoded<'s> {
        match self.stored.form {
            StoredForm::Data | StoredForm::Form2 | StoredForm::Audio { .. } => {
                Decoded { data: stored, condition: Condition::Intact }
            }
            StoredForm::Mode2 => raw::decode_headerless_mode2(stored),
            StoredForm::Raw => {
                let mut decoded = raw::decode_raw(stored);
                if let Some(expected) = self.expected_address(number)
                    && !raw::has_address(stored, expected)
                {
                    decoded.condition = Condition::Damaged;
                }
                decoded
            }
        }
    }

    /// The number that the header of the sector `number` should have, if that is known.
    pub fn expected_address(&self, number: u64) -> Option<u64> {
        number.checked_add_signed(self.header_offset?)
    }

    /// All 2352 bytes of a sector, if it is stored with its codes and was read in full.
    pub fn raw(&self, sector: &Sector<'_>) -> Option<[u8; RAW_SECTOR_BYTES]> {
        if sector.is_unread {
            return None;
        }
        match self.stored.form {
            StoredForm::Raw => sector.stored.try_into().ok(),
            StoredForm::Mode2 => {
                [&raw::header(sector.number, 2), sector.stored].concat().try_into().ok()
            }
            StoredForm::Data | StoredForm::Form2 | StoredForm::Audio { .. } => None,
        }
    }

    /// The sector as it was recorded, if its own codes can restore it.
    pub fn mend(&self, sector: &Sector<'_>) -> Option<[u8; RAW_SECTOR_BYTES]> {
        let bytes = self.raw(sector)?;
        if field::is_zero(&bytes) || self.has_slipped(sector.number, &bytes) {
            return None;
        }
        mend(&bytes, sector.suspects(), self.expected_address(sector.number))
    }

    /// Whether the drive slipped, and gave `bytes` from another place for the sector `number`.
    ///
    /// Such a sector must not be "mended" by correcting its address. In Mode 2 no code covers the
    /// address, so a slip looks just like a damaged header. But a slip either repeats a sector that
    /// the image also has in its right place, or shifts a neighbour by the same distance.
    pub fn has_slipped(&self, number: u64, bytes: &[u8; RAW_SECTOR_BYTES]) -> bool {
        let Some(found) = raw::address(bytes) else { return false };
        let Some(expected) = self.expected_address(number) else { return false };
        let shift = found - expected.cast_signed();
        if shift == 0 {
            return false;
        }
        let sector_at = |distance: i64| {
            let index = (number - self.first).checked_add_signed(distance)?;
            self.stored.sectors.peek::<RAW_SECTOR_BYTES>(index)
        };
        let is_shifted_too = |step: i64| {
            sector_at(step).is_some_and(|neighbour| raw::address(&neighbour) == Some(found + step))
        };
        sector_at(shift).as_ref() == Some(bytes) || is_shifted_too(-1) || is_shifted_too(1)
    }
}
