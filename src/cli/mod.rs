//! The command line: parses the arguments, runs one command, and chooses the exit status.
//!
//! Each command has a module in `commands`. The other modules hold what the commands share. All of
//! them use only the public, documented API of the `unspool` crate.
//!
//! The doc comments on types that derive from `clap`, and on their fields and variants, are the
//! text of `--help` and of the man pages.

mod commands;
mod console;
mod context;
mod exit;
mod format;
mod options;
mod outcome;
mod shelf;
mod stdout;
mod table;

use std::io::Write;
use std::path::PathBuf;

use clap::{CommandFactory, Parser};

use commands::Command;
use console::Console;
use context::Context;
use exit::ExitStatus;
use stdout::Stdout;

/// Gets data off obsolete tapes and discs, and proves what it got.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "\
Example:
  unspool migrate images --to archive

Exit status: 0 all is well; 1 finished, but something is damaged or missing; 2 wrong usage; \
    3 could not do it."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// The catalog [default: $UNSPOOL_CATALOG, or else a file in your data folder]
    #[arg(long, global = true, value_name = "FILE", help_heading = "General options")]
    catalog: Option<PathBuf>,

    /// Print JSON: one object, or one a line for lists
    #[arg(long, global = true, help_heading = "General options")]
    json: bool,

    /// Show every finding, even those for information only
    #[arg(short, long, global = true, help_heading = "General options")]
    verbose: bool,
}

/// Runs the command that the program's arguments name, and returns its exit status.
pub fn run() -> ExitStatus {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return report_parse_error(&error),
    };
    let mut context = Context {
        console: Console::new(cli.verbose),
        out: Stdout::new(),
        catalog: cli.catalog,
        json: cli.json,
    };

    match run_and_flush(cli.command, &mut context) {
        Ok(status) => status,
        Err(error) if stdout::is_closed_pipe(&error) => ExitStatus::Success,
        Err(error) => {
            context.console.error(&error);
            ExitStatus::of_failure(&error)
        }
    }
}

/// Runs a command, and writes out the rest of its output.
fn run_and_flush(command: Command, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let result = command.run(context, Cli::command);
    context.console.clear_progress();
    let status = result?;

    // The work is done, so a closed pipe must not hide its status.
    context.out.on_closed_pipe = stdout::OnClosedPipe::Continue;
    context.out.flush()?;
    Ok(status)
}

/// Prints what `clap` has to say, which may also be the help or the version.
fn report_parse_error(error: &clap::Error) -> ExitStatus {
    // If this fails, there is nowhere left to report it.
    let _ = error.print();
    if !error.use_stderr() {
        return ExitStatus::Success;
    }

    // `unspool status` is a Nagios plug-in, for which 2 means critical and 3 means unknown.
    let matches = Cli::command().ignore_errors(true).try_get_matches();
    let is_nagios = matches.is_ok_and(|matches| matches.subcommand_name() == Some("status"));
    if is_nagios { ExitStatus::Failed } else { ExitStatus::WrongUsage }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Splits an example into words as a shell would, up to any pipe or redirection.
    fn words_of(example: &str) -> Vec<String> {
        let mut unquoted = String::new();
        let mut is_in_quotes = false;
        for character in example.chars() {
            match character {
                '\'' => is_in_quotes = !is_in_quotes,
                ' ' if is_in_quotes => unquoted.push('_'),
                _ => unquoted.push(character),
            }
        }
        unquoted
            .split_whitespace()
            .take_while(|word| !word.starts_with(['>', '|', '<']))
            .map(str::to_owned)
            .collect()
    }

    #[test]
    fn every_command_has_an_example_that_is_right_usage() {
        let mut commands = vec![Cli::command()];
        while let Some(command) = commands.pop() {
            commands.extend(command.get_subcommands().cloned());
            let name = command.get_name();
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<&str> =
                help.lines().map(str::trim).filter(|line| line.starts_with("unspool ")).collect();

            assert!(examples.iter().any(|example| example.contains(name)), "{name}");
            for example in examples {
                assert!(Cli::try_parse_from(words_of(example)).is_ok(), "{example}");
            }
        }
    }
}
