//! A raster as the files of a medium: its samples, and an ENVI header for them.

use unspool_formats::walk::Output;
use unspool_formats::{Entry, EntryKind, Name, Place, Result, ViewInfo};

use super::envi::{self, Notes};
use super::{ByteOrder, Interleave, RasterInfo};

/// The extensions of the files.
pub(super) const SAMPLES: &str = "bil";
pub(super) const ANCILLARY: &str = "ancillary";

pub(super) fn info(raster: &RasterInfo) -> ViewInfo {
    let mut info = ViewInfo::new(raster.format.as_str(), &raster.label);
    info.set("bands", raster.shape.band_list());
    info.set("lines", raster.shape.lines);
    info.set("pixels", raster.shape.pixels);
    info.set("sample", raster.shape.sample);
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
    let mut file = out.file(entry(raster, "hdr", text.len() as u64))?;
    file.note_checked(is_confirmed);
    file.write(text.as_bytes())?;
    file.finish()
}
