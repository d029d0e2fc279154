//! The interface that every way of storing a raster offers, and the bookkeeping of reads.
//!
//! A large region is never read at once. It is divided by lines into *slabs* that fit in memory.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use unspool_core::text::describe_range;
use unspool_core::{Code, Condition, Place, RangeSet, Report, Result};
use unspool_formats::block::{Data, Slice};

use super::info::RasterInfo;
use super::region::Region;
use super::sample::Sample;
use super::shape::Shape;

/// The most bytes of samples that are in memory at a time, unless a single line has more.
pub(super) const MAX_SLAB_BYTES: usize = 24 << 20;

/// The size of a slab where each line is stored by itself, so that a larger slab saves no reading.
const SMALL_SLAB_BYTES: usize = MAX_SLAB_BYTES / 16;

/// The stored samples and ancillary data of one raster.
pub(super) trait Storage: Send + Sync {
    /// Reads the samples of `region`, big-endian: every band of its first line, then every band of
    /// the next line, and so on.
    ///
    /// Bad or missing samples are marked in the result. The only error is that the work has been
    /// cancelled.
    fn read_samples(&self, region: &Region, pass: &ReadPass) -> Result<Data>;

    /// Reads the ancillary data of the raster as a whole.
    fn read_ancillary(&self) -> Data;

    /// Reads the ancillary data that goes with some bands of one line. All are given as indexes.
    fn read_line_ancillary(&self, _line: usize, _bands: &[usize]) -> Data {
        Data::default()
    }

    /// Returns how many lines are stored together, so that reading one means reading them all.
    fn lines_per_extent(&self) -> usize {
        1
    }

    /// Returns whether a checksum confirms every sample that is not marked as bad.
    fn has_checksums(&self) -> bool {
        false
    }
}

/// What opening a raster in any format gives.
pub(super) struct StoredRaster {
    pub info: RasterInfo,
    pub storage: Box<dyn Storage>,
}

/// Divides a region by lines into slabs that fit in memory.
///
/// Where possible a slab ends where a row of extents does, so that no extent is read twice.
pub(super) struct Slabs {
    region: Region,
    lines_per_extent: usize,
    max_lines_per_slab: usize,
    /// How many of the region's lines the earlier slabs have covered.
    lines_done: usize,
}

impl Slabs {
    /// Divides a `region` of `storage`, whose samples will be in memory as the type `sample`.
    pub fn new(storage: &dyn Storage, region: Region, sample: Sample) -> Self {
        let lines_per_extent = storage.lines_per_extent();
        let slab_bytes = if lines_per_extent > 1 { MAX_SLAB_BYTES } else { SMALL_SLAB_BYTES };
        let line_bytes = region.samples_per_line() * sample.bytes();
        let max_lines_per_slab = (slab_bytes / line_bytes).max(1);
        Self { region, lines_per_extent, max_lines_per_slab, lines_done: 0 }
    }
}

impl Iterator for Slabs {
    type Item = Region;

    fn next(&mut self) -> Option<Region> {
        let lines = self.region.lines;
        let start = self.lines_done;
        if start == lines.count {
            return None;
        }

        let mut end = lines.count.min(start + self.max_lines_per_slab);
        if end < lines.count {
            let top_of_next_extent = lines.at(end) / self.lines_per_extent * self.lines_per_extent;
            let aligned_end = lines.count_below(top_of_next_extent);
            if aligned_end > start {
                end = aligned_end;
            }
        }
        self.lines_done = end;
        Some(Region { lines: lines.part(start..end), ..self.region.clone() })
    }
}

/// How samples in one bad condition are reported.
struct LossWording {
    condition: Condition,
    code: Code,
    /// The end of a sentence that starts "Samples of line 7".
    predicate: &'static str,
}

/// Every kind of loss, in the order in which they are reported.
const LOSS_WORDINGS: [LossWording; 3] = [
    LossWording {
        condition: Condition::Damaged,
        code: Code::FileDamaged,
        predicate: "are damaged",
    },
    LossWording {
        condition: Condition::Truncated,
        code: Code::FileTruncated,
        predicate: "lie beyond the end of the image",
    },
    LossWording {
        condition: Condition::Continued,
        code: Code::FileContinued,
        predicate: "lie on a disc that was not given",
    },
];

/// One piece of work on a raster, such as an export. It collects the findings, and counts the bytes
/// that are read. The threads that read the discs of a pool share one.
pub(super) struct ReadPass {
    pub report: Report,
    bytes_read: AtomicU64,
}

impl ReadPass {
    /// Starts a pass whose findings and progress go to `report`.
    pub fn new(report: Report) -> Self {
        Self { report, bytes_read: AtomicU64::new(0) }
    }

    /// Starts a pass that tells nobody of its findings or progress.
    pub fn quiet() -> Self {
        Self::new(Report::default())
    }

    /// Fails if the caller has cancelled the work.
    pub fn check_cancelled(&self) -> Result<()> {
        self.report.observer().check_cancelled()
    }

    /// Reads a range of bytes from `image`, and counts them as progress.
    pub fn read(&self, image: &Slice, range: Range<u64>) -> Data {
        let length = range.end - range.start;
        self.bytes_read.fetch_add(length, Ordering::Relaxed);
        self.report.observer().add_progress(length);
        image.read_range(range)
    }

    /// Returns how many bytes have been read so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    /// Adds a finding for each run of lines that has bad or missing samples, and returns the
    /// message of the first. `data` holds the samples of `slab`, in a raster of the shape `stored`.
    pub fn report_losses(&self, slab: &Region, data: &Data, stored: &Shape) -> Option<String> {
        let line_bytes = data.bytes.len() / slab.lines.count;
        let line_number =
            |position: u64| u64::from(stored.lines.number_at(slab.lines.at(position as usize)));

        let mut first_message = None;
        for wording in LOSS_WORDINGS {
            for run in lines_in_condition(data, line_bytes, wording.condition).iter() {
                let numbers = line_number(run.start)..line_number(run.end - 1) + 1;
                let lines = describe_range("line", &numbers);
                let message = format!("Samples of {lines} {}", wording.predicate);
                self.report.add_finding(wording.code, Place::default(), &message);
                first_message.get_or_insert(message);
            }
        }
        first_message
    }
}

/// Returns which lines of `data`, counted from 0, have a flaw with this `condition`.
fn lines_in_condition(data: &Data, line_bytes: usize, condition: Condition) -> RangeSet {
    let mut lines = RangeSet::default();
    for flaw in &data.flaws {
        if flaw.condition == condition {
            let start = flaw.range.start / line_bytes;
            let end = flaw.range.end.div_ceil(line_bytes);
            lines.insert(start as u64..end as u64);
        }
    }
    lines
}
