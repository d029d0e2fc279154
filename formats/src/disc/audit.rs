//! Accounting for the sectors that no view leads to.

use std::ops::Range;
use std::sync::Arc;

use super::sectors::CHUNK;
use super::{Disc, SECTOR};
use crate::walk::{Listing, Output};
use crate::{Audit, Code, Condition, RangeSet, ReadOptions, Report, Result, View, field};

/// A track written at once ends in two link sectors that no drive can read.
const RUN_OUT: u64 = 2 * SECTOR;

pub(super) struct Unclaimed(pub Arc<Disc>);

impl Audit for Unclaimed {
    fn audit(&self, views: &[Box<dyn View>], options: &ReadOptions, report: &Report) -> Result<()> {
        let disc = &self.0;
        let mut claimed = RangeSet::default();
        for view in views {
            let (mut sink, quiet) = (Listing(|_| Ok(())), Report::default());
            claimed =
                Output::new(&mut sink, options, &quiet).claims(claimed, |out| view.walk(out))?;
        }
        let (mut used, mut bad) = (RangeSet::default(), RangeSet::default());
        for gap in claimed.gaps(disc.range()) {
            for start in gap.clone().step_by(CHUNK as usize) {
                let data = disc.read(start, CHUNK.min(gap.end - start) as usize);
                for (range, _) in data.flaws.iter().filter(|flaw| flaw.1 == Condition::Damaged) {
                    bad.insert(start + range.start as u64..start + range.end as u64);
                }
                for (sector, at) in
                    data.bytes.chunks(SECTOR as usize).zip((start..).step_by(SECTOR as usize))
                {
                    if !field::is_zero(sector) {
                        used.insert(at..at + sector.len() as u64);
                    }
                }
                report.observer().advance(data.bytes.len() as u64);
            }
        }
        // ddrescue does not lengthen an image for the sectors that fail at its end.
        for range in disc.unread(disc.range().end..u64::MAX) {
            claimed.gaps(range).for_each(|range| bad.insert(range));
        }
        for range in used.iter() {
            let what = format!("No file or directory leads to the data in {}", sectors(&range));
            report.find(Code::UnreferencedData, disc.place(range.start), what);
        }
        for range in bad.iter() {
            let is_run_out = range.end - range.start <= RUN_OUT && range.end >= disc.range().end;
            let (code, how) = match disc.is_untried(range.start) {
                true => (Code::UnreadSectors, "never tried"),
                false if is_run_out => (Code::RunOut, "unreadable, at the end of the track"),
                false => (Code::UnreadSectors, "unreadable"),
            };
            let what = format!("Outside any file, {}: {how}", sectors(&range));
            report.find(code, disc.place(range.start), what);
        }
        Ok(())
    }
}

fn sectors(range: &Range<u64>) -> String {
    match (range.start / SECTOR, (range.end - 1) / SECTOR) {
        (first, last) if first == last => format!("sector {first}"),
        (first, last) => format!("sectors {first} to {last}"),
    }
}
