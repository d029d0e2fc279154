//! Delivering a file from the runs in which it lies.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Condition, DataLocation, Entry, Extent, FileEnd, Result};

use super::device::{Stretch, Unread};
use super::runs::{Run, Runs};
use super::slice::Slice;

/// A function that is shown each piece of a file on its way, for example to compute a checksum.
pub type Inspector<'a> = &'a mut dyn FnMut(&[u8]);

impl Slice {
    /// Delivers a file to `out`, and claims its sectors.
    ///
    /// The file consists of `prefix` and then the bytes in `runs`. The prefix is for a header that
    /// Unspool makes up, as it does for an AppleDouble file, and is usually empty.
    pub fn deliver_file(
        &self,
        entry: Entry,
        prefix: &[u8],
        runs: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        self.write_file(entry, prefix, runs, None, out)?.finish(FileEnd::StatedSize)
    }

    /// Does as [`deliver_file`](Self::deliver_file), but leaves it to the caller to finish the
    /// file. The stored bytes that are read are shown to `inspector`.
    pub fn write_file<'o, 'a>(
        &self,
        mut entry: Entry,
        prefix: &[u8],
        runs: &Runs,
        mut inspector: Option<Inspector<'_>>,
        out: &'o mut Output<'a>,
    ) -> Result<FileWriter<'o, 'a>> {
        self.set_location(&mut entry, prefix, runs);
        let mut extra_bytes = 0;
        for range in runs.stored_ranges() {
            extra_bytes += self.device.extra_file_bytes(self.on_device(range));
        }
        entry.size = runs.length().saturating_add(extra_bytes + prefix.len() as u64);
        if extra_bytes > 0 {
            // Only the Form 2 sectors of a CD give extra bytes. Each holds 2324 bytes, where the
            // file system counts 2048.
            entry.set_attribute("sector_form", 2);
        }

        let mut file = out.start_file(entry)?;
        file.write(prefix)?;
        for run in runs.iter() {
            match run {
                Run::Stored { address, length } => {
                    self.copy(address..address.saturating_add(length), &mut file, &mut inspector)?;
                }
                Run::Hole { length } => file.write_hole(length)?,
                Run::Lost { condition, length } => file.add_missing(condition, length),
            }
        }
        Ok(file)
    }

    /// Records in `entry` where its data lies: its place, its extents in the image, and the key by
    /// which the same data is recognised in another view.
    pub fn set_location(&self, entry: &mut Entry, prefix: &[u8], runs: &Runs) {
        if let Some(address) = runs.first_address() {
            entry.place = self.place(address);
        }
        entry.extents = runs.stored_ranges().filter_map(|range| self.extent(range)).collect();
        entry.data_location = Some(DataLocation {
            key: self.location_key(prefix, runs),
            length: runs.length(),
            address: runs.single_address(),
        });
    }

    /// Where the image file holds `range`, if it holds those bytes just as they are delivered.
    fn extent(&self, range: Range<u64>) -> Option<Extent> {
        let address = self.start_on_device().saturating_add(range.start);
        if !self.device.is_stored_contiguously(address) {
            return None;
        }
        Some(Extent::new(self.device.image_offset(address)?, range.end - range.start))
    }

    /// A hash that is the same for all entries, in any view, that lead to the same data.
    fn location_key(&self, prefix: &[u8], runs: &Runs) -> u64 {
        let mut hasher = DefaultHasher::new();
        prefix.hash(&mut hasher);
        self.start_on_device().hash(&mut hasher);
        if let Some(address) = runs.single_address() {
            // ISO 9660 has 32 bits for a size, and some writers let a larger size wrap round. Only
            // those bits are hashed, so that such a file still matches its twin in the UDF view.
            address.hash(&mut hasher);
            (runs.length() as u32).hash(&mut hasher);
        } else {
            for run in runs.iter() {
                run.hash(&mut hasher);
            }
        }
        hasher.finish()
    }

    /// Adds the bytes at `range` to `file`, and claims their sectors.
    ///
    /// If nobody wants the file's bytes, they are not read. Damage that is known without reading is
    /// still marked.
    pub fn copy_to_file(&self, range: Range<u64>, file: &mut FileWriter<'_, '_>) -> Result<()> {
        self.copy(range, file, &mut None)
    }

    /// Like [`copy_to_file`](Self::copy_to_file), and shows the bytes that are read to `inspect`.
    pub fn copy_to_file_inspecting(
        &self,
        range: Range<u64>,
        file: &mut FileWriter<'_, '_>,
        mut inspect: impl FnMut(&[u8]),
    ) -> Result<()> {
        self.copy(range, file, &mut Some(&mut inspect))
    }

    fn copy(
        &self,
        wanted: Range<u64>,
        file: &mut FileWriter<'_, '_>,
        inspector: &mut Option<Inspector<'_>>,
    ) -> Result<()> {
        let on_device = self.on_device(wanted.clone());
        self.claim_file_data(on_device.clone(), file.out);

        for Stretch { range, loss } in self.device.stretches(on_device.clone()) {
            if let Some(loss) = loss {
                file.add_missing(loss, range.end - range.start);
            } else if file.is_wanted() {
                for chunk in self.sector_size().split_into_chunks(range) {
                    self.copy_chunk(chunk, file, inspector)?;
                }
            } else {
                self.skip_unwanted(range, file);
            }
        }

        let beyond_the_slice = (wanted.end - wanted.start) - (on_device.end - on_device.start);
        if beyond_the_slice > 0 {
            file.add_missing(Condition::Truncated, beyond_the_slice);
        }
        Ok(())
    }

    /// Copies one chunk, whose addresses are the device's.
    fn copy_chunk(
        &self,
        chunk: Range<u64>,
        file: &mut FileWriter<'_, '_>,
        inspector: &mut Option<Inspector<'_>>,
    ) -> Result<()> {
        let length = chunk.end - chunk.start;
        // `check` has just read every sector, so it does not read the good ones a second time.
        if inspector.is_none()
            && let Some(survey) = file.out.survey()
            && let Some(condition) = self.device.condition_in_survey(survey, chunk.clone())
        {
            file.record_part_checksum(condition == Condition::Verified);
            file.skip_surveyed(length + self.device.extra_file_bytes(chunk));
            return Ok(());
        }

        let content = self.device.read_file_data(chunk);
        file.out.report.observer().add_progress(length);
        if let Some(inspect) = inspector {
            inspect(&content.data.bytes);
        }
        file.record_part_checksum(content.is_verified);
        content.data.write_to(file)
    }

    /// Passes over a held range of the device, and marks the parts that the imaging program lost.
    fn skip_unwanted(&self, range: Range<u64>, file: &mut FileWriter<'_, '_>) {
        for unread in self.device.unread(range.clone(), Unread::All) {
            let start = file.position() + (unread.start - range.start);
            let end = start + (unread.end - unread.start);
            file.entry.mark_damage(Condition::Damaged, start..end);
        }
        file.skip_unwanted(range.end - range.start + self.device.extra_file_bytes(range));
    }
}
