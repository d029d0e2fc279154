//! Finds all the UDF views of a disc: one for each session or, if the disc is write-once, one for
//! each generation.

use std::collections::HashSet;
use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, ReadOptions, Report};

use super::address_space::AddressSpace;
use super::generations::{History, RankedView};
use super::layout::{ANCHOR_BLOCK, Tag, access_type};
use super::partition_maps::build_address_space;
use super::spares;
use super::vat::Vat;
use super::view::UdfView;
use super::volume::{Origin, Volume};
use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};

/// An image may end this many bytes before its partition does without counting as truncated.
const TOLERATED_SHORTFALL_BYTES: u64 = 2 * DISC_SECTOR_BYTES;

/// A session that has a UDF volume.
struct Session {
    volume: Volume,
    space: AddressSpace,
}

/// Returns the views of the oldest session first, and within a session the newest generation first.
pub(super) fn find_views(disc: &Slice, _options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let sessions = find_sessions(disc, report);
    let mut views = Vec::new();
    let mut seen_vats = HashSet::new();
    for (index, session) in sessions.iter().enumerate() {
        let end_block = match sessions.get(index + 1) {
            Some(next) => next.volume.start_block,
            None => session.space.volume_blocks().end(),
        };
        let blocks = session.space.volume_blocks();
        spares::check_way_in(&session.volume, blocks, end_block, report);
        if let Some(host) = session.space.vat_host() {
            let history =
                History { volume: &session.volume, space: &session.space, host, end_block };
            for RankedView { view, rank } in history.find_views(&mut seen_vats, report) {
                views.push(session.candidate(view, rank));
            }
        } else {
            session.report_if_truncated(report);
            views.push(session.only_view(end_block, report));
        }
    }
    views
}

/// Returns the sessions that have a UDF volume, the oldest first.
fn find_sessions(disc: &Slice, report: &Report) -> Vec<Session> {
    let mut sessions: Vec<Session> = Vec::new();
    for tracks in disc.tracks().chunk_by(|a, b| a.session == b.session) {
        let Some(data_track) = disc.data_tracks().find(|track| track.start >= tracks[0].start)
        else {
            continue;
        };
        let sectors = data_track.start..tracks[tracks.len() - 1].range().end;
        let start_address = sectors.start * DISC_SECTOR_BYTES;
        let is_known = sessions.iter().any(|known| known.volume.start_address() == start_address);
        if sectors.is_empty() || is_known {
            continue;
        }

        if counts_from_own_track(disc, sectors.start) {
            let from_track = disc.starting_at(start_address);
            sessions.extend(read_sessions_from(
                &from_track,
                0..sectors.end - sectors.start,
                report,
            ));
        } else {
            sessions.extend(read_sessions_from(disc, sectors, report));
        }
    }
    sessions
}

/// Whether the addresses in a later track count from that track, and not from the start of the
/// disc. That is so if the track holds an image that was made for a disc of its own.
fn counts_from_own_track(disc: &Slice, track_start: u64) -> bool {
    if track_start == 0 {
        return false;
    }
    disc.read_disc_sector(track_start + ANCHOR_BLOCK)
        .is_some_and(|bytes| Tag::parse_verified(&bytes, ANCHOR_BLOCK).is_some())
}

/// Reads the session that occupies `sectors`, and each later one whose anchor is found after it.
fn read_sessions_from(disc: &Slice, sectors: Range<u64>, report: &Report) -> Vec<Session> {
    let mut sessions = Vec::new();
    let mut next = Volume::find_in_session(disc, sectors, report);
    while let Some(volume) = next {
        let space = build_address_space(disc, &volume, report);
        let session = Session { volume, space };
        next = session.volume.find_next(disc, session.used_end_block(), report);
        sessions.push(session);
    }
    sessions
}

impl Session {
    /// Returns the block at which the search for a later session can start.
    fn used_end_block(&self) -> u64 {
        // A write-once partition is as large as the disc, but its data ends with the last VAT.
        if let Some(host) = self.space.vat_host()
            && let Some(vat) = Vat::find_last(&self.space, self.space.volume_blocks().end())
        {
            return host.volume_block(vat.block);
        }
        self.volume.partitions_end_block()
    }

    /// Gives one of this session's views its place among all the views of the disc.
    fn candidate(&self, view: UdfView, rank: Rank) -> Candidate {
        // A guess must not hide the ISO 9660 side of a bridge disc.
        let is_guess = self.volume.origin == Origin::Guess && rank == Rank::Udf;
        let rank = if is_guess { Rank::BrokenUdf } else { rank };
        let start_on_device = self.volume.start_address() + self.space.disc.start_on_device();
        Candidate { session: start_on_device / DISC_SECTOR_BYTES, rank, view: Box::new(view) }
    }

    /// Returns the view of a volume that has no virtual partition.
    fn only_view(&self, end_block: u64, report: &Report) -> Candidate {
        let view = UdfView::new(&self.volume, &self.space, end_block, report);
        let rank = if view.has_readable_root() { Rank::Udf } else { Rank::BrokenUdf };
        self.candidate(view, rank)
    }

    /// Adds a finding if the image ends well before a read-only partition does.
    fn report_if_truncated(&self, report: &Report) {
        // A disc that can be written has a partition as large as itself, and need not be imaged in
        // full.
        let mut partitions = self.volume.partitions.values();
        if partitions.any(|partition| partition.access_type != access_type::READ_ONLY) {
            return;
        }
        let image_end = self.space.disc.held().end;
        let partitions_end = self.volume.partitions_end_block() * self.volume.block_size;
        let shortfall = partitions_end.saturating_sub(image_end);
        if shortfall > TOLERATED_SHORTFALL_BYTES {
            report.add_finding(
                Code::ImageTruncated,
                self.space.disc.place(image_end),
                format!("The image ends {shortfall} bytes before the end of its UDF partition"),
            );
        }
    }
}
