//! Converting to BIN/CUE: one file with the sectors of all tracks, and a cue sheet.
//!
//! Sectors are copied as they are stored, with two exceptions. Those of a plain image become raw,
//! since that is the point of asking for BIN/CUE. Mode 2 sectors of 2336 bytes get a header,
//! because most programs want one.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Code, Condition, Container, Place, Result, Track, TrackMode, invalid_argument};

use super::conversion::{Conversion, read_batch};
use crate::cd;
use crate::cd::span::Sector;
use crate::cd::track::{Span, StoredForm};
use crate::container::cue_writer::{BinCuePaths, CueWriter};
use crate::write::track_copy::{Batch, TrackSink, copy_track, write_zeros};

/// Writes a cue sheet and a BIN file that are ready to be published under the name of `target`.
pub(super) fn write(
    mut conversion: Conversion<'_>,
    source_container: Container,
    target: &Path,
) -> Result<Vec<FinishedFile>> {
    let disc = conversion.disc;
    let observer = conversion.observer();
    conversion.check_undecoded_files()?;
    let paths = BinCuePaths::for_target(target);
    let mut sheet = CueWriter::new(&paths.bin, &disc.listed_tracks, &disc.details)?;
    let mut writer = BinWriter {
        conversion,
        file: PendingFile::create(&paths.bin)?,
        is_source_plain: source_container == Container::Iso,
        cut_sector: None,
    };

    for track in &disc.listed_tracks {
        writer.conversion.check_subchannel(track)?;
        let counts = copy_track(disc, track, observer, &mut writer)?;
        sheet.add_track(track, writer.sector_bytes(track), counts);
    }
    let mut files = sheet.finish(&paths)?;
    files.push(writer.file.finish()?);
    Ok(files)
}

/// Writes the sectors of the BIN file.
struct BinWriter<'a> {
    conversion: Conversion<'a>,
    file: PendingFile,
    is_source_plain: bool,
    /// The last sector that was written, if the source has only its start.
    cut_sector: Option<CutSector>,
}

/// A sector that has been written in part.
struct CutSector {
    track: u32,
    number: u64,
    missing_bytes: u64,
}

impl TrackSink for BinWriter<'_> {
    fn write_batch(&mut self, batch: &Batch<'_>) -> Result<()> {
        let observer = self.conversion.observer();
        // This is checked first, because a sheet may ask for any amount of silence.
        if batch.sectors.end > cd::MAX_SECTORS {
            return Err(invalid_argument("it is larger than any CD; write a plain image instead"));
        }
        self.fill_cut_sector()?;
        let silence_bytes = batch.silence_before * self.sector_bytes(batch.track) as u64;
        write_zeros(&mut self.file, silence_bytes, observer)?;
        read_batch(batch, observer, |sector| self.write_sector(batch.track, batch.span, sector))
    }

    fn note_cut_off(&mut self, track: &Track, span: &Span, _missing: Range<u64>) -> Result<()> {
        self.conversion.report_cut_track(track, span)
    }
}

impl BinWriter<'_> {
    /// Returns the size that the sectors of `track` have in the copy.
    fn sector_bytes(&self, track: &Track) -> usize {
        let source_bytes = track.sector_bytes as usize;
        if self.is_source_plain || source_bytes == StoredForm::Mode2.bytes() {
            cd::RAW_SECTOR_BYTES
        } else {
            source_bytes
        }
    }

    /// Writes one sector, with a header and codes if the copy is to have those.
    fn write_sector(&mut self, track: &Track, span: &Span, sector: &Sector<'_>) -> Result<()> {
        let bytes: Cow<'_, [u8]> = match span.stored.form {
            StoredForm::Data if self.is_source_plain => {
                cd::mode1(sector.number, sector.payload).to_vec().into()
            }
            StoredForm::Mode2 => [&cd::header(sector.number, 2), sector.stored].concat().into(),
            _ => sector.stored.into(),
        };
        self.report_damage(track, sector, &bytes)?;
        self.file.write(&bytes)?;

        let missing_bytes = self.sector_bytes(track).saturating_sub(bytes.len()) as u64;
        if sector.condition != Condition::Truncated {
            // The samples of a WAV file need not fill their last sector.
            return write_zeros(&mut self.file, missing_bytes, self.conversion.observer());
        }
        if missing_bytes > 0 {
            let number = sector.number;
            self.cut_sector = Some(CutSector { track: track.number, number, missing_bytes });
        }
        Ok(())
    }

    /// Fills up a sector that is cut short, so that the next ones lie where the sheet says. At the
    /// end of the file it stays short, and so shows the cut by itself.
    fn fill_cut_sector(&mut self) -> Result<()> {
        let Some(cut) = self.cut_sector.take() else { return Ok(()) };
        let loss = format!("track {} ends inside a sector", cut.track);
        self.conversion.report_loss(cut.number, loss)?;
        write_zeros(&mut self.file, cut.missing_bytes, self.conversion.observer())
    }

    /// Reports a bad `sector`. That is a loss if `copy`, which is written for it, will look good.
    fn report_damage(&mut self, track: &Track, sector: &Sector<'_>, copy: &[u8]) -> Result<()> {
        let number = track.number;
        match sector.condition {
            Condition::Damaged | Condition::Repaired if shows_damage(track, copy) => {
                let what = format!(
                    "Track {number} has sectors that fail their EDC, which are copied as they are"
                );
                self.conversion.report.add_finding(Code::BadSectors, Place::default(), what);
                Ok(())
            }
            Condition::Damaged => {
                let loss = format!("the target cannot show that track {number} has unread sectors");
                self.conversion.report_loss(sector.number, loss)
            }
            // The raw sector has been filled up with zeros, and has been given a matching EDC.
            Condition::Truncated if self.is_source_plain => {
                self.conversion.report_cut_sector(track, sector)
            }
            _ => Ok(()),
        }
    }
}

/// Returns whether a reader can tell from the bytes of a sector of `track` that it is damaged.
fn shows_damage(track: &Track, bytes: &[u8]) -> bool {
    if bytes.len() != cd::RAW_SECTOR_BYTES || track.mode == TrackMode::Audio {
        return false;
    }
    cd::decode_raw(bytes).condition == Condition::Damaged
}
