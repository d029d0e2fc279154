//! Whole tracks as files: sound as WAV, and data that no file system leads to.

use std::ops::Range;
use std::sync::Arc;

use super::track::{Span, Track, TrackMode};
use crate::block::Runs;
use crate::block::{CHUNK_BYTES as CHUNK, Data};
use crate::cd;
use crate::cd::Disc;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{
    Condition, DataLocation, Entry, EntryKind, Name, Result, View, ViewInfo, field,
};

const WAV_HEADER: u64 = 44;

/// Every track.
pub(crate) struct Tracks {
    pub disc: Arc<Disc>,
    pub info: ViewInfo,
    /// Whether other views lead to all that is on the tracks.
    pub is_derived: bool,
}

impl View for Tracks {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn is_derived(&self) -> bool {
        self.is_derived
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.disc.tracks.iter().try_for_each(|track| deliver(&self.disc, track, out))
    }
}

/// The subchannel of every track that has one, which is no part of any file.
pub(crate) struct Subchannels {
    pub disc: Arc<Disc>,
    pub info: ViewInfo,
}

impl View for Subchannels {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut tracks = self.disc.tracks.iter().filter(|track| track.subchannel);
        tracks.try_for_each(|track| subchannel(&self.disc, track, out))
    }
}

fn entry(disc: &Arc<Disc>, track: &Track, suffix: &str, sectors: &Range<u64>) -> Entry {
    let name = format!("track{:02}{suffix}", track.number);
    let mut entry = Entry::new(
        EntryKind::File,
        vec![Name::plain(&name)],
        disc.as_slice().place(sectors.start * SECTOR),
    );
    entry.data_location = Some(DataLocation::named(&name));
    entry.attributes.clone_from(&track.attributes);
    entry.set_attribute("track", track.number);
    entry
}

/// Delivers a track. An audio track's pregap is a file of its own, unless it is silent.
pub(crate) fn deliver(disc: &Arc<Disc>, track: &Track, out: &mut Output<'_>) -> Result<()> {
    if track.mode != TrackMode::Audio {
        let mut entry = entry(disc, track, ".bin", &track.range());
        if track.sector_bytes == 0 || track.sectors == 0 {
            entry.worsen(Condition::Truncated);
        }
        // The last sector of a plain image need not be whole.
        let length = if disc.tracks.len() == 1 && disc.spans.iter().all(Span::is_linear) {
            disc.as_slice().held().end - disc.as_slice().held().start
        } else {
            track.sectors * SECTOR
        };
        return disc.as_slice().deliver_file(
            entry,
            &[],
            &Runs::one(track.start * SECTOR, length),
            out,
        );
    }
    let pregap = track.start.saturating_sub(track.pregap)..track.start;
    let mut is_silent = true;
    disc.spans.iter().for_each(|span| {
        span.each_sector(pregap.clone(), |sector| is_silent &= field::is_zero(sector.payload))
    });
    if !is_silent {
        sound(disc, entry(disc, track, "-pregap.wav", &pregap), pregap, out)?;
    }
    sound(disc, entry(disc, track, ".wav", &track.range()), track.range(), out)
}

fn sound(
    disc: &Arc<Disc>,
    mut entry: Entry,
    sectors: Range<u64>,
    out: &mut Output<'_>,
) -> Result<()> {
    let length = (sectors.end - sectors.start) * cd::RAW as u64;
    entry.size = WAV_HEADER + length;
    let is_absent =
        disc.spans.iter().all(|span| !overlaps(span, &sectors) || span.stored.available() == 0);
    let mut file = out.start_file(entry)?;
    if is_absent
        && (length > 0
            || disc.spans.is_empty()
            || disc.spans.iter().any(|span| span.stored.available() == 0))
    {
        file.add_missing_rest(Condition::Truncated);
        return file.finish();
    }
    file.write(&wav_header(length))?;
    for span in disc.spans.iter().filter(|span| overlaps(span, &sectors)) {
        let numbers = sectors.start.max(span.first)..sectors.end.min(span.range().end);
        // Silence that the sheet asks for, and the image does not store.
        file.write_hole(
            (WAV_HEADER + (numbers.start - sectors.start) * cd::RAW as u64)
                .saturating_sub(file.position()),
        )?;
        let held = ((numbers.end - numbers.start) * cd::RAW as u64)
            .min(span.stored.sectors.from(numbers.start - span.first).available());
        let end = file.position() + (numbers.end - numbers.start) * cd::RAW as u64;
        if file.is_wanted() {
            copy_sound(span, numbers, &mut file)?
        } else {
            file.skip_unread(held)
        }
        if file.position() < end {
            file.add_missing(Condition::Truncated, end - file.position());
        }
    }
    if !file.entry.condition.is_loss() {
        file.write_hole(file.entry.size - file.position())?;
    }
    file.finish()
}

fn copy_sound(span: &Span, numbers: Range<u64>, file: &mut FileWriter<'_, '_>) -> Result<()> {
    let end = numbers.end.min(span.first + span.stored.available());
    (numbers.start..end).step_by((CHUNK / SECTOR) as usize).try_for_each(|first| {
        let mut data = Data::default();
        span.each_sector(first..end.min(first + CHUNK / SECTOR), |sector| {
            data.push(
                sector.stored,
                if sector.condition == Condition::Damaged {
                    Condition::Damaged
                } else {
                    Condition::Intact
                },
            );
        });
        file.out.report.observer().advance(data.bytes.len() as u64);
        data.write_to(file)
    })
}

fn overlaps(span: &Span, sectors: &Range<u64>) -> bool {
    span.first < sectors.end && sectors.start < span.range().end
}

/// Two channels of 16 bits at 44,100 Hz.
fn wav_header(length: u64) -> Vec<u8> {
    let size = |more: u64| u32::try_from(length + more).unwrap_or(u32::MAX).to_le_bytes();
    let format = [1, 2, 44_100, 0, (176_400 & 0xFFFF) as u16, (176_400 >> 16) as u16, 4, 16_u16]
        .map(u16::to_le_bytes)
        .concat();
    [&b"RIFF"[..], &size(WAV_HEADER - 8), b"WAVEfmt \x10\0\0\0", &format, b"data", &size(0)]
        .concat()
}

/// The 96 bytes of each sector, in whatever order of bits the image has them.
fn subchannel(disc: &Arc<Disc>, track: &Track, out: &mut Output<'_>) -> Result<()> {
    let sectors = track.start.saturating_sub(track.pregap)..track.range().end;
    let parts: Vec<_> = disc
        .spans
        .iter()
        .filter(|span| overlaps(span, &sectors))
        .filter_map(|span| {
            let end = (sectors.end - span.first).min(span.count);
            Some((span.stored.subchannel.as_ref()?, sectors.start.saturating_sub(span.first)..end))
        })
        .collect();
    let count: u64 = parts.iter().map(|(_, indexes)| indexes.end - indexes.start).sum();
    let size = count * cd::SUBCHANNEL as u64;
    let mut file = out.start_file({
        let mut changed = entry(disc, track, ".sub", &sectors);
        changed.size = size;
        changed
    })?;
    if file.is_wanted() {
        parts
            .into_iter()
            .flat_map(|(pieces, indexes)| {
                indexes.map(|index| pieces.peek::<{ cd::SUBCHANNEL }>(index))
            })
            .map_while(|piece| piece)
            .try_for_each(|piece| file.write(&piece))?;
        file.add_missing_rest(Condition::Truncated);
    } else {
        file.skip_unread(size);
    }
    file.finish()
}
