//! Exporting a picture as an uncompressed, big-endian TIFF 6.0 file.
//!
//! The file has a header, then the samples in strips of whole lines, and then one image file
//! directory (IFD). The values that are too long for their directory entries come last.

use std::path::Path;

use binrw::binwrite;
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Error, ErrorKind, Result, field};
use unspool_formats::block::split_range;

use super::picture::{Picture, interleave_by_pixel};
use crate::raster::shape::Shape;

/// The size of a [`Header`].
const HEADER_BYTES: u64 = 8;
/// The size of a [`Directory`] without its entries.
const EMPTY_DIRECTORY_BYTES: u64 = 6;
/// The size of a [`DirectoryEntry`].
const ENTRY_BYTES: u64 = 12;
/// The size of the longest value that a directory entry holds itself.
const INLINE_VALUE_BYTES: usize = 4;
/// The most bytes that a strip has, unless a single line has more.
const MAX_STRIP_BYTES: u64 = 64 << 10;
/// The size of the largest file, since offsets have 32 bits.
const MAX_FILE_BYTES: u64 = u32::MAX as u64;

/// The value of `Compression` for none.
const UNCOMPRESSED: u16 = 1;
/// The value of `PhotometricInterpretation` for grey levels in which zero is black.
const BLACK_IS_ZERO: u16 = 1;
/// The value of `PlanarConfiguration` for keeping the bands of each pixel together.
const CHUNKY: u16 = 1;
/// The value in `ExtraSamples` for a band that has no set meaning.
const UNSPECIFIED: u16 = 0;

/// The start of a big-endian TIFF file.
#[binwrite]
#[bw(big, magic = b"MM\0*")]
struct Header {
    directory_offset: u32,
}

/// An image file directory, whose entries are in the order of their tags.
#[binwrite]
#[bw(big)]
struct Directory {
    entry_count: u16,
    entries: Vec<DirectoryEntry>,
    /// The offset of the next directory, or 0 if there is none.
    next_directory_offset: u32,
}

/// One field as a directory stores it.
#[binwrite]
struct DirectoryEntry {
    tag: Tag,
    field_type: FieldType,
    count: u32,
    /// The value itself if it fits, and otherwise its offset in the file.
    value_or_offset: [u8; INLINE_VALUE_BYTES],
}

/// The tags of the fields that are written, by their names in the specification.
#[binwrite]
#[bw(repr = u16)]
#[derive(Clone, Copy)]
enum Tag {
    ImageWidth = 256,
    ImageLength = 257,
    BitsPerSample = 258,
    Compression = 259,
    PhotometricInterpretation = 262,
    ImageDescription = 270,
    StripOffsets = 273,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    PlanarConfiguration = 284,
    ExtraSamples = 338,
    SampleFormat = 339,
}

/// The type of a field's values.
#[binwrite]
#[bw(repr = u16)]
#[derive(Clone, Copy)]
enum FieldType {
    Ascii = 2,
    Short = 3,
    Long = 4,
}

/// A field whose values have not been given a place in the file yet.
struct Field {
    tag: Tag,
    field_type: FieldType,
    /// The number of values.
    count: usize,
    /// The values, big-endian.
    bytes: Vec<u8>,
}

impl Field {
    /// Returns a field that holds `text` and a closing NUL.
    fn ascii(tag: Tag, text: &str) -> Self {
        let mut bytes = text.as_bytes().to_vec();
        bytes.push(0);
        Self { tag, field_type: FieldType::Ascii, count: bytes.len(), bytes }
    }

    /// Returns a field that holds numbers of 16 bits.
    fn shorts(tag: Tag, values: &[u16]) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_be_bytes()).collect();
        Self { tag, field_type: FieldType::Short, count: values.len(), bytes }
    }

    /// Returns a field that holds numbers of 32 bits.
    fn longs(tag: Tag, values: &[u32]) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_be_bytes()).collect();
        Self { tag, field_type: FieldType::Long, count: values.len(), bytes }
    }
}

/// Writes the TIFF that is to be published as `target`.
pub(super) fn write(picture: &Picture<'_>, target: &Path) -> Result<FinishedFile> {
    let shape = &picture.shape;
    // The directory must start at an even offset.
    let directory_offset = (HEADER_BYTES + shape.total_bytes()).next_multiple_of(2);
    if directory_offset > MAX_FILE_BYTES {
        return Err(too_large(target));
    }
    let directory = encode_directory(fields(shape), directory_offset);
    if directory_offset + directory.len() as u64 > MAX_FILE_BYTES {
        return Err(too_large(target));
    }

    let mut file = PendingFile::create(target)?;
    file.write(&field::to_bytes(&Header { directory_offset: directory_offset as u32 }))?;
    picture.visit_lines(|line| {
        file.write(&interleave_by_pixel(line, shape.bands.len(), shape.sample.bytes()))
    })?;
    file.write_at(directory_offset, &directory)?;
    file.finish()
}

/// Returns the error for a picture that does not fit in a TIFF.
fn too_large(target: &Path) -> Error {
    let message = "a TIFF may have 4 GiB; write ENVI, or a smaller window";
    Error::new(ErrorKind::Limit, message).in_file(target)
}

/// Returns the fields that describe a picture of this shape, in the order of their tags.
fn fields(shape: &Shape) -> Vec<Field> {
    let rows_per_strip = (MAX_STRIP_BYTES / shape.line_bytes()).max(1);
    let samples = HEADER_BYTES..HEADER_BYTES + shape.total_bytes();
    let mut strip_offsets = Vec::new();
    let mut strip_byte_counts = Vec::new();
    for strip in split_range(samples, rows_per_strip * shape.line_bytes()) {
        strip_offsets.push(strip.start as u32);
        strip_byte_counts.push((strip.end - strip.start) as u32);
    }

    let bands = shape.bands.len();
    let description =
        format!("bands {}; lines {}; pixels {}", shape.band_list(), shape.lines, shape.pixels);
    let mut fields = vec![
        Field::longs(Tag::ImageWidth, &[shape.pixels.count]),
        Field::longs(Tag::ImageLength, &[shape.lines.count]),
        Field::shorts(Tag::BitsPerSample, &vec![8 * shape.sample.bytes() as u16; bands]),
        Field::shorts(Tag::Compression, &[UNCOMPRESSED]),
        Field::shorts(Tag::PhotometricInterpretation, &[BLACK_IS_ZERO]),
        Field::ascii(Tag::ImageDescription, &description),
        Field::longs(Tag::StripOffsets, &strip_offsets),
        Field::shorts(Tag::SamplesPerPixel, &[bands as u16]),
        Field::longs(Tag::RowsPerStrip, &[rows_per_strip as u32]),
        Field::longs(Tag::StripByteCounts, &strip_byte_counts),
        Field::shorts(Tag::PlanarConfiguration, &[CHUNKY]),
    ];
    if bands > 1 {
        fields.push(Field::shorts(Tag::ExtraSamples, &vec![UNSPECIFIED; bands - 1]));
    }
    fields.push(Field::shorts(Tag::SampleFormat, &vec![shape.sample.kind() as u16; bands]));
    fields
}

/// Returns a directory that will lie at `directory_offset`, followed by the values that do not fit
/// in its entries.
fn encode_directory(fields: Vec<Field>, directory_offset: u64) -> Vec<u8> {
    let directory_bytes = EMPTY_DIRECTORY_BYTES + ENTRY_BYTES * fields.len() as u64;
    let long_values_offset = directory_offset + directory_bytes;

    let mut entries = Vec::new();
    let mut long_values = Vec::new();
    for Field { tag, field_type, count, bytes } in fields {
        let value_or_offset = if bytes.len() <= INLINE_VALUE_BYTES {
            field::padded(bytes, 0)
        } else {
            let offset = long_values_offset + long_values.len() as u64;
            long_values.extend(bytes);
            // The next value must start at an even offset too.
            long_values.resize(long_values.len().next_multiple_of(2), 0);
            (offset as u32).to_be_bytes()
        };
        entries.push(DirectoryEntry { tag, field_type, count: count as u32, value_or_offset });
    }

    let directory =
        Directory { entry_count: entries.len() as u16, entries, next_directory_offset: 0 };
    let mut encoded = field::to_bytes(&directory);
    encoded.extend(long_values);
    encoded
}
