//! The command line: one file a command.

mod args;
mod cat;
mod catalog;
mod check;
mod console;
mod convert;
mod extract;
mod health;
mod image;
mod info;
mod ls;
mod manifest;
mod migrate;
mod monitor;
mod plan;
mod raster;
mod refresh;
mod repair;
mod scan;
mod shell;
mod status;
mod table;
mod verify;
mod write;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use status::Status;
use unspool::Catalog;

/// Gets data off obsolete tapes and discs, and proves what it got.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "\
Example:
  unspool migrate images --to archive

Exit status: 0 all is well; 1 finished, but something is damaged or missing; 2 wrong usage; 3 could not do it."
)]
pub struct Cli {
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

#[derive(Subcommand)]
enum Command {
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
    Status(monitor::StatusArgs),
    Report(monitor::ReportArgs),
    Plan(plan::Args),
    Refresh(refresh::Args),
    Restore(refresh::RestoreArgs),
    Raster(raster::Args),
    Completions(shell::CompletionsArgs),
    Man(shell::ManArgs),
}

/// What every command works with.
struct Context {
    console: Console,
    out: Stdout,
    catalog: Option<PathBuf>,
    json: bool,
}

impl Context {
    fn open_catalog(&self) -> unspool::Result<Catalog> {
        Catalog::open(self.catalog_path()?)
    }

    fn catalog_path(&self) -> unspool::Result<PathBuf> {
        self.catalog.clone().map_or_else(Catalog::default_path, Ok)
    }

    /// Fails if an output that replaces its file would take the place of the catalog.
    fn refuse_catalog(&self, output: &Path) -> unspool::Result<()> {
        let is_catalog = output.canonicalize().is_ok_and(|output| {
            self.catalog_path().is_ok_and(|own| own.canonicalize().is_ok_and(|own| own == output))
        });
        if is_catalog {
            Err(unspool_core::invalid_argument("it is the catalog itself").in_file(output))
        } else {
            Ok(())
        }
    }

    fn print_json(&mut self, value: &impl serde::Serialize) -> anyhow::Result<()> {
        Ok(writeln!(self.out, "{}", console::terminal_safe_json(&serde_json::to_string(value)?))?)
    }
}

/// Standard output, for which a closed pipe is no error.
struct Stdout {
    inner: Box<dyn Write>,
    /// Whether work that changes files is under way, which must go on although nobody listens.
    must_go_on: bool,
}

impl Stdout {
    fn new() -> Self {
        let stdout = io::stdout();
        let is_terminal = io::IsTerminal::is_terminal(&stdout);
        let inner: Box<dyn Write> = if is_terminal {
            Box::new(stdout)
        } else {
            Box::new(io::BufWriter::with_capacity(64 << 10, stdout))
        };
        Self { inner, must_go_on: false }
    }

    fn forgiving<T>(&self, result: io::Result<T>, instead: T) -> io::Result<T> {
        result.or_else(|error| {
            if self.must_go_on && error.kind() == io::ErrorKind::BrokenPipe {
                Ok(instead)
            } else {
                Err(error)
            }
        })
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes);
        self.forgiving(written, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.inner.flush();
        self.forgiving(flushed, ())
    }
}

impl Cli {
    /// Reads the command line. For Nagios, wrong usage is 3, since 2 means critical.
    pub fn from_arguments() -> Result<Self, Status> {
        Self::try_parse().map_err(|error| {
            let _ = error.print();
            let matches = Self::command().ignore_errors(true).try_get_matches();
            match matches.is_ok_and(|matches| matches.subcommand_name() == Some("status")) {
                true if error.use_stderr() => Status::Failed,
                _ if error.use_stderr() => Status::WrongUsage,
                _ => Status::Well,
            }
        })
    }

    pub fn run(self) -> Status {
        let mut context = Context {
            console: Console::new(self.verbose),
            out: Stdout::new(),
            catalog: self.catalog,
            json: self.json,
        };
        context.out.must_go_on = !matches!(self.command, Command::Ls(_) | Command::Cat(_));
        let result = match self.command {
            Command::Info(args) => info::run(args, &mut context),
            Command::Ls(args) => ls::run(args, &mut context),
            Command::Cat(args) => cat::run(args, &mut context),
            Command::Extract(args) => extract::run(args, &mut context),
            Command::Migrate(args) => migrate::run(args, &mut context),
            Command::Verify(args) => verify::run(args, &mut context),
            Command::Write(args) => write::run(args, &mut context),
            Command::Convert(args) => convert::run(args, &mut context),
            Command::Image(args) => image::run(args, &mut context),
            Command::Manifest(args) => manifest::run(args, &mut context),
            Command::Check(args) => check::run(args, &mut context),
            Command::Repair(args) => repair::run(args, &mut context),
            Command::Health(args) => health::run(args, &mut context),
            Command::Scan(args) => scan::run(args, &mut context),
            Command::Status(args) => monitor::status(args, &mut context),
            Command::Report(args) => monitor::report(args, &mut context),
            Command::Plan(args) => plan::run(args, &mut context),
            Command::Refresh(args) => refresh::run(args, &mut context),
            Command::Restore(args) => refresh::restore(args, &mut context),
            Command::Raster(args) => raster::run(args, &mut context),
            Command::Completions(args) => shell::completions(args, &mut context),
            Command::Man(args) => shell::man(args, &mut context),
            Command::Catalog(args) => catalog::run(args, &mut context),
        };
        context.console.finish();
        context.out.must_go_on = true;
        match result.and_then(|status| Ok(context.out.flush().map(|()| status)?)) {
            Ok(status) => status,
            Err(error) if status::is_closed_pipe(&error) => Status::Well,
            Err(error) => {
                context.console.error(&error);
                Status::of_failure(&error)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_that_is_right_usage() {
        let mut commands = vec![Cli::command()];
        while let Some(command) = commands.pop() {
            commands.extend(command.get_subcommands().cloned());
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> =
                help.lines().filter_map(|line| line.trim().strip_prefix("unspool ")).collect();
            assert!(
                examples.iter().any(|example| command.get_name() == "unspool"
                    || example.contains(command.get_name())),
                "{}",
                command.get_name()
            );
            for example in examples {
                let parts = example.split('\'').enumerate();
                let unquoted: String = parts
                    .map(
                        |(index, part)| {
                            if index % 2 == 0 { part.to_owned() } else { part.replace(' ', "_") }
                        },
                    )
                    .collect();
                let words = unquoted
                    .split_whitespace()
                    .take_while(|word| !word.starts_with(['>', '|', '<']));
                assert!(
                    Cli::try_parse_from(["unspool"].into_iter().chain(words)).is_ok(),
                    "{example}"
                );
            }
        }
    }
}
