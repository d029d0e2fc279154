//! ENVI headers: lines of `key = value`, where a value in braces may go on over several.

use std::collections::BTreeMap;
use std::str::FromStr;

use unspool_core::{Attributes, Error, ErrorKind, Place, Result};

use super::window::Region;
use super::{ByteOrder, Interleave, Sample, Shape};

/// ENVI's numbers for the types of samples.
const DATA_TYPES: [(u8, Sample); 9] = [
    (1, Sample::U8),
    (2, Sample::I16),
    (3, Sample::I32),
    (4, Sample::F32),
    (5, Sample::F64),
    (12, Sample::U16),
    (13, Sample::U32),
    (14, Sample::I64),
    (15, Sample::U64),
];

/// The fields of a header that have not been taken, with their lines.
#[derive(Default)]
pub(super) struct Header(BTreeMap<String, (usize, String)>);

fn malformed(line: usize, message: String) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::line(line))
}

impl Header {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut header, mut lines) = (
            Self::default(),
            (1..)
                .zip(text.lines().map(str::trim))
                .filter(|(_, line)| !line.starts_with([';', '#'])),
        );
        while let Some((number, line)) = lines.next() {
            let Some((key, value)) = line.split_once('=') else { continue };
            let key = key.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
            let (mut value, mut last) = (value.trim().to_owned(), value);
            while value.starts_with('{') && !last.contains('}') {
                last = lines
                    .next()
                    .ok_or_else(|| {
                        malformed(number, format!("the brace of {key:?} is never closed"))
                    })?
                    .1;
                value.extend([" ", last]);
            }
            if let Some((first, other)) = header
                .0
                .insert(key.clone(), (number, value.clone()))
                .filter(|(_, other)| *other != value && is_layout(&key))
            {
                return Err(malformed(
                    number,
                    format!("{key:?} is {value:?} here, and {other:?} in line {first}"),
                ));
            }
        }
        Ok(header)
    }

    /// Takes out a field that `read` understands. `expected` says what that is.
    pub fn take<T>(
        &mut self,
        key: &str,
        expected: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let field = self.0.remove(key).filter(|(_, value)| !value.is_empty());
        let parse = |(line, value): (usize, String)| {
            let bare = value.split(';').next().unwrap_or_default().trim_matches(['"', ' ', '\t']);
            read(bare).ok_or_else(|| {
                malformed(line, format!("{key:?} is {value:?}, and must be {expected}"))
            })
        };
        field.map(parse).transpose()
    }

    pub fn number<T: FromStr>(&mut self, key: &str) -> Result<Option<T>> {
        self.take(key, "a whole number", whole)
    }

    pub fn numbers<T: FromStr>(&mut self, key: &str) -> Result<Option<Vec<T>>> {
        self.take(key, "whole numbers in braces", |list| items(list).map(whole).collect())
    }

    /// The number of the first line or pixel. One that is not a whole number from zero up stays a note.
    pub fn start(&mut self, key: &str) -> Option<u32> {
        let start = whole(&self.0.get(key)?.1)?;
        self.0.remove(key).map(|_| start)
    }

    pub fn sample(&mut self) -> Result<Option<Sample>> {
        let known = |text: &str| {
            DATA_TYPES.iter().find(|known| Some(known.0) == whole(text)).map(|known| known.1)
        };
        self.take("data type", "1 to 5, or 12 to 15; complex samples are not read", known)
    }

    /// What is left.
    pub fn notes(self) -> Notes {
        let is_note =
            |key: &str| !is_layout(key) && !["file type", "file compression"].contains(&key);
        Notes(
            self.0
                .into_iter()
                .filter(|(key, _)| is_note(key))
                .map(|(key, (_, value))| (key, value))
                .collect(),
        )
    }
}

fn is_layout(key: &str) -> bool {
    [
        "samples",
        "lines",
        "bands",
        "header offset",
        "data type",
        "interleave",
        "byte order",
        "x step",
        "y step",
        "band numbers",
    ]
    .contains(&key)
}

fn whole<T: FromStr>(text: &str) -> Option<T> {
    text.split_once('.')
        .filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'))
        .map_or(text, |(whole, _)| whole)
        .parse()
        .ok()
}

fn items(list: &str) -> impl Iterator<Item = &str> {
    list.trim_matches(['{', '}']).split(',').map(str::trim)
}

fn braced(items: impl Iterator<Item = impl ToString>) -> String {
    format!("{{{}}}", items.map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

/// The fields of a header that say what the samples mean, and not where they are.
#[derive(Clone, Default)]
pub(super) struct Notes(pub Attributes);

impl Notes {
    /// Reads what [`Notes::text`] wrote. Of a text that is damaged, nothing is kept.
    pub fn parse(bytes: &[u8]) -> Self {
        Header::parse(&String::from_utf8_lossy(bytes)).unwrap_or_default().notes()
    }

    /// Long lists are folded, since GDAL reads no line of more than 10,000 bytes.
    pub fn text(&self) -> String {
        let fold = |value: &str| {
            if value.starts_with('{') && value.len() > 1000 {
                value.replace(", ", ",\n ")
            } else {
                value.to_owned()
            }
        };
        self.0.iter().map(|(key, value)| format!("{key} = {}\n", fold(value))).collect()
    }

    /// The notes that hold for a region of `shape`.
    pub fn select(mut self, region: &Region, shape: &Shape) -> Self {
        const FOR_EACH_BAND: [&str; 8] = [
            "band names",
            "wavelength",
            "fwhm",
            "bbl",
            "data gain values",
            "data offset values",
            "data reflectance gain values",
            "data reflectance offset values",
        ];
        let is_moved =
            [region.lines, region.pixels].iter().any(|steps| (steps.start, steps.step) != (0, 1));
        let has_all_bands = region.bands.iter().copied().eq(0..shape.bands.len());
        self.0.retain(|key, value| {
            let list: Vec<_> = items(value).collect();
            let selected = match key.as_str() {
                "map info" if is_moved => map_info(&list, region),
                "geo points" | "rpc info" | "pixel size" if is_moved => None,
                "default bands" if !has_all_bands => None,
                key if !has_all_bands && FOR_EACH_BAND.contains(&key) => (list.len()
                    == shape.bands.len())
                .then(|| braced(region.bands.iter().map(|&band| list[band]))),
                _ => return true,
            };
            selected.map(|selected| *value = selected).is_some()
        });
        self
    }
}

/// After the projection come a tie point as pixel and line from 1, its easting and northing, and the size of a pixel.
fn map_info(fields: &[&str], region: &Region) -> Option<String> {
    let mut fields: Vec<_> = fields.iter().map(|&field| field.to_owned()).collect();
    for (axis, steps) in [region.pixels, region.lines].into_iter().enumerate() {
        let (tie, size): (f64, f64) =
            (fields.get(1 + axis)?.parse().ok()?, fields.get(5 + axis)?.parse().ok()?);
        fields[1 + axis] = ((tie - 1.0 - steps.start as f64) / steps.step as f64 + 1.0).to_string();
        fields[5 + axis] = (size * steps.step as f64).to_string();
    }
    Some(braced(fields.iter()))
}

/// The header for bare samples. `x step`, `y step` and `band numbers` are our own.
pub(super) fn header(
    shape: &Shape,
    interleave: Interleave,
    order: ByteOrder,
    notes: &Notes,
) -> String {
    let Shape { bands, lines, pixels, sample } = shape;
    let data_type = DATA_TYPES.iter().find(|known| known.1 == *sample).map_or(0, |known| known.0);
    let mut notes = notes.clone();
    notes
        .0
        .entry("band names".to_owned())
        .or_insert_with(|| braced(bands.iter().map(|band| format!("Band {band}"))));
    notes.0.insert("band numbers".to_owned(), braced(bands.iter()));
    for (name, axis) in [("x", pixels), ("y", lines)] {
        notes.0.extend([
            (format!("{name} start"), axis.first.to_string()),
            (format!("{name} step"), axis.step.to_string()),
        ]);
    }
    format!(
        "ENVI\nsamples = {}\nlines = {}\nbands = {}\nheader offset = 0\nfile type = ENVI Standard\ndata type = {data_type}\ninterleave = {interleave}\nbyte order = {}\n{}",
        pixels.count,
        lines.count,
        bands.len(),
        u8::from(order == ByteOrder::Big),
        notes.text()
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_notes_of_any_header_read_back_as_they_were_written(text in "([a-c ]{0,3}=?[{},;a ]{0,6}\n){0,6}") {
            if let Ok(header) = Header::parse(&text) {
                let notes = header.notes();
                prop_assert_eq!(Notes::parse(notes.text().as_bytes()).0, notes.0);
            }
        }
    }
}
