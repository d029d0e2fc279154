//! `unspool completions` prints the script with which a shell completes Unspool's arguments.

use std::io::Write;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool completions bash > ~/.local/share/bash-completion/completions/unspool")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(
    args: Args,
    mut definition: clap::Command,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    // `generate` panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut definition, "unspool", &mut script);
    context.out.write_all(&script)?;
    Ok(ExitStatus::Success)
}
