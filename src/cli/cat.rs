//! `unspool cat`.

use std::io::Write;
use std::path::PathBuf;

use super::{Context, Status, args};

/// Write one file of a medium to standard output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool cat --records text payroll.aws PAYROLL.MASTER")]
pub(super) struct Args {
    /// An image, or the first of the volumes of one set
    source: PathBuf,
    /// The file's path, as `ls` shows it, after any further volumes
    #[arg(required = true, value_name = "PATH")]
    rest: Vec<PathBuf>,
    #[command(flatten)]
    reading: args::Reading,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress_beside_output();
    // One list lets options stand anywhere among the words.
    let mut sources = [vec![args.source], args.rest].concat();
    let path = sources.pop().unwrap_or_default();
    let entry =
        args.reading.open(&sources, context)?.read(&path.to_string_lossy(), &mut context.out)?;
    context.out.flush()?;
    if entry.condition.is_loss() {
        let source = sources[0].display();
        context.console.say(format_args!(
            "{source}: {:?} is {}; `unspool ls` says where and why",
            entry.path, entry.condition
        ));
    }
    Ok(Status::of(entry.condition))
}
