//! `unspool ls` lists the entries of a medium as they are read.

use std::io::{self, Write};
use std::path::PathBuf;

use unspool::text::escape_for_terminal;
use unspool::{Entry, EntryKind};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::or_dash;
use crate::cli::options::ReadArgs;
use crate::cli::stdout::OnClosedPipe;

/// List the entries of a medium
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool ls --hash --json reports.iso")]
pub struct Args {
    /// An image, or the volumes of one set in any order
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,

    /// Read every file, and give its SHA-256
    #[arg(long)]
    hash: bool,

    #[command(flatten)]
    reading: ReadArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.out.on_closed_pipe = OnClosedPipe::Stop;
    context.console.show_progress_if_redirected();
    let medium = args.reading.open(&args.sources, context)?;

    let print_entry = |entry: Entry| {
        if context.json {
            return context.print_json(&entry);
        }
        let out = &mut context.out;
        print_details(&entry, out)?;
        if args.hash {
            write!(out, "{:<64}  ", or_dash(entry.sha256))?;
        }
        print_name(&entry, out)?;
        Ok(())
    };
    let summary = if args.hash { medium.hash(print_entry)? } else { medium.list(print_entry)? };
    context.out.flush()?;

    context.console.findings(&args.sources[0], &summary.findings);
    Ok(ExitStatus::of_condition(summary.condition))
}

/// Prints the first columns of an entry's line: its condition, size and time.
fn print_details(entry: &Entry, out: &mut impl Write) -> io::Result<()> {
    let size = if entry.kind == EntryKind::File { entry.size.to_string() } else { "-".to_owned() };
    let modified = or_dash(entry.modified);
    write!(out, "{:<9} {size:>12}  {modified:<25}  ", entry.condition)
}

/// Ends an entry's line with its path, and with its target or its kind unless it is a plain file.
fn print_name(entry: &Entry, out: &mut impl Write) -> io::Result<()> {
    let suffix = if let Some(target) = &entry.hard_link {
        format!(" = {target}")
    } else if let Some(target) = &entry.link_target {
        format!(" -> {}", target.text())
    } else {
        match entry.kind {
            EntryKind::File => String::new(),
            EntryKind::Directory => "/".to_owned(),
            kind => format!(" ({kind})"),
        }
    };
    writeln!(out, "{}{}", escape_for_terminal(&entry.path), escape_for_terminal(&suffix))
}
