//! Finding the sessions of a disc, with or without a table of contents.
//!
//! A session may start with any data track. A plain image has no table of contents to show its
//! later sessions, so the sectors after each session are scanned for further volume descriptors,
//! and for what is left of a session that has lost them.

use unspool_core::{Code, DISC_SECTOR_BYTES, field};

use super::scan::{Reach, Scan};
use super::session::Session;
use super::traces::Traces;
use super::{lost_session, stale};
use crate::block::{CHUNK_BYTES, SectorSize, Slice};
use crate::fs::iso9660::layout::descriptor::{self, FIRST_DESCRIPTOR_SECTOR};

/// In an image file, xorriso starts the first session at this sector. In front of that session it
/// keeps a copy of the newest session's descriptors.
const XORRISO_FIRST_SESSION: u64 = 32;

/// Whether a track is searched for directories when nothing shows that it ever had ISO 9660.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fs::iso9660) enum Salvage {
    /// A track is searched only on evidence, because it may hold another file system.
    OnEvidence,
    /// No file system was found, so every track is searched.
    Always,
}

/// Returns every session of the disc. One of which no directory is left has no volumes.
pub(super) fn find_all(disc: &Slice, salvage: Salvage) -> Vec<Session> {
    let mut sessions: Vec<Session> = Vec::new();
    for track in disc.data_tracks() {
        let track_sectors = track.range();
        let is_known =
            sessions.iter().any(|known| track_sectors.contains(&known.start_on_device()));
        if is_known {
            continue;
        }
        let mut found = match first_in_track(disc, track.start) {
            Some(first) => all_from(first),
            None if sessions.is_empty() => search_track(disc, track.start, salvage),
            // The scan after the last session has covered this track.
            None => Vec::new(),
        };
        found.retain(|new| sessions.iter().all(|it| it.start_on_device() != new.start_on_device()));
        sessions.extend(found);
    }
    sessions
}

/// Returns the session whose descriptors are at the start of the track at the sector `track_start`.
fn first_in_track(disc: &Slice, track_start: u64) -> Option<Session> {
    let session = Session::read(disc, track_start)?;

    // An image that was made for a disc of its own, and then written as a later track, counts its
    // addresses from the start of that track.
    if track_start > 0
        && !session.is_in_place()
        && let Some(moved) = Session::read(&disc.starting_at(track_start * DISC_SECTOR_BYTES), 0)
        && moved.is_in_place()
    {
        return Some(moved);
    }
    Some(session)
}

/// Returns the sessions from a track that does not start with a volume descriptor on.
fn search_track(disc: &Slice, track_start: u64, salvage: Salvage) -> Vec<Session> {
    // CD-i has directories like those of ISO 9660, which must not pass for a damaged volume.
    let first_descriptor = disc.read_disc_sector(track_start + FIRST_DESCRIPTOR_SECTOR);
    if first_descriptor.is_some_and(|sector| descriptor::is_cdi_descriptor(&sector)) {
        return Vec::new();
    }

    let start = disc.read(track_start * DISC_SECTOR_BYTES, CHUNK_BYTES as usize);
    // A plain image has zeros where the disc had a first session of audio.
    let is_blank = field::is_zero(&start.bytes);
    let has_remains = !Session::read_remains(disc, track_start).descriptor_sectors.is_empty();
    if !is_blank && !has_remains && salvage == Salvage::OnEvidence {
        return Vec::new();
    }

    let reach = if is_blank { Reach::WholeDisc } else { Reach::UntilUnlikely };
    let mut scan = Scan::run(disc, track_start, reach);
    let next = scan.next_session.take();
    let mut sessions = Vec::new();
    if has_remains || salvage == Salvage::Always || next.is_some() {
        sessions.extend(lost_session::first(disc, track_start, scan, next.as_ref()));
    }
    let Some(mut next) = next else { return sessions };

    if sessions.is_empty() && next.start == track_start + XORRISO_FIRST_SESSION {
        lost_session::note_lost_copy(&mut next, track_start);
    }
    add_with_later_ones(next, &mut sessions);
    sessions
}

/// Returns `first` and the sessions after it.
fn all_from(mut first: Session) -> Vec<Session> {
    let mut sessions = Vec::new();
    match Session::read(&first.disc, first.start + XORRISO_FIRST_SESSION) {
        Some(session) if session.is_in_place() || has_lost_only_its_root(&session, &first) => {
            add_with_later_ones(session, &mut sessions);
        }
        _ if has_lost_xorriso_session(&first) => {
            let start = first.start + XORRISO_FIRST_SESSION;
            sessions = search_track(&first.disc, start, Salvage::Always);
        }
        _ => {
            add_with_later_ones(first, &mut sessions);
            stale::drop_overwritten_sessions(&mut sessions);
            return sessions;
        }
    }

    // If a later session has the same root, the first descriptors are only a copy of its own.
    let Some(index) = sessions.iter().position(|session| session.shares_root_with(&first)) else {
        first.rebuild_lost_descriptors();
        sessions.insert(0, first);
        return sessions;
    };
    stale::drop_sessions_after_newest(&mut sessions, index);
    let original = &mut sessions[index];
    let is_rebuilt = original.volumes.iter().all(|volume| volume.is_made_up());
    if is_rebuilt && first.volumes.len() >= original.volumes.len() {
        original.volumes = first.volumes;
        original.boot_catalog_sector = first.boot_catalog_sector;
    } else if first.findings.iter().any(|finding| finding.code == Code::DirectoryDamaged) {
        lost_session::note_lost_copy(original, first.start);
    }
    original.descriptor_sectors.extend(first.descriptor_sectors);
    sessions
}

/// Returns whether `session`, whose root is not in place, is xorriso's first session all the same.
/// The alternative is an image that is stored as a file in the volume of `first`.
fn has_lost_only_its_root(session: &Session, first: &Session) -> bool {
    let descriptor_address = (session.start + FIRST_DESCRIPTOR_SECTOR) * DISC_SECTOR_BYTES;
    session.root_address() > descriptor_address
        && first.root_address() >= session.root_address()
        && !first.uses(descriptor_address)
}

/// Returns whether `copy` is xorriso's copy of the newest descriptors, although no descriptors are
/// left where the first session should start. The root of that older session shows this.
fn has_lost_xorriso_session(copy: &Session) -> bool {
    /// xorriso puts the root directory within this many sectors of a session's start.
    const MAX_ROOT_SECTOR: u64 = 32;

    let start = copy.start + XORRISO_FIRST_SESSION;
    let searched = SectorSize::DISC.bytes_of(&(start..start + MAX_ROOT_SECTOR));
    if copy.root_address() < searched.end {
        return false;
    }
    let system_area = SectorSize::DISC.bytes_of(&(start..start + FIRST_DESCRIPTOR_SECTOR));
    if !field::is_zero(&copy.disc.read_range(system_area).bytes) {
        return false;
    }
    let mut directories = Traces::search(&copy.disc, searched).directories.into_iter();
    directories.any(|it| it.parent_address == Some(it.address) && !copy.uses(it.address))
}

/// Adds `session`, and all the sessions that follow it, to `sessions`.
fn add_with_later_ones(session: Session, sessions: &mut Vec<Session>) {
    let mut next = Some(session);
    while let Some(mut session) = next {
        session.rebuild_lost_descriptors();
        // A lead-out and a lead-in may lie between two sessions.
        let end_sector = session.addresses().end / DISC_SECTOR_BYTES;
        let after_descriptors = session.descriptor_sectors.first().map_or(0, |it| it.end);
        let first_sector = end_sector.max(after_descriptors).max(session.start + 1);
        let mut scan = Scan::run(&session.disc, first_sector, Reach::WholeDisc);
        next = scan.next_session.take();

        let earlier = lost_session::Earlier { session: &session, is_first: sessions.is_empty() };
        let lost = lost_session::after(&earlier, first_sector, scan, next.as_ref());
        sessions.push(session);
        sessions.extend(lost);
    }
}

/// Returns by how many sectors a track lies further out on the disc than the image says.
///
/// The track is searched for the session's root directory, whose first record says at which address
/// it should be. The result is `None` if the track has no session, or is already in its place.
pub fn displacement(disc: &Slice, track_start: u64) -> Option<u64> {
    const MAX_SECTORS_SEARCHED: u64 = 1 << 16;

    let mut session = Session::read(disc, track_start)?;
    if session.is_in_place() {
        return None;
    }
    session.volumes.truncate(1);
    let stated_root_sector = session.root_address() / DISC_SECTOR_BYTES;
    let search_end = stated_root_sector
        .min(disc.held().end / DISC_SECTOR_BYTES)
        .min(track_start + MAX_SECTORS_SEARCHED);
    (track_start + FIRST_DESCRIPTOR_SECTOR..search_end)
        .map(|sector| stated_root_sector - sector)
        .find(|sectors| session.has_root_shifted_by(-(sectors * DISC_SECTOR_BYTES).cast_signed()))
}
