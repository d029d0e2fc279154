//! The arguments that select a window of a raster.

use std::ops::RangeInclusive;

use unspool::raster::{Plane, Window};

#[derive(clap::Args)]
#[command(next_help_heading = "The window, by the original numbers")]
pub struct WindowArgs {
    /// The bands, such as 4,2,1 or 1-3
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_band_range)]
    bands: Vec<RangeInclusive<u32>>,

    /// The first and the last line, such as 75-200
    #[arg(long, value_name = "RANGE", value_parser = parse_range)]
    lines: Option<RangeInclusive<u32>>,

    /// The first and the last pixel
    #[arg(long, value_name = "RANGE", value_parser = parse_range)]
    pixels: Option<RangeInclusive<u32>>,

    /// Take one line in so many
    #[arg(long, value_name = "N")]
    line_skip: Option<u32>,

    /// Take one pixel in so many
    #[arg(long, value_name = "N")]
    pixel_skip: Option<u32>,

    /// Take one in so many, both across and down
    #[arg(long, value_name = "N")]
    zoom: Option<u32>,

    /// One plane of a volume: xy:BAND, xz:LINE or yz:PIXEL
    #[arg(long, value_parser = parse_plane)]
    plane: Option<Plane>,

    /// Widen each sample to 2, 4 or 8 bytes
    #[arg(long, value_name = "BYTES")]
    widen: Option<usize>,
}

impl WindowArgs {
    /// Returns the library's window, with each range of bands expanded.
    pub fn into_window(self) -> Window {
        let mut window = Window::default();
        window.bands = self.bands.into_iter().flatten().collect();
        window.lines = self.lines;
        window.pixels = self.pixels;
        window.line_skip = self.line_skip;
        window.pixel_skip = self.pixel_skip;
        window.zoom = self.zoom;
        window.plane = self.plane;
        window.sample_bytes = self.widen;
        window
    }
}

/// Parses one number, or the first and the last with `..`, `-` or `:` between them.
fn parse_range(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    const ADVICE: &str = "give a number, or the first and the last as in 75-200";

    let ends = text.split_once("..").or_else(|| text.split_once(['-', ':']));
    let (first, last) = ends.unwrap_or((text, text));
    let first: u32 = first.trim().parse().map_err(|_| ADVICE)?;
    let last: u32 = last.trim().parse().map_err(|_| ADVICE)?;
    if first > last {
        return Err(ADVICE);
    }
    Ok(first..=last)
}

/// Parses a range of bands. Its length is limited, because it is expanded into a list.
fn parse_band_range(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let bands = parse_range(text)?;
    if bands.end() - bands.start() >= u32::from(u16::MAX) {
        return Err("no raster has so many bands");
    }
    Ok(bands)
}

/// Parses two axes and a position on the third, such as `xy:12`.
fn parse_plane(text: &str) -> Result<Plane, &'static str> {
    const ADVICE: &str = "give xy:BAND, xz:LINE or yz:PIXEL";

    let (axes, position) = text.split_once([':', '=']).ok_or(ADVICE)?;
    let position = position.parse().map_err(|_| ADVICE)?;
    match axes.to_ascii_lowercase().as_str() {
        "xy" => Ok(Plane::Xy(position)),
        "xz" => Ok(Plane::Xz(position)),
        "yz" => Ok(Plane::Yz(position)),
        _ => Err(ADVICE),
    }
}
