//! Converting to a plain image, which has 2048 bytes of user data for each sector.
//!
//! Each data sector is put at its own address, counted from the first one that the source holds.
//! Zeros fill the gaps, so that the addresses in the file systems stay right.

use std::ops::Range;
use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{
    Code, Condition, DISC_SECTOR_BYTES, Place, Report, Result, Track, TrackMode, field,
};

use super::conversion::{Conversion, read_batch};
use crate::cd::span::Sector;
use crate::cd::track::Span;
use crate::cd::{self, Disc};
use crate::write::track_copy::{Batch, TrackSink, copy_track, write_zeros};

/// Writes the data tracks to a file that is ready to be published as `target`.
pub(super) fn write(conversion: Conversion<'_>, target: &Path) -> Result<Vec<FinishedFile>> {
    let disc = conversion.disc;
    let observer = conversion.observer();
    let file = PendingFile::create(target)?;
    let mut writer = PlainWriter { conversion, file, origin: disc.as_slice().held().start };

    for track in &disc.tracks {
        if track.mode == TrackMode::Audio {
            let loss = format!("a plain image cannot hold track {}, which is audio", track.number);
            writer.conversion.report_loss(track.start, loss)?;
        } else {
            writer.conversion.check_subchannel(track)?;
            copy_track(disc, track, observer, &mut writer)?;
        }
    }
    report_dropped_description(disc, writer.conversion.report);
    Ok(vec![writer.file.finish()?])
}

/// Makes a finding if the source describes the disc, as a cue sheet does with a title.
fn report_dropped_description(disc: &Disc, report: &Report) {
    let mut dropped: Vec<&str> = disc.details.attributes.keys().map(String::as_str).collect();
    if !disc.details.cd_text.is_empty() {
        dropped.push("CD-TEXT");
    }
    if !dropped.is_empty() {
        let what = format!("A plain image has no room for the disc's {}", dropped.join(", "));
        report.add_finding(Code::ValueChanged, Place::default(), what);
    }
}

/// Writes the user data of each sector to the plain image.
struct PlainWriter<'a> {
    conversion: Conversion<'a>,
    file: PendingFile,
    /// The byte address on the disc at which the file starts.
    origin: u64,
}

impl TrackSink for PlainWriter<'_> {
    fn write_batch(&mut self, batch: &Batch<'_>) -> Result<()> {
        let observer = self.conversion.observer();
        read_batch(batch, observer, |sector| self.write_sector(batch.track, batch.span, sector))
    }

    fn note_cut_off(&mut self, track: &Track, span: &Span, _missing: Range<u64>) -> Result<()> {
        self.conversion.report_cut_track(track, span)
    }
}

impl PlainWriter<'_> {
    /// Writes the user data of one sector, after zeros for any gap before it.
    fn write_sector(&mut self, track: &Track, span: &Span, sector: &Sector<'_>) -> Result<()> {
        self.report_differences(track.number, sector)?;

        let address = sector.number * DISC_SECTOR_BYTES;
        let gap = address.saturating_sub(self.origin + self.file.length());
        write_zeros(&mut self.file, gap, self.conversion.observer())?;

        if span.is_contiguous_user_data() {
            // The source is plain too, so even a last sector that is cut short is copied exactly.
            return self.file.write(sector.stored);
        }
        if sector.condition == Condition::Truncated {
            return self.conversion.report_cut_sector(track, sector);
        }
        self.file.write(&sector.payload[..cd::FORM_1_BYTES])
    }

    /// Reports the ways in which the copy of a sector of the track `number` will differ from it.
    fn report_differences(&mut self, number: u32, sector: &Sector<'_>) -> Result<()> {
        // Blank Form 2 sectors fill the gaps of most XA discs, and are no loss.
        if sector.payload.len() > cd::FORM_1_BYTES && !field::is_zero(sector.payload) {
            let loss = format!("a plain image has no room for the Form 2 data in track {number}");
            self.conversion.report_loss(sector.number, loss)?;
        }
        match sector.condition {
            Condition::Damaged => {
                let loss = format!("a plain image cannot show that track {number} has bad sectors");
                self.conversion.report_loss(sector.number, loss)?;
            }
            Condition::Repaired => {
                let what = format!("Bad sectors of track {number} were mended from their parity");
                self.conversion.report.add_finding(Code::Repaired, Place::default(), what);
            }
            _ => {}
        }
        Ok(())
    }
}
