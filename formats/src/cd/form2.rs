//! The Form 2 sectors of CD-ROM XA, which hold more data than a file system counts for them.
//!
//! Only a sector's subheader says which form it has. The subheader also says to which of a file's
//! interleaved streams the sector belongs, and how its audio is coded.

use std::ops::Range;

use unspool_core::{Condition, RangeSet};

use super::raw::{self, FORM_2_BYTES, HEADER_BYTES, MODE_OFFSET, RAW_SECTOR_BYTES};
use super::span::{SECTORS_PER_CHUNK, Sector};
use super::track::{Span, StoredForm};
use crate::block::{Data, FileData, XA_SECTOR_BYTES, split_range};

impl Span {
    /// Returns whether the image has the subheaders of these sectors, if they are of Mode 2.
    pub(super) fn keeps_subheaders(&self) -> bool {
        matches!(self.stored.form, StoredForm::Raw | StoredForm::Mode2)
    }

    /// Adds the numbers of the Form 2 sectors among `numbers` to `found`.
    pub(super) fn find_form2_sectors(&self, numbers: Range<u64>, found: &mut RangeSet) {
        let held = self.held_sectors();
        let wanted = numbers.start.max(held.start)..numbers.end.min(held.end);
        if wanted.is_empty() {
            return;
        }
        if self.stored.form == StoredForm::Form2 {
            found.insert(wanted);
        } else if self.keeps_subheaders() {
            for chunk in split_range(wanted, SECTORS_PER_CHUNK) {
                self.find_form2_sectors_in_chunk(chunk, found);
            }
        }
    }

    /// A sector is checked in full only if its headers are in doubt, because that is slow.
    fn find_form2_sectors_in_chunk(&self, numbers: Range<u64>, found: &mut RangeSet) {
        let sectors = &self.stored.sectors;
        let mut buffer = vec![0; ((numbers.end - numbers.start) * sectors.stride) as usize];
        let offset = sectors.offset_of(numbers.start - self.first);
        let bytes_in_store = buffer.len().min((sectors.store.length() - offset) as usize);
        let is_read = sectors.store.read(offset, &mut buffer[..bytes_in_store]).is_ok();

        for (number, stored) in numbers.zip(buffer.chunks(sectors.stride as usize)) {
            if is_read && let Some(subheader) = self.sound_subheader(stored) {
                if raw::is_form2(subheader) {
                    found.insert(number..number + 1);
                }
                continue;
            }
            self.for_each_sector(number..number + 1, |sector| {
                if sector.payload.len() == FORM_2_BYTES {
                    found.insert(number..number + 1);
                }
            });
        }
    }

    /// Returns a stored sector from its subheader on, unless its headers show damage.
    fn sound_subheader<'s>(&self, stored: &'s [u8]) -> Option<&'s [u8]> {
        let mut subheader = stored;
        if self.stored.form == StoredForm::Raw {
            if !raw::has_sync(stored) || stored[MODE_OFFSET] != 2 {
                return None;
            }
            subheader = &stored[HEADER_BYTES..];
        }
        raw::subheader_copies_agree(subheader).then_some(subheader)
    }

    /// Reads the 2336 bytes that follow the header of each sector.
    pub(super) fn read_xa_sectors(&self, numbers: Range<u64>) -> FileData {
        let mut content = FileData { data: Data::default(), is_verified: true };
        self.for_each_sector(numbers, |sector| {
            let whole = self.whole_sector(&sector);
            content.data.push(&whole[RAW_SECTOR_BYTES - XA_SECTOR_BYTES..], sector.condition);
            // The EDC does not cover the parity bytes at the end of a Form 1 sector.
            content.is_verified &=
                sector.condition == Condition::Verified && sector.payload.len() == FORM_2_BYTES;
        });
        content
    }

    /// Returns the best that is known of a sector's bytes. Zeros stand for an unread sector.
    fn whole_sector(&self, sector: &Sector<'_>) -> [u8; RAW_SECTOR_BYTES] {
        let is_repaired = sector.condition == Condition::Repaired;
        let bytes = if is_repaired { self.mend(sector) } else { self.raw(sector) };
        bytes.unwrap_or([0; RAW_SECTOR_BYTES])
    }
}
