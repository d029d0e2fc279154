//! What the repair of discs and the repair of tapes have in common.
//!
//! A repair writes a new image from one or more damaged images of the same medium. Mixing images
//! of different media would make an image that looks good and is wrong, so the copies are compared
//! wherever both are good.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::model::{Code, Error, ErrorKind, Place, Result};
use crate::publish::{FinishedFile, PendingFile, Written};
use crate::ranges::RangeSet;
use crate::report::Report;
use crate::source::RescueMap;

/// Copies of one medium may differ in one of this many comparisons.
const COMPARISONS_PER_TOLERATED_DIFFERENCE: u64 = 10;

/// The result of a repair.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Repair {
    /// The new files. Their findings say where something is still bad.
    #[serde(flatten)]
    pub written: Written,
    /// What became of the sectors or records that needed mending.
    #[serde(flatten)]
    pub counts: RepairCounts,
}

impl Repair {
    /// Puts together the result of a repair.
    #[doc(hidden)]
    pub fn new(written: Written, counts: RepairCounts) -> Self {
        Self { written, counts }
    }
}

/// What became of the bad sectors of a disc, or of the bad records of a tape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RepairCounts {
    /// The number that were corrected from their parity, or put together from several bad copies.
    pub mended: u64,
    /// The number that were taken from a copy in which they are good.
    pub taken: u64,
    /// The number that could not be mended, and were left as they were.
    pub unmended: u64,
}

/// Counts how often the copies agree where both are good, to tell whether they are of one medium.
#[derive(Default)]
pub struct CopyComparison {
    /// The number of comparisons in which the copies were the same.
    matches: u64,
    /// The number of comparisons in which they differed.
    differences: u64,
    first_difference: Option<Place>,
}

impl CopyComparison {
    /// Records whether two copies that are both good at `place` have the same bytes there.
    ///
    /// If the place `is_decisive`, one difference proves that the media differ, and this fails.
    pub fn note(&mut self, place: Place, is_same: bool, is_decisive: bool) -> Result<()> {
        if is_same {
            self.matches += 1;
            return Ok(());
        }
        self.differences += 1;
        if self.first_difference.is_none() {
            self.first_difference = Some(place);
        }
        if is_decisive {
            return Err(not_the_same_medium("both are good here, and they differ").at(place));
        }
        Ok(())
    }

    /// Fails if the copies differ too often to be of one medium. Adds a finding if there are
    /// several `copies` and nothing could be compared.
    pub fn require_same_medium(&self, copies: usize, report: &Report) -> Result<()> {
        let comparisons = self.matches + self.differences;
        if comparisons == 0 && copies > 1 {
            let what = "The copies have nothing good in common, \
                        so nothing shows that they are of one medium";
            report.add_finding(Code::StructureIrregular, Place::default(), what);
        }

        if let Some(place) = self.first_difference
            && self.differences > self.tolerated_differences()
        {
            let why = format!(
                "they differ in {} of the {comparisons} places where both are good",
                self.differences
            );
            return Err(not_the_same_medium(why).at(place));
        }
        Ok(())
    }

    /// Returns how many differences copies of one medium may show: one in ten comparisons, and at
    /// least one if the copies agree anywhere.
    fn tolerated_differences(&self) -> u64 {
        let share = (self.matches + self.differences) / COMPARISONS_PER_TOLERATED_DIFFERENCE;
        if self.matches > 0 { share.max(1) } else { share }
    }
}

/// Makes the error with which a repair refuses to mix images of different media.
pub fn not_the_same_medium(why: impl fmt::Display) -> Error {
    Error::new(ErrorKind::DifferentMedia, why)
}

/// Writes a ddrescue map that marks the `bad` bytes of `image`, which has `length` bytes.
///
/// Returns `None` if no byte is bad. The caller publishes the map together with the image.
pub fn rescue_map(image: &Path, bad: &RangeSet, length: u64) -> Option<Result<FinishedFile>> {
    if bad.count() == 0 {
        return None;
    }
    Some(write_rescue_map(&image.with_added_extension("map"), bad, length))
}

/// Writes the map that is to be published as `path`.
fn write_rescue_map(path: &Path, bad: &RangeSet, length: u64) -> Result<FinishedFile> {
    let mut map = PendingFile::create(path)?;
    map.write(RescueMap::format_bad_ranges(bad, length).as_bytes())?;
    map.finish()
}
