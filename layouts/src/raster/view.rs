//! Presenting a stored raster as a medium with files, for commands such as `ls` and `extract`.
//!
//! The files are named after the raster: `NAME.bil` has the samples, `NAME.hdr` is an ENVI header
//! that is made up for them, and further files have the ancillary data.

use unspool_core::walk::Output;
use unspool_core::{Entry, EntryKind, FileEnd, Name, Place, Result, ViewInfo};

use super::envi;
use super::info::RasterInfo;
use super::sample::ByteOrder;
use super::shape::Interleave;

/// The extension of the file that has the samples.
pub(super) const SAMPLES_EXTENSION: &str = "bil";
/// The extension of the file that has the ancillary data of the raster as a whole.
pub(super) const ANCILLARY_EXTENSION: &str = "ancillary";
/// The extension of the file that has the ancillary data of all the lines.
pub(super) const LINE_ANCILLARY_EXTENSION: &str = "line-ancillary";

/// Whether checksums confirm the structures from which an ENVI header is made.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HeaderEvidence {
    /// Checksums cover all of them, and have matched.
    Confirmed,
    /// Some of them have no checksum, or have failed it.
    Unconfirmed,
}

/// Describes the view that has the files of `raster`.
pub(super) fn view_info(raster: &RasterInfo) -> ViewInfo {
    let mut info = ViewInfo::new(raster.format.as_str(), &raster.label);
    info.set_attribute("bands", raster.shape.band_list());
    info.set_attribute("lines", raster.shape.lines);
    info.set_attribute("pixels", raster.shape.pixels);
    info.set_attribute("sample", raster.shape.sample);
    info
}

/// Returns the entry for the file of `raster` that has this extension, and `size` bytes.
pub(super) fn file_entry(raster: &RasterInfo, extension: &str, size: u64) -> Entry {
    let stem = if raster.label.is_empty() { "raster" } else { &raster.label };
    let name = Name::plain(&format!("{stem}.{extension}"));
    let mut entry = Entry::new(EntryKind::File, vec![name], Place::default());
    entry.size = size;
    entry
}

/// Delivers the ENVI header that describes the file of samples.
pub(super) fn deliver_header(
    raster: &RasterInfo,
    evidence: HeaderEvidence,
    out: &mut Output<'_>,
) -> Result<()> {
    let notes = raster.to_notes();
    let text = envi::header_text(&raster.shape, Interleave::Bil, ByteOrder::Big, &notes);
    let mut file = out.start_file(file_entry(raster, "hdr", text.len() as u64))?;
    file.record_part_checksum(evidence == HeaderEvidence::Confirmed);
    file.write(text.as_bytes())?;
    file.finish(FileEnd::StatedSize)
}
