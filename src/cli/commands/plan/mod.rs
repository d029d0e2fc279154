//! `unspool plan` plans the migration of the media that are not safe yet.
//!
//! Its subcommands plan the recall of files, and compare the ways to order reads.

mod options;
mod print;
mod recall;
mod simulate;

use std::io::Write;
use std::path::PathBuf;

use unspool::Time;
use unspool::plan::Technology;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use options::SiteArgs;

/// How many media are listed without `--verbose`.
const MAX_MEDIA: usize = 50;

/// Say what to move first, with which drive, how long it takes, and what it costs
#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Example:\n  unspool plan --site site.yaml --to plan.yaml"
)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    site: SiteArgs,

    /// Save the plan as YAML, for `migrate --plan`. It replaces only a plan that nobody has edited
    #[arg(long, visible_alias = "save", value_name = "FILE")]
    to: Option<PathBuf>,

    /// The first day of work, such as 2027-01-04 [default: the site's, or else today]
    #[arg(long, value_name = "DATE")]
    start: Option<Time>,

    /// The last day of work [default: the site's]
    #[arg(long, value_name = "DATE")]
    deadline: Option<Time>,
}

#[derive(clap::Subcommand)]
enum Command {
    Recall(recall::Args),
    Simulate(simulate::Args),

    /// Print the built-in table of media and drives, as a start for your own
    #[command(after_help = "Example:\n  unspool plan technology >technology.yaml")]
    Technology,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    match args.command {
        Some(Command::Recall(args)) => recall::run(args, context),
        Some(Command::Simulate(args)) => simulate::run(args, context),
        Some(Command::Technology) => {
            context.out.write_all(Technology::BUILT_IN.as_bytes())?;
            Ok(ExitStatus::Success)
        }
        None => plan_migration(&args, context),
    }
}

/// Makes a plan, saves it if `--to` was given, and prints it.
fn plan_migration(args: &Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut options = args.site.plan_options()?;
    options.start = args.start;
    options.deadline = args.deadline;

    let mut collection = args.site.open_collection(context)?;
    let plan = collection.plan(&options)?;
    if let Some(path) = &args.to {
        collection.save_plan(&plan, path)?;
    }

    if context.json {
        context.print_json(&plan)?;
    } else {
        print::print_plan(&plan, context.console.row_limit(MAX_MEDIA), &mut context.out)?;
    }
    let is_any_left_out = plan.media.iter().any(|step| step.left_out.is_some());
    Ok(ExitStatus::problems_if(is_any_left_out))
}
