//! `unspool health`.

mod import;
mod memri;
mod sample;
mod show;

use std::io::Write;
use std::path::{Path, PathBuf};

use unspool::health::{Health, Profile};

use super::{Context, Status};

/// Grade scans and drive logs, follow media over time, and sample a collection
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool health import scan.txt --medium CD-0042")]
pub(super) struct Args {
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
    Estimate(sample::EstimateArgs),
    Memri(memri::Args),
    /// Print the built-in limits, as a start for your own
    #[command(after_help = "Example:\n  unspool health profile >limits.yaml")]
    Profile,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    let profile = args.profile.as_deref();
    match args.command {
        Command::Import(args) => import::run(args, open(profile, context)?, context),
        Command::Show(args) => show::run(args, &open(profile, context)?, context),
        Command::Sample(args) => sample::run(args, profile, context),
        Command::Estimate(args) => sample::estimate(args, context),
        Command::Memri(args) => memri::run(args, &open(profile, context)?, context),
        Command::Profile => {
            Ok(context.out.write_all(Profile::BUILT_IN.as_bytes()).map(|()| Status::Well)?)
        }
    }
}

pub(super) fn open(path: Option<&Path>, context: &Context) -> unspool::Result<Health> {
    let profile = profile(path)?;
    Ok(Health::new(context.open_catalog()?, profile))
}

pub(super) fn profile(path: Option<&Path>) -> unspool::Result<Profile> {
    let from_environment = std::env::var_os("UNSPOOL_PROFILE").filter(|path| !path.is_empty());
    path.or(from_environment.as_deref().map(Path::new))
        .map_or_else(Profile::built_in, Profile::read)
}
