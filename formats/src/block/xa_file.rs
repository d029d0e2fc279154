//! Delivering a file of a CD-ROM XA disc as whole sectors, each with its subheader.
//!
//! A file with Form 2 sectors usually interleaves several streams of audio and video. Its user data
//! alone cannot be separated into those streams, or even into sectors.

use std::ops::Range;

use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Condition, Entry, FileEnd, Result};

use super::device::{Stretch, Unread, XA_SECTOR_BYTES};
use super::runs::Runs;
use super::slice::Slice;

impl Slice {
    /// Returns whether `runs` include a Form 2 sector, and the image has its subheader.
    pub fn has_form2_subheaders(&self, runs: &Runs) -> bool {
        runs.stored_ranges().any(|range| self.device.has_form2_subheaders(self.on_device(range)))
    }

    /// Delivers the sectors of `runs` as a file, with the 2336 bytes that follow each header.
    pub fn deliver_xa_sectors(
        &self,
        mut entry: Entry,
        runs: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        // The prefix gives this file another key than the one with the same sectors' user data.
        self.set_location(&mut entry, b"xa", runs);
        if let Some(location) = &mut entry.data_location {
            location.address = None;
        }
        let mut ranges = Vec::new();
        for range in runs.stored_ranges() {
            let whole_sectors = self.sector_size().round_out(&self.on_device(range));
            entry.size += self.xa_bytes(&whole_sectors);
            ranges.push(whole_sectors);
        }

        let mut file = out.start_file(entry)?;
        for range in ranges {
            for Stretch { range, loss } in self.device.stretches(range) {
                match loss {
                    Some(loss) => file.add_missing(loss, self.xa_bytes(&range)),
                    None => self.copy_xa_sectors(range, &mut file)?,
                }
            }
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Copies sectors that the image holds. The addresses are the device's.
    fn copy_xa_sectors(&self, range: Range<u64>, file: &mut FileWriter<'_, '_>) -> Result<()> {
        if !file.is_wanted() {
            for unread in self.device.unread(range.clone(), Unread::All) {
                let start = file.position() + self.xa_bytes(&(range.start..unread.start));
                file.entry.mark_damage(Condition::Damaged, start..start + self.xa_bytes(&unread));
            }
            file.skip_unwanted(self.xa_bytes(&range));
            return Ok(());
        }
        for chunk in self.sector_size().split_into_chunks(range) {
            let content = self.device.read_xa_sectors(chunk);
            file.record_part_checksum(content.is_verified);
            content.data.write_to(file)?;
        }
        Ok(())
    }

    /// Returns how many bytes the whole sectors at `addresses` give.
    fn xa_bytes(&self, addresses: &Range<u64>) -> u64 {
        (addresses.end - addresses.start) / self.sector_size().bytes() * XA_SECTOR_BYTES as u64
    }
}
