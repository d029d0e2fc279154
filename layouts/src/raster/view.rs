//! A raster as the files of a medium: its samples, and an ENVI header for them.

use unspool_core::walk::Output;
use unspool_core::{Entry, EntryKind, Name, Place, Result, ViewInfo};

use super::envi::{self, Notes};
use super::{ByteOrder, Interleave, RasterInfo};

/// The extensions of the files.
pub(super) const SAMPLES: &str = "bil";
pub(super) const ANCILLARY: &str = "ancillary";

pub(super) fn info(raster: &RasterInfo) -> ViewInfo {
    let mut info = ViewInfo::new(raster.format.as_str(), &raster.label);
    info.set_attribute("bands", raster.shape.band_list());
    info.set_attribute("lines", raster.shape.lines);
    info.set_attribute("pixels", raster.shape.pixels);
    info.set_attribute("sample", raster.shape.sample);
    info
}

pub(super) fn entry(raster: &RasterInfo, extension: &str, size: u64) -> Entry {
    let stem = if raster.label.is_empty() { "raster" } else { &raster.label };
    let mut entry = Entry::new(
        EntryKind::File,
        vec![Name::plain(&format!("{stem}.{extension}"))],
        Place::default(),
    );
    entry.size = size;
    entry
}

/// `is_confirmed` says that checksums cover all that the header is made from.
pub(super) fn deliver_header(
    raster: &RasterInfo,
    is_confirmed: bool,
    out: &mut Output<'_>,
) -> Result<()> {
    let text =
        envi::header(&raster.shape, Interleave::Bil, ByteOrder::Big, &Notes(raster.notes.clone()));
    let mut file = out.start_file(entry(raster, "hdr", text.len() as u64))?;
    file.note_checked(is_confirmed);
    file.write(text.as_bytes())?;
    file.finish()
}
