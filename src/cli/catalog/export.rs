//! `unspool catalog export`.

use std::io::Write;
use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;
use unspool::{Catalog, Query};
use unspool_core::publish::{PendingFile, publish};
use unspool_core::table::safe_cell;

use crate::cli::Context;
use crate::cli::console::{printable, terminal_safe_json};

/// Write the media, the files or the events as CSV or JSON Lines
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool catalog export files --to files.csv")]
pub(super) struct Args {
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

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rows {
    Media,
    Files,
    Events,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Csv,
    #[value(alias = "json")]
    Jsonl,
}

impl Rows {
    /// The keys that a table has. What was read from a medium is told from its inventory by `read_`.
    fn headings(self) -> &'static str {
        match self {
            Self::Media => {
                "id barcode type lot written site place value state notes read_label read_format read_condition files bytes good_copies fingerprint added"
            }
            Self::Files => {
                "medium view path edition owner kind size sha256 modified condition stored"
            }
            Self::Events => "time medium kind detail",
        }
    }
}

struct Exporter<'a> {
    out: &'a mut dyn Write,
    rows: Rows,
    format: Format,
    /// Whether a terminal would act on what is written.
    is_shown: bool,
}

impl Exporter<'_> {
    fn cells(&mut self, cells: impl Iterator<Item = String>) -> anyhow::Result<()> {
        let mut line = csv::WriterBuilder::new()
            .buffer_capacity(256)
            .terminator(csv::Terminator::CRLF)
            .from_writer(Vec::new());
        line.write_record(
            cells.map(|cell| if self.is_shown { printable(&cell).into_owned() } else { cell }),
        )?;
        Ok(self.out.write_all(&line.into_inner()?)?)
    }

    fn row(&mut self, row: &impl Serialize) -> anyhow::Result<()> {
        if self.format == Format::Jsonl {
            return Ok(writeln!(self.out, "{}", terminal_safe_json(&serde_json::to_string(row)?))?);
        }
        let row = serde_json::to_value(row)?;
        self.cells(self.rows.headings().split(' ').map(|heading| {
            match &row[heading.trim_start_matches("read_")] {
                Value::Null => String::new(),
                Value::String(text) => safe_cell(text),
                number => number.to_string(),
            }
        }))
    }

    fn all(mut self, catalog: &Catalog) -> anyhow::Result<()> {
        if self.format == Format::Csv {
            self.cells(self.rows.headings().split(' ').map(str::to_owned))?;
        }
        match self.rows {
            Rows::Media => catalog.media()?.iter().try_for_each(|medium| self.row(medium)),
            Rows::Files => catalog.find(&Query::default(), |file| self.row(&file)),
            Rows::Events => catalog.events(None, None, |event| self.row(&event)),
        }
    }
}

pub(super) fn run(args: Args, catalog: &Catalog, context: &mut Context) -> anyhow::Result<()> {
    let is_json = context.json
        || args
            .to
            .as_deref()
            .is_some_and(|to| unspool_core::source::extension(to).contains("json"));
    let (rows, format) =
        (args.rows, args.format.unwrap_or(if is_json { Format::Jsonl } else { Format::Csv }));
    let Some(to) = &args.to else {
        let is_shown = std::io::IsTerminal::is_terminal(&std::io::stdout());
        return Exporter { out: &mut context.out, rows, format, is_shown }.all(catalog);
    };
    context.refuse_catalog(to)?;
    let mut file = PendingFile::create_or_replace(to)?;
    Exporter { out: &mut file, rows, format, is_shown: false }.all(catalog)?;
    Ok(publish(vec![file.finish()?], &Default::default()).map(drop)?)
}
