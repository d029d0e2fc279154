//! Choosing the best version of each sector among several images of one disc.
//!
//! The most trusted version wins, and among equally trusted ones the version that most images have.
//! Good versions are also compared on the way, to make sure that the images are of the same disc.

use std::cmp::Reverse;
use std::ops::Range;

use unspool_core::write::{CopyComparison, RepairCounts};
use unspool_core::{Place, RangeSet, Report, Result, TrackMode};

use super::version::{Trust, Version};
use crate::cd::Disc;
use crate::cd::track::Span;

/// The sector of a data track that holds its first volume descriptor.
const FIRST_VOLUME_DESCRIPTOR: u64 = 16;

/// The images of one disc, and what comparing them has shown so far.
pub(super) struct Copies<'d> {
    /// The disc in each image. The first gives the layout.
    discs: Vec<&'d Disc>,
    agreement: CopyComparison,
    counts: RepairCounts,
    disputed: RangeSet,
}

impl<'d> Copies<'d> {
    /// Starts comparing `discs`, of which the first gives the layout.
    pub fn new(discs: Vec<&'d Disc>) -> Self {
        Self {
            discs,
            agreement: CopyComparison::default(),
            counts: RepairCounts::default(),
            disputed: RangeSet::default(),
        }
    }

    /// Returns the sectors about which the images disagree, with nothing to tell which is right.
    pub fn disputed(&self) -> &RangeSet {
        &self.disputed
    }

    /// Returns how many sectors have been mended, and how many taken from another image.
    pub fn counts(&self) -> RepairCounts {
        self.counts
    }

    /// Fails if the images have differed too often to be of one disc.
    pub fn require_same_medium(&self, report: &Report) -> Result<()> {
        self.agreement.require_same_medium(self.discs.len(), report)
    }

    /// Returns the best version of each of a few `sectors`, which `span` of the first image holds.
    pub fn best_versions(&mut self, span: &Span, sectors: Range<u64>) -> Result<Vec<Version>> {
        let mut best = Vec::new();
        for versions in self.read_versions(span, sectors) {
            if !versions.is_empty() {
                best.push(self.choose(span, &versions)?);
            }
        }
        Ok(best)
    }

    /// Returns all versions of each of the `sectors`. That of the first image's `span` comes first.
    fn read_versions(&self, span: &Span, sectors: Range<u64>) -> Vec<Vec<Version>> {
        let other_spans = self.discs[1..]
            .iter()
            .flat_map(|disc| &disc.spans)
            .filter(|other| other.stored.form.bytes() == span.stored.form.bytes());

        let mut versions = vec![Vec::new(); (sectors.end - sectors.start) as usize];
        for span in std::iter::once(span).chain(other_spans) {
            span.for_each_sector(sectors.clone(), |sector| {
                let index = (sector.number - sectors.start) as usize;
                versions[index].push(Version::new(span, &sector));
            });
        }
        versions
    }

    /// Chooses among the `versions` of one sector, or combines them if none is good.
    fn choose(&mut self, span: &Span, versions: &[Version]) -> Result<Version> {
        let original = &versions[0];
        let best = versions
            .iter()
            .min_by_key(|version| (version.trust, Reverse(count_votes(version, versions))))
            .unwrap_or(original);
        self.compare_with_best(best, versions)?;

        let chosen = if best.trust.is_good() {
            best.clone()
        } else {
            Version::combine(span, versions).unwrap_or_else(|| best.clone())
        };
        if chosen.trust.is_good() {
            if chosen.is_mended {
                self.counts.mended += 1;
            } else if chosen.trust < original.trust || chosen.bytes != original.bytes {
                self.counts.taken += 1;
            }
        }
        Ok(chosen)
    }

    /// Notes whether the other trusted `versions` of a sector agree with `best`, which is one of
    /// them. This fails if a difference proves that the images are of different discs.
    fn compare_with_best(&mut self, best: &Version, versions: &[Version]) -> Result<()> {
        let number = best.number;
        let mut place = Place::default();
        place.sector = Some(number);

        for other in versions {
            if other.trust > Trust::Plausible || std::ptr::eq(other, best) {
                continue;
            }
            let is_same = other.bytes == best.bytes;
            // The first volume descriptor names the disc, and says when it was made. With more than
            // two images, a majority can settle a difference even there.
            let is_decisive = other.trust == Trust::Confirmed
                || (versions.len() == 2 && self.is_first_volume_descriptor(number));
            self.agreement.note(place, is_same, is_decisive)?;

            let is_tie = !is_same
                && other.trust == best.trust
                && count_votes(other, versions) == count_votes(best, versions);
            if is_tie {
                self.disputed.insert(number..number + 1);
            }
        }
        Ok(())
    }

    /// Returns whether `sector` is where a data track has its first volume descriptor.
    fn is_first_volume_descriptor(&self, sector: u64) -> bool {
        self.discs[0].tracks.iter().any(|track| {
            track.mode != TrackMode::Audio && track.start + FIRST_VOLUME_DESCRIPTOR == sector
        })
    }
}

/// Counts the `versions` that have the same bytes and the same trust as `version`.
fn count_votes(version: &Version, versions: &[Version]) -> usize {
    versions
        .iter()
        .filter(|other| other.trust == version.trust && other.bytes == version.bytes)
        .count()
}
