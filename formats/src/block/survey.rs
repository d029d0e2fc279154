//! Summing up the bad sectors of a device by what they are used for.
//!
//! Unlike the rest of the block layer, this file counts in sector numbers throughout.

use std::collections::BTreeMap;
use std::ops::Range;

use unspool_core::walk::SectorUsage;
use unspool_core::{BadRange, Fault, RangeSet, Region, SectorSurvey, limits};

use super::sector_size::SectorSize;

/// Which sectors have which faults.
#[derive(Debug, Default)]
pub(crate) struct FaultMap {
    /// The sectors that have each kind of fault. One sector may have several.
    pub by_kind: BTreeMap<Fault, RangeSet>,
    /// The sectors whose data is lost, because nothing could mend it.
    pub lost: RangeSet,
}

/// What each sector is used for.
pub(crate) struct RegionMap {
    /// The sectors that hold the data of files.
    pub files: RangeSet,
    /// The sectors that are used for anything, including those of files.
    pub claimed: RangeSet,
    /// The claimed sectors that hold only a spare copy of a structure.
    spares: RangeSet,
}

/// Consecutive sectors that are used for the same thing.
struct RegionPart {
    sectors: Range<u64>,
    region: Region,
}

impl RegionMap {
    pub fn new(usage: &SectorUsage, sector_size: SectorSize) -> Self {
        Self {
            files: sector_size.sectors_of_set(&usage.file_data),
            claimed: sector_size.sectors_of_set(&usage.claimed),
            spares: sector_size.sectors_of_set(&usage.spares.without(&usage.file_data)),
        }
    }

    /// Divides `sectors` by region.
    fn divide(&self, sectors: Range<u64>) -> Vec<RegionPart> {
        let mut parts = Vec::new();
        for sectors in self.files.within(sectors.clone()) {
            parts.push(RegionPart { sectors, region: Region::Files });
        }
        for outside_files in self.files.gaps(sectors) {
            for sectors in self.claimed.within(outside_files.clone()) {
                parts.push(RegionPart { sectors, region: Region::Directories });
            }
            for sectors in self.claimed.gaps(outside_files) {
                parts.push(RegionPart { sectors, region: Region::Unused });
            }
        }
        parts
    }

    /// Counts how many of `sectors` lie in each region.
    fn count(&self, sectors: &RangeSet) -> BTreeMap<Region, u64> {
        let mut counts = BTreeMap::new();
        for part in sectors.iter().flat_map(|range| self.divide(range)) {
            *counts.entry(part.region).or_default() += part.sectors.end - part.sectors.start;
        }
        counts
    }
}

impl FaultMap {
    /// Notes that `sectors` have `fault`.
    pub fn add(&mut self, fault: Fault, sectors: Range<u64>) {
        self.by_kind.entry(fault).or_default().insert(sectors);
    }

    /// Adds the faults that another thread has found.
    pub fn merge(&mut self, other: &Self) {
        for (&fault, sectors) in &other.by_kind {
            self.by_kind.entry(fault).or_default().extend(sectors.iter());
        }
        self.lost.extend(other.lost.iter());
    }

    /// Fills in the counts and the ranges of bad sectors in `survey`.
    pub fn summarise(&self, regions: &RegionMap, survey: &mut SectorSurvey) {
        let mut decayed = RangeSet::default();
        for (&fault, sectors) in &self.by_kind {
            if sectors.count() == 0 {
                continue;
            }
            if fault.is_decay() {
                decayed.extend(sectors.iter());
            }
            survey.faults.insert(fault, sectors.count());
            let parts = sectors.iter().flat_map(|range| regions.divide(range));
            for part in parts.take(limits::MAX_FINDINGS_PER_CODE) {
                survey.ranges.push(BadRange::new(fault, part.sectors, part.region));
            }
        }
        survey.ranges.sort_by_key(|range| (range.start, range.kind));

        survey.bad = decayed.count();
        survey.longest_burst = decayed.iter().map(|run| run.end - run.start).max().unwrap_or(0);
        survey.bad_by_region = regions.count(&decayed);
        // The data of a spare is not lost with it. If the original is bad too, that is counted.
        survey.lost_by_region = regions.count(&self.lost.without(&regions.spares));
    }
}
