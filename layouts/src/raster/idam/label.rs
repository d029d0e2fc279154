//! The label of an IDAM image, and the places of the other parts that follow from it.
//!
//! The paper is "The Earth Resources Interactive Processing System (ERIPS) Image Data Access Method
//! (IDAM)".

use std::ops::Range;

use binrw::binrw;
use unspool_core::limits::MAX_RASTER_LINE_BYTES;
use unspool_core::{Error, ErrorKind, Place, Result};
use unspool_formats::block::{SectorSize, Slice};

use crate::raster::sample::{Sample, SampleKind};
use crate::raster::shape::{LabelAxis, Shape};
use crate::seal;

/// The size of the label, including its CRC.
pub(super) const LABEL_BYTES: u64 = 512;

/// The unit in which damage to a single file is counted. The file has no sectors of its own.
pub(in crate::raster) const SECTOR_SIZE: SectorSize = SectorSize::new(LABEL_BYTES);

/// The version of the format that is written, and the newest that is read.
pub(super) const VERSION: u16 = 1;

/// The highest number that a band may have, since the channel mask has one bit for each.
pub(super) const MAX_BAND_NUMBER: u32 = u64::BITS;

/// The paper's "pseudo-label". The paper lists its fields, but their places are Unspool's choice.
#[binrw]
#[brw(big, magic = b"IDAM")]
pub(super) struct Label {
    pub version: u16,
    pub bits_per_sample: u16,
    /// Which bands the image has. See [`channel_bit`].
    pub channel_mask: u64,
    /// The name of the raster, padded with blanks.
    pub name: [u8; 12],
    #[brw(pad_after = 3)]
    pub sample_kind: SampleKind,
    pub lines: LabelAxis,
    pub pixels: LabelAxis,
    /// The size of the ancillary data of the raster as a whole.
    pub ancillary_bytes: u32,
    pub comment_bytes: u32,
    /// The size of the ancillary data of one line.
    pub line_ancillary_bytes: u32,
}

/// Returns the bit of the channel mask for the band with this number. The highest bit is band 1.
pub(super) fn channel_bit(band: u32) -> u64 {
    1 << (MAX_BAND_NUMBER - band)
}

impl Label {
    /// Reads the label of `image`, and checks its CRC and its version.
    fn read(image: &Slice) -> Result<Self> {
        let Some(bytes) = image.read_good(0..LABEL_BYTES) else {
            return Err(malformed("its IDAM label is cut short, or was not read"));
        };
        let Some(label) = seal::parse_sealed::<Self>(&bytes) else {
            return Err(malformed("its IDAM label fails its checksum"));
        };
        seal::check_version(label.version.into(), VERSION)?;
        Ok(label)
    }

    /// Returns the shape of the raster. Fails if the label describes an impossible one.
    fn shape(&self) -> Result<Shape> {
        let sample_bytes = usize::from(self.bits_per_sample / 8);
        let Some(sample) = Sample::from_kind(self.sample_kind, sample_bytes) else {
            return Err(malformed("its label names no type of sample"));
        };
        let has_band = |&band: &u32| self.channel_mask & channel_bit(band) != 0;
        let shape = Shape {
            bands: (1..=MAX_BAND_NUMBER).filter(has_band).collect(),
            lines: self.lines.to_axis(),
            pixels: self.pixels.to_axis(),
            sample,
        };
        shape.validate()?;
        Ok(shape)
    }
}

/// What an image holds, and the offsets of its parts. They may lie past the end of a cut file.
pub(super) struct Contents {
    pub name: String,
    pub shape: Shape,
    /// The ancillary data of the raster as a whole.
    pub ancillary: Range<u64>,
    pub comments: Range<u64>,
    /// The ancillary data of all the lines.
    pub line_ancillary: Range<u64>,
    pub ancillary_bytes_per_line: u64,
    pub samples: Range<u64>,
}

impl Contents {
    /// Reads the label of `image`, and works out where the other parts lie.
    pub fn read(image: &Slice) -> Result<Self> {
        let label = Label::read(image)?;
        let shape = label.shape()?;

        let ancillary_bytes = u64::from(label.ancillary_bytes);
        let comment_bytes = u64::from(label.comment_bytes);
        let bytes_per_line = u64::from(label.line_ancillary_bytes);
        if ancillary_bytes.max(comment_bytes).max(bytes_per_line) > MAX_RASTER_LINE_BYTES {
            let message = format!("ancillary data may have {} MiB", MAX_RASTER_LINE_BYTES >> 20);
            return Err(Error::new(ErrorKind::Limit, message));
        }

        let comments_start = LABEL_BYTES + ancillary_bytes;
        let line_ancillary_start = comments_start + comment_bytes;
        let samples_start = line_ancillary_start + bytes_per_line * u64::from(shape.lines.count);
        Ok(Self {
            name: seal::field_text(&label.name),
            ancillary: LABEL_BYTES..comments_start,
            comments: comments_start..line_ancillary_start,
            line_ancillary: line_ancillary_start..samples_start,
            ancillary_bytes_per_line: bytes_per_line,
            samples: samples_start..samples_start + shape.total_bytes(),
            shape,
        })
    }
}

/// Returns the error for a label that cannot be used.
fn malformed(message: &str) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::byte(0))
}
