//! Which sectors the file systems use, and what lies in the others.

use std::ops::Range;

use unspool_core::walk::{Listing, Output, SectorUsage};
use unspool_core::{Condition, Observer, RangeSet, ReadOptions, Report, Result, View, field};

use super::device::Unread;
use super::runs::Runs;
use super::slice::Slice;

/// What lies in the sectors that nothing has claimed. The sets hold byte addresses.
#[derive(Debug, Default)]
pub struct UnclaimedSectors {
    /// The sectors that hold something other than zeros.
    pub with_data: RangeSet,
    /// The sectors that are damaged or could not be read.
    pub bad: RangeSet,
    /// The sectors that were mended from their parity.
    pub repaired: RangeSet,
}

/// Walks `views` without reading their files, and returns the sectors that they claim.
pub(crate) fn collect_usage<'v>(
    views: impl IntoIterator<Item = &'v dyn View>,
    options: &ReadOptions,
) -> Result<SectorUsage> {
    let mut usage = SectorUsage::default();
    for view in views {
        usage = add_usage(usage, view, options)?;
    }
    Ok(usage)
}

/// Walks `view` without reading its files, and returns `usage` with the view's claims added.
pub(crate) fn add_usage(
    usage: SectorUsage,
    view: &dyn View,
    options: &ReadOptions,
) -> Result<SectorUsage> {
    let mut sink = Listing(|_| Ok(()));
    // The findings are dropped, because the main walk makes them again.
    let quiet = Report::default();
    Output::new(&mut sink, options, &quiet).collect_usage(usage, |out| view.walk(out))
}

impl Slice {
    /// Notes that a structure of the file system uses the sectors that hold these bytes.
    pub fn claim(&self, address: u64, length: u64, out: &mut Output<'_>) {
        let on_device = self.on_device(address..address.saturating_add(length));
        out.claim(self.range_to_claim(on_device, out));
    }

    /// Like [`claim`](Self::claim), for a spare copy of a structure. A bad sector in a spare is
    /// only a warning.
    pub fn claim_spare(&self, address: u64, length: u64, out: &mut Output<'_>) {
        let on_device = self.on_device(address..address.saturating_add(length));
        out.claim_spare(self.range_to_claim(on_device, out));
    }

    /// Notes that the data of a file lies at these addresses of the device.
    pub(super) fn claim_file_data(&self, data: Range<u64>, out: &mut Output<'_>) {
        if !out.is_claiming() {
            return;
        }
        let sectors = self.range_to_claim(data.clone(), out);
        // Unread bytes that only share a sector with the file do not damage it, so they must not
        // count as a part of it. The audit would then leave them to the file to report.
        let is_unread =
            |range: &Range<u64>| !self.device.unread(range.clone(), Unread::All).is_empty();
        if is_unread(&sectors) && !is_unread(&data) {
            out.claim(sectors);
            out.claim_data(data);
        } else {
            out.claim_data(sectors);
        }
    }

    fn range_to_claim(&self, bytes: Range<u64>, out: &Output<'_>) -> Range<u64> {
        if out.wants_exact_claims() { bytes } else { self.sector_size().round_out(&bytes) }
    }

    /// Like [`claim`](Self::claim), for a structure that lies in several runs.
    pub fn claim_runs(&self, runs: &Runs, out: &mut Output<'_>) {
        for range in runs.stored_ranges() {
            self.claim(range.start, range.end - range.start, out);
        }
    }

    /// Reads every sector outside the `claimed` byte addresses, and sorts them by what they hold.
    pub fn scan_unclaimed(
        &self,
        claimed: &RangeSet,
        observer: &Observer,
    ) -> Result<UnclaimedSectors> {
        let sector_size = self.sector_size();
        let mut found = UnclaimedSectors::default();
        for chunk in self.chunks_outside(claimed) {
            observer.check_cancelled()?;
            let data = self.read_range(chunk.clone());
            for flaw in &data.flaws {
                if flaw.condition == Condition::Damaged {
                    let start = chunk.start + flaw.range.start as u64;
                    found.bad.insert(start..start + flaw.range.len() as u64);
                }
            }
            for range in &data.repaired {
                let start = chunk.start + range.start as u64;
                found.repaired.insert(start..start + range.len() as u64);
            }
            for sector in sector_size.split_at_sectors(chunk.clone()) {
                let bytes = &data.bytes[indexes_in(&chunk, &sector)];
                if !field::is_zero(bytes) && !found.bad.overlaps(sector.clone()) {
                    found.with_data.insert(sector);
                }
            }
            observer.add_progress(chunk.end - chunk.start);
        }
        Ok(found)
    }

    /// Calls `visit` with the number and the bytes of each sector that is not all zeros, except for
    /// the sectors at the byte addresses `excluded`.
    pub fn visit_nonzero_sectors(
        &self,
        excluded: &RangeSet,
        observer: &Observer,
        mut visit: impl FnMut(u64, &[u8]),
    ) -> Result<()> {
        let sector_size = self.sector_size();
        for chunk in self.chunks_outside(excluded) {
            observer.check_cancelled()?;
            let data = self.read_range(chunk.clone());
            for sector in sector_size.split_at_sectors(chunk.clone()) {
                let bytes = &data.bytes[indexes_in(&chunk, &sector)];
                if !field::is_zero(bytes) {
                    visit(sector.start / sector_size.bytes(), bytes);
                }
            }
        }
        Ok(())
    }

    /// Returns whether the image holds nothing but zeros for this slice.
    pub fn is_blank(&self, observer: &Observer) -> Result<bool> {
        for chunk in self.chunks_outside(&RangeSet::default()) {
            observer.check_cancelled()?;
            if !field::is_zero(&self.read_range(chunk).bytes) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The chunks that a scan reads: all that may hold data, except for `excluded`.
    fn chunks_outside(&self, excluded: &RangeSet) -> impl Iterator<Item = Range<u64>> + use<> {
        let sector_size = self.sector_size();
        let mut to_read = RangeSet::default();
        for allocated in self.in_slice(self.device.allocated_ranges()) {
            // A hole in a sparse file need not start or end where a sector does.
            let sectors = sector_size.round_out(&allocated);
            to_read.extend(excluded.gaps(sectors.start..sectors.end.min(self.held().end)));
        }
        let ranges: Vec<_> = to_read.iter().collect();
        ranges.into_iter().flat_map(move |range| sector_size.split_into_chunks(range))
    }
}

/// The indexes of the addresses `part` in a buffer that holds the addresses `chunk`.
fn indexes_in(chunk: &Range<u64>, part: &Range<u64>) -> Range<usize> {
    (part.start - chunk.start) as usize..(part.end - chunk.start) as usize
}
