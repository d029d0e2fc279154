//! `unspool manifest` exports the interchange manifest of a tape set.

use std::path::PathBuf;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::ReadArgs;
use crate::cli::outcome::report_written;

/// Export an interchange manifest: where each file of a tape set lies, record by record
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool manifest backup.het --to backup.yaml")]
pub struct Args {
    /// A tape image, or the volumes of one set in any order
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,

    /// The manifest to write
    #[arg(long, value_name = "FILE")]
    to: PathBuf,

    #[command(flatten)]
    reading: ReadArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    context.console.label_progress(&args.sources[0]);

    let options = args.reading.into_options(context);
    let written = unspool::export_manifest(&args.sources, &args.to, &options)?;
    report_written(&args.sources[0], &written, context)
}
