//! The commands. Each has a module with its arguments, `Args`, and a function `run`.

mod cat;
mod catalog;
mod check;
mod completions;
mod convert;
mod extract;
mod health;
mod image;
mod info;
mod ls;
mod man;
mod manifest;
mod migrate;
mod plan;
mod raster;
mod refresh;
mod repair;
mod report;
mod restore;
mod scan;
mod status;
mod verify;
mod write;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;

/// The commands, in the order in which `--help` lists them.
#[derive(clap::Subcommand)]
pub enum Command {
    Info(info::Args),
    Ls(ls::Args),
    Cat(cat::Args),
    Extract(extract::Args),
    Migrate(migrate::Args),
    Verify(verify::Args),
    Write(write::Args),
    Convert(convert::Args),
    Image(image::Args),
    Manifest(manifest::Args),
    Check(check::Args),
    Repair(repair::Args),
    Health(health::Args),
    Catalog(catalog::Args),
    Scan(scan::Args),
    Status(status::Args),
    Report(report::Args),
    Plan(plan::Args),
    Refresh(refresh::Args),
    Restore(restore::Args),
    Raster(raster::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    /// Runs the command. `definition` builds the whole command line, which `completions` and `man`
    /// describe.
    pub fn run(
        self,
        context: &mut Context,
        definition: fn() -> clap::Command,
    ) -> anyhow::Result<ExitStatus> {
        match self {
            Self::Info(args) => info::run(args, context),
            Self::Ls(args) => ls::run(args, context),
            Self::Cat(args) => cat::run(args, context),
            Self::Extract(args) => extract::run(args, context),
            Self::Migrate(args) => migrate::run(args, context),
            Self::Verify(args) => verify::run(args, context),
            Self::Write(args) => write::run(args, context),
            Self::Convert(args) => convert::run(args, context),
            Self::Image(args) => image::run(args, context),
            Self::Manifest(args) => manifest::run(args, context),
            Self::Check(args) => check::run(args, context),
            Self::Repair(args) => repair::run(args, context),
            Self::Health(args) => health::run(args, context),
            Self::Catalog(args) => catalog::run(args, context),
            Self::Scan(args) => scan::run(args, context),
            Self::Status(args) => status::run(args, context),
            Self::Report(args) => report::run(args, context),
            Self::Plan(args) => plan::run(args, context),
            Self::Refresh(args) => refresh::run(args, context),
            Self::Restore(args) => restore::run(args, context),
            Self::Raster(args) => raster::run(args, context),
            Self::Completions(args) => completions::run(args, definition(), context),
            Self::Man(args) => man::run(args, definition(), context),
        }
    }
}
