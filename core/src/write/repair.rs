//! What the repairs of discs and of tapes have in common.

use std::path::Path;

use serde::Serialize;

use crate::publish::{FinishedFile, PendingFile, Written};
use crate::source::RescueMap;
use crate::{Code, Error, ErrorKind, Place, RangeSet, Report, Result};

/// What a repair made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Repair {
    /// The new files. The findings say where something is still bad.
    #[serde(flatten)]
    pub written: Written,
    /// What became of the sectors or records that needed mending.
    #[serde(flatten)]
    pub counts: RepairCounts,
}

impl Repair {
    #[doc(hidden)]
    pub fn new(written: Written, counts: RepairCounts) -> Self {
        Self { written, counts }
    }
}

/// Numbers of sectors, or of tape records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RepairCounts {
    /// Corrected from their parity, or put together from bad copies.
    pub mended: u64,
    /// Taken from a copy in which they are good.
    pub taken: u64,
    /// Left as they were.
    pub unmended: u64,
}

/// The evidence that copies are of one medium.
#[derive(Default)]
pub struct Agreement {
    same: u64,
    different: u64,
    first_difference: Option<Place>,
}

impl Agreement {
    /// Notes whether two good copies agree at `place`. Where it `is_decisive`, they must.
    pub fn note(&mut self, place: Place, is_same: bool, is_decisive: bool) -> Result<()> {
        *if is_same { &mut self.same } else { &mut self.different } += 1;
        if !is_same {
            self.first_difference.get_or_insert(place);
        }
        if is_same || !is_decisive {
            Ok(())
        } else {
            Err(not_the_same_medium("both are good here, and they differ").at(place))
        }
    }

    /// Fails if more than one in ten comparisons has shown a difference, and more than one.
    pub fn require_same_medium(&self, copies: usize, report: &Report) -> Result<()> {
        let (different, all) = (self.different, self.same + self.different);
        if all == 0 && copies > 1 {
            let what = "The copies have nothing good in common, so nothing shows that they are of one medium";
            report.add_finding(Code::StructureIrregular, Place::default(), what);
        }
        match self.first_difference {
            Some(place) if different > (all / 10).max(u64::from(self.same > 0)) => {
                Err(not_the_same_medium(format!(
                    "they differ in {different} of the {all} places where both are good"
                ))
                .at(place))
            }
            _ => Ok(()),
        }
    }
}

/// The refusal to mix different media.
pub fn not_the_same_medium(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::DifferentMedia, why)
}

/// The ddrescue map for `image`, which has `length` bytes, if any of them are `bad`.
pub fn rescue_map(image: &Path, bad: &RangeSet, length: u64) -> Option<Result<FinishedFile>> {
    (bad.count() > 0).then(|| {
        let mut map = PendingFile::create(&image.with_added_extension("map"))?;
        map.write(RescueMap::text(bad, length).as_bytes())?;
        map.finish()
    })
}
