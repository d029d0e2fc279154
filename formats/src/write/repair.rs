//! A new image with the best of every sector, and a rescue map of those that stay bad.

use std::path::Path;

use super::copies::{Copies, Trust, Version};
use crate::block::CHUNK_BYTES as CHUNK;
use crate::cd;
use crate::cd::Disc;
use crate::cd::track::Span;
use crate::container::DiscImage;
use crate::container::sector_writer::cue_and_bin;
use crate::container::sheet_writer::Sheet;
use crate::open as disc;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::Track;
use unspool_core::invalid_argument;
use unspool_core::publish::{PendingFile, publish};
use unspool_core::write::{Repair, not_the_same_medium, rescue_map};
use unspool_core::{Code, Container, RangeSet, ReadOptions, Report, Result, Stage, source};

/// Writes the best of `images` to `target`. Sectors keep the size that they are stored in.
pub fn repair(
    images: &[&DiscImage],
    target: &Path,
    options: &ReadOptions,
    report: &Report,
) -> Result<Repair> {
    let mut loaded = Vec::new();
    for &image in images {
        image.require_data(report)?;
        loaded.push((disc::load(image, options, report)?, image));
    }
    let held = |disc: &Disc| {
        disc.spans.iter().map(|span| span.count.min(span.stored.available())).sum::<u64>()
    };
    // The longest gives the layout.
    loaded.sort_by_key(|(disc, _)| std::cmp::Reverse(held(disc)));
    for (disc, image) in &loaded[1..] {
        check_tracks(&loaded[0].0, disc).map_err(|error| error.in_file(image.source().path()))?;
    }
    let (discs, images): (Vec<_>, Vec<_>) = loaded.into_iter().unzip();
    let (disc, has_sheet) = (&discs[0], needs_sheet(&discs[0], images[0].container(), target)?);
    report.observer().stage(Stage::Reading, Some(held(disc) * SECTOR));

    let (cue, bin) = cue_and_bin(target);
    let path = if has_sheet { &bin } else { target };
    let has_subchannel = disc.tracks.iter().any(|track| track.subchannel);
    let mut out = Writer {
        copies: Copies {
            discs: &discs,
            agreement: Default::default(),
            counts: Default::default(),
            disputed: Default::default(),
        },
        data: PendingFile::create(path)?,
        subchannel: (has_sheet && has_subchannel)
            .then(|| PendingFile::create(&bin.with_extension("sub")))
            .transpose()?,
        bad_bytes: RangeSet::default(),
        bad_sectors: RangeSet::default(),
        report,
    };
    let mut sheet = Sheet::new(&bin, &disc.tracks)?;
    for track in &disc.tracks {
        sheet.add(track, track.sector_bytes as usize, out.track(track)?);
    }
    let Writer { copies, data, subchannel, mut bad_bytes, mut bad_sectors, .. } = out;
    copies
        .agreement
        .require_same_medium(discs.len(), report)
        .map_err(|error| error.in_file(images[images.len() - 1].source().path()))?;
    // ddrescue does not lengthen an image for the sectors that fail at its end.
    for unread in disc
        .as_slice()
        .unread(disc.as_slice().held().end..u64::MAX, crate::block::Unread::All)
        .into_iter()
        .filter(|_| !has_sheet)
    {
        bad_bytes.insert(data.length()..data.length() + (unread.end - unread.start));
        bad_sectors.insert(unread.start / SECTOR..unread.end.div_ceil(SECTOR));
    }
    for (numbers, how) in [
        (&bad_sectors, "Not mended"),
        (&copies.disputed, "The copies differ, and nothing tells which is right"),
    ] {
        for bytes in numbers.iter().map(|numbers| numbers.start * SECTOR..numbers.end * SECTOR) {
            report.add_finding(
                Code::BadSectors,
                disc.as_slice().place(bytes.start),
                format!("{how}: {}", disc.as_slice().describe_sectors(&bytes)),
            );
        }
    }
    let (sheet, map) =
        (has_sheet.then(|| sheet.finish(&cue)), rescue_map(path, &bad_bytes, data.length()));
    let files = [sheet, Some(data.finish()), subchannel.map(PendingFile::finish), map];
    let mut counts = copies.counts;
    counts.unmended = bad_sectors.count() + copies.disputed.count();
    Ok(Repair::new(publish(files.into_iter().flatten().collect::<Result<_>>()?, report)?, counts))
}

fn check_tracks(first: &Disc, other: &Disc) -> Result<()> {
    for (one, other) in first.tracks.iter().zip(&other.tracks) {
        if (one.number, one.start) != (other.number, other.start) {
            return Err(not_the_same_medium(format!(
                "track {} starts at another sector",
                one.number
            )));
        }
        if one.sector_bytes != other.sector_bytes {
            let sizes = format!("{} and {} bytes", one.sector_bytes, other.sector_bytes);
            return Err(invalid_argument(format!(
                "the copies have sectors of {sizes}; convert them to one container first"
            )));
        }
    }
    Ok(())
}

/// Whether the target is BIN/CUE. Otherwise it is one file, which has to tell its layout by itself.
fn needs_sheet(disc: &Disc, source: Container, target: &Path) -> Result<bool> {
    let is_plain = disc.tracks.len() == 1 && disc.spans.iter().all(Span::is_linear);
    let is_bare = matches!(source, Container::Raw | Container::Ecm);
    match source::extension(target).as_str() {
        _ if source::without_compression(target) != target => Err(invalid_argument("a repaired image is not compressed").in_file(target)),
        "cue" => Ok(true),
        "bin" if !is_bare && !is_plain => Ok(true),
        "iso" if is_plain => Ok(false),
        extension if extension != "iso" && (is_bare || is_plain) => Ok(false),
        _ => Err(invalid_argument("this disc needs BIN/CUE: give a target that ends in .cue, and convert that if you wish").in_file(target)),
    }
}

struct Writer<'a> {
    copies: Copies<'a>,
    data: PendingFile,
    /// A file of its own for the subchannel. Without one, it follows each sector.
    subchannel: Option<PendingFile>,
    bad_bytes: RangeSet,
    bad_sectors: RangeSet,
    report: &'a Report,
}

impl Writer<'_> {
    /// Returns how many sectors of its pregap, and of the rest, were written.
    fn track(&mut self, track: &Track) -> Result<[u64; 2]> {
        let mut counts = [0; 2];
        let parts = [track.start.saturating_sub(track.pregap)..track.start, track.range()];
        for (count, part) in counts.iter_mut().zip(parts) {
            for span in &self.copies.discs[0].spans {
                let wanted = part.start.max(span.first)..part.end.min(span.range().end);
                let end = wanted.end.min(span.first + span.stored.available());
                for first in (wanted.start..end).step_by((CHUNK / SECTOR) as usize) {
                    for version in self.copies.best(span, first..end.min(first + CHUNK / SECTOR))? {
                        // Silence that the source does not store, in the middle of a track.
                        while part.start == track.start && part.start + *count < version.number {
                            self.data.write(&vec![0; version.bytes.len()])?;
                            *count += 1;
                        }
                        self.sector(span, &version)?;
                        *count += 1;
                    }
                }
                self.bad_sectors.insert(end.max(wanted.start)..wanted.end);
            }
        }
        Ok(counts)
    }

    fn sector(&mut self, span: &Span, version: &Version) -> Result<()> {
        let (start, number) = (self.data.length(), version.number);
        self.data.write(&version.bytes)?;
        // The end of a plain image need not be a whole sector.
        if version.trust >= Trust::Flawed && !(version.trust == Trust::Cut && span.is_linear()) {
            self.bad_sectors.insert(number..number + 1);
        }
        // A sector with codes shows its own damage, and a map would keep it from being mended later.
        let shows_damage = span.stored.form.has_codes() && version.has_pieces();
        if version.trust == Trust::Bad && !shows_damage
            || self.copies.disputed.overlaps(number..number + 1)
        {
            self.bad_bytes.insert(start..self.data.length());
        }
        let subchannel = span
            .stored
            .subchannel
            .as_ref()
            .and_then(|pieces| pieces.peek::<{ cd::SUBCHANNEL }>(number - span.first));
        self.report.observer().advance(SECTOR);
        subchannel.map_or(Ok(()), |bytes| {
            self.subchannel.as_mut().unwrap_or(&mut self.data).write(&bytes)
        })
    }
}
