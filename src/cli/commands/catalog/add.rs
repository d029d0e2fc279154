//! `unspool catalog add` and `accept` read images and packages, and record them in the catalog.

use std::path::{Path, PathBuf};

use unspool::collection::{self, Added};
use unspool::{Catalog, ReadOptions};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::{ExcludeArgs, ReadArgs};

/// Catalog images, LTFS indexes, manifests and packages, without extracting anything
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool catalog add images/ cartridge.xml
  unspool catalog rebuild archive/")]
pub struct Args {
    /// Files, or folders that stand for those in them
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,

    /// The medium that the one source is of
    /// [default: a listed one with its name or label, or else a new one]
    #[arg(long, value_name = "ID")]
    medium: Option<String>,

    #[command(flatten)]
    excluding: ExcludeArgs,

    #[command(flatten)]
    reading: ReadArgs,
}

pub fn run(args: Args, catalog: &mut Catalog, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut options = args.reading.into_options(context);
    options.exclude = args.excluding.into_config()?.exclude;

    let mut status = ExitStatus::Success;
    let mut has_result = false;
    for result in collection::add(catalog, &args.sources, args.medium.as_deref(), &options) {
        has_result = true;
        match result {
            Ok(added) => status.worsen(report_added(&added, context)?),
            Err(error) => {
                context.console.error(&error);
                status.worsen(status_of_failure(&error, &args.sources));
            }
        }
    }

    if !has_result {
        anyhow::bail!("{}: there is nothing to catalog in it", args.sources[0].display());
    }
    Ok(status)
}

/// Returns the status for a source that could not be added. As for `migrate`, one bad image in a
/// folder is damage to report, and not a failure of the command.
fn status_of_failure(error: &unspool::Error, named_sources: &[PathBuf]) -> ExitStatus {
    if let Some(path) = error.path()
        && named_sources.iter().any(|source| source.is_dir() && path != source)
    {
        return ExitStatus::ProblemsFound;
    }
    ExitStatus::of_error(error)
}

/// Runs `unspool catalog accept`, which records the new checksum of a copy.
pub fn accept(
    path: &Path,
    catalog: &mut Catalog,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut options = ReadOptions::default();
    options.observer = context.console.observer();

    let added = collection::accept(catalog, path, &options)?;
    report_added(&added, context)
}

/// Prints what was recorded of one source, and returns the status for its condition.
fn report_added(added: &Added, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let note = if added.is_new { "" } else { " (already in the catalog)" };
    let line = format!("{}: {}, {}{note}", added.source.display(), added.medium, added.condition);
    context.print_result(added, &line)?;
    Ok(ExitStatus::of_condition(added.condition))
}
