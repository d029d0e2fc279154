//! How far each sector of an image has come, in the form of a ddrescue map.

use std::collections::BTreeMap;
use std::ops::Range;

use unspool_core::source::{Block, BlockStatus, RescueMap};

/// The status of each sector: that of the last key at or before it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Map {
    starts: BTreeMap<u64, BlockStatus>,
    pub sectors: u64,
    sector_bytes: u64,
}

impl Map {
    pub fn untried(sectors: u64, sector_bytes: usize) -> Self {
        Self {
            starts: [(0, BlockStatus::NonTried)].into(),
            sectors,
            sector_bytes: sector_bytes as u64,
        }
    }

    /// Takes in an earlier map. A sector counts as read only if all of it was.
    pub fn adopt(&mut self, blocks: &[Block]) {
        let size = self.sector_bytes;
        let finished = blocks
            .iter()
            .filter(|block| block.status == BlockStatus::Finished)
            .map(|block| block.range.clone());
        for bytes in finished.collect::<unspool_core::RangeSet>().iter() {
            self.set(bytes.start.div_ceil(size)..bytes.end / size, BlockStatus::Finished);
        }
        for Block { range, status } in blocks
            .iter()
            .filter(|block| block.status != BlockStatus::Finished && !block.range.is_empty())
        {
            self.set(range.start / size..range.end.div_ceil(size), *status);
        }
    }

    pub fn set(&mut self, sectors: Range<u64>, status: BlockStatus) {
        let Range { start, end } = sectors.start..sectors.end.min(self.sectors);
        if start >= end {
            return;
        }
        let at = |sector: u64| self.starts.range(..=sector).next_back().map(|(_, &status)| status);
        let (before, after) = (start.checked_sub(1).and_then(at), at(end));
        self.starts.extract_if(start..=end, |_, _| true).for_each(drop);
        self.starts.extend((before != Some(status)).then_some((start, status)));
        self.starts.extend(
            after.filter(|&after| after != status && end < self.sectors).map(|after| (end, after)),
        );
    }

    fn runs(&self) -> impl Iterator<Item = (Range<u64>, BlockStatus)> {
        let ends = self.starts.keys().skip(1).chain([&self.sectors]);
        self.starts.iter().zip(ends).map(|((&start, &status), &end)| (start..end, status))
    }

    pub fn with(&self, status: BlockStatus) -> Vec<Range<u64>> {
        self.runs().filter(|run| run.1 == status).map(|run| run.0).collect()
    }

    pub fn text(&self, is_finished: bool) -> String {
        let block = |(run, status): (Range<u64>, _)| Block {
            range: run.start * self.sector_bytes..run.end * self.sector_bytes,
            status,
        };
        RescueMap::text_of(self.runs().map(block), is_finished)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::scripted::seeded(100))]

        #[test]
        fn it_agrees_with_a_plain_list_and_with_its_own_text(changes in prop::collection::vec((0..45_u64, 0..20_u64, 0..5_usize), 0..30)) {
            let (mut map, mut list) = (Map::untried(40, 2352), [BlockStatus::NonTried; 40]);
            for (start, length, status) in changes {
                map.set(start..start + length, BlockStatus::ALL[status]);
                list.iter_mut().skip(start as usize).take(length as usize).for_each(|sector| *sector = BlockStatus::ALL[status]);
            }
            prop_assert!(map.runs().map(|(run, status)| vec![status; run.count()]).eq(list.chunk_by(|a, b| a == b)));
            let mut again = Map::untried(40, 2352);
            again.adopt(&RescueMap::blocks(&map.text(false)).unwrap());
            prop_assert_eq!(again, map);
        }
    }
}
