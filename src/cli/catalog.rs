//! `unspool catalog`.

use std::io::{self, Write};

use serde::Serialize;
use unspool::{Catalog, CatalogFile, CatalogMedium, EntryKind, Query};

use super::console::printable;
use super::table::Table;
use super::{Context, Status};

/// Ask the catalog which media exist, and what is on them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool catalog find '*.txt'")]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List every medium
    #[command(after_help = "Example:\n  unspool catalog list --json")]
    List,
    /// Show one medium, with its sources, copies and files
    #[command(after_help = "Example:\n  unspool catalog show payroll")]
    Show {
        /// Its id, or its label
        medium: String,
    },
    /// Find files on any medium
    #[command(after_help = "Example:\n  unspool catalog find minutes")]
    Find {
        /// A part of a path, a pattern with * or ?, or a SHA-256 digest. Letter case does not matter
        #[arg(value_name = "TEXT")]
        query: Query,
    },
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    let catalog = context.open_catalog()?;
    match args.command {
        Command::List => list(&catalog.media()?, context)?,
        Command::Show { medium } => show(&catalog, &catalog.medium(&medium)?, context)?,
        Command::Find { query } => catalog.find(&query, |file| match context.json {
            true => context.print_json(&file),
            false => Ok(print_file(&file, &format!("{}: ", file.medium), &mut context.out)?),
        })?,
    }
    Ok(Status::Well)
}

fn list(media: &[CatalogMedium], context: &mut Context) -> anyhow::Result<()> {
    if context.json {
        return media.iter().try_for_each(|medium| context.print_json(medium));
    }
    let mut table =
        Table::new(["MEDIUM", "LABEL", "FORMAT", "#FILES", "#BYTES", "#COPIES", "CONDITION"]);
    for medium in media {
        let label = medium.label.as_deref().unwrap_or("-");
        table.add([
            &medium.id,
            &label,
            &medium.format,
            &medium.files,
            &medium.bytes,
            &medium.copies.len(),
            &medium.condition,
        ]);
    }
    Ok(table.print(&mut context.out)?)
}

fn show(catalog: &Catalog, medium: &CatalogMedium, context: &mut Context) -> anyhow::Result<()> {
    #[derive(Serialize)]
    struct Shown<'m> {
        #[serde(flatten)]
        medium: &'m CatalogMedium,
        entries: Vec<CatalogFile>,
    }

    let on_it = Query::Medium(medium.id.clone());
    if context.json {
        let mut entries = Vec::new();
        catalog.find(&on_it, |file| {
            entries.push(file);
            anyhow::Ok(())
        })?;
        return context.print_json(&Shown { medium, entries });
    }
    let mut line =
        |heading: &str, text: String| writeln!(context.out, "{heading:<11}{}", printable(&text));
    line("Medium", medium.id.clone())?;
    medium.label.iter().try_for_each(|label| line("Label", label.clone()))?;
    line("Format", format!("{} in {} ({})", medium.format, medium.container, medium.kind))?;
    line("Files", format!("{}, with {} bytes", medium.files, medium.bytes))?;
    line("Condition", medium.condition.to_string())?;
    line("Added", medium.added.to_string())?;
    for source in &medium.sources {
        line(
            "Source",
            format!("{}, {} bytes, SHA-256 {}", source.name, source.bytes, source.sha256),
        )?;
    }
    for copy in &medium.copies {
        line("Copy", format!("{}, verified {}", copy.location.display(), copy.verified))?;
    }
    writeln!(context.out)?;
    catalog.find(&on_it, |file| Ok(print_file(&file, "", &mut context.out)?))
}

fn print_file(file: &CatalogFile, prefix: &str, out: &mut impl Write) -> io::Result<()> {
    let size =
        if file.kind == EntryKind::File { file.size.to_string() } else { file.kind.to_string() };
    writeln!(
        out,
        "{:<9} {size:>12}  {}{}",
        file.condition,
        printable(prefix),
        printable(&file.path)
    )
}
