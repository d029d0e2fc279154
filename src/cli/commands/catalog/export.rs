//! `unspool catalog export` writes a table of the catalog to a file or to standard output.

use std::io;
use std::path::PathBuf;

use unspool::{
    Catalog, CatalogExportFormat, CatalogExportOptions, CatalogRows, ErrorKind, OutputFile,
};

use crate::cli::context::Context;
use crate::cli::stdout;

/// Write the media, the files or the events as CSV or JSON Lines
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool catalog export files --to files.csv")]
pub struct Args {
    /// What to export
    #[arg(value_enum, default_value_t = Rows::Media)]
    rows: Rows,

    /// The format [default: by the extension of --to, or else CSV]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// The file, which replaces an earlier one [default: standard output]
    #[arg(long, value_name = "FILE")]
    to: Option<PathBuf>,
}

/// The command line's words for [`CatalogRows`].
#[derive(Clone, Copy, clap::ValueEnum)]
enum Rows {
    Media,
    Files,
    Events,
}

/// The command line's words for [`CatalogExportFormat`].
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Csv,

    #[value(alias = "json")]
    Jsonl,
}

pub fn run(args: Args, catalog: &Catalog, context: &mut Context) -> anyhow::Result<()> {
    let mut options = CatalogExportOptions::default();
    options.rows = match args.rows {
        Rows::Media => CatalogRows::Media,
        Rows::Files => CatalogRows::Files,
        Rows::Events => CatalogRows::Events,
    };
    options.format = match args.format {
        Some(Format::Csv) => CatalogExportFormat::Csv,
        Some(Format::Jsonl) => CatalogExportFormat::JsonLines,
        None if context.json => CatalogExportFormat::JsonLines,
        None => args.to.as_ref().map_or(CatalogExportFormat::Csv, CatalogExportFormat::for_path),
    };

    let Some(path) = &args.to else {
        options.escape_for_terminal = stdout::is_terminal();
        return unspool::export_catalog(catalog, &mut context.out, &options).map_err(stdout_error);
    };

    context.ensure_not_catalog(path)?;
    let mut file = OutputFile::create_or_replace(path)?;
    unspool::export_catalog(catalog, &mut file, &options)?;
    file.commit()?;
    Ok(())
}

/// Words a failure of standard output as the other commands do, with the system's message alone.
fn stdout_error(error: unspool::Error) -> anyhow::Error {
    match error.io_kind() {
        Some(kind) if error.kind() == ErrorKind::Write => {
            io::Error::new(kind, error.message()).into()
        }
        _ => error.into(),
    }
}
