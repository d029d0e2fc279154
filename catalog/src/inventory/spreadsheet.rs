//! Reads the inventories of media from a keeper's spreadsheet, which has a row for each medium.
//!
//! Columns are recognised by their headings, which may be worded in many ways. What a keeper has
//! put in a column that fits no field is kept in the notes.

use std::collections::HashMap;

use unspool_core::table::{self, DateOrder, Row, Table};
use unspool_core::{Error, ErrorKind, Result};

use super::spelling::{self, simplify};
use crate::model::{Field, Inventory};

/// The most bad rows that one error message describes.
const MAX_ROWS_IN_ERROR: usize = 20;

/// The words that are ignored at the start of a heading, as in "Tape ID".
const WORDS_FOR_A_MEDIUM: [&str; 7] =
    ["medium", "media", "tape", "disc", "disk", "cartridge", "item"];

/// The columns that can supply the id of a medium, in order of preference.
const ID_COLUMNS: [Column; 3] = [Column::Id, Column::Field(Field::Barcode), Column::Name];

/// What a column of the spreadsheet means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Column {
    /// The id of the medium.
    Id,
    /// A name or a number, which serves as the id if there is neither an id nor a barcode.
    Name,
    /// A field of the inventory.
    Field(Field),
    /// A column of Unspool's own export. It is ignored, since the catalog works out its values.
    Derived,
}

impl Column {
    /// Returns the meaning of a heading, if it is a known one.
    fn from_heading(heading: &str) -> Option<Self> {
        let heading = simplify(heading);
        if heading.is_empty() {
            return None;
        }
        let after_prefix = WORDS_FOR_A_MEDIUM.iter().find_map(|word| heading.strip_prefix(word));

        Some(match after_prefix.unwrap_or(&heading) {
            "id" | "identifier" | "accession" | "accessionnumber" | "accessionno" => Self::Id,
            // The whole heading is a word such as "Tape".
            "" => Self::Name,
            "no" | "nr" | "number" | "name" | "label" | "volser" | "volume" | "volumeid"
            | "serial" | "serialnumber" => Self::Name,
            "barcode" | "volumetag" | "voltag" => Self::Field(Field::Barcode),
            "type" | "format" | "kind" | "generation" | "carrier" => Self::Field(Field::Type),
            "lot" | "lotnumber" | "lotno" | "batch" => Self::Field(Field::Lot),
            "written" | "datewritten" | "writtenon" | "writedate" | "date" | "year"
            | "yearwritten" | "created" | "recorded" | "daterecorded" | "burned" => {
                Self::Field(Field::Written)
            }
            "site" | "campus" => Self::Field(Field::Site),
            "place" | "location" | "storagelocation" | "shelf" | "where" | "storage" => {
                Self::Field(Field::Place)
            }
            "value" | "priority" | "importance" => Self::Field(Field::Value),
            "state" | "status" => Self::Field(Field::State),
            "notes" | "note" | "comment" | "comments" | "remarks" | "description" | "contents" => {
                Self::Field(Field::Notes)
            }
            "files" | "bytes" | "goodcopies" | "readcondition" | "readformat" | "readlabel"
            | "fingerprint" | "added" => Self::Derived,
            _ => return None,
        })
    }

    /// Returns whether this column can supply the id of a medium.
    fn can_be_id(self) -> bool {
        ID_COLUMNS.contains(&self)
    }
}

/// What one row of the spreadsheet says about its medium.
pub(super) struct InventoryRow {
    pub id: String,
    pub inventory: Inventory,
}

/// A spreadsheet whose headings have been recognised.
pub(super) struct Spreadsheet {
    table: Table<Column>,
    /// The index of the column that has the ids.
    id_column: usize,
    /// Whether its dates start with the day, if any of them shows that.
    date_order: DateOrder,
}

impl Spreadsheet {
    /// Finds the headings and the rows in the text of a CSV file.
    pub fn parse(text: &str) -> Result<Self> {
        let Some(table) = Table::find(text, Column::from_heading, Column::can_be_id)? else {
            return Err(no_id_column());
        };
        let Some(id_column) = ID_COLUMNS.into_iter().find_map(|id| table.position(id)) else {
            return Err(no_id_column());
        };
        let date_order = match table.position(Column::Field(Field::Written)) {
            Some(index) => table::date_order(table.cells(index)),
            None => DateOrder::Unknown,
        };
        Ok(Self { table, id_column, date_order })
    }

    /// Returns the headings of the columns that are kept in the notes.
    pub fn extra_headings(&self) -> Vec<&str> {
        let mut headings = Vec::new();
        for (index, heading) in self.table.headings.cells.iter().enumerate() {
            if self.is_extra_column(index) && !heading.is_empty() {
                headings.push(heading.as_str());
            }
        }
        headings
    }

    /// Reads every row. If some are bad, or repeat an id, the error describes them together.
    pub fn read_rows(&self) -> Result<Vec<InventoryRow>> {
        let mut media = Vec::new();
        let mut errors = Vec::new();
        let mut line_by_id = HashMap::new();
        for row in &self.table.rows {
            let medium = match self.read_row(row) {
                Ok(medium) => medium,
                Err(error) => {
                    errors.push(error);
                    continue;
                }
            };
            match line_by_id.insert(medium.id.to_lowercase(), row.line) {
                Some(earlier_line) => {
                    let message = format!("{:?} is on line {earlier_line} too", medium.id);
                    errors.push(row.malformed(message));
                }
                None => media.push(medium),
            }
        }

        match errors.len() {
            0 => Ok(media),
            1 => Err(errors.remove(0)),
            _ => Err(combine_errors(&errors)),
        }
    }

    /// Reads the id and the inventory in one row.
    fn read_row(&self, row: &Row) -> Result<InventoryRow> {
        let mut inventory = self.read_fields(row)?;
        let Some(id) = row.get(self.id_column).or(inventory.get(Field::Barcode)) else {
            return Err(row.malformed("this row has no id"));
        };
        let id = id.to_owned();

        // Without a barcode of its own, the id may be one.
        let barcode = inventory.get(Field::Barcode).unwrap_or(&id);
        if let Some(barcode_type) = spelling::type_of_barcode(barcode) {
            reconcile_type(&mut inventory, barcode_type, row)?;
        }
        self.add_extra_cells_to_notes(&mut inventory, row);
        Ok(InventoryRow { id, inventory })
    }

    /// Reads each field from the first column that has it, in its standard spelling.
    fn read_fields(&self, row: &Row) -> Result<Inventory> {
        let mut inventory = Inventory::default();
        for &field in Field::ALL {
            let Some(index) = self.table.position(Column::Field(field)) else {
                continue;
            };
            if self.is_free_text_state(row, index) {
                continue;
            }
            let normalise = |cell: &str| spelling::normalise(field, cell, self.date_order);
            if let Some(value) = self.table.parse(row, index, normalise)? {
                inventory.set(field, value);
            }
        }
        Ok(inventory)
    }

    /// Appends the cells that fit no field to the notes, each as `heading: value`.
    fn add_extra_cells_to_notes(&self, inventory: &mut Inventory, row: &Row) {
        let mut notes = Vec::new();
        if let Some(own_notes) = inventory.remove(Field::Notes) {
            notes.push(own_notes);
        }
        for (index, heading) in self.table.headings.cells.iter().enumerate() {
            let fits_no_field = self.is_extra_column(index) || self.is_free_text_state(row, index);
            if fits_no_field && let Some(cell) = row.get(index) {
                notes.push(format!("{heading}: {cell}"));
            }
        }
        if !notes.is_empty() {
            inventory.set(Field::Notes, notes.join("; "));
        }
    }

    /// Returns whether a whole column goes into the notes. That is so if its heading is unknown,
    /// or if another column already supplies its field or the id.
    fn is_extra_column(&self, index: usize) -> bool {
        match self.table.columns[index] {
            Some(Column::Field(field)) => self.table.position(Column::Field(field)) != Some(index),
            Some(Column::Id | Column::Name) => index != self.id_column,
            Some(Column::Derived) => false,
            None => true,
        }
    }

    /// Returns whether a cell is in a column of states, and holds something that is not a state.
    ///
    /// People keep all sorts of things under "Status". Such a cell is no error, and becomes a note.
    fn is_free_text_state(&self, row: &Row, index: usize) -> bool {
        self.table.columns[index] == Some(Column::Field(Field::State))
            && row.get(index).is_some_and(|cell| spelling::state(cell).is_err())
    }
}

/// Compares the stated type of a medium with the LTO generation that its barcode shows.
///
/// The barcode fills in a type that is missing or less exact. A contradiction is an error.
fn reconcile_type(inventory: &mut Inventory, barcode_type: String, row: &Row) -> Result<()> {
    let Some(stated) = inventory.get(Field::Type) else {
        inventory.set(Field::Type, barcode_type);
        return Ok(());
    };

    // An M8 cartridge is an LTO-7 one, so those two do not contradict each other.
    let is_compatible = stated == barcode_type || (stated == "LTO-7" && barcode_type == "LTO-M8");
    if stated.starts_with("LTO-") && !is_compatible {
        return Err(row.malformed(format!(
            "the type is {stated}, but the barcode is that of an {barcode_type}"
        )));
    }
    if matches!(simplify(stated).as_str(), "lto" | "ultrium" | "lto7") {
        inventory.set(Field::Type, barcode_type);
    }
    Ok(())
}

/// Makes the error for a file in which no column can supply the ids.
fn no_id_column() -> Error {
    Error::new(ErrorKind::Unrecognised, "no row near its top has the heading id, barcode or label")
}

/// Makes one error from those of several bad rows.
fn combine_errors(errors: &[Error]) -> Error {
    // The combined error says "malformed" once, so that word is removed from each part.
    let parts: Vec<String> = errors
        .iter()
        .take(MAX_ROWS_IN_ERROR)
        .map(|error| error.to_string().replacen("malformed: ", "", 1))
        .collect();
    let message = format!("{} rows are bad. {}", errors.len(), parts.join(". "));
    Error::new(ErrorKind::Malformed, message)
}
