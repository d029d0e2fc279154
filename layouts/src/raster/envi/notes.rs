//! The fields of an ENVI header that say what the samples mean, such as `wavelength`.
//!
//! IDAM images and pools keep these fields as text, in the syntax of a header. When a window is cut
//! out of a raster, the fields that refer to its bands or coordinates are adjusted or dropped.

use unspool_core::Attributes;

use super::header::Header;
use super::values::{format_list, list_items};
use crate::raster::region::{Progression, Region};
use crate::raster::shape::Shape;

/// A longer list is written with one item on each line, because GDAL reads no line of more than
/// 10,000 bytes.
const MAX_UNFOLDED_LIST_BYTES: usize = 1000;

/// The keys of the fields that are lists with one item for each band.
const PER_BAND_KEYS: [&str; 8] = [
    "band names",
    "wavelength",
    "fwhm",
    "bbl",
    "data gain values",
    "data offset values",
    "data reflectance gain values",
    "data reflectance offset values",
];

/// The positions of the items in `map info` that refer to one axis.
///
/// That list starts with the projection, the pixel and the line of a tie point (counted from 1),
/// the easting and the northing of that point, and the width and the height of a pixel.
struct MapInfoAxis {
    tie_point: usize,
    pixel_size: usize,
}

const MAP_INFO_X: MapInfoAxis = MapInfoAxis { tie_point: 1, pixel_size: 5 };
const MAP_INFO_Y: MapInfoAxis = MapInfoAxis { tie_point: 2, pixel_size: 6 };

/// The fields of a header that say what the samples mean, and not where they are.
#[derive(Clone, Default)]
pub(in crate::raster) struct Notes {
    pub fields: Attributes,
}

impl Notes {
    /// Returns the notes among the fields that have not been taken out of `header`.
    pub fn from_header(header: Header) -> Self {
        Self { fields: header.into_descriptive_fields() }
    }

    /// Reads what [`to_text`](Self::to_text) wrote. If the text is malformed, nothing is kept.
    pub fn parse(bytes: &[u8]) -> Self {
        let header = Header::parse(&String::from_utf8_lossy(bytes));
        Self::from_header(header.unwrap_or_default())
    }

    /// Returns the notes as the lines of a header.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        for (key, value) in &self.fields {
            let is_long_list = value.starts_with('{') && value.len() > MAX_UNFOLDED_LIST_BYTES;
            let value = if is_long_list { &value.replace(", ", ",\n ") } else { value };
            text.push_str(&format!("{key} = {value}\n"));
        }
        text
    }

    /// Returns the notes that hold for a `region` of a raster of the shape `stored`.
    pub fn for_region(self, region: &Region, stored: &Shape) -> Self {
        let moves_pixels = changes_coordinates(region.lines) || changes_coordinates(region.pixels);
        let changes_bands = !region.bands.iter().copied().eq(0..stored.bands.len());

        let mut fields = Attributes::new();
        for (key, value) in self.fields {
            let new_value = match key.as_str() {
                "map info" if moves_pixels => adjust_map_info(&value, region),
                "geo points" | "rpc info" | "pixel size" if moves_pixels => None,
                "default bands" if changes_bands => None,
                key if changes_bands && PER_BAND_KEYS.contains(&key) => {
                    select_band_items(&value, region, stored)
                }
                _ => Some(value),
            };
            if let Some(new_value) = new_value {
                fields.insert(key, new_value);
            }
        }
        Self { fields }
    }
}

/// Returns whether taking these lines or pixels gives them other coordinates than they had.
fn changes_coordinates(indexes: Progression) -> bool {
    indexes.start != 0 || indexes.step != 1
}

/// Returns the items of `list` for the bands of `region`, or `None` if the list does not have
/// exactly one item for each stored band.
fn select_band_items(list: &str, region: &Region, stored: &Shape) -> Option<String> {
    let items: Vec<&str> = list_items(list).collect();
    if items.len() != stored.bands.len() {
        return None;
    }
    Some(format_list(region.bands.iter().map(|&band| items[band])))
}

/// Converts `map info` to the coordinates of `region`. Returns `None` if it is malformed.
fn adjust_map_info(map_info: &str, region: &Region) -> Option<String> {
    let mut items: Vec<String> = list_items(map_info).map(str::to_owned).collect();
    for (axis, indexes) in [(MAP_INFO_X, region.pixels), (MAP_INFO_Y, region.lines)] {
        let tie_point: f64 = items.get(axis.tie_point)?.parse().ok()?;
        let pixel_size: f64 = items.get(axis.pixel_size)?.parse().ok()?;
        let start = indexes.start as f64;
        let step = indexes.step as f64;
        items[axis.tie_point] = ((tie_point - 1.0 - start) / step + 1.0).to_string();
        items[axis.pixel_size] = (pixel_size * step).to_string();
    }
    Some(format_list(items))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    /// Matches a few short lines, made of the characters that matter to the parser.
    const HEADER_PATTERN: &str = "([a-c ]{0,3}=?[{},;a ]{0,6}\n){0,6}";

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn the_notes_of_any_header_read_back_as_they_were_written(text in HEADER_PATTERN) {
            if let Ok(header) = Header::parse(&text) {
                let notes = Notes::from_header(header);
                let read_back = Notes::parse(notes.to_text().as_bytes());
                prop_assert_eq!(read_back.fields, notes.fields);
            }
        }
    }
}
