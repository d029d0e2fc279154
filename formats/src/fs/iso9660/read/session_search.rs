//! Finding the sessions of a disc, with or without a table of contents.
//!
//! A session may start with any data track. A plain image has no table of contents to show its
//! later sessions, so the sectors after each session are searched for further volume descriptors.

use unspool_core::{DISC_SECTOR_BYTES, field};

use super::session::Session;
use crate::block::{CHUNK_BYTES, Slice};
use crate::fs::iso9660::layout::descriptor::{self, FIRST_DESCRIPTOR_SECTOR, descriptor_type};

/// In an image file, xorriso starts the first session at this sector. In front of that session it
/// keeps a copy of the newest session's descriptors.
const XORRISO_FIRST_SESSION: u64 = 32;

/// Returns every session of the disc.
pub(super) fn find_all(disc: &Slice) -> Vec<Session> {
    let mut sessions: Vec<Session> = Vec::new();
    for track in disc.data_tracks() {
        if sessions.iter().any(|known| known.start_on_device() == track.start) {
            continue;
        }
        let Some(first) = first_in_track(disc, track.start) else { continue };

        let mut later = all_after(&first);
        // If a later session has the same root, the first descriptors are only a copy of its own.
        match later.iter_mut().find(|session| session.root_address() == first.root_address()) {
            Some(original) => original.descriptor_sectors.extend(first.descriptor_sectors),
            None => sessions.push(first),
        }
        sessions.extend(later);
    }
    sessions
}

/// Returns the first session in the track that starts at the sector `track_start`.
fn first_in_track(disc: &Slice, track_start: u64) -> Option<Session> {
    let track_address = track_start * DISC_SECTOR_BYTES;
    let Some(session) = Session::read(disc, track_start) else {
        // A plain image has zeros where the disc had a first session of audio.
        if field::is_zero(&disc.read(track_address, CHUNK_BYTES as usize).bytes) {
            return search(disc, track_start + CHUNK_BYTES / DISC_SECTOR_BYTES);
        }
        return None;
    };

    // An image that was made for a disc of its own, and then written as a later track, counts its
    // addresses from the start of that track.
    if track_start > 0
        && !session.is_in_place()
        && let Some(moved) = Session::read(&disc.starting_at(track_address), 0)
        && moved.is_in_place()
    {
        return Some(moved);
    }
    Some(session)
}

/// Returns the sessions that follow `first`, in order.
fn all_after(first: &Session) -> Vec<Session> {
    let mut next = match Session::read(&first.disc, first.start + XORRISO_FIRST_SESSION) {
        Some(session) if session.is_in_place() => Some(session),
        _ => next_after(first),
    };
    let mut sessions = Vec::new();
    while let Some(session) = next {
        next = next_after(&session);
        sessions.push(session);
    }
    sessions
}

/// Returns the next session. A lead-out and a lead-in may lie between the two.
fn next_after(session: &Session) -> Option<Session> {
    let end_sector = session.end_address() / DISC_SECTOR_BYTES;
    let after_first_descriptor = session.start + FIRST_DESCRIPTOR_SECTOR + 1;
    search(&session.disc, end_sector.max(after_first_descriptor))
}

/// Returns the first session whose primary descriptor is at `from_sector` or later.
fn search(disc: &Slice, from_sector: u64) -> Option<Session> {
    for held in disc.held_ranges() {
        let start = held.start.max(from_sector * DISC_SECTOR_BYTES);
        for address in (start..held.end).step_by(CHUNK_BYTES as usize) {
            if let Some(session) = search_chunk(disc, address) {
                return Some(session);
            }
        }
    }
    None
}

/// Returns the first session whose primary descriptor is in the chunk at `address`.
fn search_chunk(disc: &Slice, address: u64) -> Option<Session> {
    let chunk = disc.read(address, CHUNK_BYTES as usize).bytes;
    let sector_numbers = address / DISC_SECTOR_BYTES..;
    for (number, sector) in sector_numbers.zip(chunk.chunks(DISC_SECTOR_BYTES as usize)) {
        if descriptor::type_of(sector) != Some(descriptor_type::PRIMARY) {
            continue;
        }
        let Some(session) = Session::read(disc, number - FIRST_DESCRIPTOR_SECTOR) else { continue };
        // A root that lies past the end of the image cannot be checked, so that session is kept.
        if session.is_in_place() || session.root_address() >= disc.held().end {
            return Some(session);
        }
    }
    None
}

/// Returns by how many sectors a track lies further out on the disc than the image says.
///
/// The track is searched for the session's root directory, whose first record says at which address
/// it should be. The result is `None` if the track has no session, or is already in its place.
pub fn displacement(disc: &Slice, track_start: u64) -> Option<u64> {
    const MAX_SECTORS_SEARCHED: u64 = 1 << 16;

    let session = Session::read(disc, track_start)?;
    if session.is_in_place() {
        return None;
    }
    let stated_root_sector = session.root_address() / DISC_SECTOR_BYTES;
    let search_end = stated_root_sector
        .min(disc.held().end / DISC_SECTOR_BYTES)
        .min(track_start + MAX_SECTORS_SEARCHED);
    let found_root_sector = (track_start + FIRST_DESCRIPTOR_SECTOR..search_end)
        .find(|sector| session.has_root_at(sector * DISC_SECTOR_BYTES))?;
    Some(stated_root_sector - found_root_sector)
}
