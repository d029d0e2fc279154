//! Whole tracks as files: audio as WAV, data as its user data, and the subchannel as it is stored.

use std::ops::Range;
use std::sync::Arc;

use binrw::BinWrite;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{
    Code, Condition, DataLocation, Entry, EntryKind, FileEnd, Name, Place, Report, Result, Track,
    TrackMode, View, ViewInfo, field,
};

use super::disc::Disc;
use super::raw::{RAW_SECTOR_BYTES, SUBCHANNEL_BYTES};
use super::span::SECTORS_PER_CHUNK;
use super::track::{Span, Strided, with_pregap};
use crate::block::{Data, Runs, SectorSize, split_range};

/// The view that has one file for each track.
pub(crate) struct Tracks {
    pub disc: Arc<Disc>,
    pub info: ViewInfo,
    /// Whether other views already lead to all that is on the tracks.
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
        for track in &self.disc.tracks {
            deliver(&self.disc, track, out)?;
        }
        Ok(())
    }
}

/// The view that has the subchannel of each track, which is no part of any other file.
pub(crate) struct Subchannels {
    pub disc: Arc<Disc>,
    pub info: ViewInfo,
}

impl View for Subchannels {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        for track in self.disc.tracks.iter().filter(|track| track.subchannel) {
            deliver_subchannel(&self.disc, track, out)?;
        }
        Ok(())
    }
}

/// Delivers one track. The pregap of an audio track is a file of its own, unless it is silent.
pub(crate) fn deliver(disc: &Arc<Disc>, track: &Track, out: &mut Output<'_>) -> Result<()> {
    if track.mode != TrackMode::Audio {
        return deliver_data_track(disc, track, out);
    }
    deliver_audio_pregap(disc, track, out)?;

    let mut is_undecoded = false;
    for file in &disc.details.undecoded_files {
        is_undecoded |= file.tracks.contains(&track.number);
        if file.tracks.first() == Some(&track.number) {
            file.deliver(track, out)?;
        }
    }
    if is_undecoded && track.sectors == 0 {
        return Ok(());
    }
    deliver_audio(disc, track_entry(disc, track, ".wav", &track.range()), track.range(), out)
}

/// Makes a finding for each data track among `tracks`, in which no file system has been found.
pub(crate) fn report_unknown_data(disc: &Arc<Disc>, tracks: &[Track], report: &Report) {
    for track in tracks {
        let is_held = spans_in(disc, &track.range()).any(|span| span.held_count() > 0);
        if track.mode == TrackMode::Audio || !is_held {
            continue;
        }
        let what = format!(
            "No file system was read in track {}, so its data is delivered whole as \"{}.bin\"",
            track.number,
            base_name(disc, track)
        );
        report.add_finding(Code::NotUnpacked, place_of(disc, &track.range()), what);
    }
}

/// The name of a track's files, without an extension.
fn base_name(disc: &Disc, track: &Track) -> String {
    let is_listed = |listed: &Track| listed.number == track.number && listed.mode == track.mode;
    if disc.listed_tracks.iter().any(is_listed) {
        format!("track{:02}", track.number)
    } else {
        format!("track{:02}-pregap", track.number)
    }
}

fn place_of(disc: &Arc<Disc>, sectors: &Range<u64>) -> Place {
    disc.as_slice().place(SectorSize::DISC.bytes_of(sectors).start)
}

/// The entry for the `sectors` of a track. Its name is like `track02` followed by `suffix`.
fn track_entry(disc: &Arc<Disc>, track: &Track, suffix: &str, sectors: &Range<u64>) -> Entry {
    let name = format!("{}{suffix}", base_name(disc, track));
    let place = place_of(disc, sectors);
    let mut entry = Entry::new(EntryKind::File, vec![Name::plain(&name)], place);
    entry.data_location = Some(DataLocation::from_identity(&name));
    entry.attributes.clone_from(&track.attributes);
    entry.set_attribute("track", track.number);
    entry
}

fn deliver_data_track(disc: &Arc<Disc>, track: &Track, out: &mut Output<'_>) -> Result<()> {
    let mut entry = track_entry(disc, track, ".bin", &track.range());
    if track.sector_bytes == 0 || track.sectors == 0 {
        entry.worsen(Condition::Truncated);
    }
    let slice = disc.as_slice();
    let addresses = SectorSize::DISC.bytes_of(&track.range());
    let mut length = addresses.end - addresses.start;
    if disc.tracks.len() == 1 && disc.spans.iter().all(Span::is_contiguous_user_data) {
        // The last sector of a plain image need not be whole.
        length = slice.held().end - slice.held().start;
    }
    slice.deliver_file(entry, &[], &Runs::one(addresses.start, length), out)
}

/// Delivers the pregap of an audio track, unless it is silent.
fn deliver_audio_pregap(disc: &Arc<Disc>, track: &Track, out: &mut Output<'_>) -> Result<()> {
    let pregap = with_pregap(track).start..track.start;
    let mut is_silent = true;
    let mut has_unread_sectors = false;
    for span in &disc.spans {
        span.for_each_sector(pregap.clone(), |sector| {
            is_silent &= field::is_zero(sector.payload);
            has_unread_sectors |= sector.is_unread;
        });
    }
    if !is_silent {
        return deliver_audio(disc, track_entry(disc, track, "-pregap.wav", &pregap), pregap, out);
    }
    if has_unread_sectors {
        let what = format!("The pregap of track {} has sectors that were not read", track.number);
        out.report.add_finding(Code::UnreadSectors, place_of(disc, &pregap), what);
    }
    Ok(())
}

/// The spans that have any of `sectors`.
fn spans_in<'d>(disc: &'d Disc, sectors: &Range<u64>) -> impl Iterator<Item = &'d Span> {
    disc.spans.iter().filter(|span| span.first < sectors.end && sectors.start < span.range().end)
}

/// Delivers the audio `sectors` as a WAV file.
fn deliver_audio(
    disc: &Disc,
    mut entry: Entry,
    sectors: Range<u64>,
    out: &mut Output<'_>,
) -> Result<()> {
    let position_of =
        |sector: u64| WavHeader::BYTES + (sector - sectors.start) * RAW_SECTOR_BYTES as u64;
    let last_span = spans_in(disc, &sectors).find(|span| span.range().end == sectors.end);
    entry.size = position_of(sectors.end) - last_span.map_or(0, Span::unfilled_bytes);
    let mut file = out.start_file(entry)?;
    if is_audio_missing(disc, &sectors) {
        file.add_missing_rest(Condition::Truncated);
        return file.finish(FileEnd::StatedSize);
    }

    file.write(&field::to_bytes(&WavHeader::new(file.entry.size - WavHeader::BYTES)))?;
    for span in spans_in(disc, &sectors) {
        let wanted = sectors.start.max(span.first)..sectors.end.min(span.range().end);
        // A gap before the span is silence that the sheet asks for, and the image does not store.
        file.write_hole(position_of(wanted.start).saturating_sub(file.position()))?;

        let length = (wanted.end - wanted.start) * RAW_SECTOR_BYTES as u64
            - span.part(wanted.clone()).unfilled_bytes();
        let end = file.position() + length;
        if file.is_wanted() {
            copy_audio(span, wanted, &mut file)?;
        } else {
            let bytes_in_store =
                span.stored.sectors.starting_at(wanted.start - span.first).bytes_in_store();
            file.skip_unwanted(length.min(bytes_in_store));
        }
        if file.position() < end {
            file.add_missing(Condition::Truncated, end - file.position());
        }
    }
    if !file.entry.condition.is_loss() {
        file.write_hole(file.entry.size - file.position())?;
    }
    file.finish(FileEnd::StatedSize)
}

/// Whether the image has nothing at all of these audio sectors.
fn is_audio_missing(disc: &Disc, sectors: &Range<u64>) -> bool {
    let is_empty = |span: &Span| span.stored.sectors_in_store() == 0;
    if sectors.is_empty() {
        // A track may truly have no sectors. But if a data file is missing, the length of a track
        // in it is merely unknown.
        return spans_in(disc, sectors).all(is_empty)
            && (disc.spans.is_empty() || disc.spans.iter().any(is_empty));
    }
    spans_in(disc, sectors).all(is_empty)
}

fn copy_audio(span: &Span, sectors: Range<u64>, file: &mut FileWriter<'_, '_>) -> Result<()> {
    let held = sectors.start..sectors.end.min(span.held_sectors().end);
    for chunk in split_range(held, SECTORS_PER_CHUNK) {
        let mut data = Data::default();
        span.for_each_sector(chunk, |sector| {
            // A sector that is cut short is good as far as it goes. The caller marks the rest.
            let condition = match sector.condition {
                Condition::Damaged => Condition::Damaged,
                _ => Condition::Intact,
            };
            data.push(sector.stored, condition);
        });
        file.out.report.observer().add_progress(data.bytes.len() as u64);
        data.write_to(file)?;
    }
    Ok(())
}

/// The start of a WAV file that has only a format chunk and a data chunk.
#[derive(BinWrite)]
#[bw(little, magic = b"RIFF")]
struct WavHeader {
    /// The number of bytes in the file after this field.
    riff_size: u32,
    #[bw(magic = b"WAVEfmt ")]
    format_size: u32,
    format_tag: u16,
    channels: u16,
    samples_per_second: u32,
    bytes_per_second: u32,
    block_align: u16,
    bits_per_sample: u16,
    #[bw(magic = b"data")]
    data_size: u32,
}

impl WavHeader {
    const BYTES: u64 = 44;

    /// The header for `data_bytes` of CD audio: two channels of 16 bits, at 44,100 Hz.
    fn new(data_bytes: u64) -> Self {
        const PCM: u16 = 1;
        let clamp = |size: u64| u32::try_from(size).unwrap_or(u32::MAX);
        Self {
            riff_size: clamp(data_bytes + Self::BYTES - 8),
            format_size: 16,
            format_tag: PCM,
            channels: 2,
            samples_per_second: 44_100,
            bytes_per_second: 44_100 * 4,
            block_align: 4,
            bits_per_sample: 16,
            data_size: clamp(data_bytes),
        }
    }
}

/// The subchannel of some consecutive sectors.
struct SubchannelRun<'d> {
    stored: &'d Strided,
    /// Which items of `stored` are meant.
    indexes: Range<u64>,
}

/// Delivers the 96 bytes of subchannel of each sector, in whatever order of bits the image has.
fn deliver_subchannel(disc: &Arc<Disc>, track: &Track, out: &mut Output<'_>) -> Result<()> {
    let sectors = with_pregap(track);
    let mut entry = track_entry(disc, track, ".sub", &sectors);
    let mut runs = Vec::new();
    for span in spans_in(disc, &sectors) {
        let Some(stored) = &span.stored.subchannel else { continue };
        let start = sectors.start.saturating_sub(span.first);
        let end = (sectors.end - span.first).min(span.count);
        entry.size += (end - start) * SUBCHANNEL_BYTES as u64;
        runs.push(SubchannelRun { stored, indexes: start..end });
    }

    let mut file = out.start_file(entry)?;
    if file.is_wanted() {
        copy_subchannel(&runs, &mut file)?;
        file.add_missing_rest(Condition::Truncated);
    } else {
        file.skip_unwanted(file.entry.size);
    }
    file.finish(FileEnd::StatedSize)
}

/// Copies the runs up to the first sector whose subchannel the image lacks.
fn copy_subchannel(runs: &[SubchannelRun<'_>], file: &mut FileWriter<'_, '_>) -> Result<()> {
    for run in runs {
        for index in run.indexes.clone() {
            let Some(bytes) = run.stored.peek::<SUBCHANNEL_BYTES>(index) else { return Ok(()) };
            file.write(&bytes)?;
        }
    }
    Ok(())
}
