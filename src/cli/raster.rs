//! `unspool raster`.

use std::io::Write;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use unspool::Severity;
use unspool::raster::{
    self, ByteOrder, ExportFormat, ExportOptions, Extents, ImportOptions, Interleave, Plane,
    Raster, RasterFormat, RasterInfo, Sample, SourceOptions, Window,
};

use super::args::{Reading, one_of};
use super::console::printable;
use super::{Context, Status, write};

/// Store multi-band images and volumes, and read windows of them
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool raster read scene.idam --bands 4,2,1 --zoom 4 --to preview.png"
)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Import(ImportArgs),
    Info(InfoArgs),
    Read(ReadArgs),
}

/// Store bare samples, or another raster, as IDAM or as a GigaView pool
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool raster import scene.bil --format gigaview --discs 4 --parity --to pool/scene.img"
)]
struct ImportArgs {
    /// The image, or the first disc of the pool
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,
    /// The format to write [default: gigaview with an option for pools, else idam]
    #[arg(long, ignore_case = true, value_parser = one_of(&[RasterFormat::Idam, RasterFormat::Gigaview], RasterFormat::as_str))]
    format: Option<RasterFormat>,
    /// The raster's name [default: made from the source's]
    #[arg(long)]
    label: Option<String>,
    /// Go on where the source is damaged or cut short
    #[arg(long)]
    allow_loss: bool,
    /// How many discs to stripe over [default: as many as --capacity calls for]
    #[arg(long, value_name = "N", help_heading = "Pool options")]
    discs: Option<u16>,
    /// The size of a disc, such as 650M
    #[arg(long, value_name = "SIZE", value_parser = write::size::<u64>, help_heading = "Pool options")]
    capacity: Option<u64>,
    /// The form of the extents [default: 2d]
    #[arg(long, value_name = "FORM", ignore_case = true, value_parser = one_of(Extents::ALL, Extents::as_str), help_heading = "Pool options")]
    extents: Option<Extents>,
    /// Code the extents by their runs
    #[arg(long, alias = "rle", help_heading = "Pool options")]
    run_length: bool,
    /// Add a disc that makes up for any one of the others
    #[arg(long, help_heading = "Pool options")]
    parity: bool,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    source: SourceArgs,
}

/// Describe a raster: its bands, lines, pixels and discs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool raster info scene.idam")]
struct InfoArgs {
    #[command(flatten)]
    source: SourceArgs,
}

/// Write a window of a raster as ENVI, TIFF or PNG
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool raster read pool --bands 2 --lines 75-200 --pixels 23-36 --to field.tif"
)]
struct ReadArgs {
    /// The new file. Its extension chooses the format: .tif, .png, or for ENVI any other
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    /// The format, whatever the extension says
    #[arg(long, ignore_case = true, value_parser = one_of(ExportFormat::ALL, ExportFormat::as_str))]
    format: Option<ExportFormat>,
    /// The order of the samples in ENVI [default: that of the extension, else bsq]
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = one_of(Interleave::ALL, Interleave::as_str))]
    to_interleave: Option<Interleave>,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    source: SourceArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The window, by the original numbers")]
struct WindowArgs {
    /// The bands, such as 4,2,1 or 1-3
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = band_range)]
    bands: Vec<RangeInclusive<u32>>,
    /// The first and the last line, such as 75-200
    #[arg(long, value_name = "RANGE", value_parser = range)]
    lines: Option<RangeInclusive<u32>>,
    /// The first and the last pixel
    #[arg(long, value_name = "RANGE", value_parser = range)]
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
    #[arg(long, value_parser = plane)]
    plane: Option<Plane>,
    /// Widen each sample to 2, 4 or 8 bytes
    #[arg(long, value_name = "BYTES")]
    widen: Option<usize>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The source")]
struct SourceArgs {
    /// An IDAM image, the discs of a pool or their folder, or bare samples. With --path, any medium
    #[arg(required = true, value_name = "SOURCE", help_heading = None)]
    sources: Vec<PathBuf>,
    /// The raster's path inside the medium
    #[arg(long)]
    path: Option<String>,
    /// The ENVI header of bare samples [default: one beside them that has their name]
    #[arg(long, value_name = "FILE")]
    header: Option<PathBuf>,
    /// How many pixels a line has
    #[arg(long, value_name = "N")]
    width: Option<u32>,
    /// How many lines there are
    #[arg(long, value_name = "N")]
    height: Option<u32>,
    /// How many bands there are [default: 1]
    #[arg(long, value_name = "N")]
    channels: Option<u32>,
    /// What the samples are [default: u8]
    #[arg(long, value_name = "TYPE", ignore_case = true, value_parser = one_of(Sample::ALL, Sample::as_str))]
    sample: Option<Sample>,
    /// The order of the samples of several bands
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = one_of(Interleave::ALL, Interleave::as_str))]
    interleave: Option<Interleave>,
    /// The order of the bytes of a sample
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = one_of(ByteOrder::ALL, ByteOrder::as_str))]
    byte_order: Option<ByteOrder>,
    /// How many bytes come before the first record
    #[arg(long, value_name = "BYTES")]
    offset: Option<u32>,
    /// How many bytes of each record come before its samples
    #[arg(long, value_name = "BYTES")]
    prefix: Option<u32>,
    /// How many come after them
    #[arg(long, value_name = "BYTES")]
    suffix: Option<u32>,
    #[command(flatten)]
    reading: Reading,
}

fn range(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) =
        text.split_once("..").or_else(|| text.split_once(['-', ':'])).unwrap_or((text, text));
    let ends = first
        .trim()
        .parse()
        .ok()
        .zip(last.trim().parse().ok())
        .filter(|(first, last)| first <= last);
    ends.map(|(first, last)| first..=last)
        .ok_or_else(|| "give a number, or the first and the last as in 75-200".to_owned())
}

fn band_range(text: &str) -> Result<RangeInclusive<u32>, String> {
    Some(range(text)?)
        .filter(|bands| bands.end() - bands.start() < u16::MAX.into())
        .ok_or_else(|| "no raster has so many bands".to_owned())
}

fn plane(text: &str) -> Result<Plane, String> {
    let text = text.to_ascii_lowercase();
    match text.split_once([':', '=']).map(|(axes, number)| (axes, number.parse())) {
        Some(("xy", Ok(band))) => Ok(Plane::Xy(band)),
        Some(("xz", Ok(line))) => Ok(Plane::Xz(line)),
        Some(("yz", Ok(pixel))) => Ok(Plane::Yz(pixel)),
        _ => Err("give xy:BAND, xz:LINE or yz:PIXEL".to_owned()),
    }
}

impl WindowArgs {
    fn window(self) -> Window {
        let mut window = Window::default();
        (window.bands, window.lines, window.pixels) =
            (self.bands.into_iter().flatten().collect(), self.lines, self.pixels);
        (window.line_skip, window.pixel_skip, window.zoom) =
            (self.line_skip, self.pixel_skip, self.zoom);
        (window.plane, window.sample_bytes) = (self.plane, self.widen);
        window
    }
}

impl SourceArgs {
    /// Returns the first source too, for messages.
    fn open(self, context: &Context) -> unspool::Result<(Raster, PathBuf)> {
        context.console.show_progress();
        context.console.work_on(&self.sources[0]);
        let mut options = SourceOptions::default();
        (options.path, options.header, options.reading) =
            (self.path, self.header, self.reading.options(context));
        let raw = &mut options.raw;
        (raw.width, raw.height, raw.channels, raw.sample) =
            (self.width, self.height, self.channels, self.sample);
        (raw.interleave, raw.byte_order) = (self.interleave, self.byte_order);
        (raw.offset, raw.prefix, raw.suffix) = (self.offset, self.prefix, self.suffix);
        Ok((raster::open_with(&self.sources, &options)?, self.sources[0].clone()))
    }
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    match args.command {
        Command::Import(args) => import(args, context),
        Command::Info(args) => info(args, context),
        Command::Read(args) => read(args, context),
    }
}

fn import(args: ImportArgs, context: &mut Context) -> anyhow::Result<Status> {
    let is_for_pool = args.discs.is_some()
        || args.capacity.is_some()
        || args.extents.is_some()
        || args.run_length
        || args.parity;
    let mut options = ImportOptions::new(args.format.unwrap_or(if is_for_pool {
        RasterFormat::Gigaview
    } else {
        RasterFormat::Idam
    }));
    (options.label, options.window, options.allow_loss) =
        (args.label, args.window.window(), args.allow_loss);
    (options.discs, options.capacity, options.extents) = (args.discs, args.capacity, args.extents);
    (options.run_length, options.parity) = (args.run_length, args.parity);
    let (raster, source) = args.source.open(context)?;
    write::report(&source, &raster.import(&args.to, &options)?, context)
}

fn read(args: ReadArgs, context: &mut Context) -> anyhow::Result<Status> {
    let mut options = ExportOptions::default();
    (options.window, options.format, options.interleave) =
        (args.window.window(), args.format, args.to_interleave);
    let (raster, source) = args.source.open(context)?;
    let export = raster.export(&args.to, &options)?;
    write::report_as(&source, &export.written, &export, context)
}

fn info(args: InfoArgs, context: &mut Context) -> anyhow::Result<Status> {
    let (raster, _) = args.source.open(context)?;
    context.console.finish();
    let info = raster.info();
    if context.json {
        context.print_json(info)?;
    } else {
        rows(info).into_iter().try_for_each(|(heading, text)| {
            writeln!(context.out, "{heading:<11}{}", printable(&text))
        })?;
    }
    Ok(if info.findings.iter().any(|finding| finding.severity == Severity::Error) {
        Status::Flawed
    } else {
        Status::Well
    })
}

fn rows(info: &RasterInfo) -> Vec<(&'static str, String)> {
    let shape = &info.shape;
    let mut rows = vec![
        ("Format", info.format.to_string()),
        ("Label", info.label.clone()),
        ("Bands", format!("{}: {}", shape.bands.len(), shape.band_list())),
        ("Lines", format!("{}: {}", shape.lines.count, shape.lines)),
        ("Pixels", format!("{}: {}", shape.pixels.count, shape.pixels)),
        ("Samples", shape.sample.to_string()),
        (
            "Ancillary",
            format!(
                "{} bytes, and {} for each line",
                info.ancillary_bytes, info.line_ancillary_bytes
            ),
        ),
    ];
    if let Some(pool) = &info.pool {
        let ([pixels, lines, bands], parity) =
            (pool.extent, if pool.parity { ", and one of parity" } else { "" });
        rows.push(("Pool", pool.id.clone()));
        rows.push((
            "Discs",
            format!("{} with a row offset of {}{parity}", pool.discs, pool.row_offset),
        ));
        rows.push((
            "Extents",
            format!(
                "{pixels} by {lines} by {bands}{}",
                if pool.run_length { ", coded by their runs" } else { "" }
            ),
        ));
    }
    rows.extend(info.notes.iter().map(|(key, value)| ("Note", format!("{key}: {value}"))));
    rows.extend(info.findings.iter().map(|finding| ("Finding", finding.to_string())));
    rows
}
