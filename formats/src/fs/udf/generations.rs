//! Finds the generations in one session of a write-once disc, and makes a view of each.
//!
//! A generation whose VAT is lost, or was never written, gets a view too if any of its file entries
//! survive. Its VAT is then rebuilt from their tags.

use std::collections::HashSet;
use std::ops::Range;

use unspool_core::{Code, DISC_SECTOR_BYTES, Place, RangeSet, Report, limits};

use super::address_space::{AddressSpace, VatHost};
use super::anchor::is_recognition_descriptor;
use super::layout::{Tag, tag_id};
use super::vat::{Vat, rebuild_entries};
use super::view::UdfView;
use super::volume::Volume;
use crate::fs::format::Rank;

/// Besides zeros, this is what a drive or an imaging program gives for a block that is blank.
const ERASED_BYTE: u8 = 0xFF;

/// A view, and its place among the other views of its session.
pub(super) struct RankedView {
    pub view: UdfView,
    pub rank: Rank,
}

/// One session of a write-once volume.
pub(super) struct History<'s> {
    pub volume: &'s Volume,
    pub space: &'s AddressSpace,
    pub host: VatHost,
    /// The block of the volume at which the session ends.
    pub end_block: u64,
}

/// What the chain of a session's VATs leads to.
#[derive(Default)]
struct Chain {
    /// The blocks of the VATs in their partition, the newest first. If there are too many, the list
    /// has one more than the limit.
    vat_blocks: Vec<u32>,
    /// The generations whose VATs are lost, the newest first.
    lost: Vec<LostGeneration>,
}

/// A generation that has no sound VAT.
struct LostGeneration {
    /// The block in its partition of the last sound VAT before it, if there is one.
    previous_vat_block: Option<u32>,
    /// The block of the volume at which the generation ends.
    end_block: u64,
}

impl History<'_> {
    /// Returns the views of the generations, the newest first, and then those that are salvaged.
    ///
    /// The chain of VATs leads on into the earlier sessions of the same volume, so it is followed
    /// only as far as a VAT in `seen`, which holds blocks of the volume.
    pub fn find_views(&self, seen: &mut HashSet<u64>, report: &Report) -> Vec<RankedView> {
        let chain = self.follow_chain(seen, report);
        if chain.vat_blocks.len() > limits::MAX_GENERATIONS {
            report.add_finding(
                Code::LimitExceeded,
                Place::default(),
                format!("Only the newest {} generations are read", limits::MAX_GENERATIONS),
            );
        }

        let plain_view = UdfView::new(self.volume, self.space, self.end_block, report);
        let mut views = Vec::new();
        for (age, &block) in chain.vat_blocks.iter().take(limits::MAX_GENERATIONS).enumerate() {
            let Some(vat) = Vat::read(self.space, block) else { continue };
            let mut view = plain_view.with_vat(&vat, self.host);
            let generation = chain.vat_blocks.len() - age;
            view.info.set_attribute("generation", generation);
            if chain.vat_blocks.len() > 1 {
                view.info.id = format!("generation{generation}");
            }
            if age == 0 {
                views.push(RankedView { view, rank: Rank::Udf });
            } else {
                view.search_only_after(self.host, vat.previous_block);
                views.push(RankedView { view, rank: Rank::Earlier(age) });
            }
        }
        for lost in &chain.lost {
            if let Some(view) = self.salvage(&plain_view, lost, report) {
                views.push(RankedView { view, rank: Rank::BrokenUdf });
            }
        }
        views
    }

    fn follow_chain(&self, seen: &mut HashSet<u64>, report: &Report) -> Chain {
        let mut chain = Chain::default();
        let mut next = Vat::find_last(self.space, self.end_block);
        if self.report_lost_end(next.as_ref(), report) {
            let previous_vat_block = next.as_ref().map(|vat| vat.block);
            chain.lost.push(LostGeneration { previous_vat_block, end_block: self.end_block });
        }

        while let Some(vat) = next {
            next = vat.find_previous(self.space, report);
            if !seen.insert(self.host.volume_block(vat.block)) {
                break;
            }
            chain.vat_blocks.push(vat.block);
            if chain.vat_blocks.len() > limits::MAX_GENERATIONS {
                break;
            }
            let previous_vat_block = next.as_ref().map(|previous| previous.block);
            if vat.previous_block < vat.block
                && previous_vat_block.unwrap_or(0) < vat.previous_block
            {
                let end_block = self.host.volume_block(vat.previous_block);
                chain.lost.push(LostGeneration { previous_vat_block, end_block });
            }
        }
        chain
    }

    /// Adds a finding if the session has no sound VAT, or has data after the `last` one. Returns
    /// whether it did.
    fn report_lost_end(&self, last: Option<&Vat>, report: &Report) -> bool {
        let disc = &self.space.disc;
        let Some(vat) = last else {
            report.add_finding(
                Code::DirectoryDamaged,
                self.space.volume_blocks().place(self.end_block),
                "The write-once UDF volume has no sound virtual allocation table",
            );
            return true;
        };
        let Some(data) = self.find_data_after(vat, report) else { return false };
        let message = format!(
            "The data in {} was written after the last sound virtual allocation table, so the \
             newest generation is lost",
            disc.describe_sectors(&data)
        );
        report.add_finding(Code::ImageTruncated, disc.place(data.start), message);
        true
    }

    /// Returns the addresses from the first to the last sector after `vat` that holds new data.
    fn find_data_after(&self, vat: &Vat, report: &Report) -> Option<Range<u64>> {
        let disc = &self.space.disc;
        let start = (self.host.volume_block(vat.block) + 1) * self.space.block_size;
        let mut excluded: RangeSet = vat.structures.stored_ranges().collect();
        excluded.insert(0..start);
        excluded.insert(self.end_address(start)..u64::MAX);

        let sector_bytes = disc.sector_size().bytes();
        let mut data: Option<Range<u64>> = None;
        disc.visit_nonzero_sectors(&excluded, report.observer(), |sector, bytes| {
            let first = start.max(sector * sector_bytes);
            let addresses = first..first + bytes.len() as u64;
            if self.is_new_data(addresses.clone(), bytes, vat) {
                data.get_or_insert(addresses.clone()).end = addresses.end;
            }
        })
        .ok()?;
        data
    }

    /// Returns the address at which the session ends that holds the address `inside`.
    fn end_address(&self, inside: u64) -> u64 {
        let disc = &self.space.disc;
        // The last block of an image counts even if it is cut short.
        let mut end = u64::MAX;
        if self.end_block < self.space.volume_blocks().end() {
            end = self.end_block * self.space.block_size;
        }
        // A later session may have another file system, or sound.
        for tracks in disc.tracks().chunk_by(|a, b| a.session == b.session) {
            let session_start = tracks[0].start * DISC_SECTOR_BYTES;
            if session_start >= inside {
                return end.min(session_start);
            }
        }
        end
    }

    /// Whether `bytes`, which lie at `addresses` after `vat`, are something other than what closing
    /// a session leaves there: run-out, padding, volume descriptors and copies of the VAT's entry.
    fn is_new_data(&self, addresses: Range<u64>, bytes: &[u8], vat: &Vat) -> bool {
        let disc = &self.space.disc;
        if bytes.iter().all(|&byte| byte == ERASED_BYTE)
            || is_recognition_descriptor(disc, addresses.start)
            || disc.read_good(addresses.clone()).is_none()
        {
            return false;
        }
        let block = self.space.volume_blocks().read(addresses.start / self.space.block_size);
        let Some(tag) = Tag::parse(&block) else { return true };
        let is_copy_of_vat_entry = tag.location == vat.block;
        tag.id >= tag_id::FILE_SET && !is_copy_of_vat_entry
    }

    /// Returns the view of a generation whose VAT is lost, if any of its file entries survive.
    fn salvage(
        &self,
        plain_view: &UdfView,
        lost: &LostGeneration,
        report: &Report,
    ) -> Option<UdfView> {
        let previous = lost.previous_vat_block.and_then(|block| Vat::read(self.space, block));
        let start_block = previous.as_ref().map_or(0, |vat| self.host.volume_block(vat.block) + 1);
        let blocks = start_block..lost.end_block;
        let entries = rebuild_entries(self.space, previous.as_ref(), blocks, report.observer())?;
        let mut view = plain_view.with_rebuilt_vat(entries, lost.end_block);
        view.info.id = "udf-salvaged".to_owned();
        view.info.set_attribute("generation", "salvaged");
        Some(view)
    }
}
