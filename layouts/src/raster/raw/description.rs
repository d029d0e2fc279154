//! Combining the caller's options and an ENVI header into one description of bare samples.

use unspool_core::{Error, ErrorKind, Result, invalid_argument};

use crate::raster::envi::{Header, Notes};
use crate::raster::sample::{ByteOrder, Sample};
use crate::raster::shape::{Axis, Interleave, Shape, consecutive_bands};

/// A description of bare samples. Whatever is set here overrides what their header says.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RawOptions {
    /// How many pixels a line has.
    pub width: Option<u32>,
    /// How many lines there are.
    pub height: Option<u32>,
    /// How many bands there are. The default is one.
    pub channels: Option<u32>,
    /// The type of the samples. The default is unsigned bytes.
    pub sample: Option<Sample>,
    /// The order of the samples, which must be known if there are several bands.
    pub interleave: Option<Interleave>,
    /// The order of the bytes in a sample, which must be known if a sample has several.
    pub byte_order: Option<ByteOrder>,
    /// How many bytes come before the first record.
    pub offset: Option<u32>,
    /// How many bytes of each record come before its samples.
    pub prefix: Option<u32>,
    /// How many bytes of each record come after its samples.
    pub suffix: Option<u32>,
}

/// How the lines or the pixels are numbered.
#[derive(Clone, Copy)]
struct Numbering {
    first: u32,
    step: u32,
}

impl Numbering {
    /// Takes the numbering out of `header`. `axis` is "x" for the pixels, and "y" for the lines.
    fn take_from(header: &mut Header, axis: &str) -> Result<Self> {
        let first = header.take_first_number(&format!("{axis} start")).unwrap_or(1);
        let step = header.take_number(&format!("{axis} step"))?.unwrap_or(1);
        Ok(Self { first, step })
    }

    /// Returns the axis that has `count` lines or pixels with this numbering.
    fn to_axis(self, count: u32) -> Axis {
        Axis { first: self.first, count, step: self.step }
    }
}

/// What the options and the header say together.
pub(super) struct Description {
    /// The caller's options, with the gaps filled from the header.
    pub options: RawOptions,
    pub notes: Notes,
    pixel_numbering: Numbering,
    line_numbering: Numbering,
    band_numbers: Option<Vec<u32>>,
}

impl Description {
    /// Combines the `given` options with the text of a header, which may be empty.
    ///
    /// A malformed field is an error even if an option overrides it.
    pub fn new(given: &RawOptions, header_text: &str) -> Result<Self> {
        let mut header = Header::parse(header_text)?;
        let mut options = RawOptions {
            width: given.width.or(header.take_number("samples")?),
            height: given.height.or(header.take_number("lines")?),
            channels: given.channels.or(header.take_number("bands")?),
            sample: given.sample.or(header.take_sample()?),
            interleave: given.interleave.or(header.take_interleave()?),
            byte_order: given.byte_order.or(header.take_byte_order()?),
            offset: given.offset.or(header.take_number("header offset")?),
            prefix: given.prefix,
            suffix: given.suffix,
        };
        take_frame_offsets(&mut header, &mut options)?;

        let pixel_numbering = Numbering::take_from(&mut header, "x")?;
        let line_numbering = Numbering::take_from(&mut header, "y")?;
        let band_numbers = header.take_numbers("band numbers")?;
        let notes = Notes::from_header(header);
        Ok(Self { options, notes, pixel_numbering, line_numbering, band_numbers })
    }

    /// Returns the shape of the raster. Fails if its size is unknown or beyond the limits.
    pub fn shape(&self) -> Result<Shape> {
        let RawOptions { width: Some(width), height: Some(height), .. } = self.options else {
            return Err(Error::new(
                ErrorKind::Unrecognised,
                "it is neither IDAM nor a disc of a pool, and nothing gives its size; give \
                 --header, or --width and --height",
            ));
        };

        let mut bands = consecutive_bands(self.options.channels.unwrap_or(1));
        if let Some(numbers) = &self.band_numbers
            && numbers.len() == bands.len()
        {
            bands.clone_from(numbers);
        }
        let shape = Shape {
            bands,
            lines: self.line_numbering.to_axis(height),
            pixels: self.pixel_numbering.to_axis(width),
            sample: self.options.sample.unwrap_or(Sample::U8),
        };
        shape.validate()?;
        Ok(shape)
    }

    /// Returns the order of the bands' samples, which need not be given for a single band.
    pub fn interleave(&self, shape: &Shape) -> Result<Interleave> {
        match self.options.interleave {
            Some(interleave) => Ok(interleave),
            None if shape.bands.len() == 1 => Ok(Interleave::Bil),
            None => Err(invalid_argument(
                "nothing says how its bands are interleaved; give --interleave",
            )),
        }
    }

    /// Returns the order of the bytes in a sample, which need not be given for single bytes.
    pub fn byte_order(&self, shape: &Shape) -> Result<ByteOrder> {
        match self.options.byte_order {
            Some(order) => Ok(order),
            None if shape.sample.bytes() == 1 => Ok(ByteOrder::Big),
            None => Err(invalid_argument(
                "nothing says in which order its samples have their bytes; give --byte-order",
            )),
        }
    }
}

/// Sets the prefix and the suffix of a record from the header, unless the caller has given either.
///
/// ENVI gives the bytes before and after a *major frame*, which is a line with all its bands, and
/// those around a *minor frame*, which is one band of a line. Only one of the two can be used, and
/// only if that frame is exactly one record.
fn take_frame_offsets(header: &mut Header, options: &mut RawOptions) -> Result<()> {
    let is_overridden = options.prefix.is_some() || options.suffix.is_some();
    let is_by_pixel = options.interleave == Some(Interleave::Bip);
    let major_frame_is_record = is_by_pixel || options.channels.unwrap_or(1) == 1;
    let minor_frame_is_record = !is_by_pixel;

    for (key, frame_is_record) in [
        ("major frame offsets", major_frame_is_record),
        ("minor frame offsets", minor_frame_is_record),
    ] {
        let Some(offsets) = header.take_numbers(key)? else {
            continue;
        };
        if offsets == [0, 0] || is_overridden {
            continue;
        }
        match offsets[..] {
            [prefix, suffix] if frame_is_record && options.prefix.is_none() => {
                options.prefix = Some(prefix);
                options.suffix = Some(suffix);
            }
            _ => {
                let message =
                    format!("its {key} are not those of single records, which is all that is read");
                return Err(Error::new(ErrorKind::Malformed, message));
            }
        }
    }
    Ok(())
}
