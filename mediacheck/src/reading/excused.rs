//! Leaves errors that are normal out of the grading.
//!
//! Some sectors fail even on a perfect CD. A recorder ends a track with run-out blocks that cannot
//! be read, and there is nothing to read between two sessions. Such sectors are "excused": their
//! errors stay in the reading's public metrics, but grading sees the figures without them.

use std::collections::BTreeMap;
use std::ops::Range;

use unspool_core::RangeSet;

use super::curve::{self, Curve};
use super::{Reading, SectorRun};
use crate::measure::Measure;
use crate::metric::Metric;

impl Reading {
    /// Leaves `sectors` out of the grading, because they would fail on any disc.
    ///
    /// If that changes a figure, a note says so. `description` tells the user what the sectors
    /// are, such as "run-out".
    #[doc(hidden)]
    pub fn excuse(&mut self, sectors: Range<u64>, description: &str) {
        self.excused.push(SectorRun(sectors.clone()));

        let metrics = self.compute_metrics_without_excused();
        if metrics != self.metrics_without_excused {
            let first = sectors.start;
            let last = sectors.end - 1;
            self.notes.push(format!(
                "Sectors {first} to {last} are taken for {description}, and are not graded"
            ));
        }
        self.metrics_without_excused = metrics;
    }

    /// Returns the figures of `measure` without the excused sectors.
    pub(crate) fn graded_metric(&self, measure: Measure) -> Option<&Metric> {
        self.metrics_without_excused.get(&measure).or(self.metrics.get(&measure))
    }

    /// Returns the samples of `measure` that were not taken in excused sectors.
    pub(crate) fn graded_samples(&self, measure: Measure) -> Curve {
        let Some(samples) = self.curves.get(&measure) else {
            return Curve::new();
        };
        let excused = self.excused_sectors();
        let mut graded = samples.clone();
        graded.retain(|sample| !excused.overlaps(sample.sector..sample.sector + 1));
        graded
    }

    /// Returns the sectors that the log lists for `measure`, without those that are excused.
    pub(crate) fn graded_sectors(&self, measure: Measure) -> RangeSet {
        let Some(runs) = self.listed_sectors.get(&measure) else {
            return RangeSet::default();
        };
        let excused = self.excused_sectors();
        runs.iter().flat_map(|SectorRun(run)| excused.gaps(run.clone())).collect()
    }

    /// Returns the sector of the last sample of a CD scan, if that sample has hit the run-out.
    ///
    /// The sign of run-out is that uncorrectable errors start in the very last sample. If the
    /// sample before has them too, they are real damage.
    pub(super) fn run_out_sample(&self) -> Option<u64> {
        let is_cd_scan = self.curves.keys().any(|measure| measure.is_of_cd());
        if !is_cd_scan || !self.complete {
            return None;
        }

        let mut run_out = None;
        for measure in [Measure::E32, Measure::Uncorrectable] {
            let Some([.., next_to_last, last]) = self.curves.get(&measure).map(Vec::as_slice)
            else {
                continue;
            };
            if next_to_last.value != 0.0 {
                return None;
            }
            if run_out.is_none() && last.value > 0.0 {
                run_out = Some(last.sector);
            }
        }
        run_out
    }

    /// Returns all the excused sectors as one set.
    fn excused_sectors(&self) -> RangeSet {
        self.excused.iter().map(|SectorRun(run)| run.clone()).collect()
    }

    /// Computes the metrics again without the excused sectors, and returns those that differ.
    fn compute_metrics_without_excused(&self) -> BTreeMap<Measure, Metric> {
        let mut metrics = BTreeMap::new();
        for &measure in self.curves.keys() {
            if let Some(metric) = curve::summarise(measure, &self.graded_samples(measure)) {
                metrics.insert(measure, metric);
            }
        }

        // A log may state a greater total than it lists, so subtract from the stated total.
        for (&measure, runs) in &self.listed_sectors {
            let listed: u64 = runs.iter().map(|SectorRun(run)| run.end - run.start).sum();
            let excused = listed - self.graded_sectors(measure).count();
            let stated_total = self.metrics[&measure].total;
            let total = stated_total.map(|total| (total - excused as f64).max(0.0));
            metrics.insert(measure, Metric { total, ..Metric::default() });
        }

        metrics.retain(|measure, metric| *metric != self.metrics[measure]);
        metrics
    }
}
