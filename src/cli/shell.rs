//! `unspool completions` and `unspool man`.

use std::io::Write;
use std::path::PathBuf;

use clap::CommandFactory;
use unspool_core::publish::PendingFile;

use super::{Cli, Context, Status};

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool completions bash > ~/.local/share/bash-completion/completions/unspool"
)]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: clap_complete::Shell,
}

/// Write a man page for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool man --to ~/.local/share/man/man1")]
pub(super) struct ManArgs {
    /// The folder for them [default: print the main page]
    #[arg(long, value_name = "DIR")]
    to: Option<PathBuf>,
}

pub(super) fn completions(args: CompletionsArgs, context: &mut Context) -> anyhow::Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "unspool", &mut script);
    context.out.write_all(&script)?;
    Ok(Status::Well)
}

pub(super) fn man(args: ManArgs, context: &mut Context) -> anyhow::Result<Status> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let mut commands = vec![root];
    while let Some(command) = commands.pop() {
        commands.extend(command.get_subcommands().cloned());
        let (page, mut text) = (clap_mangen::Man::new(command), Vec::new());
        page.render(&mut text)?;
        let Some(folder) = &args.to else {
            return Ok(context.out.write_all(&text).map(|()| Status::Well)?);
        };
        PendingFile::write_whole(&folder.join(page.get_filename()), &text)?;
    }
    Ok(Status::Well)
}
