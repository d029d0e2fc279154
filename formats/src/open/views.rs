//! Finding the views of a disc, putting them in order, and giving them their ids.
//!
//! Each file system finds its own views. The newest session's come first, and within a session the
//! richest name space does. The first view of all is the one that is read by default.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use unspool_core::walk::Output;
use unspool_core::{
    RangeSet, ReadOptions, Report, Result, Session, Track, TrackMode, View, ViewInfo,
};

use super::default_view::prefer_richer_view;
use super::partitions::PartitionSearch;
use crate::block::{SectorSize, Slice, collect_usage};
use crate::cd::Disc;
use crate::cd::tracks::{self, Subchannels, Tracks};
use crate::fs::{self, Candidate, Rank};

/// What the file systems and the tracks of a disc amount to.
pub(super) struct DiscViews {
    /// The views, with the default one first. There is at least one.
    pub views: Vec<Box<dyn View>>,
    pub sessions: Vec<Session>,
    pub has_file_system: bool,
    /// Whether the disc has generations of write-once UDF, which is written a packet at a time.
    pub is_packet_written: bool,
    /// The smallest unit in which any of the file systems stores a file.
    pub block_size: SectorSize,
    /// The addresses that ISO 9660 leaves to boot code and partition maps.
    pub system_areas: RangeSet,
}

/// Finds every view of `disc`.
pub(super) fn find(disc: &Arc<Disc>, options: &ReadOptions, report: &Report) -> Result<DiscViews> {
    let slice = disc.as_slice();
    // The one track of a plain image is the image itself, so a view of it would add nothing.
    let is_plain_image =
        disc.tracks.len() <= 1 && disc.spans.iter().all(|span| span.is_contiguous_user_data());

    let mut candidates = fs::find_or_salvage_views(&slice, options, report);
    let sessions = find_sessions(&slice, &candidates);
    candidates.sort_by_key(|candidate| {
        (Reverse(session_number(&sessions, candidate.session)), candidate.rank)
    });
    prefer_richer_view(&mut candidates, options)?;
    let candidates =
        PartitionSearch { disk: &slice, options, report, is_plain_image }.complete(candidates)?;

    let block_size = smallest_block_size(&candidates);
    let system_areas = system_areas(&candidates);
    let has_file_system = !candidates.is_empty();
    let is_packet_written = candidates
        .iter()
        .any(|candidate| candidate.view.info().attributes.contains_key("generation"));
    let extra_tracks = tracks_outside_file_systems(disc, &candidates, options)?;
    let unknown_tracks = if has_file_system { &extra_tracks } else { &disc.tracks };
    tracks::report_unknown_data(disc, unknown_tracks, report);
    let infos = name_views(&candidates, &sessions);

    let mut views: Vec<Box<dyn View>> = Vec::new();
    for (candidate, mut info) in candidates.into_iter().zip(infos) {
        disc.details.describe_in(&mut info);
        views.push(Box::new(FileSystemView {
            file_system: candidate.view,
            info,
            disc: disc.clone(),
            extra_tracks: extra_tracks.clone(),
        }));
    }

    if !has_file_system || !is_plain_image {
        let mut info = ViewInfo::new("tracks", "");
        disc.details.describe_in(&mut info);
        views.push(Box::new(Tracks { disc: disc.clone(), info, is_derived: has_file_system }));
    }
    if disc.tracks.iter().any(|track| track.subchannel) {
        let info = ViewInfo::new("subchannel", "");
        views.push(Box::new(Subchannels { disc: disc.clone(), info }));
    }
    Ok(DiscViews { views, sessions, has_file_system, is_packet_written, block_size, system_areas })
}

/// The smallest unit in which any of the file systems may store a file.
fn smallest_block_size(candidates: &[Candidate]) -> SectorSize {
    const DISK_BLOCK: SectorSize = SectorSize::new(512);
    for candidate in candidates {
        let stated_size = candidate.view.info().attributes.get("block_size");
        let stated_bytes = stated_size.and_then(|size| size.parse::<u64>().ok());
        let has_small_blocks = stated_bytes.is_some_and(|bytes| bytes < SectorSize::DISC.bytes());
        if has_small_blocks || matches!(candidate.rank, Rank::Hfs | Rank::Partitions) {
            return DISK_BLOCK;
        }
    }
    SectorSize::DISC
}

/// The addresses of the first sectors of each ISO 9660 session, which never hold its files.
fn system_areas(candidates: &[Candidate]) -> RangeSet {
    const SYSTEM_AREA_SECTORS: u64 = 16;
    let mut areas = RangeSet::default();
    for candidate in candidates.iter().filter(|candidate| candidate.rank.is_iso9660()) {
        let sectors = candidate.session..candidate.session + SYSTEM_AREA_SECTORS;
        areas.insert(SectorSize::DISC.bytes_of(&sectors));
    }
    areas
}

/// The sessions that the table of contents lists, together with those that file systems reveal.
fn find_sessions(disc: &Slice, candidates: &[Candidate]) -> Vec<Session> {
    /// xorriso starts the first session of an image file this many sectors in.
    const MAX_FIRST_SESSION_OFFSET: u64 = 32;

    let mut starts = BTreeSet::new();
    for tracks in disc.tracks().chunk_by(|a, b| a.session == b.session) {
        starts.insert(tracks[0].start);
    }
    starts.extend(candidates.iter().map(|candidate| candidate.session));

    let first_sector = disc.held().start / SectorSize::DISC.bytes();
    let mut sessions: Vec<Session> = Vec::new();
    for start in starts {
        let is_still_the_first_session = sessions.last().is_some_and(|last| {
            last.start == first_sector && start - last.start <= MAX_FIRST_SESSION_OFFSET
        });
        if !is_still_the_first_session {
            sessions.push(Session::new(sessions.len() as u32 + 1, start));
        }
    }
    sessions
}

/// The number of the session in which `sector` lies.
fn session_number(sessions: &[Session], sector: u64) -> u32 {
    let session = sessions.iter().rfind(|session| session.start <= sector);
    session.map_or(1, |session| session.number)
}

/// Gives each candidate an id that is unique on the disc, and notes its session.
fn name_views(candidates: &[Candidate], sessions: &[Session]) -> Vec<ViewInfo> {
    let number_of = |candidate: &Candidate| session_number(sessions, candidate.session);
    let sessions_with_views: HashSet<u32> = candidates.iter().map(number_of).collect();

    let mut used_ids = HashSet::new();
    let mut infos = Vec::new();
    for candidate in candidates {
        let plain_id = &candidate.view.info().id;
        let mut info = candidate.view.info().clone();
        if sessions_with_views.len() > 1 {
            info.id = format!("session{}-{plain_id}", number_of(candidate));
        }
        let mut suffix = 2;
        while !used_ids.insert(info.id.clone()) {
            info.id = format!("{plain_id}-{suffix}");
            suffix += 1;
        }
        if sessions.len() > 1 || candidate.session > 0 {
            info.set_attribute("session", number_of(candidate));
            info.set_attribute("start_sector", candidate.session);
        }
        infos.push(info);
    }
    infos
}

/// The audio tracks, and the data tracks in which no file system uses any sector.
fn tracks_outside_file_systems(
    disc: &Disc,
    candidates: &[Candidate],
    options: &ReadOptions,
) -> Result<Vec<Track>> {
    if disc.tracks.len() < 2 {
        return Ok(Vec::new());
    }
    let usage = collect_usage(candidates.iter().map(|candidate| &*candidate.view), options)?;
    let mut tracks = disc.tracks.clone();
    tracks.retain(|track| {
        let addresses = SectorSize::DISC.bytes_of(&track.range());
        track.mode == TrackMode::Audio || !usage.claimed.overlaps(addresses)
    });
    Ok(tracks)
}

/// A file system's view. The tracks that belong to no file system appear as files in its root, so
/// that reading the default view delivers the whole disc.
struct FileSystemView {
    file_system: Box<dyn View>,
    info: ViewInfo,
    disc: Arc<Disc>,
    extra_tracks: Vec<Track>,
}

impl View for FileSystemView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.file_system.walk(out)?;
        for track in &self.extra_tracks {
            tracks::deliver(&self.disc, track, out)?;
        }
        Ok(())
    }

    fn is_derived(&self) -> bool {
        self.file_system.is_derived()
    }
}
