//! Finds out which tracks a disc has.
//!
//! No one command works for every disc and every drive, so these are tried in order:
//!
//! 1. READ TRACK INFORMATION for each track, if the disc is open or is a DVD with several tracks.
//! 2. The full table of contents of a CD, which gives the end of each session.
//! 3. The formatted table of contents of a CD, which gives only the starts of the tracks.
//! 4. READ CAPACITY, with the whole disc taken as one track.

use binrw::BinRead;
use binrw::meta::ReadEndian;
use unspool_core::{Track, TrackMode, field};
use unspool_formats::cd::capture;

use crate::scsi::mmc::{
    CONTROL_DATA_TRACK, CapacityData, Dialect, DiscInformation, FeatureHeader, FullTocDescriptor,
    GetConfiguration, ReadCapacity, ReadDiscInformation, ReadToc, ReadTrackInformation, TocFormat,
    TocHeader, TrackDescriptor, TrackInformation,
};
use crate::scsi::{self, Command, ScsiDevice};

/// The greatest number of tracks that a drive is asked about one by one.
const MAX_TRACKS: u16 = 2048;
/// The sectors between the first two sessions of a CD: a lead-out, a lead-in and a pregap.
const FIRST_SESSION_GAP_SECTORS: u64 = 11_400;
/// The sectors between later sessions, whose lead-outs are shorter.
const LATER_SESSION_GAP_SECTORS: u64 = 6900;

/// The kind of a disc, and its tracks.
pub(super) struct DiscContents {
    /// Whether the disc is a CD. It is taken for one if the drive does not say.
    pub is_cd: bool,
    /// The tracks in order, of which a blank disc has none. All data tracks count as Mode 1 until
    /// their sectors have been seen.
    pub tracks: Vec<Track>,
}

/// Asks an optical drive what is on its disc. Returns `None` if the drive takes no commands.
pub(super) fn read(drive: &mut dyn ScsiDevice) -> Option<DiscContents> {
    let capacity: Option<CapacityData> = query(drive, &ReadCapacity::default());
    let features: Option<FeatureHeader> = query(drive, &GetConfiguration::HEADER_ONLY);
    let information: Option<DiscInformation> = query(drive, &ReadDiscInformation::STANDARD);
    let is_cd = features.is_none_or(|header| header.is_cd());

    if let Some(information) = information {
        if information.is_blank() {
            return Some(DiscContents { is_cd, tracks: Vec::new() });
        }
        // A table of contents lacks a session that is still open. A DVD has no such table at all,
        // so the drive only makes one up.
        let last_track = information.last_track();
        let is_toc_unreliable = information.is_open() || (!is_cd && last_track > 1);
        if is_toc_unreliable && let Some(tracks) = read_each_track(drive, last_track) {
            return Some(DiscContents { is_cd, tracks });
        }
    }

    if is_cd && let Some(tracks) = read_full_toc(drive).or_else(|| read_formatted_toc(drive)) {
        return Some(DiscContents { is_cd, tracks });
    }

    let whole_disc = capture::raw_track(1, 1, TrackMode::Mode1, 0, capacity?.sector_count());
    Some(DiscContents { is_cd, tracks: vec![whole_disc] })
}

/// Sends a command, and parses its response. Returns `None` if either step fails.
fn query<T>(drive: &mut dyn ScsiDevice, command: &impl Command) -> Option<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + ReadEndian,
{
    field::parse(&scsi::query(drive, command).ok()?)
}

/// Asks about each track up to `last_track`, and returns the parts that have been recorded.
fn read_each_track(drive: &mut dyn ScsiDevice, last_track: u16) -> Option<Vec<Track>> {
    let mut tracks = Vec::new();
    for number in 1..=last_track.min(MAX_TRACKS) {
        let information: TrackInformation = query(drive, &ReadTrackInformation::for_track(number))?;
        let sectors = information.recorded_sectors();
        if sectors > 0 {
            tracks.push(capture::raw_track(
                number.into(),
                information.session_number.into(),
                track_mode(information.track_mode),
                information.track_start_address.into(),
                sectors.into(),
            ));
        }
    }
    sort_and_trim(tracks)
}

/// A response to READ TOC that has something after its header.
struct TocResponse {
    header: TocHeader,
    descriptor_bytes: Vec<u8>,
}

/// Sends READ TOC. The response may not be in `format`, because some drives respond to any request
/// with the formatted table.
fn read_toc(
    drive: &mut dyn ScsiDevice,
    format: TocFormat,
    dialect: Dialect,
) -> Option<TocResponse> {
    let response = scsi::query(drive, &ReadToc::new(format, dialect)).ok()?;
    let header: TocHeader = field::parse(&response)?;
    let descriptor_bytes = header.descriptor_bytes(&response).to_vec();
    if descriptor_bytes.is_empty() {
        return None;
    }
    Some(TocResponse { header, descriptor_bytes })
}

/// Returns the tracks that the lead-ins of all sessions list.
fn read_full_toc(drive: &mut dyn ScsiDevice) -> Option<Vec<Track>> {
    Dialect::ALL.into_iter().find_map(|dialect| {
        let response = read_toc(drive, TocFormat::Full, dialect)?;
        tracks_in_full_toc(&FullTocDescriptor::parse_list(&response.descriptor_bytes)?)
    })
}

/// Returns the tracks in a full table of contents, or `None` if the table makes no sense.
fn tracks_in_full_toc(entries: &[FullTocDescriptor]) -> Option<Vec<Track>> {
    let mut tracks = Vec::new();
    for entry in entries.iter().filter(|entry| entry.is_track()) {
        let lead_out = entries.iter().find(|other| other.is_lead_out_of(entry.session_number))?;
        let start = entry.start.address()?;
        let sectors_to_lead_out = lead_out.start.address()?.checked_sub(start)?;
        tracks.push(capture::raw_track(
            entry.point.into(),
            entry.session_number.into(),
            track_mode(entry.adr_and_control),
            start,
            sectors_to_lead_out,
        ));
    }
    sort_and_trim(tracks)
}

/// Returns the tracks in the formatted table of contents.
///
/// That table says nothing of sessions, but the drive may know where the last one starts. All
/// tracks before that are counted as session 1.
fn read_formatted_toc(drive: &mut dyn ScsiDevice) -> Option<Vec<Track>> {
    let response = read_toc(drive, TocFormat::Formatted, Dialect::Standard)?;
    let descriptors = TrackDescriptor::parse_list(&response.descriptor_bytes)?;
    let (lead_out, entries) = descriptors.split_last()?;
    let last_session = read_last_session(drive).unwrap_or(LastSession::ONLY_SESSION);

    let mut tracks = Vec::new();
    for entry in entries {
        let is_in_last_session = entry.track_number >= last_session.first_track;
        let session = if is_in_last_session { last_session.number } else { 1 };
        let start = entry.track_start_address;
        let sectors_to_lead_out = lead_out.track_start_address.checked_sub(start)?;
        tracks.push(capture::raw_track(
            entry.track_number.into(),
            session,
            track_mode(entry.adr_and_control),
            start.into(),
            sectors_to_lead_out.into(),
        ));
    }
    let mut tracks = sort_and_trim(tracks)?;

    // The track before the last session now reaches to the start of that session, across the gap.
    let gap_sectors =
        if last_session.number > 2 { LATER_SESSION_GAP_SECTORS } else { FIRST_SESSION_GAP_SECTORS };
    if let Some(track) = tracks.iter_mut().rfind(|track| track.session < last_session.number)
        && track.sectors >= gap_sectors
    {
        track.sectors -= gap_sectors;
    }
    Some(tracks)
}

/// The last session of a CD.
struct LastSession {
    number: u32,
    /// The number of the first track in the session.
    first_track: u8,
}

impl LastSession {
    /// What is assumed if the drive does not tell: all tracks are in one session.
    const ONLY_SESSION: Self = Self { number: 1, first_track: 0 };
}

/// Asks the drive where the last session starts.
fn read_last_session(drive: &mut dyn ScsiDevice) -> Option<LastSession> {
    Dialect::ALL.into_iter().find_map(|dialect| {
        let response = read_toc(drive, TocFormat::SessionInformation, dialect)?;
        if response.descriptor_bytes.len() != TrackDescriptor::BYTES {
            return None;
        }
        let descriptor: TrackDescriptor = field::parse(&response.descriptor_bytes)?;
        let number = response.header.last.max(1).into();
        Some(LastSession { number, first_track: descriptor.track_number })
    })
}

/// Returns the mode of a track, from a byte that has its control field in the low four bits.
fn track_mode(control: u8) -> TrackMode {
    if control & CONTROL_DATA_TRACK == 0 { TrackMode::Audio } else { TrackMode::Mode1 }
}

/// Sorts tracks by number, and cuts each one off where the next one starts.
///
/// Returns `None` if there are no tracks, if their addresses are out of order, or if one is empty.
fn sort_and_trim(mut tracks: Vec<Track>) -> Option<Vec<Track>> {
    tracks.sort_by_key(|track| track.number);
    tracks.dedup_by_key(|track| track.number);
    for index in 1..tracks.len() {
        let next_start = tracks[index].start;
        let track = &mut tracks[index - 1];
        let sectors_to_next = next_start.checked_sub(track.start)?;
        track.sectors = track.sectors.min(sectors_to_next);
    }

    if tracks.is_empty() || tracks.iter().any(|track| track.sectors == 0) {
        return None;
    }
    Some(tracks)
}
