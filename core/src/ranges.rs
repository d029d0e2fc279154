//! A set of byte offsets or sector addresses, stored compactly as ranges.

use std::collections::BTreeMap;
use std::iter;
use std::ops::Range;

/// A set of offsets, kept as ranges that neither overlap nor touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RangeSet {
    /// The end of each range, under its start. No range is empty.
    end_by_start: BTreeMap<u64, u64>,
}

impl RangeSet {
    /// Adds every offset in `range`.
    pub fn insert(&mut self, range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        // Absorb the ranges that overlap or touch the new one, from the last to the first.
        let mut merged = range;
        while let Some(neighbour) = self.last_starting_at_or_before(merged.end)
            && neighbour.end >= merged.start
        {
            self.end_by_start.remove(&neighbour.start);
            merged.start = merged.start.min(neighbour.start);
            merged.end = merged.end.max(neighbour.end);
        }
        self.end_by_start.insert(merged.start, merged.end);
    }

    /// Returns the ranges of the set, in order.
    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.end_by_start.iter().map(|(&start, &end)| start..end)
    }

    /// Returns the parts of `range` that are in the set, in order.
    pub fn within(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        // A range of the set that starts before `range` may still reach into it.
        let search_start = match self.last_starting_at_or_before(range.start) {
            Some(earlier) => earlier.start,
            None => range.start,
        };
        // The map panics if it is asked for a range that ends before it starts.
        let search_end = range.end.max(search_start);

        self.end_by_start
            .range(search_start..search_end)
            .map(move |(&start, &end)| start.max(range.start)..end.min(range.end))
            .filter(|part| !part.is_empty())
    }

    /// Returns the parts of `range` that are not in the set, in order.
    pub fn gaps(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        // Each gap is the space before a part that is in the set. An empty part at the very end
        // yields the gap after the last real one.
        let end_marker = range.end..range.end;
        let mut gap_start = range.start;
        let parts = self.within(range).chain(iter::once(end_marker));
        parts.filter_map(move |part| {
            let gap = gap_start..part.start;
            gap_start = part.end;
            if gap.is_empty() { None } else { Some(gap) }
        })
    }

    /// Returns whether any offset in `range` is in the set.
    pub fn overlaps(&self, range: Range<u64>) -> bool {
        self.within(range).next().is_some()
    }

    /// Returns the offsets that are in this set, and not in `other`.
    #[must_use]
    pub fn without(&self, other: &Self) -> Self {
        self.iter().flat_map(|range| other.gaps(range)).collect()
    }

    /// Returns the number of offsets in the set.
    pub fn count(&self) -> u64 {
        self.iter().map(|range| range.end - range.start).sum()
    }

    /// Returns the last range of the set that does not start after `offset`.
    fn last_starting_at_or_before(&self, offset: u64) -> Option<Range<u64>> {
        let (&start, &end) = self.end_by_start.range(..=offset).next_back()?;
        Some(start..end)
    }
}

impl Extend<Range<u64>> for RangeSet {
    fn extend<I: IntoIterator<Item = Range<u64>>>(&mut self, ranges: I) {
        for range in ranges {
            self.insert(range);
        }
    }
}

impl FromIterator<Range<u64>> for RangeSet {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut set = Self::default();
        set.extend(ranges);
        set
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn agrees_with_a_plain_set(
            starts_and_lengths in prop::collection::vec((0..60_u64, 0..8_u64), 0..12),
            (start, end) in (0..70_u64, 0..70_u64),
        ) {
            let mut set = RangeSet::default();
            let mut plain_set = std::collections::HashSet::new();
            for (first, length) in starts_and_lengths {
                set.insert(first..first + length);
                plain_set.extend(first..first + length);
            }

            let (inside, outside): (Vec<_>, Vec<_>) =
                (start..end).partition(|offset| plain_set.contains(offset));
            prop_assert_eq!(set.within(start..end).flatten().collect::<Vec<_>>(), inside);
            prop_assert_eq!(set.gaps(start..end).flatten().collect::<Vec<_>>(), outside);
        }
    }
}
