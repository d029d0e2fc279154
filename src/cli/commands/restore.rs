//! `unspool restore` gets the packages back from the volumes that `unspool refresh` wrote.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::or_dash;
use crate::cli::table::Column::Left;
use crate::cli::table::Table;

/// Put the packages on a set of volumes together again, and check them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool restore volumes --to archive")]
pub struct Args {
    /// Volumes that `refresh` wrote, in any order: images, folders of them, or mounted volumes
    #[arg(required = true, value_name = "VOLUME")]
    volumes: Vec<PathBuf>,

    /// The folder for the packages. Nothing in it is replaced
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let observer = context.console.observer();
    let restoration =
        unspool::restore(&mut context.open_catalog()?, &args.volumes, &args.to, &observer)?;
    context.console.clear_progress();
    for error in &restoration.problems {
        context.console.error(error);
    }

    if context.json {
        context.print_json(&restoration)?;
    } else {
        let mut table = Table::new([Left("PACKAGE"), Left("FOLDER"), Left("STATE")]);
        for package in &restoration.packages {
            let folder = or_dash(package.path.as_ref().map(|path| path.display()));
            let state = package.problem.as_deref().unwrap_or("whole");
            table.add_row([&package.name, &folder, &state]);
        }
        table.print(&mut context.out)?;
        context.out.flush()?;
    }
    Ok(ExitStatus::problems_if(!restoration.is_whole()))
}
