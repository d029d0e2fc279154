//! Exports the media, the files or the events of a catalog as CSV or JSON Lines.
//!
//! Each row is first serialised to JSON. JSON Lines has the whole object, and CSV has a fixed list
//! of its keys as columns.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::Value;
use unspool_catalog::{Catalog, Query};
use unspool_core::table::safe_cell;
use unspool_core::{Error, ErrorKind, Result};

use crate::text::{escape_for_terminal, escape_json_for_terminal};

/// Marks the headings of what was read from a medium, to tell them from those of its inventory.
/// The JSON keys do not have this prefix.
const READ_PREFIX: &str = "read_";

const MEDIA_HEADINGS: &[&str] = &[
    "id",
    "barcode",
    "type",
    "lot",
    "written",
    "site",
    "place",
    "value",
    "state",
    "notes",
    "read_label",
    "read_format",
    "read_condition",
    "files",
    "bytes",
    "good_copies",
    "fingerprint",
    "added",
];

const FILE_HEADINGS: &[&str] = &[
    "medium",
    "view",
    "path",
    "edition",
    "owner",
    "kind",
    "size",
    "sha256",
    "modified",
    "condition",
    "stored",
];

const EVENT_HEADINGS: &[&str] = &["time", "medium", "kind", "detail"];

/// The rows that [`export_catalog`] writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CatalogRows {
    /// One row for each [`CatalogMedium`](crate::CatalogMedium).
    #[default]
    Media,
    /// One row for each [`CatalogFile`](crate::CatalogFile), on all media.
    Files,
    /// One row for each [`CatalogEvent`](crate::CatalogEvent), the oldest first.
    Events,
}

/// The format that [`export_catalog`] writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CatalogExportFormat {
    /// CSV in UTF-8, with a row of headings and CRLF line ends. A cell that a spreadsheet could
    /// take for a formula gets a `'` in front.
    #[default]
    Csv,
    /// One JSON object on each line, with all the fields of the row.
    JsonLines,
}

impl CatalogExportFormat {
    /// Chooses JSON Lines if the extension of `path` contains `json`, and otherwise CSV.
    pub fn for_path(path: impl AsRef<Path>) -> Self {
        let extension = unspool_core::source::extension(path.as_ref());
        if extension.contains("json") { Self::JsonLines } else { Self::Csv }
    }
}

/// The options of [`export_catalog`]. The default exports the media as CSV.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CatalogExportOptions {
    /// The rows to write.
    pub rows: CatalogRows,
    /// The format to write them in.
    pub format: CatalogExportFormat,
    /// Whether CSV cells pass through [`escape_for_terminal`], which changes their text. JSON Lines
    /// is always safe for a terminal, because its escapes lose nothing.
    pub escape_for_terminal: bool,
}

/// Writes the media, the files or the events of a catalog to `output`.
///
/// Files and events are written as they are read, so a large catalog needs little memory. A failure
/// of `output` has the kind [`Write`](ErrorKind::Write). Pass an [`OutputFile`](crate::OutputFile)
/// to get a file that appears only when it is complete.
///
/// ```
/// use unspool::{Catalog, CatalogExportOptions, CatalogRows};
///
/// # let folder = tempfile::tempdir()?;
/// let catalog = Catalog::open(folder.path().join("catalog.sqlite"))?;
/// let mut options = CatalogExportOptions::default();
/// options.rows = CatalogRows::Events;
///
/// let mut csv = Vec::new();
/// unspool::export_catalog(&catalog, &mut csv, &options)?;
/// assert_eq!(csv, b"time,medium,kind,detail\r\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn export_catalog(
    catalog: &Catalog,
    output: impl Write,
    options: &CatalogExportOptions,
) -> Result<()> {
    let mut writer = RowWriter { output, options };
    if options.format == CatalogExportFormat::Csv {
        writer.write_csv_line(headings(options.rows)).map_err(write_error)?;
    }

    match options.rows {
        CatalogRows::Media => {
            for medium in catalog.media()? {
                writer.write_row(&medium)?;
            }
            Ok(())
        }
        CatalogRows::Files => catalog.find(&Query::default(), |file| writer.write_row(&file)),
        CatalogRows::Events => catalog.events(None, None, |event| writer.write_row(&event)),
    }
}

/// Writes rows in the format that the options ask for.
struct RowWriter<'a, W> {
    output: W,
    options: &'a CatalogExportOptions,
}

impl<W: Write> RowWriter<'_, W> {
    /// Writes one medium, file or event.
    fn write_row(&mut self, row: &impl Serialize) -> Result<()> {
        let result = match self.options.format {
            CatalogExportFormat::Csv => self.write_csv_row(row),
            CatalogExportFormat::JsonLines => self.write_json_row(row),
        };
        result.map_err(write_error)
    }

    /// Writes all fields of a row as one line of JSON.
    fn write_json_row(&mut self, row: &impl Serialize) -> io::Result<()> {
        let json = serde_json::to_string(row)?;
        writeln!(self.output, "{}", escape_json_for_terminal(&json))
    }

    /// Writes the fields of a row that have a CSV column.
    fn write_csv_row(&mut self, row: &impl Serialize) -> io::Result<()> {
        let object = serde_json::to_value(row)?;
        let mut cells = Vec::new();
        for heading in headings(self.options.rows) {
            let key = heading.trim_start_matches(READ_PREFIX);
            let cell = match &object[key] {
                Value::Null => String::new(),
                Value::String(text) => safe_cell(text),
                number => number.to_string(),
            };
            if self.options.escape_for_terminal {
                cells.push(escape_for_terminal(&cell).into_owned());
            } else {
                cells.push(cell);
            }
        }
        self.write_csv_line(&cells)
    }

    /// Quotes the cells in memory, so that a failure of the output stays a plain I/O error.
    fn write_csv_line(&mut self, cells: &[impl AsRef<[u8]>]) -> io::Result<()> {
        let mut line = csv::WriterBuilder::new()
            .buffer_capacity(256)
            .terminator(csv::Terminator::CRLF)
            .from_writer(Vec::new());
        line.write_record(cells)?;
        line.flush()?;
        self.output.write_all(line.get_ref())
    }
}

/// Returns the CSV headings of a kind of row.
fn headings(rows: CatalogRows) -> &'static [&'static str] {
    match rows {
        CatalogRows::Media => MEDIA_HEADINGS,
        CatalogRows::Files => FILE_HEADINGS,
        CatalogRows::Events => EVENT_HEADINGS,
    }
}

/// Converts a failure of the output. That of an `OutputFile` already holds an error with its path.
fn write_error(error: io::Error) -> Error {
    match error.downcast::<Error>() {
        Ok(error) => error,
        Err(error) => Error::io(ErrorKind::Write, &error),
    }
}
