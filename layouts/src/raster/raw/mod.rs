//! Bare samples, which an ENVI header or the caller's options describe.
//!
//! The file may start with bytes of any kind, which count as the raster's ancillary data. Records
//! of one size follow. A record is one band of a line, or in BIP a whole line. It may have a prefix
//! and a suffix round its samples, as on Landsat tapes, and those are the line's ancillary data.

mod description;

use std::path::Path;

use description::Description;
pub use description::RawOptions;
use unspool_core::limits::MAX_RASTER_LINE_BYTES;
use unspool_core::source::without_compression;
use unspool_core::{Error, ErrorKind, Report, Result};
use unspool_formats::block::Slice;

use super::info::{RasterFormat, RasterInfo};
use super::shape::{Interleave, Shape};
use super::storage::StoredRaster;
use super::strided::{LineAncillary, RecordLayout, StridedFile, Strides, check_length};

/// An ENVI header that has been read but not parsed.
#[derive(Clone, Copy)]
pub(super) struct HeaderFile<'a> {
    /// The text, which is empty if the samples have no header.
    pub text: &'a str,
    /// The path by which error messages name the header.
    pub path: &'a Path,
}

/// Opens the bare samples in `image`. The raster is named after `path`.
pub(super) fn open_raster(
    image: Slice,
    path: &Path,
    header: HeaderFile<'_>,
    given: &RawOptions,
    report: &Report,
) -> Result<StoredRaster> {
    let description =
        Description::new(given, header.text).map_err(|error| error.in_file(header.path))?;
    let shape = description.shape()?;
    let interleave = description.interleave(&shape)?;
    let byte_order = description.byte_order(&shape)?;
    let Description { options, notes, .. } = description;

    let records_per_line = if interleave == Interleave::Bip { 1 } else { shape.bands.len() as u64 };
    let record = RecordLayout {
        prefix_bytes: options.prefix.unwrap_or(0).into(),
        samples_bytes: shape.line_bytes() / records_per_line,
        suffix_bytes: options.suffix.unwrap_or(0).into(),
    };
    let ancillary_bytes = u64::from(options.offset.unwrap_or(0));
    let line_ancillary_bytes = records_per_line * (record.prefix_bytes + record.suffix_bytes);
    if ancillary_bytes.max(line_ancillary_bytes) > MAX_RASTER_LINE_BYTES {
        let message = format!(
            "the offset, and the prefixes of a line, may have {} MiB",
            MAX_RASTER_LINE_BYTES >> 20
        );
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let record_count = records_per_line * u64::from(shape.lines.count);
    check_length(&image, ancillary_bytes + record_count * record.total_bytes(), report)?;

    let storage = StridedFile {
        image,
        sample: shape.sample,
        byte_order,
        samples_start: ancillary_bytes + record.prefix_bytes,
        strides: strides(&shape, interleave, record),
        ancillary: 0..ancillary_bytes,
        line_ancillary: LineAncillary::AroundRecords(record),
    };
    let mut info = RasterInfo::new(RasterFormat::Raw, label_from_path(path), shape, notes);
    info.ancillary_bytes = ancillary_bytes;
    info.line_ancillary_bytes = line_ancillary_bytes;
    Ok(StoredRaster { info, storage: Box::new(storage) })
}

/// Returns the distances between the samples in a file of such records.
fn strides(shape: &Shape, interleave: Interleave, record: RecordLayout) -> Strides {
    let bands = shape.bands.len() as u64;
    let lines = u64::from(shape.lines.count);
    let sample_bytes = shape.sample.bytes() as u64;
    let record_bytes = record.total_bytes();
    match interleave {
        Interleave::Bil => {
            Strides { band: record_bytes, line: record_bytes * bands, pixel: sample_bytes }
        }
        Interleave::Bsq => {
            Strides { band: record_bytes * lines, line: record_bytes, pixel: sample_bytes }
        }
        Interleave::Bip => {
            Strides { band: sample_bytes, line: record_bytes, pixel: sample_bytes * bands }
        }
    }
}

/// Returns the name of the raster in the file at `path`, such as `scene` for `scene.raw.gz`.
fn label_from_path(path: &Path) -> String {
    let uncompressed = without_compression(path);
    uncompressed.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
