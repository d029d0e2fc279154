//! `unspool cat`.

use std::io::Write;
use std::path::PathBuf;

use super::{Context, Status, args};

/// Write one file of a medium to standard output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool cat --records text payroll.aws PAYROLL.MASTER")]
pub(super) struct Args {
    /// An image, or the volumes of one set in any order
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The file's path, as `ls` shows it
    path: String,
    #[command(flatten)]
    reading: args::Reading,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress_beside_output();
    let entry = args.reading.open(&args.sources, context)?.read(&args.path, &mut context.out)?;
    context.out.flush()?;
    if entry.condition.is_loss() {
        let source = args.sources[0].display();
        context.console.say(format_args!(
            "{source}: {:?} is {}; `unspool ls` says where and why",
            entry.path, entry.condition
        ));
    }
    Ok(Status::of(entry.condition))
}
