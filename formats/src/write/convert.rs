//! The same sectors, as a plain image or as BIN/CUE.

use std::ops::Range;
use std::path::Path;

use crate::block::CHUNK_BYTES as CHUNK;
use crate::cd;
use crate::cd::Disc;
use crate::cd::span::Sector;
use crate::cd::track::{Form, Span};
use crate::container::DiscImage;
use crate::container::sector_writer::cue_and_bin;
use crate::container::sheet_writer::Sheet;
use crate::open as disc;
use unspool_core::ConvertOptions;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::Track;
use unspool_core::TrackMode;
use unspool_core::publish::{FinishedFile, PendingFile, Written, publish};
use unspool_core::{Code, Condition, Container, ReadOptions, Report, Result, Stage, field, walk};

/// Copies `image` to the image `target`.
pub fn convert(
    image: &DiscImage,
    target: &Path,
    reading: &ReadOptions,
    options: &ConvertOptions,
    report: &Report,
) -> Result<Written> {
    let container = super::container(target, options.container)?;
    image.require_data(report)?;
    let disc = disc::load(image, reading, report)?;
    report
        .observer()
        .stage(Stage::Reading, Some(disc.spans.iter().map(|span| span.count * SECTOR).sum()));
    // A plain image becomes raw, since that is the point of asking for BIN/CUE.
    let mut copy = Copy {
        disc: &disc,
        options,
        report,
        makes_raw: image.container() == Container::Iso,
        said: Vec::new(),
    };
    let files = if container == Container::Cue { copy.bin_cue(target) } else { copy.plain(target) };
    publish(files.map_err(|error| error.in_file(image.source().path()))?, report)
}

struct Copy<'a> {
    disc: &'a std::sync::Arc<Disc>,
    options: &'a ConvertOptions,
    report: &'a Report,
    makes_raw: bool,
    /// Each kind of loss is named once for a track, at its first sector.
    said: Vec<String>,
}

impl Copy<'_> {
    fn lose(&mut self, sector: u64, what: String) -> Result<()> {
        if !self.said.contains(&what) {
            self.options.report_loss(
                self.disc.as_slice().place(sector * SECTOR),
                &what,
                self.report,
            )?;
            self.said.push(what);
        }
        Ok(())
    }

    /// Calls `each` for the sectors among `numbers` that the image has, with the span of each.
    fn each_sector(
        &mut self,
        track: &Track,
        numbers: Range<u64>,
        mut each: impl FnMut(&mut Self, &Span, &Sector<'_>) -> Result<()>,
    ) -> Result<()> {
        let disc = self.disc;
        for span in &disc.spans {
            let wanted = numbers.start.max(span.first)..numbers.end.min(span.range().end);
            let held = wanted.start..wanted.end.min(span.first + span.stored.available());
            for first in held.clone().step_by((CHUNK / SECTOR) as usize) {
                let mut result = Ok(());
                span.each_sector(first..held.end.min(first + CHUNK / SECTOR), |sector| {
                    self.report.observer().advance(SECTOR);
                    result = std::mem::replace(&mut result, Ok(()))
                        .and_then(|()| each(self, span, &sector));
                });
                result?;
            }
            if held.end.max(held.start) < wanted.end {
                self.lose(
                    held.end,
                    format!("track {} is cut short, and the copy would look whole", track.number),
                )?;
            }
        }
        Ok(())
    }

    fn check_subchannel(&mut self, track: &Track) -> Result<()> {
        if track.subchannel {
            self.lose(
                track.start,
                format!("the target has no room for the subchannel of track {}", track.number),
            )
        } else {
            Ok(())
        }
    }

    /// Every data track at its address, counted from the first.
    fn plain(&mut self, target: &Path) -> Result<Vec<FinishedFile>> {
        let (mut file, origin) = (PendingFile::create(target)?, self.disc.as_slice().held().start);
        for track in &self.disc.tracks {
            let number = track.number;
            if track.mode == TrackMode::Audio {
                self.lose(
                    track.start,
                    format!("a plain image cannot hold track {number}, which is audio"),
                )?;
                continue;
            }
            self.check_subchannel(track)?;
            self.each_sector(
                track,
                track.start.saturating_sub(track.pregap)..track.range().end,
                |this, span, sector| {
                    let (data, surplus) = sector.payload.split_at(cd::FORM_1_DATA);
                    // Blank Form 2 sectors fill the gaps of most XA discs.
                    if !surplus.is_empty() && !field::is_zero(sector.payload) {
                        this.lose(
                            sector.number,
                            format!(
                                "a plain image has no room for the Form 2 data in track {number}"
                            ),
                        )?;
                    }
                    if sector.condition == Condition::Damaged {
                        this.lose(
                            sector.number,
                            format!(
                                "a plain image cannot show that track {number} has bad sectors"
                            ),
                        )?;
                    }
                    if sector.condition == Condition::Repaired {
                        let what =
                            format!("Bad sectors of track {number} were mended from their parity");
                        this.report.add_finding(Code::Repaired, Default::default(), what);
                    }
                    walk::zeros((sector.number * SECTOR).saturating_sub(origin + file.length()))
                        .try_for_each(|zeros| file.write(zeros))?;
                    if sector.condition == Condition::Truncated && !span.is_linear() {
                        return this
                            .lose(sector.number, format!("track {number} ends inside a sector"));
                    }
                    file.write(if span.is_linear() { sector.stored } else { data })
                },
            )?;
        }
        Ok(vec![file.finish()?])
    }

    fn bin_cue(&mut self, target: &Path) -> Result<Vec<FinishedFile>> {
        let (cue, bin) = cue_and_bin(target);
        let tracks = &self.disc.tracks;
        let (mut sheet, mut file) = (Sheet::new(&bin, tracks)?, PendingFile::create(&bin)?);
        for track in tracks {
            self.check_subchannel(track)?;
            let mut counts = [0; 2];
            for (count, numbers) in counts
                .iter_mut()
                .zip([track.start.saturating_sub(track.pregap)..track.start, track.range()])
            {
                let is_pregap = numbers.end == track.start;
                self.each_sector(track, numbers.clone(), |this, span, sector| {
                    // Silence that the source does not store, in the middle of a track.
                    while !is_pregap && numbers.start + *count < sector.number {
                        file.write(&vec![0; this.sector_bytes(track)])?;
                        *count += 1;
                    }
                    *count += 1;
                    file.write(&this.stored(track, span, sector)?)
                })?;
            }
            sheet.add(track, self.sector_bytes(track), counts);
        }
        Ok(vec![sheet.finish(&cue)?, file.finish()?])
    }

    /// The size of a track's sectors in the copy. Most programs want Mode 2 with its header.
    fn sector_bytes(&self, track: &Track) -> usize {
        if self.makes_raw || track.sector_bytes as usize == Form::Mode2.bytes() {
            cd::RAW
        } else {
            track.sector_bytes as usize
        }
    }

    fn stored(&mut self, track: &Track, span: &Span, sector: &Sector<'_>) -> Result<Vec<u8>> {
        let number = track.number;
        if sector.number >= cd::MAX_SECTORS {
            return Err(unspool_core::invalid_argument(
                "it is larger than any CD; write a plain image instead",
            ));
        }
        let bytes = match span.stored.form {
            Form::Data if self.makes_raw => cd::mode1(sector.number, sector.payload).to_vec(),
            Form::Mode2 => [&cd::header(sector.number, 2), sector.stored].concat(),
            _ => sector.stored.to_vec(),
        };
        let shows_damage = bytes.len() == cd::RAW
            && track.mode != TrackMode::Audio
            && cd::decode(&bytes).1 == Condition::Damaged;
        match sector.condition {
            Condition::Damaged | Condition::Repaired if shows_damage => self.report.add_finding(
                Code::BadSectors,
                Default::default(),
                format!(
                    "Track {number} has sectors that fail their EDC, which are copied as they are"
                ),
            ),
            Condition::Damaged => self.lose(
                sector.number,
                format!("the target cannot show that track {number} has unread sectors"),
            )?,
            Condition::Truncated if self.makes_raw => {
                self.lose(sector.number, format!("track {number} ends inside a sector"))?
            }
            _ => {}
        }
        Ok(bytes)
    }
}
