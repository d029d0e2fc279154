//! `unspool convert`.

use std::path::PathBuf;

use unspool::{Container, ConvertOptions, ReadOptions};

use super::args::one_of;
use super::{Context, Status, write};

/// Copy an image into another container, with the same records or sectors
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool convert payroll.aws --to payroll.tap")]
pub(super) struct Args {
    /// The image to copy
    source: PathBuf,
    /// The new image, whose extension chooses the container; or a tape drive such as /dev/nst0
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,
    /// The container of the source [default: told by its content]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = one_of(Container::ALL, Container::as_str))]
    container: Option<Container>,
    /// The container of the new image, whatever its extension says
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = one_of(Container::ALL, Container::as_str))]
    to_container: Option<Container>,
    /// Go on where the new container cannot hold something, and say what is dropped
    #[arg(long)]
    allow_loss: bool,
    /// Write over the tape in the drive if it has this label, or with `unlabelled` if it has none
    #[arg(long, value_name = "LABEL")]
    overwrite: Option<String>,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    context.console.work_on(&args.source);
    let (mut reading, mut options) = (ReadOptions::default(), ConvertOptions::default());
    (reading.container, reading.observer) = (args.container, context.console.observer());
    (options.container, options.allow_loss) = (args.to_container, args.allow_loss);
    (options.overwrite, options.catalog) = (args.overwrite, context.catalog.clone());
    write::report(
        &args.source,
        &unspool::convert(&args.source, &args.to, &reading, &options)?,
        context,
    )
}
