//! Samples that lie at regular distances in one file, as they do in bare data and in IDAM.
//!
//! The offset of any sample is the offset of the first, plus a fixed *stride* for each band, line
//! and pixel. The three strides are enough to describe BIL, BSQ and BIP.

use std::ops::Range;

use unspool_core::limits::MAX_RASTER_LINE_BYTES;
use unspool_core::{Code, Error, ErrorKind, Place, Report, Result};
use unspool_formats::block::{Data, Flaw, Slice};

use super::region::{Progression, Region};
use super::sample::{ByteOrder, Sample};
use super::storage::{ReadPass, Storage};

/// If a description calls for more than this many times a file's length, the file is not taken to
/// be cut short. The description is taken to be wrong.
const MAX_SHORTFALL_FACTOR: u64 = 1000;

/// A raster whose samples lie at regular distances in one file.
pub(super) struct StridedFile {
    pub image: Slice,
    pub sample: Sample,
    pub byte_order: ByteOrder,
    /// The offset of the first sample.
    pub samples_start: u64,
    pub strides: Strides,
    /// The offsets of the ancillary data of the raster as a whole.
    pub ancillary: Range<u64>,
    pub line_ancillary: LineAncillary,
}

/// The distances in bytes from a sample to that of the next band, the next line and the next pixel.
#[derive(Clone, Copy)]
pub(super) struct Strides {
    pub band: u64,
    pub line: u64,
    pub pixel: u64,
}

/// Where the ancillary data of the lines is.
pub(super) enum LineAncillary {
    /// Before and after the samples in each record.
    AroundRecords(RecordLayout),
    /// In one table, at the offset `start`.
    Table { start: u64, bytes_per_line: u64 },
}

/// The sizes of the three parts of a record of bare samples.
#[derive(Clone, Copy)]
pub(super) struct RecordLayout {
    pub prefix_bytes: u64,
    pub samples_bytes: u64,
    pub suffix_bytes: u64,
}

impl RecordLayout {
    /// Returns the size of the whole record.
    pub fn total_bytes(self) -> u64 {
        self.prefix_bytes + self.samples_bytes + self.suffix_bytes
    }
}

impl StridedFile {
    /// Returns the offset in the file of the sample with these indexes.
    fn offset(&self, band: usize, line: usize, pixel: usize) -> u64 {
        self.samples_start
            + band as u64 * self.strides.band
            + line as u64 * self.strides.line
            + pixel as u64 * self.strides.pixel
    }

    /// Returns whether the bands of each pixel lie together, so that a line is a single record.
    fn is_interleaved_by_pixel(&self) -> bool {
        self.strides.pixel > self.sample.bytes() as u64
    }

    /// Adds the `pixels` of some `bands` of one line to `slab`. The bands all lie in one record,
    /// which is read once, from the first wanted sample to the last.
    fn read_record(
        &self,
        line: usize,
        bands: &[usize],
        pixels: Progression,
        pass: &ReadPass,
        slab: &mut Data,
    ) {
        let lowest_band = bands.iter().copied().min().unwrap_or(0);
        let highest_band = bands.iter().copied().max().unwrap_or(0);
        let start = self.offset(lowest_band, line, pixels.start);
        let end = self.offset(highest_band, line, pixels.last()) + self.sample.bytes() as u64;
        let record = pass.read(&self.image, start..end);

        for &band in bands {
            let offsets = Progression {
                start: (self.offset(band, line, pixels.start) - start) as usize,
                count: pixels.count,
                step: pixels.step * self.strides.pixel as usize,
            };
            self.copy_samples(&record, offsets, slab);
        }
    }

    /// Adds the samples that start at `offsets` in `record` to `slab`, together with their flaws.
    fn copy_samples(&self, record: &Data, offsets: Progression, slab: &mut Data) {
        let sample_bytes = self.sample.bytes();
        let start_in_slab = slab.bytes.len();

        let source = &record.bytes[offsets.start..];
        if offsets.step == sample_bytes {
            slab.bytes.extend_from_slice(&source[..offsets.count * sample_bytes]);
        } else {
            let strides = source.chunks(offsets.step).take(offsets.count);
            slab.bytes.extend(strides.flat_map(|stride| &stride[..sample_bytes]));
        }

        for flaw in &record.flaws {
            // A sample is bad if any of its bytes is, so it may start a little before the flaw.
            let earliest_start = (flaw.range.start + 1).saturating_sub(sample_bytes);
            let bad_samples = offsets.positions_within(&(earliest_start..flaw.range.end));
            let start = start_in_slab + bad_samples.start * sample_bytes;
            let end = start_in_slab + bad_samples.end * sample_bytes;

            // Two flaws may touch the same sample, which is marked only once.
            let marked_up_to = slab.flaws.last().map_or(0, |last| last.range.end);
            let range = start.max(marked_up_to)..end;
            if !range.is_empty() {
                slab.flaws.push(Flaw { range, condition: flaw.condition });
            }
        }
    }

    /// Reads the prefix and the suffix of each record that holds one of these `bands` of a line.
    fn read_prefixes_and_suffixes(
        &self,
        record: RecordLayout,
        line: usize,
        bands: &[usize],
    ) -> Data {
        let first_band_of_each_record = if self.is_interleaved_by_pixel() { &[0] } else { bands };
        let mut data = Data::default();
        for &band in first_band_of_each_record {
            let samples_start = self.offset(band, line, 0);
            let samples_end = samples_start + record.samples_bytes;
            let prefix = samples_start - record.prefix_bytes..samples_start;
            let suffix = samples_end..samples_end + record.suffix_bytes;
            for part in [prefix, suffix] {
                if !part.is_empty() {
                    data.append(self.image.read_range(part));
                }
            }
        }
        data
    }
}

impl Storage for StridedFile {
    fn read_samples(&self, region: &Region, pass: &ReadPass) -> Result<Data> {
        let bands_per_record = if self.is_interleaved_by_pixel() { region.bands.len() } else { 1 };
        let mut slab = Data::default();
        for line in region.lines.iter() {
            pass.check_cancelled()?;
            for bands in region.bands.chunks(bands_per_record) {
                self.read_record(line, bands, region.pixels, pass, &mut slab);
            }
        }
        if self.byte_order == ByteOrder::Little {
            self.sample.swap_bytes(&mut slab.bytes);
        }
        Ok(slab)
    }

    fn read_ancillary(&self) -> Data {
        self.image.read_range(self.ancillary.clone())
    }

    fn read_line_ancillary(&self, line: usize, bands: &[usize]) -> Data {
        match self.line_ancillary {
            LineAncillary::AroundRecords(record) => {
                self.read_prefixes_and_suffixes(record, line, bands)
            }
            LineAncillary::Table { start, bytes_per_line } => {
                self.image.read(start + line as u64 * bytes_per_line, bytes_per_line as usize)
            }
        }
    }
}

/// Compares the length of `image` with the `expected` length that its description calls for.
///
/// A difference is a finding. But if the description calls for a large raster, of which the file
/// has next to nothing, that is an error.
pub(super) fn check_length(image: &Slice, expected: u64, report: &Report) -> Result<()> {
    let length = image.held().end;
    let mismatch = format!("has {length} bytes, and its description calls for {expected}");
    if expected > MAX_RASTER_LINE_BYTES && length < expected / MAX_SHORTFALL_FACTOR {
        return Err(Error::new(ErrorKind::Malformed, format!("it {mismatch}")));
    }

    let message = format!("The raster {mismatch}");
    if length < expected {
        report.add_finding(Code::ImageTruncated, Place::byte(length), message);
    } else if length > expected {
        report.add_finding(Code::UnreferencedData, Place::byte(expected), message);
    }
    Ok(())
}
