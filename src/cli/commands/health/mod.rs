//! `unspool health` works with readings: the error rates and logs that show how a medium is ageing.

mod estimate;
mod fraction;
mod import;
mod memri;
mod sample;
mod show;

use std::io::Write;
use std::path::PathBuf;

use unspool::health::Profile;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;

/// Grade scans and drive logs, follow media over time, and sample a collection
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health import scan.txt --medium CD-0042")]
pub struct Args {
    #[command(subcommand)]
    command: Command,

    /// The limits to grade by, as YAML [default: $UNSPOOL_PROFILE, or else the built-in ones]
    #[arg(long, global = true, value_name = "FILE")]
    profile: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Command {
    Import(import::Args),
    Show(show::Args),
    Sample(sample::Args),
    Estimate(estimate::Args),
    Memri(memri::Args),

    /// Print the built-in limits, as a start for your own
    #[command(after_help = "Example:\n  unspool health profile >limits.yaml")]
    Profile,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let profile = args.profile.as_deref();
    match args.command {
        Command::Import(args) => import::run(args, &mut context.open_health(profile)?, context),
        Command::Show(args) => show::run(args, &context.open_health(profile)?, context),
        Command::Sample(args) => sample::run(args, profile, context),
        Command::Estimate(args) => estimate::run(args, context),
        Command::Memri(args) => memri::run(args, &context.open_health(profile)?, context),
        Command::Profile => {
            context.out.write_all(Profile::BUILT_IN.as_bytes())?;
            Ok(ExitStatus::Success)
        }
    }
}
