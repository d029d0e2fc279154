//! Bare samples, as an ENVI header and options describe them.

use std::sync::Arc;

use unspool_core::invalid_argument;
use unspool_core::source::without_compression;
use unspool_core::{Code, Error, ErrorKind, Place, Report, Result, limits};

use super::envi::Header;
use super::grid::Grid;
use super::shape::MAX_BANDS;
use super::strided::{Margins, Strided, Strides};
use super::{Axis, Opening, RasterFormat, RasterInfo, Sample, Shape};
use crate::platter::Platter;

unspool_core::keywords! {
    /// The order of the samples of several bands.
    #[non_exhaustive]
    pub enum Interleave {
        /// Each line has a record for each band.
        Bil = "bil",
        /// Each band has a record for each line.
        Bsq = "bsq",
        /// Each line is one record, in which each pixel has all its bands.
        Bip = "bip",
    }
}

unspool_core::keywords! {
    /// The order of the bytes of a sample.
    #[non_exhaustive]
    pub enum ByteOrder {
        /// The most significant first.
        Big = "big",
        /// The least significant first.
        Little = "little",
    }
}

/// What bare samples are. Whatever is set here takes the place of what their header says.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RawOptions {
    /// How many pixels a line has.
    pub width: Option<u32>,
    /// How many lines there are.
    pub height: Option<u32>,
    /// How many bands there are. By default one.
    pub channels: Option<u32>,
    /// What the samples are. By default bytes.
    pub sample: Option<Sample>,
    /// The order of the samples, which must be known if there are several bands.
    pub interleave: Option<Interleave>,
    /// The order of their bytes, which must be known if they have several.
    pub byte_order: Option<ByteOrder>,
    /// How many bytes come before the first record.
    pub offset: Option<u32>,
    /// How many bytes of each record come before its samples.
    pub prefix: Option<u32>,
    /// How many come after them.
    pub suffix: Option<u32>,
}

/// What the options and the header say together.
struct Description {
    options: RawOptions,
    /// The first number and the step of the pixels, and of the lines.
    numbering: [(u32, u32); 2],
    band_numbers: Option<Vec<u32>>,
}

impl Description {
    fn new(given: &RawOptions, header: &mut Header) -> Result<Self> {
        let order = |text: &str| {
            ["0", "1"]
                .into_iter()
                .zip([ByteOrder::Little, ByteOrder::Big])
                .find(|known| known.0 == text)
                .map(|known| known.1)
        };
        let mut options = RawOptions {
            width: given.width.or(header.number("samples")?),
            height: given.height.or(header.number("lines")?),
            channels: given.channels.or(header.number("bands")?),
            sample: given.sample.or(header.sample()?),
            interleave: given.interleave.or(header.take(
                "interleave",
                "bil, bsq or bip",
                |text| text.parse().ok(),
            )?),
            byte_order: given.byte_order.or(header.take("byte order", "0 or 1", order)?),
            offset: given.offset.or(header.number("header offset")?),
            ..given.clone()
        };
        // A major frame is a line with all its bands, and a minor frame is one band of a line.
        let is_one_record =
            options.interleave == Some(Interleave::Bip) || options.channels.unwrap_or(1) == 1;
        for (key, is_record) in [
            ("major frame offsets", is_one_record),
            ("minor frame offsets", options.interleave != Some(Interleave::Bip)),
        ] {
            match header.numbers::<u32>(key)?.as_deref() {
                None | Some([0, 0]) => {}
                _ if given.prefix.or(given.suffix).is_some() => {}
                Some(&[prefix, suffix]) if is_record && options.prefix.is_none() => {
                    (options.prefix, options.suffix) = (Some(prefix), Some(suffix))
                }
                _ => {
                    return Err(Error::new(
                        ErrorKind::Malformed,
                        format!(
                            "its {key} are not those of single records, which is all that is read"
                        ),
                    ));
                }
            }
        }
        let mut axis = |name: &str| {
            Ok((
                header.start(&format!("{name} start")).unwrap_or(1),
                header.number(&format!("{name} step"))?.unwrap_or(1),
            ))
        };
        let numbering: [Result<_>; 2] = [axis("x"), axis("y")];
        let [x, y] = numbering;
        Ok(Self { options, numbering: [x?, y?], band_numbers: header.numbers("band numbers")? })
    }

    fn shape(&self) -> Result<Shape> {
        let RawOptions { width: Some(width), height: Some(height), channels, sample, .. } =
            self.options
        else {
            return Err(Error::new(
                ErrorKind::Unrecognised,
                "it is neither IDAM nor a disc of a pool, and nothing gives its size; give --header, or --width and --height",
            ));
        };
        let channels = channels.unwrap_or(1).min(MAX_BANDS as u32 + 1);
        let bands = self
            .band_numbers
            .clone()
            .filter(|numbers| numbers.len() == channels as usize)
            .unwrap_or_else(|| (1..=channels).collect());
        let [pixels, lines] = [(self.numbering[0], width), (self.numbering[1], height)]
            .map(|((first, step), count)| Axis { first, count, step });
        Shape { bands, lines, pixels, sample: sample.unwrap_or(Sample::U8) }.checked()
    }
}

pub(super) fn open(
    platter: Platter,
    opening: &Opening<'_>,
    report: &Report,
) -> Result<(RasterInfo, Box<dyn Grid>)> {
    let (text, header_path) =
        opening.header.as_ref().map_or(("", opening.path), |(text, path)| (text, path));
    let describe = || {
        Header::parse(text).and_then(|mut header| {
            Ok((Description::new(opening.raw, &mut header)?, header.notes()))
        })
    };
    let (description, notes) = describe().map_err(|error| error.in_file(header_path))?;
    let (shape, options) = (description.shape()?, description.options);
    let (bands, lines, size) =
        (shape.bands.len() as u64, u64::from(shape.lines.count), shape.sample.bytes() as u64);
    let interleave =
        options.interleave.or((bands == 1).then_some(Interleave::Bil)).ok_or_else(|| {
            invalid_argument("nothing says how its bands are interleaved; give --interleave")
        })?;
    let order = options.byte_order.or((size == 1).then_some(ByteOrder::Big)).ok_or_else(|| {
        invalid_argument(
            "nothing says in which order its samples have their bytes; give --byte-order",
        )
    })?;
    let [offset, prefix, suffix] =
        [options.offset, options.prefix, options.suffix].map(|bytes| u64::from(bytes.unwrap_or(0)));
    let (records, length) = if interleave == Interleave::Bip {
        (1, shape.line_bytes())
    } else {
        (bands, shape.channel_line_bytes())
    };
    let (record, line_ancillary_bytes) = (prefix + length + suffix, records * (prefix + suffix));
    if offset.max(line_ancillary_bytes) > limits::MAX_RASTER_LINE_BYTES {
        return Err(Error::new(
            ErrorKind::Limit,
            format!(
                "the offset, and the prefixes of a line, may have {} MiB",
                limits::MAX_RASTER_LINE_BYTES >> 20
            ),
        ));
    }
    let strides = match interleave {
        Interleave::Bil => Strides { band: record, line: record * bands, pixel: size },
        Interleave::Bsq => Strides { band: record * lines, line: record, pixel: size },
        Interleave::Bip => Strides { band: size, line: record, pixel: size * bands },
    };
    report_length(&platter, offset + record * records * lines, report)?;
    let name = without_compression(opening.path)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let grid = Strided {
        platter: Arc::new(platter),
        sample: shape.sample,
        is_little_endian: order == ByteOrder::Little,
        start: offset + prefix,
        strides,
        ancillary: 0..offset,
        margins: Margins::Records { prefix, length, suffix },
    };
    Ok((
        RasterInfo {
            ancillary_bytes: offset,
            line_ancillary_bytes,
            ..RasterInfo::new(RasterFormat::Raw, name, shape, notes)
        },
        Box::new(grid),
    ))
}

/// Compares a file's length with what its description calls for.
pub(super) fn report_length(platter: &Platter, expected: u64, report: &Report) -> Result<()> {
    /// A file with less than this share is not a cut one: its description is wrong.
    const LEAST_SHARE: u64 = 1000;
    let length = platter.length();
    let what = format!("has {length} bytes, and its description calls for {expected}");
    match length.cmp(&expected) {
        _ if expected > limits::MAX_RASTER_LINE_BYTES && length < expected / LEAST_SHARE => {
            return Err(Error::new(ErrorKind::Malformed, format!("it {what}")));
        }
        std::cmp::Ordering::Less => report.add_finding(
            Code::ImageTruncated,
            Place::byte(length),
            format!("The raster {what}"),
        ),
        std::cmp::Ordering::Greater => report.add_finding(
            Code::UnreferencedData,
            Place::byte(expected),
            format!("The raster {what}"),
        ),
        std::cmp::Ordering::Equal => {}
    }
    Ok(())
}
