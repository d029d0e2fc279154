//! The status of each sector of an image, which is saved in the form of a ddrescue map.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use unspool_core::publish::PendingFile;
use unspool_core::source::{BlockStatus, MapBlock, RescueMap};
use unspool_core::{RangeSet, Result};

/// The status of each sector of an image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SectorMap {
    /// The first sector of each run, and the status of the run. A run ends where the next one
    /// starts, and neighbouring runs never have the same status.
    run_starts: BTreeMap<u64, BlockStatus>,
    sector_count: u64,
    sector_bytes: u64,
}

/// Consecutive sectors that have the same status.
struct Run {
    sectors: Range<u64>,
    status: BlockStatus,
}

/// Whether the run that saves a map will read any more. The map's status line says so.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MapState {
    InProgress,
    Finished,
}

impl SectorMap {
    /// Makes the map of an image of which no sector has been tried.
    pub fn untried(sector_count: u64, sector_bytes: usize) -> Self {
        Self {
            run_starts: BTreeMap::from([(0, BlockStatus::NonTried)]),
            sector_count,
            sector_bytes: sector_bytes as u64,
        }
    }

    /// Takes over the statuses in the blocks of an earlier ddrescue map.
    ///
    /// Those blocks are byte ranges, which need not end on sector boundaries. A sector counts as
    /// finished only if all of its bytes are.
    pub fn import(&mut self, blocks: &[MapBlock]) {
        let sector_bytes = self.sector_bytes;
        let finished_bytes: RangeSet = blocks
            .iter()
            .filter(|block| block.status == BlockStatus::Finished)
            .map(|block| block.range.clone())
            .collect();
        for bytes in finished_bytes.iter() {
            let whole_sectors = bytes.start.div_ceil(sector_bytes)..bytes.end / sector_bytes;
            self.set(whole_sectors, BlockStatus::Finished);
        }

        for MapBlock { range: bytes, status } in blocks {
            if *status != BlockStatus::Finished && !bytes.is_empty() {
                let touched_sectors = bytes.start / sector_bytes..bytes.end.div_ceil(sector_bytes);
                self.set(touched_sectors, *status);
            }
        }
    }

    /// Sets the status of `sectors`. Any that are beyond the end of the image are ignored.
    pub fn set(&mut self, sectors: Range<u64>, status: BlockStatus) {
        let start = sectors.start;
        let end = sectors.end.min(self.sector_count);
        if start >= end {
            return;
        }
        let status_before = start.checked_sub(1).and_then(|sector| self.status_of(sector));
        let status_after = self.status_of(end);

        while let Some((&run_start, _)) = self.run_starts.range(start..=end).next() {
            self.run_starts.remove(&run_start);
        }
        if status_before != Some(status) {
            self.run_starts.insert(start, status);
        }
        if let Some(status_after) = status_after
            && status_after != status
            && end < self.sector_count
        {
            self.run_starts.insert(end, status_after);
        }
    }

    /// Returns the ranges of the sectors that have this status, in order.
    pub fn ranges_with(&self, status: BlockStatus) -> Vec<Range<u64>> {
        self.runs().filter(|run| run.status == status).map(|run| run.sectors).collect()
    }

    /// Writes the map to `path`, in place of any earlier one.
    pub fn save(&self, path: &Path, state: MapState) -> Result<()> {
        PendingFile::write_whole(path, self.to_text(state).as_bytes())
    }

    /// Returns the map in ddrescue's format.
    fn to_text(&self, state: MapState) -> String {
        let blocks = self.runs().map(|run| MapBlock {
            range: run.sectors.start * self.sector_bytes..run.sectors.end * self.sector_bytes,
            status: run.status,
        });
        RescueMap::format_blocks(blocks, state == MapState::Finished)
    }

    /// Returns the status of the last run that starts at or before `sector`.
    fn status_of(&self, sector: u64) -> Option<BlockStatus> {
        self.run_starts.range(..=sector).next_back().map(|(_, &status)| status)
    }

    /// Returns all runs, in order.
    fn runs(&self) -> impl Iterator<Item = Run> {
        let ends = self.run_starts.keys().skip(1).chain([&self.sector_count]);
        let runs_and_ends = self.run_starts.iter().zip(ends);
        runs_and_ends.map(|((&start, &status), &end)| Run { sectors: start..end, status })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::scripted::seeded_config(100))]

        #[test]
        fn the_map_agrees_with_a_plain_list_and_with_its_own_text(
            changes in prop::collection::vec((0..45_u64, 0..20_u64, 0..5_usize), 0..30),
        ) {
            let mut map = SectorMap::untried(40, 2352);
            let mut list = [BlockStatus::NonTried; 40];
            for (start, length, status_index) in changes {
                let status = BlockStatus::ALL[status_index];
                map.set(start..start + length, status);
                for entry in list.iter_mut().skip(start as usize).take(length as usize) {
                    *entry = status;
                }
            }
            let runs_in_map = map.runs().map(|run| vec![run.status; run.sectors.count()]);
            prop_assert!(runs_in_map.eq(list.chunk_by(|a, b| a == b)));

            let mut reloaded = SectorMap::untried(40, 2352);
            reloaded.import(&RescueMap::parse_blocks(&map.to_text(MapState::InProgress)).unwrap());
            prop_assert_eq!(reloaded, map);
        }
    }
}
