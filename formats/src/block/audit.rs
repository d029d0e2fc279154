//! Findings about the sectors that no file or directory leads to.

use std::ops::Range;

use unspool_core::text::describe_range;
use unspool_core::walk::SectorUsage;
use unspool_core::{
    Audit, Code, Fault, Finding, RangeSet, ReadOptions, Report, Result, SectorSurvey, View,
};

use super::device::Unread;
use super::slice::Slice;
use super::survey::{FaultMap, RegionMap};

impl Slice {
    /// Names the sectors that hold `bytes`, as in "sectors 7 to 9".
    pub fn describe_sectors(&self, bytes: &Range<u64>) -> String {
        describe_range("sector", &self.sector_size().sectors_of(bytes))
    }

    /// The finding for unclaimed sectors that hold data.
    pub fn unreferenced_data_finding(&self, bytes: &Range<u64>) -> Finding {
        let sectors = self.describe_sectors(bytes);
        let what = format!("No file or directory leads to the data in {sectors}");
        Finding::new(Code::UnreferencedData, self.place(bytes.start), what)
    }

    /// The finding for unclaimed sectors that the image lacks. `state` says why, as in "not read".
    pub fn unread_sectors_finding(&self, code: Code, bytes: &Range<u64>, state: &str) -> Finding {
        let what = format!("Outside any file, {}: {state}", self.describe_sectors(bytes));
        Finding::new(code, self.place(bytes.start), what)
    }
}

/// The audit of a device whose sectors have no checksums, and whose use is known from the start.
pub struct PlainAudit {
    /// The whole device.
    pub disk: Slice,
    /// The byte addresses that the files and the structures take up.
    pub usage: SectorUsage,
    /// The numbers of the sectors that could not be read only because they were never written. That
    /// is normal on a write-once medium.
    pub unwritten_sectors: RangeSet,
}

impl PlainAudit {
    /// Reports the unclaimed sectors that hold data or could not be read. For one disk of a set,
    /// `volume` is its number.
    pub fn report_unclaimed(&self, volume: Option<u32>, report: &Report) -> Result<()> {
        let sector_size = self.disk.sector_size();
        let claimed = sector_size.sectors_of_set(&self.usage.claimed);
        let unread = self.unread_sectors(Unread::All);
        let add_finding = |mut finding: Finding| {
            finding.place.volume = volume;
            report.add(finding);
        };

        for sectors in unread.without(&self.unwritten_sectors).without(&claimed).iter() {
            let bytes = sector_size.bytes_of(&sectors);
            add_finding(self.disk.unread_sectors_finding(Code::UnreadSectors, &bytes, "not read"));
        }

        let accounted_for = claimed.iter().chain(unread.iter());
        let accounted_for = accounted_for.map(|sectors| sector_size.bytes_of(&sectors)).collect();
        let unclaimed = self.disk.scan_unclaimed(&accounted_for, report.observer())?;
        for bytes in unclaimed.with_data.iter() {
            add_finding(self.disk.unreferenced_data_finding(&bytes));
        }
        Ok(())
    }

    /// The numbers of the sectors that the imaging program did not get.
    fn unread_sectors(&self, which: Unread) -> RangeSet {
        let sector_size = self.disk.sector_size();
        let unread = self.disk.unread(0..u64::MAX, which);
        unread.iter().map(|bytes| sector_size.sectors_of(bytes)).collect()
    }
}

impl Audit for PlainAudit {
    fn audit(
        &self,
        _chosen: &dyn View,
        _others: &[&dyn View],
        _options: &ReadOptions,
        report: &Report,
    ) -> Result<()> {
        self.report_unclaimed(None, report)
    }

    fn survey_sectors(&self, _: &[&dyn View], _: &ReadOptions) -> Result<Option<SectorSurvey>> {
        let sector_size = self.disk.sector_size();
        let missing = self.unread_sectors(Unread::All).without(&self.unwritten_sectors);
        let failed = missing.without(&self.unread_sectors(Unread::Untried));
        let untried = missing.without(&failed);

        let mut faults = FaultMap { lost: failed.clone(), ..FaultMap::default() };
        faults.by_kind.insert(Fault::Unread, failed);
        faults.by_kind.insert(Fault::Untried, untried);

        let mut survey = SectorSurvey::default();
        survey.total = self.disk.held().end / sector_size.bytes();
        faults.summarise(&RegionMap::new(&self.usage, sector_size), &mut survey);
        Ok(Some(survey))
    }
}
