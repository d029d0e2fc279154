//! `unspool raster import` stores a raster as an IDAM image or as a GigaView pool.

use std::path::PathBuf;

use unspool::raster::{Extents, ImportOptions, RasterFormat};

use super::source::SourceArgs;
use super::window::WindowArgs;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::{one_of, positive_size};
use crate::cli::outcome::report_written;

/// The formats in which a raster can be stored.
const FORMATS: &[RasterFormat] = &[RasterFormat::Idam, RasterFormat::Gigaview];

/// Store bare samples, or another raster, as IDAM or as a GigaView pool
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool raster import scene.bil --format gigaview --discs 4 --parity --to pool/scene.img")]
pub struct Args {
    /// The image, or the first disc of the pool
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,

    /// The format to write [default: gigaview with an option for pools, else idam]
    #[arg(long, ignore_case = true, value_parser = one_of(FORMATS, RasterFormat::as_str))]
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
    #[arg(
        long,
        value_name = "SIZE",
        value_parser = positive_size::<u64>,
        help_heading = "Pool options"
    )]
    capacity: Option<u64>,

    /// The form of the extents [default: 2d]
    #[arg(
        long,
        value_name = "FORM",
        ignore_case = true,
        value_parser = one_of(Extents::ALL, Extents::as_str),
        help_heading = "Pool options"
    )]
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

impl Args {
    /// Returns the format that `--format` names, or else the one that the other options imply.
    fn chosen_format(&self) -> RasterFormat {
        if let Some(format) = self.format {
            return format;
        }
        let has_pool_option = self.discs.is_some()
            || self.capacity.is_some()
            || self.extents.is_some()
            || self.run_length
            || self.parity;
        if has_pool_option { RasterFormat::Gigaview } else { RasterFormat::Idam }
    }
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut options = ImportOptions::new(args.chosen_format());
    options.label = args.label;
    options.window = args.window.into_window();
    options.allow_loss = args.allow_loss;
    options.discs = args.discs;
    options.capacity = args.capacity;
    options.extents = args.extents;
    options.run_length = args.run_length;
    options.parity = args.parity;

    let source = args.source.first_path().to_owned();
    let raster = args.source.open(context)?;
    let written = raster.import(&args.to, &options)?;
    report_written(&source, &written, context)
}
