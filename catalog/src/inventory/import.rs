//! Imports the spreadsheet in which a collection is already listed.

use std::path::Path;

use rusqlite::Connection;
use serde::Serialize;
use unspool_core::{CodePage, Result, text};

use super::spreadsheet::{InventoryRow, Spreadsheet};
use super::{edit, spelling};
use crate::database::Catalog;
use crate::media;
use crate::model::{CatalogMedium, Field, Inventory};

/// What the import of an inventory has changed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// The number of media that were new to the catalog.
    pub added: u64,
    /// The number of known media whose inventory has changed.
    pub updated: u64,
    /// The number of known media whose inventory has stayed the same.
    pub unchanged: u64,
    /// What a person should know about how the file was read.
    pub notes: Vec<String>,
}

impl Catalog {
    /// Adds the media that a CSV file lists. If any row is bad, nothing is added.
    ///
    /// A medium that is already known keeps the fields that the file leaves blank. `encoding` is
    /// used for a file that is not Unicode.
    pub fn import(&mut self, path: impl AsRef<Path>, encoding: Option<CodePage>) -> Result<Listed> {
        let path = path.as_ref();
        let text::TextFile { text, is_encoding_guessed } =
            text::read_with_code_page(path, encoding)?;
        let spreadsheet = Spreadsheet::parse(&text).map_err(|error| error.in_file(path))?;
        let rows = spreadsheet.read_rows().map_err(|error| error.in_file(path))?;

        let mut listed = Listed::default();
        for heading in spreadsheet.extra_headings() {
            listed.notes.push(format!("The column {heading:?} is kept in the notes"));
        }
        if is_encoding_guessed {
            let note = "The file is not Unicode, and was read as Windows-1252; \
                        if text looks wrong, give --encoding";
            listed.notes.push(note.to_owned());
        }

        self.in_transaction(|connection| {
            for row in &rows {
                import_row(connection, row, &mut listed)?;
            }
            Ok(listed)
        })
    }
}

/// Adds or updates the medium of one row, and counts it in `listed`.
fn import_row(
    connection: &Connection,
    row: &InventoryRow,
    listed: &mut Listed,
) -> rusqlite::Result<()> {
    let Some(known) = find_known_medium(connection, row)? else {
        edit::save(connection, &row.id, &Inventory::default(), &row.inventory)?;
        listed.added += 1;
        return Ok(());
    };

    let combined = known.inventory.updated_with(&row.inventory);
    let has_changed = edit::save(connection, &known.id, &known.inventory, &combined)?;
    if has_changed {
        listed.updated += 1;
    } else {
        listed.unchanged += 1;
    }
    Ok(())
}

/// Returns the medium in the catalog that a row describes, if there is one.
fn find_known_medium(
    connection: &Connection,
    row: &InventoryRow,
) -> rusqlite::Result<Option<CatalogMedium>> {
    let mut same_id = media::select(connection, "id = ? COLLATE NOCASE", [&row.id])?;
    if !same_id.is_empty() {
        // If ids differ only in letter case, the exact one is preferred.
        let index = same_id.iter().position(|medium| medium.id == row.id).unwrap_or(0);
        return Ok(Some(same_id.swap_remove(index)));
    }

    // The medium's image may have been read first, under another id. Its label is then the id in
    // this row, or the serial number in the barcode.
    let id = row.id.as_str();
    let serial = row.inventory.get(Field::Barcode).and_then(spelling::serial_in_lto_barcode);
    let condition = "edited IS NULL AND label COLLATE NOCASE IN (?, ?)";
    let mut same_label = media::select(connection, condition, [id, serial.unwrap_or(id)])?;
    if same_label.len() != 1 {
        return Ok(None);
    }
    Ok(same_label.pop())
}
