//! TIFF 6.0 in big-endian order: the samples in strips, and then one directory.

use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Error, ErrorKind, Result};

use super::{Picture, by_pixel};
use crate::raster::Shape;

const HEADER: u64 = 8;
const STRIP_BYTES: u64 = 64 << 10;

enum Value {
    Text(String),
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
}

impl Value {
    /// Its type, its count and its bytes.
    fn parts(&self) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Text(text) => (2, text.len() + 1, text.bytes().chain([0]).collect()),
            Self::Shorts(values) => {
                (3, values.len(), values.iter().flat_map(|value| value.to_be_bytes()).collect())
            }
            Self::Longs(values) => {
                (4, values.len(), values.iter().flat_map(|value| value.to_be_bytes()).collect())
            }
        }
    }
}

pub(super) fn write(picture: &Picture<'_>, target: &Path) -> Result<FinishedFile> {
    let shape = &picture.shape;
    let at = (HEADER + shape.bytes()).next_multiple_of(2);
    let too_large = || {
        Error::new(ErrorKind::Limit, "a TIFF may have 4 GiB; write ENVI, or a smaller window")
            .in_file(target)
    };
    let directory = (at <= u32::MAX.into())
        .then(|| directory(&fields(shape), at))
        .filter(|bytes| at + bytes.len() as u64 <= u32::MAX.into())
        .ok_or_else(too_large)?;
    let mut file = PendingFile::create(target)?;
    file.write(&[*b"MM\0*", (at as u32).to_be_bytes()].concat())?;
    picture
        .each_line(|line| file.write(&by_pixel(line, shape.bands.len(), shape.sample.bytes())))?;
    file.write_at(at, &directory)?;
    file.finish()
}

/// In the order of their tags.
fn fields(shape: &Shape) -> Vec<(u16, Value)> {
    let (bands, rows) = (shape.bands.len(), (STRIP_BYTES / shape.line_bytes()).max(1));
    let strips =
        || crate::platter::pieces(HEADER..HEADER + shape.bytes(), rows * shape.line_bytes());
    let (short, long) = (|value| Value::Shorts(vec![value]), |value| Value::Longs(vec![value]));
    let fields = [
        (256, long(shape.pixels.count)),
        (257, long(shape.lines.count)),
        (258, Value::Shorts(vec![8 * shape.sample.bytes() as u16; bands])),
        // No compression, and zero is black.
        (259, short(1)),
        (262, short(1)),
        (
            270,
            Value::Text(format!(
                "bands {}; lines {}; pixels {}",
                shape.band_list(),
                shape.lines,
                shape.pixels
            )),
        ),
        (273, Value::Longs(strips().map(|strip| strip.start as u32).collect())),
        (277, short(bands as u16)),
        (278, long(rows as u32)),
        (279, Value::Longs(strips().map(|strip| (strip.end - strip.start) as u32).collect())),
        // The bands of a pixel are together, and those after the first have no set meaning.
        (284, short(1)),
        (338, Value::Shorts(vec![0; bands - 1])),
        (339, Value::Shorts(vec![shape.sample.kind() as u16; bands])),
    ];
    fields.into_iter().filter(|(_, value)| value.parts().1 > 0).collect()
}

/// A directory that will lie at `at`, and after it the values that do not fit their entries.
fn directory(fields: &[(u16, Value)], at: u64) -> Vec<u8> {
    let (mut entries, mut values) = ((fields.len() as u16).to_be_bytes().to_vec(), Vec::new());
    let values_at = at + 2 + 12 * fields.len() as u64 + 4;
    for (tag, value) in fields {
        let (kind, count, mut bytes) = value.parts();
        bytes.resize(bytes.len().next_multiple_of(2).max(4), 0);
        if bytes.len() > 4 {
            let offset = (values_at + values.len() as u64) as u32;
            values.extend(std::mem::replace(&mut bytes, offset.to_be_bytes().to_vec()));
        }
        entries.extend(
            [&tag.to_be_bytes()[..], &kind.to_be_bytes(), &(count as u32).to_be_bytes(), &bytes]
                .concat(),
        );
    }
    [entries, vec![0; 4], values].concat()
}
