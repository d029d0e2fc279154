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

    /// Reports the `bad` addresses, which are in use but in no file of the chosen view.
    pub fn report_bad_used_sectors(&self, bad: &RangeSet, usage: &SectorUsage, report: &Report) {
        let report_each = |ranges: &RangeSet, code: Code, content: &str| {
            for range in ranges.iter() {
                let what = format!("{content} is hit: {}", self.describe_bad_bytes(&range));
                report.add_finding(code, self.place(range.start), what);
            }
        };
        let outside_files = bad.without(&usage.file_data);
        let in_other_files = bad.without(&outside_files);
        let in_structures = outside_files.without(&usage.spares);
        let in_spares = outside_files.without(&in_structures);
        report_each(&in_structures, Code::BadSectors, "A structure of the file system");
        report_each(&in_other_files, Code::BadSectors, "A file that only another view has");
        report_each(&in_spares, Code::RedundancyLost, "The spare copy of a structure");
    }

    /// Says where some bad bytes are, and whether anybody has tried to read them.
    fn describe_bad_bytes(&self, bytes: &Range<u64>) -> String {
        let mut place = self.describe_sectors(bytes);
        if self.sector_size().round_out(bytes) != *bytes {
            place = format!("{}, in {place},", describe_range("byte", bytes));
        }
        if self.unread(bytes.clone(), Unread::Untried).is_empty() {
            format!("{place} could not be read correctly")
        } else {
            format!("the imaging program never tried {}", place.trim_end_matches(','))
        }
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
