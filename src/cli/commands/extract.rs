//! `unspool extract` restores the files of a medium into a folder.

use std::path::PathBuf;

use unspool::{Code, ExtractOptions, Glob};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::ReadArgs;

/// The findings for information that are shown even without `--verbose`. They say where the folder
/// differs from the medium.
const NOTABLE_CODES: &[Code] = &[Code::Renamed, Code::UnreferencedData, Code::OtherViewData];

/// Restore the files of a medium into a folder, with their times, modes and links
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool extract reports.iso --to reports --only '*.txt'")]
pub struct Args {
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
    reading: ReadArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut options = ExtractOptions::default();
    options.only = args.only;

    let medium = args.reading.open(&args.sources, context)?;
    let summary = medium.extract(&args.to, &options)?;

    context.console.findings_including(&args.sources[0], &summary.findings, NOTABLE_CODES);
    let line = format!("{} files, {} bytes, {}", summary.files, summary.bytes, summary.condition);
    context.print_result(&summary, &line)?;
    Ok(ExitStatus::of_condition(summary.condition))
}
