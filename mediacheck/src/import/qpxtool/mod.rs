//! Imports the error scans of QPxTool, a quality checker for CDs, DVDs and Blu-ray Discs.
//!
//! QPxTool has two outputs: the text that `qscan -t errc` prints, and the `.qpx` files that its
//! graphical program saves. Both hold a series of samples. Each sample has a sector, a speed and a
//! row of error counts, whose meanings depend on the type of disc. This file has what both share.

pub(super) mod qpx;
pub(super) mod qscan;

use std::collections::BTreeMap;

use crate::measure::Measure;
use crate::reading::Reading;
use crate::reading::curve::{self, Curve, Sample};

/// The measure in each of the eight slots that QPxTool has for the counts of a sample.
/// A slot that has no meaning for a type of disc is `None`.
type Slots = [Option<Measure>; 8];

/// The counts in a sample of a CD.
const CD_SLOTS: Slots = [
    Some(Measure::Bler),
    Some(Measure::E11),
    Some(Measure::E21),
    Some(Measure::E31),
    Some(Measure::E12),
    Some(Measure::E22),
    Some(Measure::E32),
    Some(Measure::Uncorrectable),
];

/// The counts in a sample of a DVD.
const DVD_SLOTS: Slots = [
    None,
    Some(Measure::Pie),
    Some(Measure::Pi8),
    Some(Measure::Pif),
    Some(Measure::Poe),
    Some(Measure::Po8),
    Some(Measure::Pof),
    Some(Measure::Uncorrectable),
];

/// The counts in a sample of a Blu-ray Disc.
const BD_SLOTS: Slots = [
    None,
    Some(Measure::Ldc),
    None,
    None,
    Some(Measure::Bis),
    None,
    None,
    Some(Measure::Uncorrectable),
];

/// A scan counts as complete if it stops at most this many samples before the end of the disc.
const MAX_MISSING_SAMPLES: u64 = 4;

/// Returns the slots for a type of disc such as `DVD+R`, or `None` if the type is unknown.
fn slots_for(disc_type: &str) -> Option<Slots> {
    match disc_type.trim().to_ascii_uppercase().get(..2)? {
        "CD" => Some(CD_SLOTS),
        "DV" => Some(DVD_SLOTS),
        "BD" => Some(BD_SLOTS),
        _ => None,
    }
}

/// The error for a sample that does not have a sector and the right number of whole counts.
struct MalformedSample;

/// Collects the samples of one scan.
struct Scan {
    /// The measure of each count in a sample, or `None` for a count that the drive does not take.
    columns: Vec<Option<Measure>>,
    /// The samples so far.
    curves: BTreeMap<Measure, Curve>,
    /// The sector at which the scan was meant to end, if the log says.
    planned_end: Option<u64>,
}

impl Scan {
    /// Starts a scan whose samples have these columns.
    fn new(columns: Vec<Option<Measure>>) -> Self {
        Self { columns, curves: BTreeMap::new(), planned_end: None }
    }

    /// Parses one sample and adds it. A malformed sample adds nothing.
    fn add_sample<'a>(
        &mut self,
        sector: &str,
        count_fields: impl Iterator<Item = &'a str>,
    ) -> Result<(), MalformedSample> {
        let sector: u32 = sector.trim().parse().map_err(|_| MalformedSample)?;
        let mut counts: Vec<i32> = Vec::new();
        for field in count_fields {
            counts.push(field.trim().parse().map_err(|_| MalformedSample)?);
        }
        if counts.len() != self.columns.len() {
            return Err(MalformedSample);
        }

        for (&column, count) in self.columns.iter().zip(counts) {
            let Some(measure) = column else { continue };
            let samples = self.curves.entry(measure).or_default();
            // A sum over eight blocks is given as -1 until eight blocks have been read.
            if count >= 0 {
                samples.push(Sample { sector: sector.into(), value: count.into() });
            }
        }
        Ok(())
    }

    /// Moves the samples into `reading`, and records whether the scan has reached its end.
    fn finish(self, reading: &mut Reading) {
        let longest_curve: &[Sample] = match self.curves.values().max_by_key(|curve| curve.len()) {
            Some(curve) => curve,
            None => &[],
        };
        let last_sector = longest_curve.last().map_or(0, |sample| sample.sector);
        let tolerance = MAX_MISSING_SAMPLES * curve::sample_spacing(longest_curve);

        reading.complete = self.planned_end.is_none_or(|end| last_sector + tolerance >= end);
        reading.add_detail("scan", "samples", longest_curve.len() as u64);
        reading.add_detail("scan", "last_sector", last_sector);
        reading.set_curves(self.curves);
    }
}
