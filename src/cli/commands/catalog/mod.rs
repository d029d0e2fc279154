//! `unspool catalog` shows, searches and changes the catalog.

mod add;
mod change;
mod export;
mod find;
mod show;

use std::path::PathBuf;

use unspool::{CodePage, Field, Time};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::stdout::OnClosedPipe;

/// Keep the inventory, and ask where a file is and how many good copies it has
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool catalog find '*.txt'")]
pub struct Args {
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
    Add(Box<add::Args>),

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
        #[arg(required = true, value_name = "FIELD=VALUE", value_parser = change::parse_assignment)]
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

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut catalog = context.open_catalog()?;

    // Only `add` still has changes to make after it has begun to print.
    if !matches!(args.command, Command::Add(_)) {
        context.out.on_closed_pipe = OnClosedPipe::Stop;
    }

    match args.command {
        Command::List => show::list(&catalog, context)?,
        Command::Show { medium } => show::show(&catalog, &medium, context)?,
        Command::Log { medium, since } => show::log(&catalog, medium.as_deref(), since, context)?,
        Command::Find(args) => find::run(*args, &catalog, context)?,
        Command::Export(args) => export::run(args, &catalog, context)?,
        Command::Add(args) => return add::run(*args, &mut catalog, context),
        Command::Accept { path } => return add::accept(&path, &mut catalog, context),
        Command::Import { file, encoding } => {
            change::import(&file, encoding, &mut catalog, context)?;
        }
        Command::Edit { medium, changes } => catalog.edit(&medium, &changes)?,
        Command::Retire { medium } => catalog.edit(&medium, &[(Field::State, "retired")])?,
        Command::Forget { path } => change::forget(&path, &mut catalog, context)?,
        Command::Merge { other } => change::merge(&other, &mut catalog, context)?,
    }
    Ok(ExitStatus::Success)
}
