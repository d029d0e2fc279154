//! What every way of storing a raster offers.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use unspool_core::text::describe_range;
use unspool_core::{Code, Condition, Error, ErrorKind, Place, Report, Result};

use super::window::Region;
use super::{Sample, Shape};
use crate::platter::{Data, Platter};

/// How many bytes of samples are in memory at a time, unless one line has more.
pub(super) const SLAB_BYTES: usize = 24 << 20;

pub(super) trait Grid: Send + Sync {
    /// The samples of a region, as channel-lines in order, with the most significant byte first.
    fn read(&self, region: &Region, pass: &Pass) -> Data;

    fn ancillary(&self) -> Data;

    /// What goes with these bands of a line.
    fn line_ancillary(&self, _line: usize, _bands: &[usize]) -> Data {
        Data::default()
    }

    /// How many lines are stored together.
    fn extent_lines(&self) -> usize {
        1
    }

    fn has_checksums(&self) -> bool {
        false
    }
}

impl dyn Grid {
    /// Divides a region by lines into parts that fit in memory, and that share no extent if it can be helped.
    pub(super) fn slabs(
        &self,
        region: Region,
        sample: Sample,
    ) -> impl Iterator<Item = Region> + use<> {
        let (height, lines) = (self.extent_lines(), region.lines);
        let room = if height > 1 { SLAB_BYTES } else { SLAB_BYTES / 16 };
        let (most, mut done) =
            ((room / (region.bands.len() * region.pixels.count * sample.bytes())).max(1), 0);
        std::iter::from_fn(move || {
            let end = lines.count.min(done + most);
            let whole = lines.within(&(0..lines.at(end) / height * height)).end;
            let end = if end < lines.count && whole > done { whole } else { end };
            (done < end).then(|| Region {
                lines: lines.part(std::mem::replace(&mut done, end)..end),
                ..region.clone()
            })
        })
    }
}

/// One piece of work on a raster, which counts what it reads.
pub(super) struct Pass {
    pub report: Report,
    bytes: AtomicU64,
}

impl Pass {
    pub fn new(report: Report) -> Self {
        Self { report, bytes: AtomicU64::new(0) }
    }

    pub fn read(&self, platter: &Platter, range: Range<u64>) -> Data {
        self.bytes.fetch_add(range.end - range.start, Ordering::Relaxed);
        self.report.observer().advance(range.end - range.start);
        platter.read(range)
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }

    /// Names the lines of `slab` that its `data` has flaws in. Returns the first loss.
    pub fn report_flaws(&self, slab: &Region, data: &Data, shape: &Shape) -> Option<String> {
        let (line_bytes, mut first_loss) = (data.bytes.len() / slab.lines.count, None);
        for (condition, code, how) in [
            (Condition::Damaged, Code::FileDamaged, "are damaged"),
            (Condition::Truncated, Code::FileTruncated, "lie beyond the end of the image"),
            (Condition::Continued, Code::FileContinued, "lie on a disc that was not given"),
        ] {
            let flaws = data.flaws.iter().filter(|flaw| flaw.1 == condition);
            let lines: unspool_core::RangeSet = flaws
                .map(|(bytes, _)| {
                    (bytes.start / line_bytes) as u64..bytes.end.div_ceil(line_bytes) as u64
                })
                .collect();
            for run in lines.iter() {
                let number =
                    |index: u64| u64::from(shape.lines.number(slab.lines.at(index as usize)));
                let what = format!(
                    "Samples of {} {how}",
                    describe_range("line", &(number(run.start)..number(run.end - 1) + 1))
                );
                self.report.add_finding(code, Place::default(), &what);
                first_loss.get_or_insert(what);
            }
        }
        first_loss
    }
}

/// The bytes, if none is bad or missing.
pub(super) fn sound(data: Data, what: &str) -> Result<Vec<u8>> {
    if data.flaws.iter().any(|flaw| flaw.1.is_loss()) {
        return Err(Error::new(ErrorKind::Read, format!("{what} is damaged or missing")));
    }
    Ok(data.bytes)
}
