//! Opening an IDAM image, either as a raster or as a medium with files.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::walk::{Output, SectorUsage};
use unspool_core::{
    Code, Container, Extent, FileEnd, MediumKind, Observer, OpenedMedium, Place, RangeSet,
    ReadOptions, Report, Result, View, ViewInfo,
};
use unspool_formats::block::{PlainAudit, PlainDevice, Slice};

use super::label::{Contents, LABEL_BYTES, SECTOR_SIZE};
use crate::raster::envi::Notes;
use crate::raster::info::{RasterFormat, RasterInfo};
use crate::raster::sample::ByteOrder;
use crate::raster::storage::StoredRaster;
use crate::raster::strided::{LineAncillary, StridedFile, Strides, check_length};
use crate::raster::view::{self, HeaderEvidence};

/// Offsets that cover any image, and that can be rounded up to sectors without overflow.
const EVERY_OFFSET: Range<u64> = 0..u64::MAX / 2;

/// Opens `source` for reading at any offset.
pub(super) fn open_image(source: &Source, observer: &Observer, report: &Report) -> Result<Slice> {
    let device = PlainDevice::open(source, SECTOR_SIZE, observer, report)?;
    Ok(Slice::new(Arc::new(device)))
}

/// Opens an IDAM image so that windows of it can be read.
pub(in crate::raster) fn open_raster(image: Slice, report: &Report) -> Result<StoredRaster> {
    let contents = Contents::read(&image)?;
    let info = describe(&image, &contents, report)?;

    let shape = &contents.shape;
    let storage = StridedFile {
        image,
        sample: shape.sample,
        byte_order: ByteOrder::Big,
        samples_start: contents.samples.start,
        strides: Strides {
            band: shape.channel_line_bytes(),
            line: shape.line_bytes(),
            pixel: shape.sample.bytes() as u64,
        },
        ancillary: contents.ancillary,
        line_ancillary: LineAncillary::Table {
            start: contents.line_ancillary.start,
            bytes_per_line: contents.ancillary_bytes_per_line,
        },
    };
    Ok(StoredRaster { info, storage: Box::new(storage) })
}

/// Opens an IDAM image as a medium, whose files are the parts of the image.
pub(super) fn open_medium(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let image = open_image(&sources[0], &options.observer, report)?;
    let contents = Contents::read(&image)?;
    let raster = describe(&image, &contents, report)?;

    // Any bytes after the samples have been reported by now, so the audit must not report them too.
    let mut usage = SectorUsage::default();
    usage.claimed.insert(EVERY_OFFSET);
    usage.file_data.insert(LABEL_BYTES..contents.samples.end);
    let audit = PlainAudit { disk: image.clone(), usage, unwritten_sectors: RangeSet::default() };

    let files = IdamView { info: view::view_info(&raster), raster, contents, image };
    let mut medium =
        Source::opened_medium(sources, MediumKind::Archive, Container::Idam, vec![Box::new(files)]);
    medium.audit = Some(Box::new(audit));
    Ok(medium)
}

/// Checks the length of `image`, reads its notes, and returns the description of its raster.
fn describe(image: &Slice, contents: &Contents, report: &Report) -> Result<RasterInfo> {
    check_length(image, contents.samples.end, report)?;

    let notes = match image.read_good(contents.comments.clone()) {
        Some(comments) => Notes::parse(&comments),
        None => {
            let place = Place::byte(contents.comments.start);
            let message = "The notes on the raster cannot be read";
            report.add_finding(Code::HeaderDamaged, place, message);
            Notes::default()
        }
    };

    let mut info =
        RasterInfo::new(RasterFormat::Idam, contents.name.clone(), contents.shape.clone(), notes);
    info.ancillary_bytes = contents.ancillary.end - contents.ancillary.start;
    info.line_ancillary_bytes = contents.ancillary_bytes_per_line;
    Ok(info)
}

/// The parts of an IDAM image, as files.
struct IdamView {
    info: ViewInfo,
    raster: RasterInfo,
    contents: Contents,
    image: Slice,
}

impl IdamView {
    /// Delivers one part of the image as the file with this extension, unless the part is empty.
    fn deliver_part(&self, extension: &str, part: &Range<u64>, out: &mut Output<'_>) -> Result<()> {
        if part.is_empty() {
            return Ok(());
        }
        let mut entry = view::file_entry(&self.raster, extension, part.end - part.start);
        entry.place = Place::byte(part.start);
        entry.extents = vec![Extent::new(part.start, entry.size)];

        let mut file = out.start_file(entry)?;
        self.image.copy_to_file(part.clone(), &mut file)?;
        file.finish(FileEnd::StatedSize)
    }
}

impl View for IdamView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        // The header includes the comments, which have no checksum.
        view::deliver_header(&self.raster, HeaderEvidence::Unconfirmed, out)?;
        self.deliver_part(view::ANCILLARY_EXTENSION, &self.contents.ancillary, out)?;
        self.deliver_part(view::LINE_ANCILLARY_EXTENSION, &self.contents.line_ancillary, out)?;
        self.deliver_part(view::SAMPLES_EXTENSION, &self.contents.samples, out)
    }
}
