//! The layout in "The Earth Resources Interactive Processing System (ERIPS) Image Data Access Method (IDAM)":
//! a label, ancillary data, and then the channel-lines in order.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use binrw::binrw;
use unspool_core::invalid_argument;
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::source::Source;
use unspool_core::walk::Output;
use unspool_core::{
    Code, Container, Error, ErrorKind, Extent, IoContext, MediumKind, Observer, OpenedMedium,
    Place, ReadOptions, Report, Result, View, ViewInfo, limits,
};

use super::envi::Notes;
use super::grid::Grid;
use super::import::Import;
use super::shape::Kind;
use super::strided::{Margins, Strided, Strides};
use super::{Axis, RasterFormat, RasterInfo, Sample, Shape, raw, view};
use crate::Layout;
use crate::ledger::Ledger;
use crate::platter::Platter;
use crate::seal::{self, blank_padded, sealed, text, unsealed};

pub(super) const LABEL: usize = 512;
const VERSION: u16 = 1;
const MAX_BANDS: u32 = u64::BITS;

pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Idam,
    is_marked_at_start: true,
    probe: |_, head| head.peek(5) == b"IDAM\0",
    volume_link: |_| None,
    open,
};

/// The pseudo-label. The paper lists its fields, and their places are our own.
#[binrw]
#[brw(big, magic = b"IDAM")]
struct Label {
    version: u16,
    bits: u16,
    /// The highest bit stands for band 1.
    channel_mask: u64,
    name: [u8; 12],
    #[brw(pad_after = 3)]
    kind: Kind,
    /// The first number, the count and the skip factor.
    lines: [u32; 3],
    pixels: [u32; 3],
    ancillary_bytes: u32,
    comment_bytes: u32,
    line_ancillary_bytes: u32,
}

/// Where the parts of an image lie.
struct Parts {
    name: String,
    shape: Shape,
    ancillary: Range<u64>,
    comments: Range<u64>,
    line_ancillary: Range<u64>,
    samples: Range<u64>,
}

impl Parts {
    fn read(platter: &Platter) -> Result<Self> {
        let malformed = |why| Error::new(ErrorKind::Malformed, why).at(Place::byte(0));
        let bytes = platter
            .sector(0)
            .ok_or_else(|| malformed("its IDAM label is cut short, or was not read"))?;
        let label: Label =
            unsealed(&bytes).ok_or_else(|| malformed("its IDAM label fails its checksum"))?;
        seal::check_version(label.version.into(), VERSION)?;
        let sample = Sample::of(label.kind, usize::from(label.bits / 8))
            .ok_or_else(|| malformed("its label names no type of sample"))?;
        let bands = (1..=MAX_BANDS)
            .filter(|band| label.channel_mask >> (MAX_BANDS - band) & 1 == 1)
            .collect();
        let shape = Shape {
            bands,
            lines: Axis::from_fields(label.lines),
            pixels: Axis::from_fields(label.pixels),
            sample,
        }
        .checked()?;
        let [ancillary, comments, for_line] =
            [label.ancillary_bytes, label.comment_bytes, label.line_ancillary_bytes].map(u64::from);
        if ancillary.max(comments).max(for_line) > limits::MAX_RASTER_LINE_BYTES {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("ancillary data may have {} MiB", limits::MAX_RASTER_LINE_BYTES >> 20),
            ));
        }
        let mut end = LABEL as u64;
        let [ancillary, comments, line_ancillary, samples] =
            [ancillary, comments, for_line * u64::from(shape.lines.count), shape.bytes()].map(
                |length| {
                    end += length;
                    end - length..end
                },
            );
        Ok(Self { name: text(&label.name), shape, ancillary, comments, line_ancillary, samples })
    }

    fn info(&self, platter: &Platter, report: &Report) -> Result<RasterInfo> {
        raw::report_length(platter, self.samples.end, report)?;
        let comments = platter.sound(self.comments.clone()).unwrap_or_else(|| {
            report.add_finding(
                Code::HeaderDamaged,
                Place::byte(self.comments.start),
                "The notes on the raster cannot be read",
            );
            Vec::new()
        });
        Ok(RasterInfo {
            ancillary_bytes: self.ancillary.end - self.ancillary.start,
            line_ancillary_bytes: self.bytes_for_line(),
            ..RasterInfo::new(
                RasterFormat::Idam,
                self.name.clone(),
                self.shape.clone(),
                Notes::parse(&comments),
            )
        })
    }

    fn bytes_for_line(&self) -> u64 {
        (self.line_ancillary.end - self.line_ancillary.start) / u64::from(self.shape.lines.count)
    }

    fn grid(&self, platter: Platter) -> Strided {
        Strided {
            platter: Arc::new(platter),
            sample: self.shape.sample,
            is_little_endian: false,
            start: self.samples.start,
            strides: Strides {
                band: self.shape.channel_line_bytes(),
                line: self.shape.line_bytes(),
                pixel: self.shape.sample.bytes() as u64,
            },
            ancillary: self.ancillary.clone(),
            margins: Margins::Table {
                start: self.line_ancillary.start,
                length: self.bytes_for_line(),
            },
        }
    }
}

pub(super) fn open_raster(
    platter: Platter,
    report: &Report,
) -> Result<(RasterInfo, Box<dyn Grid>)> {
    let parts = Parts::read(&platter)?;
    Ok((parts.info(&platter, report)?, Box::new(parts.grid(platter))))
}

fn open(sources: &[Source], options: &ReadOptions, report: &Report) -> Result<OpenedMedium> {
    let platter = Arc::new(Platter::open(&sources[0], LABEL, &options.observer, report)?);
    let parts = Parts::read(&platter)?;
    let raster = parts.info(&platter, report)?;
    let sectors = |bytes: Range<u64>| platter.sectors_of(&std::iter::once(bytes).collect());
    let ledger = Ledger {
        files: sectors(LABEL as u64..parts.samples.end),
        claimed: sectors(0..u64::MAX / 2),
        blank: Default::default(),
        platter: platter.clone(),
    };
    let view = Files { info: view::info(&raster), raster, parts, platter };
    Ok(OpenedMedium {
        audit: Some(Box::new(ledger)),
        ..Source::opened_medium(sources, MediumKind::Archive, Container::Idam, vec![Box::new(view)])
    })
}

struct Files {
    info: ViewInfo,
    raster: RasterInfo,
    parts: Parts,
    platter: Arc<Platter>,
}

impl View for Files {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let Parts { ancillary, line_ancillary, samples, .. } = &self.parts;
        view::deliver_header(&self.raster, false, out)?;
        for (extension, range) in [
            (view::ANCILLARY, ancillary),
            ("line-ancillary", line_ancillary),
            (view::SAMPLES, samples),
        ] {
            if !range.is_empty() {
                let mut entry = view::entry(&self.raster, extension, range.end - range.start);
                (entry.place, entry.extents) =
                    (Place::byte(range.start), vec![Extent::new(range.start, entry.size)]);
                let mut file = out.start_file(entry)?;
                self.platter.copy(range.clone(), &mut file, |_| {})?;
                file.finish()?;
            }
        }
        Ok(())
    }
}

pub(super) fn write(import: &Import<'_>, target: &Path) -> Result<Vec<FinishedFile>> {
    let (shape, comments) = (&import.shape, import.notes.text());
    if shape.bands.iter().any(|band| !(1..=MAX_BANDS).contains(band)) {
        let message = format!(
            "IDAM numbers its bands from 1 to {MAX_BANDS}; choose among those with --bands, or write a pool"
        );
        return Err(Error::new(ErrorKind::Limit, message).in_file(target));
    }
    let (mut file, ancillary) = (PendingFile::create(target)?, import.ancillary()?);
    let label = Label {
        version: VERSION,
        bits: 8 * shape.sample.bytes() as u16,
        channel_mask: shape.bands.iter().fold(0, |mask, band| mask | 1 << (MAX_BANDS - band)),
        name: blank_padded(&import.label),
        kind: shape.sample.kind(),
        lines: shape.lines.fields(),
        pixels: shape.pixels.fields(),
        ancillary_bytes: ancillary.len() as u32,
        comment_bytes: comments.len() as u32,
        line_ancillary_bytes: import.line_ancillary(0)?.len() as u32,
    };
    [&sealed(&label, LABEL), &ancillary, comments.as_bytes()]
        .into_iter()
        .try_for_each(|bytes| file.write(bytes))?;
    (0..shape.lines.count as usize)
        .try_for_each(|line| file.write(&import.line_ancillary(line)?))?;
    import.slabs().try_for_each(|slab| file.write(&import.read(&slab)?))?;
    Ok(vec![file.finish()?])
}

/// An IDAM image that is open to be changed in place, as by the paper's `IDIRECT`. No part of it can grow.
pub struct IdamUpdate {
    path: PathBuf,
    file: File,
    parts: Parts,
}

impl std::fmt::Debug for IdamUpdate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("IdamUpdate").field("path", &self.path).finish_non_exhaustive()
    }
}

impl IdamUpdate {
    /// Opens a whole, uncompressed image for writing.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (path, report) = (path.as_ref(), Report::default());
        let source = Source::open(path, &report)?;
        let platter = Platter::open(&source, LABEL, &Observer::default(), &report)?;
        let parts = Parts::read(&platter).map_err(|error| error.in_file(path))?;
        if source.is_compressed() || platter.length() < parts.samples.end {
            return Err(invalid_argument(
                "an image that is compressed or cut short cannot be updated",
            )
            .in_file(path));
        }
        Ok(Self {
            path: path.to_owned(),
            file: File::options().write(true).open(path).writing(path)?,
            parts,
        })
    }

    /// Replaces samples of a channel-line, from the pixel with the number `pixel` on. Each has its most significant byte first.
    pub fn put(&mut self, line: u32, band: u32, pixel: u32, samples: &[u8]) -> Result<()> {
        let shape = &self.parts.shape;
        let band = shape
            .bands
            .iter()
            .position(|&own| own == band)
            .ok_or_else(|| invalid_argument(format!("it has no band {band}")))?;
        if !samples.len().is_multiple_of(shape.sample.bytes()) {
            return Err(invalid_argument(format!(
                "{} bytes are no whole number of {} samples",
                samples.len(),
                shape.sample
            )));
        }
        let start = self.parts.samples.start
            + shape.lines.index(line, "line")? as u64 * shape.line_bytes()
            + band as u64 * shape.channel_line_bytes();
        let offset = (shape.pixels.index(pixel, "pixel")? * shape.sample.bytes()) as u64;
        self.replace(start..start + shape.channel_line_bytes(), offset, samples)
    }

    /// Replaces ancillary data from `offset` on: that of a line, or else of the whole image.
    pub fn put_ancillary(&mut self, line: Option<u32>, offset: u64, bytes: &[u8]) -> Result<()> {
        let Some(line) = line else {
            return self.replace(self.parts.ancillary.clone(), offset, bytes);
        };
        let length = self.parts.bytes_for_line();
        let start = self.parts.line_ancillary.start
            + self.parts.shape.lines.index(line, "line")? as u64 * length;
        self.replace(start..start + length, offset, bytes)
    }

    /// Puts the changes on the disk.
    pub fn finish(self) -> Result<()> {
        self.file.sync_all().writing(&self.path)
    }

    fn replace(&mut self, part: Range<u64>, offset: u64, bytes: &[u8]) -> Result<()> {
        if offset.saturating_add(bytes.len() as u64) > part.end - part.start {
            return Err(invalid_argument(format!(
                "{} bytes from byte {offset} on do not fit a part that has {}",
                bytes.len(),
                part.end - part.start
            ))
            .in_file(&self.path));
        }
        self.file
            .seek(SeekFrom::Start(part.start + offset))
            .and_then(|_| self.file.write_all(bytes))
            .writing(&self.path)
    }
}
