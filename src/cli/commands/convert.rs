//! `unspool convert` copies an image into another container, or onto a tape.

use std::path::PathBuf;

use unspool::{Container, ConvertOptions, ReadOptions};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::one_of;
use crate::cli::outcome::report_written;

/// Copy an image into another container, with the same records or sectors
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool convert payroll.aws --to payroll.tap")]
pub struct Args {
    /// The image to copy
    source: PathBuf,

    /// The new image, whose extension chooses the container; or a tape drive such as /dev/nst0
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,

    /// The container of the source [default: told by its content]
    #[arg(
        long,
        value_name = "NAME",
        ignore_case = true,
        value_parser = one_of(Container::ALL, Container::as_str)
    )]
    container: Option<Container>,

    /// The container of the new image, whatever its extension says
    #[arg(
        long,
        value_name = "NAME",
        ignore_case = true,
        value_parser = one_of(Container::ALL, Container::as_str)
    )]
    to_container: Option<Container>,

    /// Go on where the new container cannot hold something, and say what is dropped
    #[arg(long)]
    allow_loss: bool,

    /// Write over the tape in the drive if it has this label, or with `unlabelled` if it has none
    #[arg(long, value_name = "LABEL")]
    overwrite: Option<String>,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    context.console.label_progress(&args.source);

    let mut read_options = ReadOptions::default();
    read_options.container = args.container;
    read_options.observer = context.console.observer();

    let mut options = ConvertOptions::default();
    options.container = args.to_container;
    options.allow_loss = args.allow_loss;
    options.overwrite = args.overwrite;
    options.catalog = context.catalog.clone();

    let written = unspool::convert(&args.source, &args.to, &read_options, &options)?;
    report_written(&args.source, &written, context)
}
