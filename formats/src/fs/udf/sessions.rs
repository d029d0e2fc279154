//! Finds all the UDF views of a disc: one for each session or, if the disc is write-once, one for
//! each generation.

use std::collections::HashSet;
use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, Place, ReadOptions, Report, limits};

use super::address_space::{AddressSpace, VatHost};
use super::layout::{ANCHOR_BLOCK, Tag, access_type, tag_id};
use super::partition_maps::build_address_space;
use super::vat::Vat;
use super::view::UdfView;
use super::volume::Volume;
use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};

/// How many blocks after the last sound VAT are searched for signs of a lost generation.
const MAX_BLOCKS_AFTER_LAST_VAT: usize = 1 << 16;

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
        if let Some(host) = session.space.vat_host() {
            let vat_blocks = session.find_new_vats(host, end_block, &mut seen_vats, report);
            views.extend(session.generation_views(&vat_blocks, end_block, report));
        } else {
            session.report_if_truncated(report);
            views.push(session.only_view(end_block));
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
        let start_on_device = self.volume.start_address() + self.space.disc.start_on_device();
        Candidate { session: start_on_device / DISC_SECTOR_BYTES, rank, view: Box::new(view) }
    }

    /// Returns the view of a volume that has no virtual partition.
    fn only_view(&self, end_block: u64) -> Candidate {
        let view = UdfView::new(&self.volume, &self.space, end_block, None);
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

    /// Returns the blocks of this session's VATs in their partition, the newest first. If there are
    /// too many, the list has one more than the limit.
    ///
    /// The chain of VATs leads on into the earlier sessions of the same volume, so it is followed
    /// only as far as a VAT in `seen`, which holds blocks of the volume.
    fn find_new_vats(
        &self,
        host: VatHost,
        end_block: u64,
        seen: &mut HashSet<u64>,
        report: &Report,
    ) -> Vec<u32> {
        let mut blocks = Vec::new();
        let mut next = self.find_newest_vat(host, end_block, report);
        while let Some(vat) = next {
            next = vat.find_previous(&self.space, report);
            if !seen.insert(host.volume_block(vat.block)) {
                break;
            }
            blocks.push(vat.block);
            if blocks.len() > limits::MAX_GENERATIONS {
                break;
            }
        }
        blocks
    }

    /// Finds the session's last sound VAT. Adds a finding if there is none, or a newer one is lost.
    fn find_newest_vat(&self, host: VatHost, end_block: u64, report: &Report) -> Option<Vat> {
        let place = self.space.volume_blocks().place(end_block);
        let Some(vat) = Vat::find_last(&self.space, end_block) else {
            report.add_finding(
                Code::DirectoryDamaged,
                place,
                "The write-once UDF volume has no sound virtual allocation table",
            );
            return None;
        };
        if self.has_files_after(&vat, host, end_block) {
            report.add_finding(
                Code::ImageTruncated,
                place,
                "Files were written after the last sound virtual allocation table, so the newest \
                 generation is lost",
            );
        }
        Some(vat)
    }

    /// Whether descriptors of files follow `vat`. They belong to a generation whose VAT is lost.
    fn has_files_after(&self, vat: &Vat, host: VatHost, end_block: u64) -> bool {
        let following = host.volume_block(vat.block) + 1..end_block;
        for block in following.take(MAX_BLOCKS_AFTER_LAST_VAT) {
            let Some(tag) = Tag::parse(&self.space.volume_blocks().read(block)) else { continue };
            let is_of_a_file = tag.id == tag_id::FILE_SET || tag_id::FILE_ENTRIES.contains(&tag.id);
            let is_copy_of_vat_entry = tag.location == vat.block;
            if is_of_a_file
                && !is_copy_of_vat_entry
                && Vat::read(&self.space, (block - host.start_block) as u32).is_none()
            {
                return true;
            }
        }
        false
    }

    /// Returns a view for each of the VATs in `vat_blocks`, which has the newest first.
    fn generation_views(
        &self,
        vat_blocks: &[u32],
        end_block: u64,
        report: &Report,
    ) -> Vec<Candidate> {
        if vat_blocks.len() > limits::MAX_GENERATIONS {
            report.add_finding(
                Code::LimitExceeded,
                Place::default(),
                format!("Only the newest {} generations are read", limits::MAX_GENERATIONS),
            );
        }

        let mut views = Vec::new();
        for (age, &block) in vat_blocks.iter().take(limits::MAX_GENERATIONS).enumerate() {
            let vat = Vat::read(&self.space, block);
            let mut view = UdfView::new(&self.volume, &self.space, end_block, vat.as_ref());
            let generation = vat_blocks.len() - age;
            view.info.set_attribute("generation", generation);
            if vat_blocks.len() > 1 {
                view.info.id = format!("generation{generation}");
            }
            let rank = if age == 0 { Rank::Udf } else { Rank::Earlier(age) };
            views.push(self.candidate(view, rank));
        }
        views
    }
}
