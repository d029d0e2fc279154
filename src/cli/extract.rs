//! `unspool extract`.

use std::io::Write;
use std::path::PathBuf;

use unspool::{Code, ExtractOptions, Glob};

use super::{Context, Status, args};

/// Restore the files of a medium into a folder, with their times, modes and links
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool extract reports.iso --to reports --only '*.txt'")]
pub(super) struct Args {
    /// An image, or the volumes of one set in any order
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The folder to fill. Nothing in it is replaced
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// Only what this pattern selects; may be given more than once
    #[arg(long, value_name = "GLOB")]
    only: Vec<Glob>,
    #[command(flatten)]
    reading: args::Reading,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let mut options = ExtractOptions::default();
    options.only = args.only;
    let summary = args.reading.open(&args.sources, context)?.extract(&args.to, &options)?;
    let is_of_interest = |finding: &unspool::Finding| {
        matches!(finding.code, Code::Renamed | Code::UnreferencedData | Code::OtherViewData)
    };
    context.console.findings(&args.sources[0], &summary.findings, is_of_interest);
    context.console.finish();
    if context.json {
        context.print_json(&summary)?;
    } else {
        writeln!(
            context.out,
            "{} files, {} bytes, {}",
            summary.files, summary.bytes, summary.condition
        )?;
    }
    Ok(Status::of(summary.condition))
}
