//! The spreadsheet in which a collection is already listed.

use std::collections::HashMap;
use std::path::Path;

use serde::Serialize;
use unspool_core::table::{self, Row, Table};
use unspool_core::{CodePage, Error, ErrorKind, Result, text};

use super::spelling::{self, squeezed};
use super::{Field, Inventory};
use crate::{Catalog, media};

/// How many bad rows an error names.
const MAX_NAMED: usize = 20;

/// What an inventory has changed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// How many media were new.
    pub added: u64,
    /// How many were known, and have changed.
    pub updated: u64,
    /// How many were known as they are.
    pub unchanged: u64,
    /// What a person should know about how it was read.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Column {
    Id,
    /// What serves as the id if there is none.
    Name,
    Of(Field),
    /// One that an export has, and that the catalog works out for itself.
    Derived,
}

fn classify(heading: &str) -> Option<Column> {
    let heading = squeezed(heading);
    let bare = ["medium", "media", "tape", "disc", "disk", "cartridge", "item"]
        .iter()
        .find_map(|word| heading.strip_prefix(word))
        .unwrap_or(&heading);
    Some(match bare {
        "id" | "identifier" | "accession" | "accessionnumber" | "accessionno" => Column::Id,
        "" if !heading.is_empty() => Column::Name,
        "no" | "nr" | "number" | "name" | "label" | "volser" | "volume" | "volumeid" | "serial"
        | "serialnumber" => Column::Name,
        "barcode" | "volumetag" | "voltag" => Column::Of(Field::Barcode),
        "type" | "format" | "kind" | "generation" | "carrier" => Column::Of(Field::Type),
        "lot" | "lotnumber" | "lotno" | "batch" => Column::Of(Field::Lot),
        "written" | "datewritten" | "writtenon" | "writedate" | "date" | "year" | "yearwritten"
        | "created" | "recorded" | "daterecorded" | "burned" => Column::Of(Field::Written),
        "site" | "campus" => Column::Of(Field::Site),
        "place" | "location" | "storagelocation" | "shelf" | "where" | "storage" => {
            Column::Of(Field::Place)
        }
        "value" | "priority" | "importance" => Column::Of(Field::Value),
        "state" | "status" => Column::Of(Field::State),
        "notes" | "note" | "comment" | "comments" | "remarks" | "description" | "contents" => {
            Column::Of(Field::Notes)
        }
        "files" | "bytes" | "goodcopies" | "readcondition" | "readformat" | "readlabel"
        | "fingerprint" | "added" => Column::Derived,
        _ => return None,
    })
}

struct Sheet {
    table: Table<Column>,
    id: usize,
    is_day_first: Option<bool>,
}

impl Sheet {
    fn new(text: &str) -> Result<Self> {
        const NAMING: [Column; 3] = [Column::Id, Column::Of(Field::Barcode), Column::Name];
        let unrecognised = || {
            Error::new(
                ErrorKind::Unrecognised,
                "no row near its top has the heading id, barcode or label",
            )
        };
        let table = Table::find(text, classify, |column| NAMING.contains(&column))
            .ok_or_else(unrecognised)??;
        let id = NAMING
            .into_iter()
            .find_map(|column| table.position(column))
            .ok_or_else(unrecognised)?;
        let is_day_first = table
            .position(Column::Of(Field::Written))
            .and_then(|index| table::is_day_first(table.cells(index)));
        Ok(Self { table, id, is_day_first })
    }

    /// Whether a column is neither the id nor the first of its field, and so goes into the notes.
    fn is_spare(&self, index: usize) -> bool {
        match self.table.columns[index] {
            Some(column @ Column::Of(_)) => self.table.position(column) != Some(index),
            column => column != Some(Column::Derived) && index != self.id,
        }
    }

    fn row(&self, row: &Row) -> Result<(String, Inventory)> {
        let (table, mut inventory) = (&self.table, Inventory::default());
        // People keep all sorts of things under `status`. What is no state goes into the notes.
        let is_remark = |index: usize| {
            let is_state = table.columns[index] == Some(Column::Of(Field::State));
            is_state
                && row
                    .get(index)
                    .is_some_and(|cell| spelling::normal(Field::State, cell, None).is_err())
        };
        for &field in Field::ALL {
            let Some(index) = table.position(Column::Of(field)).filter(|&index| !is_remark(index))
            else {
                continue;
            };
            let value =
                table.parse(row, index, |cell| spelling::normal(field, cell, self.is_day_first))?;
            inventory.0.extend(value.map(|value| (field, value)));
        }
        let id = row
            .get(self.id)
            .or(inventory.get(Field::Barcode))
            .ok_or_else(|| row.malformed("this row has no id"))?
            .to_owned();
        let of_barcode = spelling::type_of_barcode(inventory.get(Field::Barcode).unwrap_or(&id));
        match (inventory.get(Field::Type), of_barcode) {
            (Some(stated), Some(shown))
                if stated.starts_with("LTO-")
                    && stated != shown
                    && (stated, shown.as_str()) != ("LTO-7", "LTO-M8") =>
            {
                return Err(row.malformed(format!(
                    "the type is {stated}, but the barcode is that of an {shown}"
                )));
            }
            (stated, Some(shown))
                if stated.is_none_or(|stated| {
                    matches!(squeezed(stated).as_str(), "lto" | "ultrium" | "lto7")
                }) =>
            {
                inventory.0.insert(Field::Type, shown);
            }
            _ => {}
        }
        let spare =
            (0..table.columns.len()).filter(|&index| self.is_spare(index) || is_remark(index));
        let spare = spare.filter_map(|index| {
            Some(format!("{}: {}", table.headings.cells[index], row.get(index)?))
        });
        let notes: Vec<_> = inventory.0.remove(&Field::Notes).into_iter().chain(spare).collect();
        inventory.0.extend((!notes.is_empty()).then(|| (Field::Notes, notes.join("; "))));
        Ok((id, inventory))
    }

    /// Every row, or an error that names the bad ones.
    fn rows(&self) -> Result<Vec<(String, Inventory)>> {
        let (mut lines, mut media, mut errors) = (HashMap::new(), Vec::new(), Vec::new());
        for row in &self.table.rows {
            let unique =
                |(id, inventory): (String, _)| match lines.insert(id.to_lowercase(), row.line) {
                    Some(first) => Err(row.malformed(format!("{id:?} is on line {first} too"))),
                    None => Ok((id, inventory)),
                };
            self.row(row)
                .and_then(unique)
                .map_or_else(|error| errors.push(error), |medium| media.push(medium));
        }
        if errors.len() <= 1 {
            return errors.pop().map_or(Ok(media), Err);
        }
        let named: Vec<_> = errors
            .iter()
            .take(MAX_NAMED)
            .map(|error| error.to_string().replacen("malformed: ", "", 1))
            .collect();
        Err(Error::new(
            ErrorKind::Malformed,
            format!("{} rows are bad. {}", errors.len(), named.join(". ")),
        ))
    }
}

impl Catalog {
    /// Lists the media in a CSV file: all of them, or none if a row is bad.
    ///
    /// A medium that is known keeps the fields that the file leaves blank. `encoding` is for a file
    /// that is not Unicode.
    pub fn import(&mut self, path: impl AsRef<Path>, encoding: Option<CodePage>) -> Result<Listed> {
        let (text, is_guessed) = text::read_as(path.as_ref(), encoding)?;
        let (rows, sheet) = Sheet::new(&text)
            .and_then(|sheet| Ok((sheet.rows()?, sheet)))
            .map_err(|error| error.in_file(path))?;
        let mut listed = Listed::default();
        let spare = sheet
            .table
            .headings
            .cells
            .iter()
            .enumerate()
            .filter(|(index, heading)| sheet.is_spare(*index) && !heading.is_empty());
        listed.notes.extend(
            spare.map(|(_, heading)| format!("The column {heading:?} is kept in the notes")),
        );
        listed.notes.extend(is_guessed.then(|| "The file is not Unicode, and was read as Windows-1252; if text looks wrong, give --encoding".to_owned()));
        self.change(|connection| {
            for (id, inventory) in &rows {
                let mut known = media::select(connection, "id = ? COLLATE NOCASE", [id])?;
                if known.is_empty() {
                    // An image may have been read first, and have its id as its label.
                    let serial = inventory
                        .get(Field::Barcode)
                        .filter(|barcode| spelling::type_of_barcode(barcode).is_some())
                        .and_then(|barcode| barcode.get(..6));
                    known = media::select(
                        connection,
                        "edited IS NULL AND label COLLATE NOCASE IN (?, ?)",
                        [id, serial.unwrap_or(id)],
                    )?;
                    known.truncate(usize::from(known.len() == 1));
                }
                known.sort_by_key(|medium| medium.id != *id);
                let (id, old) = known.first().map_or((id, Inventory::default()), |medium| {
                    (&medium.id, medium.inventory.clone())
                });
                match (super::update(connection, id, &old, &old.with(inventory))?, known.is_empty())
                {
                    (_, true) => listed.added += 1,
                    (true, _) => listed.updated += 1,
                    _ => listed.unchanged += 1,
                }
            }
            Ok(listed)
        })
    }
}
