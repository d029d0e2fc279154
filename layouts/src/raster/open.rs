//! Recognising how a raster is stored, and opening it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::{Observer, RangeSet, Report, Result, invalid_argument};
use unspool_formats::block::{PlainDevice, Slice};

use super::opened::Raster;
use super::raw::{self, HeaderFile, RawOptions};
use super::storage::StoredRaster;
use super::{idam, pool};

/// An ENVI header that has been read, but not yet parsed.
pub struct HeaderText {
    /// The whole content of the header file.
    pub text: String,
    /// The path by which messages name the header.
    pub path: PathBuf,
}

/// Everything that is needed to open a raster.
pub struct Opening<'a> {
    /// One file, or the discs of a pool.
    pub sources: &'a [Source],
    /// The path by which messages name the raster.
    pub path: &'a Path,
    /// The raster's ENVI header, if it has one.
    pub header: Option<HeaderText>,
    /// What the caller knows about bare samples. It overrides the header.
    pub raw: &'a RawOptions,
    /// The offsets that are known to be bad, if the raster is a single file.
    pub damage: RangeSet,
    /// Who is told of progress and findings.
    pub observer: &'a Observer,
}

impl Opening<'_> {
    /// Opens the raster. The findings that are already in `report` become part of its description.
    pub fn open(self, report: &Report) -> Result<Raster> {
        let StoredRaster { mut info, storage } =
            self.open_by_content(report).map_err(|error| error.in_file(self.path))?;
        info.findings = report.findings();
        Ok(Raster { path: self.path.to_owned(), info, storage, observer: self.observer.clone() })
    }

    /// Opens a pool or an IDAM image if the first source starts like one, and else bare samples.
    fn open_by_content(&self, report: &Report) -> Result<StoredRaster> {
        let Some(first) = self.sources.first() else {
            return Err(invalid_argument("no source is given"));
        };
        let mut head = first.stream(&Report::default())?;
        if pool::has_signature(&mut head) {
            return pool::open_raster(self.sources, self.observer, report);
        }
        if self.sources.len() > 1 {
            return Err(invalid_argument("only the discs of a pool are read together"));
        }
        if idam::has_signature(&mut head) {
            return idam::open_raster(self.open_image(first, report)?, report);
        }

        // Bare samples may start with any bytes, so only the name can say that they are compressed.
        let source = first.clone().trusting_name_for_compression();
        let image = self.open_image(&source, report)?;
        let header = match &self.header {
            Some(HeaderText { text, path }) => HeaderFile { text, path },
            None => HeaderFile { text: "", path: self.path },
        };
        raw::open_raster(image, self.path, header, self.raw, report)
    }

    /// Opens a raster that is a single file, and marks the known damage in it as unread.
    fn open_image(&self, source: &Source, report: &Report) -> Result<Slice> {
        let device = PlainDevice::open(source, idam::SECTOR_SIZE, self.observer, report)?;
        let mut unread = device.unread_bytes().clone();
        unread.extend(self.damage.iter());
        Ok(Slice::new(Arc::new(device.with_unread_bytes(unread))))
    }
}
