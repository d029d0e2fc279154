//! Working out the sector size and the tracks of a file that has no table of contents.
//!
//! A raw data sector starts with a sync pattern and its own address. The distance between the sync
//! patterns gives the sector size, and a jump in the addresses shows where a session starts. A
//! sector of 2336 bytes has no header, and is recognised by its EDC.

use std::sync::Arc;

use unspool_core::source::Stream;
use unspool_core::{Code, Condition, Observer, Place, Result, TrackMode, field};

use super::format::{FileSystemProbe, OpenContext};
use super::sector_format::{SectorFormat, TrackType};
use crate::block::Store;
use crate::cd;
use crate::cd::track::{Span, StoredForm, StoredSectors, TrackLayout};

/// How many sectors at the start of a file are looked at. The first few may be damaged or blank.
const PROBED_SECTORS: usize = 32;
/// How many of those must have a sync pattern, unless the file has fewer sectors than this.
const MIN_SYNCED_SECTORS: usize = 3;
/// How many bytes at the start of a store are read for the probes.
const PROBED_STORE_BYTES: u64 = 128 << 10;

/// The size of a raw sector that is followed by its subchannel.
const RAW_WITH_SUBCHANNEL: usize = cd::RAW_SECTOR_BYTES + cd::SUBCHANNEL_BYTES;

/// The address at the end of a dump is taken from this many of its last sectors.
const TAIL_SECTORS: u64 = 16;
/// A stretch without sync patterns that is shorter than a pregap is damage, and not a track.
const MIN_AUDIO_SECTORS: u64 = cd::FIRST_PREGAP;
/// The most tracks that a CD can have. Further jumps in the addresses are ignored.
const MAX_TRACKS: usize = 99;

/// Recognises sectors that are stored with more than their user data, at the start of a file.
pub(super) fn detect_raw_sectors(head: &mut Stream<'_>) -> Option<TrackType> {
    let sample = head.peek(PROBED_SECTORS * RAW_WITH_SUBCHANNEL);
    if let Some(track_type) = detect_by_sync_patterns(sample) {
        return Some(track_type);
    }
    let has_sound_edc =
        |sector: &[u8]| cd::decode_headerless_mode2(sector).condition == Condition::Verified;
    if sample.chunks_exact(StoredForm::Mode2.bytes()).any(has_sound_edc) {
        return Some(TrackType::new(TrackMode::Mode2, StoredForm::Mode2));
    }
    None
}

/// Recognises sectors of 2352 or 2448 bytes.
fn detect_by_sync_patterns(sample: &[u8]) -> Option<TrackType> {
    let is_one_sector_with_subchannel = sample.len() == RAW_WITH_SUBCHANNEL;
    let has_subchannel = is_one_sector_with_subchannel
        || synced_sectors(sample, RAW_WITH_SUBCHANNEL).count()
            > synced_sectors(sample, cd::RAW_SECTOR_BYTES).count();
    let stride = if has_subchannel { RAW_WITH_SUBCHANNEL } else { cd::RAW_SECTOR_BYTES };

    let required = (sample.len() / cd::RAW_SECTOR_BYTES).clamp(1, MIN_SYNCED_SECTORS);
    if synced_sectors(sample, stride).count() < required {
        return None;
    }
    let is_mode2 = synced_sectors(sample, stride).any(|sector| sector[cd::MODE_OFFSET] == 2);
    let mode = if is_mode2 { TrackMode::Mode2 } else { TrackMode::Mode1 };
    Some(TrackType { mode, format: SectorFormat { form: StoredForm::Raw, has_subchannel } })
}

/// Returns the whole sectors that have a sync pattern, if sectors lie `stride` bytes apart.
fn synced_sectors(sample: &[u8], stride: usize) -> impl Iterator<Item = &[u8]> {
    sample
        .chunks(stride)
        .filter(|sector| sector.len() >= cd::RAW_SECTOR_BYTES && cd::has_sync(sector))
}

/// Like [`detect_raw_sectors`], for the start of a store.
pub(super) fn detect_raw_sectors_in(store: &dyn Store) -> Option<TrackType> {
    let start = read_start(store)?;
    detect_raw_sectors(&mut Stream::new(&start[..]))
}

/// Recognises data sectors of any size at the start of a store.
pub(super) fn detect_data_sectors_in(
    store: &dyn Store,
    has_file_system: FileSystemProbe,
) -> Option<TrackType> {
    let start = read_start(store)?;
    let mut head = Stream::new(&start[..]);
    if let Some(track_type) = detect_raw_sectors(&mut head) {
        return Some(track_type);
    }
    has_file_system(&mut head).then_some(TrackType::new(TrackMode::Mode1, StoredForm::Data))
}

/// Reads as much of a store as the probes look at.
fn read_start(store: &dyn Store) -> Option<Vec<u8>> {
    let mut start = vec![0; store.length().min(PROBED_STORE_BYTES) as usize];
    store.read(0, &mut start).ok()?;
    Some(start)
}

/// Lays out a store that holds only user data as one track.
pub(super) fn plain_layout(store: Arc<dyn Store>) -> TrackLayout {
    let stored = SectorFormat::new(StoredForm::Data).stored_in(store, 0);
    let sector_count = stored.sectors_in_store();

    let mut layout = TrackLayout::default();
    layout.start_track(1, 1, TrackMode::Mode1);
    layout.end_pregap();
    layout.add_stored(stored, sector_count);
    layout
}

/// Lays out the tracks that a dump of raw sectors shows by itself: a data track for each session,
/// and one audio track for whatever follows the data.
pub(super) fn raw_layout(
    store: Arc<dyn Store>,
    track_type: TrackType,
    context: &OpenContext<'_>,
) -> Result<TrackLayout> {
    let mut stored = track_type.format.stored_in(store, 0);
    let mut layout = TrackLayout::default();
    // A dump may start in the two seconds before sector 0.
    if let Some(address) = stored.address_in_headers(0)
        && address < 0
    {
        layout.first_pregap.push(Span::new(0, address.unsigned_abs(), stored.clone()));
        stored = stored.starting_at(address.unsigned_abs());
    }
    let DataTracks { starts, end } = find_data_tracks(&stored, context.observer)?;
    let total = stored.sectors_before_padding();

    for (index, &start) in starts.iter().enumerate() {
        let number = index as u32 + 1;
        let next_start = starts.get(index + 1).copied().unwrap_or(end);
        layout.start_track(number, number, track_type.mode);
        layout.end_pregap();
        layout.add_stored(stored.starting_at(start), next_start - start);
    }

    if end < total {
        let audio = StoredSectors { form: StoredForm::AUDIO, ..stored.starting_at(end) };
        context.report.add_finding(
            Code::StructureIrregular,
            Place::byte(audio.sectors.offset),
            "The dump goes on with sectors that are not data. With no sheet to divide them, they \
             are taken for one audio track",
        );
        let last_session = starts.len() as u32;
        layout.start_track(last_session + 1, last_session, TrackMode::Audio);
        layout.end_pregap();
        layout.add_stored(audio, total - end);
    }
    Ok(layout)
}

/// Where the data tracks lie in a dump. Both fields count sectors of the dump, not addresses.
struct DataTracks {
    starts: Vec<u64>,
    /// The sector after the last one of the last data track.
    end: u64,
}

/// Finds the sectors at which the addresses jump ahead, as they do at a new session, and the point
/// at which the data sectors end.
fn find_data_tracks(stored: &StoredSectors, observer: &Observer) -> Result<DataTracks> {
    let total = stored.sectors_before_padding();
    let mut tracks = DataTracks { starts: vec![0], end: total };
    let Some(mut track_shift) = confirmed_shift(stored, 0) else {
        return Ok(tracks);
    };
    // Reading every header is slow. It is needless if the last sectors follow on from the first.
    if confirmed_shift(stored, total.saturating_sub(TAIL_SECTORS)) == Some(track_shift) {
        return Ok(tracks);
    }

    let mut data_end = 0;
    let mut has_audio_after_data = false;
    for index in 0..total {
        observer.check_cancelled()?;
        let Some(header) = stored.sectors.peek::<{ cd::HEADER_BYTES }>(index) else { continue };
        let Some(address) = cd::address(&header) else {
            has_audio_after_data |= !field::is_zero(&header);
            continue;
        };
        data_end = index + 1;
        has_audio_after_data = false;

        let shift = address - index.cast_signed();
        let is_jump = shift > track_shift && confirmed_shift(stored, index) == Some(shift);
        if is_jump && tracks.starts.len() < MAX_TRACKS {
            tracks.starts.push(index);
            track_shift = shift;
        }
    }

    if has_audio_after_data && total - data_end >= MIN_AUDIO_SECTORS {
        tracks.end = data_end;
    }
    Ok(tracks)
}

/// Returns by how much the address of a sector exceeds its `index` in the dump. The result is
/// `None` unless two headers in a row agree on that, since a single one may be damaged.
fn confirmed_shift(stored: &StoredSectors, index: u64) -> Option<i64> {
    Some(stored.address_in_headers(index)? - index.cast_signed())
}
