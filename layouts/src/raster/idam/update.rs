//! Changing the samples and the ancillary data of an IDAM image in place.
//!
//! The paper is "The Earth Resources Interactive Processing System (ERIPS) Image Data Access Method
//! (IDAM)".

use std::fmt;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use unspool_core::source::Source;
use unspool_core::{IoContext, Observer, Report, Result, invalid_argument};

use super::label::Contents;
use super::read::open_image;

/// An IDAM image that is open to be changed in place, as the paper's `IDIRECT` does.
///
/// No part of the image can grow.
pub struct IdamUpdate {
    path: PathBuf,
    file: File,
    contents: Contents,
}

impl fmt::Debug for IdamUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IdamUpdate").field("path", &self.path).finish_non_exhaustive()
    }
}

impl IdamUpdate {
    /// Opens an image for writing. The image must be whole, and not compressed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let report = Report::default();
        let source = Source::open(path, &report)?;
        let image = open_image(&source, &Observer::default(), &report)?;
        let contents = Contents::read(&image).map_err(|error| error.in_file(path))?;
        if source.is_forward_only() || image.held().end < contents.samples.end {
            let message = "an image that is compressed or cut short cannot be updated";
            return Err(invalid_argument(message).in_file(path));
        }

        let file = File::options().write(true).open(path).writing(path)?;
        Ok(Self { path: path.to_owned(), file, contents })
    }

    /// Replaces samples in one band of one line, from the pixel with the number `pixel` on.
    ///
    /// Each of the new `samples` has its most significant byte first.
    pub fn put(&mut self, line: u32, band: u32, pixel: u32, samples: &[u8]) -> Result<()> {
        let shape = &self.contents.shape;
        let Some(band_index) = shape.band_index(band) else {
            return Err(invalid_argument(format!("it has no band {band}")));
        };
        if !samples.len().is_multiple_of(shape.sample.bytes()) {
            return Err(invalid_argument(format!(
                "{} bytes are no whole number of {} samples",
                samples.len(),
                shape.sample
            )));
        }
        let line_index = shape.lines.index_of(line, "line")?;
        let pixel_index = shape.pixels.index_of(pixel, "pixel")?;

        let start = self.contents.samples.start
            + line_index as u64 * shape.line_bytes()
            + band_index as u64 * shape.channel_line_bytes();
        let channel_line = start..start + shape.channel_line_bytes();
        let offset = (pixel_index * shape.sample.bytes()) as u64;
        self.write_within(channel_line, offset, samples)
    }

    /// Replaces ancillary data, from the byte at `offset` on.
    ///
    /// This changes the data of the line with the number `line`, or with `None` the data of the
    /// raster as a whole.
    pub fn put_ancillary(&mut self, line: Option<u32>, offset: u64, bytes: &[u8]) -> Result<()> {
        let contents = &self.contents;
        let part = match line {
            None => contents.ancillary.clone(),
            Some(line) => {
                let line_index = contents.shape.lines.index_of(line, "line")?;
                let length = contents.ancillary_bytes_per_line;
                let start = contents.line_ancillary.start + line_index as u64 * length;
                start..start + length
            }
        };
        self.write_within(part, offset, bytes)
    }

    /// Waits until the changes are on the disk.
    pub fn finish(self) -> Result<()> {
        self.file.sync_all().writing(&self.path)
    }

    /// Writes `bytes` at `offset` within a `part` of the image. Fails if they would overrun it.
    fn write_within(&mut self, part: Range<u64>, offset: u64, bytes: &[u8]) -> Result<()> {
        let part_bytes = part.end - part.start;
        if offset.saturating_add(bytes.len() as u64) > part_bytes {
            let message = format!(
                "{} bytes from byte {offset} on do not fit a part that has {part_bytes}",
                bytes.len()
            );
            return Err(invalid_argument(message).in_file(&self.path));
        }
        self.file.seek(SeekFrom::Start(part.start + offset)).writing(&self.path)?;
        self.file.write_all(bytes).writing(&self.path)
    }
}
