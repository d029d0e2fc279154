//! Checking the parts of a pool that reading its samples does not touch: the spare copies of the
//! preamble, the sectors that nothing uses, and the parity.

use std::sync::Arc;

use unspool_core::text::describe_range;
use unspool_core::walk::SectorUsage;
use unspool_core::{Audit, Code, RangeSet, ReadOptions, Report, Result, View, field};
use unspool_formats::block::{PlainAudit, SectorSize};

use super::discs::{GivenDisc, Origin, place_on_disc, xor_into};
use super::label::{INDEX_ENTRY_BYTES, LABEL_OFFSETS, PREAMBLE_OFFSET, SECTOR_BYTES};
use super::read::Pool;
use crate::raster::storage::ReadPass;

/// The audit of all the discs of a pool that were given.
pub(super) struct PoolAudit {
    pub pool: Arc<Pool>,
}

impl Audit for PoolAudit {
    fn audit(
        &self,
        _chosen: &dyn View,
        _others: &[&dyn View],
        _options: &ReadOptions,
        report: &Report,
    ) -> Result<()> {
        let discs = &self.pool.reader.discs;
        for disc in discs.given() {
            if !discs.pool.is_parity_disc(disc.index) {
                self.check_preamble(&disc, report);
            }
            let audit = PlainAudit {
                disk: disc.image.clone(),
                usage: self.usage(&disc, report)?,
                unwritten_sectors: RangeSet::default(),
            };
            audit.report_unclaimed(Some(disc.index as u32 + 1), report)?;
        }
        self.check_parity(report)
    }
}

impl PoolAudit {
    /// Adds a finding if a data disc's copy of the preamble is bad.
    fn check_preamble(&self, disc: &GivenDisc<'_>, report: &Report) {
        let pool = &self.pool.reader.discs.pool;
        let preamble = disc.image.read_range(pool.preamble_range());
        if !pool.is_good_preamble(&preamble.bytes) {
            report.add_finding(
                Code::RedundancyLost,
                place_on_disc(disc.index, PREAMBLE_OFFSET),
                "This disc's copy of the pool's preamble is bad",
            );
        }
    }

    /// Returns the bytes of a disc that the pool uses.
    fn usage(&self, disc: &GivenDisc<'_>, report: &Report) -> Result<SectorUsage> {
        let reader = &self.pool.reader;
        let pool = &reader.discs.pool;
        let mut usage = SectorUsage::default();
        for offset in LABEL_OFFSETS {
            usage.claimed.insert(offset..offset + SECTOR_BYTES);
        }
        if pool.is_parity_disc(disc.index) {
            usage.claimed.insert(PREAMBLE_OFFSET..pool.disc_bytes);
            return Ok(usage);
        }

        // A label may call for far more slots than the image could hold.
        let max_slots = disc.image.held().end / INDEX_ENTRY_BYTES;
        let slots = reader.striping.slots_per_disc().min(max_slots);
        usage.claimed.insert(PREAMBLE_OFFSET..pool.index_entry_offset(slots));

        let pass = ReadPass::quiet();
        for slot in 0..slots {
            report.observer().check_cancelled()?;
            if let Some(entry) = reader.read_index_entry(disc.index, slot, Origin::Disc, &pass) {
                usage.claimed.insert(entry.range());
            }
        }
        Ok(usage)
    }

    /// Adds a finding for each run of sectors in which the parity disc disagrees with the others.
    /// This can be checked only if every disc was given.
    fn check_parity(&self, report: &Report) -> Result<()> {
        let discs = &self.pool.reader.discs;
        if !discs.pool.has_parity() || discs.missing().count() > 0 {
            return Ok(());
        }
        let parity_disc = usize::from(discs.pool.data_discs);
        for sectors in self.sectors_with_wrong_parity(report)?.iter() {
            let place = place_on_disc(parity_disc, SectorSize::DISC.bytes_of(&sectors).start);
            let sectors = describe_range("sector", &sectors);
            let message = format!("The parity disc and the others disagree in {sectors}");
            report.add_finding(Code::Inconsistent, place, message);
        }
        Ok(())
    }

    /// Returns the numbers of the sectors in which the XOR of all the discs is not zero. The
    /// comparison stops where the shortest image ends.
    fn sectors_with_wrong_parity(&self, report: &Report) -> Result<RangeSet> {
        let discs = &self.pool.reader.discs;
        let mut end = discs.pool.disc_bytes;
        for disc in discs.given() {
            end = end.min(disc.image.held().end);
        }

        let mut wrong_sectors = RangeSet::default();
        for chunk in SectorSize::DISC.split_into_chunks(PREAMBLE_OFFSET..end) {
            report.observer().check_cancelled()?;
            let mut sum = vec![0; (chunk.end - chunk.start) as usize];
            for disc in discs.given() {
                xor_into(&mut sum, &disc.image.read_range(chunk.clone()).bytes);
            }
            let sectors = SectorSize::DISC.sectors_of(&chunk);
            for (sector, bytes) in sectors.zip(sum.chunks(SECTOR_BYTES as usize)) {
                if !field::is_zero(bytes) {
                    wrong_sectors.insert(sector..sector + 1);
                }
            }
        }
        Ok(wrong_sectors)
    }
}
