//! Putting the file systems of a disc in order, and giving them their ids.

use crate::cd::tracks::{self, Subchannels, Tracks};
use crate::fs::{Candidate, FILE_SYSTEMS};
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use unspool_core::{Session, Track, TrackMode};

use crate::cd::Disc;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::walk::Output;
use unspool_core::{ReadOptions, Report, Result, View, ViewInfo};

pub(super) struct Found {
    /// The newest session's first.
    pub views: Vec<Box<dyn View>>,
    pub sessions: Vec<Session>,
    pub has_file_system: bool,
    pub is_packet_written: bool,
}

pub(super) fn find(disc: &Arc<Disc>, options: &ReadOptions, report: &Report) -> Result<Found> {
    let slice = disc.as_slice();
    let mut candidates = Vec::new();
    for file_system in FILE_SYSTEMS {
        candidates.extend((file_system.views)(&slice, options, report));
    }

    let listed =
        disc.tracks.chunk_by(|a, b| a.session == b.session).map(|session| session[0].start);
    let starts =
        session_starts(listed.chain(candidates.iter().map(|candidate| candidate.session)), disc);
    let number =
        |sector: u64| starts.iter().filter(|&&start| start <= sector).count().max(1) as u32;
    candidates.sort_by_key(|candidate| (Reverse(number(candidate.session)), candidate.rank));
    let is_numbered = candidates
        .iter()
        .any(|candidate| number(candidate.session) != number(candidates[0].session));
    let loose = loose_tracks(disc, &candidates, options)?;

    let (has_file_system, mut ids) = (!candidates.is_empty(), HashSet::new());
    let is_packet_written = candidates
        .iter()
        .any(|candidate| candidate.view.info().attributes.contains_key("generation"));
    let mut views: Vec<Box<dyn View>> = Vec::new();
    for Candidate { session, view, .. } in candidates {
        let mut info = view.info().clone();
        if is_numbered {
            info.id = format!("session{}-{}", number(session), info.id);
        }
        if starts.len() > 1 || session > 0 {
            info.set_attribute("session", number(session));
            info.set_attribute("start_sector", session);
        }
        let mut choices = std::iter::once(info.id.clone())
            .chain((2..).map(|count| format!("{}-{count}", view.info().id)));
        info.id = choices.find(|id| ids.insert(id.clone())).unwrap_or_default();
        views.push(Box::new(WithTracks { view, info, disc: disc.clone(), tracks: loose.clone() }));
    }
    if !has_file_system || disc.tracks.len() > 1 || disc.spans.iter().any(|span| !span.is_linear())
    {
        views.push(Box::new(Tracks {
            disc: disc.clone(),
            info: ViewInfo::new("tracks", ""),
            is_derived: has_file_system,
        }));
    }
    if disc.tracks.iter().any(|track| track.subchannel) {
        views.push(Box::new(Subchannels {
            disc: disc.clone(),
            info: ViewInfo::new("subchannel", ""),
        }));
    }
    let sessions = (1..).zip(starts).map(|(number, start)| Session::new(number, start)).collect();
    Ok(Found { views, sessions, has_file_system, is_packet_written })
}

/// Where the sessions start, by the table of contents and by the file systems.
fn session_starts(claimed: impl Iterator<Item = u64>, disc: &Arc<Disc>) -> Vec<u64> {
    /// xorriso starts the first session of a file this far in.
    const SAME_SESSION: u64 = 32;
    let mut starts: Vec<_> = claimed.collect::<BTreeSet<_>>().into_iter().collect();
    starts.dedup_by(|later, earlier| {
        *later - *earlier <= SAME_SESSION && *earlier == disc.as_slice().held().start / SECTOR
    });
    starts
}

/// The tracks that no file system leads into.
fn loose_tracks(
    disc: &Disc,
    candidates: &[Candidate],
    options: &ReadOptions,
) -> Result<Vec<Track>> {
    if disc.tracks.len() < 2 {
        return Ok(Vec::new());
    }
    let claimed =
        crate::block::collect_usage(candidates.iter().map(|candidate| &*candidate.view), options)?;
    let is_loose = |track: &&Track| {
        track.mode == TrackMode::Audio
            || !claimed.claimed.overlaps(track.start * SECTOR..track.range().end * SECTOR)
    };
    Ok(disc.tracks.iter().filter(is_loose).cloned().collect())
}

/// A file system's view, with the loose tracks as files in its root.
struct WithTracks {
    view: Box<dyn View>,
    info: ViewInfo,
    disc: Arc<Disc>,
    tracks: Vec<Track>,
}

impl View for WithTracks {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.view.walk(out)?;
        self.tracks.iter().try_for_each(|track| tracks::deliver(&self.disc, track, out))
    }
}
