//! `unspool raster read` writes a window of a raster in a common image format.

use std::path::PathBuf;

use unspool::raster::{ExportFormat, ExportOptions, Interleave};

use super::source::SourceArgs;
use super::window::WindowArgs;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::one_of;
use crate::cli::outcome::report_written_with_json;

/// Write a window of a raster as ENVI, TIFF or PNG
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool raster read pool --bands 2 --lines 75-200 --pixels 23-36 --to field.tif")]
pub struct Args {
    /// The new file. Its extension chooses the format: .tif, .png, or for ENVI any other
    #[arg(long, value_name = "FILE")]
    to: PathBuf,

    /// The format, whatever the extension says
    #[arg(long, ignore_case = true, value_parser = one_of(ExportFormat::ALL, ExportFormat::as_str))]
    format: Option<ExportFormat>,

    /// The order of the samples in ENVI [default: that of the extension, else bsq]
    #[arg(
        long,
        value_name = "ORDER",
        ignore_case = true,
        value_parser = one_of(Interleave::ALL, Interleave::as_str)
    )]
    to_interleave: Option<Interleave>,

    #[command(flatten)]
    window: WindowArgs,

    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut options = ExportOptions::default();
    options.window = args.window.into_window();
    options.format = args.format;
    options.interleave = args.to_interleave;

    let source = args.source.first_path().to_owned();
    let raster = args.source.open(context)?;
    let export = raster.export(&args.to, &options)?;
    report_written_with_json(&source, &export.written, &export, context)
}
