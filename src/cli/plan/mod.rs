//! `unspool plan`.

mod print;
mod recall;
mod simulate;

use std::io::Write;
use std::path::PathBuf;

use unspool::Time;
use unspool::plan::{PlanOptions, Site, Technology};

use super::{Context, Status, health};

/// Say what to move first, with which drive, how long it takes, and what it costs
#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Example:\n  unspool plan --site site.yaml --to plan.yaml"
)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    setting: Setting,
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

#[derive(clap::Args)]
struct Setting {
    /// The drives, working hours, targets, prices and policy, as YAML
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,
    #[command(flatten)]
    technology: TechnologyFile,
    /// The limits to grade readings by [default: $UNSPOOL_PROFILE, or else the built-in ones]
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
}

#[derive(clap::Args)]
struct TechnologyFile {
    /// Types of media and drives, to add to the built-in ones or to change them
    #[arg(long, value_name = "FILE")]
    technology: Option<PathBuf>,
}

impl TechnologyFile {
    fn read(&self) -> unspool::Result<Technology> {
        self.technology.as_ref().map_or_else(Technology::built_in, Technology::read)
    }
}

impl Setting {
    fn options(&self) -> unspool::Result<PlanOptions> {
        let mut options = PlanOptions::default();
        options.site = self.site.as_ref().map(Site::read).transpose()?.unwrap_or_default();
        options.technology = Some(self.technology.read()?);
        Ok(options)
    }
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    match args.command {
        Some(Command::Recall(args)) => return recall::run(args, context),
        Some(Command::Simulate(args)) => return simulate::run(args, context),
        Some(Command::Technology) => {
            return Ok(context
                .out
                .write_all(Technology::BUILT_IN.as_bytes())
                .map(|()| Status::Well)?);
        }
        None => {}
    }
    let mut options = args.setting.options()?;
    (options.start, options.deadline) = (args.start, args.deadline);
    let plan = health::open(args.setting.profile.as_deref(), context)?.plan(&options)?;
    if let Some(path) = &args.to {
        plan.save(path)?;
        context.open_catalog()?.note_plan(&unspool_core::paths::absolute(path)?)?;
    }
    if context.json {
        context.print_json(&plan)?;
    } else {
        print::plan(&plan, context.console.is_verbose(), &mut context.out)?;
    }
    Ok(if plan.media.iter().any(|step| step.left_out.is_some()) {
        Status::Flawed
    } else {
        Status::Well
    })
}
