//! Writing the repaired sectors, and keeping account of those that stay bad.

use std::ops::Range;
use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::write::{RepairCounts, rescue_map};
use unspool_core::{
    Code, DISC_SECTOR_BYTES, Observer, RangeSet, Report, Result, Track, invalid_argument,
};

use super::copies::Copies;
use super::version::{Trust, Version};
use crate::block::{SectorSize, Slice, Unread};
use crate::cd;
use crate::cd::track::Span;
use crate::write::track_copy::{Batch, TrackSink, write_zeros};

/// Writes the best version of each sector to a new file.
pub(super) struct RepairWriter<'a> {
    copies: Copies<'a>,
    data_path: &'a Path,
    data: PendingFile,
    /// A file of its own for the subchannel. Without one, the subchannel follows each sector.
    subchannel: Option<PendingFile>,
    /// The offsets in `data` that the rescue map will list.
    bad_bytes: RangeSet,
    /// The addresses of the sectors of which there is no good version.
    unmended_sectors: RangeSet,
    /// The number of bytes that the last sector in `data` lacks, if every image ends inside it.
    missing_bytes: u64,
    observer: &'a Observer,
}

impl<'a> RepairWriter<'a> {
    /// Starts the file that will be published as `data_path`.
    pub fn create(copies: Copies<'a>, data_path: &'a Path, observer: &'a Observer) -> Result<Self> {
        Ok(Self {
            copies,
            data_path,
            data: PendingFile::create(data_path)?,
            subchannel: None,
            bad_bytes: RangeSet::default(),
            unmended_sectors: RangeSet::default(),
            missing_bytes: 0,
            observer,
        })
    }

    /// Sends the subchannel to a file of its own.
    pub fn create_subchannel_file(&mut self, path: &Path) -> Result<()> {
        self.subchannel = Some(PendingFile::create(path)?);
        Ok(())
    }

    /// Returns the images, with what comparing them has shown so far.
    pub fn copies(&self) -> &Copies<'a> {
        &self.copies
    }

    /// Writes the chosen `version` of a sector, and notes whether it is still bad.
    fn write_sector(&mut self, span: &Span, version: &Version) -> Result<()> {
        let offset = self.data.length();
        self.data.write(&version.bytes)?;
        let missing_bytes = span.stored.form.bytes().saturating_sub(version.bytes.len()) as u64;
        if version.trust == Trust::Cut {
            self.missing_bytes = missing_bytes;
        } else {
            // The samples of a WAV file need not fill their last sector.
            write_zeros(&mut self.data, missing_bytes, self.observer)?;
        }
        let sector = version.number..version.number + 1;

        // A plain image need not end with a whole sector.
        let is_end_of_plain_image = version.trust == Trust::Cut && span.is_contiguous_user_data();
        if !version.trust.is_good() && !is_end_of_plain_image {
            self.unmended_sectors.insert(sector.clone());
        }

        // A sector with an EDC shows its own damage. Listing it in the map would mark it as never
        // read, and so keep it from being mended later.
        let shows_damage = span.stored.form.has_edc() && version.is_as_read();
        let hides_damage = version.trust == Trust::Bad && !shows_damage;
        if hides_damage || self.copies.disputed().overlaps(sector) {
            self.bad_bytes.insert(offset..self.data.length());
        }

        self.observer.add_progress(DISC_SECTOR_BYTES);
        self.copy_subchannel(span, version.number)
    }

    /// Fills up a sector that is cut short, so that the next ones lie where the sheet says.
    fn fill_cut_sector(&mut self) -> Result<()> {
        let offset = self.data.length();
        write_zeros(&mut self.data, std::mem::take(&mut self.missing_bytes), self.observer)?;
        self.bad_bytes.insert(offset..self.data.length());
        Ok(())
    }

    /// Copies the subchannel of the sector `number`, if `span` has it.
    fn copy_subchannel(&mut self, span: &Span, number: u64) -> Result<()> {
        if let Some(subchannel) = &span.stored.subchannel
            && let Some(bytes) = subchannel.peek::<{ cd::SUBCHANNEL_BYTES }>(number - span.first)
        {
            self.subchannel.as_mut().unwrap_or(&mut self.data).write(&bytes)?;
        }
        Ok(())
    }

    /// Counts the sectors as bad that the rescue map of `disc` lists past the end of its image.
    /// ddrescue does not lengthen an image for the sectors that fail at its end.
    pub fn note_unread_tail(&mut self, disc: &Slice) {
        let file_end = self.data.length();
        for unread in disc.unread(disc.held().end..u64::MAX, Unread::All) {
            self.bad_bytes.insert(file_end..file_end + (unread.end - unread.start));
            self.unmended_sectors.insert(SectorSize::DISC.sectors_of(&unread));
        }
    }

    /// Makes a finding for each run of sectors of `disc` that is still bad, or is in doubt.
    pub fn report_bad_sectors(&self, disc: &Slice, report: &Report) {
        report_sectors(&self.unmended_sectors, "Not mended", disc, report);
        let problem = "The copies differ, and nothing tells which is right";
        report_sectors(self.copies.disputed(), problem, disc, report);
    }

    /// Returns how many sectors were mended, were taken from another copy, and stay bad.
    pub fn counts(&self) -> RepairCounts {
        let mut counts = self.copies.counts();
        counts.unmended = self.unmended_sectors.count() + self.copies.disputed().count();
        counts
    }

    /// Finishes the file of sectors, the subchannel file if there is one, and the rescue map if one
    /// is needed.
    pub fn finish(self) -> Result<Vec<FinishedFile>> {
        let length = self.data.length();
        let mut files = vec![self.data.finish()?];
        if let Some(subchannel) = self.subchannel {
            files.push(subchannel.finish()?);
        }
        if let Some(map) = rescue_map(self.data_path, &self.bad_bytes, length) {
            files.push(map?);
        }
        Ok(files)
    }
}

impl TrackSink for RepairWriter<'_> {
    fn write_batch(&mut self, batch: &Batch<'_>) -> Result<()> {
        let versions = self.copies.best_versions(batch.span, batch.sectors.clone())?;
        self.fill_cut_sector()?;
        // No CD is longer, and a sheet may ask for any amount of silence.
        if batch.silence_before > cd::MAX_SECTORS {
            return Err(invalid_argument("a track has more silence than fits on any CD"));
        }
        let silence_bytes = batch.silence_before * batch.span.stored.form.bytes() as u64;
        write_zeros(&mut self.data, silence_bytes, self.observer)?;
        for version in &versions {
            self.write_sector(batch.span, version)?;
        }
        Ok(())
    }

    fn note_cut_off(&mut self, _track: &Track, _span: &Span, missing: Range<u64>) -> Result<()> {
        self.unmended_sectors.insert(missing);
        Ok(())
    }
}

/// Makes a finding for each run of `sectors`, which says that they have this `problem`.
fn report_sectors(sectors: &RangeSet, problem: &str, disc: &Slice, report: &Report) {
    for run in sectors.iter() {
        let bytes = SectorSize::DISC.bytes_of(&run);
        let what = format!("{problem}: {}", disc.describe_sectors(&bytes));
        report.add_finding(Code::BadSectors, disc.place(bytes.start), what);
    }
}
