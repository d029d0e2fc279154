//! `unspool cat` copies one file of a medium to standard output.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::ReadArgs;
use crate::cli::stdout::OnClosedPipe;

/// Write one file of a medium to standard output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool cat --records text payroll.aws PAYROLL.MASTER")]
pub struct Args {
    /// An image, or the first of the volumes of one set
    source: PathBuf,

    /// The file's path, as `ls` shows it, after any further volumes
    #[arg(required = true, value_name = "PATH")]
    rest: Vec<PathBuf>,

    #[command(flatten)]
    reading: ReadArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.out.on_closed_pipe = OnClosedPipe::Stop;
    context.console.show_progress_if_redirected();

    // The further volumes and the path are parsed as one list, so that options may stand anywhere
    // among them.
    let mut further_volumes = args.rest;
    let path = further_volumes.pop().unwrap_or_default();
    let mut sources = vec![args.source];
    sources.extend(further_volumes);

    let medium = args.reading.open(&sources, context)?;
    let entry = medium.read(&path.to_string_lossy(), &mut context.out)?;
    context.out.flush()?;

    if entry.condition.is_loss() {
        let message =
            format!("{:?} is {}; `unspool ls` says where and why", entry.path, entry.condition);
        context.console.message_about(&sources[0], message);
    }
    Ok(ExitStatus::of_condition(entry.condition))
}
