//! `unspool repair` makes the best image that it can from one or more damaged ones.

use std::path::PathBuf;

use unspool::{Container, ReadOptions};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::one_of;
use crate::cli::outcome::report_written_with_json;

/// Write a new image, mending what parity and other copies of the medium allow
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool repair first.cue second.cue --to best.cue")]
pub struct Args {
    /// Images of one disc or tape, which are not changed. Maps and C2 files beside them are used
    #[arg(required = true, value_name = "COPY")]
    copies: Vec<PathBuf>,

    /// The new image. What stays bad is flagged in it, or in a ddrescue map beside it
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,

    /// The container of the copies [default: told by their content]
    #[arg(
        long,
        value_name = "NAME",
        ignore_case = true,
        value_parser = one_of(Container::ALL, Container::as_str)
    )]
    container: Option<Container>,

    /// A ddrescue map of the one copy [default: one beside each that has its name]
    #[arg(long, value_name = "MAPFILE")]
    map: Option<PathBuf>,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    context.console.label_progress(&args.copies[0]);

    let mut options = ReadOptions::default();
    options.container = args.container;
    options.map = args.map;
    options.observer = context.console.observer();

    let repair = unspool::repair(&args.copies, &args.to, &options)?;
    let status = report_written_with_json(&args.to, &repair.written, &repair, context)?;

    let counts = repair.counts;
    context.console.message(format_args!(
        "{} mended, {} taken from another copy, {} left as they were",
        counts.mended, counts.taken, counts.unmended
    ));
    Ok(status)
}
