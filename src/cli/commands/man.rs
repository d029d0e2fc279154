//! `unspool man` makes man pages from the text of `--help`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap_mangen::Man;
use unspool::OutputFile;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;

/// Write a man page for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool man --to ~/.local/share/man/man1")]
pub struct Args {
    /// The folder for them [default: print the main page]
    #[arg(long, value_name = "DIR")]
    to: Option<PathBuf>,
}

pub fn run(
    args: Args,
    definition: clap::Command,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let mut root = definition.disable_help_subcommand(true);
    root.build();

    match &args.to {
        Some(folder) => write_all_pages(root, folder)?,
        None => Man::new(root).render(&mut context.out)?,
    }
    Ok(ExitStatus::Success)
}

/// Writes a page for `root`, and one for each command below it.
fn write_all_pages(root: clap::Command, folder: &Path) -> anyhow::Result<()> {
    let mut pending = vec![root];
    while let Some(command) = pending.pop() {
        pending.extend(command.get_subcommands().cloned());

        let page = Man::new(command);
        let mut text = Vec::new();
        page.render(&mut text)?;

        let mut file = OutputFile::create_or_replace(folder.join(page.get_filename()))?;
        file.write_all(&text)?;
        file.commit()?;
    }
    Ok(())
}
