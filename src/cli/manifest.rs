//! `unspool manifest`.

use std::path::PathBuf;

use super::{Context, Status, args, write};

/// Export an interchange manifest: where each file of a tape set lies, record by record
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool manifest backup.het --to backup.yaml")]
pub(super) struct Args {
    /// A tape image, or the volumes of one set in any order
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The manifest to write
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    #[command(flatten)]
    reading: args::Reading,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    context.console.work_on(&args.sources[0]);
    let written =
        unspool::export_manifest(&args.sources, &args.to, &args.reading.options(context))?;
    write::report(&args.sources[0], &written, context)
}
