//! `unspool raster` stores multi-band images and volumes, and reads windows of them.

mod import;
mod info;
mod read;
mod source;
mod window;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;

/// Store multi-band images and volumes, and read windows of them
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool raster read scene.idam --bands 4,2,1 --zoom 4 --to preview.png")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Import(import::Args),
    Info(info::Args),
    Read(read::Args),
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    match args.command {
        Command::Import(args) => import::run(args, context),
        Command::Info(args) => info::run(args, context),
        Command::Read(args) => read::run(args, context),
    }
}
