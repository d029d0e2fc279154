//! What the conversions to both containers share: reading sectors, and reporting what is lost.

use std::sync::Arc;

use unspool_core::{ConvertOptions, DISC_SECTOR_BYTES, Observer, Report, Result, Track};

use crate::cd::Disc;
use crate::cd::span::Sector;
use crate::cd::track::Span;
use crate::write::track_copy::Batch;

/// One conversion that is under way.
pub(super) struct Conversion<'a> {
    pub disc: &'a Arc<Disc>,
    pub report: &'a Report,
    options: &'a ConvertOptions,
    /// The descriptions of the losses that have been reported.
    reported_losses: Vec<String>,
}

impl<'a> Conversion<'a> {
    pub fn new(disc: &'a Arc<Disc>, options: &'a ConvertOptions, report: &'a Report) -> Self {
        Self { disc, report, options, reported_losses: Vec::new() }
    }

    pub fn observer(&self) -> &'a Observer {
        self.report.observer()
    }

    /// Reports a loss at `sector`, and fails unless losses are allowed.
    ///
    /// The same description is reported only once. Since it names the track, each kind of loss is
    /// reported for the first sector of each track that has it.
    pub fn report_loss(&mut self, sector: u64, description: String) -> Result<()> {
        if self.reported_losses.contains(&description) {
            return Ok(());
        }
        let place = self.disc.as_slice().place(sector * DISC_SECTOR_BYTES);
        self.options.report_loss(place, &description, self.report)?;
        self.reported_losses.push(description);
        Ok(())
    }

    /// Reports the loss of the subchannel, if `track` has one.
    pub fn check_subchannel(&mut self, track: &Track) -> Result<()> {
        if !track.subchannel {
            return Ok(());
        }
        let loss = format!("the target has no room for the subchannel of track {}", track.number);
        self.report_loss(track.start, loss)
    }

    /// Reports the loss of each audio file that is not decoded, and so gives no sectors.
    pub fn check_undecoded_files(&mut self) -> Result<()> {
        for file in &self.disc.details.undecoded_files {
            let loss = format!("the sound in {:?} would have to be decoded first", file.name());
            self.report_loss(0, loss)?;
        }
        Ok(())
    }

    /// Reports that the file of `span` ends before `track` does.
    pub fn report_cut_track(&mut self, track: &Track, span: &Span) -> Result<()> {
        let loss = format!("track {} is cut short, and the copy would look whole", track.number);
        self.report_loss(span.held_sectors().end, loss)
    }

    /// Reports that the source has only the start of the last `sector` of `track`.
    pub fn report_cut_sector(&mut self, track: &Track, sector: &Sector<'_>) -> Result<()> {
        self.report_loss(sector.number, format!("track {} ends inside a sector", track.number))
    }
}

/// Reads the sectors of `batch`, and calls `write` for each of them until it fails.
pub(super) fn read_batch(
    batch: &Batch<'_>,
    observer: &Observer,
    mut write: impl FnMut(&Sector<'_>) -> Result<()>,
) -> Result<()> {
    let mut result = Ok(());
    batch.span.for_each_sector(batch.sectors.clone(), |sector| {
        observer.add_progress(DISC_SECTOR_BYTES);
        if result.is_ok() {
            result = write(&sector);
        }
    });
    result
}
