//! Accounting for every sector of an image.

use std::sync::Arc;

use unspool_core::SectorSurvey;
use unspool_core::text::describe_range;
use unspool_core::{Audit, Code, Place, RangeSet, ReadOptions, Report, Result, View};

use crate::platter::Platter;

/// What the sectors of an image are used for.
pub(crate) struct Ledger {
    pub platter: Arc<Platter>,
    /// Those that hold the data of files.
    pub files: RangeSet,
    /// Those, and the ones that hold the layout's own structures.
    pub claimed: RangeSet,
    /// Those that cannot be read only because they have never been written.
    pub blank: RangeSet,
}

impl Ledger {
    /// Reports the sectors that nothing leads to, and that hold data or cannot be read.
    pub fn report_unclaimed(&self, volume: Option<u32>, report: &Report) {
        let place = |sector| {
            let mut place: Place = self.platter.place(sector);
            place.volume = volume;
            place
        };
        let mut known = self.platter.sectors_of(&self.platter.missing);
        for range in known.without(&self.blank).without(&self.claimed).iter() {
            report.add_finding(
                Code::UnreadSectors,
                place(range.start),
                format!("Outside any file, {}: not read", describe_range("sector", &range)),
            );
        }
        known.extend(self.claimed.iter());
        for range in self.platter.used(&known).iter() {
            let what = format!(
                "No file or directory leads to the data in {}",
                describe_range("sector", &range)
            );
            report.add_finding(Code::UnreferencedData, place(range.start), what);
        }
    }
}

impl Audit for Ledger {
    fn audit(&self, _: &dyn View, _: &[&dyn View], _: &ReadOptions, report: &Report) -> Result<()> {
        self.report_unclaimed(None, report);
        Ok(())
    }

    fn sectors(&self, _: &[&dyn View], _: &ReadOptions) -> Result<Option<SectorSurvey>> {
        let platter = &self.platter;
        let missing = platter.sectors_of(&platter.missing).without(&self.blank);
        let unread = missing.without(&platter.sectors_of(platter.map().untried()));
        let (total, untried) = (platter.length() / platter.unit, missing.without(&unread));
        Ok(Some(unspool_formats::block::of_plain(
            total,
            unread,
            untried,
            self.files.clone(),
            self.claimed.clone(),
        )))
    }
}
