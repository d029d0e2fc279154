//! `unspool catalog`.

mod change;
mod export;
mod find;
mod show;

use std::path::PathBuf;

use unspool::{Catalog, CodePage, Field, Time};

use super::{Context, Status};

/// Keep the inventory, and ask where a file is and how many good copies it has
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
        /// Its id, its label or its barcode
        medium: String,
    },
    Find(Box<find::Args>),
    #[command(visible_alias = "rebuild")]
    Add(Box<change::AddArgs>),
    /// List the media in an inventory spreadsheet, saved as CSV
    #[command(after_help = "Example:\n  unspool catalog import inventory.csv")]
    Import {
        /// A table with headings such as id, type, written and location
        file: PathBuf,
        /// The code page of a file that is not Unicode [default: windows-1252]
        #[arg(long, value_name = "CODEPAGE")]
        encoding: Option<CodePage>,
    },
    Export(export::Args),
    /// Change what is recorded of a medium
    #[command(after_help = "Example:\n  unspool catalog edit A00001L4 place='Vault 2' value=high")]
    Edit {
        /// Its id, its label or its barcode
        medium: String,
        /// Of barcode, type, lot, written, site, place, value, state and notes. No value clears one
        #[arg(required = true, value_name = "FIELD=VALUE", value_parser = change::assignment)]
        changes: Vec<(Field, String)>,
    },
    /// Take a medium out of the collection, and keep its record
    #[command(after_help = "Example:\n  unspool catalog retire A00001L4")]
    Retire {
        /// Its id, its label or its barcode
        medium: String,
    },
    /// Record the new checksum of an image or a package that was changed on purpose
    #[command(after_help = "Example:\n  unspool catalog accept images/disc.iso")]
    Accept {
        /// The image or the package
        path: PathBuf,
    },
    /// Stop watching the copies at or below a path. Nothing on disk is touched
    #[command(after_help = "Example:\n  unspool catalog forget /mnt/old-disk")]
    Forget {
        /// An image, a package, or a folder of them
        path: PathBuf,
    },
    /// Add what another catalog has and this one lacks
    #[command(after_help = "Example:\n  unspool catalog merge laptop.sqlite")]
    Merge {
        /// The other catalog
        other: PathBuf,
    },
    /// Show what has happened, the oldest first
    #[command(after_help = "Example:\n  unspool catalog log --since 2024-02-01")]
    Log {
        /// Only to this medium
        medium: Option<String>,
        /// Only from this day on
        #[arg(long, value_name = "DATE")]
        since: Option<Time>,
    },
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    let catalog: &mut Catalog = &mut context.open_catalog()?;
    context.out.must_go_on = matches!(args.command, Command::Add(_));
    match args.command {
        Command::List => show::list(&catalog.media()?, context)?,
        Command::Show { medium } => show::medium(catalog, &catalog.medium(&medium)?, context)?,
        Command::Log { medium, since } => show::log(catalog, medium.as_deref(), since, context)?,
        Command::Find(args) => find::run(*args, catalog, context)?,
        Command::Export(args) => export::run(args, catalog, context)?,
        Command::Add(args) => return change::add(*args, catalog, context),
        Command::Import { file, encoding } => {
            change::import(&catalog.import(file, encoding)?, context)?
        }
        Command::Edit { medium, changes } => catalog.edit(&medium, &changes)?,
        Command::Retire { medium } => catalog.edit(&medium, &[(Field::State, "retired")])?,
        Command::Accept { path } => return change::accept(&path, catalog, context),
        Command::Forget { path } => change::forget(&path, catalog, context)?,
        Command::Merge { other } => change::merge(&catalog.merge(other)?, context)?,
    }
    Ok(Status::Well)
}
