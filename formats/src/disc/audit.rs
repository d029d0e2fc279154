//! Accounting for the sectors that no view leads to.

use std::ops::Range;
use std::sync::Arc;

use super::sectors::CHUNK;
use super::{Disc, SECTOR, SectorSurvey, compare, survey};
use unspool_core::walk::{Listing, Output, SectorUsage};
use unspool_core::{
    Audit, Code, Condition, RangeSet, ReadOptions, Report, Result, View, field, text,
};

/// A track written at once ends in two link sectors that no drive can read.
const RUN_OUT: u64 = 2 * SECTOR;

/// A packet-written disc ends in as many link sectors as lie between two packets.
const LINK: u64 = 7 * SECTOR;

pub(super) struct Unclaimed {
    pub disc: Arc<Disc>,
    pub is_packet_written: bool,
    /// The first sector of each session.
    pub sessions: Vec<u64>,
}

/// The addresses that `views` lead to.
pub(super) fn claims<'v>(
    views: impl IntoIterator<Item = &'v dyn View>,
    options: &ReadOptions,
) -> Result<SectorUsage> {
    views.into_iter().try_fold(SectorUsage::default(), |claimed, view| {
        let (mut sink, quiet) = (Listing(|_| Ok(())), Report::default());
        Output::new(&mut sink, options, &quiet).collect_usage(claimed, |out| view.walk(out))
    })
}

impl Audit for Unclaimed {
    fn audit(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
        report: &Report,
    ) -> Result<()> {
        let disc = &self.disc;
        let claimed = match others.is_empty() || chosen.is_derived() {
            true => claims(others.iter().copied().chain([chosen]), options)?.claimed,
            false => compare::report_differences(chosen, others, options, report)?.claimed,
        };
        let (used, mut bad) = self.examine(&claimed, report);
        for range in disc.unread(disc.range().end..u64::MAX, false) {
            claimed.gaps(range).for_each(|range| bad.insert(range));
        }
        for range in used.iter() {
            let what = format!("No file or directory leads to the data in {}", sectors(&range));
            report.add_finding(Code::UnreferencedData, disc.place(range.start), what);
        }
        for range in bad.iter() {
            let (code, how) = match disc.unread(range.clone(), true)[..] {
                [_, ..] => (Code::UnreadSectors, "never tried"),
                [] if self.is_run_out(&range) => {
                    (Code::RunOut, "unreadable, at the end of a track")
                }
                [] => (Code::UnreadSectors, "unreadable"),
            };
            report.add_finding(
                code,
                disc.place(range.start),
                format!("Outside any file, {}: {how}", sectors(&range)),
            );
        }
        Ok(())
    }

    fn sectors(&self, views: &[&dyn View], options: &ReadOptions) -> Result<Option<SectorSurvey>> {
        survey::run(self, views, options).map(Some)
    }
}

impl Unclaimed {
    /// Of the sectors that are not `claimed`, those that hold data and those that are bad.
    fn examine(&self, claimed: &RangeSet, report: &Report) -> (RangeSet, RangeSet) {
        let (mut used, mut bad) = (RangeSet::default(), RangeSet::default());
        for gap in self.disc.held().flat_map(|held| claimed.gaps(held)) {
            for start in gap.clone().step_by(CHUNK as usize) {
                let data = self.disc.read(start, CHUNK.min(gap.end - start) as usize);
                for (range, _) in data.flaws.iter().filter(|flaw| flaw.1 == Condition::Damaged) {
                    bad.insert(start + range.start as u64..start + range.end as u64);
                }
                for (sector, at) in
                    data.bytes.chunks(SECTOR as usize).zip((start..).step_by(SECTOR as usize))
                {
                    if !field::is_zero(sector) && !bad.overlaps(at..at + SECTOR) {
                        used.insert(at..at + sector.len() as u64);
                    }
                }
                report.observer().advance(data.bytes.len() as u64);
            }
        }
        (used, bad)
    }

    pub fn is_run_out(&self, range: &Range<u64>) -> bool {
        let mut ends = self
            .disc
            .data_tracks()
            .map(|track| track.range().end * SECTOR)
            .chain([self.disc.range().end]);
        range.end - range.start <= if self.is_packet_written { LINK } else { RUN_OUT }
            && ends.any(|end| (range.start..=range.end).contains(&end))
    }
}

pub(super) fn sectors(range: &Range<u64>) -> String {
    text::describe_range("sector", &(range.start / SECTOR..(range.end - 1) / SECTOR + 1))
}
