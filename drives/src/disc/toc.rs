//! What is on a disc, by the commands of MMC.

use unspool_formats::disc::{Track, TrackMode, fresh};

use crate::device::Scsi;
use crate::scsi::{ask, number, stated};

const READ_CAPACITY: u8 = 0x25;
const READ_TOC: u8 = 0x43;
const GET_CONFIGURATION: u8 = 0x46;
const READ_DISC_INFORMATION: u8 = 0x51;
const READ_TRACK_INFORMATION: u8 = 0x52;

/// The two seconds before address 0, and between tracks of different kinds.
pub(super) const PREGAP: u64 = 150;
/// No disc has more tracks that are worth asking about one by one.
const MAX_TRACKS: u64 = 2048;

pub(super) struct Contents {
    pub is_cd: bool,
    /// Data tracks count as Mode 1 until their sectors are seen. There are none on a blank disc.
    pub tracks: Vec<Track>,
}

/// `None` if the drive takes no commands.
pub(super) fn read(drive: &mut dyn Scsi) -> Option<Contents> {
    /// The profiles from here on are DVDs and Blu-ray discs.
    const FIRST_DVD: u64 = 0x10;
    let capacity = ask(drive, &[READ_CAPACITY, 0, 0, 0, 0, 0, 0, 0, 0, 0], 8)
        .ok()
        .and_then(|answer| Some(number(answer.get(..4)?) + 1));
    let profile = ask(drive, &[GET_CONFIGURATION, 1, 0, 0, 0, 0, 0, 0, 8, 0], 8).ok();
    let is_cd = profile
        .as_ref()
        .and_then(|header| header.get(6..8))
        .is_none_or(|profile| number(profile) < FIRST_DVD);
    let information = ask(drive, &[READ_DISC_INFORMATION, 0, 0, 0, 0, 0, 0, 0, 34, 0], 34)
        .ok()
        .filter(|answer| answer.len() >= 12);
    let (state, last_track) =
        information.map(|answer| (answer[2] & 3, number(&[answer[11], answer[6]]))).unzip();
    let (is_blank, is_open) = (state == Some(0), state == Some(1));
    if is_blank {
        return Some(Contents { is_cd, tracks: Vec::new() });
    }
    // A table of contents lacks a session that is still open, and on a DVD it is only made up.
    let asked = last_track
        .filter(|&last| is_open || !is_cd && last > 1)
        .and_then(|last| one_by_one(drive, last));
    let whole = || Some(vec![fresh::track(1, 1, TrackMode::Mode1, 0, capacity?)]);
    let tracks = asked
        .or_else(|| is_cd.then(|| full(drive).or_else(|| simple(drive))).flatten())
        .or_else(whole)?;
    Some(Contents { is_cd, tracks })
}

/// Old drives want the format in the last byte. Some answer any request with format 0.
fn table(drive: &mut dyn Scsi, format: u8, is_old: bool) -> Option<Vec<u8>> {
    const LENGTH: u16 = 4096;
    let ([high, low], is_timed) = (LENGTH.to_be_bytes(), u8::from(format == 2) << 1);
    let (new, old) = if is_old { (0, format << 6) } else { (format, 0) };
    stated(
        ask(drive, &[READ_TOC, is_timed, new, 0, 0, 0, 1, high, low, old], LENGTH.into()).ok()?,
        0..2,
    )
    .filter(|answer| answer.len() > 4)
}

fn mode(control: u8) -> TrackMode {
    if control & 4 == 0 { TrackMode::Audio } else { TrackMode::Mode1 }
}

/// The lead-in of every session.
fn full(drive: &mut dyn Scsi) -> Option<Vec<Track>> {
    const LEAD_OUT: u8 = 0xA2;
    [false, true].into_iter().find_map(|is_old| {
        let answer = table(drive, 2, is_old)?;
        let (entries, []) = answer[4..].as_chunks::<11>() else { return None };
        let address = |entry: &[u8; 11]| {
            (u64::from(entry[8]) * 4500 + u64::from(entry[9]) * 75 + u64::from(entry[10]))
                .checked_sub(PREGAP)
        };
        let positions = || entries.iter().filter(|entry| entry[1] >> 4 == 1);
        let mut tracks = Vec::new();
        for entry in positions().filter(|entry| (1..=99).contains(&entry[3])) {
            let (start, end) = (
                address(entry)?,
                address(positions().find(|other| other[0] == entry[0] && other[3] == LEAD_OUT)?)?,
            );
            tracks.push(fresh::track(
                entry[3].into(),
                entry[0].into(),
                mode(entry[1]),
                start,
                end.checked_sub(start)?,
            ));
        }
        ordered(tracks)
    })
}

/// The tracks alone. The drive may know where the last session starts.
fn simple(drive: &mut dyn Scsi) -> Option<Vec<Track>> {
    /// A first lead-out, a lead-in and a pregap. Later lead-outs are shorter.
    const GAPS: [u64; 2] = [11_400, 6900];
    let answer = table(drive, 0, false)?;
    let (lead_out, entries) = answer[4..].as_chunks::<8>().0.split_last()?;
    let sessions = [false, true]
        .into_iter()
        .find_map(|is_old| table(drive, 1, is_old).filter(|answer| answer.len() == 12));
    let (last_session, its_first) = sessions.map_or((1, 0), |answer| (answer[3].max(1), answer[6]));
    let track = |entry: &[u8; 8]| {
        let (session, start) =
            (if entry[2] >= its_first { last_session } else { 1 }, number(&entry[4..]));
        Some(fresh::track(
            entry[2].into(),
            session.into(),
            mode(entry[1]),
            start,
            number(&lead_out[4..]).checked_sub(start)?,
        ))
    };
    let mut tracks = ordered(entries.iter().map(track).collect::<Option<_>>()?)?;
    if let Some(before) = tracks.iter_mut().rfind(|track| track.session < last_session.into()) {
        before.sectors = before
            .sectors
            .checked_sub(GAPS[usize::from(last_session > 2)])
            .unwrap_or(before.sectors);
    }
    Some(tracks)
}

/// What has been recorded of each track.
fn one_by_one(drive: &mut dyn Scsi, last: u64) -> Option<Vec<Track>> {
    const BLANK: u8 = 0x40;
    let mut tracks = Vec::new();
    for track in 1..=last.min(MAX_TRACKS) as u16 {
        let [high, low] = track.to_be_bytes();
        let answer = ask(drive, &[READ_TRACK_INFORMATION, 1, 0, 0, high, low, 0, 0, 36, 0], 36)
            .ok()
            .filter(|answer| answer.len() >= 28)?;
        let (start, next_writable) =
            (number(&answer[8..12]), (answer[7] & 1 == 1).then(|| number(&answer[12..16])));
        let sectors =
            next_writable.map_or(number(&answer[24..28]), |next| next.saturating_sub(start));
        if answer[6] & BLANK == 0 && sectors > 0 {
            tracks.push(fresh::track(
                track.into(),
                answer[3].into(),
                mode(answer[5]),
                start,
                sectors,
            ));
        }
    }
    ordered(tracks)
}

/// Ends each track where the next starts. `None` if there is none, or if they make no sense.
fn ordered(mut tracks: Vec<Track>) -> Option<Vec<Track>> {
    tracks.sort_by_key(|track| track.number);
    tracks.dedup_by_key(|track| track.number);
    for index in 1..tracks.len() {
        let room = tracks[index].start.checked_sub(tracks[index - 1].start)?;
        tracks[index - 1].sectors = tracks[index - 1].sectors.min(room);
    }
    (!tracks.is_empty() && tracks.iter().all(|track| track.sectors > 0)).then_some(tracks)
}
